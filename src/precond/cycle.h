// The V-cycle in single precision, within a Krylov method in double (Kronbichler and Ljungkvist 2019). It moves half
// the bytes and has twice the lanes. Its rounding costs iterations only where the condition number is extreme, and
// never accuracy; but the method must bear a preconditioner that is not quite linear, as CG and FGMRES do.
//
// The levels are those of hierarchy.h, as far down as a point smoother suits them. Below is coarsest.h, in double.
#pragma once
#include "precond/preconditioner.h"

typedef struct Cycle Cycle;

// Whether the user's options leave the choice of the cycle to ritz, and the Krylov method bears it.
bool OptionsAllowSingle(const LinearSystem *system);
// Whether a space of order 1 has coarser meshes, and is large enough to gain by them.
bool CycleCoarsensMesh(const Space *space);

// Collective. Whether the operator shows no sign of a condition number that single precision cannot bear.
PetscErrorCode OperatorSuitsSingle(const Operator *op, bool *suits);

// All of these are collective. `fine` is matrix-free; `pc` becomes a shell.
PetscErrorCode CycleCreate(const LinearSystem *system, Operator *fine, PC pc, Cycle **cycle);
// After the fine operator has changed. Without `rebuild`, only the diagonals that go with its coefficients are renewed.
PetscErrorCode CycleUpdate(Cycle *cycle, const State *state, bool rebuild);
// From the next rebuild on, a field of order 1 has the coarsest level alone, which is in double precision.
void CycleDropLevels(Cycle *cycle);
PetscErrorCode CycleDestroy(Cycle **cycle);
