// Components that the equations fix only up to one number, such as a temperature with fluxes on all sides or a
// pressure in a closed box. Pinning a node, unlike a null space, works with every preconditioner.
#pragma once
#include "solve/equations.h"

// All of these are collective.
// Finds and pins them. The state's uniforms must be set.
PetscErrorCode FloatingFind(Equations *eq);
// Refuses sources that cannot balance. What is within the error of the mesh and the quadrature passes.
PetscErrorCode FloatingCheckBalance(Unknowns *u, const Form *residual);
// Spreads the sum of each conserved component's equations evenly, so that the pin carries none of it.
PetscErrorCode FloatingRemoveImbalance(const Unknowns *u, PetscReal residual[]);
// The mean of a component in the state, and its greatest magnitude.
PetscErrorCode FloatingMean(const Unknowns *u, const Floating *floating, PetscReal *mean, PetscReal *size);
// Takes the mean out of the state of each invariant component.
PetscErrorCode FloatingCentre(Unknowns *u);
// Makes the pins agree with a state that comes from elsewhere.
PetscErrorCode FloatingAdopt(Unknowns *u);
