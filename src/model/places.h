// `where`: groups by name, the vertex nearest to a point, and the faces or cells whose centres satisfy a condition.
#pragma once
#include "model/model.h"

// Both are collective. `where` is a name, a map with one of the keys below, or a list of those.
PetscErrorCode SelectPlaces(Model *model, const CaseNode *where, Wanted wanted, Selection *selection);
// The integral of a function of position. That of 1 is an area, a length or a count of points.
PetscErrorCode MeasurePlaces(const Model *model, const Selection *where, Expr weight, PetscReal *measure);

extern const Key place_keys[];
