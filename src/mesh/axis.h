// The axis x = 0 of an axisymmetric mesh: which meshes can be revolved about it, and what lies on it.
#pragma once
#include "mesh/mesh.h"

// Collective. Refuses a mesh that sweeps out no body, and completes mesh->revolution. `origin` is that of the key.
PetscErrorCode MeshRevolve(Mesh *mesh, Origin origin);
// Whether all of a cell's vertex or edge lies on the axis. Never so if the mesh is not axisymmetric.
bool EntityIsOnAxis(const Mesh *mesh, Mark entity);
// Whether some vertex of the cell does.
bool CellTouchesAxis(const Mesh *mesh, Shape shape, PetscInt cell);
