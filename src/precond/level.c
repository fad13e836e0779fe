#include "precond/level.h"
#include "base/hash.h"

// Smaller entries of a scaled vector are dropped. They would soon be subnormal, which is slow on many processors.
static const PetscReal NEGLIGIBLE = 0x1p-80;

PetscErrorCode LevelCreate(const Space *space, Level *level)
{
  float **vectors[] = {&level->x, &level->r, &level->d, &level->inverse};

  *level = (Level){.space = space, .components = SpaceSoleField(space)->spec.components};
  for (int i = 0; i < LENGTH(vectors); i++)
    PetscCall(PacksAllocate(space->local / SINGLE_LANES + 1, (Pack **)vectors[i]));
  return HaloCreate(space, &level->halo);
}

PetscErrorCode LevelDestroy(Level *level)
{
  free(level->x);
  free(level->r);
  free(level->d);
  free(level->inverse);
  PetscCall(ArrayFree(&level->blocks));
  PetscCall(HaloDestroy(&level->halo));
  PetscCall(SingleDestroy(&level->operator));
  *level = (Level){0};
  return PETSC_SUCCESS;
}

// It is the entry of the largest magnitude, with its sign, so that a negative definite operator becomes positive.
PetscErrorCode ScaleOfDiagonal(Vec diagonal, PetscReal *scale)
{
  PetscReal least, greatest;

  PetscCall(VecMin(diagonal, NULL, &least));
  PetscCall(VecMax(diagonal, NULL, &greatest));
  *scale = -least > greatest ? least : greatest;
  if (*scale == 0 || !isfinite(*scale)) *scale = 1;
  return PETSC_SUCCESS;
}

static TurnedBlock TurnInverse(const Level *level, const Turned *turned)
{
  const int n = level->components;
  TurnedBlock block = {.first = turned->node * n};

  for (int k = 0; k < n; k++) {
    for (int i = 0; i < n * n; i++)
      block.inverse[i / n][i % n] +=
          (float)(turned->axes[k][i / n] * turned->axes[k][i % n]) * level->inverse[block.first + k];
    level->inverse[block.first + k] = 0;
  }
  return block;
}

PetscErrorCode LevelSetDiagonal(Level *level, Vec diagonal)
{
  const Space *space = level->space;
  const PetscReal scale = level->operator.scale;
  const PetscScalar *entries;

  PetscCall(VecGetArrayRead(diagonal, &entries));
  for (PetscInt i = 0; i < space->owned; i++) level->inverse[i] = entries[i] != 0 ? (float)fabs(scale / entries[i]) : 1;
  PetscCall(VecRestoreArrayRead(diagonal, &entries));
  ArrayEach (i, &space->fixed) level->inverse[*i] = 0;
  level->blocks.count = 0;
  ArrayEach (turned, &space->turned) {
    if (turned->node * level->components < space->owned)
      PetscCall(ArrayPush(&level->blocks, TurnInverse(level, turned)));
  }
  return PETSC_SUCCESS;
}

static void Rotate(const Level *level, bool back, float local[])
{
  ArrayEach (turned, &level->space->turned) {
    float *own = local + turned->node * level->components;
    PetscReal values[3];

    for (int k = 0; k < level->components; k++) values[k] = own[k];
    RotateComponents(turned, level->components, back, 1, values);
    for (int k = 0; k < level->components; k++) own[k] = (float)values[k];
  }
}

void LevelRemoveFixed(const Level *level, float local[])
{
  Rotate(level, false, local);
  ArrayEach (i, &level->space->fixed) local[*i] = 0;
  Rotate(level, true, local);
}

PetscErrorCode LevelLoad(const Level *level, Vec vec, PetscReal factor, float local[])
{
  const PetscScalar *values;

  PetscCall(VecGetArrayRead(vec, &values));
  for (PetscInt i = 0, count = level->space->owned; i < count; i++) {
    const float value = (float)(factor * values[i]);

    local[i] = fabsf(value) < (float)NEGLIGIBLE ? 0 : value;
  }
  PetscCall(VecRestoreArrayRead(vec, &values));
  ArrayEach (i, &level->space->fixed) local[*i] = 0;
  Rotate(level, true, local);
  return PETSC_SUCCESS;
}

