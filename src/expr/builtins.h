// The meaning of the language's operators and functions, with their rules on shapes.
#pragma once
#include "expr/scope.h"

typedef struct {
  Scope *scope;
  Origin origin;
  const char *name; // of the function, or the operator's spelling
  int count;
  Tensor argument[TENSOR_SIDE];
} Call;

PetscErrorCode CallEvaluate(const Call *call, Tensor *result);
// The vector or matrix [argument...].
PetscErrorCode CallList(const Call *call, Tensor *result);
// The component of the one argument that `name` spells, such as x or xy.
PetscErrorCode CallComponent(const Call *call, Tensor *result);
// Whether `t` has this shape. An extent of 3 and one of the space's dimension stand for each other.
bool TensorFits(Dimensions dims, Tensor t, Tensor shape);
