#include "solve/convergence.h"

// The forcing term: its factor gamma; its bound, which keeps the first steps from going astray; and the range that the
// goal may move it in. It aims at GOAL_SHARE of the goal, so that the last iteration does not just miss.
static const PetscReal GAMMA = 0.3, USUAL_FORCING = 1e-2, LOOSEST_FORCING = 0.1, TIGHTEST_FORCING = 1e-10,
                       GOAL_SHARE = 0.3;
// A solve's first forcing term is this share of what the nonlinearity left in the last solve, but no tighter than the
// single precision of the coefficients.
static const PetscReal NONLINEAR_SHARE = 0.2, TIGHTEST_FIRST_FORCING = 1e-7;
static const PetscReal STALE_SHARE = 0.5;    // of the goal, that an old Jacobian may leave beside the linear solve's
static const PetscReal LOOSEST_LINEAR = 0.5; // a good first guess of a linear problem still gets an iteration

// From a wild first guess, the residual can fall by any factor and still be far from zero. While a step changes x by
// more than the first of these, the goal is moved on by the second.
static const PetscReal WILD_STEP = 1e-2, FURTHER_FALL = 1e-3;

static const PetscReal NOISE = 4 * PETSC_MACHINE_EPSILON; // of a diagonal term: a few roundings of each row's sum
// A plateau is a residual within these shares of the one before. Damped steps far from the solution leave about 0.6.
static const PetscReal PLATEAU_FROM = 0.8, PLATEAU_TO = 2;
// The noise of a field that is added to 1 does not show in NoiseFloor(), and may itself fall by nearly this a step.
static const PetscReal HIDDEN_PLATEAU_FROM = 0.5;
static const PetscReal FAR_ABOVE_FLOOR = 1e4; // more than the terms change within a solve

// A loose solve of several fields leaves each an error on the scale of the greatest load. Under gravity that is a
// velocity far above the true one, whose inertia then derails Newton's method. So the first solve is tight, as is one
// after the first step that has left more than this share of the residual. A solid at rest bears such errors.
static const PetscReal SLOW_GAIN = 0.7;

Convergence ConvergenceCreate(LinearSystem system, Refinement *refinement)
{
  return (Convergence){.system = system,
                       .refinement = refinement,
                       .first_forcing = LoadsMayDwarfFields(system.equations) ? TIGHTEST_FIRST_FORCING : USUAL_FORCING};
}

void ConvergenceStartLoosely(Convergence *c) { c->first_forcing = USUAL_FORCING; }
void ConvergenceSetReference(Convergence *c, PetscReal reference) { c->reference = reference; }

PetscErrorCode ConvergenceBegin(Convergence *c, PetscReal norm)
{
  if (c->begun) return PETSC_SUCCESS;
  c->begun = true;
  c->first_norm = norm;
  c->rounding_floor = INFINITY;
  return RefinementBegin(c->refinement);
}

void ConvergenceEnd(Convergence *c) { c->begun = c->converged = false; }

PetscReal ConvergenceForcingTerm(const Convergence *c)
{
  const PetscReal left = c->norm_before > 0 ? c->norm / c->norm_before : NAN;
  PetscReal eta = isnan(left) ? c->first_forcing : fmin(USUAL_FORCING, GAMMA * left * left);

  if (left > SLOW_GAIN && c->slow_steps == 1 && LoadsMayDwarfFields(c->system.equations)) eta = TIGHTEST_FIRST_FORCING;
  return fmax(TIGHTEST_FORCING, fmin(LOOSEST_FORCING, fmax(eta, GOAL_SHARE * c->goal / c->norm)));
}

// A step dx leaves about |F''| |dx|^2 / 2 of the residual |J dx|, and changes J by |F''| |dx|. So J has changed by at
// most twice the share of the residual that is left, and the old J would leave that share in turn.
bool ConvergenceKeepsJacobian(const Convergence *c)
{
  if (!c->begun || !(c->norm < USUAL_FORCING * c->norm_before)) return false;
  return 2 * c->norm / c->norm_before * c->norm <= STALE_SHARE * c->goal;
}

