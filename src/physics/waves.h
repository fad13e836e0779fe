// Linear elasticity with `method: dg`.
#pragma once
#include "physics/solid.h"

// Sets `first_order` if the case asks for velocity and stress as fields, and then declares them.
PetscErrorCode WavesDeclare(Model *model, bool *first_order);
bool WavesAreFirstOrder(const Model *model);
// Rewrites a law for those fields, from the material's response to a displacement.
PetscErrorCode WavesWriteLaw(Model *model, const Response *response, Expr density, Tensor force, Law *law);
PetscErrorCode WavesAddFaces(Model *model);
