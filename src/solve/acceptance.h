// Whether the result of a solve stands. Newton's method stops by its own tolerances, or by the user's. Neither they nor
// PETSc's word that a solve has converged decide: each result is judged by its true residual, as refinement.h tells.
#pragma once
#include "precond/preconditioner.h"
#include "solve/overrun.h"
#include "solve/refinement.h"

#define PRECISION_ADVICE                                                                                               \
  "the equations are too near to singular for double precision. Look for coefficients that differ by 1e12 or more, a " \
  "part that hardly anything holds, or a resonance"

typedef struct {
  LinearSystem system;
  Refinement refinement;
  Overrun overrun;
  bool linearly_implicit; // a solve is meant to be one step of Newton's method
  Finding finding;        // on the latest solve that was judged
  bool refuted;           // the latest solve has failed by its true residual
  bool has_warned;
} Acceptance;

// How a solve has ended.
typedef struct {
  PetscReal first_norm; // of the residual that its tolerance is taken of
  bool has_residual;    // Newton's own test has ended it, so that the SNES holds the residual of its last iterate
  bool after_failure;   // the Jacobian at hand may be one of a state far astray
  bool default_krylov;  // no option of the user's can have ended a linear solve early
} Ending;

// All of these are collective. A `well_posed` matrix is well conditioned, however its rows differ in size.
PetscErrorCode AcceptanceCreate(LinearSystem system, bool well_posed, Acceptance *a);
PetscErrorCode AcceptanceDestroy(Acceptance *a);
// Before the solve of a linear problem by ritz's own method and tolerance. It then goes on until its residual will
// pass.
PetscErrorCode AcceptanceGuideLinearSolve(Acceptance *a, KSP ksp, PetscReal first_norm);
// After any linear solve.
PetscErrorCode AcceptanceNoteLinearSolve(Acceptance *a, KSP ksp, Vec b, Vec x);
// Whether a solve that has ended for this reason may have a result at all.
bool AcceptanceConsiders(SNESConvergedReason reason);
// Refines the solution if need be, and overrules the SNES's reason either way. `finding` says what that has cost.
PetscErrorCode AcceptanceJudge(Acceptance *a, SNES snes, Ending ending);
// In the place of that, for a solve that needs no verdict.
void AcceptanceSkip(Acceptance *a);
