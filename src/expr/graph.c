#include "expr/graph.h"
#include "base/hash.h"

enum { NO_EXPR = -1 };
// Ends the growth of nested derivatives with a message, at about 100 MB.
enum { NODE_LIMIT = 2000000 };
// A power of two, since hashes are masked. The table doubles when it is half full.
enum { FIRST_TABLE_SIZE = 1024 };
// Whole and half powers up to this become products and a root, which vectorise and keep a polynomial's degree known.
// The rounding of the products grows with the exponent, so higher ones go to pow().
enum { HIGHEST_EXPANDED_POWER = 64 };

bool GraphSurvives(Graph *g, PetscErrorCode code)
{
  if (code) g->failure = "out of memory for expressions";
  return !code;
}

PetscErrorCode GraphCheck(const Graph *graph, Origin origin)
{
  InputCheck(!graph->failure, origin, "%s", graph->failure);
  return PETSC_SUCCESS;
}

static uint64_t HashNode(const GraphNode *n)
{
  const Symbol s = n->symbol;
  uint64_t hash = HashReal(n->operation, n->value);

  for (int i = 0; i < 3; i++) hash = HashMix(hash, n->operand[i]);
  return HashMix(hash, (uint64_t)s.index << 32 | (uint64_t)s.kind << 24 | s.field << 16 | s.along[0] << 8 | s.along[1]);
}

static bool NodesEqual(const GraphNode *a, const GraphNode *b)
{
  return a->operation == b->operation && !memcmp(a->operand, b->operand, sizeof a->operand) &&
         (a->value == b->value || (isnan(a->value) && isnan(b->value))) && SymbolsEqual(a->symbol, b->symbol);
}

static Expr *TableSlot(const Graph *g, const GraphNode *node)
{
  size_t at = HashNode(node) & (g->table_size - 1);

  while (g->table[at] != NO_EXPR && !NodesEqual(NodeOf(g, g->table[at]), node)) at = (at + 1) & (g->table_size - 1);
  return &g->table[at];
}

static PetscErrorCode TableResize(Graph *g, size_t size)
{
  Expr *table;

  PetscCall(PetscMalloc1(size, &table));
  PetscCall(PetscFree(g->table));
  g->table = table;
  g->table_size = size;
  for (size_t i = 0; i < size; i++) table[i] = NO_EXPR;
  for (Expr e = 0; e < g->nodes.count; e++) *TableSlot(g, NodeOf(g, e)) = e;
  return PETSC_SUCCESS;
}

static Expr Intern(Graph *g, GraphNode node)
{
  Expr *slot;

  if (2 * (size_t)g->nodes.count > g->table_size && !GraphSurvives(g, TableResize(g, 2 * g->table_size))) return ZERO;
  slot = TableSlot(g, &node);
  if (*slot != NO_EXPR) return *slot;
  if (g->nodes.count >= NODE_LIMIT)
    g->failure = "the expressions and their derivatives pass the limit of 2000000 operations";
  if (g->failure || !GraphSurvives(g, ArrayPush(&g->nodes, node))) return ZERO;
  return *slot = (Expr)g->nodes.count - 1;
}

PetscErrorCode GraphCreate(Graph **graph)
{
  PetscCall(PetscNew(graph));
  PetscCall(TableResize(*graph, FIRST_TABLE_SIZE));
  (void)Constant(*graph, 0); // ZERO
  (void)Constant(*graph, 1); // ONE
  return GraphCheck(*graph, (Origin){0});
}

PetscErrorCode GraphDestroy(Graph **graph)
{
  if (!*graph) return PETSC_SUCCESS;
  PetscCall(ArrayFree(&(*graph)->nodes));
  ArrayEach (table, &(*graph)->tabulated) PetscCall(PetscFree(*table));
  PetscCall(ArrayFree(&(*graph)->tabulated));
  PetscCall(PetscFree((*graph)->table));
  PetscCall(PetscFree(*graph));
  return PETSC_SUCCESS;
}

Expr Constant(Graph *g, double value) { return Intern(g, (GraphNode){.operation = OP_CONSTANT, .value = value}); }

