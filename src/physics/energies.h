// The strain energies of hyperelasticity, as functions of the Green strain and of J - 1.
#pragma once
#include "physics/solid.h"

typedef struct {
  Tensor green;
  Expr volume_change;
} Strain;

// Defines C, J, I1, I2 and green_strain.
PetscErrorCode DefineStrainNames(Model *model, Strain strain);
// The material's `model` or `energy` for this strain, whose names must be defined.
PetscErrorCode ReadEnergy(Model *model, const Material *material, Strain strain, bool mixed, Law *law, Expr *energy);
