// A coarser mesh for multigrid, in which each cell of a finer one lies within one parent.
//
// The coarser mesh has no groups, and its geometry is of order 1. A parent whose children are on several ranks is a
// cell of each of them, so that no child has to move.
#pragma once
#include "base/simd.h"
#include "mesh/mesh.h"

// The value of each of the parent's functions of order 1, at each vertex of a child. Both go by their elements' nodes.
typedef struct {
  PetscReal at[MAX_VERTICES][LANES];
} ChildWeights;

// The cells of one shape.
typedef struct {
  Shape parent_shape;
  PetscInt *parents;
  uint16_t *kinds; // of each cell: which of `weights` it has
  Array(ChildWeights) weights;
} Brood;

// It starts as zeros.
typedef struct {
  Mesh *coarse;
  Brood broods[SHAPE_COUNT];
  // Of a box: the axes along which cubes were joined, and the widths that the coarse ones have.
  bool on_lattice, halved[3];
  Array(PetscReal) widths[3];
} Parentage;

// Starts the coarser mesh, with no cells.
PetscErrorCode ParentageBegin(const Mesh *fine, Parentage *p);
// Collective. Ends it, once its cells have the vertices that `ids` numbers. They have no coordinates yet.
PetscErrorCode ParentageEnd(const KeyNumbering *ids, Parentage *p);
PetscErrorCode ParentageDestroy(Parentage *p);
