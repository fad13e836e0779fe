// A stiff bulk modulus holds the volume at every quadrature point, which leaves elements of low order too few ways to
// move: they lock. The mixed form hands that modulus to a pressure of one order less.
#include "physics/mixed.h"
#include "physics/velocity_stress.h"

// A bulk modulus of this many shear moduli, as for a Poisson's ratio of 0.45, holds the volume at each point well
// enough to remove the false modes of Taylor-Hood elements, and does not yet lock them.
enum { MILD_BULK = 10 };

// The identity, and then an orthonormal basis of the deviators.
static Tensor StrainMode(Graph *g, int k)
{
  const double a = sqrt(0.5), b = sqrt(1.0 / 6);
  const double modes[6][6] = {{1, 1, 1}, {a, -a}, {b, b, -2 * b}, {[3] = a}, {[4] = a}, {[5] = a}};
  Tensor entries = TensorVector(6);

  for (int i = 0; i < 6; i++) entries.at[i][0] = Constant(g, modes[k][i]);
  return FromVoigt(g, entries, 1);
}

// `curvature` is mode : stiffness : mode, which is 9 bulk for the first and 2 shear for the others.
static void AddMode(Graph *g, int k, Expr curvature, Moduli *moduli)
{
  if (k) moduli->shear = Add(g, moduli->shear, Times(g, 0.1, curvature));
  else moduli->bulk = Times(g, 1.0 / 9, curvature);
}

Moduli ModuliOfStiffness(Graph *g, Tensor stiffness)
{
  Moduli moduli = {ZERO, ZERO};

  for (int k = 0; k < 6; k++) {
    const Tensor mode = ToVoigt(g, StrainMode(g, k));

    AddMode(g, k, TensorInner(g, mode, TensorProduct(g, stiffness, mode)), &moduli);
  }
  return moduli;
}

// Along F = exp(s mode), on which a deviator keeps the volume, so that a pressure at rest does no work.
Moduli ModuliOfEnergy(Graph *g, Expr energy)
{
  const Expr s = Placeholder(g, SPARE_PLACEHOLDER);
  Moduli moduli = {ZERO, ZERO};

  for (int k = 0; k < 6; k++) {
    const Tensor step = TensorScale(g, s, StrainMode(g, k));
    const Strain path = StrainOf(g, TensorAdd(g, step, TensorScale(g, Constant(g, 0.5), TensorProduct(g, step, step))));
    const Expr curvature = ExprPartial(g, ExprPartial(g, AtStrain(g, energy, &path), s), s);

    AddMode(g, k, ExprWithout(g, curvature, KIND(SYMBOL_STORED)), &moduli);
  }
  moduli.shear = Select(g, Binary(g, OP_LESS, moduli.shear, Constant(g, INFINITY)), moduli.shear, ZERO); // not smooth
  return moduli;
}

// The ratio of bulk to shear modulus from which the elements are too stiff: that of a Poisson's ratio of 0.475 at order
// 1, 0.4975 at order 2 and 0.49975 at order 3. On 8 x 8 cells of Cook's membrane at 0.49999, these orders are up to
// 72%, 25% and 2% too stiff, discontinuous or not, and order 4 less than 1%.
static double LockingRatio(const Model *model)
{
  if (SolidIsThin(model) || WavesAreFirstOrder(model) || model->order > 3) return INFINITY;
  return 2 * pow(10, model->order);
}

static const char *LockingAdvice(const Model *model, const Pressure *pressure)
{
  if (model->discontinuous)
    return "so these elements can lock and be far too stiff; use 'method: continuous' with "
           "'mixed: true' and 'order: 2'";
  if (pressure->value != ZERO)
    return "beside what the pressure field carries, so these elements can lock and be far too stiff; use 'mixed: true' "
           "without 'bulk' or 'incompressible', or take that modulus out of the material";
  return model->order == 1
             ? "so these elements can lock and be far too stiff; give the material 'mixed: true', with 'order: 2'"
             : "so these elements can lock, and their stresses oscillate; give the material 'mixed: true'";
}

