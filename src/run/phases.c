#include "run/phases.h"
#include <petscdm.h>

static const char *const names[PHASE_COUNT] = {"mesh", "setup", "solve", "output"};
static const char *const stage_names[PHASE_COUNT] = {"Mesh", "Setup", "Solve", "Output"};

const char *PhaseName(Phase phase) { return names[phase]; }

PetscErrorCode PhasesCreate(Phases *p)
{
  *p = (Phases){.started = MPI_Wtime(), .current = PHASE_COUNT};
  // All ranks must register their log events in one order, and rank 0 alone would start these as it reads the mesh.
  PetscCall(VecInitializePackage());
  PetscCall(MatInitializePackage());
  PetscCall(DMInitializePackage());
  for (Phase phase = 0; phase < PHASE_COUNT; phase++) {
    PetscCall(PetscLogStageGetId(stage_names[phase], &p->stages[phase]));
    if (p->stages[phase] < 0) PetscCall(PetscLogStageRegister(stage_names[phase], &p->stages[phase]));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode PhasesEnter(Phases *p, Phase phase)
{
  const double now = MPI_Wtime();

  if (p->current < PHASE_COUNT) {
    p->seconds[p->current] += now - p->entered;
    PetscCall(PetscLogStagePop());
  }
  if (phase < PHASE_COUNT) PetscCall(PetscLogStagePush(p->stages[phase]));
  p->current = phase;
  p->entered = now;
  return PETSC_SUCCESS;
}
