// TS's own alpha2 method is not used: it takes its first acceleration from differences, twice too large in PETSc
// 3.18, and keeps it where a checkpoint cannot reach. Its backward Euler drives the formulas instead, for the unknown
// u1.
#include "time/newmark.h"
#include "base/console.h"
#include "time/constraints.h"
#include "time/motion.h"
#include "time/moving_supports.h"
#include "time/multipliers.h"
#include "time/rates.h"

static const PetscReal LEAST_DAMPING = 0.05; // gamma - 1/2 at a spectral radius of 0.9, which damps in some 30 steps

typedef struct {
  const Transient *run;
  NewmarkWeights weights;
  Motion motion;
  Motion stage; // the motion at which the equations hold,
  Vec values;   // and its values
  MovingSupports *supports;
  bool has_overshot;
  int starts_at_rest; // in a state that keeps the constraints
} Newmark;

static NewmarkWeights WeightsOf(const Scheme *scheme)
{
  const PetscReal rho = scheme->spectral_radius, alpha_m = (2 - rho) / (1 + rho), alpha_f = 1 / (1 + rho),
                  gamma = 0.5 + alpha_m - alpha_f;

  if (!scheme->dissipative) return (NewmarkWeights){.alpha_m = 1, .alpha_f = 1, .gamma = 0.5, .beta = 0.25};
  return (NewmarkWeights){.alpha_m = alpha_m, .alpha_f = alpha_f, .gamma = gamma, .beta = PetscSqr(0.5 + gamma) / 4};
}

// Values that are imposed weakly are interpolated between the ends of the step too, and with them all data on faces,
// of which a wall may carry some; see moving_supports.c.
static Expr InterpolateSupport(const Transient *run, Expr e)
{
  Graph *g = run->unknowns->model->graph;
  const PetscReal alpha = WeightsOf(run->scheme).alpha_f;
  const Expr time = UniformOf(g, UNIFORM_TIME), start = UniformOf(g, UNIFORM_START_TIME),
             end = Add(g, start, Times(g, 1 / alpha, Sub(g, time, start)));
  Expr ends[2];

  if (alpha == 1 || !DependsOn(g, e, KIND(SYMBOL_UNIFORM))) return e;
  ExprReplace(g, 1, &time, &start, 1, &e, &ends[0]);
  ExprReplace(g, 1, &time, &end, 1, &e, &ends[1]);
  return Add(g, Times(g, 1 - alpha, ends[0]), Times(g, alpha, ends[1]));
}

static bool HasEndEquations(const Transient *run)
{
  const bool smooth = !run->scheme->varies_steps && !DirichletMoves(run->unknowns->dirichlet) &&
                      !CaseFind(&run->unknowns->model->input->root, "initial");

  return WeightsOf(run->scheme).alpha_f < 1 && (run->dae->any_algebraic || (run->dae->any_multiplier && !smooth));
}

// From the stage's values to those at the end of the step.
static Expr EndRule(Graph *g, Symbol symbol, const void *alpha)
{
  const Expr stage = Variable(g, symbol);

  if (symbol.kind == SYMBOL_UNIFORM && symbol.index != UNIFORM_TIME) return stage;
  if (symbol.kind == SYMBOL_UNIFORM) symbol.index = UNIFORM_START_TIME;
  else symbol.kind = SYMBOL_PREVIOUS;
  return Add(g, Variable(g, symbol), Times(g, 1 / *(const PetscReal *)alpha, Sub(g, stage, Variable(g, symbol))));
}

// Equations with no inertia hold at the end of the step (Arnold and Bruls 2007). At the stage, a nonlinear constraint
// displaces the end by O(step^2 speed^2). A start in motion, or a change of the step, makes that a kick of O(1) to the
// acceleration and the pressure. In equal steps from rest it grows smoothly, and the constraint stays at the stage.
static Expr WithEndEquations(const Transient *run, Expr e, bool is_tangent)
{
  Graph *g = run->unknowns->model->graph;
  const PetscReal alpha = WeightsOf(run->scheme).alpha_f;
  Expr rows;

  if (!HasEndEquations(run)) return e;
  rows = DaeRows(run->dae, false, e);
  ExprSubstitute(g,
                 (SymbolRule){.kinds = KIND(SYMBOL_VALUE) | KIND(SYMBOL_UNIFORM), .apply = EndRule, .context = &alpha},
                 1, &rows, &rows);
  return Add(g, DaeRows(run->dae, true, e), Times(g, is_tangent ? 1 : alpha, rows));
}

