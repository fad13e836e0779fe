// Integrals, residuals and operators against closed forms and against each other, on any number of ranks.
#include "assembly/cell_inverse.h"
#include "assembly/functional.h"
#include "assembly/linear.h"
#include "assembly/sampler.h"
#include "assembly/single.h"
#include "box_space.h"
#include "expr/parse.h"
#include "mesh/affine.h"
#include "mesh/faces.h"
#include "space/ordering.h"

static const char mass[] = "v*du", laplacian[] = "dot(grad(v), grad(du))";

typedef struct {
  Box box;
  bool serial;     // each rank has the whole box
  const char *map; // of the points, with geometry of order 2; may be NULL
  int order;       // of the field u
  bool vector, discontinuous;
  bool pressure; // a second field, p, of order 1
} Setup;

// The fields u and p have the test functions v and q, and the trial functions du and dp.
typedef struct {
  Mesh *mesh;
  Space *space;
  Selection cells, inner_faces;
  Scope scope;
  Discretization d;
  State state;
} Fixture;

static Tensor ParseTensor(Fixture *f, const char *text)
{
  Tensor value;

  assert_ok(ExprParse(&f->scope, text, (Origin){0}, &value));
  return value;
}

static Expr Parse(Fixture *f, const char *text) { return ScalarOf(ParseTensor(f, text)); }

static void DefineNames(Fixture *f)
{
  static const struct {
    const char *name;
    Symbol symbol;
  } names[] = {{"u", {.kind = SYMBOL_VALUE}},
               {"v", {.kind = SYMBOL_TEST}},
               {"du", {.kind = SYMBOL_TRIAL}},
               {"far_v", {.kind = SYMBOL_TEST, .far = true}},
               {"far_du", {.kind = SYMBOL_TRIAL, .far = true}},
               {"q", {.kind = SYMBOL_TEST, .field = 1}},
               {"dp", {.kind = SYMBOL_TRIAL, .field = 1}}};

  for (int i = 0; i < LENGTH(names); i++) {
    const FieldSpec *spec = &f->space->fields[PetscMin(names[i].symbol.field, f->space->field_count - 1)].spec;

    assert_ok(ScopeDefine(&f->scope, names[i].name, NAME_RESERVED,
                          TensorOfSymbols(f->d.graph, names[i].symbol, spec->rank, spec->components)));
  }
}

static void MapMesh(Fixture *f, const char *map)
{
  const Tensor position = ParseTensor(f, map);

  f->mesh->space_dim = position.rows;
  assert_ok(MeshRaiseOrder(f->mesh, 2));
  assert_ok(MeshMap(f->mesh, f->d.graph, (Expr[3]){position.at[0][0], position.at[1][0], position.at[2][0]}));
  f->scope.dims = DimensionsOf(f->mesh);
}

static Fixture NewFixture(Setup s)
{
  const FieldSpec specs[] = {
      {.rank = s.vector, .components = s.vector ? s.box.dim : 1, .order = s.order, .discontinuous = s.discontinuous},
      {.components = 1, .order = 1}};
  Fixture f = {.mesh = NewMesh(s.serial ? PETSC_COMM_SELF : PETSC_COMM_WORLD, s.box)};

  assert_ok(GraphCreate(&f.d.graph));
  assert_ok(SimdChoose(&f.d.simd));
  assert_ok(ScopeCreate(f.d.graph, DimensionsOf(f.mesh), &f.scope));
  if (s.map) MapMesh(&f, s.map);
  assert_ok(MeshClassifyMaps(f.mesh));
  if (s.discontinuous) assert_ok(MeshConnectFaces(f.mesh, &f.inner_faces));
  assert_ok(SelectAllCells(f.mesh, &f.cells));
  f.d.space = f.space = NewSpace(f.mesh, 1 + s.pressure, specs);
  f.state.local[SYMBOL_VALUE] = NewLocal(f.space);
  DefineNames(&f);
  return f;
}

