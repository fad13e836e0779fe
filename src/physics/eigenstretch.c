#include "physics/eigenstretch.h"
#include "model/axisymmetry.h"

Eigenstretch EigenstretchNone(void)
{
  return (Eigenstretch){.strain = TensorMatrix(3, 3), .inverse = TensorIdentity(3), .volume = ONE};
}

// By the signs of the leading minors.
static Expr IsPositiveDefinite(Graph *g, Tensor a)
{
  Expr all = ONE;

  for (int n = 1; n <= 3; n++) all = Mul(g, all, Binary(g, OP_LESS, ZERO, TensorDeterminant(g, TensorResize(a, n, n))));
  return all;
}

// A thin body has one field for its strain across, which can follow only a uniform stretch there.
static bool FitsThinBody(int dim, Tensor strain)
{
  for (int k = 3; k < 6; k++)
    if (voigt[k][1] >= dim && strain.at[voigt[k][0]][voigt[k][1]] != ZERO) return false;
  return dim > 1 || strain.at[1][1] == strain.at[2][2];
}

PetscErrorCode EigenstretchRead(Model *model, const Material *material, Law *law, Eigenstretch *stretch)
{
  static const char *const trouble = "I + eigenstrain is a stretch, and must be positive definite";
  const CaseNode *node = MaterialFind(material, "eigenstrain");
  Graph *g = model->graph;
  Tensor strain = TensorMatrix(3, 3), u;
  Expr sound;

  *stretch = EigenstretchNone();
  PetscCall(LawRead(model, material, "eigenstrain", law, &strain));
  PetscCall(CheckNoTwist(model, MaterialFind(material, "eigenstrain"), strain));
  if (!node) return PETSC_SUCCESS;
  strain = TensorSymmetric(g, strain);
  InputCheck(!(TensorKinds(g, strain) & KINDS_STATE), node->origin,
             "in hyperelasticity 'eigenstrain' may not depend on the fields");
  InputCheck(
      !SolidIsThin(model) || FitsThinBody(model->dims.space, strain), node->origin,
      "in a hyperelastic bar or sheet 'eigenstrain' may have no shear across the body, and in a bar its yy and zz "
      "must be the same");
  sound = IsPositiveDefinite(g, TensorAdd(g, TensorIdentity(3), strain)); // at the full load
  InputCheck(sound != ZERO, node->origin, "%s", trouble);
  stretch->strain = ModelRamp(model, strain);
  u = TensorAdd(g, TensorIdentity(3), stretch->strain);
  stretch->inverse = TensorInverse(g, u);
  stretch->volume = Select(g, IsPositiveDefinite(g, u), TensorDeterminant(g, u), Constant(g, NAN));
  return ModelWatch(model, trouble, Select(g, sound, stretch->volume, Constant(g, NAN)));
}

// F U^-1 - I = (grad u - eigenstrain) U^-1, which keeps the digits of a small strain.
Tensor ElasticGradient(const Model *model, const Eigenstretch *stretch, SymbolKind kind)
{
  Graph *g = model->graph;
  const Tensor gradient = SolidGradient(model, kind);

  return TensorProduct(g, kind == SYMBOL_VALUE ? TensorSubtract(g, gradient, stretch->strain) : gradient,
                       stretch->inverse);
}
