// Linear elasticity as a system of the first order in time:
//
//     density dv/dt = div(stress) + force,   d(stress)/dt = C grad v.
//
// The second holds only while C and the eigenstrain stay as they are. If they change with t, the second field is
// sym(grad u), with the rate sym(grad v), and the stress follows from it. No derivative of the data is then needed,
// and so they may jump.
#include "physics/velocity_stress.h"
#include "expr/principal.h"
#include "physics/rest_stiffness.h"

const Key wave_keys[] = {
    {"form", "displacement (default) or velocity_stress"},
    {"relaxation", "the time that weighs v - v* in the displacement form; default 0"},
    {0},
};

static const char *const STRAIN_FIELD = "sym_grad_u";

bool WavesAreFirstOrder(const Model *model) { return SolidField(model, "v") == 0; }

static bool CarriesStrain(const Model *model) { return SolidField(model, STRAIN_FIELD) >= 0; }

static const CaseNode *Initial(const Model *model, const char *key)
{
  return CaseFind(CaseFind(&model->input->root, "initial"), key);
}

bool WavesStartFromDisplacement(const Model *model)
{
  return Initial(model, "u") || !(Initial(model, "stress") || Initial(model, STRAIN_FIELD) || Initial(model, "from"));
}

PetscErrorCode WavesInitialDisplacement(Model *model, Tensor *displacement)
{
  *displacement = TensorVector(model->dims.space);
  return CaseShaped(&model->scope, Initial(model, "u"), USES_TIME, displacement);
}

static PetscErrorCode NoteTime(Model *model, const CaseNode *node, bool *changes)
{
  Tensor value = TensorScalar(ZERO);

  PetscCall(CaseTensor(&model->scope, node, USES_TIME, &value));
  *changes |= (TensorKinds(model->graph, value) & KIND(SYMBOL_UNIFORM)) != 0;
  return PETSC_SUCCESS;
}

static PetscErrorCode NoteChange(Model *model, const CaseNode *material, bool *changes)
{
  static const char *const keys[] = {"young", "poisson", "stiffness", "axes", "eigenstrain"};

  for (int i = 0; i < LENGTH(keys); i++) PetscCall(NoteTime(model, CaseFind(material, keys[i]), changes));
  CaseEach (constant, CaseFind(material, "orthotropic")) PetscCall(NoteTime(model, constant, changes));
  return PETSC_SUCCESS;
}

// The equations integrate rates, so they must be told of the stress that an eigenstrain has from the start.
static bool RestStorage(const Model *model, Expr *storage)
{
  *storage = TensorInner(model->graph, TestOf(model, 1), ScopeDerived(&model->scope, UNMOVED_VALUE));
  return WavesStartFromDisplacement(model);
}

PetscErrorCode WavesDeclare(Model *model, bool *first_order)
{
  const CaseNode *root = &model->input->root, *dg = CaseFind(root, "dg"), *form = CaseFind(dg, "form");
  bool changes = false;
  int choice = 0;

  PetscCall(CaseCheckKeys(dg, wave_keys, NULL));
  PetscCall(CaseChoice(form, (const char *[]){"displacement", "velocity_stress", NULL}, &choice));
  *first_order = choice;
  if (!choice) return PETSC_SUCCESS;
  InputCheck(model->evolution == EVOLUTION_TIME, form->origin, "velocity_stress needs the key 'time'");
  model->traits = (Traits){.default_scheme = "rk4", .imposes_rates = true, .rest_storage = RestStorage};
  PetscCall(ModelAddField(model, (FieldSpec){.name = "v", .rank = 1, .order = model->order}));
  PetscCall(NoteChange(model, CaseFind(root, "material"), &changes));
  CaseEach (region, CaseFind(root, "regions")) PetscCall(NoteChange(model, region, &changes));
  return ModelAddFieldWithTraits(
      model, (FieldSpec){.name = changes ? STRAIN_FIELD : "stress", .rank = 2, .order = model->order},
      (FieldTraits){.implied_by = changes && Initial(model, "stress") ? "stress" : "u"});
}

static Expr GradientRule(Graph *g, Symbol symbol, const void *gradient)
{
  (void)g;
  return SymbolOrder(symbol) == 1 ? ((const Tensor *)gradient)->at[symbol.index][symbol.along[0] - 1] : ZERO;
}

// A part of the material's response, for this gradient of the displacement.
static Tensor AtGradient(Graph *g, Tensor t, Tensor gradient)
{
  for (int i = 0; i < t.rows; i++)
    ExprSubstitute(g, (SymbolRule){.kinds = KIND(SYMBOL_VALUE), .apply = GradientRule, .context = &gradient}, t.columns,
                   t.at[i], t.at[i]);
  return t;
}

static Tensor UnmovedStress(Graph *g, const Response *r) { return AtGradient(g, r->stress, TensorMatrix(3, 3)); }

// Whether entry k, in Voigt's order, of the strain comes from the displacement.
static bool IsStrained(const Model *model, int k)
{
  return voigt[k][1] < (k < 3 ? GradientSide(model->dims) : model->dims.space);
}

