#include "time/rates.h"
#include "precond/inverse_mass.h"
#include "solve/diagnosis.h"
#include "solve/globalization.h"
#include "time/auxiliary.h"

struct Rates {
  const Transient *run;
  Auxiliary algebraic;
  Auxiliary mass; // for the rates of an implicit scheme, which only reactions need
  Vec highest;    // of an explicit scheme, in the space of the stepper's equations
  LinearForm balance;
  Vec kept;
  PetscReal kept_at; // NaN if nothing is kept
};

PetscErrorCode RatesCreate(const Transient *run, Rates **rates)
{
  PetscCall(PetscNew(rates));
  **rates = (Rates){.run = run, .kept_at = NAN};
  return PETSC_SUCCESS;
}

PetscErrorCode RatesDestroy(Rates **rates)
{
  Rates *r = *rates;

  if (!r) return PETSC_SUCCESS;
  PetscCall(AuxiliaryDestroy(&r->mass));
  PetscCall(AuxiliaryDestroy(&r->algebraic));
  PetscCall(LinearFormDestroy(&r->balance));
  PetscCall(VecDestroy(&r->highest));
  PetscCall(VecDestroy(&r->kept));
  return PetscFree(*rates);
}

// The central difference takes the velocity at the end of a step as that of its middle plus half a step's gain.
static Expr HalfStepRule(Graph *g, Symbol symbol, const void *context)
{
  const Expr middle = Variable(g, symbol);

  (void)context;
  symbol.kind = SYMBOL_ACCELERATION;
  return AddProduct(g, middle, UniformOf(g, UNIFORM_FACTOR), Variable(g, symbol));
}

