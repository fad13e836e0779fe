// One number from an expression: its integral, its extreme over the nodes, or its value at a point.
#pragma once
#include "assembly/evaluator.h"
#include "mesh/locate.h"

typedef enum { REDUCE_SUM, REDUCE_MAX } Reduction;

typedef struct {
  MPI_Comm comm;
  Reduction reduction;
  Array(Evaluator) parts;
} Functional;

// All of these are collective.
PetscErrorCode IntegralCreate(const Discretization *d, const Selection *where, Expr e, int extra_degree, Functional *f);
PetscErrorCode IntegralAdd(const Discretization *d, const Selection *where, Expr e, int extra_degree, Functional *f);
PetscErrorCode MaximumCreate(const Discretization *d, const Selection *where, const Element *elements, Expr e,
                             Functional *f);
PetscErrorCode ProbeCreate(const Discretization *d, const Location *location, Expr e, Functional *f);
PetscErrorCode FunctionalEvaluate(Functional *f, const State *state, PetscReal *value);
PetscErrorCode FunctionalDestroy(Functional *f);
PetscErrorCode IntegrateOnce(const Discretization *d, const Selection *where, Expr e, int extra_degree,
                             const State *state, PetscReal *value);

// Looks for a quadrature point, or a node of `elements` (by shape) if they are given, at which `e` is not finite.
PetscErrorCode FindNotFinite(const Discretization *d, const Selection *where, const Element *elements, Expr e,
                             const State *state, bool *found, PetscReal at[3]);
