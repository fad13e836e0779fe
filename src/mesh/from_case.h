// The `mesh` key of a case.
#pragma once
#include "case/values.h"
#include "mesh/mesh.h"

// Collective. Reads or makes the mesh, distributes, refines, maps and scales it. `order` is that of the fields.
PetscErrorCode MeshFromCase(Case *c, Scope *scope, int order, Mesh *mesh);
