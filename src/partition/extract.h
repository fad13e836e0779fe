// Cutting the parts of a partition out of a mesh that is whole on this rank. A part costs time in proportion to its own
// size, so all of them together cost the same on any number of ranks.
#pragma once
#include "partition/partition.h"

typedef struct {
  const Mesh *whole;
  const Partition *partition;
  PetscInt first[SHAPE_COUNT + 1]; // cell of each block, counted through the blocks
  Mark *marks;                     // part by part, with the cells as their part numbers them
  PetscInt *mark_starts;           // of each part in `marks`, and the end
  PetscInt *new_vertex;            // 1 + the number in the part at hand, or 0
  PetscInt *old_vertex;            // of each vertex of that part
} Extractor;

// The mesh and the partition must outlive the extractor.
PetscErrorCode ExtractorCreate(const Mesh *whole, const Partition *partition, Extractor *extractor);
PetscErrorCode ExtractorDestroy(Extractor *extractor);
// Fills an empty mesh of the same order. The cells are in the order of the partition, and the vertices are numbered as
// the cells meet them.
PetscErrorCode ExtractPart(Extractor *extractor, int index, Mesh *part);
