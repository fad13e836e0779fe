// Deciding which rank gets which cell, and sending the cells there.
#pragma once
#include "mesh/mesh.h"

// Cells are counted through the blocks in turn.
typedef struct {
  PetscInt *cells;  // part by part, each along a space-filling curve
  PetscInt *starts; // of each part in `cells`, and the end
  const char *method;
} Partition;

// Of a mesh that is whole on this rank.
PetscErrorCode PartitionCreate(const Mesh *mesh, int parts, Partition *partition);
PetscErrorCode PartitionDestroy(Partition *partition);

// Turns a cell's number across the blocks into its number within the block of the returned shape.
static inline Shape MeshLocateCell(const Mesh *mesh, PetscInt *cell)
{
  Shape shape = SHAPE_LINE;

  while (*cell >= mesh->blocks[shape].count && shape + 1 < SHAPE_COUNT) *cell -= mesh->blocks[shape++].count;
  return shape;
}

// Collective. Spreads the mesh that rank 0 holds, ordering each part for the cache.
PetscErrorCode MeshDistribute(Mesh *mesh);
