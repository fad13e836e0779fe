#include "assembly/cell_inverse.h"
#include "assembly/flops.h"
#include "base/dense.h"

// Replaces table[point][node] by its product with the inverse of its Gram matrix under `weights`.
static PetscErrorCode Dualize(int points, int nodes, const PetscReal weights[], PetscReal table[])
{
  PetscReal *gram, *columns;

  PetscCall(PetscCalloc2(nodes * nodes, &gram, nodes * points, &columns));
  for (int q = 0; q < points; q++)
    for (int i = 0; i < nodes; i++) {
      columns[i * points + q] = table[q * nodes + i];
      for (int j = 0; j < nodes; j++) gram[i * nodes + j] += weights[q] * table[q * nodes + i] * table[q * nodes + j];
    }
  if (points < nodes || !DenseSolve(nodes, gram, points, columns))
    return RunError(ERROR_INPUT, "the quadrature is too coarse for a mass matrix of this order");
  for (int k = 0; k < points * nodes; k++) table[k] = columns[k % nodes * points + k / nodes];
  PetscCall(PetscFree2(gram, columns));
  return PETSC_SUCCESS;
}

static PetscErrorCode DualCreate(const Element *element, const Rule *rule, Basis *dual)
{
  PetscReal line_weights[MAX_RULE_SIDE] = {0};

  PetscCall(BasisCreate(element, rule, dual));
  if (!dual->side) return Dualize(dual->points, dual->nodes, rule->weights, dual->table);
  for (int q = 0; q < rule->count; q++) line_weights[q % dual->side] += rule->weights[q];
  return Dualize(dual->side, dual->order_side, line_weights, dual->to_points);
}

static bool IsMass(const BilinearPart *part, const Coupling *c)
{
  const Evaluator *e = &part->evaluator;

  return e->patch->dim == e->space->mesh->dim && c->test.field == c->trial.field && c->test.index == c->trial.index &&
         !SymbolOrder(c->test) && !SymbolOrder(c->trial);
}

// Whether the coefficient is a constant of each cell times the rule's weight, the only row that all cells have in
// common.
static bool IsUniformInCell(const BilinearPart *part, const Coupling *c)
{
  return part->kept.outputs.items[c->row].kind == COMMON;
}

static PetscErrorCode PreparePart(CellInverse *inverse, PetscInt p, int *most_points)
{
  const BilinearPart *part = &inverse->op->form->parts.items[p];
  const Evaluator *e = &part->evaluator;

  *most_points = PetscMax(*most_points, e->rule.count);
  ArrayEach (c, &part->couplings) {
    const Element *element = &inverse->op->space->fields[c->test.field].nodes->elements[e->patch->shape];
    Basis *dual = &inverse->duals[p].of_order[element->order];

    inverse->exact &= IsMass(part, c) && (e->rule.count == element->count || IsUniformInCell(part, c));
    if (IsMass(part, c) && !dual->table) PetscCall(DualCreate(element, &e->rule, dual));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode CellInverseCreate(const Operator *op, CellInverse *inverse)
{
  PetscErrorCode code = PETSC_SUCCESS;
  int most_points = 0;

  Assert(op->space->fields[0].spec.discontinuous);
  *inverse = (CellInverse){.op = op, .exact = true};
  PetscCall(PetscLogEventRegister("RitzCellInverse", MAT_CLASSID, &inverse->event));
  PetscCall(PetscCalloc1(op->form->parts.count, &inverse->duals));
  for (PetscInt p = 0; p < op->form->parts.count && !code; p++) code = PreparePart(inverse, p, &most_points);
  PetscCall(ErrorAgree(op->space->mesh->comm, code));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &inverse->exact, 1, MPI_C_BOOL, MPI_LAND, op->space->mesh->comm));
  PetscCall(PacksAllocate(MAX_NODES, &inverse->nodal));
  return PacksAllocate(most_points, &inverse->row);
}

static void ApplyBatch(const CellInverse *inverse, PetscInt p, const Batch *batch, const PetscReal in[],
                       PetscReal out[])
{
  const BilinearPart *part = &inverse->op->form->parts.items[p];
  const Evaluator *e = &part->evaluator;
  const Pack *coefficients = BilinearPartCoefficients(part, batch);
  Pack *const rows[JET_SIZE] = {inverse->row};

  ArrayEach (c, &part->couplings) {
    const Field *f = &inverse->op->space->fields[c->test.field];
    const Basis *dual = &inverse->duals[p].of_order[f->spec.order];

    if (!IsMass(part, c)) continue;
    e->kernels->gather(FieldAddresses(f, e->patch->shape), batch, in + f->owned_start + c->test.index, inverse->nodal);
    e->kernels->interpolate(dual, inverse->nodal, rows);
    e->kernels->reweigh(e->rule.count, e->rule.weights, ProductOf(c, coefficients, e->rule.count), inverse->row);
    e->kernels->integrate(dual, rows, inverse->nodal);
    e->kernels->scatter_add(FieldAddresses(f, e->patch->shape), batch, inverse->nodal,
                            out + f->owned_start + c->test.index);
  }
}

// Reweighing takes a division and a product at each point.
static PetscLogDouble PartFlops(const CellInverse *inverse, PetscInt p)
{
  const BilinearPart *part = &inverse->op->form->parts.items[p];
  Pack *const rows[JET_SIZE] = {inverse->row};
  PetscLogDouble flops = BilinearPartFlops(part);

  ArrayEach (c, &part->couplings) {
    const Basis *dual = &inverse->duals[p].of_order[inverse->op->space->fields[c->test.field].spec.order];

    if (IsMass(part, c)) flops += InterpolateFlops(dual, rows) + 2 * dual->points + IntegrateFlops(dual, rows);
  }
  return flops;
}

PetscErrorCode CellInverseApply(const CellInverse *inverse, Vec in, Vec out)
{
  const Space *space = inverse->op->space;
  const PetscScalar *x;
  PetscScalar *y;

  Assert(in != out && SpaceFitsVec(space, in) && SpaceFitsVec(space, out));
  PetscCall(PetscLogEventBegin(inverse->event, 0, 0, 0, 0));
  PetscCall(VecZeroEntries(out));
  PetscCall(VecGetArrayRead(in, &x));
  PetscCall(VecGetArray(out, &y));
  for (PetscInt p = 0; p < inverse->op->form->parts.count; p++) {
    const Patch *patch = inverse->op->form->parts.items[p].evaluator.patch;

    if (patch->dim < inverse->op->space->mesh->dim) continue;
    EACH_BATCH (batch, patch) ApplyBatch(inverse, p, &batch, x, y);
    PetscCall(PetscLogFlops(PartFlops(inverse, p) * patch->cells.count));
  }
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    for (PetscInt i = 0; f->weight != 1 && i < FieldOwnedSize(f); i++) y[f->owned_start + i] /= f->weight;
  PetscCall(VecRestoreArray(out, &y));
  PetscCall(VecRestoreArrayRead(in, &x));
  PetscCall(PetscLogEventEnd(inverse->event, 0, 0, 0, 0));
  return PETSC_SUCCESS;
}

PetscErrorCode CellInverseDestroy(CellInverse *inverse)
{
  for (PetscInt p = 0; inverse->duals && p < inverse->op->form->parts.count; p++)
    PetscCall(BasesDestroy(&inverse->duals[p]));
  PetscCall(PetscFree(inverse->duals));
  free(inverse->nodal);
  free(inverse->row);
  *inverse = (CellInverse){0};
  return PETSC_SUCCESS;
}
