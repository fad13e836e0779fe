#include "precond/phase_field.h"
#include "assembly/functional.h"
#include "expr/analysis.h"
#include "precond/field_solver.h"
#include "precond/symbol.h"

enum { MASS_1, STIFFNESS_1, STIFFNESS_2, MASS_2, CURVATURE, PART_COUNT };

typedef struct {
  const LinearSystem *system;
  int fields[2]; // the conserved one, on whose space all matrices are, and the potential
  Expr parts[PART_COUNT];
  Functional means[PART_COUNT];
  BilinearForm mass_form;
  Operator mass;
  FieldSolver *solvers[2]; // of M + factor K
  bool one_solver;         // serves for both, as K1 and K2 are proportional and b balances them
  PetscReal b, row_scales[2];
  Vec work;
} PhaseField;

typedef struct {
  int field, order;
} Selector;

// Keeps the symbols of one derivative order, as those of one field.
static Expr SelectRule(Graph *g, Symbol symbol, const void *context)
{
  const Selector *s = context;

  symbol.field = s->field;
  return SymbolOrder(symbol) == s->order ? Variable(g, symbol) : ZERO;
}

static Expr PartOf(const Equations *eq, int test, int trial, Selector selector)
{
  const SymbolRule rule = {.kinds = KIND(SYMBOL_TEST) | KIND(SYMBOL_TRIAL), .apply = SelectRule, .context = &selector};
  Expr part = CellBlockOf(eq, test, trial);

  ExprSubstitute(eq->unknowns->model->graph, rule, 1, &part, &part);
  return part;
}

static void FindParts(const Equations *eq, int c, int mu, Expr parts[PART_COUNT])
{
  const Selector values = {.field = c, .order = 0}, gradients = {.field = c, .order = 1};

  parts[MASS_1] = PartOf(eq, c, c, values);
  parts[STIFFNESS_1] = PartOf(eq, c, mu, gradients);
  parts[STIFFNESS_2] = PartOf(eq, mu, c, gradients);
  parts[MASS_2] = PartOf(eq, mu, mu, values);
  parts[CURVATURE] = PartOf(eq, mu, c, values);
}

// The factor on the product of test and trial values, or the mean diagonal entry of that on their gradients.
static Expr Strength(const PhaseField *p, Expr part)
{
  const Model *model = p->system->equations->unknowns->model;
  Graph *g = model->graph;
  Expr sum = ZERO;

  for (int along = 0; along <= model->dims.space; along++) {
    const Expr test = Variable(g, (Symbol){.kind = SYMBOL_TEST, .field = p->fields[0], .along = {along}}),
               trial = Variable(g, (Symbol){.kind = SYMBOL_TRIAL, .field = p->fields[0], .along = {along}});

    sum = Add(g, sum, Times(g, along ? 1.0 / model->dims.space : 1, ExprPartial(g, ExprPartial(g, part, test), trial)));
  }
  return sum;
}

static Term ShiftedMass(const PhaseField *p, Expr stiffness)
{
  const Model *model = p->system->equations->unknowns->model;
  Graph *g = model->graph;
  const Expr mass = Mul(g, ScalarOf(TestOf(model, p->fields[0])), ScalarOf(TrialOf(model, p->fields[0])));

  return (Term){.where = &model->cells, .integrand = AddProduct(g, mass, UniformOf(g, UNIFORM_FACTOR), stiffness)};
}

static PetscErrorCode CreateSolver(const PhaseField *p, Expr stiffness, FieldSolver **solver)
{
  const Name own = FieldPrefix(p->system, p->fields[0]);
  const char *prefix = OptionsChosen(p->system->options, own.text, "*") ? own.text : "block_";
  Term term = ShiftedMass(p, stiffness);

  // On a level where the mass dominates, smoothing is enough, and coarser levels would only cost time.
  PetscCall(OptionsDefault(p->system->options, prefix, "pc_hypre_boomeramg_max_row_sum 0.25"));
  return FieldSolverCreate((FieldSolverSpec){.system = p->system,
                                             .field = p->fields[0],
                                             .prefix = prefix,
                                             .inversion = INVERT_ELLIPTIC,
                                             .form = &(Form){.items = &term, .count = 1}},
                           solver);
}

static PetscErrorCode UpdateSolver(const PhaseField *p, PetscReal factor, FieldSolver *solver)
{
  State state = p->system->equations->unknowns->state;

  state.uniforms[UNIFORM_FACTOR] = factor;
  return FieldSolverUpdate(solver, &state, true);
}

static PetscErrorCode CreateMass(PhaseField *p)
{
  const Unknowns *u = p->system->equations->unknowns;
  const Space *space = FieldSolverOperator(p->solvers[0])->space;
  Term term = ShiftedMass(p, ZERO);

  PetscCall(SpaceCreateVec(space, &p->work));
  PetscCall(BilinearFormCreate(&u->discretization, &(Form){.items = &term, .count = 1}, false, &p->mass_form));
  PetscCall(OperatorCreate(&p->mass_form, space, FieldSolverOperator(p->solvers[0])->matrix_free, "block_", &p->mass));
  if (p->mass.matrix_free) PetscCall(BilinearFormKeep(&p->mass_form, &u->state));
  return OperatorUpdate(&p->mass, &u->state);
}