// The strain in the mesh's dimensions that goes with a stress, by elimination on the stiffness.
static Tensor StrainOfStress(const Model *model, const Response *r, Tensor stress)
{
  Graph *g = model->graph;
  Tensor c = TensorIdentity(6), strain = TensorVector(6);

  stress = TensorSubtract(g, stress, UnmovedStress(g, r));
  for (int j = 0; j < 6; j++) {
    Tensor unit = TensorMatrix(3, 3), column;

    if (!IsStrained(model, j)) continue;
    unit.at[voigt[j][0]][voigt[j][1]] = ONE;
    column = RestStress(model, r, unit);
    for (int i = 0; i < 6; i++) c.at[i][j] = IsStrained(model, i) ? column.at[voigt[i][0]][voigt[i][1]] : ZERO;
    strain.at[j][0] = stress.at[voigt[j][0]][voigt[j][1]];
  }
  for (int k = 0; k < 6; k++)
    for (int i = 0; i < 6; i++) {
      const Expr factor = i == k ? ZERO : Div(g, c.at[i][k], c.at[k][k]);

      for (int j = k + 1; j < 6; j++) c.at[i][j] = Sub(g, c.at[i][j], Mul(g, factor, c.at[k][j]));
      strain.at[i][0] = Sub(g, strain.at[i][0], Mul(g, factor, strain.at[k][0]));
    }
  for (int k = 0; k < 6; k++) strain.at[k][0] = Div(g, strain.at[k][0], c.at[k][k]);
  return FromVoigt(g, strain, 0.5);
}

// The change of the second field with the gradient of the displacement.
static Tensor FieldOfGradient(const Model *model, const Response *r, Tensor gradient)
{
  return CarriesStrain(model) ? TensorSymmetric(model->graph, TensorResize(gradient, 3, 3))
                              : RestStress(model, r, gradient);
}

static PetscErrorCode DeriveInitialValue(Model *model, const Response *r, Law *law)
{
  const CaseNode *initial = CaseFind(&model->input->root, "initial");
  Graph *g = model->graph;
  Tensor given = ValueOf(model, 1);

  PetscCall(CaseExclude(initial, "u", "stress"));
  PetscCall(CaseExclude(initial, "u", STRAIN_FIELD));
  PetscCall(CaseExclude(initial, "stress", STRAIN_FIELD));
  PetscCall(LawDerive(law, UNMOVED_VALUE, CarriesStrain(model) ? TensorMatrix(3, 3) : UnmovedStress(g, r)));
  if (CarriesStrain(model) && Initial(model, "stress")) {
    PetscCall(CaseShaped(&model->scope, Initial(model, "stress"), USES_TIME, &given));
    return LawDerive(law, INITIAL_VALUE, StrainOfStress(model, r, given));
  }
  PetscCall(WavesInitialDisplacement(model, &given));
  return LawDerive(law, INITIAL_VALUE, FieldOfGradient(model, r, TensorGradient(g, model->dims, given)));
}

// C acts on the test function.
PetscErrorCode WavesWriteLaw(Model *model, const Response *r, Expr density, Tensor force, Law *law)
{
  Graph *g = model->graph;
  const Tensor field = ValueOf(model, 1), gradient = TensorGradient(g, model->dims, ValueOf(model, 0));
  const Tensor strain = CarriesStrain(model) ? field : StrainOfStress(model, r, field);
  const Tensor stress = CarriesStrain(model) ? AtGradient(g, r->stress, field) : field;
  const Tensor deviator = TensorDeviator(g, stress);
  const Expr work = TensorInner(g, TestOf(model, 1), FieldOfGradient(model, r, gradient));
  Tensor test_stress = TensorResize(gradient, model->dims.space, model->dims.space);

  for (int k = 0; k < TensorSize(test_stress); k++)
    *TensorEntry(&test_stress, k) = ExprPartial(g, work, *TensorEntry(&test_stress, k));
  law->balances[0].inertia = TensorScale(g, density, FieldSymbols(model, 0, SYMBOL_RATE));
  law->balances[0].flux = TensorScale(g, Neg(g, ONE), stress);
  law->balances[0].source = force;
  law->balances[1].storage = field;
  law->weak = Neg(g, work);
  PetscCall(DeriveInitialValue(model, r, law));
  PetscCall(LawDerive(law, TEST_STRESS, test_stress));
  if (CarriesStrain(model)) PetscCall(LawSave(law, "stress", stress));
  PetscCall(LawSave(law, "von_mises", TensorScalar(Sqrt(g, Times(g, 1.5, TensorInner(g, deviator, deviator))))));
  PetscCall(LawDerive(law, "tresca", TensorScalar(TensorPrincipalRange(g, stress))));
  PetscCall(LawDerive(law, "strain", AtGradient(g, r->strain, strain)));
  return LawDerive(law, "energy_density", AtGradient(g, TensorScalar(r->energy), strain));
}
