#include "expr/analysis.h"
#include "base/hash.h"

// A number for each node below the roots, computed from those of its operands.
typedef double (*NodeMeasure)(const GraphNode *node, Expr e, const double operand[3], const void *context);

static double *Measure(Graph *g, int count, const Expr roots[], NodeMeasure measure, const void *context)
{
  ExprArray reached;
  double *values = NULL;

  if (!GraphSurvives(g, PetscCalloc1(g->nodes.count, &values))) return NULL;
  GraphReach(g, count, roots, 0, &reached);
  ArrayEach (e, &reached) {
    const GraphNode *node = NodeOf(g, *e);
    double operand[3] = {0, 0, 0};

    for (int i = 0; i < OperandCount(node->operation); i++) operand[i] = values[node->operand[i]];
    values[*e] = measure(node, *e, operand, context);
  }
  (void)GraphSurvives(g, ArrayFree(&reached));
  return values;
}

typedef struct {
  int (*of_symbol)(Symbol, const void *);
  const void *context;
} DegreeRule;

static double NodeDegree(const GraphNode *node, Expr e, const double d[3], const void *context)
{
  const DegreeRule *rule = context;

  (void)e;
  switch (node->operation) {
  case OP_SYMBOL: return rule->of_symbol(node->symbol, rule->context);
  case OP_NEGATE:
  case OP_ADD:
  case OP_SUBTRACT: return fmax(d[0], d[1]);
  case OP_MULTIPLY:
  case OP_GUARDED_PRODUCT: return fmin(d[0] + d[1], DEGREE_UNBOUNDED);
  case OP_DIVIDE: return d[1] > 0 ? DEGREE_UNBOUNDED : d[0];
  case OP_SELECT: return d[0] > 0 ? DEGREE_UNBOUNDED : fmax(d[1], d[2]);
  default: return d[0] + d[1] + d[2] > 0 ? DEGREE_UNBOUNDED : 0;
  }
}

int ExprDegree(Graph *g, Expr e, int (*symbol_degree)(Symbol, const void *), const void *context)
{
  double *degrees = Measure(g, 1, &e, NodeDegree, &(DegreeRule){symbol_degree, context});
  const int degree = degrees ? (int)degrees[e] : DEGREE_UNBOUNDED;

  (void)GraphSurvives(g, PetscFree(degrees));
  return degree;
}

static int OneIfOfKinds(Symbol symbol, const void *kinds)
{
  return (KIND(symbol.kind) & *(const unsigned *)kinds) != 0;
}

bool ExprIsAffine(Graph *g, Expr e, unsigned kinds) { return ExprDegree(g, e, OneIfOfKinds, &kinds) <= 1; }

bool ExprUses(Graph *g, Expr e, Expr symbol)
{
  ExprArray symbols;
  bool found = false;

  GraphSymbols(g, 1, &e, NodeOf(g, symbol)->kinds, &symbols);
  ArrayEach (s, &symbols) found |= *s == symbol;
  (void)GraphSurvives(g, ArrayFree(&symbols));
  return found;
}

// Symbols and elementary functions take arbitrary values, and a branch is a blend, so both of its sides count.
static double NodeFingerprint(const GraphNode *node, Expr e, const double v[3], const void *seed)
{
  switch (node->operation) {
  case OP_CONSTANT:
  case OP_NEGATE:
  case OP_ADD:
  case OP_SUBTRACT:
  case OP_MULTIPLY:
  case OP_GUARDED_PRODUCT:
  case OP_DIVIDE: return OperationValue(node->operation, v[0], v[1], v[2], node->value, NULL);
  case OP_SELECT: {
    const double blend = HashToUnit(HashMix(~*(const uint64_t *)seed, node->operand[0]));
    return blend * v[1] + (1 - blend) * v[2];
  }
  default: return 0.25 + HashToUnit(HashMix(*(const uint64_t *)seed, e));
  }
}

// An identity holds at every sample, but cancellation can spoil one; a false one holds at none.
bool ExprEquivalent(Graph *g, Expr a, Expr b)
{
  bool equal = a == b;

  for (uint64_t seed = 1; seed <= 4 && !equal; seed++) {
    double *v = Measure(g, 2, (Expr[]){a, b}, NodeFingerprint, &(uint64_t){HashMix(seed, 0)});

    equal = v && fabs(v[a] - v[b]) <= 1e-13 * (fabs(v[a]) + fabs(v[b]));
    (void)GraphSurvives(g, PetscFree(v));
  }
  return equal;
}

enum { COST_OF_A_LOAD = 12 };

static double NodeCost(const GraphNode *node, Expr e, const double cost[3], const void *context)
{
  const Operation op = node->operation;
  const bool slow = (op >= OP_EXP && op <= OP_TABLE_SLOPE) || op == OP_POWER || op == OP_ATAN2 || op == OP_RANDOM;

  (void)e, (void)context;
  if (!OperandCount(op)) return 0;
  return fmin(COST_OF_A_LOAD, cost[0] + cost[1] + cost[2] + (slow ? COST_OF_A_LOAD : 1));
}

void ExprCostlyInvariants(Graph *g, int count, const Expr roots[], ExprArray *found)
{
  const unsigned varying = KINDS_FIELD | KIND(SYMBOL_UNIFORM) | KIND(SYMBOL_WEIGHT) | KIND(SYMBOL_STORED);
  double *cost = Measure(g, count, roots, NodeCost, NULL);
  ExprArray users;

  *found = (ExprArray){0};
  if (!cost) return;
  GraphReach(g, count, roots, varying, &users);
  ArrayEach (user, &users) {
    for (int i = 0; i < OperandCount(NodeOf(g, *user)->operation); i++) {
      const Expr e = NodeOf(g, *user)->operand[i];

      if (DependsOn(g, e, varying) || cost[e] < COST_OF_A_LOAD) continue;
      (void)GraphSurvives(g, ArrayPush(found, e));
      cost[e] = 0; // listed once
    }
  }
  (void)GraphSurvives(g, ArrayFree(&users));
  (void)GraphSurvives(g, PetscFree(cost));
}