static void FreeFixture(Fixture *f)
{
  assert_ok(PetscFree(f->state.local[SYMBOL_VALUE]) || SpaceDestroy(&f->space));
  assert_ok(SelectionDestroy(&f->cells) || SelectionDestroy(&f->inner_faces) || MeshDestroy(&f->mesh));
  assert_ok(ScopeDestroy(&f->scope) || GraphDestroy(&f->d.graph));
}

static Term OnCells(Fixture *f, const char *text) { return (Term){.where = &f->cells, .integrand = Parse(f, text)}; }

static BilinearForm NewBilinearForm(Fixture *f, Term term)
{
  BilinearForm form;

  assert_ok(BilinearFormCreate(&f->d, &(Form){&term, 1, 1}, false, &form));
  return form;
}

static void MakeOperator(Fixture *f, BilinearForm *form, bool matrix_free, Operator *op)
{
  assert_ok(OperatorCreate(form, f->space, matrix_free, "", op));
  if (matrix_free) assert_ok(BilinearFormKeep(form, &f->state));
  assert_ok(OperatorUpdate(op, &f->state));
}

static Vec NewRoughVec(const Space *space)
{
  Vec vec = NewVec(space);

  assert_ok(SpaceRoughVec(space, (bool[]){true, true}, vec));
  return vec;
}

// Writes the scalar `text` at the nodes of u.
static void Sample(Fixture *f, const char *text, PetscReal results[])
{
  Sampler sampler;

  assert_ok(SamplerCreate(&f->d, &f->cells, f->space->fields[0].nodes, 1, (Expr[]){Parse(f, text)}, &sampler));
  assert_ok(SamplerRun(&sampler, &f->state, 1, results));
  assert_ok(SamplerDestroy(&sampler));
}

typedef struct {
  Shape shape;
  int order;
  const char *integrand;
  bool lumped;
  double factor, entries[6][6]; // by the element's nodes
} ElementMatrix;

// The first cell of the unit box, which as a triangle has its right angle at the second vertex.
static void CheckElementMatrix(const ElementMatrix *m)
{
  const Box box = {.dim = ShapeDim(m->shape), .cells = {1, 1}, .upper = {1, 1}, .simplex = m->shape == SHAPE_TRIANGLE};
  Fixture f = NewFixture((Setup){.box = box, .serial = true, .order = m->order});
  const PetscInt *nodes = CellNodes(f.space->fields[0].nodes, m->shape, 0);
  const int n = ElementNodeCount(m->shape, m->order);
  PetscScalar values[6 * 6];
  BilinearForm form;
  Operator op;

  f.cells.patches.items[0].cells.count = 1;
  form = NewBilinearForm(
      &f, (Term){.where = &f.cells, .integrand = Parse(&f, m->integrand), .lumped_order = m->lumped ? m->order : 0});
  MakeOperator(&f, &form, false, &op);
  assert_ok(MatGetValues(op.mat, n, nodes, n, nodes, values));
  for (int i = 0; i < n; i++)
    for (int j = 0; j < n; j++) AssertNear(values[i * n + j], m->factor * m->entries[i][j], 1e-14, m->integrand);
  assert_ok(OperatorDestroy(&op) || BilinearFormDestroy(&form));
  FreeFixture(&f);
}

TEST(ElementMatricesAreTheKnownOnes)
{
  static const ElementMatrix cases[] = {
      {SHAPE_LINE, 2, mass, .factor = 1.0 / 30, .entries = {{4, 2, -1}, {2, 16, 2}, {-1, 2, 4}}},
      {SHAPE_LINE, 2, laplacian, .factor = 1.0 / 3, .entries = {{7, -8, 1}, {-8, 16, -8}, {1, -8, 7}}},
      {SHAPE_LINE, 1, "v*grad(du).x", .factor = 0.5, .entries = {{-1, 1}, {-1, 1}}},
      {SHAPE_TRIANGLE, 1, mass, .factor = 1.0 / 24, .entries = {{2, 1, 1}, {1, 2, 1}, {1, 1, 2}}},
      {SHAPE_TRIANGLE, 1, laplacian, .factor = 0.5, .entries = {{1, -1, 0}, {-1, 2, -1}, {0, -1, 1}}},
      {SHAPE_QUADRILATERAL, 1, mass, .factor = 1.0 / 36,
       .entries = {{4, 2, 2, 1}, {2, 4, 1, 2}, {2, 1, 4, 2}, {1, 2, 2, 4}}},
      {SHAPE_QUADRILATERAL, 1, laplacian, .factor = 1.0 / 6,
       .entries = {{4, -1, -1, -2}, {-1, 4, -2, -1}, {-1, -2, 4, -1}, {-2, -1, -1, 4}}},
  };

  for (int i = 0; i < LENGTH(cases); i++) CheckElementMatrix(&cases[i]);
}

