// What the maps from the reference cell have in common. In a box they are all x = x_0 + J X with one J, which then
// needs neither computing nor keeping at the quadrature points.
#pragma once
#include "mesh/mesh.h"

// Collective. Sets mesh->maps, once the points have their last places.
PetscErrorCode MeshClassifyMaps(Mesh *mesh);
// The cell's vertex at the end of a reference axis. That at the origin is the first.
int ShapeVertexAlong(Shape shape, int axis);

static inline bool CellsAreAffine(const Mesh *mesh, Shape shape)
{
  return mesh->order == 1 && (ShapeInfoOf(shape)->simplex || mesh->maps[shape].affine);
}
