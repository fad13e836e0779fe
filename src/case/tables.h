// Values of the form {table: FILE or rows, of: e}.
#pragma once
#include "case/values.h"

// Collective. Reads the files that the case's tables name, so that expressions can later be read by one rank alone.
PetscErrorCode CaseLoadTables(MPI_Comm comm, Case *c);
PetscErrorCode CaseTableValue(Scope *scope, const CaseNode *node, Tensor *value);

extern const Key table_keys[];
