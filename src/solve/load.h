// Steps of load: what load.c and arc_length.c share.
#pragma once
#include "solve/stepper.h"

typedef struct {
  int steps;
  bool arc_length;
  PetscReal stride; // the next change of t, or length along the path
  Vec accepted, rhs, change;

  // The path's direction at the accepted state is (direction, load_rate), of unit length; displacements count in
  // `unit`.
  Vec direction, sensitivity, increment;
  PetscReal load_rate, unit;
} Loading;

// Solves at `load`, from the accepted state at the stepper's time.
PetscErrorCode LoadTry(Stepper *s, PetscReal load, bool *converged);
PetscErrorCode LoadFailure(Stepper *s, const char *why);
PetscErrorCode ArcLengthAdvance(Stepper *s);
PetscErrorCode ArcLengthKeep(Stepper *s, Checkpoint *checkpoint);

extern const Key load_keys[];
