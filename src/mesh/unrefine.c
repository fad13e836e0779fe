#include "mesh/unrefine.h"
#include "element/subcells.h"

// The children of a cell are adjacent, and lie between its nodes of order 2, as MeshRefine() left them.
typedef struct {
  Element halves;
  int count, *corners;      // each child's vertices, as nodes of `halves`
  int places[MAX_VERTICES]; // where among those each vertex of the parent is
} Family;

static PetscErrorCode WeighChildren(const Element *linear, Family *f, Brood *brood)
{
  const int n = linear->count;
  PetscReal jets[MAX_NODES][JET_SIZE];

  for (int k = 0; k < f->count; k++) {
    ChildWeights weights = {{{0}}};

    for (int v = 0; v < n; v++) {
      const int node = f->corners[k * n + v];

      ElementEvaluate(linear, f->halves.nodes[node].point, jets);
      // They are eighths.
      for (int j = 0; j < n; j++) weights.at[linear->vertex_node[v]][j] = round(8 * jets[j][0]) / 8;
      for (int w = 0; w < n; w++) f->places[w] = f->halves.vertex_node[w] == node ? k * n + v : f->places[w];
    }
    PetscCall(ArrayPush(&brood->weights, weights));
  }
  return PETSC_SUCCESS;
}

// `sources` gets the fine vertex of each coarse one.
static PetscErrorCode MergeChildren(const Mesh *fine, Shape shape, KeyNumbering *ids, IndexArray *sources, Parentage *p)
{
  const int n = ShapeVertexCount(shape);
  const CellBlock *children = &fine->blocks[shape];
  CellBlock *block = &p->coarse->blocks[shape];
  Family f = {.count = SubcellCount(shape, 2, shape)};

  Assert(children->count % f.count == 0);
  PetscCall(ElementCreate(shape, 2, &f.halves));
  PetscCall(ElementSubcells(&f.halves, shape, &f.corners));
  PetscCall(WeighChildren(&p->coarse->geometry[shape], &f, &p->broods[shape]));
  PetscCall(MeshAllocateCells(p->coarse, shape, children->count / f.count));
  for (PetscInt c = 0; c < children->count; c++) {
    p->broods[shape].parents[c] = c / f.count;
    p->broods[shape].kinds[c] = (uint16_t)(c % f.count);
    block->ids[c / f.count] = children->ids[c] / f.count;
  }
  for (size_t i = 0; i < (size_t)block->count * n; i++) {
    const PetscInt vertex = children->vertices[i / n * f.count * n + f.places[i % n]];

    PetscCall(KeyNumberingAdd(ids, fine->vertex_ids[vertex], &block->vertices[i]));
    if (block->vertices[i] == sources->count) PetscCall(ArrayPush(sources, vertex));
  }
  PetscCall(PetscFree(f.corners));
  return ElementDestroy(&f.halves);
}

PetscErrorCode MeshUnrefine(const Mesh *fine, Parentage *p)
{
  IndexArray sources = {0};
  KeyNumbering ids = {0};

  Assert(fine->refinements > 0);
  PetscCall(ParentageBegin(fine, p));
  p->coarse->refinements = fine->refinements - 1;
  EACH_SHAPE (shape) {
    if (fine->blocks[shape].count) PetscCall(MergeChildren(fine, shape, &ids, &sources, p));
  }
  ArrayEach (pair, &fine->periodic) PetscCall(ArrayPush(&p->coarse->periodic, *pair));
  PetscCall(ParentageEnd(&ids, p));
  for (PetscInt v = 0; v < sources.count; v++)
    memcpy(p->coarse->coordinates[v], fine->coordinates[sources.items[v]], sizeof *fine->coordinates);
  PetscCall(ArrayFree(&sources));
  return KeyNumberingDestroy(&ids);
}
