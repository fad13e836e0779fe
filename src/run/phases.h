// The phases of a run, as PETSc log stages and as seconds for summary.json.
#pragma once
#include "base/compat.h"

typedef enum { PHASE_MESH, PHASE_SETUP, PHASE_SOLVE, PHASE_OUTPUT, PHASE_COUNT } Phase;

typedef struct {
  PetscLogStage stages[PHASE_COUNT];
  double seconds[PHASE_COUNT], started, entered;
  Phase current; // PHASE_COUNT for none
} Phases;

PetscErrorCode PhasesCreate(Phases *phases);
// PHASE_COUNT leaves the current phase and enters none.
PetscErrorCode PhasesEnter(Phases *phases, Phase phase);
const char *PhaseName(Phase phase);
