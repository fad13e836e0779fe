// Chebyshev polynomials of a matrix scaled by its diagonal, and the bounds on the spectrum that they need.
// On eigenvalues from a to b, degree k cuts an error by about 2 exp(-2 k sqrt(a/b)) (Saad, Iterative Methods for
// Sparse Linear Systems, chapter 12).
#pragma once
#include "assembly/operator.h"
#include "precond/level.h"
#include <petscksp.h>

// All of these are collective.
// Of the operator that `pc` has, preconditioned by it.
PetscErrorCode SpectrumEstimate(PC pc, bool symmetric, Spectrum *spectrum);
// For a mass matrix plus a stiffness matrix. Where the mass dominates enough everywhere, a polynomial of low degree
// inverts it as well as a multigrid cycle, and faster. Replaces `*ksp` by one that applies it, or else by NULL.
// With `single`, it works in single precision, for which `op` must have kept its coefficients.
PetscErrorCode ChebyshevFit(const Operator *op, bool single, KSP *ksp);
