// Breaks a tie between points in the same way on any partition: the lowest x wins, then y, then z, then a number.
// Coordinates are compared on a fine grid, so that their rounding, which changes with the units, decides nothing.
#pragma once
#include "mesh/mesh.h"

typedef struct {
  MPI_Comm comm;
  PetscReal origin[3], diagonal; // of the mesh's bounds
  PetscReal spacing;             // of the grid
  PetscReal key[4], point[3];    // of the lowest so far
} LowestPoint;

// Collective.
PetscErrorCode LowestPointBegin(const Mesh *mesh, LowestPoint *lowest);
// Whether the point is the lowest so far on this rank.
bool LowestPointOffer(LowestPoint *lowest, const PetscReal point[3], PetscInt number);
// Collective. Gives every rank the lowest of all, and tells whether this rank offered it.
PetscErrorCode LowestPointEnd(LowestPoint *lowest, bool *own);
