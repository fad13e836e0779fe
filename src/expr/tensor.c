#include "expr/tensor.h"
#include "expr/hoop.h"

#define EACH_ENTRY(t)                                                                                                  \
  for (int i = 0; i < (t).rows; i++)                                                                                   \
    for (int j = 0; j < (t).columns; j++)

Tensor TensorIdentity(int n)
{
  Tensor t = TensorMatrix(n, n);

  Assert(n <= TENSOR_SIDE);
  for (int i = 0; i < n; i++) t.at[i][i] = ONE;
  return t;
}

Tensor TensorOfSymbols(Graph *g, Symbol symbol, int rank, int n)
{
  Tensor t = rank ? TensorVector(n) : TensorScalar(ZERO);

  Assert(t.rows <= TENSOR_SIDE);
  for (symbol.index = 0; symbol.index < t.rows; symbol.index++) t.at[symbol.index][0] = Variable(g, symbol);
  return t;
}

Tensor TensorResize(Tensor a, int rows, int columns)
{
  Tensor t = {.rank = a.rank, .rows = rows, .columns = columns};

  Assert(rows <= TENSOR_SIDE && columns <= TENSOR_SIDE);
  EACH_ENTRY (t) t.at[i][j] = a.at[i][j];
  return t;
}

Tensor TensorTranspose(Tensor a)
{
  Tensor t = TensorMatrix(a.columns, a.rows);

  EACH_ENTRY (t) t.at[i][j] = a.at[j][i];
  return t;
}

unsigned TensorKinds(const Graph *g, Tensor t)
{
  unsigned kinds = 0;

  EACH_ENTRY (t) kinds |= NodeOf(g, t.at[i][j])->kinds;
  return kinds;
}

static Tensor Covering(Tensor a, Tensor b)
{
  return (Tensor){
      .rank = PetscMax(a.rank, b.rank), .rows = PetscMax(a.rows, b.rows), .columns = PetscMax(a.columns, b.columns)};
}

static Tensor Entrywise(Graph *g, Operation op, Tensor a, Tensor b)
{
  Tensor t = Covering(a, b);

  EACH_ENTRY (t) t.at[i][j] = Binary(g, op, a.at[i][j], b.at[i][j]);
  return t;
}

Tensor TensorAdd(Graph *g, Tensor a, Tensor b) { return Entrywise(g, OP_ADD, a, b); }
Tensor TensorSubtract(Graph *g, Tensor a, Tensor b) { return Entrywise(g, OP_SUBTRACT, a, b); }

Tensor TensorScale(Graph *g, Expr factor, Tensor a)
{
  EACH_ENTRY (a) a.at[i][j] = Mul(g, factor, a.at[i][j]);
  return a;
}

Tensor TensorSelect(Graph *g, Expr condition, Tensor a, Tensor b)
{
  Tensor t = Covering(a, b);

  EACH_ENTRY (t) t.at[i][j] = Select(g, condition, a.at[i][j], b.at[i][j]);
  return t;
}

Tensor TensorProduct(Graph *g, Tensor a, Tensor b)
{
  Tensor t;

  if (a.rank == 0 || b.rank == 0) return a.rank == 0 ? TensorScale(g, ScalarOf(a), b) : TensorScale(g, ScalarOf(b), a);
  if (a.rank == 1) return b.rank == 1 ? TensorScalar(TensorInner(g, a, b)) : TensorProduct(g, TensorTranspose(b), a);
  t = (Tensor){.rank = b.rank, .rows = a.rows, .columns = b.columns};
  EACH_ENTRY (t)
    for (int k = 0; k < a.columns; k++) t.at[i][j] = AddProduct(g, t.at[i][j], a.at[i][k], b.at[k][j]);
  return t;
}

Tensor TensorOuter(Graph *g, Tensor a, Tensor b)
{
  Tensor t = TensorMatrix(a.rows, b.rows);

  if (a.rank == 0 || b.rank == 0) return TensorProduct(g, a, b);
  EACH_ENTRY (t) t.at[i][j] = Mul(g, a.at[i][0], b.at[j][0]);
  return t;
}

Tensor TensorCross(Graph *g, Tensor a, Tensor b)
{
  Tensor t = TensorVector(3);

  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;

    t.at[i][0] = Sub(g, Mul(g, a.at[j][0], b.at[k][0]), Mul(g, a.at[k][0], b.at[j][0]));
  }
  return t;
}

Tensor TensorSymmetric(Graph *g, Tensor a)
{
  return TensorScale(g, Constant(g, 0.5), TensorAdd(g, a, TensorTranspose(a)));
}

Tensor TensorDeviator(Graph *g, Tensor a)
{
  return TensorSubtract(g, a, TensorScale(g, Times(g, 1.0 / a.rows, TensorTrace(g, a)), TensorIdentity(a.rows)));
}

