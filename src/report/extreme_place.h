// The node at which a maximum is taken.
#pragma once
#include "assembly/functional.h"

// Collective. `value` is the finite result of `maximum` for this state. Of the nodes that tie, it gives the lowest.
PetscErrorCode LocateMaximum(const Mesh *mesh, Functional *maximum, const State *state, PetscReal value,
                             PetscReal place[3]);
