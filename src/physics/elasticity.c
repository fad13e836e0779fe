// density d2u/dt2 - div(stress) = force, with stress = stiffness : (sym(grad u) - eigenstrain)
#include "physics/elasticity.h"
#include "model/axisymmetry.h"
#include "physics/mixed.h"
#include "physics/orthotropy.h"
#include "physics/waves.h"

static const Key keys[] = {SOLID_KEYS, {"dg", "the form of method dg, and its relaxation"}, {0}};

static const Key material_keys[] = {
    SOLID_MATERIAL_KEYS,
    {"stiffness", "6 x 6, in the order xx yy zz xy yz xz, for engineering shear strains"},
    {"orthotropic", "nine engineering constants"},
    {"axes", "the directions of the material's axes 1 and 2, for orthotropic or stiffness"},
    {"eigenstrain", "the strain that causes no stress, such as thermal expansion"},
    {0},
};

static PetscErrorCode Declare(Model *model) { return SolidDeclare(model, false); }

// In the mixed form the stiffness keeps its deviatoric part, and the pressure takes over its bulk modulus.
static PetscErrorCode ReadIsotropic(Model *model, const Material *material, Law *law, Tensor *stiffness, Expr *bulk,
                                    Response *r)
{
  Graph *g = model->graph;
  Lame lame;

  PetscCall(SolidReadLame(model, material, &r->pressure, law, &lame));
  *bulk = lame.bulk;
  if (r->pressure.split) r->compliance = lame.compliance;
  if (r->pressure.value != ZERO) lame.lambda = Times(g, -2.0 / 3, lame.mu);
  for (int i = 0; i < 6; i++)
    for (int j = 0; j < 6; j++)
      stiffness->at[i][j] =
          Add(g, i < 3 && j < 3 ? lame.lambda : ZERO, i == j ? Times(g, i < 3 ? 2 : 1, lame.mu) : ZERO);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadMatrix(Model *model, const Material *material, Law *law, Tensor *stiffness)
{
  const CaseNode *node = MaterialFind(material, "stiffness");

  PetscCall(CaseTensor(&model->scope, node, USES_FIELDS, stiffness));
  InputCheck(stiffness->rows == 6 && stiffness->columns == 6, node->origin,
             "'stiffness' must be a 6 x 6 matrix, not %s", TensorDescribe(*stiffness).text);
  PetscCall(LawRead(model, material, "stiffness", law, stiffness));
  return CheckNotNegative(model, node, *stiffness);
}

// Of `young`, `stiffness` and `orthotropic`, the one in the latest layer counts.
static PetscErrorCode ReadStiffness(Model *model, const Material *material, Law *law, Tensor *stiffness, Expr *bulk,
                                    Response *r)
{
  const bool orthotropic = MaterialLayer(material, "orthotropic") > MaterialLayer(material, "stiffness");
  const char *key = orthotropic ? "orthotropic" : "stiffness";
  const CaseNode *node = MaterialFind(material, key);

  *stiffness = TensorMatrix(6, 6);
  *bulk = ZERO;
  ArrayEach (layer, material) {
    PetscCall(CaseExclude(*layer, "young", "stiffness"));
    PetscCall(CaseExclude(*layer, "young", "orthotropic"));
    PetscCall(CaseExclude(*layer, "stiffness", "orthotropic"));
  }
  if (MaterialLayer(material, key) <= MaterialLayer(material, "young"))
    return ReadIsotropic(model, material, law, stiffness, bulk, r);
  PetscCall(orthotropic ? OrthotropicRead(model, node, stiffness) : ReadMatrix(model, material, law, stiffness));
  PetscCall(StiffnessTurn(model, MaterialFind(material, "axes"), stiffness));
  if (r->pressure.split) r->compliance = SplitStiffness(model->graph, stiffness);
  InputCheck(isfinite(NodeOf(model->graph, r->compliance)->value), node->origin,
             "'mixed: true' needs a 'stiffness' that resists a change of volume, and this one is singular");
  return PETSC_SUCCESS;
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

// Takes out of `strain` its part along `direction`, in the inner product of the stiffness.
static Tensor Relaxed(Graph *g, Tensor stiffness, Tensor direction, Tensor strain)
{
  const Tensor stress = TensorProduct(g, stiffness, direction);
  const Expr energy = TensorInner(g, stress, direction);

  if (energy == ZERO) return strain;
  return TensorSubtract(g, strain, TensorScale(g, Div(g, TensorInner(g, stress, strain), energy), direction));
}

// In the mixed form one field stands for the strain across, as far as that changes the volume. The shears across, and
// the difference between a bar's two lateral strains, do not; they are eliminated here, by Gram and Schmidt's method.
static Tensor RelaxShearsAcross(Graph *g, int dim, Tensor stiffness, Tensor strain)
{
  Tensor directions[6];
  int count = 0;

  for (int k = 0; k < 6; k++) {
    Tensor direction = TensorVector(6);

    if (k == 2 || voigt[k][1] < dim) continue;
    direction.at[k][0] = ONE;
    if (k == 1) direction.at[2][0] = Neg(g, ONE);
    for (int i = 0; i < count; i++) direction = Relaxed(g, stiffness, directions[i], direction);
    strain = Relaxed(g, stiffness, directions[count++] = direction, strain);
  }
  return strain;
}

// A stiffness that couples the shears yz and xz to the other strains would twist a body of revolution.
static PetscErrorCode CautionAgainstTwist(Model *model, const Material *material, Tensor stiffness)
{
  const double rounding = 1e-6; // as of a stiffness that was turned by hand
  Graph *g = model->graph;
  Expr coupling = ZERO;

  if (!model->dims.axisymmetric) return PETSC_SUCCESS;
  for (int k = 0; k < 8; k++) coupling = Add(g, coupling, Unary(g, OP_ABS, stiffness.at[4 + k / 4][k % 4]));
  return ModelCaution(model,
                      (Caution){.origin = MaterialOrigin(model, material),
                                .subject = "the coupling of the hoop shears to the other strains",
                                .value = Div(g, coupling, stiffness.at[0][0]),
                                .limit = rounding,
                                .advice = "so the body would twist, which 'axisymmetric' prevents; use a 3D mesh"});
}

static PetscErrorCode WriteLaw(Model *model, const Material *material, Law *law)
{
  Graph *g = model->graph;
  const bool relaxed = SolidIsThin(model) && SolidField(model, "lateral_strain") < 0;
  Tensor stiffness, eigenstrain = TensorMatrix(3, 3), added = TensorScalar(ZERO), elastic, stress;
  Response r = {.deformation = TensorIdentity(3)};
  const CaseNode *bulk_key;
  Expr bulk;

  PetscCall(SolidReadPressure(model, material, &r.pressure));
  bulk_key = r.pressure.bulk;
  PetscCall(ReadStiffness(model, material, law, &stiffness, &bulk, &r));
  PetscCall(CautionAgainstLocking(model, material, &r.pressure, ModuliOfStiffness(g, stiffness)));
  PetscCall(CautionAgainstTwist(model, material, stiffness));
  PetscCall(ModelRead(model, bulk_key, USES_TIME, &added));
  PetscCall(CheckNotNegative(model, bulk_key, added));
  bulk = Add(g, bulk, ScalarOf(added));
  InputCheck(!bulk_key || bulk != ZERO, bulk_key->origin, "'bulk' must be positive");
  PetscCall(LawRead(model, material, "eigenstrain", law, &eigenstrain));
  PetscCall(CheckNoTwist(model, MaterialFind(material, "eigenstrain"), eigenstrain));
  eigenstrain = TensorSymmetric(g, ModelRamp(model, eigenstrain));
  elastic = ToVoigt(g, TensorSubtract(g, SolidGradient(model, SYMBOL_VALUE), eigenstrain));
  if (relaxed) RelaxAcross(g, model->dims.space, stiffness, &elastic);
  else if (SolidIsThin(model)) elastic = RelaxShearsAcross(g, model->dims.space, stiffness, elastic);
  stress = TensorProduct(g, stiffness, elastic);
  for (int k = 0; k < 6; k++)
    stress.at[k][0] =
        relaxed && voigt[k][1] >= model->dims.space ? ZERO : Sub(g, stress.at[k][0], k < 3 ? r.pressure.value : ZERO);
  r.piola = r.stress = FromVoigt(g, stress, 1);
  r.strain = TensorAdd(g, FromVoigt(g, elastic, 0.5), eigenstrain);
  r.energy = Times(g, 0.5, TensorInner(g, stress, elastic));
  if (bulk_key) r.compliance = Div(g, ONE, bulk);
  r.excess = AddProduct(g, TensorTrace(g, FromVoigt(g, elastic, 0.5)), r.compliance, r.pressure.value);
  if (model->discontinuous)
    law->balances[0].flux =
        TensorScale(g, Neg(g, ONE), TensorResize(r.piola, GradientSide(model->dims), GradientSide(model->dims)));
  else law->weak = TensorInner(g, SolidGradient(model, SYMBOL_TEST), r.piola);
  return SolidWriteLaw(model, material, &r, law);
}

static PetscErrorCode ReadBoundary(Model *model, const CaseNode *entry)
{
  return SolidReadBoundary(model, entry, TensorIdentity(3));
}

static const Section sections[] = {{.path = "material.damping", .keys = damping_keys},
                                   {.path = "material.orthotropic", .keys = orthotropic_keys},
                                   {.path = "dg", .keys = wave_keys},
                                   {0}};

const Physics elasticity_physics = {
    .name = "elasticity",
    .summary = "small strains of a solid, static or dynamic",
    .keys = keys,
    .material_keys = material_keys,
    .boundary_keys = solid_boundary_keys,
    .declare = Declare,
    .material = WriteLaw,
    .boundary = ReadBoundary,
    .faces = WavesAddFaces,
    .sections = sections,
};
