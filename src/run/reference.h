// The keys of a case for people and for editors, from the tables that the reader checks against.
#pragma once
#include "base/error.h"

// `topic` is a physics, or "case" for the keys that all have.
PetscErrorCode WriteKeyHelp(FILE *file, const char *topic);
// A JSON Schema.
void WriteSchema(FILE *file);
