// The levels of p-multigrid.
#pragma once
#include "space/space.h"
#include <petscmat.h>

// Collective. The sole field of `fine` continuous and at a lower order, fixed where it is, and the interpolation from
// there.
PetscErrorCode SpaceCoarsen(const Space *fine, int order, Space **coarse, Mat *interpolation);
