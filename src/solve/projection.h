// L2 projections of expressions onto the scalar fields of the model's highest order, region by region.
#pragma once
#include "assembly/linear.h"
#include "assembly/operator.h"
#include "physics/model.h"
#include "solve/options.h"
#include <petscksp.h>

// The result is a state in a space of its own, with a scalar field for each expression.
typedef struct {
  Discretization discretization;
  State state;
  Space *space, *scalar;
  LinearForm moments;
  Vec lumped, rhs, solution;
  BilinearForm form;
  Operator mass;
  KSP ksp; // NULL if the mass is lumped
} Projection;

// All of these are collective. `method` is a `projection` key, or NULL for lumped.
PetscErrorCode ProjectionCreate(const Discretization *d, const Model *model, Options *options, const CaseNode *method,
                                int count, const Expr values[], Projection *p);
PetscErrorCode ProjectionRun(Projection *p, const State *state);
PetscErrorCode ProjectionDestroy(Projection *p);
// The symbol of projected expression k, in p->discretization.
Expr Projected(const Projection *p, int k);
int ModelHighestOrder(const Model *model);
