// A quick refusal of what cannot fit, before the system ends the run or the machine starts to swap.
#pragma once
#include "base/error.h"

// Collective. Refuses so many cells and unknowns if PetscInt cannot number them, or if even the leanest solver would
// need more than the ranks may have: by their machines, their control groups and their limits on address space.
PetscErrorCode CheckProblemSize(MPI_Comm comm, double cells, double unknowns, Origin origin);
// Whether memory that is allocated and never used counts against no limit.
bool UntouchedMemoryIsFree(void);
