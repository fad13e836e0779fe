// The steps that apply one part of a bilinear form to a batch of cells, as sweep.h has them: the components to gather,
// their rows at the points, and what couples those.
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

// `part` has its source and its blocks, and gets all else but its batches.
PetscErrorCode SweepPartPlan(const Space *space, bool single, SweepPart *part);
PetscErrorCode SweepPartDestroy(SweepPart *part);
