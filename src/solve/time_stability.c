// The largest stable step of an explicit scheme, from the outer eigenvalues of the linearised right-hand side.
#include "base/console.h"
#include "solve/time.h"
#include <complex.h>
#undef I

enum { ARNOLDI_STEPS = 30 };

typedef struct {
  Clock *clock;
  Vec base, moved, scales; // the derivative at the state; a state nearby; the size of each field in a wave
  PetscReal reach;         // how far to move
} Linearization;

static PetscErrorCode Differentiate(Linearization *l, Vec direction, Vec response)
{
  Stepper *s = l->clock->stepper;
  PetscReal length;

  PetscCall(VecPointwiseMult(l->moved, direction, l->scales));
  PetscCall(VecNorm(l->moved, NORM_INFINITY, &length));
  if (length == 0) return VecZeroEntries(response);
  PetscCall(VecAYPX(l->moved, l->reach / length, s->x));
  PetscCall(ClockDerivative(l->clock, s->time, l->moved, response));
  PetscCall(VecAXPBY(response, -length / l->reach, length / l->reach, l->base));
  return VecPointwiseDivide(response, response, l->scales);
}

static PetscErrorCode Multiply(Mat mat, Vec direction, Vec response)
{
  Linearization *l;

  PetscCall(MatShellGetContext(mat, &l));
  return Differentiate(l, direction, response);
}

// Fields in unlike units make the operator far from normal. Two powers of it show their ratio in a short wave.
static PetscErrorCode BalanceFields(Linearization *l, Vec rough, Vec work)
{
  const Space *space = l->clock->unknowns->space;
  PetscReal first[MAX_FIELDS], second[MAX_FIELDS], *scales;
  Vec next;

  PetscCall(VecDuplicate(work, &next));
  PetscCall(Differentiate(l, rough, work));
  PetscCall(Differentiate(l, work, next));
  PetscCall(SpaceFieldSizes(space, work, first));
  PetscCall(SpaceFieldSizes(space, next, second));
  PetscCall(VecGetArray(l->scales, &scales));
  for (int f = 0; f < space->field_count; f++)
    for (PetscInt i = 0; first[f] * second[f] > 0 && i < FieldOwnedSize(&space->fields[f]); i++)
      scales[space->fields[f].owned_start + i] = sqrt(first[f]) * sqrt(second[f]);
  PetscCall(VecRestoreArray(l->scales, &scales));
  return VecDestroy(&next);
}

static PetscErrorCode OuterEigenvalues(Linearization *l, PetscInt *count, PetscReal real[], PetscReal imaginary[])
{
  const Space *space = l->clock->unknowns->space;
  Vec rough, work;
  KSP arnoldi;
  Mat mat;
  PC pc;

  PetscCall(MatCreateShell(space->mesh->comm, space->owned, space->owned, space->total, space->total, l, &mat));
  PetscCall(MatShellSetOperation(mat, MATOP_MULT, AsMatOperation(Multiply)));
  PetscCall(MatCreateVecs(mat, &rough, &work));
  PetscCall(SpaceRoughVec(space, l->clock->differential, rough));
  if (space->field_count > 1) PetscCall(BalanceFields(l, rough, work));
  PetscCall(KSPCreate(space->mesh->comm, &arnoldi));
  PetscCall(KSPSetOptionsPrefix(arnoldi, "bounds_"));
  PetscCall(KSPSetOperators(arnoldi, mat, mat));
  PetscCall(KSPGetPC(arnoldi, &pc));
  PetscCall(PCSetType(pc, PCNONE));
  PetscCall(KSPSetTolerances(arnoldi, 1e-5, 0, PETSC_MAX_REAL, ARNOLDI_STEPS - 1));
  PetscCall(KSPSetComputeEigenvalues(arnoldi, PETSC_TRUE));
  PetscCall(KSPSolve(arnoldi, rough, work));
  PetscCall(KSPComputeEigenvalues(arnoldi, ARNOLDI_STEPS, real, imaginary, count));
  PetscCall(KSPDestroy(&arnoldi));
  PetscCall(VecDestroy(&rough));
  PetscCall(VecDestroy(&work));
  return MatDestroy(&mat);
}

// Whether the mode grows by more than a factor of ten over the run, beyond any growth of its own.
static bool Grows(const Clock *c, PetscReal real, PetscReal imaginary, PetscReal step)
{
  const double complex z = (fmin(real, 0) + imaginary * _Complex_I) * step;
  double complex growth = 1;

  if (c->scheme.derivatives == 2) return step * step * hypot(real, imaginary) > 4;
  for (int k = c->scheme.degree; k >= 1; k--) growth = 1 + z * growth / k;
  return cabs(growth) > exp(log(10) * fmin(step / c->stepper->end, 0.02));
}

static PetscErrorCode EstimateStableStep(Clock *c)
{
  PetscReal real[ARNOLDI_STEPS], imaginary[ARNOLDI_STEPS], size, speed;
  Stepper *s = c->stepper;
  Linearization l = {.clock = c};
  PetscInt count = 0;

  PetscCall(VecDuplicate(s->x, &l.base));
  PetscCall(VecDuplicate(s->x, &l.moved));
  PetscCall(VecDuplicate(s->x, &l.scales));
  PetscCall(VecSet(l.scales, 1));
  PetscCall(ClockDerivative(c, s->time, s->x, l.base));
  PetscCall(VecNorm(s->x, NORM_INFINITY, &size));
  PetscCall(VecNorm(l.base, NORM_INFINITY, &speed));
  l.reach = 1e-6 * (size > 0 ? size : speed > 0 ? speed * pow(1e-2 * s->end, c->scheme.derivatives) : 1e-6);
  if (!c->failed) PetscCall(OuterEigenvalues(&l, &count, real, imaginary));
  c->stable_step = INFINITY;
  for (PetscInt i = 0; i < count && !c->failed; i++) {
    PetscReal step = pow(hypot(real[i], imaginary[i]), -1.0 / c->scheme.derivatives) * 4;

    for (int k = 0; k < 5000 && isfinite(step) && Grows(c, real[i], imaginary[i], step); k++) step *= 0.995;
    c->stable_step = fmin(c->stable_step, step);
  }
  PetscCall(VecDestroy(&l.base));
  PetscCall(VecDestroy(&l.moved));
  PetscCall(VecDestroy(&l.scales));
  return ClockLoad(c, s->time, s->x);
}

PetscErrorCode ClockCheckStability(Clock *c)
{
  const CaseNode *step = CaseFind(c->node, "step");
  const PetscReal before = c->stable_step;

  PetscCall(EstimateStableStep(c));
  if (!before && isfinite(c->stable_step))
    PetscCall(Say(SolverComm(&c->stepper->solver), "steps", "are stable up to about %.3g", c->stable_step));
  if (!c->adaptive && c->step > c->stable_step && !(before > 0 && c->step > before))
    PetscCall(Warn(SolverComm(&c->stepper->solver), (step ? step : c->node)->origin,
                   "the step %g exceeds the stable step of about %.3g for %s; expect the solution to blow up", c->step,
                   c->stable_step, c->scheme.name));
  return PETSC_SUCCESS;
}
