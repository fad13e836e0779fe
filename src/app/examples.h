// The examples and their meshes, which the program carries within it.
#pragma once
#include "base/error.h"

typedef struct {
  const char *name;           // NULL after the last
  const unsigned char *bytes; // and a zero after them
  size_t size;
} Embedded;

// scripts/embed makes this table.
extern const Embedded embedded_files[];

// For one rank to call. Writes NAME.yaml and its mesh into the working folder, and replaces no file.
PetscErrorCode WriteExample(const char *name);
