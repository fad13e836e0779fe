// Which of a rank's ids another rank has too.
#pragma once
#include "base/compat.h"
#include <stdbool.h>

// Collective. The ids of a rank are distinct and not negative.
PetscErrorCode FindSharedIds(MPI_Comm comm, PetscInt count, const PetscInt ids[], bool shared[]);
