// What follows from the differential fields at one instant: the algebraic fields, and the time derivatives.
#pragma once
#include "time/transient.h"

// All that return an error code are collective.
PetscErrorCode RatesCreate(const Transient *run, Rates **rates);
PetscErrorCode RatesDestroy(Rates **rates);
// For an explicit scheme: makes the stepper's equations those for the highest derivative of the differential fields.
PetscErrorCode RatesCreateStepperEquations(const Transient *run);

// Solves for the algebraic fields at the loaded state, and leaves them in it.
PetscErrorCode RatesSolveAlgebraic(Rates *r, bool *converged);
// Likewise, from a guess that may be poor. `why` gains the cause of a failure.
PetscErrorCode RatesSolveAlgebraicFromAfar(Rates *r, char *why, size_t size, bool *converged);
// Solves for them in the stepper's solution, or ends the run.
PetscErrorCode RatesMakeConsistent(Rates *r);
// Frees the solver for them, which the next solve makes again.
PetscErrorCode RatesReleaseAlgebraic(Rates *r);
// Their space, once they have been solved for.
const Space *RatesAlgebraicSpace(const Rates *r);

// The highest time derivative that goes with the values `x`. If there is none, it is zeros and `failed` is set; else
// that is left as it is.
PetscErrorCode RatesEvaluate(Rates *r, PetscReal time, Vec x, Vec derivative, bool *failed);
// Keeps the derivative of the stepper's solution at `time`, for a step that starts there. NULL drops what is kept.
PetscErrorCode RatesRemember(Rates *r, PetscReal time, Vec derivative);
// As RatesEvaluate(), for a stage of a step; the first may find its result kept.
PetscErrorCode RatesOfStage(Rates *r, PetscReal time, Vec x, Vec derivative, bool *failed);

// As StepperBalance(). With second derivatives, the state must have the motion.
PetscErrorCode RatesBalance(Rates *r, PetscReal residual[]);
