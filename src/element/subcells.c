#include "element/subcells.h"

int SubcellCount(Shape shape, int p, Shape piece)
{
  if (shape == SHAPE_PYRAMID && piece == SHAPE_TETRAHEDRON) return 2 * p * (p * p - 1) / 3;
  if (piece != shape) return 0;
  return shape == SHAPE_PYRAMID ? p * (2 * p * p + 1) / 3 : (int)PetscPowInt(p, ShapeDim(shape));
}

// Freudenthal's simplex number `path` in the lattice cube at `base`, in coordinates that order the simplex
// as a >= b >= c. Its children are of at most three shapes however often it is repeated.
static void SimplexCorner(int dim, const int base[3], int path, int v, int lattice[3])
{
  static const int paths[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  int at[4] = {base[0], base[1], dim == 3 ? base[2] : 0, 0};

  PetscAssume(dim <= 3);
  for (int step = 0; step < v && step < dim; step++) at[paths[path][step]]++;
  for (int i = 0; i < dim; i++) lattice[i] = at[i] - at[i + 1];
}

// Between the upright pyramids hang inverted ones, and tetrahedra fill the gaps along x and along y.
static const int pyramid_pieces[2][2][5][3] = {
    {{{0, 0, 0}, {1, 0, 0}, {1, 1, 0}, {0, 1, 0}, {0, 0, 1}}, {{0, 0, 1}, {0, 1, 1}, {1, 1, 1}, {1, 0, 1}, {1, 1, 0}}},
    {{{1, 0, 0}, {1, 1, 0}, {0, 0, 1}, {1, 0, 1}}, {{1, 1, 0}, {0, 1, 0}, {0, 0, 1}, {0, 1, 1}}}};

// Vertex v of the candidate number `k` at the lattice point `base`.
static void Corner(Shape shape, Shape piece, const int base[3], int k, int v, int lattice[3])
{
  const ShapeInfo *s = ShapeInfoOf(shape);
  const int *offset = shape == SHAPE_PYRAMID ? pyramid_pieces[piece != shape][k][v] : s->corner[v];

  for (int d = 0; d < 3; d++) lattice[d] = base[d] + offset[d];
  if (shape == SHAPE_PRISM) SimplexCorner(2, base, k, v % 3, lattice);
  else if (s->simplex) SimplexCorner(s->dim, base, k, v, lattice);
}

PetscErrorCode ElementSubcells(const Element *e, Shape piece, int **nodes)
{
  const int p = e->order, corners = ShapeVertexCount(piece), wanted = SubcellCount(e->shape, p, piece);
  const int candidates = ShapeInfoOf(e->shape)->tensor ? 1 : e->shape == SHAPE_TETRAHEDRON ? 6 : 2;

  PetscCall(PetscMalloc1(wanted * corners, nodes));
  for (int i = 0, count = 0; count < wanted; i++) {
    const int cube = i / candidates, base[3] = {cube % p, cube / p % p, cube / p / p};
    int *cell = *nodes + count * corners;
    bool inside = true;

    for (int v = 0; v < corners; v++) {
      int lattice[3];

      Corner(e->shape, piece, base, i % candidates, v, lattice);
      cell[v] = ElementNodeAt(e, lattice);
      inside &= cell[v] >= 0;
    }
    count += inside;
  }
  return PETSC_SUCCESS;
}
