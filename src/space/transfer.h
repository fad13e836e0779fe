// The interpolation P[i][j] = coarse basis function j at fine node i, for the sole field of two spaces of which the
// coarse one lies within the fine.
//
// Its rows are kept in strips: along a row of a box, the same weights apply to columns that move on by one. It acts on
// each Cartesian component alike. As a Mat, the rows and columns of fixed unknowns are empty, and between turned nodes
// each entry is also a rotation.
#pragma once
#include "mesh/parentage.h"
#include "space/space.h"
#include <petscmat.h>

// The fine nodes first, first + step, ..., which this rank owns. The next `count` columns are those of the first.
typedef struct {
  PetscInt first, length;
  int weights; // where its own start
  uint16_t count, step;
} Strip;

typedef struct {
  const Space *fine, *coarse;
  Array(Strip) strips;
  IndexArray columns; // local nodes
  Array(PetscReal) weights;
} Transfer;

// With no parentage, both spaces are on one mesh.
PetscErrorCode TransferCreate(const Space *fine, const Space *coarse, const Parentage *parentage, Transfer *t);
PetscErrorCode TransferDestroy(Transfer *t);
// Collective.
PetscErrorCode TransferCreateMat(const Transfer *t, Mat *interpolation);
// Collective. Gives each local coarse node the `width` values of the fine node at its place, which there must be.
PetscErrorCode TransferInject(const Transfer *t, int width, const PetscReal fine[], PetscReal coarse[]);

// On local arrays, with no messages. The first sets the owned fine values, and the second adds to the coarse ones.
void TransferInterpolate(const Transfer *t, const float coarse[], float fine[]);
void TransferRestrict(const Transfer *t, const float fine[], float coarse[]);
