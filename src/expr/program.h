// Expressions compiled for evaluation over packs of points.
#pragma once
#include "base/simd.h"
#include "expr/graph.h"

// In points. A longer chunk spreads the dispatch of an instruction over more work, and a shorter one keeps more slots
// in the first-level cache: at 576 bytes each, 56 fit in 32 kB. It also divides the 9 and 27 points of order 2.
enum { LONGEST_CHUNK = 9 };

// One slot, or the product of two.
typedef struct {
  int slots[2];
  bool is_product, negated;
} Summand;

typedef struct {
  Operation operation;
  int result, operand[3]; // slots; but a sum has the start and the end of its summands
  double parameter;
  const Table *table;
} Instruction;

typedef Array(Instruction) Code;

// Slots are numbered: inputs, outputs, uniforms, temporaries. Each input and output is a row of `length` packs.
typedef struct Program Program;
struct Program {
  int length;
  Array(Symbol) inputs;
  int output_count;
  Pack *input, *output;

  Code uniform_code;   // scalar work, done when the uniforms change; its slots are its own indices
  IndexArray uniforms; // which of its results the vector code reads
  Code code;
  Array(Summand) summands;
  int temporary_count;
  int chunk; // points that go through the code together, few enough for the first-level cache
  Pack *work, **slots;
  void (*run)(const Program *program);
};

PetscErrorCode ProgramCreate(Graph *g, int count, const Expr outputs[], int length, Simd simd, Program *program);
PetscErrorCode ProgramDestroy(Program *program);
PetscErrorCode ProgramSetUniforms(Program *program, const double uniforms[UNIFORM_COUNT]);

static inline Pack *ProgramInput(const Program *p, PetscInt i) { return p->input + (size_t)i * p->length; }
static inline Pack *ProgramOutput(const Program *p, PetscInt i)
{
  Assert(i >= 0 && i < p->output_count);
  return p->output + (size_t)i * p->length;
}

static inline void ProgramRun(const Program *p) { p->run(p); }

typedef void ProgramRunner(const Program *program);
ProgramRunner SIMD_VARIANTS(ProgramRun);