// The quadratic triangle's diagonal is 6 at the vertices and 32 on the edges, scaled here to an area of 1/2.
TEST(LumpedMassesAreRowSumsOrTheScaledDiagonal)
{
  static const ElementMatrix cases[] = {
      {SHAPE_LINE, 2, mass, .lumped = true, .factor = 1.0 / 6, .entries = {{1}, {0, 4}, {0, 0, 1}}},
      {SHAPE_TRIANGLE, 1, mass, .lumped = true, .factor = 1.0 / 6, .entries = {{1}, {0, 1}, {0, 0, 1}}},
      {SHAPE_TRIANGLE, 2, mass, .lumped = true, .factor = 0.5 / 114,
       .entries = {{6}, {[1] = 32}, {[2] = 6}, {[3] = 32}, {[4] = 32}, {[5] = 6}}},
  };

  for (int i = 0; i < LENGTH(cases); i++) CheckElementMatrix(&cases[i]);
}

static void CheckIntegral(Fixture *f, const Selection *where, const char *text, double expected)
{
  PetscReal value;

  assert_ok(IntegrateOnce(&f->d, where, Parse(f, text), 0, &f->state, &value));
  AssertNear(value, expected, 1e-12, text);
}

TEST(PolynomialsAreIntegratedOverCellsAndFaces)
{
  for (int simplex = 0; simplex < 2; simplex++) {
    const Box box = {.dim = 3, .cells = {3, 2, 2}, .upper = {1, 2, 3}, .simplex = simplex};
    Fixture f = NewFixture((Setup){.box = box, .order = 2});
    Selection side, surface;

    assert_ok(SelectGroup(f.mesh, XMAX, &side));
    assert_ok(SelectOuterFaces(f.mesh, &surface));
    Sample(&f, "x^2 + y*z", f.state.local[SYMBOL_VALUE]);
    CheckIntegral(&f, &f.cells, "x^2*y*z", 3);
    CheckIntegral(&f, &f.cells, "u", 2 + 9);
    CheckIntegral(&f, &f.cells, "div(grad(u))", 2 * 6);
    CheckIntegral(&f, &side, "y*z^2", 18);
    CheckIntegral(&f, &surface, "1", 22);
    CheckIntegral(&f, &surface, "dot(grad(u), normal)", 2 * 6);
    assert_ok(SelectionDestroy(&side) || SelectionDestroy(&surface));
    FreeFixture(&f);
  }
}

TEST(CurvedAndEmbeddedCellsHaveTheirMeasures)
{
  Fixture curved = NewFixture((Setup){.box = UnitBox(2, false), .map = "[x, y*(1 + x^2)]", .order = 2});
  Fixture slope = NewFixture((Setup){.box = UnitBox(2, true), .map = "[x, y, 3*x/4]", .order = 1});
  Selection rim;

  assert_ok(SelectOuterFaces(curved.mesh, &rim));
  CheckIntegral(&curved, &curved.cells, "1", 4.0 / 3);
  CheckIntegral(&curved, &rim, "dot([x, y], normal)", 2 * 4.0 / 3);
  Sample(&slope, "z", slope.state.local[SYMBOL_VALUE]);
  CheckIntegral(&slope, &slope.cells, "1", 1.25);
  CheckIntegral(&slope, &slope.cells, "norm(grad(u))", 0.6 * 1.25); // the sine of the slope, times the area
  assert_ok(SelectionDestroy(&rim));
  FreeFixture(&curved);
  FreeFixture(&slope);
}

