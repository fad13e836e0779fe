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
#include "assembly/bilinear.h"

typedef enum { STAGE_FIRST_INNER, STAGE_OUTER, STAGE_SECOND_INNER, STAGE_COUNT } SweepStage;

enum { MOST_LINKS = 3 }; // in a sum, as a gradient has

// One step of C: result (+)= the sum of a few trial rows times their coefficients. If those are separated, they have
// one row, and else they have no factors and one scale.
typedef struct {
  Pack *result;
  const Pack *trials[MOST_LINKS];
  const Coupling *couplings[MOST_LINKS];
  struct {
    int kind, offset;
  } rows[MOST_LINKS], factors[MOST_LINKS]; // where they are kept
  PetscReal multipliers[MOST_LINKS];       // the scales, the field's weight and the sweep's factor
  int count;
  bool separated, adds;
} LinkSum;

enum { TANGENT_SIZE = 9 }; // the gradient of a vector in space

// The tangent of a nonlinear solid: a full matrix at each point between rows that follow one another, with one scale.
// Taken point by point, the trial values stay in the registers, and each coefficient is streamed once.
typedef struct {
  Pack *results; // NULL if the part has none
  const Pack *trials;
  const Coupling *first;
  int offsets[TANGENT_SIZE][TANGENT_SIZE]; // in bytes, among the varying packs
  PetscReal multiplier;
} FullTangent;

// One component of a field, on its way to the points or back.
typedef struct {
  Channel channel;
  const Basis *basis;
  Addresses at;
  int jets;           // the end of those that have rows; 0 if only matrices use it
  bool bundled;       // with the other two components of its field
  Pack *nodal;        // for a group of batches
  PetscInt starts[2]; // in a local array, and in a Vec's
} Stream;

enum { MOST_MATRIX_NODES = 9 }; // with more, sum factorisation takes fewer operations

// B^T C B between two streams, as [test node][trial node].
typedef struct {
  int test, trial;
  const Coupling *first; // of those between the two components
  PetscReal full[MOST_MATRIX_NODES * MOST_MATRIX_NODES];
  float single[MOST_MATRIX_NODES * MOST_MATRIX_NODES];
} CommonMatrix;

// Of as many cells as a pack of the sweep's precision has.
typedef struct {
  PetscInt index;
  PetscInt run; // its first cell, if all nodes of all streams run through it; else -1
} SweepBatch;

typedef Array(SweepBatch) SweepBatches;

// Batches of few points go through each step in groups, which share its overhead.
enum { MOST_IN_GROUP = 8 };

typedef struct {
  const BilinearPart *source;
  const bool *blocks;
  Bases bases;
  Array(Stream) trials, tests;
  FullTangent tangent; // comes before the sums
  Array(LinkSum) sums;
  Array(CommonMatrix) matrices; // sorted by test
  bool integrates_common;
  int group;         // batches
  size_t row_step;   // from one batch's rows to the next's
  size_t nodal_step; // from one component's nodal values to the next's
  int streamed[2];   // where the varying packs that it reads start and end
  Pack *rows, *nodal, *scratch;
  SweepBatches batches[STAGE_COUNT];
  int bursts;           // of prefetching, in a batch
  PetscLogDouble flops; // for one cell
} SweepPart;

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