Expr Variable(Graph *g, Symbol symbol)
{
  Assert(symbol.kind <= SYMBOL_UNIFORM && symbol.along[0] <= 3 && symbol.along[1] <= 3);
  Assert(symbol.kind != SYMBOL_UNIFORM || (symbol.index >= 0 && symbol.index < UNIFORM_COUNT));
  return Intern(g, (GraphNode){.operation = OP_SYMBOL, .symbol = symbol, .kinds = KIND(symbol.kind)});
}

static bool Is(const Graph *g, Expr e, Operation op) { return NodeOf(g, e)->operation == op; }
static Expr First(const Graph *g, Expr e) { return NodeOf(g, e)->operand[0]; }
static Expr Second(const Graph *g, Expr e) { return NodeOf(g, e)->operand[1]; }

// Each Simplify function returns a simpler equal expression, or NO_EXPR.
static Expr SimplifySum(Graph *g, Expr a, Expr b)
{
  if (a == ZERO || b == ZERO) return a == ZERO ? b : a;
  if (a == b) return Times(g, 2, a);
  if (Is(g, b, OP_NEGATE)) return Sub(g, a, First(g, b));
  if (Is(g, a, OP_NEGATE)) return Sub(g, b, First(g, a));
  return NO_EXPR;
}

static Expr SimplifyDifference(Graph *g, Expr a, Expr b)
{
  if (b == ZERO) return a;
  if (a == ZERO) return Neg(g, b);
  if (a == b) return ZERO;
  if (Is(g, b, OP_NEGATE)) return Add(g, a, First(g, b));
  // (c + x) - d keeps the digits of a small x, as in J - 1 and I1 - 3.
  if (IsConstant(g, b) && Is(g, a, OP_ADD) && IsConstant(g, First(g, a)))
    return Add(g, Sub(g, First(g, a), b), Second(g, a));
  return NO_EXPR;
}

// A constant factor is always `a`.
static Expr SimplifyProduct(Graph *g, Expr a, Expr b)
{
  if (a == ZERO || a == ONE) return a == ZERO ? ZERO : b;
  if (Is(g, a, OP_NEGATE)) return Neg(g, Mul(g, First(g, a), b));
  if (Is(g, b, OP_NEGATE)) return Neg(g, Mul(g, a, First(g, b)));
  if (!IsConstant(g, a)) return NO_EXPR;
  if (NodeOf(g, a)->value == -1) return Neg(g, b);
  if (Is(g, b, OP_MULTIPLY) && IsConstant(g, First(g, b))) return Mul(g, Mul(g, a, First(g, b)), Second(g, b));
  return NO_EXPR;
}

static Expr SimplifyQuotient(Graph *g, Expr a, Expr b)
{
  int exponent;

  if (a == ZERO || b == ONE) return a;
  // Only a power of two has an exact reciprocal, and comparisons such as x/3 <= 1 would notice.
  if (IsConstant(g, b) && fabs(frexp(NodeOf(g, b)->value, &exponent)) == 0.5) return Mul(g, Div(g, ONE, b), a);
  return NO_EXPR;
}

static Expr SimplifyPower(Graph *g, Expr a, Expr b)
{
  const double n = NodeOf(g, b)->value;

  if (!IsConstant(g, b) || fabs(n) > HIGHEST_EXPANDED_POWER || 2 * n != floor(2 * n)) return NO_EXPR;
  if (n < 0) return Div(g, ONE, Power(g, a, -n));
  if (n == 0 || n == 1) return n == 0 ? ONE : a;
  if (n != floor(n)) return Mul(g, Power(g, a, floor(n)), Sqrt(g, a));
  return fmod(n, 2) == 0 ? Square(g, Power(g, a, n / 2)) : Mul(g, a, Power(g, a, n - 1));
}

