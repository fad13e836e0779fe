// Fixed values: which unknowns they hold, and their values and rates at a time.
#include "base/dense.h"
#include "solve/unknowns.h"

// Normals that differ by less than about 40 degrees belong to one smooth support.
static const PetscReal SAME_SUPPORT = 0.34;

PetscErrorCode FieldSamplerCreate(const Unknowns *u, const Selection *where, int field, Tensor value, Sampler *sampler)
{
  Expr entries[TENSOR_SIDE * TENSOR_SIDE];

  for (int k = 0; k < TensorSize(value); k++) entries[k] = *TensorEntry(&value, k);
  return SamplerCreate(&u->discretization, where, u->space->fields[field].nodes, TensorSize(value), entries, sampler);
}

static Tensor Normal(const Model *model)
{
  return TensorOfSymbols(model->graph, (Symbol){.kind = SYMBOL_NORMAL}, 1, model->dims.space);
}

// Makes what is new in `direction` the node's axis number `count`. False if that is less than `least`.
static bool AddAxis(Turned *turned, int count, const PetscReal direction[3], PetscReal least)
{
  PetscReal rest[3] = {direction[0], direction[1], direction[2]}, length;

  for (int k = 0; k < count; k++) {
    const PetscReal along = Dot3(rest, turned->axes[k]);

    for (int i = 0; i < 3; i++) rest[i] -= along * turned->axes[k][i];
  }
  length = sqrt(Dot3(rest, rest));
  for (int i = 0; length >= least && i < 3; i++) turned->axes[count][i] = rest[i] / length;
  return length >= least;
}

static void AddHold(Turned *turned, Support *support, Hold hold)
{
  if (support->count < 3 && AddAxis(turned, support->count, hold.direction, SAME_SUPPORT))
    support->holds[support->count++] = hold;
}

// The node starts with the Cartesian components that other conditions have fixed.
static PetscErrorCode TurnNode(Unknowns *u, int field, PetscInt node, PetscInt *place)
{
  const Field *f = &u->space->fields[field];

  if (!SpaceTurnAt(u->space, FieldIndex(f, node, 0))) {
    PetscCall(SpaceTurn(u->space, (Turned){.field = field, .node = node}));
    PetscCall(ArrayPush(&u->supports, (Support){0}));
    for (int k = 0; k < f->spec.components; k++) {
      Hold hold = {.condition = -1};

      hold.direction[k] = hold.weights[k] = 1;
      if (u->space->is_fixed[FieldIndex(f, node, k)])
        AddHold(ArrayLast(&u->space->turned), ArrayLast(&u->supports), hold);
    }
  }
  *place = SpaceTurnAt(u->space, FieldIndex(f, node, 0)) - u->space->turned.items;
  return PETSC_SUCCESS;
}

// The mean of outer(normal, normal) over the faces at a node has one large eigenvalue on a smooth support, and
// more at an edge or a corner.
static PetscErrorCode HoldAlongNormals(Unknowns *u, PetscInt c)
{
  const Condition *condition = &u->model->fixed.items[c];
  const int n = u->model->dims.space;
  PetscReal *means, values[3], vectors[9];
  Sampler sampler;

  PetscCall(FieldSamplerCreate(u, condition->where, condition->field,
                               TensorOuter(u->model->graph, Normal(u->model), Normal(u->model)), &sampler));
  PetscCall(PetscMalloc1((size_t)sampler.target->local * n * n, &means));
  PetscCall(SamplerRun(&sampler, &u->state, n * n, means));
  ArrayEach (node, &sampler.nodes) {
    PetscInt place = 0;

    PetscCall(TurnNode(u, condition->field, *node, &place));
    DenseEigen(n, means + (size_t)*node * n * n, values, vectors);
    for (int k = 0; k < n && values[k] > PetscSqr(SAME_SUPPORT) * values[0]; k++) {
      Hold hold = {.condition = c};

      for (int i = 0; i < n; i++) hold.weights[i] = (hold.direction[i] = vectors[k * n + i]) / values[k];
      AddHold(&u->space->turned.items[place], &u->supports.items[place], hold);
    }
  }
  PetscCall(PetscFree(means));
  return SamplerDestroy(&sampler);
}

// Completes each node's axes, and fixes the first of them in the place of the Cartesian components.
static PetscErrorCode FixTurnedNodes(Unknowns *u)
{
  Space *space = u->space;

  for (PetscInt t = 0; t < space->turned.count; t++) {
    Turned *turned = &space->turned.items[t];
    const Field *f = &space->fields[turned->field];
    int count = u->supports.items[t].count;

    for (int k = 0; k < f->spec.components; k++) space->is_fixed[FieldIndex(f, turned->node, k)] = k < count;
    for (int k = 0; k < f->spec.components && count < f->spec.components; k++)
      count += AddAxis(turned, count, (PetscReal[3]){k == 0, k == 1, k == 2}, 0.55);
  }
  space->fixed.count = 0;
  for (PetscInt i = 0; i < space->local; i++)
    if (space->is_fixed[i]) PetscCall(ArrayPush(&space->fixed, i));
  return PETSC_SUCCESS;
}

