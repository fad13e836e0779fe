// What is watched from step to step: totals that must stay, an energy that must fall, and the scales of errors.
#include "expr/analysis.h"
#include "solve/time.h"

// The total's weights, as a form: the field's equations, summed, if all they say is that its linear storage stays.
static PetscErrorCode InvariantForm(const Clock *c, int field, Form *form)
{
  const Model *model = c->unknowns->model;
  Graph *g = model->graph;
  const Expr rate = ScalarOf(FieldSymbols(model, field, SYMBOL_RATE));
  bool invariant = c->differential[field] && !model->fields.items[field].rank;

  *form = (Form){0};
  ArrayEach (term, &c->residual) {
    const Expr sum = ExprWithUnit(g, term->integrand, SYMBOL_TEST, field, 0), density = ExprPartial(g, sum, rate);

    if (sum == ZERO) continue;
    invariant &=
        !DependsOn(g, density, KINDS_STATE | KIND(SYMBOL_UNIFORM)) && ExprEquivalent(g, sum, Mul(g, density, rate));
    PetscCall(
        ArrayPush(form, (Term){term->where, Mul(g, density, ScalarOf(TestOf(model, field))), term->lumped_order}));
  }
  return invariant ? PETSC_SUCCESS : ArrayFree(form);
}

static PetscErrorCode FindInvariant(Clock *c, int field)
{
  Unknowns *u = c->unknowns;
  Invariant invariant = {.field = field, .total = NAN};
  LinearForm weights;
  Form form;
  bool held;

  PetscCall(UnknownsAnyFixed(u, field, 0, &held));
  PetscCall(InvariantForm(c, field, &form));
  if (form.count && !held) {
    PetscCall(LinearFormCreate(&u->discretization, &form, (LinearOptions){0}, &weights));
    PetscCall(LinearFormEvaluate(&weights, &u->state, c->stepper->equations.local));
    PetscCall(SpaceCreateVec(u->space, &invariant.weights));
    PetscCall(SpaceSumToVec(u->space, c->stepper->equations.local, invariant.weights));
    PetscCall(VecSum(invariant.weights, &invariant.weight_sum));
    PetscCall(ArrayPush(&c->invariants, invariant));
    PetscCall(LinearFormDestroy(&weights));
  }
  return ArrayFree(&form);
}

// The scheme conserves the total but for the solver's tolerance, and a shift of that size gives the rest back.
static PetscErrorCode Restore(const Clock *c, Invariant *invariant)
{
  const Field *field = &c->unknowns->space->fields[invariant->field];
  PetscScalar total, *values;

  PetscCall(VecDot(c->stepper->x, invariant->weights, &total));
  if (isnan(invariant->total)) invariant->total = total;
  PetscCall(VecGetArray(c->stepper->x, &values));
  for (PetscInt i = 0; i < FieldOwnedSize(field); i++)
    values[field->owned_start + i] += (invariant->total - total) / invariant->weight_sum;
  return VecRestoreArray(c->stepper->x, &values);
}

