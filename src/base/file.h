// Whole files in memory.
#pragma once
#include "base/error.h"

// Followed by a zero byte that `size` does not count. Release `bytes` with PetscFree().
typedef struct {
  char *bytes;
  size_t size;
} FileText;

// `origin` is the place that named the file, and `what` its role in messages.
PetscErrorCode FileRead(const char *path, Origin origin, const char *what, size_t limit, FileText *text);
// Collective: rank 0 reads, and all get the text.
PetscErrorCode FileReadShared(MPI_Comm comm, const char *path, Origin origin, const char *what, size_t limit,
                              FileText *text);
