#include "solve/floating.h"
#include "assembly/functional.h"
#include "base/console.h"
#include "base/hash.h"

typedef struct {
  int field, component;
} Component;

static Expr WithUnit(Graph *g, Expr e, SymbolKind kind, Component c)
{
  return ExprWithUnit(g, e, kind, c.field, c.component);
}

static bool UsesField(Graph *g, Expr e, int field)
{
  ExprArray symbols;
  bool uses = false;

  GraphSymbols(g, 1, &e, KINDS_STATE, &symbols);
  ArrayEach (s, &symbols) uses |= NodeOf(g, *s)->symbol.field == field;
  (void)GraphSurvives(g, ArrayFree(&symbols));
  return uses;
}

// Applies the Jacobian to a direction that is constant in one component, or rough in all. Gives, over the free
// rows, the sum of magnitudes; and over that component's, the sum and the sum of magnitudes.
static PetscErrorCode Probe(Equations *eq, Component c, bool rough, bool all_components, PetscReal sums[3])
{
  const Space *space = eq->space;
  const Field *field = &space->fields[c.field];
  PetscReal *trial = eq->unknowns->state.local[SYMBOL_TRIAL];
  Vec response;

  for (PetscInt i = 0; i < space->local; i++)
    trial[i] = all_components && !space->is_fixed[i] ? HashToUnit(HashMix(1, space->global[i])) : 0;
  for (PetscInt n = 0, i; n < field->nodes->local; n++) {
    i = FieldIndex(field, n, c.component);
    trial[i] = rough ? HashToUnit(HashMix(1, space->global[i])) : 1;
  }
  PetscCall(EquationsAct(eq));
  sums[1] = sums[2] = 0;
  for (PetscInt n = 0; n < field->nodes->local; n++) {
    sums[1] += eq->local[FieldIndex(field, n, c.component)];
    sums[2] += fabs(eq->local[FieldIndex(field, n, c.component)]);
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums + 1, 2, MPIU_REAL, MPI_SUM, space->mesh->comm));
  PetscCall(SpaceCreateVec(space, &response));
  PetscCall(SpaceSumToVec(space, eq->local, response));
  PetscCall(VecNorm(response, NORM_1, &sums[0]));
  return VecDestroy(&response);
}

// Terms may also cancel through the divergence theorem, as a pressure's do, which only numbers can show.
static PetscErrorCode Classify(Equations *eq, Component c, Floating *floating)
{
  Graph *g = eq->unknowns->model->graph;
  PetscReal constant[3], rough[3];
  bool nonlinear = false, damped = false;

  floating->conserved = floating->invariant = true;
  ArrayEach (term, &eq->tangent) {
    const Expr along_constant = WithUnit(g, term->integrand, SYMBOL_TRIAL, c);

    floating->conserved &= WithUnit(g, term->integrand, SYMBOL_TEST, c) == ZERO;
    floating->invariant &= along_constant == ZERO;
    nonlinear |= UsesField(g, along_constant, c.field);
    // A reaction, a storage or a convection holds the level, however weak it is beside the diffusion.
    damped |= WithUnit(g, along_constant, SYMBOL_TEST, c) != ZERO && !DependsOn(g, along_constant, KIND(SYMBOL_NORMAL));
  }
  if (nonlinear || damped || (floating->conserved && floating->invariant)) return PETSC_SUCCESS;
  PetscCall(UnknownsNeed(eq->unknowns, SYMBOL_TRIAL));
  PetscCall(Probe(eq, c, false, false, constant));
  PetscCall(Probe(eq, c, true, false, rough));
  floating->invariant |= constant[0] <= 1e-11 * rough[0];
  if (!floating->invariant || floating->conserved) return PETSC_SUCCESS;
  PetscCall(Probe(eq, c, true, true, rough));
  floating->conserved = fabs(rough[1]) <= 1e-11 * rough[2];
  return PETSC_SUCCESS;
}

// At the first vertex of the first cell, which is the same node on any partition.
static PetscErrorCode Pin(Unknowns *u, Floating *floating)
{
  const Mesh *mesh = u->space->mesh;
  Selection corner = {0};

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) {
      if (mesh->blocks[shape].ids[c]) continue;
      PetscCall(ArrayPush(&corner.patches, (Patch){.shape = shape}));
      PetscCall(ArrayPush(&corner.patches.items[0].cells, c));
    }
  }
  PetscCall(SelectNodes(mesh, u->space->fields[floating->field].nodes, &corner, &floating->pin));
  PetscCall(SpaceFix(u->space, floating->field, floating->component, &floating->pin));
  for (int kind = 0; kind < GIVEN_KINDS; kind++) u->given[kind].time = NAN;
  return SelectionDestroy(&corner);
}

static PetscErrorCode MeasureShares(Unknowns *u, Floating *floating)
{
  const Field *field = &u->space->fields[floating->field];
  Term term = {.where = &u->model->cells, .integrand = TestOf(u->model, floating->field).at[floating->component][0]};
  PetscReal *local, total = 0;
  LinearForm form;

  PetscCall(PetscMalloc1(u->space->local, &local));
  PetscCall(PetscMalloc1(field->nodes->local, &floating->shares));
  PetscCall(LinearFormCreate(&u->discretization, &(Form){&term, 1, 1}, (LinearOptions){0}, &form));
  PetscCall(LinearFormEvaluate(&form, &u->state, local));
  for (PetscInt n = 0; n < field->nodes->local; n++)
    total += floating->shares[n] = local[FieldIndex(field, n, floating->component)];
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_REAL, MPI_SUM, u->space->mesh->comm));
  for (PetscInt n = 0; n < field->nodes->local; n++) floating->shares[n] /= total;
  PetscCall(PetscFree(local));
  return LinearFormDestroy(&form);
}

