// The operator of one field in single precision, for preconditioners: r -= A x / scale. It is a sweep over a form's
// kept coefficients, or at order 1 a matrix for each cell. Both vectors are local arrays of Cartesian components, and
// it knows of no fixed unknowns.
#pragma once
#include "assembly/sweep.h"
#include "space/halo.h"

// The matrices of the cells of one shape, as [batch][entry]. Rows go by component and then node. A symmetric one has
// only the entries from the diagonal on.
typedef struct {
  SinglePack *entries;
  PetscInt cells;
  int components, size; // the latter is a cell's entries
  bool symmetric;
  Addresses at;
} SingleCells;

typedef struct {
  SweepKernel *sweep;
  void (*cells)(const SingleCells *cells, const float in[], float out[]);
} SingleKernels;

extern const SingleKernels SIMD_VARIANTS(single_kernels);

enum { MOST_CELL_COMPONENTS = 3 };

// It starts as zeros.
typedef struct {
  const Space *space;
  const SingleKernels *kernels;
  PetscReal scale;
  Halo halo;
  Sweep sweep;
  SingleCells cells[SHAPE_COUNT];
  PetscLogEvent event;
} SingleOperator;

// These are collective. The form must keep its coefficients in single precision, at least too.
PetscErrorCode SingleCreateFromForm(const BilinearForm *form, const Space *space, SingleOperator *op);
// With matrices of zeros. Of the form, it takes only the symmetry and the instruction set.
PetscErrorCode SingleCreateForCells(const BilinearForm *form, const Space *space, PetscReal scale, SingleOperator *op);
// It fills the ghosts of x, and overwrites those of r.
PetscErrorCode SingleSubtract(SingleOperator *op, float x[], float r[]);
// The diagonal of the cells' matrices, as SpaceSumDiagonal() gives it.
PetscErrorCode SingleGetDiagonal(const SingleOperator *op, Vec diagonal);

// Of one that is made from a form.
void SingleSetScale(SingleOperator *op, PetscReal scale);
void SingleAddCell(const SingleOperator *op, Shape shape, PetscInt cell, CellMatrixView matrix);
PetscErrorCode SingleDestroy(SingleOperator *op);
