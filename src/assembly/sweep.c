#include "assembly/sweep.h"

static bool IsOuterCell(const Space *space, Shape shape, PetscInt cell)
{
  const Nodes *seen = NULL;
  bool outer = false;

  for (const Field *f = space->fields; f < space->fields + space->field_count; f++) {
    const PetscInt *nodes = CellNodes(f->nodes, shape, cell), owned = f->nodes->owned;
    const int count = f->spec.components ? f->nodes->elements[shape].count : 0;

    for (int n = 0; f->nodes != seen && n < count; n++) outer |= nodes[n] >= owned;
    for (int n = 0; space->turn_at && n < count; n++) outer |= space->turn_at[FieldIndex(f, nodes[n], 0)] != 0;
    if (count) seen = f->nodes;
  }
  return outer;
}

static void TouchCell(const Space *space, Shape shape, PetscInt cell, bool touched[])
{
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    for (int n = 0; n < f->nodes->elements[shape].count; n++)
      for (int k = 0; k < f->spec.components; k++)
        touched[FieldIndex(f, CellNodes(f->nodes, shape, cell)[n], k)] = true;
}

static SweepBatch BatchFrom(const SweepPart *part, int width, PetscInt first)
{
  const IndexArray *cells = &part->source->evaluator.patch->cells;
  bool runs = first + width <= cells->count;

  ArrayEach (s, &part->trials) runs = runs && !s->at.picked && AllNodesRun(&s->at, width, cells->items + first);
  ArrayEach (s, &part->tests) runs = runs && !s->at.picked && AllNodesRun(&s->at, width, cells->items + first);
  return (SweepBatch){.index = first / width, .run = runs ? cells->items[first] : -1};
}

static PetscErrorCode SortBatches(const Space *space, int width, bool touched[], SweepPart *part)
{
  const Patch *patch = part->source->evaluator.patch;

  for (PetscInt first = 0; first < patch->cells.count; first += width) {
    const PetscInt end = PetscMin(first + width, patch->cells.count);
    const SweepStage half = first < patch->cells.count / 2 ? STAGE_FIRST_INNER : STAGE_SECOND_INNER;
    bool outer = false;
    const SweepBatch batch = BatchFrom(part, width, first);

    // The ghosts come last, so a run has one only if its last cell has.
    for (PetscInt i = batch.run < 0 || space->turn_at ? first : end - 1; i < end && !outer; i++)
      outer = IsOuterCell(space, patch->shape, patch->cells.items[i]) ||
              (patch->inner && IsOuterCell(space, patch->far.shape, patch->far_cells.items[i]));
    PetscCall(ArrayPush(&part->batches[outer ? STAGE_OUTER : half], batch));
    for (PetscInt i = first; outer && touched && i < end; i++) {
      TouchCell(space, patch->shape, patch->cells.items[i], touched);
      if (patch->inner) TouchCell(space, patch->far.shape, patch->far_cells.items[i], touched);
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SweepCreate(SweepSpec spec, bool touched[], Sweep *sweep)
{
  const BilinearForm *form = spec.form;
  const Space *space = spec.space;
  const int width = spec.single ? SINGLE_LANES : LANES;

  Assert(space->mesh == form->space->mesh && space->field_count == form->space->field_count);
  *sweep = (Sweep){.space = space, .kernel = spec.kernel, .single = spec.single};
  ArrayEach (source, &form->parts) {
    if (PartActsIn(source, space))
      PetscCall(ArrayPush(&sweep->parts, (SweepPart){.source = source, .blocks = spec.blocks}));
  }
  ArrayEach (part, &sweep->parts) {
    PetscCall(SweepPartPlan(space, spec.single, part));
    if (part->tests.count) PetscCall(SortBatches(space, width, touched, part));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SweepDestroy(Sweep *sweep)
{
  ArrayEach (part, &sweep->parts) PetscCall(SweepPartDestroy(part));
  return ArrayFree(&sweep->parts);
}

static void IntegrateCommon(const Space *space, SweepPart *part, PetscReal factor)
{
  const Evaluator *e = &part->source->evaluator;
  const Coupling *end = part->source->couplings.items + part->source->couplings.count;
  const Batch batch = BatchAt(e->patch, 0);
  const Pack *coefficients = BilinearPartCoefficients(part->source, &batch);
  Pack *entries = part->scratch;

  ArrayEach (m, &part->matrices) {
    const Basis *test = part->tests.items[m->test].basis, *trial = part->trials.items[m->trial].basis;
    Product products[JET_SIZE * JET_SIZE];
    int count = 0;

    for (const Coupling *c = m->first;
         c < end && SameComponent(c->test, m->first->test) && SameComponent(c->trial, m->first->trial); c++)
      if (CouplingIsCommon(part->source, c)) products[count++] = ProductOf(c, coefficients, e->rule.count);
    e->kernels->cell_matrix(test, trial, count, products, entries + LENGTH(m->full), entries);
    for (int k = 0; k < test->nodes * trial->nodes; k++) {
      m->full[k] = factor * space->fields[m->first->test.field].weight *
                   entries[k % trial->nodes * test->nodes + k / trial->nodes][0];
      m->single[k] = (float)m->full[k];
    }
  }
}

static PetscReal Multiplier(const Sweep *sweep, const Kept *kept, const Coupling *c, PetscReal factor)
{
  factor *= sweep->space->fields[c->test.field].weight;
  if (!sweep->single && kept->full[COMMON]) return factor;
  Assert(kept->single[COMMON]);
  return factor * KeptScale(kept, c->row) * (c->factor >= 0 ? KeptScale(kept, c->factor) : 1);
}

PetscErrorCode SweepBegin(Sweep *sweep, PetscReal factor)
{
  ArrayEach (part, &sweep->parts) {
    const Kept *kept = &part->source->kept;
    const PetscInt cells = part->source->evaluator.patch->cells.count;

    if (part->tangent.results) part->tangent.multiplier = Multiplier(sweep, kept, part->tangent.first, factor);
    ArrayEach (sum, &part->sums) {
      for (int k = 0; k < sum->count; k++) sum->multipliers[k] = Multiplier(sweep, kept, sum->couplings[k], factor);
    }
    if (part->matrices.count && cells) IntegrateCommon(sweep->space, part, factor);
    PetscCall(PetscLogFlops(part->flops * cells));
  }
  return PETSC_SUCCESS;
}

void SweepRun(const Sweep *sweep, SweepStage stage, SweepArrays arrays)
{
  Assert(stage != STAGE_OUTER || !arrays.of_vecs);
  ArrayEach (part, &sweep->parts) {
    if (part->batches[stage].count) sweep->kernel(part, &part->batches[stage], arrays);
  }
}
