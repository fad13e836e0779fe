#include "physics/model.h"

PetscErrorCode PhysicsFromCase(const Case *c, const Key common_keys[], const Physics **physics)
{
  const CaseNode *node = CaseFind(&c->root, "physics");
  Suggestion suggestion = {.wrong = node ? node->text : ""};

  for (const Physics *const *p = PhysicsTable(); *p; p++) {
    *physics = *p;
    if (!strcmp(suggestion.wrong, (*p)->name)) return CaseCheckKeys(&c->root, common_keys, (*p)->keys);
    SuggestionOffer(&suggestion, (*p)->name);
  }
  InputCheck(!node, node->origin, "unknown physics '%s'%s", node->text, SuggestionText(&suggestion));
  CaseEach (child, &c->root) {
    Suggestion misspelt = {.wrong = child->key};

    SuggestionOffer(&misspelt, "physics");
    InputCheck(!SuggestionIsNear(&misspelt), child->origin, "unknown key '%s'%s", child->key,
               SuggestionText(&misspelt));
  }
  return InputError(c->root.origin, "the case needs the key 'physics'%s", SuggestionText(&suggestion));
}

Tensor FieldSymbols(const Model *model, int field, SymbolKind kind)
{
  const FieldSpec *spec = &model->fields.items[field];

  return TensorOfSymbols(model->graph, (Symbol){.kind = kind, .field = field}, spec->rank, spec->components);
}

PetscErrorCode ModelAddField(Model *model, FieldSpec spec)
{
  spec.components = spec.rank ? model->dims.space : 1;
  PetscCall(ArrayPush(&model->fields, spec));
  return ScopeDefine(&model->scope, spec.name, NAME_RESERVED, ValueOf(model, (int)model->fields.count - 1));
}

PetscErrorCode ModelFindField(const Model *model, const char *name, Origin origin, int *field)
{
  Suggestion suggestion = {.wrong = name};

  for (*field = 0; *field < model->fields.count; ++*field) {
    if (!strcmp(model->fields.items[*field].name, name)) return PETSC_SUCCESS;
    SuggestionOffer(&suggestion, model->fields.items[*field].name);
  }
  return InputError(origin, "unknown field '%s'%s", name, SuggestionText(&suggestion));
}

PetscErrorCode ModelSelect(Model *model, const CaseNode *where, Wanted wanted, const Selection **selection)
{
  Selection *made;

  PetscCall(PetscNew(&made));
  PetscCall(ArrayPush(&model->selections, made));
  *selection = made;
  return SelectWhere(model->mesh, where, wanted, made);
}

PetscErrorCode ModelReadOn(Model *model, const Selection *where, const CaseNode *node, unsigned uses, Tensor *value)
{
  Expr sum = ZERO;

  if (!node) return PETSC_SUCCESS;
  if (where->lowest == model->dims.cell - 1 && where->highest == where->lowest) uses |= USES_NORMAL;
  PetscCall(CaseShaped(&model->scope, node, uses, value));
  InputCheck(model->evolution == EVOLUTION_TIME ||
                 !(TensorKinds(model->graph, *value) & KINDS_STATE & ~KIND(SYMBOL_VALUE)),
             node->origin, "'%s' uses a rate of change, but the case has no 'time'", node->key);
  for (int k = 0; k < TensorSize(*value); k++)
    sum = Add(model->graph, sum, Unary(model->graph, OP_ABS, *TensorEntry(value, k)));
  return ArrayPush(&model->watched,
                   (Watched){node, where, Select(model->graph, model->in_region, sum, ZERO), NULL, -1});
}

PetscErrorCode ModelRead(Model *model, const CaseNode *node, unsigned uses, Tensor *value)
{
  return ModelReadOn(model, &model->cells, node, uses, value);
}

PetscErrorCode ModelWatch(Model *model, const char *trouble, Expr condition)
{
  return ArrayPush(&model->watched, (Watched){NULL, &model->cells,
                                              Select(model->graph, model->in_region, condition, ZERO), trouble, -1});
}

Tensor ModelRamp(const Model *model, Tensor value)
{
  if (!model->ramps || TensorKinds(model->graph, value) & KIND(SYMBOL_UNIFORM)) return value;
  return TensorScale(model->graph, UniformOf(model->graph, UNIFORM_TIME), value);
}

// A slip in a parameter that nothing uses is still a slip.
static PetscErrorCode CheckParameters(Model *model)
{
  CaseEach (parameter, CaseFind(&model->input->root, "parameters")) {
    Tensor value;

    PetscCall(ScopeLookUp(&model->scope, parameter->key, parameter->origin, &value));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ModelSetUp(Model *model)
{
  const CaseNode *root = &model->input->root;

  PetscCall(CaseExclude(root, "time", "load"));
  model->evolution = CaseFind(root, "time")   ? EVOLUTION_TIME
                     : CaseFind(root, "load") ? EVOLUTION_LOAD
                                              : EVOLUTION_STEADY;
  model->dims = DimensionsOf(model->mesh);
  model->in_region = ONE;
  PetscCall(CaseScopeCreate(model->input, model->graph, model->dims, &model->scope));
  PetscCall(model->physics->declare(model));
  PetscCall(ModelReadMaterials(model));
  PetscCall(ModelReadBoundaries(model));
  PetscCall(CheckParameters(model));
  return GraphCheck(model->graph, root->origin);
}

PetscErrorCode ModelDestroy(Model *model)
{
  ArrayEach (selection, &model->selections) {
    PetscCall(SelectionDestroy(*selection));
    PetscCall(PetscFree(*selection));
  }
  PetscCall(ArrayFree(&model->selections));
  PetscCall(SelectionDestroy(&model->cells));
  PetscCall(ArrayFree(&model->fields));
  PetscCall(ArrayFree(&model->faces));
  PetscCall(ArrayFree(&model->fixed));
  PetscCall(ArrayFree(&model->saved));
  PetscCall(ArrayFree(&model->watched));
  return ScopeDestroy(&model->scope);
}
