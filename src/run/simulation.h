// One simulation, from its case to its results.
#pragma once
#include "run/frames.h"
#include "run/phases.h"
#include "run/reports.h"

typedef struct {
  MPI_Comm comm;
  Case input;
  Options options;
  Phases phases;
  Mesh *mesh;
  Model model;
  Unknowns unknowns;
  Stepper stepper;
  Reports reports;
  Frames frames;
  Folder folder;
  bool recorded; // report.csv has a row of this run
  double shown;  // when progress was last printed
} Simulation;

// All of these are collective. Between creating and setting up, `input` may be overridden.
PetscErrorCode SimulationCreate(MPI_Comm comm, const char *case_path, Simulation **simulation);
// Reads and checks everything, and writes nothing.
PetscErrorCode SimulationSetUp(Simulation *simulation);
PetscErrorCode SimulationRun(Simulation *simulation, const char *folder);
PetscErrorCode SimulationDestroy(Simulation **simulation);

// For the terminal: sizes and solver; the mesh in detail; a step; and the results.
PetscErrorCode ShowProblem(const Simulation *simulation);
PetscErrorCode ShowGroups(Simulation *simulation);
PetscErrorCode ShowProgress(Simulation *simulation);
PetscErrorCode ShowResults(const Simulation *simulation);
