// Where multigrid solves the equations, conjugate gradients with that preconditioner are run on a random load. A
// direction of negative curvature proves instability. Until one is met, the residual's polynomial is 1 or more at every
// negative eigenvalue, and so is any mean of those polynomials. The residuals r_k are orthogonal, and their least mean
// has 1 / |r|^2 = sum of 1 / |r_k|^2. If that has fallen by some factor, no unstable mode has a larger share of the
// load. The shares go with the compliances, and that of a slender body's buckling mode is near 1.
//
// Small problems, those that are factored anyway, and what this leaves open are settled by the tangent's inertia.
#include "step/buckling.h"
#include "space/ordering.h"

// A mode of the whole body has a share of about n^(-1/6) among n unknowns, and one of a few cells n^(-1/2).
static const PetscReal QUICK_SHARE = 2e-2, THOROUGH_SHARE = 1e-3;

typedef enum { CURVATURE_OPEN, CURVATURE_POSITIVE, CURVATURE_NEGATIVE } Curvature;

// Unknowns, up to which a factorisation takes a few hundredths of a second; about a second; and some 10 GB.
enum { TINY_IN_2D = 6000, QUICK_IN_2D = 100000, MOST_IN_2D = 3000000 };
enum { TINY_IN_3D = 1500, QUICK_IN_3D = 15000, MOST_IN_3D = 300000 };
// Iterations that cost about as much as a factorisation: a quick one, and any other.
enum { FEW_ITERATIONS = 50, MOST_ITERATIONS = 500 };

struct BucklingTest {
  Solver *solver;
  bool primary[MAX_FIELDS];
  TangentInertia *inertia;
  // In a mixed form, the tangent of the primary field alone, with a penalty in the place of the multiplier. It is
  // integrated anew for each of its few products, as its coefficients would take as much memory as the Jacobian's.
  Space *space; // NULL otherwise
  LinearForm penalized;
};

bool MayBuckle(const Equations *eq)
{
  return !eq->linear && eq->unknowns->model->traits.may_buckle && !eq->unknowns->model->discontinuous;
}

static bool IsTiny(const Space *space) { return space->total < (space->mesh->dim == 3 ? TINY_IN_3D : TINY_IN_2D); }

bool IsQuickToFactor(const Space *space) { return space->total < (space->mesh->dim == 3 ? QUICK_IN_3D : QUICK_IN_2D); }

static bool CanFactor(const Space *space)
{
  int ranks = 1;

  if (!PetscDefined(HAVE_MUMPS) && (MPI_Comm_size(space->mesh->comm, &ranks) || ranks > 1)) return false;
  return space->total < (space->mesh->dim == 3 ? MOST_IN_3D : MOST_IN_2D);
}

static const Space *TestedSpace(const BucklingTest *t)
{
  return t->space ? t->space : SolverEquations(t->solver)->space;
}

// Scaled by the Jacobian's diagonal, so that stiff and soft parts have the same share.
static PetscErrorCode RandomLoad(const BucklingTest *t, Vec load)
{
  const Equations *eq = SolverEquations(t->solver);
  const Field *field = &eq->space->fields[eq->unknowns->model->traits.primary];
  const PetscScalar *diagonal;
  PetscScalar *values;

  PetscCall(SpaceRoughVec(TestedSpace(t), t->primary, load));
  PetscCall(VecGetArrayRead(eq->operator.diagonal, &diagonal));
  PetscCall(VecGetArray(load, &values));
  for (PetscInt i = 0; i < FieldOwnedSize(field); i++) values[i] *= sqrt(fabs(diagonal[field->owned_start + i]));
  PetscCall(VecRestoreArray(load, &values));
  return VecRestoreArrayRead(eq->operator.diagonal, &diagonal);
}

static PetscErrorCode ApplyTangent(BucklingTest *t, Vec motion, Vec force)
{
  const Equations *eq = SolverEquations(t->solver);

  if (!t->space) return MatMult(eq->operator.mat, motion, force);
  PetscCall(UnknownsScatter(eq->unknowns, SYMBOL_TRIAL, t->space, motion));
  PetscCall(LinearFormEvaluate(&t->penalized, &eq->unknowns->state, eq->local));
  return SpaceSumToVec(t->space, eq->local, force);
}