TEST(MaximaAndProbesTakeValuesAtPoints)
{
  Fixture f = NewFixture((Setup){.box = UnitBox(2, true), .order = 2});
  Functional maximum, probe;
  Location location;
  PetscReal value;

  Sample(&f, "x*(1 - x) + y", f.state.local[SYMBOL_VALUE]);
  assert_ok(MaximumCreate(&f.d, &f.cells, f.space->fields[0].nodes->elements, Parse(&f, "u"), &maximum));
  assert_ok(FunctionalEvaluate(&maximum, &f.state, &value));
  AssertNear(value, 1.25, 1e-14, "the maximum");
  assert_ok(MeshLocate(f.mesh, (PetscReal[3]){0.2, 0.5}, &location)); // on an edge between two cells
  assert_ok(ProbeCreate(&f.d, &location, Parse(&f, "u"), &probe));
  assert_ok(FunctionalEvaluate(&probe, &f.state, &value));
  AssertNear(value, 0.66, 1e-12, "the probe");
  assert_ok(FunctionalDestroy(&maximum) || FunctionalDestroy(&probe) || LocationDestroy(&location));
  FreeFixture(&f);
}

// The slope of |x - 1/2| is -1 on one side of the kink and 1 on the other.
TEST(SamplesAreAveragedOverTheCellsAtANode)
{
  Fixture f = NewFixture((Setup){.box = {.dim = 2, .cells = {4, 3}, .upper = {1, 1}}, .order = 2});
  PetscReal *slopes = NewLocal(f.space);
  Point *points = NewPoints(f.space, 0);

  Sample(&f, "abs(x - 0.5)", f.state.local[SYMBOL_VALUE]);
  Sample(&f, "grad(u).x", slopes);
  for (PetscInt n = 0; n < f.space->local; n++) {
    const PetscReal x = points[n].x[0] - 0.5;

    AssertNear(f.state.local[SYMBOL_VALUE][n], fabs(x), 1e-14, "a value");
    AssertNear(slopes[n], (x > 0.01) - (x < -0.01), 1e-13, "a slope");
  }
  assert_ok(PetscFree(points) || PetscFree(slopes));
  FreeFixture(&f);
}

typedef struct {
  Setup setup;
  const char *on_cells, *on_faces;
  bool fixed, turned, narrow;
} OperatorCase;

// At turned nodes the matrix-free diagonal is an estimate, and so are the fixed rows.
static void CompareOperators(const OperatorCase *c, const Operator *assembled, const Operator *shell)
{
  const double tolerance = c->narrow ? 1e-5 : 1e-12;
  Vec x = NewRoughVec(shell->space), y = NewVec(shell->space), expected = NewVec(shell->space);

  if (!c->turned) assert_ok(VecShift(x, 1)); // so that the fixed unknowns are not zero
  assert_ok(MatMult(assembled->mat, x, expected) || MatMult(shell->mat, x, y));
  AssertVecNear(y, expected, tolerance, c->on_cells);
  assert_ok(MatGetDiagonal(assembled->mat, expected) || MatGetDiagonal(shell->mat, y));
  if (!c->turned) AssertVecNear(y, expected, tolerance, c->on_cells);
  assert_ok(VecDestroy(&x) || VecDestroy(&y) || VecDestroy(&expected));
}

static void CompareSingle(const OperatorCase *c, BilinearForm *form, const State *state, const Operator *assembled)
{
  const Space *space = assembled->space;
  Vec x = NewRoughVec(space), y = NewVec(space), expected = NewVec(space);
  float *in = calloc(space->local + 1, sizeof *in), *out = calloc(space->local + 1, sizeof *out);
  PetscReal *values = NewLocal(space);
  SingleOperator op;

  BilinearFormAddSingle(form);
  assert_ok(BilinearFormKeep(form, state) || SingleCreateFromForm(form, space, &op));
  assert_ok(SpaceToLocal(space, x, values));
  for (PetscInt i = 0; i < space->owned; i++) in[i] = (float)values[i];
  assert_ok(SingleSubtract(&op, in, out));
  for (PetscInt i = 0; i < space->owned; i++) values[i] = -out[i];
  assert_ok(SpaceCopyToVec(space, values, y) || MatMult(assembled->mat, x, expected) || PetscFree(values));
  AssertVecNear(y, expected, 1e-5, c->on_cells);
  assert_ok(SingleDestroy(&op) || VecDestroy(&x) || VecDestroy(&y) || VecDestroy(&expected));
  free(in);
  free(out);
}

