#include "mesh/geometry.h"
#include "base/dense.h"
#include "element/quadrature.h"

void CellGeometry(const Mesh *mesh, Shape shape, PetscInt cell, PetscReal nodes[][3])
{
  const Element *e = &mesh->geometry[shape];
  const CellBlock *block = &mesh->blocks[shape];

  if (block->curved) memcpy(nodes, block->curved + (size_t)cell * e->count, e->count * sizeof *nodes);
  else
    for (int v = 0; v < e->count; v++)
      memcpy(nodes[e->vertex_node[v]], mesh->coordinates[block->vertices[(size_t)cell * e->count + v]], sizeof *nodes);
}

PetscErrorCode BasisAtNodes(const Element *basis, const Element *points, PetscReal **table)
{
  PetscReal jets[MAX_NODES][JET_SIZE];

  PetscCall(PetscMalloc1(points->count * basis->count, table));
  for (int i = 0; i < points->count; i++) {
    ElementEvaluate(basis, points->nodes[i].point, jets);
    for (int j = 0; j < basis->count; j++) (*table)[i * basis->count + j] = jets[j][0];
  }
  return PETSC_SUCCESS;
}

void BlendPoints(int rows, int columns, const PetscReal table[], PetscReal nodes[][3], PetscReal result[][3])
{
  for (int i = 0; i < rows; i++) {
    PetscReal sum[3] = {0, 0, 0};

    for (int j = 0; j < columns; j++)
      for (int d = 0; d < 3; d++) sum[d] += table[i * columns + j] * nodes[j][d];
    memcpy(result[i], sum, sizeof sum);
  }
}

void GeometryAt(int count, PetscReal jets[][JET_SIZE], PetscReal nodes[][3], PetscReal frame[4][3])
{
  PetscReal sum[4][3] = {{nodes[0][0], nodes[0][1], nodes[0][2]}};

  for (int n = 1; n < count; n++)
    for (int k = 0; k < 4; k++)
      for (int d = 0; d < 3; d++) sum[k][d] += jets[n][k] * (nodes[n][d] - nodes[0][d]);
  memcpy(frame, sum, sizeof sum);
}

PetscErrorCode MeshRaiseOrder(Mesh *mesh, int order)
{
  if (order <= mesh->order) return PETSC_SUCCESS;
  EACH_SHAPE (shape) {
    CellBlock *block = &mesh->blocks[shape];
    PetscReal nodes[MAX_NODES][3], (*curved)[3], *table;
    Element raised;

    if (!block->count) continue;
    PetscCall(ElementCreate(shape, order, &raised));
    PetscCall(BasisAtNodes(&mesh->geometry[shape], &raised, &table));
    PetscCall(PetscMalloc1((size_t)block->count * raised.count, &curved));
    for (PetscInt c = 0; c < block->count; c++) {
      CellGeometry(mesh, shape, c, nodes);
      BlendPoints(raised.count, mesh->geometry[shape].count, table, nodes, curved + (size_t)c * raised.count);
    }
    PetscCall(PetscFree(block->curved));
    block->curved = curved;
    PetscCall(PetscFree(table));
    PetscCall(ElementDestroy(&raised));
  }
  return MeshSetOrder(mesh, order);
}

static void MapPoints(const Program *program, size_t count, PetscReal points[][3])
{
  const size_t batch = (size_t)program->length * LANES;

  for (size_t start = 0; start < count; start += batch) {
    const size_t n = PetscMin(batch, count - start);

    for (PetscInt k = 0; k < program->inputs.count; k++)
      for (size_t i = 0; i < n; i++)
        ProgramInput(program, k)[i / LANES][i % LANES] = points[start + i][program->inputs.items[k].index];
    ProgramRun(program);
    for (int d = 0; d < 3; d++)
      for (size_t i = 0; i < n; i++) points[start + i][d] = ProgramOutput(program, d)[i / LANES][i % LANES];
  }
}

