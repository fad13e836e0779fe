// The nonlinear solver: tolerances, convergence, when to rebuild the preconditioner, and what went wrong.
#include "assembly/functional.h"
#include "base/console.h"
#include "solve/solver.h"

static PetscErrorCode FormResidual(SNES snes, Vec x, Vec f, void *context)
{
  Solver *s = context;

  (void)snes;
  PetscCall(EquationsLoad(s->equations, x));
  return EquationsResidual(s->equations, x, f);
}

// Makes an iteration an implicit step in pseudo-time, a few cells long at first and longer as the residual falls
// (Kelley and Keyes 1998). An undamped one would pile all that a misplaced shock lacks into a single cell.
PetscErrorCode RelaxInPseudoTime(Mat matrix, PetscReal residual_share)
{
  Vec shift;

  PetscCall(MatCreateVecs(matrix, NULL, &shift));
  PetscCall(MatGetRowMaxAbs(matrix, shift, NULL));
  PetscCall(VecScale(shift, 0.5 * fmin(1, residual_share)));
  PetscCall(MatDiagonalSet(matrix, shift, ADD_VALUES));
  return VecDestroy(&shift);
}

static PetscErrorCode FormJacobian(SNES snes, Vec x, Mat jacobian, Mat preconditioner, void *context)
{
  Solver *s = context;

  (void)snes;
  PetscCall(EquationsLoad(s->equations, x));
  PetscCall(SolverLinearize(s, jacobian));
  return s->relaxes ? RelaxInPseudoTime(preconditioner, s->norms[0] / s->first_norm) : PETSC_SUCCESS;
}

// A preconditioner is kept until it has wasted as many iterations as a new one costs.
PetscErrorCode SolverLinearize(Solver *s, Mat jacobian)
{
  Equations *eq = s->equations;
  const double shift = eq->linearized_with[UNIFORM_RATE_SHIFT];
  bool changed, rebuild;

  PetscCall(EquationsLinearize(eq, &changed));
  s->drift += shift > 0 ? log(eq->linearized_with[UNIFORM_RATE_SHIFT] / shift) : 0;
  s->outdated |= changed;
  rebuild = s->outdated &&
            (!s->built || !s->lags || s->failures || s->wasted > SolverMethod(s)->worth || fabs(s->drift) > log(3));
  if (rebuild) {
    s->built = true;
    s->outdated = false;
    s->wasted = s->drift = s->fresh_rate = 0;
  }
  if (s->lags) {
    KSP ksp;

    PetscCall(SNESSetLagPreconditioner(s->snes, rebuild ? 1 : -1));
    PetscCall(SNESGetKSP(s->snes, &ksp));
    PetscCall(KSPSetReusePreconditioner(ksp, !rebuild));
  }
  if ((changed || rebuild) && SolverMethod(s)->update) PetscCall(SolverMethod(s)->update(s, rebuild));
  if (jacobian == eq->operator.mat) return PETSC_SUCCESS;
  PetscCall(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY)); // PETSc's own, under -snes_mf_operator
  return MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY);
}

// Eisenstat and Walker's second forcing term, but no tighter than the goal needs.
static PetscErrorCode BeforeLinearSolve(KSP ksp, Vec b, Vec x, void *context)
{
  Solver *s = context;
  PetscReal rtol, atol, dtol;
  PetscInt most;

  (void)x;
  PetscCall(KSPSetResidualHistory(ksp, NULL, PETSC_DECIDE, PETSC_TRUE));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &most));
  if (s->equations->linear && s->linear_tolerance > 0) {
    PetscCall(VecNorm(b, NORM_2, &s->norms[0]));
    return KSPSetTolerances(ksp,
                            s->reference > s->norms[0] ? fmin(0.5, s->linear_tolerance * s->reference / s->norms[0])
                                                       : s->linear_tolerance,
                            atol, dtol, most);
  }
  if (!s->inexact || !(s->norms[0] > 0)) return PETSC_SUCCESS;
  rtol = s->norms[1] > 0 ? fmin(1e-2, 0.3 * pow(s->norms[0] / s->norms[1], 2)) : s->first_tolerance;
  rtol = fmin(0.1, fmax(rtol, 0.3 * s->goal / s->norms[0]));
  return KSPSetTolerances(ksp, fmax(rtol, 1e-10), atol, dtol, most);
}

