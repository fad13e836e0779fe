// Geometry as expressions. Pulled back to the reference cell, an expression needs only the reference derivatives
// of the fields and of the coordinates, so one kernel serves flat, curved and embedded cells and their faces.
//
// With the Jacobian J = dx/dX of the map from the reference cell, and the unit normal N of a reference face,
//
//   grad u = K grad_X u,    K = J^-T, or J (J^T J)^-1 on a curve or surface,
//   dx = sqrt(det J^T J) dX,    n ds = sqrt(det J^T J) K N dS    (Nanson's formula).
//
// Second derivatives apply the first rule twice, which also differentiates K. For the embedded case see Rognes, Ham,
// Cotter and McRae, Geosci. Model Dev. 6 (2013).
//
// A body of revolution has the further factor 2 pi x in each measure, and the hoop entry u_x/x of expr/hoop.h.
#pragma once
#include "assembly/form.h"
#include "expr/tensor.h"

typedef struct {
  bool affine, simplex;
  Tensor to_physical; // [i][a] = d(reference a)/d(x i)
  Tensor metric;
  Expr inverse_height;
} CellMap;

typedef struct {
  Graph *graph;
  Dimensions dims;
  CellMap sides[2];  // near and far
  Tensor normals[2]; // out of the near cell, and into the far one: they differ at a fold, or a turned periodic side
  Expr weight;
} Pullback;

Pullback PullbackCreate(Graph *g, const Mesh *mesh, const Patch *patch);
void PullBack(const Pullback *p, int count, const Expr in[], Expr out[]);

// The TEST or TRIAL symbols of an expression, and how they combine from those of the reference cell.
typedef struct {
  ExprArray physical, reference; // the latter sorted by field and component
  Expr *combination;             // [reference][physical]
} Slots;

PetscErrorCode SlotsCreate(const Pullback *p, Expr e, SymbolKind kind, Slots *slots);
PetscErrorCode SlotsDestroy(Slots *slots);
// The coefficient of reference slot r, from those of the physical slots, which lie `stride` apart.
Expr SlotsGather(Graph *g, const Slots *slots, PetscInt r, const Expr coefficients[], PetscInt stride);

static inline int SymbolJet(Symbol s) { return JetIndex(s.along[0], s.along[1]); }
static inline bool SameComponent(Symbol a, Symbol b)
{
  return a.kind == b.kind && a.field == b.field && a.index == b.index && a.far == b.far;
}
static inline Expr WeightSymbol(Graph *g) { return Variable(g, (Symbol){.kind = SYMBOL_WEIGHT}); }
