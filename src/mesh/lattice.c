#include "mesh/lattice.h"

void LatticePieceCorners(Shape shape, int piece, int corners[MAX_VERTICES][3])
{
  static const int paths[MOST_PIECES][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  const ShapeInfo *s = ShapeInfoOf(shape);

  memcpy(corners, s->corner, sizeof s->corner);
  for (int v = 1; !s->tensor && v <= s->dim; v++) {
    memcpy(corners[v], corners[v - 1], sizeof *corners);
    corners[v][paths[piece][v - 1]] = 1;
  }
}

PetscErrorCode LatticePairSides(Mesh *mesh)
{
  const Lattice *l = &mesh->lattice;
  PetscInt total = 1, step = 1;

  for (int d = 0; d < mesh->dim; d++) total *= l->cubes[d] + 1;
  for (int d = 0; d < mesh->dim; step *= l->cubes[d++] + 1) {
    const PetscInt across = l->cubes[d] * step;

    for (PetscInt row = 0; l->periodic[d] && row < total; row += across + step)
      for (PetscInt source = row; source < row + step; source++)
        PetscCall(ArrayPush(&mesh->periodic, (PeriodicPair){.image = source + across, .link = d, .source = source}));
  }
  return PETSC_SUCCESS;
}