static Expr Simplify(Graph *g, Operation op, Expr a, Expr b, Expr c)
{
  switch (op) {
  case OP_NEGATE: return Is(g, a, OP_NEGATE) ? First(g, a) : NO_EXPR;
  case OP_LOG: return Is(g, a, OP_ADD) && First(g, a) == ONE ? Unary(g, OP_LOG1P, Second(g, a)) : NO_EXPR;
  case OP_ADD: return SimplifySum(g, a, b);
  case OP_SUBTRACT: return SimplifyDifference(g, a, b);
  case OP_MULTIPLY: return SimplifyProduct(g, a, b);
  case OP_DIVIDE: return SimplifyQuotient(g, a, b);
  case OP_POWER: return SimplifyPower(g, a, b);
  case OP_GUARDED_PRODUCT: return IsConstant(g, a) || IsConstant(g, b) ? Mul(g, a, b) : NO_EXPR;
  case OP_SELECT: return b == c ? b : !IsConstant(g, a) ? NO_EXPR : a == ZERO ? c : b;
  default: return NO_EXPR;
  }
}

Expr Operate(Graph *g, Operation operation, const Expr operand[3], double parameter)
{
  GraphNode node = {.operation = operation, .value = parameter};
  Expr *o = node.operand, simpler;
  bool constant = true;

  Assert(OperandCount(operation) > 0 && operation < OP_SUM);
  for (int i = 0; i < OperandCount(operation); i++) {
    o[i] = operand[i];
    node.kinds |= NodeOf(g, o[i])->kinds;
    constant &= IsConstant(g, o[i]);
  }
  if (constant)
    return Constant(g, OperationValue(operation, NodeOf(g, o[0])->value, NodeOf(g, o[1])->value, NodeOf(g, o[2])->value,
                                      parameter, TableOfNode(g, &node)));
  if ((operation == OP_ADD || operation == OP_MULTIPLY) && !IsConstant(g, o[0]) &&
      (IsConstant(g, o[1]) || o[1] < o[0])) {
    o[0] = operand[1];
    o[1] = operand[0];
  }
  simpler = Simplify(g, operation, o[0], o[1], o[2]);
  return simpler != NO_EXPR ? simpler : Intern(g, node);
}

Expr Tabulated(Graph *g, const Table *table, Expr e)
{
  const size_t bytes = sizeof *table + table->count * sizeof(Knot);
  PetscInt i = 0;
  Table *copy;

  while (i < g->tabulated.count &&
         (g->tabulated.items[i]->count != table->count || memcmp(g->tabulated.items[i], table, bytes) != 0))
    i++;
  if (i == g->tabulated.count) {
    if (!GraphSurvives(g, PetscMalloc(bytes, &copy)) || !GraphSurvives(g, ArrayPush(&g->tabulated, copy))) return ZERO;
    memcpy(copy, table, bytes);
  }
  return Operate(g, OP_TABLE, (Expr[3]){e}, (double)i);
}

const Table *TableOfNode(const Graph *g, const GraphNode *node)
{
  return node->operation == OP_TABLE || node->operation == OP_TABLE_SLOPE ? g->tabulated.items[(PetscInt)node->value]
                                                                          : NULL;
}

void GraphReach(Graph *g, int count, const Expr roots[], unsigned kinds, ExprArray *reached)
{
  Expr top = 0;
  bool *used;

  *reached = (ExprArray){0};
  for (int i = 0; i < count; i++) top = PetscMax(top, roots[i]);
  if (!GraphSurvives(g, PetscCalloc1(top + 1, &used))) return;
  for (int i = 0; i < count; i++) used[roots[i]] = true;
  for (Expr e = top; e >= 0; e--) {
    if (!used[e]) continue;
    used[e] = !kinds || DependsOn(g, e, kinds);
    for (int i = 0; used[e] && i < OperandCount(NodeOf(g, e)->operation); i++) used[NodeOf(g, e)->operand[i]] = true;
  }
  for (Expr e = 0; e <= top; e++)
    if (used[e] && !GraphSurvives(g, ArrayPush(reached, e))) break;
  (void)GraphSurvives(g, PetscFree(used));
}

void GraphSymbols(Graph *g, int count, const Expr roots[], unsigned kinds, ExprArray *symbols)
{
  PetscInt kept = 0;

  GraphReach(g, count, roots, kinds, symbols);
  ArrayEach (e, symbols) {
    if (Is(g, *e, OP_SYMBOL)) symbols->items[kept++] = *e;
  }
  symbols->count = kept;
}