static PetscErrorCode WidenExtremes(const Clock *c, PetscReal extremes[][2])
{
  const Space *space = c->unknowns->space;

  for (int f = 0; f < space->field_count; f++) {
    const PetscReal *values = c->unknowns->state.local[SYMBOL_VALUE] + space->fields[f].local_start;

    for (PetscInt i = 0; i < FieldOwnedSize(&space->fields[f]); i++) {
      extremes[f][0] = PetscMax(extremes[f][0], -values[i]);
      extremes[f][1] = PetscMax(extremes[f][1], values[i]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, extremes, 2 * space->field_count, MPIU_REAL, MPI_MAX, space->mesh->comm));
  return PETSC_SUCCESS;
}

// Errors are judged against the range that each field has had, so that neither its unit nor its offset matters.
// While that range still grows from nothing, part of the growth to come counts too.
static PetscErrorCode ScaleErrors(Clock *c)
{
  const Space *space = c->unknowns->space;
  PetscReal extremes[MAX_FIELDS][2], *scales;

  memcpy(extremes, c->extremes, sizeof extremes);
  PetscCall(WidenExtremes(c, extremes));
  PetscCall(VecGetArrayWrite(c->error_scales, &scales));
  for (int f = 0; f < space->field_count; f++) {
    const PetscReal range = extremes[f][0] + extremes[f][1], growth = range - c->extremes[f][0] - c->extremes[f][1];
    const PetscReal ahead = growth / ClockStepUnderWay(c) * 0.1 * c->stepper->end;
    const PetscReal scale = fmax(sqrt(range) * sqrt(fmax(range, ahead)), 1e-3 * fmax(extremes[f][0], extremes[f][1]));

    for (PetscInt i = 0; i < FieldOwnedSize(&space->fields[f]); i++)
      scales[space->fields[f].owned_start + i] = c->differential[f] ? c->tolerance * scale : 0;
  }
  return VecRestoreArrayWrite(c->error_scales, &scales);
}

static PetscErrorCode CheckStage(TSAdapt adapt, TS ts, PetscReal time, Vec x, PetscBool *accept)
{
  PetscReal energy;
  Clock *c;

  (void)adapt;
  PetscCall(TSGetApplicationContext(ts, &c));
  PetscCall(ClockLoad(c, time, x));
  if (c->error_scales) PetscCall(ScaleErrors(c));
  if (!c->watches_energy || c->replay) return PETSC_SUCCESS;
  PetscCall(FunctionalEvaluate(&c->energy, &c->unknowns->state, &energy));
  *accept = energy <= c->last_energy + 1e-13 * c->energy_size; // rounding, at equilibrium
  return PETSC_SUCCESS;
}

// The first stage is the last step's solution, which is limited already.
static PetscErrorCode LimitStage(TS ts, PetscReal time, PetscInt stage, Vec stages[])
{
  Clock *c;

  (void)time;
  PetscCall(TSGetApplicationContext(ts, &c));
  return stage ? LimiterApply(&c->limiter, stages[stage]) : PETSC_SUCCESS;
}

PetscErrorCode ControlSetUp(Clock *c)
{
  const Model *model = c->unknowns->model;
  TSAdapt adapt;

  PetscCall(LimiterCreate(c->unknowns, &c->limiter));
  if (c->limiter.space && c->scheme.posing->explicit) PetscCall(TSSetPostStage(c->ts, LimitStage));
  for (int f = 0; f < model->fields.count; f++) PetscCall(FindInvariant(c, f));
  if (!c->adaptive) return PETSC_SUCCESS;
  // With a lumped mass, or data that change in time, it is not this energy that falls.
  c->watches_energy = model->energy != ZERO && !c->lumped && !c->scheme.degree &&
                      !DependsOn(model->graph, model->energy, KIND(SYMBOL_UNIFORM));
  if (c->watches_energy)
    PetscCall(IntegralCreate(&c->unknowns->discretization, &model->cells, model->energy, 0, &c->energy));
  for (int f = 0; f < model->fields.count; f++) c->extremes[f][0] = c->extremes[f][1] = PETSC_MIN_REAL;
  if (!OptionsChosen(c->stepper->options, "", "ts_atol ts_rtol")) {
    PetscCall(VecDuplicate(c->stepper->x, &c->error_scales));
    PetscCall(TSSetTolerances(c->ts, 0, c->error_scales, 0, NULL));
  }
  PetscCall(TSGetAdapt(c->ts, &adapt));
  return TSAdaptSetCheckStage(adapt, CheckStage);
}

PetscErrorCode ControlAccept(Clock *c)
{
  PetscCall(LimiterApply(&c->limiter, c->stepper->x));
  ArrayEach (invariant, &c->invariants) PetscCall(Restore(c, invariant));
  PetscCall(ClockLoad(c, c->stepper->time, c->stepper->x));
  if (c->error_scales) PetscCall(WidenExtremes(c, c->extremes));
  if (c->watches_energy) PetscCall(FunctionalEvaluate(&c->energy, &c->unknowns->state, &c->last_energy));
  c->energy_size = fmax(c->energy_size, fabs(c->last_energy));
  return PETSC_SUCCESS;
}

PetscErrorCode ControlDestroy(Clock *c)
{
  ArrayEach (invariant, &c->invariants) PetscCall(VecDestroy(&invariant->weights));
  PetscCall(ArrayFree(&c->invariants));
  PetscCall(FunctionalDestroy(&c->energy));
  PetscCall(LimiterDestroy(&c->limiter));
  return VecDestroy(&c->error_scales);
}
