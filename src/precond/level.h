// Chebyshev's iteration for A x = b in single precision, in the form that carries the residual along (Saad, Iterative
// Methods for Sparse Linear Systems, algorithm 12.1):
//
//   d <- alpha d + beta D^-1 r,    x <- x + d,    r <- r - A d.
//
// The operator's sweep subtracts from r in place, so a step makes one other pass over the vectors, and needs no b.
// Operator and right-hand side are both scaled to about 1, so that the units do not matter.
#pragma once
#include "assembly/single.h"

typedef struct {
  PetscReal least, largest; // magnitudes, both estimated from within; 0 if the estimate breaks down
} Spectrum;

// D^-1 at a turned node, in Cartesian components.
typedef struct {
  PetscInt first;
  float inverse[3][3];
} TurnedBlock;

// It starts as zeros. The vectors are local arrays of Cartesian components.
typedef struct {
  const Space *space;
  int components;
  SingleOperator operator; // the caller makes it, but for the coarsest level
  Halo halo;
  float *x, *r, *d;
  float *inverse; // of the diagonal; 0 at fixed unknowns and turned nodes
  Array(TurnedBlock) blocks;
} Level;

// All that return an error code are collective.
PetscErrorCode LevelCreate(const Space *space, Level *level);
PetscErrorCode LevelDestroy(Level *level);
// What an operator with this diagonal is to be divided by.
PetscErrorCode ScaleOfDiagonal(Vec diagonal, PetscReal *scale);
PetscErrorCode LevelSetDiagonal(Level *level, Vec diagonal);
// Of D^-1 A. It overwrites the vectors.
PetscErrorCode LevelEstimateSpectrum(Level *level, Spectrum *spectrum);

// local = factor * vec, and back. Only the owned free unknowns count.
PetscErrorCode LevelLoad(const Level *level, Vec vec, PetscReal factor, float local[]);
PetscErrorCode LevelStore(const Level *level, const float local[], PetscReal factor, Vec vec);
// Takes out the components along fixed axes.
void LevelRemoveFixed(const Level *level, float local[]);
// So many steps for the eigenvalues in `interval`, from x or else from zero. They leave r as it was before the last.
PetscErrorCode LevelSmooth(Level *level, Spectrum interval, int steps, bool from_zero);
// r <- r - A d
PetscErrorCode LevelUpdateResidual(Level *level);
