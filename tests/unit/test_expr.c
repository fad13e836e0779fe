// The expression language: its grammar, its derivatives and its compiled programs.
#include "base/console.h"
#include "base/hash.h"
#include "expr/analysis.h"
#include "expr/parse.h"
#include "expr/program.h"
#include "unit.h"

static Scope NewScope(void)
{
  Graph *g;
  Scope scope;

  assert_ok(GraphCreate(&g));
  assert_ok(ScopeCreate(g, (Dimensions){.cell = 3, .space = 3}, &scope));
  assert_ok(ScopeDefine(&scope, "u", NAME_RESERVED, TensorScalar(Variable(g, (Symbol){.kind = SYMBOL_VALUE}))));
  return scope;
}

static void FreeScope(Scope *scope) { assert_ok(GraphDestroy(&scope->graph) || ScopeDestroy(scope)); }

static Expr Parse(Scope *scope, const char *text)
{
  Tensor value;

  assert_ok(ExprParse(scope, text, (Origin){0}, &value));
  assert_int_equal(value.rank, 0);
  return ScalarOf(value);
}

// At the point x and the time x[3], in the last lane of a program of several chunks.
static double Evaluate(Graph *g, Expr e, const double x[4], Simd simd)
{
  enum { PACKS = 20 };
  Program p;
  double value;

  assert_ok(ProgramCreate(g, 1, &e, PACKS, simd, &p));
  assert_ok(ProgramSetUniforms(&p, (double[UNIFORM_COUNT]){x[3]}));
  for (PetscInt i = 0; i < p.inputs.count; i++) ProgramInput(&p, i)[PACKS - 1][LANES - 1] = x[p.inputs.items[i].index];
  ProgramRun(&p);
  value = p.output[PACKS - 1][LANES - 1];
  assert_ok(ProgramDestroy(&p));
  return value;
}

TEST(TheLanguageMeansWhatItSays)
{
  const struct {
    const char *text;
    double value;
  } cases[] = {
      {"-x^2", -4},
      {"2^3^2", 512},
      {"2**-1*4", 2},
      {"1 - x - y", -4},
      {"12/x/y", 2},
      {"1.5E1 + .5 + 1.d-1", 15.6},
      {"x < y and not y <= x or 0", 1},
      {"(x == 2) + (x != 2) + (y >= 3) + (y > 3)", 2},
      {"if(z > 0, x, y)", 3},
      {"min(x, y, z) + max(x, y)", 2},
      {"sign(z)*abs(z) + floor(-0.5)", -2},
      {"log10(50*x) + log(exp(t))", 2.5},
      {"atan2(x, x)*4/pi", 1},
      {"erf(z)", -0.8427007929497149},
      {"x^0.5*x^1.5*y^-1", 4.0 / 3},
      {"dot([x, y], [1, 2]) + norm([y, 4])", 13},
      {"cross([1, 0, 0], [0, x, 0]).z", 2},
      {"det([[x, 1], [y, 4]]) + tr(I)", 8},
      {"(inv([[x, 1], [1, 1]])*[1, 0]).y", -1},
      {"([1, 0]*[[1, y], [0, 1]]).y", 3},
      {"inner(dev(outer([x, 0, 0], [1, 0, 0])), I)", 0},
      {"sym([[0, x], [0, 0]]).yx + transpose([[0, y], [0, 0]]).yx", 4},
      {"div(grad(x^2*y + z^3))", 0},
      {"grad([x*y, z, 0]).xy", 2},
      {"div(outer([x, 0, 0], [x, y, z])).x", 8},
      {"diff(x*t^2, t) + diff(x*y, y)", 4},
      {"diff(x*u, u)", 2},
      {"random(1) == random(1) and random(1) != random(2)", 1},
  };
  Scope scope = NewScope();

  for (int i = 0; i < LENGTH(cases); i++)
    AssertNear(Evaluate(scope.graph, Parse(&scope, cases[i].text), (double[]){2, 3, -1, 0.5}, SIMD_PORTABLE),
               cases[i].value, 1e-14, cases[i].text);
  FreeScope(&scope);
}

// Smooth, and defined for all arguments.
static void RandomText(uint64_t *seed, int depth, char text[], size_t size)
{
  static const char *const leaves[] = {"x", "y", "z", "t", "0.7", "2"};
  static const char *const forms[] = {"(# + #)",
                                      "(# - #)",
                                      "(#*#)",
                                      "(#/(2 + #^2))",
                                      "(-#)",
                                      "sin(#)",
                                      "cos(#)",
                                      "tan(sin(#))",
                                      "asin(0.9*sin(#))",
                                      "acos(0.9*cos(#))",
                                      "atan(#)",
                                      "atan2(#, 1 + #^2)",
                                      "sinh(sin(#))",
                                      "cosh(sin(#))",
                                      "tanh(#)",
                                      "exp(sin(#))",
                                      "log(1 + #^2)",
                                      "log10(2 + #^2)",
                                      "sqrt(1 + #^2)",
                                      "erf(#)",
                                      "((1 + #^2)^sin(#))",
                                      "(sin(#)^3)",
                                      "abs(2 + sin(#))",
                                      "if(x > 5, #, #)",
                                      "max(#, -1e3)"};

  *seed = HashMix(*seed, 1);
  if (!depth) Append(text, size, "%s", leaves[*seed % LENGTH(leaves)]);
  for (const char *c = depth ? forms[*seed % LENGTH(forms)] : ""; *c; c++) {
    if (*c == '#') RandomText(seed, depth - 1, text, size);
    else Append(text, size, "%c", *c);
  }
}

