// Riks' method: the load is an unknown, and each step ends on a plane across the path, a given length ahead.
#include "solve/floating.h"
#include "solve/load.h"

enum { MOST_STEPS = 5000, MOST_CORRECTIONS = 10 };

// The product that measures lengths along the path. Only the first field counts, since others have other units.
static PetscErrorCode PathDot(const Stepper *s, Vec a, Vec b, PetscReal *product)
{
  const Loading *l = s->data;
  const PetscScalar *x, *y;

  *product = 0;
  PetscCall(VecGetArrayRead(a, &x));
  PetscCall(VecGetArrayRead(b, &y));
  for (PetscInt i = 0; i < FieldOwnedSize(&s->unknowns->space->fields[0]); i++)
    *product += x[i] / l->unit * (y[i] / l->unit);
  PetscCall(VecRestoreArrayRead(b, &y));
  PetscCall(VecRestoreArrayRead(a, &x));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, product, 1, MPIU_REAL, MPI_SUM, SolverComm(&s->solver)));
  return PETSC_SUCCESS;
}

static PetscErrorCode ResidualAt(Stepper *s, PetscReal load, Vec f)
{
  s->unknowns->state.uniforms[UNIFORM_TIME] = load;
  PetscCall(EquationsLoad(&s->equations, s->x));
  return EquationsResidual(&s->equations, s->x, f);
}

// dx/dt at x, and the residual there. t acts through loads and fixed values alike, which a difference covers at once.
static PetscErrorCode Linearize(Stepper *s, PetscReal load, PetscReal *load_force, bool *converged)
{
  const PetscReal delta = 1e-6;
  Loading *l = s->data;

  PetscCall(ResidualAt(s, load - delta, l->change));
  PetscCall(ResidualAt(s, load + delta, l->rhs));
  PetscCall(VecAXPBY(l->change, -0.5 / delta, 0.5 / delta, l->rhs));
  PetscCall(VecNorm(l->change, NORM_2, load_force));
  PetscCall(ResidualAt(s, load, l->rhs));
  *converged = isfinite(*load_force);
  if (!*converged) return PETSC_SUCCESS;
  PetscCall(SolverLinearize(&s->solver, s->equations.operator.mat));
  return SolverSolveLinear(&s->solver, l->change, 1e-7, l->sensitivity, converged);
}

// Newton's method on the plane. On success `sensitivity` is that of the new point.
static PetscErrorCode Correct(Stepper *s, PetscReal *load, bool *converged)
{
  Loading *l = s->data;
  PetscReal force, norm, along[2], shift, rtol;

  PetscCall(SNESGetTolerances(s->solver.snes, NULL, &rtol, NULL, NULL, NULL));
  for (int i = 0; i < MOST_CORRECTIONS; i++) {
    PetscCall(Linearize(s, *load, &force, converged));
    PetscCall(VecNorm(l->rhs, NORM_2, &norm));
    if (!*converged || norm <= rtol * force * fmax(fabs(*load), l->stride)) return PETSC_SUCCESS;
    PetscCall(SolverSolveLinear(&s->solver, l->rhs, 1e-5, l->change, converged));
    if (!*converged) return PETSC_SUCCESS;
    s->solver.newton_iterations++;
    PetscCall(PathDot(s, l->direction, l->change, &along[0]));
    PetscCall(PathDot(s, l->direction, l->sensitivity, &along[1]));
    shift = along[0] / (along[1] + l->load_rate);
    PetscCall(VecAXPBYPCZ(s->x, -1, shift, 1, l->change, l->sensitivity));
    *load += shift;
    PetscCall(PathDot(s, l->change, l->change, &norm));
    if (sqrt(norm) + fabs(shift) < 1e-9 * l->stride) return ResidualAt(s, *load, l->rhs); // only rounding is left
  }
  *converged = false;
  return PETSC_SUCCESS;
}

