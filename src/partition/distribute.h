// Sending the cells of a mesh to their ranks.
#pragma once
#include "mesh/mesh.h"

// Collective. Spreads the mesh that rank 0 holds, ordering each part for the cache.
PetscErrorCode MeshDistribute(Mesh *mesh);
// Likewise, but the cells of each part keep the order that rank 0 has them in.
PetscErrorCode MeshDistributeInOrder(Mesh *mesh);
