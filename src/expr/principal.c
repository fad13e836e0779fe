#include "expr/principal.h"

// `size` is the deviator's norm. Where that is zero any angle will do, and this one has finite derivatives.
static Expr LodeAngle(Graph *g, Tensor deviator, Expr size)
{
  const Tensor unit = TensorScale(g, Div(g, ONE, Select(g, size, size, ONE)), deviator);
  const Tensor square = TensorDeviator(g, TensorProduct(g, unit, unit));
  const Expr along = TensorInner(g, square, unit);
  const Expr across = TensorNorm(g, TensorSubtract(g, square, TensorScale(g, along, unit)));

  return Times(g, 1.0 / 3, Binary(g, OP_ATAN2, across, Select(g, size, along, ONE)));
}

// A deviator's eigenvalues are its norm times a vector of length 1.
static Tensor OfDeviator(Graph *g, Tensor deviator)
{
  const Expr size = TensorNorm(g, deviator), angle = deviator.rows == 3 ? LodeAngle(g, deviator, size) : ZERO;
  const int n = deviator.rows;
  Tensor values = TensorVector(n);

  for (int k = 0; k < n && n > 1; k++)
    values.at[k][0] = Times(g, n == 3 ? sqrt(2.0 / 3) : sqrt(0.5),
                            Mul(g, size, Unary(g, OP_COS, Sub(g, angle, Constant(g, 2 * PETSC_PI * k / n)))));
  return values;
}

Tensor TensorPrincipal(Graph *g, Tensor a)
{
  const Expr mean = Times(g, 1.0 / a.rows, TensorTrace(g, a));
  Tensor values = OfDeviator(g, TensorSubtract(g, TensorSymmetric(g, a), TensorScale(g, mean, TensorIdentity(a.rows))));

  Assert(a.rows == a.columns && a.rows <= 3);
  for (int k = 0; k < a.rows; k++) values.at[k][0] = Add(g, mean, values.at[k][0]);
  return values;
}

Expr TensorPrincipalRange(Graph *g, Tensor a)
{
  const Tensor values = TensorPrincipal(g, a);

  return Sub(g, values.at[0][0], values.at[a.rows - 1][0]);
}
