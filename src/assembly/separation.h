// The coefficients of a bilinear form as products c(cell, point) = g(cell) p(cell, point). On affine cells the geometry
// goes into g, and many coefficients have the same p: one for isotropic diffusion, and for a homogeneous solid only the
// quadrature weight. An operator then streams a few numbers a cell, where it would stream up to 45 a point.
#pragma once
#include "assembly/pullback.h"

enum { BY_CELL = 1, BY_POINT = 2 }; // how an expression varies: from cell to cell, and within one

typedef struct {
  Expr row, factor; // p and g
  bool is_product;  // if not, nothing was to be gained, and the row is the whole
  int row_varies, factor_varies;
} Separated;

// A `lumped` term's weights are not those of the pullback.
PetscErrorCode SeparateCoefficients(const Pullback *pullback, bool lumped, int count, const Expr coefficients[],
                                    Separated separated[]);
