// Takes t from 0 to 1. A step that fails is halved, and steps grow again as they succeed.
#include "solve/load.h"
#include "base/console.h"
#include "solve/floating.h"

const Key load_keys[] = {
    {"steps", "how many equal steps to aim for; default 1, or 20 with arc_length"},
    {"arc_length", "whether to follow the path past limit points"},
    {0},
};

static PetscErrorCode Create(Stepper *s)
{
  Model *model = s->unknowns->model;
  const CaseNode *node = CaseFind(&model->input->root, "load");
  Loading *l;

  PetscCall(PetscNew(&l));
  s->data = l;
  s->end = 1;
  PetscCall(CaseCheckKeys(node, load_keys, NULL));
  PetscCall(CaseFlag(CaseFind(node, "arc_length"), &l->arc_length));
  l->steps = l->arc_length ? 20 : 1;
  PetscCall(CaseInteger(&model->scope, CaseFind(node, "steps"), 1, 1000000, &l->steps));
  l->stride = 1.0 / l->steps;
  s->solver.can_shorten = true;
  s->solver.indefinite = s->may_reverse = l->arc_length;
  if (l->arc_length) Append(s->plan, sizeof s->plan, "along the path of equilibria, until t = 1");
  else Append(s->plan, sizeof s->plan, "%d of load, to t = 1", l->steps);
  return StaticEquationsCreate(s);
}

static PetscErrorCode SetUp(Stepper *s)
{
  Loading *l = s->data;

  PetscCall(OptionsDefault(s->options, "", "snes_max_it 20"));
  PetscCall(StaticSetUp(s));
  PetscCall(VecDuplicate(s->x, &l->accepted));
  PetscCall(VecDuplicate(s->x, &l->rhs));
  return VecDuplicate(s->x, &l->change);
}

static PetscErrorCode Start(Stepper *s)
{
  Loading *l = s->data;

  PetscCall(StaticSolve(s));
  return VecCopy(s->x, l->accepted);
}

// Moving only the fixed nodes would crush the cells beside them, so their motion goes through the tangent.
static PetscErrorCode Predict(Stepper *s, PetscReal load, bool *converged)
{
  Unknowns *u = s->unknowns;
  Loading *l = s->data;
  PetscReal *values = u->state.local[SYMBOL_VALUE], *motion;

  PetscCall(UnknownsNeed(u, SYMBOL_TRIAL));
  motion = u->state.local[SYMBOL_TRIAL];
  u->state.uniforms[UNIFORM_TIME] = load;
  PetscCall(EquationsLoad(&s->equations, s->x));
  PetscCall(PetscArraycpy(motion, values, u->space->local));
  u->state.uniforms[UNIFORM_TIME] = s->time;
  PetscCall(EquationsLoad(&s->equations, s->x));
  for (PetscInt i = 0; i < u->space->local; i++) motion[i] -= values[i];
  u->state.uniforms[UNIFORM_TIME] = load;
  PetscCall(EquationsResidual(&s->equations, s->x, l->rhs));
  if (u->moving) {
    PetscCall(EquationsAct(&s->equations));
    PetscCall(SpaceSumToVec(u->space, s->equations.local, l->change));
    PetscCall(VecAXPY(l->rhs, 1, l->change));
  }
  PetscCall(VecNorm(l->rhs, NORM_2, &s->solver.reference));
  PetscCall(SolverLinearize(&s->solver, s->equations.operator.mat));
  PetscCall(SolverSolveLinear(&s->solver, l->rhs, 1e-3, l->change, converged));
  s->solver.newton_iterations++;
  return VecAXPY(s->x, -1, l->change);
}

