// The command line, split into ritz's own arguments and PETSc's.
#pragma once
#include "base/error.h"

typedef struct {
  const char *case_path, *output;
  char **overrides, **petsc; // each has room for all arguments, and ends with NULL
  int petsc_count;
  bool check, help, version;
  char error[300]; // kept until PETSc is there to report it
} Arguments;

// Runs before PETSc is initialised. False if memory is short.
bool ArgumentsParse(int count, char **values, Arguments *arguments);
void ArgumentsFree(Arguments *arguments);
const char *HelpText(void);
