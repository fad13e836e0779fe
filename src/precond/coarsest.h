// The solver on the assembled matrix at the bottom of a cycle. On many ranks its messages would cost more than its
// arithmetic, so it is gathered on as few as have enough rows each, by PCTELESCOPE (May, Sanan, Rupp, Knepley and Smith
// 2016).
#pragma once
#include "precond/preconditioner.h"

// Collective. `system` has the prefix of the solver; `fine` tells what kind of field it is for. With `exact`, a matrix
// that ends on one rank is factored. Otherwise it gets algebraic multigrid.
PetscErrorCode CoarsestCreate(const LinearSystem *system, const Operator *fine, Mat matrix, bool exact, KSP *ksp);
