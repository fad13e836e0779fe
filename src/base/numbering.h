// Numbers keys from 0, in the order in which they first come. It starts as zeros.
#pragma once
#include "base/array.h"

typedef struct {
  IndexArray keys; // by number
  PetscInt *slots; // 1 + a number, or 0; a hash table
  int bits;        // of its size
} KeyNumbering;

PetscErrorCode KeyNumberingAdd(KeyNumbering *numbering, PetscInt key, PetscInt *number);
// -1 for a key that has not come.
PetscInt KeyNumberingFind(const KeyNumbering *numbering, PetscInt key);
PetscErrorCode KeyNumberingDestroy(KeyNumbering *numbering);
