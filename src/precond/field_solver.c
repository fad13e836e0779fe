#include "precond/field_solver.h"
#include "precond/chebyshev.h"
#include "precond/cycle.h"
#include "precond/multigrid.h"
#include "precond/schwarz.h"
#include "precond/smoother.h"
#include "precond/symbol.h"

struct FieldSolver {
  LinearSystem system; // with its own prefix
  Name prefix;
  Inversion inversion;
  Difficulty difficulty;
  bool single; // the options allow single precision
  int field;
  Space *space;
  Discretization discretization;
  BilinearForm own_form;
  Operator operator;
  KSP ksp;
  Multigrid *multigrid;
  KSP polynomial; // takes the multigrid's place
};

Name FieldPrefix(const LinearSystem *system, int field)
{
  const char *own = TraitsOf(system->equations->unknowns->model, field)->option_prefix;

  if (own && UserChose(system, NameOf("%s*", own).text)) return NameOf("%s%s", system->prefix, own);
  return NameOf("%sfieldsplit_%.40s_", system->prefix, system->equations->space->fields[field].spec.name);
}

Inversion InversionFor(const FieldSpec *field, unsigned terms)
{
  if (terms & TERM_DIFFUSION) return SuitsMultigrid(field) ? INVERT_ELLIPTIC : INVERT_ANY;
  return terms & TERM_FIRST_ORDER || field->discontinuous ? INVERT_ANY : INVERT_MASS;
}

static bool SharesForm(const FieldSolver *s) { return s->operator.form != & s->own_form; }
static PetscReal SignOf(const FieldSolver *s) { return s->space->fields[s->field].weight; }

static bool NeedsEntries(const FieldSolver *s)
{
  if (s->inversion == INVERT_ANY || OptionsNeedEntries(&s->system)) return true;
  if (s->space->fields[s->field].spec.order < 2 &&
      !(s->inversion == INVERT_ELLIPTIC && s->single && MultigridSparesMatrix(&s->system, s->space)))
    return true;
  if (UserChose(&s->system, "pc_type") && !UserChoseAs(&s->system, "pc_type", "mg jacobi none")) return true;
  return s->difficulty != DIFFICULTY_NONE;
}

// Six steps cut the error of a mass matrix, whose scaled condition number is up to 30, to a fifth.
static PetscErrorCode ChooseMethod(FieldSolver *s, PC pc)
{
  const MultigridSpec spec = {
      .system = &s->system, .fine = &s->operator, .difficulty = s->difficulty, .single = s->single};

  if (s->inversion == INVERT_ANY) return SchwarzSetDefaults(&s->system);
  if (s->inversion == INVERT_MASS)
    return SetDefaults(&s->system, s->operator.matrix_free
                                       ? "ksp_type chebyshev ksp_max_it 6 ksp_norm_type none pc_type jacobi"
                                       : "pc_type bjacobi sub_pc_type ilu sub_pc_factor_zeropivot 0");
  if (UserChose(&s->system, "pc_type") && !UserChoseAs(&s->system, "pc_type", "mg")) return PETSC_SUCCESS;
  PetscCall(MultigridCreate(spec, pc, &s->multigrid));
  // With aggressive coarsening, the outer iterations would grow with the mesh.
  return SetDefaults(&s->system, "pc_hypre_boomeramg_agg_nl 0");
}

static PetscErrorCode CreateMethod(FieldSolver *s, BilinearForm *form)
{
  const bool matrix_free = !NeedsEntries(s) && (form == &s->own_form || s->system.equations->operator.matrix_free);
  PC pc;

  PetscCall(OperatorCreate(form, s->space, matrix_free, s->system.prefix, &s->operator));
  PetscCall(KSPCreate(s->space->mesh->comm, &s->ksp));
  PetscCall(KSPSetOptionsPrefix(s->ksp, s->system.prefix));
  PetscCall(KSPSetType(s->ksp, KSPPREONLY));
  PetscCall(KSPSetOperators(s->ksp, s->operator.mat, s->operator.mat));
  PetscCall(KSPGetPC(s->ksp, &pc));
  PetscCall(ChooseMethod(s, pc));
  return KSPSetFromOptions(s->ksp);
}

static PetscErrorCode DestroyMethod(FieldSolver *s)
{
  PetscCall(KSPDestroy(&s->polynomial));
  PetscCall(KSPDestroy(&s->ksp));
  PetscCall(MultigridDestroy(&s->multigrid));
  PetscCall(OperatorDestroy(&s->operator));
  BilinearFormForget(&s->own_form);
  return PETSC_SUCCESS;
}

