// Deciding which rank gets which cell.
#pragma once
#include "partition/clusters.h"

// Cells are counted through the blocks in turn.
typedef struct {
  int count;        // of parts
  PetscInt *cells;  // part by part, each along a space-filling curve
  PetscInt *starts; // of each part in `cells`, and the end
  const char *method;
} Partition;

// The part of each cluster, and the name of the method that found it.
PetscErrorCode PartitionClusters(const ClusterGraph *graph, int parts, IndexArray *owners, const char **method);
// Of a mesh that is whole on this rank.
PetscErrorCode PartitionCreate(const Mesh *mesh, int parts, Partition *partition);
// Puts the cells of each part back in the order of the mesh.
PetscErrorCode PartitionSortParts(Partition *partition);
PetscErrorCode PartitionDestroy(Partition *partition);
