// The floating-point operations of the kernels, for PetscLogFlops(). Each count is for one cell or face.
//
// A multiply-add counts 2, a copy 0, and any other instruction 1, be it a division or an exponential. The lanes that
// pad a short batch do not count, nor does scalar work that a whole batch shares.
#pragma once
#include "assembly/evaluator.h"

// For the members of Kernels with these names. Those that end in a cell's vector or matrix, but for the diagonal,
// include adding it to the rank's.
PetscLogDouble InterpolateFlops(const Basis *basis, Pack *const rows[JET_SIZE]);
PetscLogDouble IntegrateFlops(const Basis *basis, Pack *const rows[JET_SIZE]);
PetscLogDouble CellMatrixFlops(const Basis *test, const Basis *trial, int count, const Product products[]);
PetscLogDouble CellDiagonalFlops(const Basis *basis, int count, const Product products[]);

// For EvaluatorRun().
PetscLogDouble EvaluatorFlops(const Evaluator *e);
// Those outside the idle batches.
PetscInt BusyCellCount(const Patch *patch);
