#include "assembly/galerkin.h"

enum { MOST_ROWS = MAX_VERTICES * MOST_CELL_COMPONENTS };

typedef struct {
  Projection spec;
  CellMatrices *coarse;
  const Kernels *kernels;
  const Field *field;
  int components;
} Projector;

static bool HasFixed(const Projector *p, int count, const PetscInt nodes[])
{
  const bool *fixed = p->spec.fine->is_fixed;
  bool any = false;

  for (int i = 0; i < count; i++)
    for (int k = 0; k < p->components; k++) any |= fixed[nodes[i] * p->components + k];
  return any;
}

// Takes out of `values`, which lie `stride` apart, their components along the node's fixed axes.
static void RemoveFixed(const Projector *p, PetscInt node, PetscInt stride, PetscReal values[])
{
  const Turned *turned = SpaceTurnAt(p->spec.fine, node * p->components);

  if (turned) RotateComponents(turned, p->components, false, stride, values);
  for (int k = 0; k < p->components; k++)
    if (p->spec.fine->is_fixed[node * p->components + k]) values[k * stride] = 0;
  if (turned) RotateComponents(turned, p->components, true, stride, values);
}

static CellMatrixView WithoutFixed(const Projector *p, int n, const PetscInt nodes[], CellMatrixView a,
                                   PetscReal copy[])
{
  const int m = p->components;

  for (int b = 0; b < m * m; b++)
    for (int i = 0; i < n; i++)
      for (int j = 0; j < n; j++) copy[(b * n + i) * n + j] = a.at[b * a.block + i * a.row + j * a.column];
  for (int i = 0; i < n; i++) {
    if (!HasFixed(p, 1, nodes + i)) continue;
    for (int k = 0; k < m; k++)
      for (int j = 0; j < n; j++) {
        RemoveFixed(p, nodes[i], m * n * n, copy + (k * n + i) * n + j);
        RemoveFixed(p, nodes[i], n * n, copy + (k * m * n + j) * n + i);
      }
  }
  return (CellMatrixView){.at = copy, .block = (size_t)n * n, .row = n, .column = 1};
}

static void NoteChild(int components, int n, CellMatrixView a, bool plain, Siblings *siblings)
{
  PetscReal trace = 0;

  siblings->plain &= plain;
  for (int k = 0; k < components; k++)
    for (int i = 0; i < n; i++) trace += a.at[k * (components + 1) * a.block + i * (a.row + a.column)];
  siblings->least = PetscMin(siblings->least, fabs(trace));
  siblings->greatest = PetscMax(siblings->greatest, fabs(trace));
}

static void ProjectCell(const Projector *p, Shape shape, PetscInt cell, CellMatrixView a, bool plain)
{
  const Brood *brood = &p->spec.parentage->broods[shape];
  const PetscInt *nodes = CellNodes(p->field->nodes, shape, cell), parent = brood->parents[cell];
  const int n = p->field->nodes->elements[shape].count, blocks = p->components * p->components;
  const int m = p->coarse->space->mesh->geometry[brood->parent_shape].count;
  const bool fixed = HasFixed(p, n, nodes);
  PetscReal copy[MOST_ROWS * MOST_ROWS];

  if (p->spec.copy) SingleAddCell(p->spec.copy, shape, cell, a);
  NoteChild(p->components, n, a, plain && !fixed, &p->coarse->siblings[brood->parent_shape][parent]);
  if (fixed) a = WithoutFixed(p, n, nodes, a, copy);
  for (int b = 0; b < blocks; b++)
    p->kernels->project((Child){.nodes = n,
                                .parent_nodes = m,
                                .weights = brood->weights.items[brood->kinds[cell]].at[0],
                                .matrix = a.at + b * a.block,
                                .row = a.row,
                                .column = a.column},
                        p->coarse->entries[brood->parent_shape] + ((size_t)parent * blocks + b) * m);
}

