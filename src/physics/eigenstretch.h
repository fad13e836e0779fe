// `eigenstrain` at finite strain. The deformation is F = Fe U, with the stress-free stretch U = I + eigenstrain, and
// the energy per reference volume is det(U) W(Fe). So the Cauchy stress is that of the material at Fe, as in the
// multiplicative theories of thermal expansion and of growth.
#pragma once
#include "physics/solid_fields.h"

typedef struct {
  Tensor strain, inverse; // U - I, and the inverse of U
  Expr volume;            // det U
} Eigenstretch;

// U = I.
Eigenstretch EigenstretchNone(void);
PetscErrorCode EigenstretchRead(Model *model, const Material *material, Law *law, Eigenstretch *stretch);
// Fe - I, or its change along the test or the trial function.
Tensor ElasticGradient(const Model *model, const Eigenstretch *stretch, SymbolKind kind);
