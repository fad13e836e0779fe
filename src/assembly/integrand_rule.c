#include "assembly/integrand_rule.h"
#include "expr/analysis.h"
#include "expr/hoop.h"

static int DegreeOnAffineCell(Symbol symbol, const void *context)
{
  const Space *space = context;
  const int order =
      KIND(symbol.kind) & KINDS_FIELD ? space->fields[symbol.field].spec.order : symbol.kind == SYMBOL_COORDINATE;

  if (IsHoopSymbol(DimensionsOf(space->mesh), symbol)) return order; // a quotient, which no rule integrates exactly
  return PetscMax(0, order - SymbolOrder(symbol));
}

PetscErrorCode RuleForIntegrand(const Discretization *d, const Patch *patch, Expr integrand, int extra_degree,
                                Rule *rule)
{
  const int geometry = d->space->mesh->order, radius = d->space->mesh->revolution.axisymmetric; // its degree
  const ShapeInfo *shape = ShapeInfoOf(patch->shape);
  int order = 1, degree;

  if (patch->at_point) return RuleCreateAtPoint(patch->point, rule);
  for (int f = 0; f < d->space->field_count; f++) order = PetscMax(order, d->space->fields[f].spec.order);
  order = PetscMax(order, geometry);
  degree =
      extra_degree + (d->degree ? d->degree : 2 * order + (shape->tensor || !shape->simplex || geometry > 1 || radius));
  if (!d->degree && shape->simplex && !shape->tensor && !patch->inner && geometry == 1 && integrand != ZERO) {
    const int exact = ExprDegree(d->graph, integrand, DegreeOnAffineCell, d->space);

    degree = exact < degree ? exact + radius : degree;
  }
  return RuleCreateOnEntity(patch->shape, ShapeEntity(patch->shape, patch->dim, patch->entity), d->family, degree,
                            rule);
}
