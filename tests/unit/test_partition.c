// The parts of a mesh, and the ids that ranks share, on any number of ranks.
#include "base/shared_ids.h"
#include "box_space.h"
#include "partition/distribute.h"
#include "partition/extract.h"

enum { SIDE = 12, CELLS = 6 * SIDE * SIDE * SIDE, OUTER_FACES = 6 * 2 * SIDE * SIDE };
static const Shape TET = SHAPE_TETRAHEDRON;

static Mesh *NewCube(void)
{
  return NewMesh(PETSC_COMM_SELF, (Box){.dim = 3, .cells = {SIDE, SIDE, SIDE}, .upper = {1, 1, 1}, .simplex = true});
}

// Groups 0 to 5 are the sides x = 0, x = 1, y = 0 and so on.
static void AssertMarksLieOnTheirSides(const Mesh *part, const Mesh *whole)
{
  ArrayEach (mark, &part->marks) {
    const Entity face = ShapeEntity(TET, mark->dim, mark->entity);
    const int side = whole->tags.items[mark->tag].group;

    for (int v = 0; v < 3; v++)
      assert_true(part->coordinates[CellVertices(part, TET, mark->cell)[face.vertex[v]]][side / 2] == side % 2);
  }
}

static void AssertCellsAreThoseListed(const Mesh *part, const Mesh *whole, const PetscInt cells[])
{
  for (PetscInt c = 0; c < MeshCellCount(part); c++) {
    assert_int_equal(part->blocks[TET].ids[c], whole->blocks[TET].ids[cells[c]]);
    for (int v = 0; v < 4; v++) {
      const PetscInt own = CellVertices(part, TET, c)[v], old = CellVertices(whole, TET, cells[c])[v];

      assert_int_equal(part->vertex_ids[own], whole->vertex_ids[old]);
      assert_memory_equal(part->coordinates[own], whole->coordinates[old], sizeof *part->coordinates);
    }
  }
}

// The whole mesh loses its marks before the first part is cut, so no part can have searched them all.
TEST(AThousandPartsAreCutWithoutSearchingTheWholeMesh)
{
  Mesh *whole = NewCube(), *part;
  PetscInt cells = 0, marks = 0;
  Extractor extractor;
  Partition partition;

  assert_ok(PartitionCreate(whole, 1000, &partition) || ExtractorCreate(whole, &partition, &extractor));
  assert_ok(ArrayFree(&whole->marks));
  for (int index = 0; index < partition.count; index++) {
    assert_ok(MeshCreate(PETSC_COMM_SELF, &part) || ExtractPart(&extractor, index, part));
    AssertCellsAreThoseListed(part, whole, partition.cells + partition.starts[index]);
    AssertMarksLieOnTheirSides(part, whole);
    cells += MeshCellCount(part);
    marks += part->marks.count;
    assert_ok(MeshDestroy(&part));
  }
  assert_int_equal(cells, CELLS);
  assert_int_equal(marks, OUTER_FACES);
  assert_ok(ExtractorDestroy(&extractor) || PartitionDestroy(&partition) || MeshDestroy(&whole));
}

// On a line, a cluster shares one vertex with the one before it and one with the next.
TEST(TheClustersOfALineFormAChain)
{
  Mesh *line = NewMesh(PETSC_COMM_SELF, (Box){.dim = 1, .cells = {100}, .upper = {1}});
  ClusterGraph graph = {0};
  Clusters clusters;

  assert_ok(ClustersCreate(line, 7, &clusters));
  assert_ok(ClusterGraphCreate(line, &clusters, &graph));
  assert_int_equal(graph.neighbours.count, 2 * (graph.sizes.count - 1));
  for (PetscInt k = 0; k < graph.sizes.count; k++)
    for (PetscInt e = graph.starts.items[k]; e < graph.starts.items[k + 1]; e++)
      assert_true(PetscAbsInt(graph.neighbours.items[e] - k) == 1 && graph.weights.items[e] == 1);
  assert_ok(ClusterGraphDestroy(&graph) || ClustersDestroy(&clusters) || MeshDestroy(&line));
}

TEST(CellsCanKeepTheirOrder)
{
  Mesh *mesh;
  int rank;

  assert_ok(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  if (rank) assert_ok(MeshCreate(PETSC_COMM_SELF, &mesh));
  else mesh = NewCube();
  for (PetscInt c = 0; c < MeshCellCount(mesh); c++) mesh->blocks[TET].ids[c] = c;
  mesh->comm = PETSC_COMM_WORLD;
  assert_ok(MeshDistributeInOrder(mesh));
  assert_int_equal(mesh->cell_total, CELLS);
  for (PetscInt c = 1; c < MeshCellCount(mesh); c++)
    assert_true(mesh->blocks[TET].ids[c - 1] < mesh->blocks[TET].ids[c]);
  assert_ok(MeshDestroy(&mesh));
}

// Rank r has the multiples of r + 2, falling.
TEST(SharedIdsAreTheCommonMultiples)
{
  enum { COUNT = 500 };
  PetscInt ids[COUNT];
  bool shared[COUNT];
  int rank, size;

  assert_ok(MPI_Comm_rank(PETSC_COMM_WORLD, &rank) || MPI_Comm_size(PETSC_COMM_WORLD, &size));
  for (int i = 0; i < COUNT; i++) ids[i] = (COUNT - 1 - i) * (rank + 2);
  assert_ok(FindSharedIds(PETSC_COMM_WORLD, COUNT, ids, shared));
  for (int i = 0; i < COUNT; i++) {
    int holders = 0;

    for (int r = 0; r < size; r++) holders += ids[i] % (r + 2) == 0 && ids[i] / (r + 2) < COUNT;
    assert_int_equal(shared[i], holders > 1);
  }
}

UNIT_MAIN(cmocka_unit_test(AThousandPartsAreCutWithoutSearchingTheWholeMesh),
          cmocka_unit_test(TheClustersOfALineFormAChain), cmocka_unit_test(CellsCanKeepTheirOrder),
          cmocka_unit_test(SharedIdsAreTheCommonMultiples))
