#include "solve/acceptance.h"
#include "base/console.h"
#include "solve/krylov.h"

// The share of the first residual that a solve may leave, unless the user allows more.
static const PetscReal TOLERANCE = 1e-6;
// CG stops when the preconditioned residual, which is near the error, has fallen to 1e-9. The true residual must then
// be below the first of these. CG goes on to the second share of that, as its recurrence drifts from the truth.
static const PetscReal TOLERANCE_AFTER_CG = 1e-4, RECURRENCE_SHARE = 0.9;
static const PetscReal USERS_MARGIN = 10; // on a tolerance of the user's, which may be one of another norm
static const PetscReal LOOSE = 1e-3;      // a tolerance of the user's that leaves more gets a warning

PetscErrorCode AcceptanceCreate(LinearSystem system, bool well_posed, Acceptance *a)
{
  // Each stage of a Rosenbrock method is one linear solve, and is not meant to solve its equations.
  const bool linearly_implicit = UserChoseAs(&system, "ts_type", "rosw");
  const char *option = system.equations->linear || linearly_implicit ? "-ksp_rtol" : "-snes_rtol";
  PetscReal given = 0;

  if (UserChose(&system, option + 1)) PetscCall(PetscOptionsGetReal(NULL, system.prefix, option, &given, NULL));
  *a = (Acceptance){.system = system,
                    .refinement =
                        RefinementCreate(system.equations, fmax(TOLERANCE, fmin(USERS_MARGIN * given, 1)), well_posed),
                    .linearly_implicit = linearly_implicit};
  return PETSC_SUCCESS;
}

PetscErrorCode AcceptanceDestroy(Acceptance *a) { return RefinementDestroy(&a->refinement); }

// The two norms of a well-conditioned matrix fall together.
PetscErrorCode AcceptanceGuideLinearSolve(Acceptance *a, KSP ksp, PetscReal first_norm)
{
  if (a->refinement.well_posed) return PETSC_SUCCESS;
  return OverrunBegin(&a->overrun, ksp, RECURRENCE_SHARE * TOLERANCE_AFTER_CG * first_norm);
}

PetscErrorCode AcceptanceNoteLinearSolve(Acceptance *a, KSP ksp, Vec b, Vec x)
{
  PetscCall(OverrunEnd(&a->overrun, ksp));
  return a->linearly_implicit ? KrylovTrueResidual(ksp, b, x, &a->finding.residual) : PETSC_SUCCESS;
}

// A line search fails, and Newton's method runs on, where nothing but rounding is left to reduce.
bool AcceptanceConsiders(SNESConvergedReason reason)
{
  return reason > 0 || reason == SNES_DIVERGED_LINE_SEARCH || reason == SNES_DIVERGED_LOCAL_MIN ||
         reason == SNES_DIVERGED_MAX_IT;
}

// Of PETSc's methods, only Newton's is known to leave the residual of its last iterate.
static PetscErrorCode UpdateResidual(const Acceptance *a, SNES snes, Ending ending)
{
  Mat jacobian, preconditioner;
  PetscBool newton;
  PetscInt iterations;
  PetscReal norm;
  Vec x, residual;

  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(SNESGetFunction(snes, &residual, NULL, NULL));
  PetscCall(SNESGetIterationNumber(snes, &iterations));
  PetscCall(PetscObjectTypeCompare((PetscObject)snes, SNESNEWTONLS, &newton));
  if (!newton || !ending.has_residual) PetscCall(SNESComputeFunction(snes, x, residual));
  PetscCall(VecNorm(residual, NORM_2, &norm));
  if (norm == 0 || !isfinite(norm) || (a->system.equations->linearized && (iterations || !ending.after_failure)))
    return PETSC_SUCCESS;
  PetscCall(SNESGetJacobian(snes, &jacobian, &preconditioner, NULL, NULL));
  return SNESComputeJacobian(snes, x, jacobian, preconditioner);
}

static PetscErrorCode Refine(Acceptance *a, SNES snes, Ending ending, bool failed)
{
  SolveReport solve = {.first_norm = ending.first_norm, .failed = failed};
  KSPNormType norm;
  KSP ksp;

  PetscCall(UpdateResidual(a, snes, ending));
  PetscCall(SNESGetKSP(snes, &ksp));
  PetscCall(KSPGetNormType(ksp, &norm));
  if (a->system.equations->linear && ending.default_krylov && norm == KSP_NORM_PRECONDITIONED)
    solve.trusted = TOLERANCE_AFTER_CG;
  return RefinementRun(&a->refinement, snes, solve, &a->finding);
}

static PetscErrorCode WarnOfDoubts(Acceptance *a)
{
  MPI_Comm comm = a->system.equations->space->mesh->comm;
  const Finding *finding = &a->finding;
  char error[64] = "may be wholly wrong";

  if (a->has_warned) return PETSC_SUCCESS;
  a->has_warned = finding->outcome == OUTCOME_IMPRECISE || finding->residual > LOOSE;
  if (!a->has_warned) return PETSC_SUCCESS;
  if (finding->outcome != OUTCOME_IMPRECISE)
    return Warn(comm, (Origin){0},
                "the tolerances of the options leave %.2g of the residual, and the error may be larger still; "
                "tighten -%sksp_rtol or -%ssnes_rtol",
                finding->residual, a->system.prefix, a->system.prefix);
  if (finding->error < 1) (void)snprintf(error, sizeof error, "is uncertain by %.1g of its size", finding->error);
  return Warn(comm, (Origin){0}, "rounding has taken the digits, and the solution %s: %s", error, PRECISION_ADVICE);
}

PetscErrorCode AcceptanceJudge(Acceptance *a, SNES snes, Ending ending)
{
  Finding *finding = &a->finding;
  SNESConvergedReason reason;

  PetscCall(SNESGetConvergedReason(snes, &reason));
  Assert(AcceptanceConsiders(reason));
  a->refuted = false;
  if (!a->linearly_implicit) PetscCall(Refine(a, snes, ending, reason < 0));
  else
    finding->outcome = reason > 0 && finding->residual <= a->refinement.tolerance ? OUTCOME_SOLVED : OUTCOME_UNSOLVED;
  if (finding->outcome > OUTCOME_IMPRECISE) {
    a->refuted = reason > 0 || finding->outcome == OUTCOME_SINGULAR;
    return a->refuted ? SNESSetConvergedReason(snes, SNES_DIVERGED_LINEAR_SOLVE) : PETSC_SUCCESS;
  }
  if (reason < 0) PetscCall(SNESSetConvergedReason(snes, SNES_CONVERGED_FNORM_ABS));
  return WarnOfDoubts(a);
}

void AcceptanceSkip(Acceptance *a) { a->refuted = false; }