// KSPCG would take an indefinite preconditioner for a failure, and a first direction of negative curvature for none.
static PetscErrorCode FindCurvature(BucklingTest *t, PC pc, PetscReal share, Curvature *curvature)
{
  const int most = IsQuickToFactor(TestedSpace(t)) ? FEW_ITERATIONS : MOST_ITERATIONS;
  PetscReal first = 0, product = 0, fall = 0, before, energy; // `fall` is |r_0|^2 / |r|^2
  Vec *work, residual, direction, image;

  PetscCall(SpaceCreateVec(TestedSpace(t), &residual));
  PetscCall(VecDuplicateVecs(residual, 2, &work));
  direction = work[0], image = work[1];
  PetscCall(RandomLoad(t, residual));
  PetscCall(VecZeroEntries(direction));
  *curvature = CURVATURE_OPEN;
  for (int i = 0; i < most && *curvature == CURVATURE_OPEN; i++) {
    before = product;
    PetscCall(PCApply(pc, residual, image));
    PetscCall(VecDot(residual, image, &product));
    if (!i) first = product;
    if (!(product > 0)) break;
    fall += first / product;
    if (fall * PetscSqr(share) > 1) *curvature = CURVATURE_POSITIVE;
    else {
      PetscCall(VecAYPX(direction, i ? product / before : 0, image));
      PetscCall(ApplyTangent(t, direction, image));
      PetscCall(VecDot(direction, image, &energy));
      if (energy <= 0) *curvature = CURVATURE_NEGATIVE;
      else PetscCall(VecAXPY(residual, -product / energy, image));
    }
  }
  PetscCall(VecDestroy(&residual));
  return VecDestroyVecs(2, &work);
}

// NULL if there is none for the primary field, or it is a factorisation.
static PetscErrorCode FindPreconditioner(const Solver *solver, PC *pc)
{
  PetscBool direct;
  KSP ksp;

  *pc = PreconditionerPrimaryBlock(KrylovPreconditioner(SolverKrylov(solver)));
  if (*pc || !SpaceSoleField(SolverEquations(solver)->space)) return PETSC_SUCCESS;
  PetscCall(SNESGetKSP(SolverSNES(solver), &ksp));
  PetscCall(KSPGetPC(ksp, pc));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)*pc, &direct, PCLU, PCCHOLESKY, PCREDUNDANT, PCSVD, ""));
  if (direct) *pc = NULL;
  return PETSC_SUCCESS;
}

static PetscErrorCode CreatePenalized(BucklingTest *t)
{
  const Equations *eq = SolverEquations(t->solver);
  PetscErrorCode code;
  Form terms;

  PetscCall(SpaceCreateSubset(eq->space, t->primary, &t->space));
  PetscCall(TangentWith(eq, eq->unknowns->model->penalty, t->primary, &terms));
  code =
      LinearFormCreate(&eq->unknowns->discretization, &terms, (LinearOptions){.test_space = t->space}, &t->penalized);
  PetscCall(ArrayFree(&terms));
  return code;
}

// The penalty is softer than the multiplier, and a skew part can make up for a negative curvature: neither proves much.
static PetscErrorCode Iterate(BucklingTest *t, PC pc, BucklingQuery query, BucklingFinding *finding)
{
  Equations *eq = SolverEquations(t->solver);
  const bool sole = SpaceSoleField(eq->space);
  Curvature curvature = CURVATURE_OPEN;

  if (!query.linearized) PetscCall(SolverLinearize(t->solver, NULL));
  finding->linearized = true;
  if (!sole && !t->space) PetscCall(CreatePenalized(t));
  PetscCall(FindCurvature(t, pc, query.thorough ? THOROUGH_SHARE : QUICK_SHARE, &curvature));
  if (curvature == CURVATURE_POSITIVE) finding->modes = 0;
  if (curvature == CURVATURE_NEGATIVE && sole && eq->jacobian.symmetric && !(query.exact && CanFactor(eq->space)))
    finding->modes = 1;
  return PETSC_SUCCESS;
}

PetscErrorCode BucklingTestRun(BucklingTest *t, BucklingQuery query, BucklingFinding *finding)
{
  const Space *space = SolverEquations(t->solver)->space;
  PC pc = NULL;

  Assert(MayBuckle(SolverEquations(t->solver)));
  *finding = (BucklingFinding){.modes = MODES_UNKNOWN, .linearized = query.linearized};
  if (!IsTiny(space) || !CanFactor(space)) PetscCall(FindPreconditioner(t->solver, &pc));
  if (pc) PetscCall(Iterate(t, pc, query, finding));
  if (finding->modes != MODES_UNKNOWN) return PETSC_SUCCESS;
  finding->too_large = !CanFactor(space);
  return finding->too_large ? PETSC_SUCCESS : TangentInertiaCount(t->solver, &t->inertia, &finding->modes);
}

PetscErrorCode BucklingTestCreate(Solver *solver, BucklingTest **test)
{
  PetscCall(PetscNew(test));
  (*test)->solver = solver;
  (*test)->primary[SolverEquations(solver)->unknowns->model->traits.primary] = true;
  return PETSC_SUCCESS;
}

PetscErrorCode BucklingTestDestroy(BucklingTest **test)
{
  BucklingTest *t = *test;

  if (!t) return PETSC_SUCCESS;
  PetscCall(LinearFormDestroy(&t->penalized));
  PetscCall(SpaceDestroy(&t->space));
  PetscCall(TangentInertiaDestroy(&t->inertia));
  return PetscFree(*test);
}