PetscErrorCode UnknownsFix(Unknowns *u)
{
  const Model *model = u->model;

  ArrayEach (condition, &model->fixed) {
    IndexArray nodes;

    u->moving |= TensorKinds(model->graph, condition->value) & KIND(SYMBOL_UNIFORM);
    if (condition->first == NORMAL_COMPONENT) continue;
    PetscCall(SelectNodes(model->mesh, u->space->fields[condition->field].nodes, condition->where, &nodes));
    for (int k = 0; k < condition->value.rows; k++)
      PetscCall(SpaceFix(u->space, condition->field, condition->first + k, &nodes));
    PetscCall(ArrayFree(&nodes));
  }
  for (PetscInt c = model->fixed.count - 1; c >= 0; c--)
    if (model->fixed.items[c].first == NORMAL_COMPONENT) PetscCall(HoldAlongNormals(u, c));
  return u->space->turned.count ? FixTurnedNodes(u) : PETSC_SUCCESS;
}

static PetscErrorCode RunCondition(Unknowns *u, SymbolKind kind, PetscInt c, PetscReal local[])
{
  const Condition *condition = &u->model->fixed.items[c];
  const Field *field = &u->space->fields[condition->field];
  Sampler *sampler = &u->given[kind].samplers.items[c];
  Tensor value = condition->value;

  if (!sampler->target) {
    for (SymbolKind k = SYMBOL_VALUE; k < kind; k++) value = TensorRate(u->model->graph, value);
    if (condition->first == NORMAL_COMPONENT) value = TensorProduct(u->model->graph, value, Normal(u->model));
    PetscCall(FieldSamplerCreate(u, condition->where, condition->field, value, sampler));
  }
  return SamplerRun(sampler, &u->state, field->spec.components,
                    local + FieldIndex(field, 0, PetscMax(condition->first, 0)));
}

// Notes in `targets` how far each hold of this condition moves its node.
static void ReadTargets(const Unknowns *u, PetscInt condition, const PetscReal sampled[], PetscReal targets[][3])
{
  for (PetscInt t = 0; t < u->supports.count; t++) {
    const Field *f = &u->space->fields[u->space->turned.items[t].field];
    const PetscReal *at_node = sampled + FieldIndex(f, u->space->turned.items[t].node, 0);

    for (int k = 0; k < u->supports.items[t].count; k++) {
      const Hold *hold = &u->supports.items[t].holds[k];

      for (int i = 0; hold->condition == condition && i < f->spec.components; i++)
        targets[t][k] += hold->weights[i] * at_node[i];
    }
  }
}

static void SolveForTargets(const Unknowns *u, PetscReal targets[][3], PetscReal local[])
{
  for (PetscInt t = 0; t < u->supports.count; t++) {
    const Turned *turned = &u->space->turned.items[t];
    PetscReal *along_axes = local + FieldIndex(&u->space->fields[turned->field], turned->node, 0);

    for (int k = 0; k < u->supports.items[t].count; k++) {
      const PetscReal *direction = u->supports.items[t].holds[k].direction;

      for (int j = 0; j < k; j++) targets[t][k] -= Dot3(direction, turned->axes[j]) * along_axes[j];
      along_axes[k] = targets[t][k] / Dot3(direction, turned->axes[k]);
    }
  }
}

static PetscErrorCode SampleGiven(Unknowns *u, SymbolKind kind)
{
  const PetscInt count = u->model->fixed.count;
  Given *given = &u->given[kind];
  PetscReal *cartesian, *normal, (*targets)[3];

  while (given->samplers.count < count) PetscCall(ArrayPush(&given->samplers, (Sampler){0}));
  PetscCall(PetscCalloc3(u->space->local, &cartesian, u->space->turn_at ? u->space->local : 0, &normal,
                         u->supports.count, &targets));
  for (PetscInt c = 0; c < count; c++) {
    const bool along_normal = u->model->fixed.items[c].first == NORMAL_COMPONENT;

    PetscCall(RunCondition(u, kind, c, along_normal ? normal : cartesian));
    if (along_normal) ReadTargets(u, c, normal, targets);
  }
  ReadTargets(u, -1, cartesian, targets);
  SolveForTargets(u, targets, cartesian);
  PetscCall(PetscRealloc((u->space->fixed.count + 1) * sizeof(PetscReal), &given->values));
  for (PetscInt i = 0; i < u->space->fixed.count; i++) given->values[i] = cartesian[u->space->fixed.items[i]];
  given->time = u->state.uniforms[UNIFORM_TIME];
  PetscCall(PetscFree3(cartesian, normal, targets));
  return PETSC_SUCCESS;
}

PetscErrorCode UnknownsImpose(Unknowns *u, SymbolKind kind)
{
  const Given *given = &u->given[kind];
  PetscReal *local = u->state.local[kind];

  if (isnan(given->time) || (u->moving && given->time != u->state.uniforms[UNIFORM_TIME]))
    PetscCall(SampleGiven(u, kind));
  SpaceRotate(u->space, false, local);
  for (PetscInt i = 0; i < u->space->fixed.count; i++) local[u->space->fixed.items[i]] = given->values[i];
  SpaceRotate(u->space, true, local);
  ArrayEach (floating, &u->floating) {
    ArrayEach (node, &floating->pin)
      local[FieldIndex(&u->space->fields[floating->field], *node, floating->component)] =
          kind == SYMBOL_VALUE ? floating->value : 0;
  }
  return PETSC_SUCCESS;
}
