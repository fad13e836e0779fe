// The faces between cells, for discontinuous fields.
#pragma once
#include "mesh/selection.h"

// Collective. Lists each inner face on one rank. If the cell beyond it is another rank's, or lies across a periodic
// side, a ghost of that cell is appended to its block. The mesh must have its final shape and regions.
PetscErrorCode MeshConnectFaces(Mesh *mesh, Selection *faces);
// Drops the ghosts again.
PetscErrorCode MeshDisconnectFaces(Mesh *mesh);
