// An element's basis functions at the points of a rule.
#pragma once
#include "base/simd.h"
#include "element/quadrature.h"

typedef struct Basis Basis;
struct Basis {
  int dim, nodes, points;
  PetscReal *table;    // [jet entry][point][node]
  PetscReal *products; // scratch of the size of one entry, for the diagonal

  // For sum factorisation, if `side` is not 0: nodes and points along an axis, and the matrices of one axis.
  int order_side, side;
  PetscReal *to_points;  // [point][node]
  PetscReal *derivative; // [point][point]
  PetscReal *squares;    // [0, 1 or 2][point][node]: each function times itself, with so many of the two differentiated
  Pack *scratch;         // three rows of `points`

  struct {
    float *table, *to_points, *derivative;
  } single; // after BasisAddSingle()

  // The values alone of those functions that are not zero at all the points, if that leaves some out.
  Basis *trace;
  int *trace_nodes;
};

PetscErrorCode BasisCreate(const Element *element, const Rule *rule, Basis *basis);
// With the lumping functions in the place of the values.
PetscErrorCode BasisCreateLumping(const Element *element, const Rule *rule, Basis *basis);
// Likewise, but they sum to 1.
PetscErrorCode BasisCreateLumpedTests(const Element *element, const Rule *rule, Basis *basis);
// Copies the tables to single precision.
PetscErrorCode BasisAddSingle(Basis *basis);
PetscErrorCode BasisDestroy(Basis *basis);

// The jet entries from here on go through the dense tables: sum factorisation gives the value and the gradient only.
static inline int FirstDenseJet(const Basis *b) { return b->side ? 4 : 0; }

static inline const PetscReal *BasisTable(const Basis *b, int jet)
{
  Assert(jet >= 0 && jet < JET_SIZE);
  return b->table + (size_t)jet * b->points * b->nodes;
}
