// Recursive coordinate bisection (Berger and Bokhari, "A partitioning strategy for nonuniform problems on
// multiprocessors", IEEE Trans. Comput. 36, 1987), carried on down to rows of cubes along x, puts the cells in an
// order. Each rank makes an equal range of that order. The first cuts divide in the ratio of the ranks on either side,
// so that those ranges are nearly boxes.
#include "meshio/box.h"
#include "base/numbering.h"
#include "mesh/lattice.h"
#include "partition/distribute.h"

// Up to this many cubes the ranges would be ragged, so rank 0 makes the box and METIS partitions it.
static const double MAX_SERIAL_CUBES = 1e5;

typedef struct {
  const Box *box;
  Mesh *mesh;
  Shape shape;
  int pieces;                   // cells in a cube
  PetscInt cells[3], stride[3]; // with one layer of cells along the unused axes
  int side_tags[3][2];
  PetscInt64 first, end;                     // of this rank's cells, in the order of the bisection
  int corners[MOST_PIECES][MAX_VERTICES][3]; // of each piece
  KeyNumbering vertices;
} Grid;

// The cubes from `lower` to before `upper`, which are meant for so many ranks.
typedef struct {
  PetscInt lower[3], upper[3];
  int ranks;
} Brick;

static PetscErrorCode PlaceVertices(const Grid *grid, Mesh *mesh)
{
  const Box *box = grid->box;

  PetscCall(MeshAllocateVertices(mesh, grid->vertices.keys.count));
  PetscAssume(grid->vertices.keys.items || !mesh->vertex_count);
  for (PetscInt v = 0; v < mesh->vertex_count; v++) {
    mesh->vertex_ids[v] = grid->vertices.keys.items[v];
    memset(mesh->coordinates[v], 0, sizeof *mesh->coordinates);
    for (int d = 0; d < box->dim; d++) {
      const PetscInt n = box->cells[d], i = mesh->vertex_ids[v] / grid->stride[d] % (n + 1);

      mesh->coordinates[v][d] = i == n ? box->upper[d] : box->lower[d] + (box->upper[d] - box->lower[d]) * i / n;
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MakeSideGroups(Grid *grid, Mesh *mesh)
{
  for (int side = 0; side < 2 * mesh->dim; side++) {
    int group;

    PetscCall(MeshGroup(mesh, mesh->dim - 1, side + 1, &group));
    (void)snprintf(mesh->groups.items[group].name, GROUP_NAME_SIZE, "%c%s", 'x' + side / 2, side % 2 ? "max" : "min");
    PetscCall(MeshTagWith(mesh, 0, group, &grid->side_tags[side / 2][side % 2]));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode MarkSides(const Grid *grid, Shape shape, PetscInt cell, const PetscInt at[3], int corners[][3],
                                Mesh *mesh)
{
  for (int side = 0; side < 2 * mesh->dim; side++) {
    const int d = side / 2, high = side % 2;
    Mark mark = {.cell = cell, .shape = shape, .tag = grid->side_tags[d][high]};
    unsigned mask = 0;

    if (at[d] != (high ? grid->cells[d] - 1 : 0)) continue;
    for (int v = 0; v < ShapeVertexCount(shape); v++) mask |= (unsigned)(corners[v][d] == high) << v;
    if (ShapeFindEntity(shape, mask, &mark.dim, &mark.entity) && mark.dim == mesh->dim - 1)
      PetscCall(ArrayPush(&mesh->marks, mark));
  }
  return PETSC_SUCCESS;
}

// `place` is that of the cube's first cell in the order of the bisection.
static PetscErrorCode MakeCube(Grid *grid, const PetscInt at[3], PetscInt64 place, bool follows)
{
  const int n = ShapeVertexCount(grid->shape);
  CellBlock *block = &grid->mesh->blocks[grid->shape];

  for (int piece = (int)PetscMax(0, grid->first - place); piece < grid->pieces && place + piece < grid->end; piece++) {
    const PetscInt c = (PetscInt)(place + piece - grid->first);
    int(*corners)[3] = grid->corners[piece];

    block->ids[c] = LatticeCubeId(&grid->mesh->lattice, at) * grid->pieces + piece;
    for (int v = 0; v < n; v++) {
      PetscInt *vertex = &block->vertices[(size_t)c * n + v];

      // In a row of cubes, vertices 0 and 3 of each layer are 1 and 2 of the cube before.
      if (follows && c && !corners[v][0]) *vertex = vertex[(v ^ 1) - v - n];
      else PetscCall(KeyNumberingAdd(&grid->vertices, LatticeVertexId(&grid->mesh->lattice, at, corners[v]), vertex));
    }
    PetscCall(MarkSides(grid, grid->shape, c, at, corners, grid->mesh));
  }
  return PETSC_SUCCESS;
}

static PetscInt64 CellsIn(const Grid *grid, const Brick *b)
{
  return (PetscInt64)grid->pieces * (b->upper[0] - b->lower[0]) * (b->upper[1] - b->lower[1]) *
         (b->upper[2] - b->lower[2]);
}

static PetscErrorCode MakeRow(Grid *grid, Brick row, PetscInt64 place)
{
  for (const PetscInt first = row.lower[0]; row.lower[0] < row.upper[0]; row.lower[0]++, place += grid->pieces)
    PetscCall(MakeCube(grid, row.lower, place, row.lower[0] > first && grid->pieces == 1));
  return PETSC_SUCCESS;
}

static PetscErrorCode MakeBrick(Grid *grid, Brick brick, PetscInt64 place)
{
  const int low_ranks = brick.ranks / 2;
  Brick low = brick, high = brick;
  PetscInt length, cut;
  int axis = low_ranks ? 0 : 1;

  if (place >= grid->end || place + CellsIn(grid, &brick) <= grid->first) return PETSC_SUCCESS;
  for (int d = 1; d < 3; d++)
    axis = brick.upper[d] - brick.lower[d] >= brick.upper[axis] - brick.lower[axis] ? d : axis;
  length = brick.upper[axis] - brick.lower[axis];
  if (length == 1) return MakeRow(grid, brick, place);
  cut = low_ranks ? (PetscInt)llround((double)length * low_ranks / brick.ranks) : length / 2;
  low.upper[axis] = high.lower[axis] = brick.lower[axis] + PetscClipInterval(cut, 1, length - 1);
  low.ranks = low_ranks;
  high.ranks -= low_ranks;
  PetscCall(MakeBrick(grid, low, place));
  return MakeBrick(grid, high, place + CellsIn(grid, &low));
}

static PetscErrorCode MakePart(const Box *box, int rank, int ranks, Mesh *mesh)
{
  static const Shape shapes[3][2] = {
      {SHAPE_LINE, SHAPE_LINE}, {SHAPE_QUADRILATERAL, SHAPE_TRIANGLE}, {SHAPE_HEXAHEDRON, SHAPE_TETRAHEDRON}};
  Grid grid = {.box = box, .mesh = mesh, .shape = shapes[box->dim - 1][box->simplex], .stride = {1}};
  Brick whole = {.ranks = ranks};

  mesh->dim = mesh->space_dim = box->dim;
  mesh->partitioner = whole.ranks > 1 ? "bisection" : "none";
  grid.pieces = mesh->lattice.pieces;
  for (int d = 0; d < 3; d++) whole.upper[d] = grid.cells[d] = d < box->dim ? box->cells[d] : 1;
  for (int d = 1; d < box->dim; d++) grid.stride[d] = grid.stride[d - 1] * (box->cells[d - 1] + 1);
  grid.first = CellsIn(&grid, &whole) * rank / ranks;
  grid.end = CellsIn(&grid, &whole) * (rank + 1) / ranks;
  for (int piece = 0; piece < grid.pieces; piece++) LatticePieceCorners(grid.shape, piece, grid.corners[piece]);
  PetscCall(MakeSideGroups(&grid, mesh));
  PetscCall(MeshAllocateCells(mesh, grid.shape, (PetscInt)(grid.end - grid.first)));
  PetscCall(MakeBrick(&grid, whole, 0));
  PetscCall(PlaceVertices(&grid, mesh));
  PetscCall(KeyNumberingDestroy(&grid.vertices));
  return LatticePairSides(mesh);
}

PetscErrorCode MeshMakeBox(const Box *box, Mesh *mesh)
{
  double cubes = 1;
  int rank, size;

  Assert(MeshIsEmpty(mesh) && box->dim >= 1 && box->dim <= 3);
  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  for (int d = 0; d < box->dim; d++) cubes *= (double)box->cells[d];
  mesh->lattice = (Lattice){.cubes = {1, 1, 1}, .pieces = !box->simplex ? 1 : box->dim == 3 ? 6 : box->dim};
  for (int d = 0; d < box->dim; d++) {
    mesh->lattice.cubes[d] = box->cells[d];
    mesh->lattice.periodic[d] = box->periodic[d];
  }
  if (size == 1 || cubes > MAX_SERIAL_CUBES) {
    PetscCall(MakePart(box, rank, size, mesh));
    return MeshSetUp(mesh);
  }
  if (!rank) PetscCall(MakePart(box, 0, 1, mesh));
  return MeshDistributeInOrder(mesh);
}