// The cosine of the angle between the path's direction and the new one, (sensitivity, 1) times `factor`.
static PetscErrorCode Bend(Stepper *s, PetscReal *cosine, PetscReal *factor)
{
  Loading *l = s->data;
  PetscReal square, along;

  PetscCall(PathDot(s, l->sensitivity, l->sensitivity, &square));
  PetscCall(PathDot(s, l->sensitivity, l->direction, &along));
  *factor = copysign(1 / sqrt(1 + square), along + l->load_rate);
  *cosine = *factor * (along + l->load_rate);
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateVectors(Stepper *s)
{
  Loading *l = s->data;

  PetscCall(VecDuplicate(s->x, &l->direction));
  PetscCall(VecDuplicate(s->x, &l->sensitivity));
  return VecDuplicate(s->x, &l->increment);
}

static PetscErrorCode Begin(Stepper *s)
{
  Loading *l = s->data;
  PetscReal force, square;
  bool converged;

  if (!l->direction) PetscCall(CreateVectors(s));
  PetscCall(Linearize(s, s->time, &force, &converged));
  if (s->solver.halted) return PETSC_SUCCESS;
  if (!converged) return LoadFailure(s, "the stiffness matrix is singular");
  l->unit = 1;
  PetscCall(PathDot(s, l->sensitivity, l->sensitivity, &square));
  l->unit = square > 0 ? sqrt(square) : 1;
  l->load_rate = square > 0 ? sqrt(0.5) : 1;
  return VecAXPBY(l->direction, l->load_rate, 0, l->sensitivity);
}

// A step is good if the path has bent little over it; else it may have leapt to another branch.
static PetscErrorCode TryStride(Stepper *s, PetscReal *load, PetscReal *cosine, PetscReal *factor, bool *good)
{
  Loading *l = s->data;
  PetscReal square;

  *load = s->time + l->stride * l->load_rate;
  PetscCall(VecWAXPY(s->x, l->stride, l->direction, l->accepted));
  PetscCall(Correct(s, load, good));
  if (!*good) return PETSC_SUCCESS;
  PetscCall(Bend(s, cosine, factor));
  PetscCall(VecWAXPY(l->increment, -1, l->accepted, s->x));
  PetscCall(PathDot(s, l->increment, l->increment, &square));
  *good = *cosine > 0.95 && square + PetscSqr(*load - s->time) < 1.03 * PetscSqr(l->stride);
  return PETSC_SUCCESS;
}

PetscErrorCode ArcLengthAdvance(Stepper *s)
{
  Loading *l = s->data;
  PetscReal load = 0, cosine = 0, factor = 0, square;
  bool good = false;

  if (l->unit == 0) PetscCall(Begin(s));
  if (s->solver.halted) return PETSC_SUCCESS;
  if (s->step >= MOST_STEPS) return LoadFailure(s, "the path has not come to the full load in 5000 steps");
  for (; l->stride >= 1e-7 / l->steps; l->stride /= 2) {
    PetscCall(TryStride(s, &load, &cosine, &factor, &good));
    if (good && load > 1 - 1e-9) PetscCall(LoadTry(s, load = 1, &good));
    if (s->solver.halted) return PETSC_SUCCESS;
    if (good) break;
  }
  if (!good) return LoadFailure(s, "the path cannot be followed: it may branch there, or a cell may turn inside out");
  s->time = load;
  l->load_rate = factor;
  PetscCall(VecAXPBY(l->direction, factor, 0, l->sensitivity));
  PetscCall(PathDot(s, s->x, s->x, &square));
  if (cosine > 0.99) l->stride = fmin(1.5 * l->stride, sqrt(2 + square) / l->steps);
  return load == 1 ? PETSC_SUCCESS : FloatingCentre(s->unknowns);
}

PetscErrorCode ArcLengthKeep(Stepper *s, Checkpoint *checkpoint)
{
  const Space *space = s->unknowns->space;
  PetscReal *local = s->equations.local;
  Loading *l = s->data;

  PetscCall(CheckpointKeepNumber(checkpoint, "path_unit", &l->unit));
  if (l->unit == 0) return PETSC_SUCCESS; // the path has not begun
  PetscCall(CheckpointKeepNumber(checkpoint, "load_rate", &l->load_rate));
  PetscCall(CheckpointIsRead(checkpoint) ? CreateVectors(s) : SpaceToLocal(space, l->direction, local));
  PetscCall(CheckpointKeepFields(checkpoint, "/direction", local));
  return CheckpointIsRead(checkpoint) ? SpaceCopyToVec(space, local, l->direction) : PETSC_SUCCESS;
}
