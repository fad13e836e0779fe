// density d2u/dt2 - div(stress) = force, with stress = stiffness : (sym(grad u) - eigenstrain)
#include "physics/waves.h"

static const Key keys[] = {SOLID_KEYS, {"dg", "the form of method dg, and its relaxation"}, {0}};

static const Key material_keys[] = {
    SOLID_MATERIAL_KEYS,
    {"stiffness", "6 x 6, in the order xx yy zz xy yz xz, for engineering shear strains"},
    {"eigenstrain", "the strain that causes no stress, such as thermal expansion"},
    {0},
};

static PetscErrorCode Declare(Model *model) { return SolidDeclare(model, false); }

// In the mixed form the stiffness keeps its deviatoric part, and the pressure takes over its bulk modulus.
static PetscErrorCode ReadIsotropic(Model *model, const Material *material, bool mixed, Law *law, Tensor *stiffness,
                                    Expr *bulk)
{
  Graph *g = model->graph;
  Lame lame;

  PetscCall(SolidReadLame(model, material, mixed, law, &lame));
  *bulk = lame.bulk;
  if (mixed) lame.lambda = Times(g, -2.0 / 3, lame.mu);
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 6; j++)
      stiffness->at[i][j] =
          Add(g, i < 3 && j < 3 ? lame.lambda : ZERO, i == j ? Times(g, i < 3 ? 2 : 1, lame.mu) : ZERO);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadStiffness(Model *model, const Material *material, bool mixed, Law *law, Tensor *stiffness,
                                    Expr *bulk)
{
  const CaseNode *node = MaterialFind(material, "stiffness");

  *stiffness = TensorMatrix(6, 6);
  *bulk = ZERO;
  ArrayEach (layer, material) PetscCall(CaseExclude(*layer, "young", "stiffness"));
  if (MaterialLayer(material, "stiffness") <= MaterialLayer(material, "young"))
    return ReadIsotropic(model, material, mixed, law, stiffness, bulk);
  PetscCall(CaseTensor(&model->scope, node, USES_FIELDS, stiffness));
  InputCheck(stiffness->rows == 6 && stiffness->columns == 6, node->origin,
             "'stiffness' must be a 6 x 6 matrix, not %s", TensorDescribe(*stiffness).text);
  PetscCall(LawRead(model, material, "stiffness", law, stiffness));
  return CheckNotNegative(model, node, *stiffness);
}

// Gives the strains across a thin body the values that leave no stress there, by Gauss-Jordan elimination.
static void RelaxAcross(Graph *g, int dim, Tensor c, Tensor *strain)
{
  for (int k = 0; k < 6; k++) {
    if (voigt[k][1] < dim) continue;
    for (int i = 0; i < 6; i++) {
      const Expr factor = Div(g, c.at[i][k], c.at[k][k]);

      for (int j = 0; i != k && j < 6; j++) c.at[i][j] = j == k ? ZERO : Sub(g, c.at[i][j], Mul(g, factor, c.at[k][j]));
    }
  }
  for (int k = 0; k < 6; k++) {
    Expr sum = ZERO;

    for (int j = 0; j < 6; j++) sum = voigt[j][1] < dim ? AddProduct(g, sum, c.at[k][j], strain->at[j][0]) : sum;
    if (voigt[k][1] >= dim) strain->at[k][0] = Neg(g, Div(g, sum, c.at[k][k]));
  }
}

static PetscErrorCode WriteLaw(Model *model, const Material *material, Law *law)
{
  Graph *g = model->graph;
  const bool relaxed = SolidIsThin(model) && SolidField(model, "lateral_strain") < 0;
  Tensor stiffness, eigenstrain = TensorMatrix(3, 3), added = TensorScalar(ZERO), elastic, stress;
  Response r = {.deformation = TensorIdentity(3)};
  const CaseNode *bulk_key;
  Expr pressure, bulk;

  PetscCall(SolidReadPressure(model, material, &pressure, &bulk_key));
  r.mixed = pressure != ZERO;
  PetscCall(ReadStiffness(model, material, r.mixed, law, &stiffness, &bulk));
  PetscCall(ModelRead(model, bulk_key, USES_TIME, &added));
  PetscCall(CheckNotNegative(model, bulk_key, added));
  bulk = Add(g, bulk, ScalarOf(added));
  InputCheck(!bulk_key || bulk != ZERO, bulk_key->origin, "'bulk' must be positive");
  PetscCall(LawRead(model, material, "eigenstrain", law, &eigenstrain));
  eigenstrain = TensorSymmetric(g, ModelRamp(model, eigenstrain));
  elastic = ToVoigt(g, TensorSubtract(g, SolidGradient(model, SYMBOL_VALUE), eigenstrain));
  if (relaxed) RelaxAcross(g, model->dims.space, stiffness, &elastic);
  stress = TensorProduct(g, stiffness, elastic);
  for (int k = 0; k < 6; k++)
    stress.at[k][0] =
        relaxed && voigt[k][1] >= model->dims.space ? ZERO : Sub(g, stress.at[k][0], k < 3 ? pressure : ZERO);
  r.piola = r.stress = FromVoigt(g, stress, 1);
  r.strain = TensorAdd(g, FromVoigt(g, elastic, 0.5), eigenstrain);
  r.energy = Times(g, 0.5, TensorInner(g, stress, elastic));
  r.volume_change = TensorTrace(g, FromVoigt(g, elastic, 0.5));
  r.compliance = bulk_key ? Div(g, ONE, bulk) : ZERO;
  if (model->discontinuous)
    law->balances[0].flux = TensorScale(g, Neg(g, ONE), TensorResize(r.piola, model->dims.space, model->dims.space));
  else law->weak = TensorInner(g, SolidGradient(model, SYMBOL_TEST), r.piola);
  return SolidWriteLaw(model, material, &r, law);
}

static PetscErrorCode ReadBoundary(Model *model, const CaseNode *entry)
{
  return SolidReadBoundary(model, entry, TensorIdentity(3));
}

static const Section sections[] = {{"material.damping", damping_keys, NULL}, {"dg", wave_keys, NULL}, {0}};

const Physics elasticity_physics = {
    "elasticity",
    "small strains of a solid, static or dynamic",
    keys,
    material_keys,
    solid_boundary_keys,
    Declare,
    WriteLaw,
    ReadBoundary,
    WavesAddFaces,
    sections,
};