Tensor TensorCofactor(Graph *g, Tensor a)
{
  Tensor t = TensorMatrix(a.rows, a.rows);

  Assert(a.rows == a.columns && a.rows <= 3);
  for (int i = a.rows; i < 3; i++) a.at[i][i] = ONE;
  EACH_ENTRY (t) {
    const int i1 = (i + 1) % 3, i2 = (i + 2) % 3, j1 = (j + 1) % 3, j2 = (j + 2) % 3;

    t.at[i][j] = Sub(g, Mul(g, a.at[i1][j1], a.at[i2][j2]), Mul(g, a.at[i1][j2], a.at[i2][j1]));
  }
  return t;
}

Expr TensorDeterminant(Graph *g, Tensor a)
{
  return TensorInner(g, TensorResize(a, 1, a.columns), TensorCofactor(g, a));
}

Tensor TensorInverse(Graph *g, Tensor a)
{
  return TensorScale(g, Div(g, ONE, TensorDeterminant(g, a)), TensorTranspose(TensorCofactor(g, a)));
}

Expr TensorInner(Graph *g, Tensor a, Tensor b)
{
  Expr sum = ZERO;

  EACH_ENTRY (a) sum = AddProduct(g, sum, a.at[i][j], b.at[i][j]);
  return sum;
}

Expr TensorTrace(Graph *g, Tensor a) { return TensorInner(g, a, TensorIdentity(a.rows)); }

Expr TensorNorm(Graph *g, Tensor a)
{
  return TensorSize(a) == 1 ? Unary(g, OP_ABS, ScalarOf(a)) : Sqrt(g, TensorInner(g, a, a));
}

// `plane` has the derivatives of the vector `a` by x and y.
static Tensor WithHoopGradient(Graph *g, Dimensions dims, Tensor a, Tensor plane)
{
  Tensor t = TensorResize(plane, PetscMax(a.rows, 3), 3);

  t.at[0][HOOP] = Neg(g, ExprOverRadius(g, dims, a.at[HOOP][0]));
  t.at[HOOP][HOOP] = ExprHoopGradient(g, dims, a.at[0][0], a.at[1][0]);
  return t;
}

Tensor TensorGradient(Graph *g, Dimensions dims, Tensor a)
{
  Tensor t = a.rank ? TensorMatrix(a.rows, dims.space) : TensorVector(dims.space);

  EACH_ENTRY (t) t.at[i][j] = a.rank ? ExprGradient(g, dims, a.at[i][0], j) : ExprGradient(g, dims, ScalarOf(a), i);
  return a.rank && dims.axisymmetric ? WithHoopGradient(g, dims, a, t) : t;
}

static Tensor HoopDivergence(Graph *g, Dimensions dims, Tensor a)
{
  Tensor t;

  if (a.rank == 1) return TensorScalar(ExprHoopGradient(g, dims, a.at[0][0], a.at[1][0]));
  t = TensorVector(a.rows);
  t.at[0][0] = ExprOverRadius(g, dims, Sub(g, a.at[0][0], a.at[HOOP][HOOP]));
  t.at[1][0] = ExprOverRadius(g, dims, a.at[1][0]);
  t.at[HOOP][0] = ExprOverRadius(g, dims, Add(g, a.at[0][HOOP], a.at[HOOP][0]));
  return t;
}

Tensor TensorDivergence(Graph *g, Dimensions dims, Tensor a)
{
  const Tensor by_rows = a.rank == 2 ? a : TensorTranspose(a);
  Tensor t = a.rank == 2 ? TensorVector(a.rows) : TensorScalar(ZERO);

  if (dims.axisymmetric) t = HoopDivergence(g, dims, a);
  for (int i = 0; i < t.rows; i++)
    for (int k = 0; k < dims.space; k++) t.at[i][0] = Add(g, t.at[i][0], ExprGradient(g, dims, by_rows.at[i][k], k));
  return t;
}

const int voigt[6][2] = {{0, 0}, {1, 1}, {2, 2}, {0, 1}, {1, 2}, {0, 2}};

Tensor ToVoigt(Graph *g, Tensor gradient)
{
  Tensor entries = TensorVector(6);

  for (int k = 0; k < 6; k++)
    entries.at[k][0] =
        Add(g, gradient.at[voigt[k][0]][voigt[k][1]], k < 3 ? ZERO : gradient.at[voigt[k][1]][voigt[k][0]]);
  return entries;
}

Tensor FromVoigt(Graph *g, Tensor entries, double shear_factor)
{
  Tensor t = TensorMatrix(3, 3);

  for (int k = 0; k < 6; k++)
    t.at[voigt[k][0]][voigt[k][1]] = t.at[voigt[k][1]][voigt[k][0]] =
        Times(g, k < 3 ? 1 : shear_factor, entries.at[k][0]);
  return t;
}
