// The action of a bilinear form on this rank's cells, from its kept coefficients:
//
//   y += factor * sum over cells of G^T B^T C B G x,
//
// where G gathers a cell's unknowns, B takes them to values and derivatives at the points, and C couples those. See
// Kronbichler and Kormann, Computers & Fluids 63 (2012).
//
// Where all cells have the same coefficients and few nodes, B^T C B is one small matrix, and is applied as that.
//
// It runs in stages, so that messages can travel meanwhile. Only the outer batches touch ghosts or turned nodes.
#pragma once
#include "assembly/sweep_plan.h"

// The arrays are of the sweep's precision. Those of Vecs serve for the inner stages only.
typedef struct {
  const void *in;
  void *out;
  bool of_vecs;
} SweepArrays;

typedef void SweepKernel(const SweepPart *part, const SweepBatches *batches, SweepArrays arrays);
SweepKernel SIMD_VARIANTS(SweepFull);

typedef struct {
  const Space *space;
  SweepKernel *kernel;
  bool single;
  Array(SweepPart) parts;
} Sweep;

typedef struct {
  const BilinearForm *form;
  const Space *space; // with the form's fields or some of them, maybe at lower orders
  const bool *blocks; // [test field][trial field]: those that count; NULL for all. It is not kept
  SweepKernel *kernel;
  bool single; // the kernel's precision
} SweepSpec;

// `touched` may be NULL; else it gets a flag at each local unknown of the outer batches.
PetscErrorCode SweepCreate(SweepSpec spec, bool touched[], Sweep *sweep);
PetscErrorCode SweepDestroy(Sweep *sweep);
// Before the stages of each product. It logs their flops.
PetscErrorCode SweepBegin(Sweep *sweep, PetscReal factor);
void SweepRun(const Sweep *sweep, SweepStage stage, SweepArrays arrays);
