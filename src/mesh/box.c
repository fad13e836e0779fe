#include "mesh/box.h"

typedef struct {
  const Box *box;
  PetscInt cells[3], stride[3]; // with one layer of cells along the unused axes
  int side_tags[3][2];
} Grid;

static PetscErrorCode MakeVertices(const Grid *grid, Mesh *mesh)
{
  const Box *box = grid->box;

  PetscCall(MeshAllocateVertices(mesh, grid->stride[box->dim - 1] * (box->cells[box->dim - 1] + 1)));
  for (PetscInt v = 0; v < mesh->vertex_count; v++) {
    mesh->vertex_ids[v] = v;
    memset(mesh->coordinates[v], 0, sizeof *mesh->coordinates);
    for (int d = 0; d < box->dim; d++) {
      const PetscInt n = box->cells[d], i = v / grid->stride[d] % (n + 1);

      mesh->coordinates[v][d] = i == n ? box->upper[d] : box->lower[d] + (box->upper[d] - box->lower[d]) * i / n;
      if (i == n && box->periodic[d])
        PetscCall(ArrayPush(&mesh->periodic, (PeriodicPair){v, d, v - n * grid->stride[d]}));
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

// The vertices of one cell of a cube. Simplices walk along the axes to the opposite corner, so neighbours conform.
static void CellCorners(Shape shape, int piece, int corners[MAX_VERTICES][3])
{
  static const int walks[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  const ShapeInfo *s = ShapeInfoOf(shape);

  memcpy(corners, s->corner, sizeof s->corner);
  for (int v = 1; !s->tensor && v <= s->dim; v++) {
    memcpy(corners[v], corners[v - 1], sizeof *corners);
    corners[v][walks[piece][v - 1]] = 1;
  }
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

static PetscErrorCode MakeCells(const Grid *grid, Mesh *mesh)
{
  static const Shape shapes[3][2] = {
      {SHAPE_LINE, SHAPE_LINE}, {SHAPE_QUADRILATERAL, SHAPE_TRIANGLE}, {SHAPE_HEXAHEDRON, SHAPE_TETRAHEDRON}};
  const Shape shape = shapes[mesh->dim - 1][grid->box->simplex];
  const int pieces = shape == SHAPE_TETRAHEDRON ? 6 : shape == SHAPE_TRIANGLE ? 2 : 1, n = ShapeVertexCount(shape);
  const PetscInt *cells = grid->cells;
  CellBlock *block = &mesh->blocks[shape];

  PetscCall(MeshAllocateCells(mesh, shape, cells[0] * cells[1] * cells[2] * pieces));
  for (PetscInt c = 0; c < block->count; c++) {
    const PetscInt cube = c / pieces, at[3] = {cube % cells[0], cube / cells[0] % cells[1], cube / cells[0] / cells[1]};
    int corners[MAX_VERTICES][3];

    CellCorners(shape, (int)(c % pieces), corners);
    block->ids[c] = c;
    for (int v = 0; v < n; v++) {
      PetscInt vertex = 0;

      PetscAssume(mesh->dim <= 3);
      for (int d = 0; d < mesh->dim; d++) vertex += (at[d] + corners[v][d]) * grid->stride[d];
      block->vertices[(size_t)c * n + v] = vertex;
    }
    PetscCall(MarkSides(grid, shape, c, at, corners, mesh));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode MeshMakeBox(const Box *box, Mesh *mesh)
{
  Grid grid = {.box = box, .stride = {1}};

  mesh->dim = mesh->space_dim = box->dim;
  for (int d = 0; d < 3; d++) grid.cells[d] = d < box->dim ? box->cells[d] : 1;
  for (int d = 1; d < box->dim; d++) grid.stride[d] = grid.stride[d - 1] * (box->cells[d - 1] + 1);
  PetscCall(MakeVertices(&grid, mesh));
  PetscCall(MakeSideGroups(&grid, mesh));
  return MakeCells(&grid, mesh);
}
