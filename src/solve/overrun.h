// CG stops by its preconditioned residual, which is near the error. The check of the result goes by the true residual,
// which in a part that bends lags behind by a factor that grows as the mesh is refined. An iteration or two more then
// spare a second solve, which would have to build its Krylov space anew.
#pragma once
#include "base/compat.h"
#include <petscksp.h>

// It starts as zeros.
typedef struct {
  PetscReal goal;        // for the norm of b - A x
  PetscInt converged_at; // the iteration that first passed the solver's own test; 0 before that
  // That test, while this one stands in for it.
  PetscErrorCode (*test)(KSP, PetscInt, PetscReal, KSPConvergedReason *, void *);
  void *context, *destroy;
} Overrun;

// Both are collective, and go around one solve. They do nothing unless it stops by a preconditioned norm.
PetscErrorCode OverrunBegin(Overrun *overrun, KSP ksp, PetscReal goal);
PetscErrorCode OverrunEnd(Overrun *overrun, KSP ksp);
