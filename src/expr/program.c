// From graph to instructions: hoists what is uniform, joins chains of sums and products, and reuses slots.
#include "expr/program.h"

enum { NO_SLOT = -1 };

typedef struct {
  int slot;    // where the vector code finds it
  int scalar;  // its index in the uniform code
  int uses;    // that are still to come
  int output;  // the first output that it is, or NO_SLOT
  int visited; // of its operands
  bool done;
  bool fused; // a product or a sum that its one user, a sum, computes
} NodeState;

typedef struct {
  const Graph *g;
  Program *program;
  NodeState *nodes;
  IndexArray free_slots;
  int first_output, first_uniform, first_temporary;
} Compiler;

static bool IsUniform(const Graph *g, Expr e) { return !DependsOn(g, e, ~KIND(SYMBOL_UNIFORM)); }

static PetscErrorCode EmitUniform(Compiler *c, Expr e)
{
  const GraphNode *node = NodeOf(c->g, e);
  Instruction instruction = {.operation = node->operation, .parameter = node->value, .table = TableOfNode(c->g, node)};

  for (int i = 0; i < OperandCount(node->operation); i++) instruction.operand[i] = c->nodes[node->operand[i]].scalar;
  if (node->operation == OP_SYMBOL) instruction.result = node->symbol.index;
  c->nodes[e].scalar = (int)c->program->uniform_code.count;
  return ArrayPush(&c->program->uniform_code, instruction);
}

// Counts the vector code's uses of each node, and gives inputs and uniforms their slots.
static PetscErrorCode AssignFixedSlots(Compiler *c, const ExprArray *reached)
{
  Program *p = c->program;

  ArrayEach (e, reached) {
    const GraphNode *node = NodeOf(c->g, *e);

    if (IsUniform(c->g, *e)) PetscCall(EmitUniform(c, *e));
    else if (node->operation == OP_SYMBOL) {
      c->nodes[*e].slot = (int)p->inputs.count;
      PetscCall(ArrayPush(&p->inputs, node->symbol));
    } else
      for (int i = 0; i < OperandCount(node->operation); i++) c->nodes[node->operand[i]].uses++;
  }
  c->first_output = (int)p->inputs.count;
  c->first_uniform = c->first_output + p->output_count;
  ArrayEach (e, reached) {
    if (!IsUniform(c->g, *e) || !c->nodes[*e].uses) continue;
    c->nodes[*e].slot = c->first_uniform + (int)p->uniforms.count;
    PetscCall(ArrayPush(&p->uniforms, c->nodes[*e].scalar));
  }
  c->first_temporary = c->first_uniform + (int)p->uniforms.count;
  return PETSC_SUCCESS;
}

static bool IsSum(const GraphNode *node) { return node->operation == OP_ADD || node->operation == OP_SUBTRACT; }

// A sum takes in the products that have no other use, and one such sum, so that the order of additions stays.
static void Fuse(Compiler *c, Expr e)
{
  const GraphNode *node = NodeOf(c->g, e);
  bool chained = false;

  for (int i = 0; IsSum(node) && !IsUniform(c->g, e) && i < 2; i++) {
    const Expr o = node->operand[i];

    if (IsUniform(c->g, o) || c->nodes[o].uses != 1) continue;
    c->nodes[o].fused = NodeOf(c->g, o)->operation == OP_MULTIPLY || (IsSum(NodeOf(c->g, o)) && !chained);
    chained |= IsSum(NodeOf(c->g, o));
  }
}

// The slot is free for others after its last use.
static PetscErrorCode Use(Compiler *c, Expr e, int *slot)
{
  NodeState *used = &c->nodes[e];

  *slot = used->slot;
  return --used->uses == 0 && used->slot >= c->first_temporary ? ArrayPush(&c->free_slots, used->slot) : PETSC_SUCCESS;
}

static PetscErrorCode AddSummand(Compiler *c, Expr e, bool negated)
{
  Summand summand = {.is_product = c->nodes[e].fused, .negated = negated};

  for (int i = 0; i <= summand.is_product; i++)
    PetscCall(Use(c, summand.is_product ? NodeOf(c->g, e)->operand[i] : e, &summand.slots[i]));
  return ArrayPush(&c->program->summands, summand);
}

// Down the chain, and so from the last summand to the first.
static PetscErrorCode ListSummands(Compiler *c, Expr e)
{
  for (bool negated = false;;) {
    const GraphNode *node = NodeOf(c->g, e);
    const bool signs[2] = {negated, negated != (node->operation == OP_SUBTRACT)};
    const int inner = c->nodes[node->operand[1]].fused && IsSum(NodeOf(c->g, node->operand[1]));

    PetscCall(AddSummand(c, node->operand[!inner], signs[!inner]));
    e = node->operand[inner];
    negated = signs[inner];
    if (!c->nodes[e].fused || !IsSum(NodeOf(c->g, e))) return AddSummand(c, e, negated);
  }
}