// `cells` gets the batch's matrices, as [row component][column component][column node][row node].
static void ComputeBatch(const Projector *p, const BilinearPart *part, const Basis *basis, const Batch *batch,
                         Pack scratch[], Pack cells[])
{
  const Evaluator *e = &part->evaluator;
  const Coupling *end = part->couplings.items + part->couplings.count;
  const Pack *coefficients = BilinearPartCoefficients(part, batch);

  for (const Coupling *first = part->couplings.items, *c = first; first < end; first = c) {
    Product products[JET_SIZE * JET_SIZE];
    const int count = NextProducts(&c, end, coefficients, e->rule.count, products);

    if (CouplingIsIn(first, p->spec.fine))
      e->kernels->cell_matrix(basis, basis, count, products, scratch,
                              cells +
                                  (first->test.index * p->components + first->trial.index) * PetscSqr(basis->nodes));
  }
}

static PetscErrorCode ProjectPart(const Projector *p, BilinearPart *part)
{
  const Patch *patch = part->evaluator.patch;
  const Element *element = &p->field->nodes->elements[patch->shape];
  const size_t n = element->count;
  Pack *cells;
  Basis basis;

  PetscCall(BasisCreate(element, &part->evaluator.rule, &basis));
  PetscCall(PacksAllocate((size_t)MOST_ROWS * MOST_ROWS + n * basis.points, &cells));
  PetscCall(EvaluatorBegin(&part->evaluator, p->spec.state));
  EACH_BATCH (batch, patch) {
    if (!batch.index || PartVaries(part)) ComputeBatch(p, part, &basis, &batch, cells + PetscSqr(MOST_ROWS), cells);
    for (int l = 0; l < batch.lanes; l++)
      ProjectCell(
          p, patch->shape, batch.cells[l],
          (CellMatrixView){.at = (PetscReal *)cells + l, .block = n * n * LANES, .row = LANES, .column = n * LANES},
          patch->dim == p->spec.fine->mesh->dim);
  }
  free(cells);
  return BasisDestroy(&basis);
}

static PetscErrorCode CreateZeros(const Space *space, CellMatrices *m)
{
  const Field *field = SpaceSoleField(space);

  *m = (CellMatrices){.space = space};
  EACH_SHAPE (shape) {
    const size_t count = space->mesh->blocks[shape].count;

    PetscCall(PacksAllocate(count * field->nodes->elements[shape].count * PetscSqr(field->spec.components),
                            &m->entries[shape]));
    PetscCall(PetscMalloc1(count, &m->siblings[shape]));
    for (size_t c = 0; c < count; c++) m->siblings[shape][c] = (Siblings){.least = INFINITY, .plain = true};
  }
  return PETSC_SUCCESS;
}

PetscErrorCode GalerkinProject(Projection spec, CellMatrices *coarse)
{
  const Field *field = SpaceSoleField(spec.fine);
  const Projector p = {.spec = spec,
                       .coarse = coarse,
                       .kernels = SIMD_PICK(spec.form->simd, kernels),
                       .field = field,
                       .components = field->spec.components};
  PetscLogEvent event;

  Assert(field->spec.order == 1 && !field->spec.discontinuous && p.components <= MOST_CELL_COMPONENTS);
  PetscCall(PetscLogEventRegister("RitzGalerkin", MAT_CLASSID, &event));
  PetscCall(PetscLogEventBegin(event, 0, 0, 0, 0));
  PetscCall(CreateZeros(spec.coarse, coarse));
  EACH_SHAPE (shape) {
    for (PetscInt c = 0; spec.given && c < spec.fine->mesh->blocks[shape].count; c++)
      ProjectCell(&p, shape, c, CellMatrixOf(spec.given, shape, c), spec.given->siblings[shape][c].plain);
  }
  ArrayEach (part, &spec.form->parts) {
    if (!spec.given && PartActsIn(part, spec.fine)) PetscCall(ProjectPart(&p, part));
  }
  PetscCall(PetscLogEventEnd(event, 0, 0, 0, 0));
  return PETSC_SUCCESS;
}

PetscErrorCode CellMatricesDestroy(CellMatrices *m)
{
  EACH_SHAPE (shape) {
    free(m->entries[shape]);
    PetscCall(PetscFree(m->siblings[shape]));
  }
  *m = (CellMatrices){0};
  return PETSC_SUCCESS;
}

static CellMatrixView ViewOf(const void *matrices, Shape shape, PetscInt cell)
{
  return CellMatrixOf(matrices, shape, cell);
}

PetscErrorCode CellMatricesAssemble(const CellMatrices *matrices, Matrix *matrix)
{
  return MatrixAssembleCells(matrix, ViewOf, matrices);
}
