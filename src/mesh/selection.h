// Sets of cells, faces, edges or points, sorted into patches that one kernel can run over.
#pragma once
#include "case/tree.h"
#include "mesh/mesh.h"

// The same entity of cells of one shape and region.
typedef struct {
  Shape shape;
  int dim, entity, region;
  IndexArray cells; // rising
} Patch;

typedef struct {
  Array(Patch) patches; // this rank's
  int lowest, highest;  // dimensions, over all ranks
} Selection;

// The dimensions that a key accepts, and what to call them.
typedef struct {
  int lowest, highest;
  const char *description;
} Wanted;

PetscErrorCode SelectAllCells(const Mesh *mesh, Selection *selection);
PetscErrorCode SelectGroup(const Mesh *mesh, int group, Selection *selection);
// Collective.
PetscErrorCode SelectOuterFaces(const Mesh *mesh, Selection *selection);
// Collective. `where` is a group's name or number, `boundary`, or a list of those.
PetscErrorCode SelectWhere(const Mesh *mesh, const CaseNode *where, Wanted wanted, Selection *selection);
// Sets chosen[group] for the groups that `name` stands for.
PetscErrorCode MeshFindGroups(const Mesh *mesh, const char *name, Origin origin, Wanted wanted, bool chosen[]);
PetscErrorCode SelectionDestroy(Selection *selection);
// "cells", "faces", "edges" or "points"
const char *MeshEntityNoun(const Mesh *mesh, int dim);