PetscErrorCode CautionAgainstLocking(Model *model, const Material *material, const Pressure *pressure, Moduli moduli)
{
  Graph *g = model->graph;

  if (isinf(LockingRatio(model)) || moduli.shear == ZERO) return PETSC_SUCCESS;
  return ModelCaution(model, (Caution){.origin = MaterialOrigin(model, material),
                                       .subject = "the ratio of the bulk modulus to the shear modulus",
                                       .value = ExprWithout(g, Div(g, moduli.bulk, moduli.shear), KINDS_STATE),
                                       .limit = LockingRatio(model),
                                       .advice = LockingAdvice(model, pressure)});
}

// That is Reuss's bulk modulus, 1 / (I : stiffness^-1 : I), which elimination gives.
Expr SplitStiffness(Graph *g, Tensor *stiffness)
{
  Tensor c = TensorSymmetric(g, *stiffness), unit = ToVoigt(g, TensorIdentity(3));
  Expr compliance = ZERO;

  for (int k = 0; k < 6; k++) {
    if (unit.at[k][0] != ZERO) compliance = Add(g, compliance, Div(g, Square(g, unit.at[k][0]), c.at[k][k]));
    for (int i = k + 1; i < 6; i++) {
      const Expr factor = c.at[i][k] == ZERO ? ZERO : Div(g, c.at[i][k], c.at[k][k]);

      for (int j = k + 1; j < 6; j++) c.at[i][j] = Sub(g, c.at[i][j], Mul(g, factor, c.at[k][j]));
      unit.at[i][0] = Sub(g, unit.at[i][0], Mul(g, factor, unit.at[k][0]));
    }
  }
  for (int k = 0; k < 9; k++)
    stiffness->at[k / 3][k % 3] = Sub(g, stiffness->at[k / 3][k % 3], Div(g, ONE, compliance));
  return compliance;
}

static Expr Least(Graph *g, Expr a, Expr b) { return Select(g, Binary(g, OP_LESS, a, b), a, b); }

// As much of `modulus` as is within `share` of the bulk modulus.
static Expr WithinBulk(Graph *g, Expr modulus, double share, Expr compliance)
{
  return compliance == ZERO ? modulus : Least(g, modulus, Div(g, Constant(g, share), compliance));
}

// The pressure cannot see all that the field for the lateral strain can do, so a thin body keeps some bulk modulus.
static Expr KeptBulk(const Model *model, Expr shear, Expr compliance)
{
  return SolidIsThin(model) ? WithinBulk(model->graph, Times(model->graph, MILD_BULK, shear), 0.5, compliance) : ZERO;
}

// K/2 d^2 is the greatest value of -p d - p^2 / (2 K).
Expr PressureWork(const Model *model, Expr shear, Expr compliance, Expr dilatation, Expr p)
{
  Graph *g = model->graph;
  const Expr kept = KeptBulk(model, shear, compliance);
  const Expr work = Mul(g, p, AddProduct(g, dilatation, Times(g, 0.5, compliance), p));

  return Sub(g, Mul(g, Times(g, 0.5, kept), Square(g, dilatation)),
             Mul(g, Sub(g, ONE, Mul(g, kept, compliance)), work));
}

// lambda = K - 2/3 mu
Expr SplitQuadratic(const Model *model, Lame lame, Expr dilatation, Expr p)
{
  Graph *g = model->graph;

  return AddProduct(g, PressureWork(model, lame.mu, lame.compliance, dilatation, p), Times(g, -1.0 / 3, lame.mu),
                    Square(g, dilatation));
}

// The strain of (theta/J)^(1/3) F, whose volume ratio is theta. e^a - 1 = 2 e^(a/2) sinh(a/2) keeps small digits.
static Strain WithVolume(Graph *g, Strain s, Expr volume_change)
{
  const Expr log_ratio = Sub(g, Unary(g, OP_LOG1P, volume_change), Unary(g, OP_LOG1P, s.volume_change));
  const Expr half = Times(g, 1.0 / 6, log_ratio);
  const Expr growth = Times(g, 2, Mul(g, Unary(g, OP_EXP, half), Unary(g, OP_SINH, half)));
  const Expr stretch = Add(g, ONE, growth), green = AddProduct(g, growth, Times(g, 0.5, growth), growth);

  return (Strain){
      .green = TensorAdd(g, TensorScale(g, Square(g, stretch), s.green), TensorScale(g, green, TensorIdentity(3))),
      .volume_change = volume_change,
      .gradient = TensorAdd(g, TensorScale(g, stretch, s.gradient), TensorScale(g, growth, TensorIdentity(3)))};
}