static void CheckMatrixFree(OperatorCase c)
{
  Fixture f = NewFixture(c.setup);
  Term terms[] = {OnCells(&f, c.on_cells),
                  {.where = &f.inner_faces, .integrand = c.on_faces ? Parse(&f, c.on_faces) : ZERO}};
  Operator assembled, shell;
  BilinearForm form;

  if (c.turned) TurnLeftSide(f.space);
  if (c.fixed) FixLeftSide(f.space, 0, 0);
  if (c.setup.pressure) SpaceSetWeight(f.space, 1, 8);
  assert_ok(BilinearFormCreate(&f.d, &(Form){terms, 2, 2}, false, &form));
  BilinearFormSetPrecisions(&form, (Precisions){.full = !c.narrow, .single = c.narrow});
  MakeOperator(&f, &form, false, &assembled);
  MakeOperator(&f, &form, true, &shell);
  CompareOperators(&c, &assembled, &shell);
  if (!c.turned && !c.setup.pressure) CompareSingle(&c, &form, &f.state, &assembled);
  assert_ok(OperatorDestroy(&assembled) || OperatorDestroy(&shell) || BilinearFormDestroy(&form));
  FreeFixture(&f);
}

// Rows long enough for whole packs to run through; with coefficients that are common, separated, and neither.
TEST(OperatorsAlongRowsEqualAssembledOnes)
{
  const char *const forms[] = {"dot(grad(v), grad(du)) + 3*v*du", "dot(grad(v), grad(du)) + exp(x*y)*v*du",
                               "exp(x*y)*dot(grad(v), grad(du))", "dot(grad(v), grad(du)) + y*v*grad(du).x"};
  const Box strip = {.dim = 2, .cells = {150, 3}, .upper = {9, 1}},
            ring = {.dim = 3, .cells = {131, 2, 2}, .upper = {9, 1, 2}, .periodic = {true}};

  for (int k = 0; k < 2 * 2 * LENGTH(forms); k++)
    CheckMatrixFree((OperatorCase){
        {k % 2 ? ring : strip, .order = 1 + k / 2 % 2}, forms[k / 4], .fixed = !(k % 2), .narrow = k % 3 == 0});
  for (int narrow = 0; narrow < 2; narrow++)
    CheckMatrixFree(
        (OperatorCase){{UnitBox(3, true), .map = "[x + y*z/5, y + x^2/4, z + x*y/3]", .order = 2, .vector = true},
                       "inner(sym(grad(v)), grad(du)) + div(v)*div(du)",
                       .fixed = true,
                       .narrow = narrow});
}

static int KeptPacks(Setup setup, const char *integrand)
{
  Fixture f = NewFixture(setup);
  BilinearForm form = NewBilinearForm(&f, OnCells(&f, integrand));
  const int packs = form.parts.items[0].kept.sizes[VARYING];

  assert_ok(BilinearFormDestroy(&form));
  FreeFixture(&f);
  return packs;
}

TEST(AffineCellsKeepFewCoefficients)
{
  const Setup cubes = {UnitBox(3, false), .serial = true, .order = 2};

  assert_int_equal(KeptPacks(cubes, laplacian), 0);
  assert_int_equal(KeptPacks(cubes, "exp(x)*dot(grad(v), grad(du))"), 27);
  assert_int_equal(KeptPacks((Setup){UnitBox(3, true), .serial = true, .order = 2}, laplacian), 6);
  assert_int_equal(KeptPacks((Setup){cubes.box, .serial = true, .map = "[x + y^2/9, y, z]", .order = 2}, laplacian),
                   6 * 27);
}

