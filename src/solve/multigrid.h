// Multigrid for one field: algebraic at order 1, and above it p-multigrid down to an algebraic level of order 1.
// All levels come from the fine form's coefficients, so they are its Galerkin projections.
#pragma once
#include "assembly/operator.h"
#include "solve/options.h"
#include <petscksp.h>

typedef struct {
  Space *space;
  Operator operator;
  Mat interpolation; // to the next finer level
} Level;

typedef struct {
  const Discretization *discretization;
  Operator *fine;
  bool sturdy; // slower settings that bear more
  PC pc;
  int count;
  Level below[MAX_ORDER]; // from the finest down
} Multigrid;

// All of these are collective. The caller sets the members up to `sturdy`, and afterwards has `pc` read its options.
PetscErrorCode MultigridAttach(Multigrid *mg, Options *options, const char *prefix, PC pc);
// After the fine operator has changed. Without `rebuild`, the coarsest level and the smoothers' bounds are kept.
PetscErrorCode MultigridUpdate(Multigrid *mg, const State *state, bool rebuild);
PetscErrorCode MultigridDestroy(Multigrid *mg);
const char *MultigridName(const Space *space);
// Tuned settings for hypre and GAMG, whoever chooses them.
PetscErrorCode AlgebraicDefaults(Options *options, const char *prefix, const Operator *op, bool sturdy);
// The translations and rotations of a vector field, orthonormal; NULL for a scalar one.
PetscErrorCode RigidModes(const Discretization *d, const Space *space, MatNullSpace *modes);