PetscReal ConvergenceLinearTolerance(const Convergence *c, PetscReal tolerance, PetscReal norm)
{
  return c->reference > norm ? fmin(LOOSEST_LINEAR, tolerance * c->reference / norm) : tolerance;
}

// The residual that the rounding of the unknowns alone leaves, judged by the Jacobian's diagonal.
static PetscErrorCode NoiseFloor(const Equations *eq, Vec x, PetscReal *floor)
{
  const PetscScalar *values, *diagonal;

  *floor = 0;
  PetscCall(VecGetArrayRead(x, &values));
  PetscCall(VecGetArrayRead(eq->operator.diagonal, &diagonal));
  for (PetscInt i = 0; i < eq->space->owned; i++) *floor += PetscSqr(diagonal[i] * values[i]);
  PetscCall(VecRestoreArrayRead(eq->operator.diagonal, &diagonal));
  PetscCall(VecRestoreArrayRead(x, &values));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, floor, 1, MPIU_REAL, MPI_SUM, eq->space->mesh->comm));
  *floor = NOISE * sqrt(*floor);
  return PETSC_SUCCESS;
}

static PetscReal PlateauFrom(const Model *model)
{
  for (int f = 0; f < model->fields.count; f++)
    if (TraitsOf(model, f)->adds_to_identity) return HIDDEN_PLATEAU_FROM;
  return PLATEAU_FROM;
}

// Other terms than the diagonal's may set the floor. They cost as much as ten residuals to find, so that waits for a
// plateau, and is not repeated in a solve while the residual stays far above the floor that was found.
static PetscErrorCode TestPlateau(Convergence *c, SNES snes, SNESConvergedReason *reason)
{
  PetscReal excess;
  Vec residual;

  if (c->norm < PlateauFrom(c->system.equations->unknowns->model) * c->norm_before ||
      c->norm > PLATEAU_TO * c->norm_before || !c->system.equations->linearized ||
      c->norm > FAR_ABOVE_FLOOR * c->rounding_floor)
    return PETSC_SUCCESS;
  PetscCall(SNESGetFunction(snes, &residual, NULL, NULL));
  PetscCall(RefinementExcessOverRounding(c->refinement, residual, &excess));
  if (excess <= 1) *reason = SNES_CONVERGED_FNORM_ABS;
  else if (isfinite(excess)) c->rounding_floor = c->norm / excess;
  return PETSC_SUCCESS;
}

PetscErrorCode ConvergenceTest(Convergence *c, SNES snes, Iterate it, SNESConvergedReason *reason)
{
  PetscReal atol, rtol, floor = 0;
  Vec x;

  PetscCall(SNESConvergedDefault(snes, it.number, it.size, it.step, it.norm, reason, NULL));
  PetscCall(SNESGetTolerances(snes, &atol, &rtol, NULL, NULL, NULL));
  PetscCall(SNESGetSolution(snes, &x));
  if (c->system.equations->linearized && (it.number || !it.after_failure))
    PetscCall(NoiseFloor(c->system.equations, x, &floor));
  PetscCall(ConvergenceBegin(c, it.norm));
  c->norm_before = it.number ? c->norm : 0;
  c->norm = it.norm;
  c->slow_steps = it.number ? c->slow_steps + (c->norm > SLOW_GAIN * c->norm_before) : 0;
  if (!it.number) c->goal = fmax(fmax(atol, floor), rtol * fmax(it.norm, c->reference));
  if (*reason == SNES_CONVERGED_FNORM_RELATIVE && it.step > WILD_STEP * it.size &&
      !UserChose(&c->system, "snes_rtol")) {
    *reason = SNES_CONVERGED_ITERATING;
    c->goal = fmax(floor, FURTHER_FALL * it.norm);
  }
  if (!*reason && (it.norm <= floor || it.norm <= rtol * c->reference)) *reason = SNES_CONVERGED_FNORM_ABS;
  if (!*reason && it.number) PetscCall(TestPlateau(c, snes, reason));
  if (it.number == 1)
    c->first_forcing = fmin(USUAL_FORCING, fmax(TIGHTEST_FIRST_FORCING, NONLINEAR_SHARE * it.norm / c->norm_before));
  c->converged = *reason > 0;
  return PETSC_SUCCESS;
}