TEST(MatrixFreeOperatorsEqualAssembledOnes)
{
  const char *transport = "(1 + x)*dot(grad(v), grad(du)) + v*grad(du).x + v*du",
             *elastic = "inner(sym(grad(v)), grad(du)) + div(v)*div(du)",
             *stokes = "inner(grad(v), grad(du)) - div(v)*dp - q*div(du) - q*dp",
             *jumps = "(v - far_v)*(10*(du - far_du) - dot(grad(du) + grad(far_du), normal))";

  CheckMatrixFree((OperatorCase){{UnitBox(1, false), .order = 3}, transport, .fixed = true});
  CheckMatrixFree((OperatorCase){{UnitBox(2, false), .order = 5}, transport, .narrow = true});
  CheckMatrixFree((OperatorCase){{UnitBox(2, false), .order = 3}, "div(grad(v))*div(grad(du))", .fixed = true});
  for (int simplex = 0; simplex < 2; simplex++) {
    const Box square = UnitBox(2, simplex), cube = UnitBox(3, simplex);

    CheckMatrixFree((OperatorCase){{square, .map = "[x, y*(1 + x^2)]", .order = 4}, transport, .fixed = true});
    CheckMatrixFree((OperatorCase){{cube, .order = 2}, transport, .fixed = true});
    CheckMatrixFree((OperatorCase){{cube, .order = 1, .vector = true}, elastic, .fixed = true});
    CheckMatrixFree((OperatorCase){{square, .order = 2, .vector = true}, elastic, .fixed = true, .turned = true});
    CheckMatrixFree((OperatorCase){{square, .order = 2, .vector = true, .pressure = true}, stokes, .fixed = true});
    CheckMatrixFree((OperatorCase){{square, .order = 2, .discontinuous = true}, transport, .on_faces = jumps});
  }
}

// Adds `factor` times the residual at u + step du to `sum`.
static void AddResidual(Fixture *f, LinearForm *form, double step, Vec du, double factor, Vec sum)
{
  State moved = {.local[SYMBOL_VALUE] = NewLocal(f->space)};
  PetscReal *u = moved.local[SYMBOL_VALUE], *local = NewLocal(f->space);
  Vec residual = NewVec(f->space);

  assert_ok(SpaceToLocal(f->space, du, u));
  for (PetscInt i = 0; i < f->space->local; i++) u[i] = f->state.local[SYMBOL_VALUE][i] + step * u[i];
  assert_ok(LinearFormEvaluate(form, &moved, local));
  assert_ok(SpaceSumToVec(f->space, local, residual));
  assert_ok(VecAXPY(sum, factor, residual));
  assert_ok(VecDestroy(&residual) || PetscFree(local) || PetscFree(u));
}

// The residual is cubic in u, so a central difference of fourth order is exact. Only the linear form stores exp(x).
TEST(TheBilinearFormIsTheDerivativeOfTheLinearOne)
{
  static const double steps[] = {-2, -1, 1, 2}, weights[] = {1, -8, 8, -1};

  for (int simplex = 0; simplex < 2; simplex++) {
    Fixture f = NewFixture((Setup){.box = UnitBox(2, simplex), .order = 2});
    Term term = OnCells(&f, "(1 + u^2)*dot(grad(u), grad(v)) + exp(x)*u^3*v");
    Vec du = NewRoughVec(f.space), product = NewVec(f.space), difference = NewVec(f.space);
    BilinearForm tangent;
    LinearForm residual;
    Operator op;

    Sample(&f, "sin(x + 2*y)", f.state.local[SYMBOL_VALUE]);
    assert_ok(LinearFormCreate(&f.d, &(Form){&term, 1, 1}, (LinearOptions){.reused = true}, &residual));
    for (int k = 0; k < LENGTH(steps); k++) AddResidual(&f, &residual, steps[k], du, weights[k] / 12, difference);
    term.integrand = ExprLinearize(f.d.graph, term.integrand, (Expr[STATE_COUNT]){ONE});
    tangent = NewBilinearForm(&f, term);
    MakeOperator(&f, &tangent, false, &op);
    assert_ok(MatMult(op.mat, du, product));
    AssertVecNear(product, difference, 1e-12, "the error of the tangent");
    assert_ok(VecDestroy(&du) || VecDestroy(&product) || VecDestroy(&difference));
    assert_ok(OperatorDestroy(&op) || BilinearFormDestroy(&tangent) || LinearFormDestroy(&residual));
    FreeFixture(&f);
  }
}

