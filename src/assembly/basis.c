#include "assembly/basis.h"
#include "element/lumping.h"

// Values this close to a whole number are taken as that number, so that the basis is exactly 0 or 1 at the nodes, and
// TabulateTrace() finds its zeros. It is some fifty roundings.
static const PetscReal VALUE_ROUNDING = 1e-14;

static PetscErrorCode TabulateAxis(const Element *element, const Rule *rule, Basis *b)
{
  const int size = rule->side * (element->order + 1);
  PetscReal jet[JET_SIZE];

  b->side = rule->side;
  b->order_side = element->order + 1;
  PetscCall(PetscMalloc3(size, &b->to_points, b->side * b->side, &b->derivative, 3 * size, &b->squares));
  for (int q = 0; q < b->side; q++) {
    for (int n = 0; n < b->order_side; n++) {
      LagrangeOnLine(b->order_side, element->lobatto, n, rule->line[q], jet);
      b->to_points[q * b->order_side + n] = jet[0];
      for (int k = 0; k < 3; k++) b->squares[k * size + q * b->order_side + n] = jet[k > 0] * jet[k > 1];
    }
    for (int r = 0; r < b->side; r++) {
      LagrangeOnLine(b->side, rule->line, r, rule->line[q], jet);
      b->derivative[q * b->side + r] = jet[1];
    }
  }
  return PacksAllocate(3 * (size_t)b->points, &b->scratch);
}

static PetscErrorCode TabulateTrace(Basis *b)
{
  int count = 0;

  PetscCall(PetscMalloc1(b->nodes, &b->trace_nodes));
  for (int n = 0; n < b->nodes; n++) {
    bool used = false;

    for (int q = 0; q < b->points; q++) used |= b->table[q * b->nodes + n] != 0;
    if (used) b->trace_nodes[count++] = n;
  }
  if (count == b->nodes) return PETSC_SUCCESS;
  PetscCall(PetscNew(&b->trace));
  *b->trace = (Basis){.dim = b->dim, .nodes = count, .points = b->points};
  PetscCall(PetscMalloc1(count * b->points, &b->trace->table));
  for (int k = 0; k < count * b->points; k++)
    b->trace->table[k] = b->table[k / count * b->nodes + b->trace_nodes[k % count]];
  return PETSC_SUCCESS;
}

PetscErrorCode BasisCreate(const Element *element, const Rule *rule, Basis *b)
{
  PetscReal jets[MAX_NODES][JET_SIZE];

  Assert(element->count > 0 && rule->count > 0);
  *b = (Basis){.dim = ShapeDim(element->shape), .nodes = element->count, .points = rule->count};
  PetscCall(PetscMalloc1((size_t)(JET_SIZE + 1) * b->points * b->nodes, &b->table));
  b->products = b->table + (size_t)JET_SIZE * b->points * b->nodes;
  for (int q = 0; q < b->points; q++) {
    ElementEvaluate(element, rule->points[q], jets);
    for (int n = 0; n < b->nodes; n++) {
      if (fabs(jets[n][0] - round(jets[n][0])) < VALUE_ROUNDING) jets[n][0] = round(jets[n][0]);
      for (int d = 0; d < JET_SIZE; d++) b->table[((size_t)d * b->points + q) * b->nodes + n] = jets[n][d];
    }
  }
  // Derivatives are taken between the points, which must therefore determine the polynomial.
  return b->dim > 1 && rule->side > element->order ? TabulateAxis(element, rule, b) : TabulateTrace(b);
}

PetscErrorCode BasisCreateLumping(const Element *element, const Rule *rule, Basis *basis)
{
  PetscCall(BasisCreate(element, rule, basis));
  if (ShapeInfoOf(element->shape)->tensor) return PETSC_SUCCESS; // the row sums are Lobatto's weights
  if (basis->trace) PetscCall(BasisDestroy(basis->trace));
  PetscCall(PetscFree(basis->trace));
  return LumpingFunctions(element, rule, basis->table);
}

PetscErrorCode BasisCreateLumpedTests(const Element *element, const Rule *rule, Basis *basis)
{
  PetscCall(BasisCreateLumping(element, rule, basis));
  return ShapeInfoOf(element->shape)->tensor ? PETSC_SUCCESS : LumpingCompleteToUnity(element, rule, basis->table);
}

static PetscErrorCode AddSingle(int jets, Basis *b)
{
  const size_t size = (size_t)jets * b->points * b->nodes;

  PetscCall(PetscMalloc3(size, &b->single.table, b->side * b->order_side, &b->single.to_points, b->side * b->side,
                         &b->single.derivative));
  for (size_t i = 0; i < size; i++) b->single.table[i] = (float)b->table[i];
  for (int i = 0; i < b->side * b->order_side; i++) b->single.to_points[i] = (float)b->to_points[i];
  for (int i = 0; i < b->side * b->side; i++) b->single.derivative[i] = (float)b->derivative[i];
  return PETSC_SUCCESS;
}

PetscErrorCode BasisAddSingle(Basis *basis)
{
  if (!basis->table || basis->single.table) return PETSC_SUCCESS;
  if (basis->trace) PetscCall(AddSingle(1, basis->trace));
  return AddSingle(JET_SIZE, basis);
}

PetscErrorCode BasisDestroy(Basis *basis)
{
  if (basis->trace) PetscCall(BasisDestroy(basis->trace));
  PetscCall(PetscFree(basis->trace));
  PetscCall(PetscFree(basis->trace_nodes));
  PetscCall(PetscFree(basis->table));
  PetscCall(PetscFree3(basis->to_points, basis->derivative, basis->squares));
  PetscCall(PetscFree3(basis->single.table, basis->single.to_points, basis->single.derivative));
  free(basis->scratch);
  basis->scratch = NULL;
  return PETSC_SUCCESS;
}