PetscErrorCode LoadTry(Stepper *s, PetscReal load, bool *converged)
{
  Loading *l = s->data;

  *converged = true;
  PetscCall(VecCopy(l->accepted, s->x));
  if (!s->equations.linear) PetscCall(Predict(s, load, converged));
  s->unknowns->state.uniforms[UNIFORM_TIME] = load;
  if (*converged) PetscCall(SolverSolve(&s->solver, NULL, s->x, converged));
  if (*converged) PetscCall(StaticLevel(s, converged));
  return PETSC_SUCCESS;
}

PetscErrorCode LoadFailure(Stepper *s, const char *why)
{
  const Loading *l = s->data;

  return RunError(
      ERROR_SOLVE, "reached t = %.6g, which is %.4g%% of the load, and kept the results up to there. Past it, %s%s",
      s->time, 100 * s->time, why,
      l->arc_length || s->equations.linear ? "" : ". At a limit point, 'load: {arc_length: true}' follows the path on");
}

static PetscErrorCode StepTowards(Stepper *s, PetscReal stop)
{
  Loading *l = s->data;
  char why[700] = "";

  for (;;) {
    const PetscReal load = s->time + l->stride * (1 + 1e-6) >= stop ? stop : s->time + l->stride;
    const PetscInt64 before = s->solver.newton_iterations;
    bool converged;

    PetscCall(LoadTry(s, load, &converged));
    if (s->solver.halted) return PETSC_SUCCESS;
    if (converged) {
      if (s->solver.newton_iterations - before <= 8) l->stride = fmin(2 * l->stride, 1.0 / l->steps);
      s->time = load;
      return PETSC_SUCCESS;
    }
    l->stride = (load - s->time) / 2;
    if (s->equations.linear || l->stride < 1e-4 * fmax(s->time, 1e-3)) break;
  }
  PetscCall(SolverExplain(&s->solver, why, sizeof why));
  return LoadFailure(s, why);
}

static PetscErrorCode Advance(Stepper *s, PetscReal stop)
{
  Loading *l = s->data;
  const PetscReal multiple = (floor(s->time * l->steps + 1e-6) + 1) / l->steps;

  PetscCall(l->arc_length ? ArcLengthAdvance(s) : StepTowards(s, multiple < stop - 1e-9 ? multiple : stop));
  if (s->solver.halted) return PETSC_SUCCESS;
  s->step++;
  s->finished = s->time >= 1;
  return VecCopy(s->x, l->accepted);
}

static PetscErrorCode Rewind(Stepper *s)
{
  const Loading *l = s->data;

  s->unknowns->state.uniforms[UNIFORM_TIME] = s->time;
  PetscCall(VecCopy(l->accepted, s->x));
  PetscCall(EquationsLoad(&s->equations, s->x));
  PetscCall(SolverWeighFields(&s->solver));
  return FloatingCentre(s->unknowns);
}

static PetscErrorCode Keep(Stepper *s, Checkpoint *checkpoint)
{
  Loading *l = s->data;
  int steps = l->steps;

  PetscCall(CheckpointKeepCount(checkpoint, "load_steps", &steps));
  PetscCall(CheckpointKeepNumber(checkpoint, "stride", &l->stride));
  if (steps != l->steps) l->stride = 1.0 / l->steps;
  if (l->arc_length) PetscCall(ArcLengthKeep(s, checkpoint));
  if (!CheckpointIsRead(checkpoint)) return PETSC_SUCCESS;
  s->finished = s->time >= 1;
  PetscCall(VecCopy(s->x, l->accepted));
  return Rewind(s);
}

static PetscErrorCode Destroy(Stepper *s)
{
  Loading *l = s->data;
  Vec *vectors[] = {&l->accepted, &l->rhs, &l->change, &l->direction, &l->sensitivity, &l->increment};

  for (int i = 0; i < LENGTH(vectors); i++) PetscCall(VecDestroy(vectors[i]));
  PetscCall(PetscFree(s->data));
  return PETSC_SUCCESS;
}

const StepperType load_stepper = {Create, SetUp, Start, Advance, Rewind, StaticBalance, Keep, Destroy};
