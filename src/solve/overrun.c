#include "solve/overrun.h"
#include "base/debug.h"

// Of the iterations that met the solver's own test, as many again as gain some four digits. A residual that needs more
// is left to the check.
static const PetscReal MOST_OVERRUN = 0.5;

static PetscErrorCode ResidualNorm(KSP ksp, PetscReal *norm)
{
  Vec residual;

  PetscCall(KSPBuildResidual(ksp, NULL, NULL, &residual));
  PetscCall(VecNorm(residual, NORM_2, norm));
  return VecDestroy(&residual);
}

static PetscErrorCode Test(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason, void *context)
{
  Overrun *o = context;
  PetscReal residual;
  PetscInt most;

  PetscCall(o->test(ksp, iteration, norm, reason, o->context));
  if (!o->converged_at && *reason == KSP_CONVERGED_RTOL) o->converged_at = iteration;
  if (!o->converged_at || *reason < 0) return PETSC_SUCCESS;
  PetscCall(KSPGetTolerances(ksp, NULL, NULL, NULL, &most));
  *reason = KSP_CONVERGED_RTOL;
  if (norm == 0 || iteration + 1 >= most || iteration + 1 > (1 + MOST_OVERRUN) * o->converged_at) return PETSC_SUCCESS;
  PetscCall(ResidualNorm(ksp, &residual));
  if (residual > o->goal) *reason = KSP_CONVERGED_ITERATING;
  return PETSC_SUCCESS;
}

// The type of the test's destructor differs between PETSc's releases.
PetscErrorCode OverrunBegin(Overrun *o, KSP ksp, PetscReal goal)
{
  KSPNormType norm;

  PetscCall(KSPGetNormType(ksp, &norm));
  if (norm != KSP_NORM_PRECONDITIONED) return PETSC_SUCCESS;
  Assert(!o->test);
  *o = (Overrun){.goal = goal};
  PetscCall(KSPGetAndClearConvergenceTest(ksp, &o->test, &o->context, (void *)&o->destroy));
  return KSPSetConvergenceTest(ksp, Test, o, NULL);
}

PetscErrorCode OverrunEnd(Overrun *o, KSP ksp)
{
  if (o->test) PetscCall(KSPSetConvergenceTest(ksp, o->test, o->context, o->destroy));
  *o = (Overrun){0};
  return PETSC_SUCCESS;
}
