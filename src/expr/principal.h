// The eigenvalues of a symmetric matrix, as expressions. For a 3 x 3 one with the mean m and the deviator s N, |N| = 1,
//
//   lambda_k = m + sqrt(2/3) s cos(theta - 2 pi k/3),   k = 0, 1, 2,
//
// where the Lode angle theta is a third of the angle between N and dev(N^2). The usual arccosine of det N loses half
// the digits where two eigenvalues meet, as in uniaxial stress. Taking that angle from its sine and cosine loses none.
#pragma once
#include "expr/tensor.h"

// Those of the symmetric part of a square matrix up to 3 x 3, largest first.
Tensor TensorPrincipal(Graph *g, Tensor a);
// The largest less the smallest: of a stress, Tresca's equivalent stress.
Expr TensorPrincipalRange(Graph *g, Tensor a);
