// The numbers of a box's cells and vertices, as mesh.h has them for a Lattice.
#pragma once
#include "mesh/mesh.h"

enum { MOST_PIECES = 6 };

// The vertices of one cell of a cube, as corners of that. Simplices are those of Kuhn's triangulation: one for each
// path along the axes to the opposite corner. Neighbouring cubes then conform.
void LatticePieceCorners(Shape shape, int piece, int corners[MAX_VERTICES][3]);
// Adds the periodic pairs of the mesh's lattice.
PetscErrorCode LatticePairSides(Mesh *mesh);

static inline PetscInt LatticeCubeId(const Lattice *l, const PetscInt at[3])
{
  return at[0] + l->cubes[0] * (at[1] + l->cubes[1] * at[2]);
}

static inline PetscInt LatticeVertexId(const Lattice *l, const PetscInt cube[3], const int corner[3])
{
  return cube[0] + corner[0] + (l->cubes[0] + 1) * (cube[1] + corner[1] + (l->cubes[1] + 1) * (cube[2] + corner[2]));
}