static void CheckCellInverse(Box box, const char *integrand, bool exact, double tolerance)
{
  Fixture f = NewFixture((Setup){.box = box, .order = 2, .vector = true, .discontinuous = true});
  BilinearForm form = NewBilinearForm(&f, OnCells(&f, integrand));
  Vec x = NewRoughVec(f.space), image = NewVec(f.space), back = NewVec(f.space);
  CellInverse inverse;
  Operator op;

  MakeOperator(&f, &form, true, &op);
  assert_ok(CellInverseCreate(&op, &inverse));
  assert_true(inverse.exact == exact);
  assert_ok(MatMult(op.mat, x, image) || CellInverseApply(&inverse, image, back));
  AssertVecNear(back, x, tolerance, integrand);
  assert_ok(VecDestroy(&x) || VecDestroy(&image) || VecDestroy(&back));
  assert_ok(CellInverseDestroy(&inverse) || OperatorDestroy(&op) || BilinearFormDestroy(&form));
  FreeFixture(&f);
}

// Tetrahedra have more points than nodes, and the error is then of second order in the coefficient's variation.
TEST(TheCellInverseUndoesTheMassMatrix)
{
  CheckCellInverse(UnitBox(3, false), "(1 + x*y)*dot(v, du)", true, 1e-11);
  CheckCellInverse(UnitBox(3, true), "3*dot(v, du)", true, 1e-11);
  CheckCellInverse(UnitBox(3, true), "(1 + x/1000)*dot(v, du)", false, 1e-5);
}

TEST(SymmetryIsDetected)
{
  static const struct {
    const char *integrand;
    bool symmetric;
  } cases[] = {{"(1 + u^2)*dot(grad(v), grad(du)) + v*du", true},
               {"dot(grad(v), [[2, x], [x, 3]]*grad(du))", true},
               {"v*dp + q*du", true},
               {"v*dp - q*du", false},
               {"v*grad(du).x", false},
               {"dot(grad(v), [[1, 1e-20], [0, 1]]*grad(du))", false}};
  Fixture f = NewFixture((Setup){.box = UnitBox(2, true), .order = 1, .pressure = true});

  for (int i = 0; i < LENGTH(cases); i++) {
    BilinearForm form = NewBilinearForm(&f, OnCells(&f, cases[i].integrand));

    AssertNear(form.symmetric, cases[i].symmetric, 0, cases[i].integrand);
    assert_ok(BilinearFormDestroy(&form));
  }
  FreeFixture(&f);
}

static PetscLogDouble LoggedFlops(void)
{
  PetscLogDouble flops;

  assert_ok(PetscGetFlops(&flops));
  return flops;
}

