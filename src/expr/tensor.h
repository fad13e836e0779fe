// Scalars, vectors and matrices of expressions. Entries outside a tensor read as zero, so a plane
// vector combines with a 3 x 3 matrix; the parser decides which shapes may meet.
#pragma once
#include "expr/calculus.h"

enum { TENSOR_SIDE = 6 }; // for a stiffness in Voigt's notation

typedef struct {
  int rank, rows, columns; // a vector is one column
  Expr at[TENSOR_SIDE][TENSOR_SIDE];
} Tensor;

static inline Tensor TensorScalar(Expr e) { return (Tensor){.rank = 0, .rows = 1, .columns = 1, .at = {{e}}}; }
static inline Tensor TensorVector(int n) { return (Tensor){.rank = 1, .rows = n, .columns = 1}; }
static inline Tensor TensorMatrix(int rows, int columns)
{
  return (Tensor){.rank = 2, .rows = rows, .columns = columns};
}
static inline Expr ScalarOf(Tensor t) { return t.at[0][0]; }
static inline int TensorSize(Tensor t) { return t.rows * t.columns; }
// Entry k, counting along the rows.
static inline Expr *TensorEntry(Tensor *t, int k) { return &t->at[k / t->columns][k % t->columns]; }

Tensor TensorIdentity(int n);
// A scalar (rank 0) or a vector whose entries are `symbol` with each index in turn.
Tensor TensorOfSymbols(Graph *g, Symbol symbol, int rank, int n);
// The same entries with other extents: cut, or padded with zeros.
Tensor TensorResize(Tensor t, int rows, int columns);
Tensor TensorTranspose(Tensor a);
unsigned TensorKinds(const Graph *g, Tensor t);

Tensor TensorAdd(Graph *g, Tensor a, Tensor b);
Tensor TensorSubtract(Graph *g, Tensor a, Tensor b);
Tensor TensorScale(Graph *g, Expr factor, Tensor a);
Tensor TensorSelect(Graph *g, Expr condition, Tensor a, Tensor b);
// Scales if either is a scalar; else contracts the last index of `a` with the first of `b`.
Tensor TensorProduct(Graph *g, Tensor a, Tensor b);
Tensor TensorOuter(Graph *g, Tensor a, Tensor b);
Tensor TensorCross(Graph *g, Tensor a, Tensor b);
Tensor TensorSymmetric(Graph *g, Tensor a);
Tensor TensorDeviator(Graph *g, Tensor a);
// These three take square matrices up to 3 x 3.
Tensor TensorCofactor(Graph *g, Tensor a);
Tensor TensorInverse(Graph *g, Tensor a);
Expr TensorDeterminant(Graph *g, Tensor a);
Expr TensorInner(Graph *g, Tensor a, Tensor b);
Expr TensorTrace(Graph *g, Tensor a);
Expr TensorNorm(Graph *g, Tensor a);

// The new index comes last, and the divergence contracts the last one. Both have the terms of expr/hoop.h.
Tensor TensorGradient(Graph *g, Dimensions dims, Tensor a);
Tensor TensorDivergence(Graph *g, Dimensions dims, Tensor a);

// The indices of a symmetric tensor's six entries: xx yy zz xy yz xz.
extern const int voigt[6][2];
// The six entries of the symmetric part, with shears doubled; and the tensor of six entries, with shears scaled.
Tensor ToVoigt(Graph *g, Tensor gradient);
Tensor FromVoigt(Graph *g, Tensor entries, double shear_factor);