// On straight simplices, the rule for a constant stiffness has a third of the points, and keeps any stiffness definite.
static void UseFewestPoints(const FieldSpec *field, Discretization *d)
{
  const Mesh *mesh = d->space->mesh;

  if (mesh->order == 1 && field->order > 1 && !field->discontinuous && d->family == RULE_GAUSS &&
      mesh->cell_totals[mesh->dim == 3 ? SHAPE_TETRAHEDRON : SHAPE_TRIANGLE] == mesh->cell_total)
    d->degree = 2 * (field->order - 1);
}

PetscErrorCode FieldSolverCreate(FieldSolverSpec spec, FieldSolver **solver)
{
  Equations *eq = spec.system->equations;
  bool only[MAX_FIELDS] = {false};
  FieldSolver *s;

  PetscCall(PetscNew(solver));
  s = *solver;
  *s = (FieldSolver){
      .system = *spec.system, .prefix = NameOf("%s", spec.prefix), .inversion = spec.inversion, .field = spec.field};
  s->system.prefix = s->prefix.text;
  s->single = OptionsAllowSingle(spec.system) && OptionsAllowSingle(&s->system) && !UserChose(&s->system, "ksp_type");
  s->discretization = eq->unknowns->discretization;
  if (spec.massless) UseFewestPoints(&eq->space->fields[spec.field].spec, &s->discretization);
  only[spec.field] = true;
  PetscCall(SpaceCreateSubset(eq->space, only, &s->space));
  if (spec.form) PetscCall(BilinearFormCreate(&s->discretization, spec.form, false, &s->own_form));
  BilinearFormSetPrecisions(&s->own_form, (Precisions){.single = true});
  if (s->inversion == INVERT_ELLIPTIC) PetscCall(DifficultyOf(&s->system, s->field, spec.robust, &s->difficulty));
  return CreateMethod(s, spec.form ? &s->own_form : &eq->jacobian);
}

PetscErrorCode FieldSolverDestroy(FieldSolver **solver)
{
  FieldSolver *s = *solver;

  if (!s) return PETSC_SUCCESS;
  PetscCall(DestroyMethod(s));
  PetscCall(BilinearFormDestroy(&s->own_form));
  PetscCall(SpaceDestroy(&s->space));
  return PetscFree(*solver);
}

static PetscErrorCode UpdateOperator(FieldSolver *s, const State *state)
{
  PetscScalar trace;

  if (!SharesForm(s) && s->operator.matrix_free) PetscCall(BilinearFormKeep(&s->own_form, state));
  PetscCall(OperatorUpdate(&s->operator, state));
  PetscCall(VecSum(s->operator.diagonal, &trace));
  if (!(trace < 0)) return PETSC_SUCCESS;
  SpaceSetWeight(s->space, s->field, -SignOf(s));
  return OperatorUpdate(&s->operator, state);
}

// A flow that starts from rest shows its advection only later.
static PetscErrorCode FollowAdvection(FieldSolver *s)
{
  Difficulty now;

  if (!s->multigrid || SharesForm(s) || s->own_form.symmetric || s->difficulty == DIFFICULTY_ADVECTION)
    return PETSC_SUCCESS;
  PetscCall(DifficultyOf(&s->system, s->field, false, &now));
  if (now != DIFFICULTY_ADVECTION) return PETSC_SUCCESS;
  s->difficulty = now;
  PetscCall(DestroyMethod(s));
  return CreateMethod(s, &s->own_form);
}

PetscErrorCode FieldSolverUpdate(FieldSolver *s, const State *state, bool rebuild)
{
  if (!rebuild && !SharesForm(s)) return PETSC_SUCCESS;
  PetscCall(FollowAdvection(s));
  PetscCall(KSPSetReusePreconditioner(s->ksp, !rebuild));
  PetscCall(UpdateOperator(s, state));
  if (s->multigrid && !SharesForm(s) && !UserChose(&s->system, "*"))
    PetscCall(ChebyshevFit(&s->operator, s->single && s->operator.matrix_free, &s->polynomial));
  if (s->polynomial) return PETSC_SUCCESS;
  if (s->multigrid) return MultigridUpdate(s->multigrid, state, rebuild);
  return SmootherSetBounds(s->system.options, s->ksp, s->operator.form->symmetric, true);
}

PetscErrorCode FieldSolverApply(const FieldSolver *s, Vec in, Vec out)
{
  PetscCall(KSPSolve(s->polynomial ? s->polynomial : s->ksp, in, out));
  return VecScale(out, SignOf(s));
}

PetscErrorCode FieldSolverView(const FieldSolver *s, PetscViewer viewer)
{
  return KSPView(s->polynomial ? s->polynomial : s->ksp, viewer);
}

const Operator *FieldSolverOperator(const FieldSolver *s) { return &s->operator; }

PC FieldSolverPC(const FieldSolver *s)
{
  PC pc = NULL;

  return s->polynomial || KSPGetPC(s->ksp, &pc) ? NULL : pc;
}