static PetscErrorCode AfterLinearSolve(KSP ksp, Vec b, Vec x, void *context)
{
  Solver *s = context;
  const PetscReal *history;
  PetscInt iterations, count;
  PetscReal digits;

  (void)b, (void)x;
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetResidualHistory(ksp, &history, &count));
  digits = count > 1 && history[count - 1] > 0 ? log10(history[0] / history[count - 1]) : 0;
  if (!s->outdated && digits > 0) s->fresh_rate = iterations / digits;
  else if (s->outdated) s->wasted += fmax(0, iterations - ceil(1.1 * s->fresh_rate * fmax(digits, 0)));
  return PETSC_SUCCESS;
}

// The residual that rounding alone leaves, judged by the Jacobian's diagonal. A deformation gradient rounds as if
// the displacement were at least the size of a cell.
static PetscErrorCode NoiseFloor(const Solver *s, Vec x, PetscReal *floor)
{
  const Space *space = s->equations->space;
  const PetscScalar *values, *diagonal;

  *floor = 0;
  if (!s->equations->linearized) return PETSC_SUCCESS;
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(VecGetArrayRead(s->equations->operator.diagonal, &diagonal));
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++) {
    const PetscReal least = f->spec.moves_points ? s->cell_size : 0;

    for (PetscInt i = f->owned_start; i < f->owned_start + FieldOwnedSize(f); i++)
      *floor += PetscSqr(diagonal[i] * (fabs(values[i]) + least));
  }
  PetscCall(VecRestoreArrayRead(s->equations->operator.diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, floor, 1, MPIU_REAL, MPI_SUM, SolverComm(s)));
  *floor = 4 * PETSC_MACHINE_EPSILON * sqrt(*floor);
  return PETSC_SUCCESS;
}

static PetscErrorCode MeasureCells(Solver *s)
{
  Unknowns *u = s->equations->unknowns;

  if (s->equations->linear || !u->space->fields[0].spec.moves_points || s->equations->kind != SYMBOL_VALUE)
    return PETSC_SUCCESS;
  PetscCall(IntegrateOnce(&u->discretization, &u->model->cells, ONE, 0, &u->state, &s->cell_size));
  s->cell_size = pow(s->cell_size / u->space->fields[0].nodes->total, 1.0 / u->space->mesh->dim);
  return PETSC_SUCCESS;
}

