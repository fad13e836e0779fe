// Each cell adds, by exclusive or, a hash of each of its faces to that face's vertices. An inner face comes twice and
// cancels, so only the vertices of open faces keep a sum. The few faces between such vertices are then matched.
// This takes one word for each vertex, where a table of all faces would take several for each cell.
#include "mesh/open_faces.h"
#include "base/hash.h"
#include "base/simd.h"
#include "mesh/topology.h"

enum { PREFETCH_DISTANCE = 16 }; // cells, as a file's order visits the vertices at random; only the speed depends on it

// A face's hash is the product of odd hashes of its vertices, which does not depend on their order.
ALWAYS_INLINE void AddFaceHashes(int corners, int faces, const unsigned masks[], const CellBlock *block,
                                 uint64_t sums[])
{
  const PetscInt count = block->count, *vertices = block->vertices;

  for (PetscInt c = 0; c < count; c++, vertices += corners) {
    uint64_t of_vertex[MAX_VERTICES] = {0}, added[MAX_VERTICES] = {0};

    for (int v = 0; v < corners && c + PREFETCH_DISTANCE < count; v++)
      __builtin_prefetch(&sums[vertices[PREFETCH_DISTANCE * corners + v]]);
#pragma GCC unroll 8
    for (int v = 0; v < corners; v++) of_vertex[v] = HashMix(0, vertices[v]) | 1;
#pragma GCC unroll 6
    for (int f = 0; f < faces; f++) {
      uint64_t hash = 1;

#pragma GCC unroll 8
      for (int v = 0; v < corners; v++) hash *= masks[f] >> v & 1 ? of_vertex[v] : 1;
#pragma GCC unroll 8
      for (int v = 0; v < corners; v++) added[v] ^= masks[f] >> v & 1 ? hash : 0;
    }
#pragma GCC unroll 8
    for (int v = 0; v < corners; v++) sums[vertices[v]] ^= added[v];
  }
}

// Returns how many faces the shape has.
static int FaceMasks(Shape shape, unsigned masks[MAX_ENTITIES])
{
  const int dim = ShapeDim(shape) - 1, count = ShapeInfoOf(shape)->count[dim];

  for (int f = 0; f < count; f++) masks[f] = EntityMask(ShapeEntity(shape, dim, f));
  return count;
}

// A face that repeats a vertex cancels its own hash there, so such a vertex counts as open.
ALWAYS_INLINE void OpenRepeatedVertices(int corners, const CellBlock *block, bool open[])
{
  const PetscInt count = block->count, *vertices = block->vertices;

  for (PetscInt c = 0; c < count; c++, vertices += corners)
#pragma GCC unroll 8
    for (int v = 1; v < corners; v++)
#pragma GCC unroll 8
      for (int w = 0; w < v; w++)
        if (PetscUnlikely(vertices[v] == vertices[w])) open[vertices[v]] = true;
}

// With constants for the cells that come in millions.
static void ScanBlock(Shape shape, const CellBlock *block, uint64_t sums[], bool open[])
{
  static const unsigned of_tetrahedron[] = {0x7, 0xb, 0xd, 0xe}, of_hexahedron[] = {0x0f, 0x33, 0x66, 0x99, 0xcc, 0xf0};
  unsigned masks[MAX_ENTITIES];

  if (shape == SHAPE_TETRAHEDRON) AddFaceHashes(4, 4, of_tetrahedron, block, sums);
  else if (shape == SHAPE_HEXAHEDRON) AddFaceHashes(8, 6, of_hexahedron, block, sums);
  else AddFaceHashes(ShapeVertexCount(shape), FaceMasks(shape, masks), masks, block, sums);
  if (shape == SHAPE_HEXAHEDRON) OpenRepeatedVertices(8, block, open);
  else if (!ShapeInfoOf(shape)->simplex) OpenRepeatedVertices(ShapeVertexCount(shape), block, open);
}

static PetscErrorCode FindOpenVertices(const Mesh *mesh, bool open[])
{
  uint64_t *sums;

  PetscCall(PetscCalloc1(mesh->vertex_count, &sums));
  PetscCall(PetscArraycpy(open, mesh->shared, mesh->vertex_count));
  EACH_SHAPE (shape) ScanBlock(shape, &mesh->blocks[shape], sums, open);
  for (PetscInt v = 0; v < mesh->vertex_count; v++) open[v] |= sums[v] != 0;
  return PetscFree(sums);
}

// `faces` stays in step with the table's records.
static PetscErrorCode MatchFaces(const Mesh *mesh, Shape shape, const bool open[], EntityTable *table, OpenFaces *faces)
{
  unsigned masks[MAX_ENTITIES];
  const int corners = ShapeVertexCount(shape), count = FaceMasks(shape, masks);

  for (PetscInt c = 0, index; c < mesh->blocks[shape].count; c++) {
    const PetscInt *vertices = mesh->blocks[shape].vertices + (size_t)c * corners;
    const unsigned opened = VertexMask(corners, vertices, open);

    for (int f = 0; opened && f < count; f++) {
      const OpenFace face = {.cell = c, .shape = shape, .face = f};
      Entity entity;

      if (masks[f] & ~opened) continue;
      entity = OpenFaceEntity(&face);
      PetscCall(EntityTableInsert(table, EntityVertices(vertices, &entity), 0, &index));
      PetscAssume(index == faces->count || faces->items);
      if (index == faces->count) PetscCall(ArrayPush(faces, face));
      else faces->items[index].paired = true;
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode MeshListOpenFaces(const Mesh *mesh, OpenFaces *faces)
{
  EntityTable table;
  PetscInt kept = 0;
  bool *open;

  *faces = (OpenFaces){0};
  PetscCall(PetscMalloc1(mesh->vertex_count, &open));
  PetscCall(FindOpenVertices(mesh, open));
  PetscCall(EntityTableCreate(mesh->vertex_count, &table));
  EACH_SHAPE (shape) PetscCall(MatchFaces(mesh, shape, open, &table, faces));
  for (PetscInt i = 0; i < faces->count; i++)
    if (!faces->items[i].paired || MayBeShared(mesh, table.records.items[i].key))
      faces->items[kept++] = faces->items[i];
  faces->count = kept;
  PetscCall(PetscFree(open));
  return EntityTableDestroy(&table);
}
