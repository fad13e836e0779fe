// The diagonal of a bilinear form's matrix, from its kept coefficients.
#pragma once
#include "assembly/bilinear.h"

// Collective. `space` has the form's fields or some of them, maybe at lower orders.
PetscErrorCode DiagonalCompute(const BilinearForm *form, const Space *space, Vec diagonal);
