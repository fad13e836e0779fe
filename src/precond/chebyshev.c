#include "precond/chebyshev.h"
#include "base/text.h"

enum { MOST_DEGREE = 7 }; // costs about as much as a cycle of algebraic multigrid

static const PetscReal DEGREE_FACTOR = 1.1; // on sqrt(b/a): that degree cuts an error to about a fifth
static const PetscReal MARGIN = 1.1;        // on the estimate of b, which comes from below

PetscErrorCode SpectrumEstimate(PC pc, bool symmetric, Spectrum *spectrum)
{
  enum { STEPS = 7 }; // of Lanczos or Arnoldi, which find the largest eigenvalue within the margins that its users add
  PetscReal real[STEPS], imaginary[STEPS];
  KSPConvergedReason reason;
  PetscInt count = 0;
  KSP probe;
  Vec b, x;
  Mat mat;

  PetscCall(PCGetOperators(pc, &mat, NULL));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)mat), &probe));
  PetscCall(PetscObjectSetOptionsPrefix((PetscObject)probe, "bounds_")); // or it would answer -ksp_converged_reason
  PetscCall(KSPSetPC(probe, pc));
  PetscCall(KSPSetType(probe, symmetric ? KSPCG : KSPGMRES));
  PetscCall(KSPGMRESSetRestart(probe, STEPS));
  PetscCall(KSPSetTolerances(probe, 1e-12, 0, PETSC_MAX_REAL, STEPS));
  PetscCall(KSPSetComputeEigenvalues(probe, PETSC_TRUE));
  PetscCall(MatCreateVecs(mat, &x, &b));
  PetscCall(VecSetRandom(x, NULL));
  PetscCall(MatMult(mat, x, b));
  PetscCall(KSPSolve(probe, b, x));
  PetscCall(KSPGetConvergedReason(probe, &reason));
  // After a breakdown, the tridiagonal matrix may hold anything.
  if (reason > 0 || reason == KSP_DIVERGED_ITS) PetscCall(KSPComputeEigenvalues(probe, STEPS, real, imaginary, &count));
  *spectrum = (Spectrum){.least = count ? INFINITY : 0};
  for (PetscInt i = 0; i < count; i++) {
    const PetscReal size = hypot(real[i], imaginary[i]);

    *spectrum = (Spectrum){.least = fmin(spectrum->least, size), .largest = fmax(spectrum->largest, size)};
  }
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  return KSPDestroy(&probe);
}

// The eigenvalue of a smooth mode where the cells are finest. A Krylov estimate would miss a small fine region.
static PetscErrorCode LeastRowSum(const Operator *op, PetscReal *least)
{
  Vec ones, sums;

  PetscCall(MatCreateVecs(op->mat, &ones, &sums));
  PetscCall(VecSet(ones, 1));
  PetscCall(MatMult(op->mat, ones, sums));
  PetscCall(VecPointwiseDivide(sums, sums, op->diagonal));
  PetscCall(VecMin(sums, NULL, least));
  PetscCall(VecDestroy(&ones));
  return VecDestroy(&sums);
}

static PetscReal DegreeFor(Spectrum s)
{
  return s.least > 0 && s.largest > 0 ? ceil(DEGREE_FACTOR * sqrt(s.largest / s.least)) : INFINITY;
}

static Spectrum Widened(Spectrum estimate, PetscReal smooth)
{
  return (Spectrum){.least = fmin(estimate.least, smooth), .largest = MARGIN * estimate.largest};
}

static PetscErrorCode FitFull(PetscReal smooth, KSP ksp, PC pc, Spectrum *spectrum)
{
  PetscCall(PCSetType(pc, PCJACOBI));
  PetscCall(SpectrumEstimate(pc, true, spectrum));
  *spectrum = Widened(*spectrum, smooth);
  if (!(DegreeFor(*spectrum) <= MOST_DEGREE)) return PETSC_SUCCESS;
  PetscCall(KSPSetType(ksp, KSPCHEBYSHEV));
  PetscCall(KSPChebyshevSetEigenvalues(ksp, spectrum->largest, spectrum->least));
  PetscCall(KSPSetNormType(ksp, KSP_NORM_NONE));
  PetscCall(KSPSetConvergenceTest(ksp, KSPConvergedSkip, NULL, NULL));
  return KSPSetTolerances(ksp, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, (PetscInt)DegreeFor(*spectrum));
}

typedef struct {
  const Operator *op;
  Level level;
  Spectrum spectrum;
} Polynomial;

static PetscErrorCode ApplySingle(PC pc, Vec in, Vec out)
{
  Polynomial *p;
  PetscReal size;

  PetscCall(PCShellGetContext(pc, &p));
  PetscCall(VecNorm(in, NORM_2, &size));
  PetscCall(LevelLoad(&p->level, in, size > 0 ? 1 / size : 0, p->level.r));
  PetscCall(LevelSmooth(&p->level, p->spectrum, (int)DegreeFor(p->spectrum), true));
  PetscCall(LevelStore(&p->level, p->level.x, size / p->level.operator.scale, out));
  return OperatorDivideFixed(p->op, in, out);
}

static PetscErrorCode DestroySingle(PC pc)
{
  Polynomial *p;

  PetscCall(PCShellGetContext(pc, &p));
  PetscCall(LevelDestroy(&p->level));
  return PetscFree(p);
}

static PetscErrorCode FitSingle(const Operator *op, PetscReal smooth, KSP ksp, PC pc, Spectrum *spectrum)
{
  PetscReal scale;
  Polynomial *p;

  PetscCall(PetscNew(&p));
  p->op = op;
  PetscCall(KSPSetType(ksp, KSPPREONLY));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetContext(pc, p));
  PetscCall(PCShellSetApply(pc, ApplySingle));
  PetscCall(PCShellSetDestroy(pc, DestroySingle));
  PetscCall(LevelCreate(op->space, &p->level));
  PetscCall(SingleCreateFromForm(op->form, op->space, &p->level.operator));
  PetscCall(ScaleOfDiagonal(op->diagonal, &scale));
  SingleSetScale(&p->level.operator, scale);
  PetscCall(LevelSetDiagonal(&p->level, op->diagonal));
  PetscCall(LevelEstimateSpectrum(&p->level, spectrum));
  p->spectrum = *spectrum = Widened(*spectrum, smooth);
  return PCShellSetName(pc,
                        NameOf("Chebyshev of degree %g with Jacobi, in single precision", DegreeFor(*spectrum)).text);
}

PetscErrorCode ChebyshevFit(const Operator *op, bool single, KSP *ksp)
{
  Spectrum spectrum;
  PetscReal smooth;
  PC pc;

  PetscCall(KSPDestroy(ksp));
  PetscCall(LeastRowSum(op, &smooth));
  if (!op->form->symmetric || !(DegreeFor((Spectrum){.least = smooth, .largest = 1}) <= MOST_DEGREE))
    return PETSC_SUCCESS;
  PetscCall(KSPCreate(op->space->mesh->comm, ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, "polynomial_"));
  PetscCall(KSPSetOperators(*ksp, op->mat, op->mat));
  PetscCall(KSPGetPC(*ksp, &pc));
  PetscCall(single ? FitSingle(op, smooth, *ksp, pc, &spectrum) : FitFull(smooth, *ksp, pc, &spectrum));
  return DegreeFor(spectrum) <= MOST_DEGREE ? PETSC_SUCCESS : KSPDestroy(ksp);
}
