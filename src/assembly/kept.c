#include "assembly/kept.h"

// The largest of an output, over its scale, is aimed at 2^AIM and may be 2^SLACK times more or less. That leaves 38
// orders below it, and room above for a product of two.
enum { AIM = 20, SLACK = 20 };

PetscErrorCode KeptAddOutput(Kept *kept, int kind, bool by_point, int leader)
{
  if (leader < 0) leader = (int)kept->outputs.count;
  return ArrayPush(&kept->outputs, (KeptOutput){.kind = kind, .by_point = by_point, .leader = leader, .scale = 1});
}

// Those that share a scale lie together, so that a sweep over one block of a form streams no other.
void KeptLayOut(Kept *kept, int points)
{
  for (int leader = 0; leader < kept->outputs.count; leader++)
    ArrayEach (o, &kept->outputs) {
      if (o->leader != leader) continue;
      o->length = o->by_point ? points : 1;
      o->offset = kept->sizes[o->kind];
      kept->sizes[o->kind] += o->length;
    }
}

static PetscErrorCode Allocate(Kept *kept, PetscInt batches, Precisions precisions)
{
  for (int kind = 0; kind < KEPT_KINDS; kind++) {
    const size_t size = kept->sizes[kind] * sizeof(Pack), count = kind == COMMON ? 1 : batches, pairs = (count + 1) / 2;

    if (precisions.full && !kept->full[kind]) PetscCall(AlignedAllocate(count * size, &kept->full[kind]));
    if (!precisions.single || kept->single[kind]) continue;
    PetscCall(AlignedAllocate(pairs * size, &kept->single[kind]));
    if (pairs) memset(kept->single[kind] + (pairs - 1) * kept->sizes[kind], 0, size); // the last may stay half empty
  }
  return PETSC_SUCCESS;
}

static Pack *FullOf(const Kept *kept, const KeptOutput *o, PetscInt batch)
{
  return kept->full[o->kind] + (o->kind == COMMON ? 0 : (size_t)batch * kept->sizes[VARYING]) + o->offset;
}

static NarrowPack *NarrowOf(const Kept *kept, const KeptOutput *o, PetscInt batch)
{
  const size_t pair = o->kind == COMMON ? 0 : batch / 2;

  return (NarrowPack *)(kept->single[o->kind] + pair * kept->sizes[o->kind] + o->offset) + batch % 2;
}

static void KeepOutputs(const Kept *kept, const Evaluator *e, int kind, PetscInt batch, Pack sizes[])
{
  ArrayEach (o, &kept->outputs) {
    const Pack *values = ProgramOutput(&e->program, o - kept->outputs.items);

    if (o->kind != kind) continue;
    if (kept->full[kind]) memcpy(FullOf(kept, o, batch), values, o->length * sizeof(Pack));
    if (kept->single[kind])
      e->kernels->narrow(o->length, values, 1 / kept->outputs.items[o->leader].scale, &sizes[o->leader],
                         NarrowOf(kept, o, batch));
  }
}

// Of the first `count` batches.
static PetscErrorCode KeepBatches(const Kept *kept, const Evaluator *e, PetscInt count, Pack sizes[])
{
  const int narrowing = kept->single[COMMON] ? 2 * kept->sizes[VARYING] : 0;

  memset(sizes, 0, kept->outputs.count * sizeof(Pack));
  for (PetscInt b = 0; b < count; b++) {
    const Batch batch = BatchAt(e->patch, b);

    EvaluatorRun(e, &batch);
    for (int half = 0; !b && half < 2; half++) KeepOutputs(kept, e, COMMON, half, sizes);
    KeepOutputs(kept, e, VARYING, b, sizes);
  }
  return PetscLogFlops((e->flops + narrowing) * PetscMin(count * LANES, e->patch->cells.count));
}

// Returns whether any scale had to change.
static bool FitScales(Kept *kept, const Pack sizes[])
{
  enum { WIDEST = 1000 }; // the exponent of a scale whose reciprocal is finite too
  bool changed = false;

  ArrayEach (o, &kept->outputs) {
    PetscReal size = 0;
    int wanted;

    for (int l = 0; l < LANES; l++) size = fmax(size, sizes[o - kept->outputs.items][l]);
    if (size == 0 || !isfinite(size)) continue;
    wanted = PetscClipInterval(ilogb(size) - AIM, -WIDEST, WIDEST);
    if (abs(wanted - ilogb(o->scale)) <= SLACK) continue;
    o->scale = ldexp(1, wanted);
    changed = true;
  }
  return changed;
}

// The scales are those of the last time, or of the first batch. Only if they turn out unfit is the work done again.
PetscErrorCode KeptFill(Kept *kept, const Evaluator *e, Precisions precisions)
{
  const PetscInt count = kept->sizes[VARYING] ? BatchCount(e->patch) : PetscMin(1, BatchCount(e->patch));
  const bool guesses = precisions.single && !kept->single[COMMON];
  Pack *sizes;

  PetscCall(Allocate(kept, BatchCount(e->patch), precisions));
  PetscCall(PacksAllocate(kept->outputs.count, &sizes));
  if (guesses) PetscCall(KeepBatches(kept, e, PetscMin(1, count), sizes));
  if (guesses) (void)FitScales(kept, sizes);
  PetscCall(KeepBatches(kept, e, count, sizes));
  if (FitScales(kept, sizes)) PetscCall(KeepBatches(kept, e, count, sizes));
  free(sizes);
  return PETSC_SUCCESS;
}

void KeptRecall(const Kept *kept, const Evaluator *e, const Batch *batch, int output)
{
  const KeptOutput *o = &kept->outputs.items[output];
  Pack *values = ProgramOutput(&e->program, output);

  if (kept->full[COMMON]) memcpy(values, FullOf(kept, o, batch->index), o->length * sizeof(Pack));
  else e->kernels->widen(o->length, NarrowOf(kept, o, batch->index), KeptScale(kept, output), values);
}

void KeptForget(Kept *kept)
{
  for (int kind = 0; kind < KEPT_KINDS; kind++) {
    free(kept->full[kind]);
    free(kept->single[kind]);
    kept->full[kind] = NULL;
    kept->single[kind] = NULL;
  }
}

PetscErrorCode KeptDestroy(Kept *kept)
{
  KeptForget(kept);
  return ArrayFree(&kept->outputs);
}