static PetscErrorCode TestConvergence(SNES snes, PetscInt iteration, PetscReal size, PetscReal step, PetscReal norm,
                                      SNESConvergedReason *reason, void *context)
{
  Solver *s = context;
  PetscReal atol, rtol, floor;
  Vec x;

  PetscCall(SNESConvergedDefault(snes, iteration, size, step, norm, reason, NULL));
  PetscCall(SNESGetTolerances(snes, &atol, &rtol, NULL, NULL, NULL));
  PetscCall(SNESGetSolution(snes, &x));
  PetscCall(NoiseFloor(s, x, &floor));
  s->norms[1] = iteration ? s->norms[0] : 0;
  s->norms[0] = norm;
  if (!iteration) s->first_norm = norm;
  if (!iteration) s->goal = fmax(fmax(atol, floor), rtol * fmax(norm, s->reference));
  // From a wild first guess, the residual can fall by any factor and still be far from zero.
  if (*reason == SNES_CONVERGED_FNORM_RELATIVE && step > 1e-2 * size && !SolverUserChose(s, "snes_rtol")) {
    *reason = SNES_CONVERGED_ITERATING;
    s->goal = fmax(floor, 1e-3 * norm);
  }
  if (!*reason && (norm <= floor || norm <= rtol * s->reference)) *reason = SNES_CONVERGED_FNORM_ABS;
  // The next solve's first iteration need be no more exact than this one's nonlinearity let it be.
  if (iteration == 1) s->first_tolerance = fmin(1e-2, fmax(1e-7, 0.2 * norm / s->norms[1]));
  if (!*reason && iteration) PetscCall(SolverAskWatch(s));
  if (s->halted) *reason = SNES_DIVERGED_MAX_IT;
  if (s->talks) PetscCall(Say(SolverComm(s), "newton", "%2d  residual %.3e", (int)iteration, norm));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateOwnSnes(Solver *s)
{
  Vec f;

  PetscCall(SNESCreate(SolverComm(s), &s->snes));
  if (*s->prefix) PetscCall(SNESSetOptionsPrefix(s->snes, s->prefix));
  PetscCall(SpaceCreateVec(s->equations->space, &f));
  PetscCall(SNESSetFunction(s->snes, f, FormResidual, s));
  PetscCall(SNESSetJacobian(s->snes, NULL, NULL, FormJacobian, s));
  return VecDestroy(&f);
}

static PetscErrorCode Configure(Solver *s, SNES snes)
{
  KSP ksp;

  s->inexact = !s->equations->linear && !SolverUserChose(s, "ksp_rtol snes_ksp_ew* snes_type ksp_type");
  s->lags = !s->relaxes && !SolverUserChose(s, "pc_type ksp_type snes_lag_* ksp_reuse_preconditioner");
  s->first_tolerance = 1e-2;
  s->linear_tolerance = SolverUserChose(s, "ksp_rtol") ? 0 : s->mass_like ? 1e-11 : 1e-9;
  s->snes = snes;
  PetscCall(MeasureCells(s));
  // As a solid turns, its residual first grows, and a line search would only hold it back.
  if (s->cell_size > 0 || s->relaxes)
    PetscCall(OptionsDefault(s->options, s->prefix, "snes_linesearch_type basic snes_divergence_tolerance 1e8"));
  PetscCall(snes ? PetscObjectReference((PetscObject)snes) : CreateOwnSnes(s));
  PetscCall(
      OptionsDefault(s->options, s->prefix, "snes_atol 1e-300 snes_rtol 1e-8 snes_stol 1e-11 " UNLIMITED_LINE_SEARCH));
  if (s->equations->linear) PetscCall(OptionsDefault(s->options, s->prefix, "snes_type ksponly"));
  PetscCall(SNESSetConvergenceTest(s->snes, TestConvergence, s, NULL));
  PetscCall(SNESGetKSP(s->snes, &ksp));
  if (!SolverUserChose(s, "snes_ksp_ew")) PetscCall(KSPSetPreSolve(ksp, BeforeLinearSolve, s));
  if (!SolverUserChose(s, "snes_ksp_ew")) PetscCall(KSPSetPostSolve(ksp, AfterLinearSolve, s));
  PetscCall(KrylovConfigure(s));
  if (snes) return PETSC_SUCCESS;
  PetscCall(SNESSetFromOptions(s->snes));
  return SolverOptionsRead(s);
}

PetscErrorCode SolverSetUp(Solver *s, SNES snes)
{
  if (!s->methods.count) PetscCall(SolverPlan(s));
  return AsOptionError(SolverComm(s), Configure(s, snes));
}

PetscErrorCode SolverCount(Solver *s, SNES snes)
{
  PetscInt newton, linear;

  PetscCall(SNESGetIterationNumber(snes, &newton));
  PetscCall(SNESGetLinearSolveIterations(snes, &linear));
  s->newton_iterations += newton;
  s->linear_iterations += linear;
  return PETSC_SUCCESS;
}

PetscErrorCode SolverRetry(Solver *s, bool *again)
{
  SNESConvergedReason reason;
  PetscInt iteration;

  PetscCall(SNESGetConvergedReason(s->snes, &reason));
  PetscCall(SNESGetIterationNumber(s->snes, &iteration));
  *again = false;
  if (s->halted) return PETSC_SUCCESS;
  // In a nonlinear step it is more likely the step that is too long, or the iterate that has gone astray.
  if (reason == SNES_DIVERGED_LINEAR_SOLVE && (!s->can_shorten || iteration < 2)) {
    *again = s->lags && s->outdated && !s->failures;
    if (!*again && (!s->can_shorten || s->equations->linear || s->failures >= 3)) PetscCall(SolverStrengthen(s, again));
  }
  s->failures++;
  s->outdated = true;
  return PETSC_SUCCESS;
}

PetscErrorCode SolverSolveLinear(Solver *s, Vec rhs, PetscReal tolerance, Vec solution, bool *converged)
{
  const bool inexact = s->inexact;
  KSPConvergedReason reason;
  PetscInt iterations;
  KSP ksp;

  PetscCall(SNESGetKSP(s->snes, &ksp));
  PetscCall(SolverAskWatch(s));
  *converged = false;
  for (bool again = !s->halted; again;) {
    if (inexact) PetscCall(KSPSetTolerances(ksp, tolerance, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
    s->inexact = false;
    PetscCall(KSPSolve(ksp, rhs, solution));
    s->inexact = inexact;
    PetscCall(KSPGetIterationNumber(ksp, &iterations));
    PetscCall(KSPGetConvergedReason(ksp, &reason));
    s->linear_iterations += iterations;
    *converged = reason > 0;
    if (s->halted) break;
    again = !*converged && s->lags && s->outdated;
    if (again) s->built = false;
    else if (!*converged && reason != KSP_DIVERGED_NANORINF) PetscCall(SolverStrengthen(s, &again));
    if (again) PetscCall(SolverLinearize(s, s->equations->operator.mat));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SolverReplaceFailedPreconditioner(Solver *s)
{
  KSPConvergedReason reason;
  KSP ksp;

  PetscCall(SNESGetKSP(s->snes, &ksp));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  return reason == KSP_DIVERGED_PC_FAILED ? KrylovStartOver(s, s->method) : PETSC_SUCCESS;
}

PetscErrorCode SolverSolve(Solver *s, Vec rhs, Vec x, bool *converged)
{
  SNESConvergedReason reason;
  PetscReal size;

  PetscCall(SolverReplaceFailedPreconditioner(s));
  for (bool again = true; again;) {
    PetscCall(SNESSolve(s->snes, rhs, x));
    PetscCall(SolverCount(s, s->snes));
    PetscCall(SNESGetConvergedReason(s->snes, &reason));
    again = false;
    if (reason < 0) PetscCall(SolverRetry(s, &again));
    else s->failures = 0;
  }
  PetscCall(VecNorm(x, NORM_2, &size));
  *converged = reason > 0 && isfinite(size);
  return *converged ? EquationsLoad(s->equations, x) : PETSC_SUCCESS;
}

static PetscErrorCode ExplainLinear(Solver *s, char *text, size_t size)
{
  KSPConvergedReason reason;
  PetscInt iterations;
  KSP ksp;

  PetscCall(SNESGetKSP(s->snes, &ksp));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  Append(text, size, "the linear solver did not converge (%s after %d iteration%s); ", KSPConvergedReasons[reason],
         (int)iterations, Plural(iterations));
  if (SolverUserChose(s, "pc_type ksp_type ksp_max_it"))
    Append(text, size, "try a larger -ksp_max_it, the default solver, or -pc_type lu");
  else if (SolverUserChose(s, "ksp_rtol"))
    Append(text, size, "try a larger -ksp_rtol, and check that the problem is not singular");
  else
    Append(
        text, size,
        "the matrix is singular or nearly so; check for a zero coefficient, or a part of the mesh that nothing holds");
  return PETSC_SUCCESS;
}

PetscErrorCode SolverExplain(Solver *s, char *text, size_t size)
{
  const size_t used = strlen(text);
  SNESConvergedReason reason;
  PetscInt iterations;

  PetscCall(UnknownsBlame(s->equations->unknowns, text, size));
  if (strlen(text) > used) return PETSC_SUCCESS;
  PetscCall(SNESGetConvergedReason(s->snes, &reason));
  PetscCall(SNESGetIterationNumber(s->snes, &iterations));
  if (reason == SNES_DIVERGED_LINEAR_SOLVE) return ExplainLinear(s, text, size);
  Append(text, size, "Newton's method did not converge (%s after %d iteration%s, residual %.3g); ",
         reason < 0 ? SNESConvergedReasons[reason] : "not finite", (int)iterations, Plural(iterations), s->norms[0]);
  Append(text, size, "%s",
         SolverUserChose(s, "snes_max_it") ? "try a larger -snes_max_it"
                                           : "the problem may have no solution; try a better 'initial' guess, "
                                             "milder data, or 'load' steps in t, and watch -snes_monitor");
  return PETSC_SUCCESS;
}

PetscErrorCode SolverDestroy(Solver *s)
{
  PetscCall(SNESDestroy(&s->snes));
  if (s->equations) PetscCall(KrylovRelease(s));
  if (s->default_test) PetscCall(ConvergenceTestDestroy(&s->default_test));
  return ArrayFree(&s->methods);
}
