// The stiffness of an undeformed solid: the derivative of its stress by the displacement gradient, with the lateral
// strain and the pressure eliminated by their own equations at the point.
#include "physics/rest_stiffness.h"

// A change of the unknowns at a point.
typedef struct {
  Tensor gradient;
  Expr lateral, pressure;
  int pressure_field;
} Change;

static Expr ChangeRule(Graph *g, Symbol symbol, const void *context)
{
  const Change *c = context;

  (void)g;
  if (symbol.field == 0) return SymbolOrder(symbol) == 1 ? c->gradient.at[symbol.index][symbol.along[0] - 1] : ZERO;
  if (SymbolOrder(symbol)) return ZERO;
  return symbol.field == c->pressure_field ? c->pressure : c->lateral;
}

// An energy such as c1 (I1 - 3) has a stress at rest, which the pressure then cancels.
static Expr AtRest(Graph *g, const Response *r, Expr e)
{
  const Expr p = r->pressure.value;

  if (p != ZERO && !r->pressure.split) {
    const Expr trace = TensorTrace(g, r->piola);
    const Expr rest = Neg(g, ExprWithout(g, Div(g, trace, ExprPartial(g, trace, p)), KINDS_STATE));

    ExprReplace(g, 1, &p, &rest, 1, &e, &e);
  }
  return ExprWithout(g, e, KINDS_STATE);
}

static Expr Derivative(const Model *model, const Response *r, Expr e, Change change)
{
  Graph *g = model->graph;

  change.pressure_field = SolidField(model, "p");
  e = AtRest(g, r, ExprLinearize(g, e, (Expr[STATE_COUNT]){ONE}));
  ExprSubstitute(g, (SymbolRule){.kinds = KIND(SYMBOL_TRIAL), .apply = ChangeRule, .context = &change}, 1, &e, &e);
  return e;
}

// Adds the lateral strain that leaves no stress across a thin body, and the pressure that goes with both.
static Change Relaxed(const Model *model, const Response *r, Change change)
{
  Graph *g = model->graph;
  const Change causes[3] = {{.lateral = ONE}, {.pressure = ONE}, change};
  Expr across = ZERO, a[3], b[3] = {ZERO, ONE, ZERO}, determinant;

  for (int i = model->dims.space; i < 3; i++) across = Add(g, across, r->piola.at[i][i]);
  for (int k = 0; k < 3; k++) {
    a[k] = Derivative(model, r, across, causes[k]);
    if (r->pressure.value != ZERO) b[k] = Derivative(model, r, r->excess, causes[k]);
  }
  determinant = Sub(g, Mul(g, a[0], b[1]), Mul(g, a[1], b[0]));
  change.lateral = Div(g, Sub(g, Mul(g, a[1], b[2]), Mul(g, a[2], b[1])), determinant);
  change.pressure = Div(g, Sub(g, Mul(g, a[2], b[0]), Mul(g, a[0], b[2])), determinant);
  return change;
}

Tensor RestStress(const Model *model, const Response *r, Tensor gradient)
{
  Change change = {.gradient = gradient};
  Tensor stress = r->piola;

  if (r->unstrained) return RestStress(model, r->unstrained, gradient);
  if (SolidField(model, "lateral_strain") >= 0) change = Relaxed(model, r, change);
  for (int k = 0; k < TensorSize(stress); k++)
    *TensorEntry(&stress, k) = Derivative(model, r, *TensorEntry(&stress, k), change);
  return stress;
}

Expr RestModulus(const Model *model, const Response *r)
{
  Tensor stretch = TensorMatrix(3, 3);

  stretch.at[0][0] = ONE;
  return RestStress(model, r, stretch).at[0][0];
}

// An incompressible body has no P waves. An S wave carries no pressure, so near normal incidence its normal stress is
// 2 shear du/dn, which is twice the S impedance times the normal velocity.
static Expr WithPressure(Graph *g, const Response *r, Expr longitudinal, Expr shear)
{
  const Expr shear_only = Times(g, 4, shear);

  if (r->compliance == ZERO) return shear_only;
  return Select(g, Binary(g, OP_LESS, ZERO, r->compliance), Add(g, longitudinal, Div(g, ONE, r->compliance)),
                shear_only);
}

// Density times the wave speed, for motion along the normal and across it.
Tensor RestImpedance(const Model *model, const Response *r, Expr density)
{
  Graph *g = model->graph;
  const int dim = model->dims.space;
  const Tensor n = TensorOfSymbols(g, (Symbol){.kind = SYMBOL_NORMAL}, 1, dim), along = TensorOuter(g, n, n);
  Expr longitudinal = TensorInner(g, along, RestStress(model, r, along)), transverse = Neg(g, longitudinal);

  for (int i = 0; i < dim; i++) {
    Tensor wave = TensorMatrix(dim, dim);

    for (int j = 0; j < dim; j++) wave.at[i][j] = n.at[j][0];
    transverse = Add(g, transverse, TensorInner(g, wave, RestStress(model, r, wave)));
  }
  transverse = dim > 1 ? Times(g, 1.0 / (dim - 1), transverse) : ZERO;
  if (r->pressure.value != ZERO && !SolidIsThin(model)) longitudinal = WithPressure(g, r, longitudinal, transverse);
  return TensorAdd(g, TensorScale(g, Sqrt(g, Mul(g, density, longitudinal)), along),
                   TensorScale(g, Sqrt(g, Mul(g, density, transverse)), TensorSubtract(g, TensorIdentity(dim), along)));
}
