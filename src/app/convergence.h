// -convergence N: the case on its own mesh and on N refinements, and what the reports tend to.
#pragma once
#include <ritz/ritz.h>

// Collective on PETSC_COMM_WORLD. The finest run's results go to `folder`.
PetscErrorCode StudyConvergence(Ritz ritz, int refinements, const char *folder, RitzEarlier earlier);
