// A way to precondition a set of equations. Each type configures a PETSc PC, by defaults that yield to the user's
// options, and keeps what else it needs in a struct that only its own file sees.
#pragma once
#include "case/options.h"
#include "problem/equations.h"
#include <petscksp.h>

// What a preconditioner is for.
typedef struct {
  Equations *equations;
  Options *options;
  const char *prefix;
} LinearSystem;

typedef struct {
  const char *name;
  const char *(*name_for)(const LinearSystem *system); // in the place of `name`, if that depends on the system
  bool matrix_free;                                    // it can do without the entries of the operator;
  bool never_assembles;                                // and does even at order 1, where a matrix is otherwise faster
  bool keeps_symmetry;
  int max_iterations; // before the next in the chain is tried
  int setup_cost;     // in iterations
  int iteration_cost; // in those of the matrix-free multigrid; 0 for a factorisation

  // All of these are collective, and all but the first are optional. The PC reads its options after `create`.
  PetscErrorCode (*create)(const LinearSystem *system, PC pc, void **data);
  // After the operator has changed. Without `rebuild`, only as much as keeps the old one valid.
  PetscErrorCode (*update)(const LinearSystem *system, void *data, bool rebuild);
  PetscErrorCode (*destroy)(void *data);
  PC (*primary_block)(const void *data); // of a block preconditioner: what it applies to the primary field
  bool (*is_exact)(const void *data);    // it is the operator's inverse, whatever the coefficients are
} PreconditionerType;

// It starts as zeros.
typedef struct {
  const PreconditionerType *type;
  LinearSystem system;
  void *data;
} Preconditioner;

// All of these are collective. The equations must have their operator.
PetscErrorCode PreconditionerCreate(const PreconditionerType *type, LinearSystem system, PC pc, Preconditioner *p);
PetscErrorCode PreconditionerUpdate(const Preconditioner *p, bool rebuild);
PetscErrorCode PreconditionerDestroy(Preconditioner *p);
// NULL if it has no blocks.
PC PreconditionerPrimaryBlock(const Preconditioner *p);
bool PreconditionerIsExact(const Preconditioner *p);
const char *PreconditionerName(const PreconditionerType *type, const LinearSystem *system);

// These three are OptionsDefault(), OptionsChosen() and OptionsChosenAs() under the system's prefix.
static inline PetscErrorCode SetDefaults(const LinearSystem *s, const char *settings)
{
  return OptionsDefault(s->options, s->prefix, settings);
}
static inline bool UserChose(const LinearSystem *s, const char *names)
{
  return OptionsChosen(s->options, s->prefix, names);
}
static inline bool UserChoseAs(const LinearSystem *s, const char *name, const char *values)
{
  return OptionsChosenAs(s->options, s->prefix, name, values);
}
// Whether the user has asked for something, other than a preconditioner, that needs the assembled matrix.
bool OptionsNeedEntries(const LinearSystem *s);