static PetscErrorCode Create(const LinearSystem *system, BlockSpec spec, bool robust, void **data)
{
  const Unknowns *u = system->equations->unknowns;
  PhaseField *p;

  (void)robust;
  PetscCall(PetscNew(&p));
  *data = p;
  *p = (PhaseField){.system = system, .fields = {spec.field, spec.partner}};
  FindParts(system->equations, spec.field, spec.partner, p->parts);
  for (int i = 0; i < PART_COUNT; i++) {
    const Expr strength = Strength(p, p->parts[i]);

    PetscCall(IntegralCreate(&u->discretization, &u->model->cells,
                             i == CURVATURE ? Unary(u->model->graph, OP_ABS, strength) : strength, 0, &p->means[i]));
  }
  PetscCall(CreateSolver(p, p->parts[STIFFNESS_1], &p->solvers[0]));
  return CreateMass(p);
}

static PetscErrorCode Apply(void *data, Vec residuals[2], Vec corrections[2])
{
  const PhaseField *p = data;

  PetscCall(VecAXPBYPCZ(p->work, p->row_scales[0], -p->b * p->row_scales[1], 0, residuals[0], residuals[1]));
  PetscCall(FieldSolverApply(p->solvers[!p->one_solver], p->work, corrections[0]));
  PetscCall(MatMult(p->mass.mat, corrections[0], p->work));
  PetscCall(VecAXPBY(p->work, p->row_scales[0] / p->b, -1 / p->b, residuals[0]));
  PetscCall(FieldSolverApply(p->solvers[0], p->work, corrections[1]));
  return VecAXPY(corrections[0], p->b, corrections[1]);
}

static PetscErrorCode View(void *data, PetscViewer viewer)
{
  const PhaseField *p = data;

  for (int i = 0; i <= !p->one_solver && p->solvers[i]; i++) PetscCall(FieldSolverView(p->solvers[i], viewer));
  return PETSC_SUCCESS;
}

static bool AreProportional(const PhaseField *p)
{
  Graph *g = p->system->equations->unknowns->model->graph;
  const Expr first = p->parts[STIFFNESS_1], second = p->parts[STIFFNESS_2];
  const Expr strengths[] = {Strength(p, first), Strength(p, second)};

  return !DependsOn(g, Mul(g, strengths[0], strengths[1]), ~KIND(SYMBOL_UNIFORM)) &&
         ExprEquivalent(g, Mul(g, first, strengths[1]), Mul(g, second, strengths[0]));
}

static PetscErrorCode Update(void *data, bool rebuild)
{
  PhaseField *p = data;
  Unknowns *u = p->system->equations->unknowns;
  PetscReal means[PART_COUNT], volume, k1, k2, balanced;

  if (!rebuild) return PETSC_SUCCESS;
  PetscCall(IntegrateOnce(&u->discretization, &u->model->cells, ONE, 0, &u->state, &volume));
  for (int i = 0; i < PART_COUNT; i++) PetscCall(FunctionalEvaluate(&p->means[i], &u->state, &means[i]));
  p->row_scales[0] = volume / (means[MASS_1] * p->system->equations->space->fields[p->fields[0]].weight);
  p->row_scales[1] = volume / (means[MASS_2] * p->system->equations->space->fields[p->fields[1]].weight);
  k1 = means[STIFFNESS_1] / means[MASS_1];
  k2 = -means[STIFFNESS_2] / means[MASS_2];
  balanced = sqrt(fabs(k1 / k2));
  p->b = copysign(fmin(balanced, 2 * fabs(means[MASS_2] / means[CURVATURE])), k1);
  p->one_solver = fabs(p->b) == balanced && AreProportional(p);
  PetscCall(UpdateSolver(p, volume / (means[MASS_1] * p->b), p->solvers[0]));
  if (p->one_solver) return PETSC_SUCCESS;
  if (!p->solvers[1]) PetscCall(CreateSolver(p, p->parts[STIFFNESS_2], &p->solvers[1]));
  return UpdateSolver(p, -volume * p->b / means[MASS_2], p->solvers[1]);
}

static PetscErrorCode Destroy(void *data)
{
  PhaseField *p = data;

  for (int i = 0; i < PART_COUNT; i++) PetscCall(FunctionalDestroy(&p->means[i]));
  PetscCall(VecDestroy(&p->work));
  PetscCall(OperatorDestroy(&p->mass));
  PetscCall(BilinearFormDestroy(&p->mass_form));
  for (int i = 0; i < LENGTH(p->solvers); i++) PetscCall(FieldSolverDestroy(&p->solvers[i]));
  return PetscFree(p);
}

const BlockType phase_block = {.create = Create, .update = Update, .apply = Apply, .view = View, .destroy = Destroy};

PhaseFieldKind PhasePairKind(const Equations *eq, int c, int mu)
{
  const Model *model = eq->unknowns->model;
  const FieldSpec *fields = model->fields.items;
  const Selector gradients = {.field = c, .order = 1};
  Expr parts[PART_COUNT];

  if (fields[c].rank || fields[mu].rank || fields[c].order != fields[mu].order) return PHASE_FIELD_NONE;
  ArrayEach (condition, &model->fixed) {
    if (condition->field == c || condition->field == mu) return PHASE_FIELD_NONE;
  }
  FindParts(eq, c, mu, parts);
  for (int i = MASS_1; i <= MASS_2; i++)
    if (parts[i] == ZERO) return PHASE_FIELD_NONE;
  if (PartOf(eq, c, c, gradients) != ZERO || PartOf(eq, mu, mu, gradients) != ZERO) return PHASE_FIELD_NONE;
  return DependsOn(model->graph, parts[STIFFNESS_1], KINDS_STATE) ? PHASE_FIELD_VARYING_MOBILITY
                                                                  : PHASE_FIELD_FIXED_MOBILITY;
}

PhaseFieldKind PhaseFieldKindOf(const Equations *eq)
{
  return eq->space->field_count == 2 ? PhasePairKind(eq, PHASE_FIELD_CONSERVED, PHASE_FIELD_POTENTIAL)
                                     : PHASE_FIELD_NONE;
}