PetscErrorCode LevelStore(const Level *level, const float local[], PetscReal factor, Vec vec)
{
  const Space *space = level->space;
  PetscScalar *values;

  PetscCall(VecGetArrayWrite(vec, &values));
  for (PetscInt i = 0, count = space->owned; i < count; i++) values[i] = factor * local[i];
  ArrayEach (turned, &space->turned) {
    if (turned->node * level->components < space->owned)
      RotateComponents(turned, level->components, false, 1, values + turned->node * level->components);
  }
  ArrayEach (i, &space->fixed) {
    if (*i < space->owned) values[*i] = 0;
  }
  return VecRestoreArrayWrite(vec, &values);
}

// d = alpha d + beta D^-1 r, and x = keep x + d. Where alpha or keep is 0, what they multiply is not read.
ALWAYS_INLINE void StepPointwise(PetscInt count, float alpha, float beta, bool keep, const float *restrict inverse,
                                 const float *restrict r, float *restrict d, float *restrict x)
{
  if (alpha != 0)
    for (PetscInt i = 0; i < count; i++) x[i] += d[i] = alpha * d[i] + beta * inverse[i] * r[i];
  else if (keep)
    for (PetscInt i = 0; i < count; i++) x[i] += d[i] = beta * inverse[i] * r[i];
  else
    for (PetscInt i = 0; i < count; i++) x[i] = d[i] = beta * inverse[i] * r[i];
}

static PetscErrorCode Step(const Level *level, PetscReal alpha, PetscReal beta, bool keep)
{
  const int n = level->components;

  StepPointwise(level->space->owned, (float)alpha, (float)beta, keep, level->inverse, level->r, level->d, level->x);
  ArrayEach (block, &level->blocks) {
    for (int i = 0; i < n * n; i++) {
      const float change = (float)beta * block->inverse[i / n][i % n] * level->r[block->first + i % n];

      level->d[block->first + i / n] += change;
      level->x[block->first + i / n] += change;
    }
  }
  return PetscLogFlops((alpha != 0 ? 5.0 : 2.0 + keep) * level->space->owned);
}

PetscErrorCode LevelUpdateResidual(Level *level) { return SingleSubtract(&level->operator, level->d, level->r); }

PetscErrorCode LevelSmooth(Level *level, Spectrum interval, int steps, bool from_zero)
{
  const PetscReal centre = (interval.largest + interval.least) / 2, radius = (interval.largest - interval.least) / 2;
  PetscReal rho = radius / centre;

  PetscCall(Step(level, 0, 1 / centre, !from_zero));
  for (int k = 1; k < steps; k++) {
    const PetscReal divisor = 2 * centre - rho * radius, next = radius / divisor;

    PetscCall(LevelUpdateResidual(level));
    PetscCall(Step(level, next * rho, 2 / divisor, true));
    rho = next;
  }
  return PETSC_SUCCESS;
}

// The sum of a_i b_i, each times w_i if there are weights. Short sums in single precision vectorise, and lose little.
static PetscReal Dot(PetscInt count, const float a[], const float b[], const float weights[])
{
  enum { RUN = 256, WAYS = 8 };
  PetscReal total = 0;
  PetscInt i = 0;

  while (i + RUN <= count) {
    float sums[WAYS] = {0};

    for (const PetscInt end = i + RUN; i < end; i += WAYS)
      for (int l = 0; l < WAYS; l++) sums[l] += a[i + l] * (weights ? weights[i + l] * b[i + l] : b[i + l]);
    for (int l = 0; l < WAYS; l++) total += sums[l];
  }
  for (; i < count; i++) total += (PetscReal)a[i] * b[i] * (weights ? weights[i] : 1);
  return total;
}

static PetscErrorCode SumOverRanks(const Level *level, PetscReal own, PetscReal *sum)
{
  PetscCallMPI(MPI_Allreduce(&own, sum, 1, MPIU_REAL, MPI_SUM, level->space->mesh->comm));
  return PETSC_SUCCESS;
}

