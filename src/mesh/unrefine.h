// The mesh that a refined one came from. Each of its vertices is one of the parents', or the centre of one of their
// edges, faces or cells.
#pragma once
#include "mesh/parentage.h"

// Collective. The mesh must have refinements.
PetscErrorCode MeshUnrefine(const Mesh *fine, Parentage *p);
