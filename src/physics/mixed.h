// The displacement-pressure form of a material, and the warning that it is needed.
#pragma once
#include "physics/solid.h"
#include "physics/strain.h"

// Voigt's averages over all directions, at rest.
Moduli ModuliOfStiffness(Graph *g, Tensor stiffness);
Moduli ModuliOfEnergy(Graph *g, Expr energy);
// Warns if a material with these moduli outside its pressure field can lock the model's elements.
PetscErrorCode CautionAgainstLocking(Model *model, const Material *material, const Pressure *pressure, Moduli moduli);

// Takes as much bulk modulus out of a 6 x 6 stiffness as leaves it semidefinite, and returns 1 / that.
Expr SplitStiffness(Graph *g, Tensor *stiffness);
// These give potentials of the strain's placeholders and of p, which are the energy where they are stationary in p.
// They are for bulk/2 dilatation^2, for lambda/2 dilatation^2, and for any energy. A compliance is 1 / a bulk modulus.
Expr PressureWork(const Model *model, Expr shear, Expr compliance, Expr dilatation, Expr p);
Expr SplitQuadratic(const Model *model, Lame lame, Expr dilatation, Expr p);
Expr SplitEnergy(const Model *model, Expr energy, Expr shear, Expr compliance, Expr p);

// Gives the law its terms for the test of stability. `growth` is the stress-free volume per reference volume.
void AddStabilityTerms(const Model *model, const Response *response, Expr shear, Expr growth, Law *law);
