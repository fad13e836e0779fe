// The axis in a model of a body of revolution. It lies inside the body and has no area, so it takes no condition but
// that of symmetry: the radial component of a vector is zero there.
#pragma once
#include "model/model.h"

// Collective, once the boundaries are read. Checks the periodic sides and the entries on the axis, and adds the
// condition of symmetry. Does nothing if the model is not axisymmetric.
PetscErrorCode ModelTreatAxis(Model *model);
// Collective. Whether some, and all, of a selection's faces or points lie on the axis. `all` is false if `any` is.
PetscErrorCode SelectionOnAxis(const Mesh *mesh, const Selection *where, bool *any, bool *all);
// Refuses an imposed strain with shears in the hoop direction. `key` may be NULL.
PetscErrorCode CheckNoTwist(const Model *model, const CaseNode *key, Tensor strain);
