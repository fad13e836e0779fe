// The hoop terms of a body of revolution, with x the radius, y the axis and z the hoop direction. Nothing depends on
// the angle, but the radial and hoop unit vectors turn with it. That adds, for a vector a and a tensor T,
//
//   (grad a)_zz = a_x/x,    (grad a)_xz = -a_z/x,    div a += a_x/x,
//   div T += ((T_xx - T_zz)/x, T_yx/x, (T_xz + T_zx)/x).
//
// Each numerator of a smooth field vanishes on the axis, where the quotient is its derivative by x (l'Hopital).
//
// For a vector field, (grad u)_zz is the symbol that du_z/dz is in three dimensions. So whatever tells values from
// gradients treats it as the gradient that it is, and only the map from the reference cell turns it into u_x/x.
#pragma once
#include "expr/calculus.h"

enum { HOOP = 2 }; // the index of that direction

static inline bool IsHoopSymbol(Dimensions dims, Symbol s)
{
  return dims.axisymmetric && (s.along[0] == HOOP + 1 || s.along[1] == HOOP + 1);
}

// 1 where `radius` is that of the axis, and 0 elsewhere.
Expr ExprOnAxis(Graph *g, Dimensions dims, Expr radius);
// e/x, with its limit on the axis.
Expr ExprOverRadius(Graph *g, Dimensions dims, Expr e);
// (grad a)_zz, from the radial and axial components of a.
Expr ExprHoopGradient(Graph *g, Dimensions dims, Expr radial, Expr axial);
// ExprWithUnit(), but with the hoop gradient 1/x that a radial unit vector has. Not for points on the axis.
Expr ExprWithUnitIn(Graph *g, Dimensions dims, Expr e, SymbolKind kind, int field, int component);
