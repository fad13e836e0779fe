#include "assembly/evaluator.h"

PetscErrorCode BasesPrepare(Bases *bases, const Element *element, const Rule *rule)
{
  Basis *basis = &bases->of_order[element->order];

  return basis->table ? PETSC_SUCCESS : BasisCreate(element, rule, basis);
}

PetscErrorCode BasesDestroy(Bases *bases)
{
  for (int order = 0; order <= MAX_ORDER; order++) PetscCall(BasisDestroy(&bases->of_order[order]));
  return PETSC_SUCCESS;
}

PetscErrorCode ChannelsAdd(Channels *channels, Symbol symbol, Pack *row)
{
  PetscInt i = 0;

  while (i < channels->count && !SameComponent(channels->items[i].symbol, symbol)) i++;
  if (i == channels->count) PetscCall(ArrayPush(channels, (Channel){.symbol = symbol}));
  channels->items[i].rows[SymbolJet(symbol)] = row;
  return PETSC_SUCCESS;
}

static PetscErrorCode ConnectInput(Evaluator *e, Symbol symbol, Pack *row)
{
  const Shape shape = e->patch->shape;

  for (int q = 0; symbol.kind == SYMBOL_WEIGHT && q < e->rule.count; q++) row[q] = (Pack){0} + e->rule.weights[q];
  if (symbol.kind == SYMBOL_WEIGHT) return PETSC_SUCCESS;
  if (symbol.kind == SYMBOL_COORDINATE) PetscCall(BasesPrepare(&e->bases, &e->space->mesh->geometry[shape], &e->rule));
  if (KIND(symbol.kind) & KINDS_FIELD)
    PetscCall(BasesPrepare(&e->bases, &e->space->fields[symbol.field].nodes->elements[shape], &e->rule));
  return ChannelsAdd(&e->channels, symbol, row);
}

PetscErrorCode EvaluatorCreate(const Discretization *d, const Patch *patch, Rule rule, int count, const Expr outputs[],
                               Evaluator *e)
{
  const Pullback pullback = PullbackCreate(d->graph, d->space->mesh, patch);
  Expr *pulled;

  *e = (Evaluator){.space = d->space, .patch = patch, .kernels = SIMD_PICK(d->simd, kernels), .rule = rule};
  PetscCall(PetscMalloc1(count, &pulled));
  for (int i = 0; i < count; i++)
    pulled[i] = DependsOn(d->graph, outputs[i], KIND(SYMBOL_REGION)) ? ExprInRegion(d->graph, outputs[i], patch->region)
                                                                     : outputs[i];
  PullBack(&pullback, count, pulled, pulled);
  PetscCall(ProgramCreate(d->graph, count, pulled, rule.count, d->simd, &e->program));
  PetscCall(PetscFree(pulled));
  for (PetscInt i = 0; i < e->program.inputs.count; i++)
    PetscCall(ConnectInput(e, e->program.inputs.items[i], ProgramInput(&e->program, i)));
  return PacksAllocate(MAX_NODES, &e->nodal);
}

PetscErrorCode EvaluatorDestroy(Evaluator *e)
{
  PetscCall(RuleDestroy(&e->rule));
  PetscCall(ProgramDestroy(&e->program));
  PetscCall(ArrayFree(&e->channels));
  PetscCall(BasesDestroy(&e->bases));
  free(e->nodal);
  free(e->stored);
  e->nodal = e->stored = NULL;
  return PETSC_SUCCESS;
}

PetscErrorCode EvaluatorBegin(Evaluator *e, const State *state)
{
  e->state = state;
  return ProgramSetUniforms(&e->program, state->uniforms);
}

static void FillCoordinate(const Evaluator *e, const Channel *channel, const Batch *batch)
{
  const Mesh *mesh = e->space->mesh;
  const CellBlock *block = &mesh->blocks[e->patch->shape];
  const Element *geometry = &mesh->geometry[e->patch->shape];
  const int axis = channel->symbol.index;
  Pack corners[MAX_VERTICES];

  if (block->curved)
    e->kernels->gather((Addresses){.count = geometry->count, .stride = 3}, batch, &block->curved[0][axis], e->nodal);
  else {
    e->kernels->gather((Addresses){.table = block->vertices, .count = geometry->count, .stride = 3}, batch,
                       &mesh->coordinates[0][axis], corners);
    for (int v = 0; v < geometry->count; v++) e->nodal[geometry->vertex_node[v]] = corners[v];
  }
  e->kernels->interpolate(&e->bases.of_order[mesh->order], e->nodal, channel->rows);
}

static void FillField(const Evaluator *e, const Channel *channel, const Batch *batch)
{
  const Field *field = &e->space->fields[channel->symbol.field];
  const Addresses at = FieldAddresses(field, e->patch->shape);
  const PetscReal *local = e->state->local[channel->symbol.kind];

  if (local) e->kernels->gather(at, batch, local + FieldIndex(field, 0, channel->symbol.index), e->nodal);
  else memset(e->nodal, 0, at.count * sizeof(Pack));
  e->kernels->interpolate(&e->bases.of_order[field->spec.order], e->nodal, channel->rows);
}

void EvaluatorRun(const Evaluator *e, const Batch *batch)
{
  const size_t points = e->rule.count;

  ArrayEach (channel, &e->channels) {
    if (channel->symbol.kind == SYMBOL_COORDINATE) FillCoordinate(e, channel, batch);
    else if (channel->symbol.kind != SYMBOL_STORED) FillField(e, channel, batch);
    else
      memcpy(channel->rows[0], e->stored + (batch->index * e->stored_count + channel->symbol.index) * points,
             points * sizeof(Pack));
  }
  ProgramRun(&e->program);
}
