// Which nodes meet in this rank's cells, and where each entry of a cell matrix goes, so that assembly never searches.
#pragma once
#include "mesh/nodes.h"

typedef struct {
  const Nodes *row_nodes, *column_nodes;
  size_t *starts;                   // of each local row in `columns`, and the end
  IndexArray columns;               // local nodes, rising in each row
  uint16_t *positions[SHAPE_COUNT]; // within the row, as [cell][row node][column node]
} Pattern;

PetscErrorCode PatternCreate(const Mesh *mesh, const Nodes *rows, const Nodes *columns, Pattern *pattern);
PetscErrorCode PatternDestroy(Pattern *pattern);
// Collective. For each owned row, the distinct columns on all ranks that this rank owns, and that others do.
PetscErrorCode PatternCount(const Mesh *mesh, const Pattern *pattern, PetscInt own[], PetscInt others[]);
