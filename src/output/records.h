// report.csv and summary.json. One rank writes them.
#pragma once
#include "base/array.h"
#include "output/folder.h"

typedef struct {
  const char *name;
  PetscReal value;
} Figure;

typedef Array(Figure) Figures;

// With `fresh` it starts the table anew, under its header.
PetscErrorCode ReportRowWrite(const Folder *folder, bool fresh, PetscInt step, PetscReal time, const Figures *reports);

typedef struct {
  const char *status, *message, *partitioner;
  int ranks;
  PetscInt cells, unknowns, steps;
  PetscInt64 newton_iterations, linear_iterations;
  PetscReal time, imbalance, ghost_share, peak_memory_mb;
  const Figures *seconds, *reports;
} Summary;

PetscErrorCode SummaryWrite(const Folder *folder, const Summary *summary);
