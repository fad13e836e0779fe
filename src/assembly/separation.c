#include "assembly/separation.h"

static int SymbolVaries(const Pullback *p, Symbol symbol)
{
  if (symbol.kind == SYMBOL_UNIFORM) return 0;
  if (symbol.kind == SYMBOL_WEIGHT && symbol.in_reference) return BY_POINT;
  if (symbol.kind == SYMBOL_COORDINATE && symbol.in_reference && SymbolOrder(symbol) && p->sides[symbol.far].affine)
    return BY_CELL;
  return BY_CELL | BY_POINT;
}

static Separated Whole(Expr e, int varies)
{
  return varies & BY_POINT ? (Separated){.row = e, .factor = ONE, .row_varies = varies}
                           : (Separated){.row = ONE, .factor = e, .factor_varies = varies};
}

// From the operands' factors, through products and through sums that have one row.
static Separated SeparateNode(const Pullback *p, Expr e, const Separated known[])
{
  Graph *g = p->graph;
  const GraphNode node = *NodeOf(g, e);
  Separated operands[3] = {{0}}, s = {0};

  if (node.operation == OP_SYMBOL) return Whole(e, SymbolVaries(p, node.symbol));
  for (int i = 0; i < OperandCount(node.operation); i++) {
    operands[i] = known[node.operand[i]];
    s.row_varies |= operands[i].row_varies;
    s.factor_varies |= operands[i].factor_varies;
  }
  if (!s.row_varies) return Whole(e, s.factor_varies);
  if (node.operation == OP_MULTIPLY || node.operation == OP_DIVIDE)
    s.row = Binary(g, node.operation, operands[0].row, operands[1].row);
  else if (node.operation == OP_NEGATE ||
           ((node.operation == OP_ADD || node.operation == OP_SUBTRACT) && operands[0].row == operands[1].row))
    s.row = operands[0].row;
  else return Whole(e, s.row_varies | s.factor_varies);
  s.factor = Operate(g, node.operation, (Expr[3]){operands[0].factor, operands[1].factor}, 0);
  return s;
}

// A factor pays if its row then serves other coefficients too, or all cells.
static bool Pays(int count, const Separated separated[], const Separated *s)
{
  if (!(s->row_varies & BY_CELL) && s->factor_varies) return true;
  for (int k = 0; k < count; k++)
    if (separated[k].row == s->row && separated[k].factor != s->factor) return true;
  return false;
}

PetscErrorCode SeparateCoefficients(const Pullback *p, bool lumped, int count, const Expr coefficients[],
                                    Separated separated[])
{
  const Expr weight = WeightSymbol(p->graph);
  Separated *known, *split;
  ExprArray reached;
  Expr *whole;

  PetscCall(PetscMalloc2(count, &whole, count, &split));
  ExprReplace(p->graph, !lumped, &weight, &p->weight, count, coefficients, whole);
  GraphReach(p->graph, count, whole, 0, &reached);
  PetscCall(PetscCalloc1(p->graph->nodes.count, &known));
  ArrayEach (e, &reached) known[*e] = SeparateNode(p, *e, known);
  for (int k = 0; k < count; k++) split[k] = known[whole[k]];
  for (int k = 0; k < count; k++) {
    const Separated kept_whole = {
        .row = whole[k], .factor = ONE, .row_varies = BY_POINT | split[k].row_varies | split[k].factor_varies};

    split[k].is_product = whole[k] != ZERO && split[k].row != ONE && Pays(count, split, &split[k]);
    separated[k] = split[k].is_product ? split[k] : kept_whole;
  }
  PetscCall(PetscFree(known));
  PetscCall(PetscFree2(whole, split));
  return ArrayFree(&reached);
}
