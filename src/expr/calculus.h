// Derivatives and substitutions, on many expressions at once so that they share the work.
//
// Differentiation is the forward mode, done symbolically. One sweep up the graph gives each node e = f(a, b, c) the
// node
//
//   de = f_a da + f_b db + f_c dc,
//
// starting from a rule for the symbols. See Griewank and Walther, "Evaluating Derivatives" (2008).
#pragma once
#include "expr/graph.h"

// What becomes of each symbol whose kind is in `kinds`: its derivative, or its replacement.
typedef struct {
  unsigned kinds;
  Expr (*apply)(Graph *g, Symbol symbol, const void *context);
  const void *context;
} SymbolRule;

// `out` may be `in`.
void ExprDerive(Graph *g, SymbolRule rule, int count, const Expr in[], Expr out[]);
void ExprSubstitute(Graph *g, SymbolRule rule, int count, const Expr in[], Expr out[]);
// Replaces each node from[i], which may be any subexpression, by to[i].
void ExprReplace(Graph *g, int pairs, const Expr from[], const Expr to[], int count, const Expr in[], Expr out[]);
// The partial derivatives with respect to the symbol `variable`.
void ExprPartials(Graph *g, Expr variable, int count, const Expr in[], Expr out[]);
Expr ExprPartial(Graph *g, Expr e, Expr variable);

// The dimension of the cells and of the space around them. They differ on curves and surfaces.
typedef struct {
  int cell, space;
  bool axisymmetric;  // x is the radius, y the axis and z the hoop direction; see expr/hoop.h
  double axis_radius; // a point at no more than this radius is on the axis
} Dimensions;

// The rows and columns of the gradient of a vector.
static inline int GradientSide(Dimensions dims) { return dims.axisymmetric ? 3 : dims.space; }

// One component of the gradient, which is the tangential one on a curve or surface.
Expr ExprGradient(Graph *g, Dimensions dims, Expr e, int axis);
// The total derivative in time: values turn into rates, and rates into accelerations.
Expr ExprRate(Graph *g, Expr e);
// The derivative along TRIAL functions, given by how much each state changes with them.
Expr ExprLinearize(Graph *g, Expr e, const Expr state_factors[STATE_COUNT]);
// Picard's derivative in the values: what multiplies an affine function of the gradients is taken as frozen. With
// `jumps`, so is what multiplies one of the values.
Expr ExprLinearizeFrozen(Graph *g, Expr e, bool jumps);
// `e` with the symbols of `kinds` set to zero for each field that is not `kept`.
Expr ExprRestrict(Graph *g, Expr e, unsigned kinds, const bool kept[]);
// `e` with every symbol of `kinds` set to zero.
Expr ExprWithout(Graph *g, Expr e, unsigned kinds);
// `e` for the function of this kind that is 1 in one component of one field, and 0 in all others.
Expr ExprWithUnit(Graph *g, Expr e, SymbolKind kind, int field, int component);
// `e` as it is in one region.
Expr ExprInRegion(Graph *g, Expr e, int region, int far_region);
// A bound on the error of `e` from rounding the state and each operation, in machine epsilons, to first order.
// It is the running error bound r(e) = |e| + |f_a| r(a) + |f_b| r(b) + |f_c| r(c).
Expr ExprRounding(Graph *g, Expr e);
// `symbol` differentiated once more. Fails the graph past second derivatives.
Expr SymbolDerivative(Graph *g, Symbol symbol, int axis, bool commutes);