PetscErrorCode FloatingFind(Equations *eq)
{
  Unknowns *u = eq->unknowns;

  for (int f = 0; f < u->space->field_count; f++)
    for (int k = 0; k < u->space->fields[f].spec.components; k++) {
      Floating floating = {.field = f, .component = k};
      bool held;

      PetscCall(UnknownsAnyFixed(u, f, k, &held));
      if (!held) PetscCall(Classify(eq, (Component){f, k}, &floating));
      if (!floating.conserved && !floating.invariant) continue;
      PetscCall(ArrayPush(&u->floating, floating));
    }
  ArrayEach (floating, &u->floating) {
    PetscCall(MeasureShares(u, floating));
    PetscCall(Pin(u, floating));
  }
  return PETSC_SUCCESS;
}

// The net inflow with the solver's rule and with a finer one, and the total of all inflows and outflows.
static PetscErrorCode SumInflows(Unknowns *u, const Form *residual, const Floating *floating, PetscReal sums[3])
{
  Graph *g = u->model->graph;

  ArrayEach (term, residual) {
    const Expr inflow =
        Neg(g, WithUnit(g, term->integrand, SYMBOL_TEST, (Component){floating->field, floating->component}));

    for (int i = 0; i < 3 && inflow != ZERO; i++) {
      PetscReal part;

      PetscCall(IntegrateOnce(&u->discretization, term->where, i == 2 ? Unary(g, OP_ABS, inflow) : inflow,
                              i == 1 ? 4 : 0, &u->state, &part));
      sums[i] += part;
    }
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FloatingCheckBalance(Unknowns *u, const Form *residual)
{
  const Mesh *mesh = u->space->mesh;
  const PetscReal mesh_error = fmax(1e-5, fmin(0.02, pow(mesh->cell_total, -2.0 / mesh->dim))); // of a curved shape
  const CaseNode *place = CaseFind(&u->model->input->root, "boundaries");

  if (!place) place = CaseFind(&u->model->input->root, "material");
  if (!place) place = &u->model->input->root;
  ArrayEach (floating, &u->floating) {
    const char *name = u->space->fields[floating->field].spec.name;
    PetscReal sums[3] = {0, 0, 0};

    if (floating->conserved) PetscCall(SumInflows(u, residual, floating, sums));
    InputCheck(
        !(fabs(sums[1]) > mesh_error * sums[2] + 2 * fabs(sums[0] - sums[1])), place->origin,
        "the sources and boundary fluxes of '%s' do not balance: the net inflow is %g, and no fixed value lets it out, "
        "so there is no steady state; fix a value somewhere, or make them sum to zero",
        name, sums[1]);
    if (fabs(sums[0]) > 1e-4 * sums[2])
      PetscCall(Warn(mesh->comm, place->origin,
                     "the inflows of '%s' balance only to %.2g%%; the excess is taken out evenly", name,
                     100 * fabs(sums[0]) / sums[2]));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FloatingRemoveImbalance(const Unknowns *u, PetscReal residual[])
{
  ArrayEach (floating, &u->floating) {
    const Field *field = &u->space->fields[floating->field];
    PetscReal total = 0;

    if (!floating->conserved) continue;
    for (PetscInt n = 0; n < field->nodes->local; n++) total += residual[FieldIndex(field, n, floating->component)];
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &total, 1, MPIU_REAL, MPI_SUM, u->space->mesh->comm));
    for (PetscInt n = 0; n < field->nodes->local; n++)
      residual[FieldIndex(field, n, floating->component)] -= total * floating->shares[n];
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FloatingMean(const Unknowns *u, const Floating *floating, PetscReal *mean, PetscReal *size)
{
  const Field *field = &u->space->fields[floating->field];

  *mean = *size = 0;
  for (PetscInt n = 0; n < field->nodes->local; n++) {
    const PetscReal value = u->state.local[SYMBOL_VALUE][FieldIndex(field, n, floating->component)];

    *mean += floating->shares[n] * value;
    *size = fmax(*size, fabs(value));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, mean, 1, MPIU_REAL, MPI_SUM, u->space->mesh->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, size, 1, MPIU_REAL, MPI_MAX, u->space->mesh->comm));
  return PETSC_SUCCESS;
}

PetscErrorCode FloatingCentre(Unknowns *u)
{
  ArrayEach (floating, &u->floating) {
    const Field *field = &u->space->fields[floating->field];
    PetscReal mean, size;

    if (!floating->invariant) continue;
    PetscCall(FloatingMean(u, floating, &mean, &size));
    for (PetscInt n = 0; n < field->nodes->local; n++)
      u->state.local[SYMBOL_VALUE][FieldIndex(field, n, floating->component)] -= mean;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FloatingAdopt(Unknowns *u)
{
  PetscReal *values = u->state.local[SYMBOL_VALUE];

  ArrayEach (floating, &u->floating) {
    const Field *field = &u->space->fields[floating->field];
    PetscReal at_pin = -INFINITY;

    ArrayEach (node, &floating->pin) at_pin = values[FieldIndex(field, *node, floating->component)];
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &at_pin, 1, MPIU_REAL, MPI_MAX, u->space->mesh->comm));
    if (!floating->invariant) floating->value = at_pin;
    for (PetscInt n = 0; n < field->nodes->local; n++)
      values[FieldIndex(field, n, floating->component)] += floating->value - at_pin;
  }
  return PETSC_SUCCESS;
}
