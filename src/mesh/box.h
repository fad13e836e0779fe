// Structured boxes.
#pragma once
#include "mesh/mesh.h"

typedef struct {
  int dim;
  PetscInt cells[3];
  PetscReal lower[3], upper[3];
  bool simplex, periodic[3];
} Box;

// Fills an empty mesh on this rank alone. The sides are the groups xmin, xmax, ymin, ..., numbered from 1.
PetscErrorCode MeshMakeBox(const Box *box, Mesh *mesh);