// The physics' tangent is that of all its terms over the cells, of which lumping may have moved some to other terms.
static PetscErrorCode OwnTangentForm(const Dae *dae, Form *form)
{
  const Model *model = dae->unknowns->model;
  Graph *g = model->graph;
  Expr tangent = model->tangent;

  *form = (Form){0};
  ArrayEach (term, &dae->residual) {
    if (tangent != ZERO && term->lumped_order && !DependsOn(g, term->integrand, KIND(SYMBOL_ACCELERATION)))
      tangent = Sub(g, tangent, ExprLinearize(g, term->integrand, (Expr[STATE_COUNT]){ONE}));
  }
  for (PetscInt i = 0; i < dae->residual.count; i++)
    PetscCall(ArrayPush(form, (Term){.integrand = i ? ZERO : tangent}));
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateEquations(const Transient *run)
{
  const Model *model = run->unknowns->model;
  Graph *g = model->graph;
  Form form = {0}, own;
  const EquationsSpec spec = {
      .residual = &form,
      .kind = SYMBOL_VALUE,
      .factors = {ONE, UniformOf(g, UNIFORM_RATE_SHIFT), UniformOf(g, UNIFORM_ACCELERATION_SHIFT)},
      .own_tangent = &own,
      .reused = true};
  PetscErrorCode code;

  ArrayEach (term, &run->dae->residual) {
    PetscCall(ArrayPush(&form, *term));
    if (model->discontinuous && term->where != &model->cells)
      ArrayLast(&form)->integrand = InterpolateSupport(run, term->integrand);
    ArrayLast(&form)->integrand = WithEndEquations(run, ArrayLast(&form)->integrand, false);
  }
  PetscCall(OwnTangentForm(run->dae, &own));
  ArrayEach (term, &own) term->integrand = WithEndEquations(run, term->integrand, true);
  code = StepperCreateEquations(run->stepper, spec);
  PetscCall(ArrayFree(&own));
  PetscCall(ArrayFree(&form));
  return code;
}

static PetscErrorCode Create(Transient *run, void **data)
{
  Newmark *n;

  PetscCall(PetscNew(&n));
  *data = n;
  *n = (Newmark){.run = run, .weights = WeightsOf(run->scheme)};
  if (HasEndEquations(run)) PetscCall(UnknownsNeed(run->unknowns, SYMBOL_PREVIOUS));
  return CreateEquations(run);
}

static PetscErrorCode SetUp(void *data)
{
  Newmark *n = data;

  PetscCall(MotionCreate(n->run, &n->motion));
  PetscCall(MotionCreate(n->run, &n->stage));
  PetscCall(VecDuplicate(n->run->stepper->x, &n->values));
  return MovingSupportsCreate(n->run, n->weights, &n->supports);
}

static PetscErrorCode Start(void *data)
{
  Newmark *n = data;
  PetscReal speed;
  bool kept = false;

  PetscCall(MotionStart(&n->motion));
  PetscCall(VecNorm(n->motion.velocity, NORM_INFINITY, &speed));
  if (speed == 0 && !n->supports && ConstraintsExist(n->run->dae)) PetscCall(ConstraintsRest(n->run->dae, &kept));
  n->starts_at_rest = kept;
  return PETSC_SUCCESS;
}

static PetscErrorCode BeforeStep(void *data)
{
  const Transient *run = ((Newmark *)data)->run;

  return HasEndEquations(run) ? TransientLoadPrevious(run) : PETSC_SUCCESS;
}

// What a step to `x` adds to the acceleration.
static PetscErrorCode AccelerationGain(const Newmark *n, Vec x, PetscReal step, Vec gain)
{
  const PetscReal factor = 1 / (n->weights.beta * step * step);

  PetscCall(VecWAXPY(gain, -1, HistoryState(n->run->history, 0), x));
  return VecAXPBYPCZ(gain, -factor * step, -factor * step * step / 2, factor, n->motion.velocity,
                     n->motion.acceleration);
}

static PetscErrorCode LoadStage(void *data, PetscReal time, Vec x, Vec rate)
{
  const Newmark *n = data;
  const Transient *run = n->run;
  const PetscReal step = TransientStep(run), start = EventsDataTime(run->events, run->stepper->time),
                  end = EventsDataTime(run->events, run->stepper->time + step);
  const NewmarkWeights w = n->weights;
  Vec a = n->stage.acceleration, v = n->stage.velocity;

  (void)time, (void)rate;
  PetscCall(AccelerationGain(n, x, step, a));
  PetscCall(VecWAXPY(v, w.alpha_f * step, n->motion.acceleration, n->motion.velocity));
  PetscCall(VecAXPY(v, w.alpha_f * step * w.gamma, a));
  PetscCall(VecAYPX(a, w.alpha_m, n->motion.acceleration));
  PetscCall(VecCopy(x, n->values));
  PetscCall(VecAXPBY(n->values, 1 - w.alpha_f, w.alpha_f, HistoryState(run->history, 0)));
  run->unknowns->state.uniforms[UNIFORM_RATE_SHIFT] = w.gamma / (w.beta * step);
  run->unknowns->state.uniforms[UNIFORM_ACCELERATION_SHIFT] = w.alpha_m / (w.alpha_f * w.beta * step * step);
  PetscCall(MotionLoadAt(&n->stage, start + w.alpha_f * (end - start), n->values));
  return MovingSupportsLoadStage(n->supports);
}

// Over alpha_f, so that its derivative by u1 is the Jacobian at the stage.
static PetscErrorCode Residual(void *data, Vec x, Vec f)
{
  const Newmark *n = data;

  (void)x;
  PetscCall(EquationsResidual(&n->run->stepper->equations, n->values, f));
  return VecScale(f, 1 / n->weights.alpha_f);
}

// A step keeps a constraint on the displacement alone. What the velocity lacks of keeping it changes sign with each
// step, and is added to the acceleration and the multiplier each time (Cardona and Geradin 1989). That has three
// sources: an initial state, a jump of the data, and the truncation error, unless the scheme damps that.
static bool BreaksConstraints(const Newmark *n)
{
  const Transient *run = n->run;

  if (!ConstraintsExist(run->dae)) return false;
  return (run->stepper->step == 1 && !n->starts_at_rest) || EventsJumpAt(run->events, HistoryTime(run->history, 0)) ||
         EventsJumpWithin(run->events, HistoryTime(run->history, 0), run->stepper->time) ||
         (n->weights.gamma < 0.5 + LEAST_DAMPING && ConstraintsDrift(run->dae));
}

static bool MayOvershoot(const Newmark *n)
{
  const Transient *run = n->run;
  bool damped = false;

  if (n->has_overshot || run->scheme->varies_steps || !run->scheme->dissipative) return false;
  ArrayEach (term, &run->dae->residual)
    damped |= DependsOn(run->unknowns->model->graph, term->integrand, KIND(SYMBOL_RATE));
  return damped && (run->stepper->step == 1 || EventsJumpAt(run->events, HistoryTime(run->history, 0)));
}

// A sudden load gives an acceleration that damping may end in a fraction of the step. The velocity then stays right,
// but the displacement gets h^2 (beta - gamma/2) g on top of the h (v0 + v1)/2 that it should.
static PetscErrorCode WarnOfOvershoot(Newmark *n, PetscReal step, Vec gain)
{
  const Stepper *s = n->run->stepper;
  const int primary = s->unknowns->model->traits.primary;
  PetscReal before[MAX_FIELDS], after[MAX_FIELDS], gains[MAX_FIELDS], excess;
  Vec velocity = n->stage.velocity;

  PetscCall(VecWAXPY(velocity, step, n->motion.acceleration, n->motion.velocity));
  PetscCall(VecAXPY(velocity, step * n->weights.gamma, gain));
  PetscCall(SpaceFieldSizes(s->unknowns->space, n->motion.velocity, before));
  PetscCall(SpaceFieldSizes(s->unknowns->space, velocity, after));
  PetscCall(SpaceFieldSizes(s->unknowns->space, gain, gains));
  excess = step * (n->weights.beta - n->weights.gamma / 2) * gains[primary];
  n->has_overshot = excess > (before[primary] + after[primary]) / 2;
  if (!n->has_overshot) return PETSC_SUCCESS;
  return Warn(s->unknowns->space->mesh->comm, (Origin){0},
              "the step to t = %g is far longer than the damping takes to end the sudden acceleration, so "
              "generalized_alpha overshoots, and errs for tens of steps; apply the load over some steps, shorten them, "
              "or take 'scheme: newmark'",
              s->time);
}

static PetscErrorCode AfterStep(void *data, PetscReal step, bool *failed)
{
  Newmark *n = data;
  const Motion *m = &n->motion;
  Vec gain = n->stage.acceleration;

  PetscCall(AccelerationGain(n, n->run->stepper->x, step, gain));
  if (MayOvershoot(n)) PetscCall(WarnOfOvershoot(n, step, gain));
  PetscCall(VecAXPBYPCZ(m->velocity, step, step * n->weights.gamma, 1, m->acceleration, gain));
  PetscCall(VecAXPY(m->acceleration, 1, gain));
  PetscCall(MovingSupportsAccept(n->supports));
  if (!BreaksConstraints(n)) return PETSC_SUCCESS;
  PetscCall(MultipliersProjectVelocity(n->run->multipliers, m->velocity));
  MovingSupportsAddLag(n->supports);
  return MotionFindAcceleration(m, failed);
}

static PetscErrorCode CrossJump(void *data)
{
  const Newmark *n = data;

  PetscCall(MotionLoadBeforeJump(&n->motion));
  MovingSupportsAddLag(n->supports);
  return MotionCrossJump(&n->motion);
}

static PetscErrorCode LoadSolution(void *data) { return MotionLoad(&((Newmark *)data)->motion); }

static PetscErrorCode Reactions(void *data, PetscReal residual[])
{
  const Newmark *n = data;
  Unknowns *u = n->run->unknowns;

  MovingSupportsAddLag(n->supports);
  PetscCall(RatesBalance(n->run->rates, residual));
  return n->supports ? UnknownsLoad(u, SYMBOL_RATE, u->space, n->motion.velocity) : PETSC_SUCCESS;
}

static PetscErrorCode Keep(void *data, Checkpoint *checkpoint)
{
  Newmark *n = data;

  PetscCall(CheckpointKeepCount(checkpoint, "starts_at_rest", &n->starts_at_rest));
  PetscCall(MotionKeep(&n->motion, checkpoint));
  return MovingSupportsKeep(n->supports, checkpoint);
}

static PetscErrorCode Destroy(void *data)
{
  Newmark *n = data;

  PetscCall(MovingSupportsDestroy(&n->supports));
  PetscCall(MotionDestroy(&n->motion));
  PetscCall(MotionDestroy(&n->stage));
  PetscCall(VecDestroy(&n->values));
  return PetscFree(n);
}

const IntegratorType newmark_integrator = {.create = Create,
                                           .load_stage = LoadStage,
                                           .residual = Residual,
                                           .sets_shifts = true,
                                           .set_up = SetUp,
                                           .start = Start,
                                           .before_step = BeforeStep,
                                           .after_step = AfterStep,
                                           .cross_jump = CrossJump,
                                           .load_solution = LoadSolution,
                                           .balance = Reactions,
                                           .keep = Keep,
                                           .destroy = Destroy};
