// The outputs of an evaluator, kept for all batches of its patch: in double precision, in single, or in both.
//
// Single precision has too narrow a range for some units. So there an output is kept over a scale, a power of two, on
// which the digits then do not depend.
#pragma once
#include "assembly/evaluator.h"

enum { COMMON, VARYING, KEPT_KINDS }; // kept once for all cells, or for each

typedef struct {
  int kind;
  bool by_point;      // or else it is constant in each cell, and takes one pack
  int length, offset; // among the packs of its kind
  int leader;         // the output whose scale it shares
  PetscReal scale;
} KeptOutput;

typedef struct {
  bool full, single;
} Precisions;

// It starts as zeros.
typedef struct {
  Array(KeptOutput) outputs;
  int sizes[KEPT_KINDS];          // packs for a batch
  Pack *full[KEPT_KINDS];         // [batch][pack]
  SinglePack *single[KEPT_KINDS]; // [pair of batches][pack]
} Kept;

// In the order of the evaluator's outputs. A `leader` of -1 gives it a scale of its own.
PetscErrorCode KeptAddOutput(Kept *kept, int kind, bool by_point, int leader);
// After the last of those.
void KeptLayOut(Kept *kept, int points);
// Evaluates them at the state that the evaluator has begun with.
PetscErrorCode KeptFill(Kept *kept, const Evaluator *e, Precisions precisions);
// Puts a batch's values of one output back among the evaluator's.
void KeptRecall(const Kept *kept, const Evaluator *e, const Batch *batch, int output);
// Frees the values alone.
void KeptForget(Kept *kept);
PetscErrorCode KeptDestroy(Kept *kept);

static inline bool KeptIsFilled(const Kept *kept) { return kept->full[COMMON] || kept->single[COMMON]; }
static inline PetscReal KeptScale(const Kept *kept, int output)
{
  return kept->outputs.items[kept->outputs.items[output].leader].scale;
}
