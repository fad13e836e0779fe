// One solve of the equations with no time derivatives.
#include "base/console.h"
#include "solve/floating.h"
#include "solve/stepper.h"

PetscErrorCode StaticEquationsCreate(Stepper *s)
{
  Unknowns *u = s->unknowns;
  const Model *model = u->model;
  Form residual, own;
  PetscErrorCode code;

  PetscCall(ModelForm(model, model->steady, &residual));
  PetscCall(ModelForm(model, model->tangent, &own));
  for (PetscInt i = 1; i < own.count; i++) own.items[i].integrand = ZERO;
  code = EquationsCreate(
      u, (EquationsSpec){&residual, SYMBOL_VALUE, {ONE}, NULL, &own, model->evolution == EVOLUTION_LOAD},
      &s->equations);
  if (!code) code = CheckHeld(u, &s->equations.tangent);
  if (!code) s->solver.special = SaddleMethod(&s->equations);
  if (!code) code = FloatingFind(&s->equations);
  if (!code) code = WarnOfLoosePieces(u, &s->equations.tangent);
  if (!code) code = FloatingCheckBalance(u, &residual);
  PetscCall(ArrayFree(&residual));
  PetscCall(ArrayFree(&own));
  return code;
}

PetscErrorCode StaticSetUp(Stepper *s)
{
  PetscCall(SpaceCreateVec(s->unknowns->space, &s->x));
  s->solver.relaxes = s->unknowns->model->space_time && !s->equations.linear;
  // An iteration moves a shock by a few cells at most.
  if (s->solver.relaxes) PetscCall(OptionsDefault(s->options, "", "snes_max_it 2000 snes_max_funcs 100000"));
  return SolverSetUp(&s->solver, NULL);
}

PetscErrorCode StaticBalance(Stepper *s, PetscReal residual[])
{
  return LinearFormEvaluate(&s->equations.residual, &s->unknowns->state, residual);
}

static PetscErrorCode SetLevel(Stepper *s, PetscReal level)
{
  Unknowns *u = s->unknowns;

  for (PetscInt i = 0; i < u->space->local; i++) u->state.local[SYMBOL_VALUE][i] = level;
  return UnknownsImpose(u, SYMBOL_VALUE);
}

static PetscErrorCode NetOutflow(Stepper *s, PetscReal level, PetscReal *net)
{
  PetscCall(SetLevel(s, level));
  PetscCall(StaticBalance(s, s->equations.local));
  *net = 0;
  for (PetscInt i = 0; i < s->unknowns->space->local; i++) *net += s->equations.local[i];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, net, 1, MPIU_REAL, MPI_SUM, SolverComm(&s->solver)));
  return PETSC_SUCCESS;
}

// The uniform value at which the inflows cancel, sought by bisection of its exponent; 0 if there is none.
static PetscErrorCode BalancedLevel(Stepper *s, PetscReal *level)
{
  PetscReal at_zero, net = 0, low = -80, high = -80;

  *level = 0;
  PetscCall(NetOutflow(s, ldexp(1, (int)low), &at_zero));
  if (!(fabs(at_zero) > 0)) return PETSC_SUCCESS;
  for (; high <= 80 && !(net * at_zero < 0); high += 8) {
    low = high;
    PetscCall(NetOutflow(s, copysign(exp2(high + 8), -at_zero), &net));
  }
  for (int i = 0; i < 10 && high <= 80; i++) {
    PetscCall(NetOutflow(s, *level = copysign(exp2((low + high) / 2), -at_zero), &net));
    *(net * at_zero > 0 ? &low : &high) = (low + high) / 2;
  }
  return PETSC_SUCCESS;
}

// Extends the fixed values inwards by the equations linearised at a uniform `level`. From a guess that jumps beside
// them, Newton's method can run into a spurious solution, with a vanishing or negative conductivity.
static PetscErrorCode Lift(Stepper *s, PetscReal level)
{
  Unknowns *u = s->unknowns;
  Equations *eq = &s->equations;
  PetscReal *values = u->state.local[SYMBOL_VALUE], jump = 0, norm;
  bool converged;
  Vec rhs;

  PetscCall(UnknownsNeed(u, SYMBOL_TRIAL));
  for (PetscInt i = 0; i < u->space->local; i++) {
    u->state.local[SYMBOL_TRIAL][i] = level - values[i];
    jump = fmax(jump, fabs(level - values[i]));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &jump, 1, MPIU_REAL, MPI_MAX, SolverComm(&s->solver)));
  if (!(jump > 1e-9 * fabs(level))) return PETSC_SUCCESS;
  for (PetscInt i = 0; i < u->space->local; i++) values[i] = level;
  PetscCall(SolverLinearize(&s->solver, eq->operator.mat));
  PetscCall(EquationsAct(eq));
  PetscCall(VecDuplicate(s->x, &rhs));
  PetscCall(SpaceSumToVec(u->space, eq->local, rhs));
  PetscCall(VecNorm(rhs, NORM_2, &norm));
  converged = norm > 0 && isfinite(norm);
  if (converged) PetscCall(SolverSolveLinear(&s->solver, rhs, 1e-6, s->x, &converged));
  PetscCall(VecDestroy(&rhs));
  if (!converged) return SetLevel(s, level);
  PetscCall(SpaceToLocal(u->space, s->x, values));
  for (PetscInt i = 0; i < u->space->local; i++) values[i] += level;
  return UnknownsImpose(u, SYMBOL_VALUE);
}