// r . D^-1 r
static PetscErrorCode SquaredResidual(const Level *level, PetscReal *square)
{
  const int n = level->components;
  PetscReal own = Dot(level->space->owned, level->r, level->r, level->inverse);

  ArrayEach (b, &level->blocks) {
    for (int i = 0; i < n * n; i++)
      own += b->inverse[i / n][i % n] * level->r[b->first + i / n] * level->r[b->first + i % n];
  }
  return SumOverRanks(level, own, square);
}

// All unknowns get about the same share of the norm r . D^-1 r.
static void FillRough(const Level *level)
{
  for (PetscInt i = 0; i < level->space->owned; i++) {
    const float chance = (float)HashToUnit(HashMix(1, level->space->global[i])) - 0.5F;

    level->r[i] = level->inverse[i] > 0 ? chance / sqrtf(level->inverse[i]) : 0;
  }
  ArrayEach (b, &level->blocks) {
    const float trace = b->inverse[0][0] + b->inverse[1][1] + b->inverse[2][2];

    for (int k = 0; trace > 0 && k < level->components; k++)
      level->r[b->first + k] =
          ((float)HashToUnit(HashMix(1, level->space->global[b->first + k])) - 0.5F) / sqrtf(trace);
  }
}

// One step of conjugate gradients, with the direction in d and its image in x. `length` is 0 after a breakdown.
static PetscErrorCode StepConjugate(Level *level, PetscReal ratio, PetscReal square, PetscReal *length)
{
  const PetscInt count = level->space->owned;
  float *restrict r = level->r, step;
  PetscReal curvature;

  PetscCall(Step(level, ratio, 1, false));
  PetscCall(PetscArrayzero(level->x, count));
  PetscCall(SingleSubtract(&level->operator, level->d, level->x));
  PetscCall(SumOverRanks(level, -Dot(count, level->d, level->x, NULL), &curvature));
  *length = curvature > 0 && isfinite(square / curvature) ? square / curvature : 0;
  step = (float)*length;
  for (PetscInt i = 0; i < count; i++) r[i] += step * level->x[i];
  return PETSC_SUCCESS;
}

enum { LANCZOS_STEPS = 8 }; // find the largest eigenvalue within the margins that its users add

// Symmetric and positive definite.
typedef struct {
  int size;
  PetscReal diagonal[LANCZOS_STEPS], squares[LANCZOS_STEPS]; // the latter of the entries before the diagonal
} Tridiagonal;

// By bisection: as many eigenvalues lie below a shift as the shifted matrix has negative pivots.
static PetscReal Eigenvalue(const Tridiagonal *t, int index)
{
  enum { HALVINGS = 24 };
  PetscReal low = 0, high = 0;

  for (int i = 0; i < t->size; i++) high += t->diagonal[i];
  for (int halving = 0; halving < HALVINGS; halving++) {
    const PetscReal shift = (low + high) / 2;
    PetscReal pivot = 1;
    int below = 0;

    for (int i = 0; i < t->size; i++) {
      pivot = t->diagonal[i] - shift - t->squares[i] / pivot;
      below += pivot < 0;
    }
    *(below > index ? &high : &low) = shift;
  }
  return high;
}

// The coefficients of conjugate gradients are those of Lanczos' tridiagonal matrix. Of an operator that is not
// symmetric, the skew part only adds to the largest eigenvalue, which is the safe side.
PetscErrorCode LevelEstimateSpectrum(Level *level, Spectrum *spectrum)
{
  static const PetscReal EXHAUSTED = 1e-10; // of the first square: what is left is rounding
  PetscReal first = 0, square, ratio = 0, length = 1;
  Tridiagonal t = {0};

  FillRough(level);
  PetscCall(SquaredResidual(level, &first));
  for (square = first; t.size < LANCZOS_STEPS && square > EXHAUSTED * first; t.size++) {
    const PetscReal before = length, last = square;

    PetscCall(StepConjugate(level, ratio, square, &length));
    if (length == 0) break;
    t.diagonal[t.size] = 1 / length + ratio / before;
    t.squares[t.size] = ratio / (before * before);
    PetscCall(SquaredResidual(level, &square));
    ratio = square / last;
  }
  *spectrum = (Spectrum){.least = Eigenvalue(&t, 0), .largest = Eigenvalue(&t, t.size - 1)};
  return PETSC_SUCCESS;
}
