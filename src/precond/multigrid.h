// Multigrid for one field, over the spaces of hierarchy.h and then algebraic. Every level is the Galerkin projection
// P^T A P. The lower orders get it from the fine form's coefficients at the quadrature points, and the coarser meshes
// from galerkin.h.
//
// For a matrix-free operator it is the cycle of cycle.h. Where the user's options tune it, or the problem needs other
// smoothers, it is a PCMG in double precision, which coarsens no box.
#pragma once
#include "precond/difficulty.h"

// By Difficulty. All but the first are on the assembled matrix, and the last adapts to what it finds at that time.
extern const PreconditionerType multigrid_preconditioners[];

// For the blocks of other preconditioners.
typedef struct Multigrid Multigrid;

typedef struct {
  const LinearSystem *system;
  Operator *fine;
  Difficulty difficulty;
  bool single; // the options allow single precision
} MultigridSpec;

bool SuitsMultigrid(const FieldSpec *field);
// Whether it goes without a matrix even at order 1, as it has coarser meshes.
bool MultigridSparesMatrix(const LinearSystem *system, const Space *space);

// All of these are collective. The caller afterwards has `pc` read its options.
PetscErrorCode MultigridCreate(MultigridSpec spec, PC pc, Multigrid **multigrid);
// After the fine operator has changed. Without `rebuild`, the coarsest level and the smoothers' bounds are kept.
PetscErrorCode MultigridUpdate(Multigrid *mg, const State *state, bool rebuild);
PetscErrorCode MultigridDestroy(Multigrid **multigrid);
