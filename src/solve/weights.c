// Fields come in different units, and so do their equations. Norms that mix them mean something only once each
// equation has a weight: the one of Curtis and Reid's scaling, applied to the sizes of the Jacobian's blocks.
#include "solve/solver.h"
#include "space/ordering.h"

// logs[f][g] for the block of equation f and field g; not finite where the block is zero.
static PetscErrorCode MeasureBlocks(Equations *eq, PetscReal logs[])
{
  const Space *space = eq->space;
  const int n = space->field_count;
  PetscReal sizes[MAX_FIELDS];
  Vec v;

  PetscCall(SpaceCreateVec(space, &v));
  PetscCall(UnknownsNeed(eq->unknowns, SYMBOL_TRIAL));
  for (int g = 0; g < n; g++) {
    bool only[MAX_FIELDS] = {false};

    only[g] = true;
    PetscCall(SpaceRoughVec(space, only, v));
    PetscCall(SpaceToLocal(space, v, eq->unknowns->state.local[SYMBOL_TRIAL]));
    PetscCall(EquationsAct(eq));
    PetscCall(SpaceSumToVec(space, eq->local, v));
    PetscCall(SpaceFieldSizes(space, v, sizes));
    for (int f = 0; f < n; f++) logs[f * n + g] = log2(sizes[f] / space->fields[f].weight);
  }
  return VecDestroy(&v);
}

// Sets each of `own` so that the scaled logarithms along its row, or column, have the mean zero.
static void Centre(int n, const PetscReal logs[], bool columns, const PetscReal other[], PetscReal own[])
{
  for (int i = 0; i < n; i++) {
    PetscReal sum = 0, count = 0;

    for (int j = 0; j < n; j++) {
      const PetscReal entry = logs[columns ? j * n + i : i * n + j];

      sum += isfinite(entry) ? entry + other[j] : 0;
      count += isfinite(entry) != 0;
    }
    own[i] = count > 0 ? -sum / count : 0;
  }
}

PetscErrorCode SolverWeighFields(Solver *s)
{
  Space *space = s->equations->unknowns->space;
  const double shift = s->equations->unknowns->state.uniforms[UNIFORM_RATE_SHIFT];
  const int n = space->field_count;
  PetscReal *logs, rows[MAX_FIELDS] = {0}, columns[MAX_FIELDS] = {0};

  if (n == 1 || (s->weighed && shift <= 16 * s->weighed_at && s->weighed_at <= 16 * shift)) return PETSC_SUCCESS;
  PetscCall(PetscMalloc1(n * n, &logs));
  PetscCall(MeasureBlocks(s->equations, logs));
  for (int sweep = 0; sweep < 200; sweep++) {
    Centre(n, logs, false, columns, rows);
    Centre(n, logs, true, rows, columns);
  }
  for (int f = 0; f < n; f++) space->fields[f].weight = exp2(round(rows[f] - rows[0])); // powers of two round nothing
  PetscCall(PetscFree(logs));
  s->weighed = true;
  s->weighed_at = shift;
  s->equations->linearized = s->built = false;
  return PETSC_SUCCESS;
}