PetscErrorCode MeshMap(Mesh *mesh, Graph *g, const Expr position[3])
{
  Program program;

  PetscCall(ProgramCreate(g, 3, position, 8, SIMD_PORTABLE, &program)); // the same points on every processor
  MapPoints(&program, mesh->vertex_count, mesh->coordinates);
  EACH_SHAPE (shape) {
    CellBlock *block = &mesh->blocks[shape];

    if (block->curved) MapPoints(&program, (size_t)block->count * mesh->geometry[shape].count, block->curved);
  }
  return ProgramDestroy(&program);
}

PetscErrorCode MeshBounds(const Mesh *mesh, PetscReal lower[3], PetscReal upper[3])
{
  for (int d = 0; d < 3; d++) {
    lower[d] = PETSC_MAX_REAL;
    upper[d] = PETSC_MIN_REAL;
    for (PetscInt v = 0; v < mesh->vertex_count; v++) {
      lower[d] = PetscMin(lower[d], mesh->coordinates[v][d]);
      upper[d] = PetscMax(upper[d], mesh->coordinates[v][d]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, lower, 3, MPIU_REAL, MPI_MIN, mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, upper, 3, MPIU_REAL, MPI_MAX, mesh->comm));
  return PETSC_SUCCESS;
}

// The cell's oriented measure at a point. False if its tangents are dependent to within rounding.
static bool Orientation(int dim, PetscReal frame[4][3], PetscReal oriented[3])
{
  PetscReal lengths = 1;

  for (int k = 1; k <= dim; k++) lengths *= Dot3(frame[k], frame[k]);
  if (dim == 1) memcpy(oriented, frame[1], sizeof frame[1]);
  else Cross3(frame[1], frame[2], oriented);
  if (dim == 3) {
    oriented[0] = Dot3(oriented, frame[3]);
    oriented[1] = oriented[2] = 0;
  }
  return Dot3(oriented, oriented) > 1e-26 * lengths;
}

static const char *CellDefect(const Mesh *mesh, int count, int points, PetscReal jets[][JET_SIZE], PetscReal nodes[][3])
{
  PetscReal frame[4][3], first[3], oriented[3];

  for (int q = 0; q < points; q++) {
    GeometryAt(count, jets + (size_t)q * count, nodes, frame);
    if (!isfinite(Dot3(frame[0], frame[0]))) return "has coordinates that are not finite";
    if (!Orientation(mesh->dim, frame, q ? oriented : first)) return "is flat: it has no size";
    // On a curve or surface the orientation may turn within a cell.
    if (q && mesh->dim == mesh->space_dim && Dot3(first, oriented) < 0) return "is tangled: it folds over itself";
  }
  return NULL;
}

static PetscErrorCode CheckBlock(const Mesh *mesh, Shape shape, Origin origin)
{
  const Element *e = &mesh->geometry[shape];
  const CellBlock *block = &mesh->blocks[shape];
  PetscReal nodes[MAX_NODES][3], (*jets)[JET_SIZE];
  const char *defect = NULL;
  char number[32] = "";
  PetscInt c;
  Rule rule;

  PetscCall(RuleCreate(shape, RULE_GAUSS, ShapeInfoOf(shape)->simplex ? 2 * (e->order - 1) : 2 * e->order, &rule));
  PetscCall(PetscMalloc1((size_t)rule.count * e->count, &jets));
  for (int q = 0; q < rule.count; q++) ElementEvaluate(e, rule.points[q], jets + (size_t)q * e->count);
  for (c = 0; c < block->count && !defect; c++) {
    CellGeometry(mesh, shape, c, nodes);
    defect = CellDefect(mesh, e->count, rule.count, jets, nodes);
  }
  PetscCall(PetscFree(jets));
  PetscCall(RuleDestroy(&rule));
  if (!defect) return PETSC_SUCCESS;
  if (block->numbers) (void)snprintf(number, sizeof number, " %" PetscInt_FMT, block->numbers[c - 1]);
  return InputError(origin, "the %s%s at (%g, %g, %g) %s", ShapeInfoOf(shape)->name, number, nodes[0][0], nodes[0][1],
                    nodes[0][2], defect);
}

PetscErrorCode MeshCheckCells(const Mesh *mesh, Origin origin)
{
  EACH_SHAPE (shape) {
    if (mesh->blocks[shape].count) PetscCall(CheckBlock(mesh, shape, origin));
  }
  return PETSC_SUCCESS;
}
