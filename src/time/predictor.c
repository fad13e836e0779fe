#include "time/predictor.h"

enum { FEWEST_POINTS = 2 };

static const PetscReal UNDERSHOOT = 0.01; // of a field's range: what a front leaves, and no change of sign
// A rough error has a large residual for its size, so the extrapolation may lose by this factor and still be nearer.
static const PetscReal HANDICAP = 10;

// The last solution's residual is not evaluated while it can be told to within the first share from the predicted
// change, and the extrapolation leaves less than the second share of it. Every few steps it is measured again.
static const PetscReal STEADY_SHARE = 0.05, CLEAR_GAIN = 0.01;
enum { MOST_ESTIMATES = 4 };

struct Predictor {
  const Transient *run;
  const Integrator *integrator;
  const SharpStart *sharp_start;
  int points; // that the polynomial passes through

  // At the latest measurement: the step, and the last solution's residual over the predicted change.
  PetscReal step, stiffness;
  int estimates_left; // before the next one
};

PetscErrorCode PredictorChooseOrder(Predictor *p)
{
  const Transient *run = p->run;
  const int primary = run->unknowns->model->traits.primary, most = PetscMin(HistoryCount(run->history), p->points + 1);
  PetscReal least = INFINITY, misses[MAX_FIELDS];

  for (int count = PetscMax(FEWEST_POINTS, p->points - 1); count <= most; count++) {
    PetscCall(HistoryExtrapolate(run->history, count, run->stepper->time, run->work));
    PetscCall(VecAXPY(run->work, -1, run->stepper->x));
    PetscCall(SpaceFieldSizes(run->unknowns->space, run->work, misses));
    if (misses[primary] >= least) break;
    least = misses[primary];
    p->points = count;
  }
  return PETSC_SUCCESS;
}

// A field of one sign, such as a temperature in kelvin, may fall steeply and yet never pass zero. Beyond it the
// equations of a step can have a second root, so there the guess is the last solution.
static PetscErrorCode KeepSigns(const Transient *run, Vec guess)
{
  const Space *space = run->unknowns->space;
  PetscReal ranges[MAX_FIELDS][2] = {{0}}; // the least negated, and the greatest
  const PetscScalar *last;
  PetscScalar *values;

  PetscCall(VecGetArrayRead(HistoryState(run->history, 0), &last));
  for (int f = 0; f < space->field_count; f++)
    for (PetscInt i = space->fields[f].owned_start, end = i + FieldOwnedSize(&space->fields[f]); i < end; i++)
      ranges[f][last[i] > 0] = PetscMax(ranges[f][last[i] > 0], fabs(last[i]));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, ranges, 2 * space->field_count, MPIU_REAL, MPI_MAX, space->mesh->comm));
  PetscCall(VecGetArray(guess, &values));
  for (int f = 0; f < space->field_count; f++) {
    if (space->fields[f].spec.rank || fmin(ranges[f][0], ranges[f][1]) > UNDERSHOOT * fmax(ranges[f][0], ranges[f][1]))
      continue;
    for (PetscInt i = space->fields[f].owned_start, end = i + FieldOwnedSize(&space->fields[f]); i < end; i++)
      if ((values[i] < 0) == (ranges[f][1] > ranges[f][0])) values[i] = last[i];
  }
  PetscCall(VecRestoreArray(guess, &values));
  return VecRestoreArrayRead(HistoryState(run->history, 0), &last);
}

static PetscErrorCode StopAtPoles(const Transient *run, Vec guess)
{
  PetscCall(TransientLoad(run, run->stepper->time + TransientStep(run), HistoryState(run->history, 0)));
  PetscCall(VecAYPX(guess, -1, HistoryState(run->history, 0)));
  PetscCall(SolverStopAtPoles(run->stepper->solver, guess));
  return VecAYPX(guess, -1, HistoryState(run->history, 0));
}

static PetscErrorCode Extrapolate(const Predictor *p, Vec x)
{
  const Transient *run = p->run;

  PetscCall(HistoryExtrapolate(run->history, p->points, run->stepper->time + TransientStep(run), x));
  if (!run->stepper->equations.linear) PetscCall(KeepSigns(run, x));
  return SolverHasPoles(run->stepper->solver) ? StopAtPoles(run, x) : PETSC_SUCCESS;
}

static bool IsNear(PetscReal a, PetscReal b) { return fabs(a - b) < STEADY_SHARE * b; }

// The residual of the last solution, into the work vector.
static PetscErrorCode MeasureLast(Predictor *p, SNES snes, PetscReal change, PetscReal *norm)
{
  const Transient *run = p->run;

  PetscCall(SNESComputeFunction(snes, HistoryState(run->history, 0), run->work));
  PetscCall(VecNorm(run->work, NORM_2, norm));
  p->estimates_left = IsNear(*norm / change, p->stiffness) ? MOST_ESTIMATES : 0;
  p->stiffness = *norm / change;
  p->step = TransientStep(run);
  return PETSC_SUCCESS;
}

// Of the last solution and the extrapolated one, Newton starts from that with the smaller residual. The first's
// residual measures the step, and the tolerances are taken of it. It is about J times the predicted change, and an
// estimate of it errs on the low side.
static PetscErrorCode TakeBetterGuess(Predictor *p, SNES snes, Vec x)
{
  const Transient *run = p->run;
  PetscReal last, change, extrapolated = NAN;
  Vec f;

  PetscCall(SNESGetFunction(snes, &f, NULL, NULL));
  PetscCall(Extrapolate(p, x));
  PetscCall(SNESComputeFunction(snes, x, f));
  PetscCall(VecNorm(f, NORM_2, &extrapolated));
  PetscCall(VecWAXPY(run->work, -1, HistoryState(run->history, 0), x));
  PetscCall(VecNorm(run->work, NORM_2, &change));
  last = (1 - STEADY_SHARE) * p->stiffness * change;
  if (p->estimates_left > 0 && IsNear(TransientStep(run), p->step) && extrapolated < CLEAR_GAIN * last)
    p->estimates_left--;
  else PetscCall(MeasureLast(p, snes, change, &last));
  SolverSetReference(run->stepper->solver, last);
  if (extrapolated < HANDICAP * last || (isnan(last) && isfinite(extrapolated))) return SNESSetInitialFunction(snes, f);
  PetscCall(VecCopy(HistoryState(run->history, 0), x));
  return SNESSetInitialFunction(snes, run->work);
}

static PetscErrorCode Guess(SNES snes, Vec x, void *context)
{
  Predictor *p = context;
  const Transient *run = p->run;

  SolverSetReference(run->stepper->solver, 0);
  if (IntegratorIsReplaying(p->integrator)) return PETSC_SUCCESS;
  if (SharpStartGuess(p->sharp_start)) return VecCopy(SharpStartGuess(p->sharp_start), x);
  if (HistoryCount(run->history) < FEWEST_POINTS || EventsJumpAt(run->events, run->stepper->time))
    return VecCopy(HistoryState(run->history, 0), x);
  return TakeBetterGuess(p, snes, x);
}

PetscErrorCode PredictorCreate(const Transient *run, const Integrator *integrator, const SharpStart *sharp_start,
                               Predictor **predictor)
{
  PetscCall(PetscNew(predictor));
  **predictor = (Predictor){.run = run, .integrator = integrator, .sharp_start = sharp_start, .points = FEWEST_POINTS};
  return SNESSetComputeInitialGuess(SolverSNES(run->stepper->solver), Guess, *predictor);
}

PetscErrorCode PredictorDestroy(Predictor **predictor) { return PetscFree(*predictor); }