// det(F) rounds near 1, and a stiff bulk modulus would turn that into a noise that Newton's method cannot get below.
static Expr WithExactVolume(Graph *g, Expr energy)
{
  const Strain s = Placeholders(g);
  const Tensor unit = TensorIdentity(3);
  const Expr j = Add(g, ONE, s.volume_change);
  const Expr determinants[] = {TensorDeterminant(g, TensorAdd(g, unit, s.gradient)),
                               TensorDeterminant(g, TensorAdd(g, unit, TensorScale(g, Constant(g, 2), s.green)))};

  ExprReplace(g, 2, determinants, (Expr[]){j, Square(g, j)}, 1, &energy, &energy);
  return energy;
}

// Let w(theta) be the energy with the volume ratio changed to theta = 1 - p/K. Its tangent w + w' (J - theta) is
// stationary in p where w'' (J - theta) is zero. This is Simo, Taylor and Pister's three-field form (1985), with the
// multiplier w' eliminated.
Expr SplitEnergy(const Model *model, Expr energy, Expr shear, Expr compliance, Expr p)
{
  Graph *g = model->graph;
  const Expr spare = Placeholder(g, SPARE_PLACEHOLDER), volume_change = Neg(g, Mul(g, compliance, p));
  const Expr share = Mul(g, KeptBulk(model, shear, compliance), compliance);
  const Strain strain = Placeholders(g), changed = WithVolume(g, strain, spare);
  const Expr w = AtStrain(g, WithExactVolume(g, energy), &changed);
  Expr tangent = AddProduct(g, w, ExprPartial(g, w, spare), Sub(g, strain.volume_change, spare));

  ExprReplace(g, 1, &spare, &volume_change, 1, &tangent, &tangent);
  return AddProduct(g, Mul(g, share, energy), Sub(g, ONE, share), tangent);
}

// In compression Taylor-Hood elements have false unstable modes, which change the volume in ways that the pressure
// cannot see. The tested tangent moves a bulk modulus k from the pressure back to the points, which leaves true modes
// alone. False ones are driven by the stress, and so k grows with it: to MILD_BULK at the strain of 10% where they
// begin, and then more slowly. A slender body buckles at a small stress, and is tested as it is.
void AddStabilityTerms(const Model *model, const Response *r, Expr shear, Expr growth, Law *law)
{
  enum { EARLY_GROWTH = 30, LATE_GROWTH = 3 };
  Graph *g = model->graph;
  const int p = SolidField(model, "p");
  const Tensor cofactor = TensorCofactor(g, r->deformation);
  const Expr volume = Div(g,
                          Mul(g, TensorInner(g, cofactor, SolidGradient(model, SYMBOL_TEST)),
                              TensorInner(g, cofactor, SolidGradient(model, SYMBOL_TRIAL))),
                          growth);
  const Expr stress = TensorNorm(g, r->stress),
             mild = Add(g, Times(g, MILD_BULK, shear), Times(g, LATE_GROWTH, stress));
  const Expr k = WithinBulk(g, Least(g, Times(g, EARLY_GROWTH, stress), mild), 0.5, r->compliance);
  const Expr share = Mul(g, k, r->compliance);
  const Expr softening = Mul(g, growth, Div(g, Mul(g, share, r->compliance), Sub(g, ONE, share))); // 1/(K - k) - 1/K

  law->stabilizer =
      Sub(g, Mul(g, k, volume), Mul(g, softening, Mul(g, ScalarOf(TestOf(model, p)), ScalarOf(TrialOf(model, p)))));
  law->penalty = Mul(g, WithinBulk(g, mild, 0.5, r->compliance), volume);
}