// The caller frees `form`, which the spec refers to.
static PetscErrorCode SpecifyRates(const Transient *run, Form *form, EquationsSpec *spec)
{
  const Dae *dae = run->dae;
  const SymbolRule half_step = {.kinds = KIND(SYMBOL_RATE), .apply = HalfStepRule};

  *spec = (EquationsSpec){.residual = form,
                          .kind = (SymbolKind)run->scheme->derivatives,
                          .active = dae->any_algebraic || dae->any_multiplier ? dae->differential : NULL,
                          .reused = true};
  spec->factors[spec->kind] = ONE;
  *form = (Form){0};
  ArrayEach (term, &dae->residual) {
    Term own = *term;

    if (spec->kind == SYMBOL_ACCELERATION)
      ExprSubstitute(run->unknowns->model->graph, half_step, 1, &own.integrand, &own.integrand);
    PetscCall(ArrayPush(form, own));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode RatesCreateStepperEquations(const Transient *run)
{
  EquationsSpec spec;
  PetscErrorCode code;
  Form form;

  PetscCall(SpecifyRates(run, &form, &spec));
  code = StepperCreateEquations(run->stepper, spec);
  PetscCall(ArrayFree(&form));
  return code;
}

static PetscErrorCode CreateMass(Rates *r)
{
  EquationsSpec spec;
  PetscErrorCode code;
  Form form;

  PetscCall(SpecifyRates(r->run, &form, &spec));
  code = AuxiliaryCreate(r->run->stepper, spec, "mass_", (MatrixHints){.mass_like = true}, &r->mass);
  PetscCall(ArrayFree(&form));
  return code;
}

static PetscErrorCode PrepareAlgebraic(Rates *r)
{
  const Transient *run = r->run;
  const EquationsSpec spec = {.residual = &run->dae->residual,
                              .kind = SYMBOL_VALUE,
                              .factors = {ONE},
                              .active = run->dae->algebraic,
                              .reused = run->scheme->degree};

  if (!r->algebraic.x)
    PetscCall(AuxiliaryCreate(run->stepper, spec, "algebraic_", (MatrixHints){.mass_like = true}, &r->algebraic));
  return UnknownsStore(run->unknowns, SYMBOL_VALUE, r->algebraic.equations.space, r->algebraic.x);
}

PetscErrorCode RatesSolveAlgebraic(Rates *r, bool *converged)
{
  *converged = true;
  if (!r->run->dae->any_algebraic) return PETSC_SUCCESS;
  PetscCall(PrepareAlgebraic(r));
  return SolverSolve(r->algebraic.solver, NULL, r->algebraic.x, converged);
}

PetscErrorCode RatesSolveAlgebraicFromAfar(Rates *r, char *why, size_t size, bool *converged)
{
  PetscCall(PrepareAlgebraic(r));
  return SolverSolveFromAfar(r->algebraic.solver, r->algebraic.x, why, size, converged);
}

PetscErrorCode RatesMakeConsistent(Rates *r)
{
  const Stepper *s = r->run->stepper;
  char why[900] = "";
  bool converged;

  if (!r->run->dae->any_algebraic) return PETSC_SUCCESS;
  PetscCall(TransientLoad(r->run, s->time, s->x));
  PetscCall(RatesSolveAlgebraic(r, &converged));
  if (converged) return UnknownsStore(s->unknowns, SYMBOL_VALUE, s->unknowns->space, s->x);
  PetscCall(SolverExplain(r->algebraic.solver, why, sizeof why));
  return RunError(ERROR_SOLVE, "cannot step on from t = %g: %s", s->time, why);
}

PetscErrorCode RatesReleaseAlgebraic(Rates *r)
{
  PetscCall(AuxiliaryDestroy(&r->algebraic));
  r->algebraic = (Auxiliary){0};
  return PETSC_SUCCESS;
}

const Space *RatesAlgebraicSpace(const Rates *r)
{
  Assert(r->algebraic.x);
  return r->algebraic.equations.space;
}

// At the loaded state, in which it leaves the result.
static PetscErrorCode SolveRates(Rates *r, bool *converged)
{
  const Stepper *s = r->run->stepper;
  const bool own = r->run->scheme->solves_for_rates;

  if (own && !r->highest) PetscCall(SpaceCreateVec(s->equations.space, &r->highest));
  if (!own && !r->mass.x) PetscCall(CreateMass(r));
  PetscCall(VecZeroEntries(own ? r->highest : r->mass.x));
  return SolverSolve(own ? s->solver : r->mass.solver, NULL, own ? r->highest : r->mass.x, converged);
}

// With a mass that each cell inverts exactly, a stage needs no solver, whose copies would cost as much as the residual.
static bool RatesAreLocal(const Rates *r)
{
  const Stepper *s = r->run->stepper;

  return r->highest && s->equations.kind == SYMBOL_RATE && s->equations.linear && !s->equations.subset &&
         PreconditionerIsExact(KrylovPreconditioner(SolverKrylov(s->solver)));
}

static PetscErrorCode LocalDerivative(const Rates *r, Vec derivative, bool *failed)
{
  Stepper *s = r->run->stepper;
  Equations *eq = &s->equations;
  PetscReal size;

  PetscCall(PetscArrayzero(s->unknowns->state.local[SYMBOL_RATE], eq->space->local));
  PetscCall(SolverLinearize(s->solver, NULL));
  PetscCall(LinearFormEvaluate(&eq->residual, &s->unknowns->state, eq->local));
  PetscCall(SpaceSumToVec(eq->space, eq->local, r->highest));
  PetscCall(InverseMassApply(KrylovPreconditioner(SolverKrylov(s->solver)), r->highest, derivative));
  PetscCall(VecNorm(derivative, NORM_2, &size));
  *failed |= !isfinite(size);
  return isfinite(size) ? VecScale(derivative, -1) : VecZeroEntries(derivative);
}

PetscErrorCode RatesEvaluate(Rates *r, PetscReal time, Vec x, Vec derivative, bool *failed)
{
  const Transient *run = r->run;
  bool converged;

  PetscCall(TransientLoad(run, time, x));
  if (RatesAreLocal(r)) return LocalDerivative(r, derivative, failed);
  PetscCall(RatesSolveAlgebraic(r, &converged));
  if (converged) PetscCall(SolveRates(r, &converged));
  *failed |= !converged;
  if (!converged) return VecZeroEntries(derivative);
  return UnknownsStore(run->unknowns, (SymbolKind)run->scheme->derivatives, run->unknowns->space, derivative);
}

// It is kept only if the next step's first stage would compute the same: with no algebraic fields, and the same data.
PetscErrorCode RatesRemember(Rates *r, PetscReal time, Vec derivative)
{
  const Transient *run = r->run;

  r->kept_at = NAN;
  if (!derivative || !run->scheme->solves_for_rates || run->scheme->derivatives != 1 || run->dae->any_algebraic ||
      EventsJumpAt(run->events, time) || DaeDependsOnStep(run->dae))
    return PETSC_SUCCESS;
  r->kept_at = time;
  if (!r->kept) PetscCall(VecDuplicate(derivative, &r->kept));
  return VecCopy(derivative, r->kept);
}

PetscErrorCode RatesOfStage(Rates *r, PetscReal time, Vec x, Vec derivative, bool *failed)
{
  const bool known = r->kept_at == time && time == r->run->stepper->time;

  r->kept_at = NAN;
  if (!known) return RatesEvaluate(r, time, x, derivative, failed);
  PetscCall(TransientLoad(r->run, time, x));
  return VecCopy(r->kept, derivative);
}

static PetscErrorCode LoadDifferenceRates(const Transient *run)
{
  const History *h = run->history;

  PetscCall(VecZeroEntries(run->work));
  if (HistoryCount(h) > 1) {
    const PetscReal step = HistoryTime(h, 0) - HistoryTime(h, 1);

    PetscCall(VecAXPBYPCZ(run->work, 1 / step, -1 / step, 0, HistoryState(h, 0), HistoryState(h, 1)));
  }
  return UnknownsLoad(run->unknowns, SYMBOL_RATE, run->unknowns->space, run->work);
}

// Implicit Euler's reactions are those of its own step, so that they add up to the change in storage exactly.
PetscErrorCode RatesBalance(Rates *r, PetscReal residual[])
{
  const Transient *run = r->run;
  Stepper *s = run->stepper;
  const bool own_step = run->scheme->theta == 1 && s->step > 0;
  bool solved = run->scheme->derivatives == 2;

  if (!solved && !own_step && run->dae->any_differential) PetscCall(SolveRates(r, &solved));
  if (!solved) PetscCall(LoadDifferenceRates(run));
  if (own_step) return LinearFormEvaluate(&s->equations.residual, &s->unknowns->state, residual);
  if (!r->balance.options.test_space)
    PetscCall(LinearFormCreate(&s->unknowns->discretization, &run->dae->residual, (LinearOptions){0}, &r->balance));
  return LinearFormEvaluate(&r->balance, &s->unknowns->state, residual);
}
