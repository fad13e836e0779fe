// Uniform refinement of a distributed mesh.
#pragma once
#include "mesh/mesh.h"

// Collective. Cuts each cell into 2^dim children that follow its geometry; those of cell c start at c 2^dim.
// A pyramid gives six pyramids and four tetrahedra instead.
PetscErrorCode MeshRefine(Mesh *mesh);
