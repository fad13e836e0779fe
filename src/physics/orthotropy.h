// `orthotropic` and `axes`: a stiffness from nine engineering constants, and its rotation from the material's axes.
//
// In those axes the normal strains are e_j = s_j/E_j - the sum over i != j of nu_ij s_i/E_i, with nu_ij/E_i =
// nu_ji/E_j, and the engineering shears are s_ij/G_ij (Jones, Mechanics of Composite Materials, chapter 2).
#pragma once
#include "model/materials.h"

// Both give a 6 x 6 stiffness in the order xx yy zz xy yz xz.
PetscErrorCode OrthotropicRead(Model *model, const CaseNode *node, Tensor *stiffness);
// Turns a stiffness in the material's axes into one in the mesh's. Does nothing if `axes` is NULL.
PetscErrorCode StiffnessTurn(Model *model, const CaseNode *axes, Tensor *stiffness);

extern const Key orthotropic_keys[];
