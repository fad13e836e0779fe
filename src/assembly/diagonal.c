#include "assembly/diagonal.h"
#include "assembly/flops.h"
#include <petscmat.h>

typedef struct {
  const Space *space;
  const BilinearPart *part;
  const Bases *bases;
  PetscReal *local;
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

// The couplings of one component with itself. Where all cells have the same coefficients, one batch stands for all.
static PetscErrorCode AddComponent(const Sum *s, const Coupling *first, int count, const Product products[])
{
  const Evaluator *e = &s->part->evaluator;
  const Basis *basis = BasisOn(s->bases, first->test.far, s->space->fields[first->test.field].spec.order);
  bool varies = false;

  for (const Coupling *c = first; c < first + count; c++) varies |= !CouplingIsCommon(s->part, c);
  EACH_BATCH (batch, e->patch) {
    for (const Coupling *c = first; (varies || !batch.index) && c < first + count; c++) {
      if (c == first || c->row != c[-1].row) KeptRecall(&s->part->kept, e, &batch, c->row);
      if (c->factor >= 0) KeptRecall(&s->part->kept, e, &batch, c->factor);
    }
    if (varies || !batch.index) e->kernels->cell_diagonal(basis, count, products, e->nodal);
    AddToNodes(s, first->test, &batch);
  }
  return PetscLogFlops((PetscLogDouble)basis->nodes * e->patch->cells.count +
                       CellDiagonalFlops(basis, count, products) * (varies ? e->patch->cells.count : 1));
}

static PetscErrorCode AddPart(Sum s)
{
  const Evaluator *e = &s.part->evaluator;
  const Coupling *c = s.part->couplings.items, *end = c + s.part->couplings.count;

  Assert(KeptIsFilled(&s.part->kept));
  while (c < end) {
    const Coupling *first = c;
    Product products[JET_SIZE * JET_SIZE];
    const int count = NextProducts(&c, end, e->program.output, e->rule.count, products);

    if (OnDiagonal(s.space, first)) PetscCall(AddComponent(&s, first, count, products));
  }
  return PETSC_SUCCESS;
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
      if (space->fields[f].spec.components)
        PetscCall(BasesPrepare(&bases, space->fields[f].nodes->elements, &part->evaluator));
    PetscCall(AddPart((Sum){.space = space, .part = part, .bases = &bases, .local = local}));
    PetscCall(BasesDestroy(&bases));
  }
  PetscCall(SpaceSumDiagonal(space, local, diagonal));
  PetscCall(PetscFree(local));
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  return PETSC_SUCCESS;
}
