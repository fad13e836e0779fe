#include "meshio/marks.h"
#include "base/dense.h"
#include "mesh/topology.h"

typedef struct {
  Mark mark;          // its cell is -1 until one is found
  VertexSet vertices; // in the file's order
  int score;          // of that cell; the least wins
} Candidate;

typedef struct {
  EntityTable table;
  Array(Candidate) candidates; // one for each record
  bool *touched;               // vertices of the candidates
  bool has_dim[3];             // some candidate is of this dimension
} Search;

static PetscErrorCode AddCandidates(const ElementList *list, Mesh *mesh, Search *search)
{
  const Entity whole = ShapeEntity(list->kind.shape, ShapeDim(list->kind.shape), 0);

  for (PetscInt e = 0, index; e < list->tags.count; e++) {
    const VertexSet vertices = EntityVertices(list->nodes.items + (size_t)e * list->kind.node_count, &whole);
    Mark *mark;

    if (!list->tags.items[e]) continue;
    search->has_dim[ShapeDim(whole.shape)] = true;
    PetscCall(EntityTableInsert(&search->table, vertices, 0, &index));
    if (index == search->candidates.count)
      PetscCall(
          ArrayPush(&search->candidates, (Candidate){.mark = {.cell = -1}, .vertices = vertices, .score = INT_MAX}));
    mark = &search->candidates.items[index].mark;
    if (!mark->tag) mark->tag = (int)list->tags.items[e];
    else PetscCall(MeshTagUnion(mesh, mark->tag, (int)list->tags.items[e], &mark->tag));
    for (int v = 0; v < ShapeVertexCount(whole.shape); v++) search->touched[vertices.vertex[v]] = true;
  }
  return PETSC_SUCCESS;
}

// Whether the face's normal, by the order of its vertices, points into the cell.
static bool PointsInto(const Mesh *mesh, Shape shape, PetscInt cell, VertexSet face)
{
  const PetscReal *origin = mesh->coordinates[face.vertex[0]];
  PetscReal first[3] = {0, 1, 0}, second[3] = {0, 0, 1}, normal[3], offset[3], height = 0;

  if (face.vertex[1] >= 0) Subtract3(mesh->coordinates[face.vertex[1]], origin, first);
  if (face.vertex[2] >= 0) Subtract3(mesh->coordinates[face.vertex[2]], origin, second);
  Cross3(first, second, normal);
  for (int v = 0; v < ShapeVertexCount(shape); v++) {
    Subtract3(mesh->coordinates[CellVertices(mesh, shape, cell)[v]], origin, offset);
    height += Dot3(normal, offset);
  }
  return height > 0;
}

// An inner face goes to the side with the lower group number, or else the side that it points out of, so that
// `normal` keeps one sense along it.
static int Score(const Mesh *mesh, Shape shape, PetscInt cell, VertexSet face)
{
  const int tag = mesh->blocks[shape].tags[cell];
  const int number = tag ? mesh->groups.items[mesh->tags.items[tag].group].number : 0;

  return 2 * (number % (INT_MAX / 4)) + PointsInto(mesh, shape, cell, face);
}

static void MatchCell(const Mesh *mesh, Shape shape, PetscInt cell, unsigned touched, Search *search)
{
  for (int dim = 0; dim < PetscMin(mesh->dim, __builtin_popcount(touched)); dim++)
    for (int i = 0; search->has_dim[dim] && i < ShapeInfoOf(shape)->count[dim]; i++) {
      const Entity entity = ShapeEntity(shape, dim, i);
      Candidate *candidate;
      PetscInt index;
      int score;

      if (EntityMask(entity) & ~touched) continue;
      index = EntityTableFind(&search->table, EntityVertices(CellVertices(mesh, shape, cell), &entity), 0);
      if (index < 0) continue;
      candidate = &search->candidates.items[index];
      score = Score(mesh, shape, cell, candidate->vertices);
      if (score >= candidate->score) continue;
      candidate->score = score;
      candidate->mark = (Mark){.cell = cell, .shape = shape, .dim = dim, .entity = i, .tag = candidate->mark.tag};
    }
}

static void AddOrphan(Mesh *mesh, const Candidate *candidate)
{
  PetscReal centre[3] = {0, 0, 0};
  int count = 0;

  while (count < KEY_VERTICES && candidate->vertices.vertex[count] >= 0) count++;
  for (int k = 0; k < 3 * count; k++)
    centre[k % 3] += mesh->coordinates[candidate->vertices.vertex[k / 3]][k % 3] / count;
  for (int tag = candidate->mark.tag; tag; tag = mesh->tags.items[tag].parent)
    GroupAddOrphan(&mesh->groups.items[mesh->tags.items[tag].group], centre);
}

PetscErrorCode MeshMarkFromRaw(const RawMesh *raw, Mesh *mesh)
{
  Search search = {0};

  Assert(mesh->vertex_count == raw->points.count);
  PetscCall(EntityTableCreate(mesh->vertex_count, &search.table));
  PetscCall(PetscCalloc1(mesh->vertex_count, &search.touched));
  ArrayEach (list, &raw->lists) {
    if (ShapeDim(list->kind.shape) < mesh->dim) PetscCall(AddCandidates(list, mesh, &search));
  }
  EACH_SHAPE (shape) {
    const int corners = ShapeVertexCount(shape);

    for (PetscInt c = 0; search.candidates.count && c < mesh->blocks[shape].count; c++) {
      const unsigned touched = VertexMask(corners, mesh->blocks[shape].vertices + (size_t)c * corners, search.touched);

      if (touched) MatchCell(mesh, shape, c, touched, &search);
    }
  }
  ArrayEach (candidate, &search.candidates) {
    if (candidate->mark.cell >= 0) PetscCall(ArrayPush(&mesh->marks, candidate->mark));
    else AddOrphan(mesh, candidate);
  }
  PetscCall(PetscFree(search.touched));
  PetscCall(ArrayFree(&search.candidates));
  return EntityTableDestroy(&search.table);
}
