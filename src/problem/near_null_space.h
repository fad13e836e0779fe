// The near-null space that smoothed aggregation needs for a vector field: its rigid-body modes (Vanek, Mandel and
// Brezina 1996).
#pragma once
#include "assembly/form.h"
#include <petscmat.h>

// A new Vec with a motion of the space's sole field, given by position.
PetscErrorCode MotionSample(const Discretization *d, const Space *space, const Expr motion[3], Vec *vector);
// The translations and rotations of the space's sole field, orthonormal; NULL for a scalar one.
PetscErrorCode NearNullSpaceCreate(const Discretization *d, const Space *space, MatNullSpace *modes);