static PetscErrorCode Emit(Compiler *c, Expr e)
{
  const GraphNode *node = NodeOf(c->g, e);
  Instruction instruction = {.operation = node->operation, .parameter = node->value, .table = TableOfNode(c->g, node)};
  NodeState *state = &c->nodes[e];

  if (IsSum(node)) {
    instruction = (Instruction){.operation = OP_SUM, .operand = {(int)c->program->summands.count}};
    PetscCall(ListSummands(c, e));
    instruction.operand[1] = (int)c->program->summands.count;
  } else
    for (int i = 0; i < PetscMin(OperandCount(node->operation), 3); i++)
      PetscCall(Use(c, node->operand[i], &instruction.operand[i]));
  if (state->output != NO_SLOT) state->slot = c->first_output + state->output;
  else if (c->free_slots.count) state->slot = (int)c->free_slots.items[--c->free_slots.count];
  else state->slot = c->first_temporary + c->program->temporary_count++;
  instruction.result = state->slot;
  return ArrayPush(&c->program->code, instruction);
}

// Depth first, so that most results are used soon after they are made, and few slots are alive at a time.
static PetscErrorCode EmitBelow(Compiler *c, Expr root)
{
  ExprArray path = {0};

  PetscCall(ArrayPush(&path, root));
  while (path.count) {
    const Expr e = *ArrayLast(&path);
    const GraphNode *node = NodeOf(c->g, e);
    NodeState *state = &c->nodes[e];

    if (state->done || node->operation == OP_SYMBOL || IsUniform(c->g, e)) path.count--;
    else if (state->visited < OperandCount(node->operation))
      PetscCall(ArrayPush(&path, node->operand[state->visited++]));
    else {
      if (!state->fused) PetscCall(Emit(c, e));
      state->done = true;
    }
  }
  return ArrayFree(&path);
}

static PetscErrorCode Compile(Compiler *c, const ExprArray *reached, const Expr outputs[])
{
  Program *p = c->program;

  ArrayEach (e, reached) c->nodes[*e].output = NO_SLOT;
  for (int i = p->output_count - 1; i >= 0; i--) {
    c->nodes[outputs[i]].output = i;
    c->nodes[outputs[i]].uses++;
  }
  PetscCall(AssignFixedSlots(c, reached));
  ArrayEach (e, reached) Fuse(c, *e);
  for (int i = 0; i < p->output_count; i++) PetscCall(EmitBelow(c, outputs[i]));
  for (int i = 0; i < p->output_count; i++) {
    const Instruction copy = {
        .operation = OP_COPY, .result = c->first_output + i, .operand = {c->nodes[outputs[i]].slot}};

    if (copy.operand[0] != copy.result) PetscCall(ArrayPush(&p->code, copy));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AllocateSlots(Program *p)
{
  const int rows = (int)p->inputs.count + p->output_count, short_rows = (int)p->uniforms.count + p->temporary_count;
  const int chunks = (p->length + LONGEST_CHUNK - 1) / LONGEST_CHUNK;

  p->chunk = (p->length + chunks - 1) / chunks;
  PetscCall(PacksAllocate((size_t)rows * p->length, &p->input));
  p->output = p->input + (size_t)p->inputs.count * p->length;
  PetscCall(PacksAllocate((size_t)short_rows * p->chunk, &p->work));
  PetscCall(PetscCalloc1(rows + short_rows + 1, &p->slots));
  for (int i = 0; i < short_rows; i++) p->slots[rows + i] = p->work + (size_t)i * p->chunk;
  return PETSC_SUCCESS;
}

PetscErrorCode ProgramCreate(Graph *g, int count, const Expr outputs[], int length, Simd simd, Program *program)
{
  Compiler c = {.g = g, .program = program};
  ExprArray reached;

  Assert(count >= 0 && length > 0);
  *program = (Program){.length = length, .output_count = count, .run = SIMD_PICK(simd, ProgramRun)};
  GraphReach(g, count, outputs, 0, &reached);
  PetscCall(GraphCheck(g, (Origin){0}));
  PetscCall(PetscCalloc1(g->nodes.count, &c.nodes));
  PetscCall(Compile(&c, &reached, outputs));
  PetscCall(PetscFree(c.nodes));
  PetscCall(ArrayFree(&c.free_slots));
  PetscCall(ArrayFree(&reached));
  PetscCall(AllocateSlots(program));
  return ProgramSetUniforms(program, (double[UNIFORM_COUNT]){0});
}

PetscErrorCode ProgramDestroy(Program *p)
{
  PetscCall(ArrayFree(&p->inputs));
  PetscCall(ArrayFree(&p->uniform_code));
  PetscCall(ArrayFree(&p->uniforms));
  PetscCall(ArrayFree(&p->code));
  PetscCall(ArrayFree(&p->summands));
  PetscCall(PetscFree(p->slots));
  free(p->input);
  free(p->work);
  p->input = p->work = NULL;
  return PETSC_SUCCESS;
}

PetscErrorCode ProgramSetUniforms(Program *p, const double uniforms[UNIFORM_COUNT])
{
  double *v;

  PetscCall(PetscCalloc1(p->uniform_code.count + 1, &v));
  for (PetscInt i = 0; i < p->uniform_code.count; i++) {
    const Instruction *in = &p->uniform_code.items[i];

    if (in->operation == OP_SYMBOL) v[i] = uniforms[in->result];
    else
      v[i] = OperationValue(in->operation, v[in->operand[0]], v[in->operand[1]], v[in->operand[2]], in->parameter,
                            in->table);
  }
  for (PetscInt i = 0; i < p->uniforms.count; i++)
    for (int q = 0; q < p->chunk; q++) p->work[i * p->chunk + q] = (Pack){0} + v[p->uniforms.items[i]];
  PetscCall(PetscFree(v));
  return PETSC_SUCCESS;
}