// The tests of flops are serial, since PETSc logs sums over ghosts too.
#define assert_flops(call, expected)                                                                                   \
  do {                                                                                                                 \
    const PetscLogDouble before = LoggedFlops();                                                                       \
    assert_ok(call);                                                                                                   \
    AssertNear(LoggedFlops() - before, PetscDefined(USE_LOG) * (expected), 0, #call);                                  \
  } while (0)

// Ten lines with 2 nodes and 2 points each, so that a table takes 8 flops. The factor |dx/dX| takes 3: the
// difference of the 2 nodes, and an instruction at each point. A linear form takes 2 more for its weight. The shell's
// sum takes 2 at each point, and 1 for its factor.
TEST(FlopsOfDenseTablesAreLogged)
{
  Fixture f = NewFixture((Setup){.box = UnitBox(1, false), .serial = true, .order = 1});
  BilinearForm form = NewBilinearForm(&f, OnCells(&f, mass));
  Vec x = NewRoughVec(f.space), y = NewVec(f.space);
  PetscReal *local = NewLocal(f.space);
  const int by_ritz = PetscDefined(USE_LOG) * 10 * (3 + 8 + 2 * 8 + 4); // for the matrix
  Term term = OnCells(&f, "v");
  Operator assembled, shell;
  PetscLogDouble start;
  LinearForm load;

  MakeOperator(&f, &form, false, &assembled);
  start = LoggedFlops();
  assert_ok(OperatorUpdate(&assembled, &f.state));
  assert_in_range(LoggedFlops() - start, by_ritz, by_ritz + 31); // PETSc may log the addition of each of the 31 entries
  MakeOperator(&f, &form, true, &shell);
  assert_flops(BilinearFormKeep(&form, &f.state), 10 * 3);
  assert_flops(OperatorUpdate(&shell, &f.state), 10 * (8 + 4 + 2));
  assert_flops(MatMult(shell.mat, x, y), 10 * (8 + 5 + 8 + 2));
  assert_ok(LinearFormCreate(&f.d, &(Form){&term, 1, 1}, (LinearOptions){0}, &load));
  assert_flops(LinearFormEvaluate(&load, &f.state, local), 10 * (3 + 2 + 8 + 2));
  assert_ok(PetscCalloc1(2, &f.cells.patches.items[0].idle));
  f.cells.patches.items[0].idle[0] = true;
  assert_flops(LinearFormEvaluate(&load, &f.state, local), (10 - LANES) * (3 + 2 + 8 + 2));
  assert_ok(PetscFree(f.cells.patches.items[0].idle) || PetscFree(local) || VecDestroy(&x) || VecDestroy(&y));
  assert_ok(OperatorDestroy(&assembled) || OperatorDestroy(&shell));
  assert_ok(BilinearFormDestroy(&form) || LinearFormDestroy(&load));
  FreeFixture(&f);
}

// Twelve quadrilaterals with 3 x 3 nodes and points. Each way takes 4 contractions of 9 sums of 3 products. At each
// point a 2 x 2 matrix and its 2 multipliers take 8 flops, and the sum of the two directions 1; at each node the
// scatter takes 1.
TEST(FlopsOfSumFactorisationAreLogged)
{
  Fixture f = NewFixture((Setup){.box = UnitBox(2, false), .serial = true, .map = "[x, y*(1 + x)]", .order = 2});
  BilinearForm form = NewBilinearForm(&f, OnCells(&f, laplacian));
  Vec x = NewRoughVec(f.space), y = NewVec(f.space);
  Operator shell;

  MakeOperator(&f, &form, true, &shell);
  assert_flops(MatMult(shell.mat, x, y), 12 * (2 * 4 * 9 * 5 + 9 * (8 + 1) + 9));
  assert_ok(VecDestroy(&x) || VecDestroy(&y) || OperatorDestroy(&shell) || BilinearFormDestroy(&form));
  FreeFixture(&f);
}

UNIT_MAIN(cmocka_unit_test(ElementMatricesAreTheKnownOnes), cmocka_unit_test(LumpedMassesAreRowSumsOrTheScaledDiagonal),
          cmocka_unit_test(PolynomialsAreIntegratedOverCellsAndFaces),
          cmocka_unit_test(CurvedAndEmbeddedCellsHaveTheirMeasures),
          cmocka_unit_test(MaximaAndProbesTakeValuesAtPoints), cmocka_unit_test(SamplesAreAveragedOverTheCellsAtANode),
          cmocka_unit_test(MatrixFreeOperatorsEqualAssembledOnes),
          cmocka_unit_test(OperatorsAlongRowsEqualAssembledOnes), cmocka_unit_test(AffineCellsKeepFewCoefficients),
          cmocka_unit_test(TheBilinearFormIsTheDerivativeOfTheLinearOne),
          cmocka_unit_test(TheCellInverseUndoesTheMassMatrix), cmocka_unit_test(SymmetryIsDetected),
          cmocka_unit_test(FlopsOfDenseTablesAreLogged), cmocka_unit_test(FlopsOfSumFactorisationAreLogged))
