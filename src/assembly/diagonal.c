#include "assembly/diagonal.h"
#include "assembly/flops.h"
#include <petscmat.h>

typedef struct {
  const Space *space;
  const BilinearPart *part;
  const Bases *bases;
  PetscReal *local;
  PetscLogDouble flops; // for one cell
} Sum;

static bool OnDiagonal(const Space *space, const Coupling *c)
{
  return CouplingIsIn(c, space) && c->test.field == c->trial.field && c->test.index == c->trial.index &&
         c->test.far == c->trial.far;
}

static void AddToNodes(const Sum *s, Symbol test, const Batch *batch)
{
  const Evaluator *e = &s->part->evaluator;
  const Field *f = &s->space->fields[test.field];
  const Batch side = BatchOn(e->patch, batch, test.far);
  Addresses at = FieldAddresses(f, PatchShape(e->patch, test.far));

  if (test.far) at.in_row = NULL;
  e->kernels->scatter_add(at, &side, e->nodal, s->local + FieldIndex(f, 0, test.index));
}

// Where all cells have the same coefficients, the first batch stands for all.
static void AddBatch(Sum *s, const Batch *batch)
{
  const Evaluator *e = &s->part->evaluator;
  const Coupling *c = s->part->couplings.items, *end = c + s->part->couplings.count;
  const Pack *coefficients = BilinearPartCoefficients(s->part, batch);

  while (c < end) {
    const Coupling *first = c;
    Product products[JET_SIZE * JET_SIZE];
    const int count = NextProducts(&c, end, coefficients, e->rule.count, products);
    const Basis *basis = BasisOn(s->bases, first->test.far, s->space->fields[first->test.field].spec.order);

    if (!OnDiagonal(s->space, first)) continue;
    e->kernels->cell_diagonal(basis, count, products, e->nodal);
    if (!batch->index) s->flops += CellDiagonalFlops(basis, count, products);
    if (PartVaries(s->part)) AddToNodes(s, first->test, batch);
    else EACH_BATCH (alike, e->patch) AddToNodes(s, first->test, &alike);
  }
}

static PetscErrorCode AddPart(Sum s)
{
  const Patch *patch = s.part->evaluator.patch;

  Assert(KeptIsFilled(&s.part->kept));
  EACH_BATCH (batch, patch) {
    AddBatch(&s, &batch);
    if (!PartVaries(s.part)) return PetscLogFlops(s.flops * batch.lanes);
  }
  return PetscLogFlops((s.flops + BilinearPartFlops(s.part)) * patch->cells.count);
}

PetscErrorCode DiagonalCompute(const BilinearForm *form, const Space *space, Vec diagonal)
{
  PetscLogEvent event;
  PetscReal *local;

  PetscCall(PetscLogEventRegister("RitzDiagonal", MAT_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(PetscCalloc1(space->local, &local));
  for (PetscInt p = 0; p < form->parts.count; p++) {
    const BilinearPart *part = &form->parts.items[p];
    Bases bases = {0};

    if (!PartActsIn(part, space)) continue;
    for (int f = 0; f < space->field_count; f++)
      if (space->fields[f].spec.components) PetscCall(BasesPrepare(&bases, space->fields[f].nodes->elements, &part->evaluator));
    PetscCall(AddPart((Sum){.space = space, .part = part, .bases = &bases, .local = local}));
    PetscCall(BasesDestroy(&bases));
  }
  PetscCall(SpaceSumDiagonal(space, local, diagonal));
  PetscCall(PetscFree(local));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  return PETSC_SUCCESS;
}