static double FiniteDifference(Graph *g, Expr e, const double at[4], int axis)
{
  const double h = 2e-4, weights[] = {1, -8, 0, 8, -1};
  double x[4] = {at[0], at[1], at[2], at[3]}, sum = 0;

  for (int k = 0; k < 5; k++) {
    x[axis] = at[axis] + (k - 2) * h;
    sum += weights[k] * Evaluate(g, e, x, SIMD_PORTABLE) / (12 * h);
  }
  return sum;
}

TEST(RandomExpressionsHaveTheirTrueDerivatives)
{
  Simd widest;

  assert_ok(SimdChoose(&widest));
  for (uint64_t n = 0, seed = 0; n < 400; n++) {
    const double x[4] = {HashToUnit(HashMix(n, 1)), HashToUnit(HashMix(n, 2)), HashToUnit(HashMix(n, 3)), 0.4};
    Scope scope = NewScope();
    char text[4096] = "";
    Expr e;

    RandomText(&seed, 1 + (int)(n % 4), text, sizeof text);
    e = Parse(&scope, text);
    for (int axis = (int)(n % 4), order = 1; order <= 2; order++, axis = (axis + (int)(n / 4)) % 4) {
      const double slope = FiniteDifference(scope.graph, e, x, axis);

      e = axis < 3 ? ExprGradient(scope.graph, scope.dims, e, axis) : ExprRate(scope.graph, e);
      for (Simd simd = SIMD_PORTABLE; simd <= widest; simd++)
        AssertNear(Evaluate(scope.graph, e, x, simd), slope, 1e-7 * (1 + fabs(slope)), text);
    }
    FreeScope(&scope);
  }
}

TEST(SubexpressionsAreSharedAndUniformOnesHoisted)
{
  Scope scope = NewScope();
  const Expr e = Parse(&scope, "sin(x*y)/cos(t) + exp(sin(y*x))");
  Program p;

  assert_ok(ProgramCreate(scope.graph, 1, &e, 1, SIMD_PORTABLE, &p));
  assert_int_equal(p.code.count, 5); // *, sin, /, exp, +
  assert_ok(ProgramDestroy(&p));
  FreeScope(&scope);
}

TEST(CostlyPartsWithoutUnknownsAreFound)
{
  Scope scope = NewScope();
  const Expr e = Parse(&scope, "u*exp(-x^2) + u*y + sin(u*x)");
  ExprArray found;

  ExprCostlyInvariants(scope.graph, 1, &e, &found);
  assert_int_equal(found.count, 1);
  assert_int_equal(found.items[0], Parse(&scope, "exp(-x^2)"));
  assert_ok(ArrayFree(&found));
  FreeScope(&scope);
}

TEST(PropertiesAreDerived)
{
  Scope s = NewScope();

  assert_true(ExprIsAffine(s.graph, Parse(&s, "if(x > 0, u, 2)*sin(y) + grad(u).x/3"), KINDS_STATE));
  assert_false(ExprIsAffine(s.graph, Parse(&s, "if(u > 0, 1, 0)"), KINDS_STATE));
  assert_true(ExprEquivalent(s.graph, Parse(&s, "(x + exp(y))^2"), Parse(&s, "x^2 + exp(y)*(2*x + exp(y))")));
  assert_false(ExprEquivalent(s.graph, Parse(&s, "if(x > 100, y, z)"), Parse(&s, "z")));
  assert_false(ExprEquivalent(s.graph, Parse(&s, "2.4e6*x + 1e-30*u^4"), Parse(&s, "2.4e6*x")));
  FreeScope(&s);
}

TEST(TheSlopeOfANormIsFiniteAtZero)
{
  Scope s = NewScope();

  AssertNear(Evaluate(s.graph, Parse(&s, "diff((1 + norm([x, y]))*x, x)"), (double[4]){0}, SIMD_PORTABLE), 1, 0,
             "the slope");
  FreeScope(&s);
}

UNIT_MAIN(cmocka_unit_test(TheLanguageMeansWhatItSays), cmocka_unit_test(RandomExpressionsHaveTheirTrueDerivatives),
          cmocka_unit_test(SubexpressionsAreSharedAndUniformOnesHoisted),
          cmocka_unit_test(CostlyPartsWithoutUnknownsAreFound), cmocka_unit_test(PropertiesAreDerived),
          cmocka_unit_test(TheSlopeOfANormIsFiniteAtZero))
