// When an inexact Newton method stops, and how exactly it solves each linear system on the way:
//
//     |F(x_k) + J dx| <= eta_k |F(x_k)|,   eta_k = gamma (|F(x_k)| / |F(x_k-1)|)^2
//
// is the second forcing term of Eisenstat and Walker (1996). The iteration ends when the residual has fallen by
// -snes_rtol, or has reached what rounding leaves of it.
#pragma once
#include "precond/preconditioner.h"
#include "solve/refinement.h"

typedef struct {
  LinearSystem system;
  Refinement *refinement;  // which knows the rounding of the residual
  PetscReal first_forcing; // for Newton's first iteration
  PetscReal reference;     // a residual that the tolerances are taken of, if it exceeds the first

  // Of the solve under way.
  bool begun;     // it has its first norm
  bool converged; // by the test below
  PetscReal first_norm, norm, norm_before;
  int slow_steps;           // that have gained little
  PetscReal goal;           // for the norm
  PetscReal rounding_floor; // of the norm, as far as it has been measured
} Convergence;

// Newton's state at a test, as a SNES gives it.
typedef struct {
  PetscInt number;
  PetscReal size, step, norm; // the norms of x, of its change, and of the residual
  bool after_failure;         // the Jacobian at hand may be one of a state far astray
} Iterate;

Convergence ConvergenceCreate(LinearSystem system, Refinement *refinement);
void ConvergenceSetReference(Convergence *c, PetscReal reference);
void ConvergenceStartLoosely(Convergence *c);

// Both are collective. The first residual of a solve is that of its first test, or of its first linear solve if it has
// no tests; later calls of the former do nothing.
PetscErrorCode ConvergenceBegin(Convergence *c, PetscReal norm);
PetscErrorCode ConvergenceTest(Convergence *c, SNES snes, Iterate iterate, SNESConvergedReason *reason);
void ConvergenceEnd(Convergence *c);

// Whether the next of Newton's iterations will reach the goal with the Jacobian of the last.
bool ConvergenceKeepsJacobian(const Convergence *c);
// The relative tolerance of the next linear solve: in Newton's method; and of a linear problem with this residual.
PetscReal ConvergenceForcingTerm(const Convergence *c);
PetscReal ConvergenceLinearTolerance(const Convergence *c, PetscReal tolerance, PetscReal norm);
