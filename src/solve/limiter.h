// A slope limiter for discontinuous fields. It draws each cell's values towards their mean until they lie between
// the means of its neighbours, which keeps every integral; at order 1 in one dimension that is the minmod limiter.
#pragma once
#include "solve/unknowns.h"

typedef struct {
  const Space *space;
  PetscReal *weights;            // the integral of each local unknown's basis function
  PetscReal *values, *bounds[2]; // local arrays; a cell's bounds are at its first node, the lower one negated
  Vec work;
} Limiter;

// Collective. `limiter->space` stays NULL if the case asks for none.
PetscErrorCode LimiterCreate(Unknowns *u, Limiter *limiter);
PetscErrorCode LimiterApply(Limiter *limiter, Vec x);
PetscErrorCode LimiterDestroy(Limiter *limiter);