// Zero is a poor first guess for a temperature in kelvin, and radiation has no slope there.
static PetscErrorCode GuessLevel(Stepper *s)
{
  const Unknowns *u = s->unknowns;
  PetscReal sums[2] = {0, 0}, level = 0;

  if (s->equations.linear || u->floating.count || CaseFind(&u->model->input->root, "initial")) return PETSC_SUCCESS;
  if (u->space->field_count > 1 || u->space->fields[0].spec.rank || u->model->discontinuous) return PETSC_SUCCESS;
  ArrayEach (i, &u->space->fixed) {
    sums[0] += *i < u->space->owned ? u->state.local[SYMBOL_VALUE][*i] : 0;
    sums[1] += *i < u->space->owned;
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPIU_REAL, MPI_SUM, SolverComm(&s->solver)));
  if (sums[1] > 0) level = sums[0] / sums[1];
  else PetscCall(BalancedLevel(s, &level));
  if (!isfinite(level)) level = 0;
  PetscCall(SetLevel(s, level));
  return Lift(s, level);
}

// Follows F(x) = (1 - share) F(first guess) as the share grows from 0 to 1.
static PetscErrorCode Continue(Stepper *s, Vec accepted, bool *converged)
{
  PetscReal reached = 0, stride = 0.25;
  Vec first, rhs;

  PetscCall(VecDuplicate(s->x, &first));
  PetscCall(VecDuplicate(s->x, &rhs));
  PetscCall(EquationsLoad(&s->equations, accepted));
  PetscCall(EquationsResidual(&s->equations, accepted, first));
  PetscCall(VecNorm(first, NORM_2, &s->solver.norms[1]));
  for (int attempt = 0; attempt < 60 && reached < 1 && stride > 2e-3 && isfinite(s->solver.norms[1]); attempt++) {
    const PetscReal share = fmin(1, reached + stride);

    if (!attempt)
      PetscCall(Say(SolverComm(&s->solver), "solver",
                    "Newton's method failed from the first guess; approaching the solution in stages"));
    s->solver.talks = false;
    PetscCall(VecAXPBY(rhs, 1 - share, 0, first));
    PetscCall(VecCopy(accepted, s->x));
    PetscCall(SolverSolve(&s->solver, rhs, s->x, converged));
    if (*converged) PetscCall(VecCopy(s->x, accepted));
    stride = (share - reached) * (*converged ? 1.5 : 0.25);
    if (*converged) reached = share;
  }
  if (*converged && reached < 1) PetscCall(SolverSolve(&s->solver, NULL, s->x, converged));
  PetscCall(VecDestroy(&first));
  return VecDestroy(&rhs);
}

// Where a shift changes the equations, the value at the pin is found by the secant method.
static PetscErrorCode FindPinValue(Stepper *s, Floating *floating, bool *converged)
{
  PetscReal mean, size, slope = 1;

  PetscCall(FloatingMean(s->unknowns, floating, &mean, &size));
  for (int i = 0; i < 30 && *converged && fabs(mean) > 1e-10 * size; i++) {
    const Field *field = &s->unknowns->space->fields[floating->field];
    const PetscReal move = -mean / slope, before = mean;

    floating->value += move;
    for (PetscInt n = 0; n < field->nodes->local; n++)
      s->unknowns->state.local[SYMBOL_VALUE][FieldIndex(field, n, floating->component)] += move;
    PetscCall(UnknownsStore(s->unknowns, SYMBOL_VALUE, s->unknowns->space, s->x));
    s->solver.talks = false;
    PetscCall(SolverSolve(&s->solver, NULL, s->x, converged));
    PetscCall(FloatingMean(s->unknowns, floating, &mean, &size));
    slope = (mean - before) / move;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode StaticLevel(Stepper *s, bool *converged)
{
  ArrayEach (floating, &s->unknowns->floating) {
    if (!floating->invariant) PetscCall(FindPinValue(s, floating, converged));
  }
  return FloatingCentre(s->unknowns);
}

PetscErrorCode StaticSolve(Stepper *s)
{
  char why[900] = "";
  bool converged;
  Vec guess = NULL;

  PetscCall(GuessLevel(s));
  PetscCall(SolverWeighFields(&s->solver));
  PetscCall(UnknownsStore(s->unknowns, SYMBOL_VALUE, s->unknowns->space, s->x));
  if (!s->equations.linear) PetscCall(VecDuplicate(s->x, &guess));
  if (guess) PetscCall(VecCopy(s->x, guess));
  PetscCall(SolveBySlabs(s, &converged));
  if (!converged && guess) PetscCall(VecCopy(guess, s->x));
  if (!converged) PetscCall(SolverSolve(&s->solver, NULL, s->x, &converged));
  if (!converged) PetscCall(SolverExplain(&s->solver, why, sizeof why));
  if (!converged && !s->equations.linear && !SolverUserChose(&s->solver, "snes_type snes_max_it ksp_max_it"))
    PetscCall(Continue(s, guess, &converged));
  PetscCall(VecDestroy(&guess));
  if (converged) PetscCall(StaticLevel(s, &converged));
  if (!converged && !*why) PetscCall(SolverExplain(&s->solver, why, sizeof why));
  return converged ? PETSC_SUCCESS : RunError(ERROR_SOLVE, "%s", why);
}

static PetscErrorCode Start(Stepper *s)
{
  s->solver.talks = !s->equations.linear;
  s->finished = true;
  return StaticSolve(s);
}

const StepperType steady_stepper = {StaticEquationsCreate, StaticSetUp, Start, NULL, NULL, StaticBalance, NULL, NULL};
