// Whether a point smoother and a coarser mesh complement each other. They do not where the coefficients jump within a
// parent, nor where the coupling is weak along a direction that is coarsened: errors are then left that are rough, and
// yet of low energy. Algebraic multigrid adapts to both.
#pragma once
#include "assembly/galerkin.h"

// Collective. Judges the finer level by the `parents`' matrices.
PetscErrorCode LevelIsSmoothable(const CellMatrices *parents, const Parentage *parentage, bool *smoothable);
