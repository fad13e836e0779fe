#include "solve/refinement.h"

static const PetscReal ROUNDING =
    1e-14; // a backward error that rounding alone leaves; up to 10 epsilons have been seen
// Past this, a residual that is 1e-8 of the first can hide an error of 1e-3 in the weak rows.
static const PetscReal CONTRAST = 1e5;
// Past this, a backward error of 1e-7 can hide 1e-5 in the common level of fields that exchange.
static const PetscReal SOFTENING = 100;
static const PetscReal FEW_DIGITS = 1e-4, NO_DIGITS = 0.1; // relative errors: worth a warning, and a failure
static const PetscReal BACKWARD_SHARE = 0.1; // of the tolerance: the backward error does not depend on the first guess
static const PetscReal LEAST_GAIN = 0.7;     // a correction that leaves more than this share has stagnated

// Tolerances of the linear solves. The condition number is wanted to its first digit. A correction aims a hundred times
// below what it needs, but no lower than the main solves do.
static const PetscReal CONDITION_TOLERANCE = 1e-3, CORRECTION_MARGIN = 0.01, TIGHT_TOLERANCE = 1e-9;
// Where the condition number times epsilon exceeds the first, the matrix may have lost its softest mode. It has, if
// that mode's energy is off by more than the second.
static const PetscReal SUSPECT_ERROR = 1e-2, MOST_ENERGY_ERROR = 0.5;

enum { NONLINEAR_PATIENCE = 4 }; // corrections with no gain; far from a solution, the residual may rise for a while
enum { MOST_CORRECTIONS = 40 };  // enough to gain 7 digits at a rate of 1/2, with some to spare

// One run.
typedef struct {
  Refinement *refinement;
  SNES snes;
  Vec x, residual, change;
  SolveReport solve;
  Finding *finding;

  // At x.
  Imbalance imbalance;
  PetscReal left; // the share of the first residual
} Run;

static PetscReal BackwardTolerance(const Run *run) { return BACKWARD_SHARE * run->refinement->tolerance; }
static PetscReal WorstError(const Run *run) { return fmax(run->imbalance.error, run->imbalance.vector_error); }
static bool IsRounding(const Run *run) { return run->imbalance.error <= ROUNDING; }
static bool IsEven(const Run *run) { return run->refinement->well_posed || run->imbalance.contrast <= CONTRAST; }

static bool HasFallen(const Run *run)
{
  return run->left <= fmax(run->refinement->tolerance, run->finding->corrections ? 0 : run->solve.trusted);
}

static bool IsBalanced(const Run *run)
{
  return IsRounding(run) || (HasFallen(run) && WorstError(run) <= BackwardTolerance(run));
}

// With no more of the terms than it takes to pass.
static PetscErrorCode Measure(Run *run)
{
  BackwardError *backward = &run->refinement->backward;
  PetscReal norm;

  PetscCall(VecNorm(run->residual, NORM_2, &norm));
  run->left = norm == 0 ? 0 : norm / run->solve.first_norm;
  run->imbalance = (Imbalance){.error = norm == 0 ? 0 : INFINITY, .contrast = 1};
  for (Terms terms = TERMS_DIAGONAL; terms <= TERMS_ALL && norm > 0 && isfinite(norm); terms++) {
    PetscCall(BackwardErrorWeigh(backward, terms));
    PetscCall(BackwardErrorOf(backward, run->residual, &run->imbalance));
    if (IsBalanced(run) && (terms > TERMS_DIAGONAL || IsEven(run))) break;
  }
  return PETSC_SUCCESS;
}

// No absolute tolerance of the user's applies here, as it may be what stopped the solve.
static PetscErrorCode SolveLinear(Run *run, Vec rhs, PetscReal tolerance, bool *solved)
{
  KSPConvergedReason reason;
  PetscReal rtol, atol, dtol;
  PetscInt most, iterations;
  Mat jacobian, preconditioner;
  KSP ksp;

  if (!run->change) PetscCall(VecDuplicate(run->x, &run->change));
  PetscCall(SNESGetJacobian(run->snes, &jacobian, &preconditioner, NULL, NULL));
  PetscCall(SNESComputeJacobian(run->snes, run->x, jacobian, preconditioner));
  PetscCall(SNESGetKSP(run->snes, &ksp));
  PetscCall(KSPGetTolerances(ksp, &rtol, &atol, &dtol, &most));
  PetscCall(KSPSetTolerances(ksp, tolerance, 0, dtol, most));
  PetscCall(VecZeroEntries(run->change));
  PetscCall(KSPSolve(ksp, rhs, run->change));
  PetscCall(KSPSetTolerances(ksp, rtol, atol, dtol, most));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  run->finding->iterations += iterations;
  *solved = reason > 0;
  return PETSC_SUCCESS;
}

// A matrix's entries round one by one, so a stiff part gains a stiffness against moving as a whole that it does not
// have. Integrals of gradients do not: by them, the energy of the response to a load must equal the load's work.
static PetscErrorCode CompareEnergies(Run *run, Vec load, bool *alike)
{
  Equations *eq = run->refinement->backward.equations;
  PetscScalar work, energy;

  PetscCall(VecDot(run->change, load, &work));
  PetscCall(UnknownsScatter(eq->unknowns, SYMBOL_TRIAL, eq->space, run->change));
  PetscCall(EquationsAct(eq));
  PetscCall(SpaceSumToVec(eq->space, eq->local, load));
  PetscCall(VecDot(run->change, load, &energy));
  *alike = fabs(energy - work) <= MOST_ENERGY_ERROR * fabs(work);
  return PETSC_SUCCESS;
}

// Skeel's condition number, |J^-1| |J| |x| / |x|, from the response to one load. It is kept until the rows, or
// the softening by an exchange, have changed some tenfold.
static PetscErrorCode EstimateCondition(Run *run, PetscReal softening)
{
  Refinement *r = run->refinement;
  bool solved;
  Vec load;

  if (r->condition > 0 && fabs(run->imbalance.scale - r->scale) < 2 * log(10) && softening <= 10 * r->softening)
    return PETSC_SUCCESS;
  r->softening = softening;
  r->scale = run->imbalance.scale;
  r->faithful = true;
  PetscCall(VecDuplicate(run->x, &load));
  PetscCall(BackwardErrorLoad(&r->backward, load));
  PetscCall(SolveLinear(run, load, CONDITION_TOLERANCE, &solved));
  PetscCall(BackwardErrorOfChange(&r->backward, run->change, &r->condition));
  if (solved && r->condition * PETSC_MACHINE_EPSILON > SUSPECT_ERROR)
    PetscCall(CompareEnergies(run, load, &r->faithful));
  r->condition = solved ? fmax(r->condition, 1) : INFINITY;
  return VecDestroy(&load);
}

// The share of the first residual over the backward error is that of the equations' terms to their load. Their rounding
// is alike in cells that are alike, and so need not cancel: a body that is weakly held then moves by that many
// epsilons. Its residual has a mean, which that of a part in bending has not.
static PetscErrorCode MayHaveDrifted(const Run *run, bool *drifted)
{
  PetscScalar sum = 0;

  if (run->left * PETSC_MACHINE_EPSILON > BackwardTolerance(run) * run->imbalance.error)
    PetscCall(VecSum(run->residual, &sum));
  *drifted = fabs(sum) >
             BackwardTolerance(run) * run->solve.first_norm * sqrt(run->refinement->backward.equations->space->total);
  return PETSC_SUCCESS;
}

static PetscErrorCode NeedsNoCorrection(Run *run, bool *needs_none)
{
  Refinement *r = run->refinement;
  PetscReal softening;
  bool drifted = false;

  *needs_none = IsBalanced(run);
  if (!*needs_none || r->well_posed) return PETSC_SUCCESS;
  PetscCall(ExchangeSoftening(&r->exchange, r->backward.equations, &softening));
  PetscCall(MayHaveDrifted(run, &drifted));
  if (HasFallen(run) && IsEven(run) && !drifted && softening <= SOFTENING) return PETSC_SUCCESS;
  PetscCall(EstimateCondition(run, softening));
  *needs_none = r->condition * fmax(run->imbalance.error, PETSC_MACHINE_EPSILON) <= r->tolerance &&
                (IsRounding(run) || run->imbalance.contrast * run->imbalance.error <=
                                        r->tolerance); // or the stiff rows spoil the reactions
  return PETSC_SUCCESS;
}

// By how much the residual has yet to fall.
static PetscReal Shortfall(const Run *run)
{
  return fmin(run->imbalance.error / ROUNDING,
              fmax(run->left / run->refinement->tolerance, WorstError(run) / BackwardTolerance(run)));
}

// CG's own norm is near that of the error, and can fall by a hundredfold while the residual of a bent part rises.
static PetscErrorCode SolveForResidual(Run *run, PetscReal tolerance, bool *solved)
{
  PetscBool conjugate;
  KSPNormType norm;
  KSP ksp;

  PetscCall(SNESGetKSP(run->snes, &ksp));
  PetscCall(KSPGetNormType(ksp, &norm));
  PetscCall(PetscObjectTypeCompare((PetscObject)ksp, KSPCG, &conjugate));
  if (conjugate) PetscCall(KSPSetNormType(ksp, KSP_NORM_UNPRECONDITIONED));
  PetscCall(SolveLinear(run, run->residual, tolerance, solved));
  return KSPSetNormType(ksp, norm);
}

// One step of Newton's method. In a balanced residual, the force on a soft mode hides under the stiff rows' rounding,
// and only a tight solve finds it.
static PetscErrorCode Correct(Run *run, PetscReal *size, bool *solved)
{
  if (IsBalanced(run)) PetscCall(SolveLinear(run, run->residual, TIGHT_TOLERANCE, solved));
  else PetscCall(SolveForResidual(run, fmax(TIGHT_TOLERANCE, CORRECTION_MARGIN / Shortfall(run)), solved));
  if (!*solved) return PETSC_SUCCESS;
  run->finding->corrections++;
  PetscCall(VecAXPY(run->x, -1, run->change));
  PetscCall(SNESComputeFunction(run->snes, run->x, run->residual));
  PetscCall(Measure(run));
  *size = 0;
  return run->left == 0 ? PETSC_SUCCESS : BackwardErrorOfChange(&run->refinement->backward, run->change, size);
}

static PetscErrorCode Reduce(Run *run)
{
  int patience = run->refinement->backward.equations->linear ? 1 : NONLINEAR_PATIENCE;
  bool solved = true;

  for (PetscReal least = INFINITY, size; solved && !IsBalanced(run) && run->finding->corrections < MOST_CORRECTIONS;) {
    const PetscReal shortfall = Shortfall(run);

    if (!(shortfall < LEAST_GAIN * least) && --patience == 0) break;
    least = fmin(least, shortfall);
    PetscCall(Correct(run, &size, &solved));
  }
  return PETSC_SUCCESS;
}

// Corrections that no longer shrink are the size of the error that rounding leaves, if the matrix is faithful. If it is
// not, they understate the error, and small ones prove nothing.
static Outcome OutcomeOfCorrection(const Run *run, PetscReal size)
{
  const bool faithful = run->refinement->faithful;

  if (size > (faithful ? NO_DIGITS : FEW_DIGITS)) return OUTCOME_SINGULAR;
  if (!IsBalanced(run)) return OUTCOME_UNSOLVED;
  return !faithful || size > fmax(FEW_DIGITS, run->refinement->tolerance) ? OUTCOME_IMPRECISE : OUTCOME_SOLVED;
}

static PetscErrorCode Polish(Run *run)
{
  Finding *finding = run->finding;
  PetscReal size = INFINITY, before;
  bool solved;

  do {
    before = size;
    PetscCall(Correct(run, &size, &solved));
    if (!solved || !isfinite(run->imbalance.error)) size = INFINITY;
  } while (size > BackwardTolerance(run) && size < LEAST_GAIN * before && finding->corrections < MOST_CORRECTIONS);
  finding->error = run->refinement->faithful ? size : 1;
  finding->outcome = OutcomeOfCorrection(run, size);
  return PETSC_SUCCESS;
}

static PetscErrorCode Judge(Run *run)
{
  bool done;

  PetscCall(Measure(run));
  if (!isfinite(run->imbalance.error) && !isfinite(run->left)) return PETSC_SUCCESS;
  if (run->solve.failed && !IsRounding(run)) return PETSC_SUCCESS;
  PetscCall(Reduce(run));
  if (!IsBalanced(run)) return PETSC_SUCCESS;
  PetscCall(NeedsNoCorrection(run, &done));
  if (done) run->finding->outcome = OUTCOME_SOLVED;
  return done ? PETSC_SUCCESS : Polish(run);
}

Refinement RefinementCreate(Equations *eq, PetscReal tolerance, bool well_posed)
{
  return (Refinement){.backward = BackwardErrorCreate(eq), .tolerance = tolerance, .well_posed = well_posed};
}

PetscErrorCode RefinementBegin(Refinement *r) { return BackwardErrorBegin(&r->backward); }

PetscErrorCode RefinementRun(Refinement *r, SNES snes, SolveReport solve, Finding *finding)
{
  Run run = {.refinement = r, .snes = snes, .solve = solve, .finding = finding};

  *finding = (Finding){.outcome = OUTCOME_UNSOLVED};
  PetscCall(SNESGetSolution(snes, &run.x));
  PetscCall(SNESGetFunction(snes, &run.residual, NULL, NULL));
  PetscCall(Judge(&run));
  finding->residual = fmax(run.imbalance.error, IsRounding(&run) ? 0 : run.left);
  finding->contrast = run.imbalance.contrast;
  return VecDestroy(&run.change);
}

PetscErrorCode RefinementExcessOverRounding(Refinement *r, Vec residual, PetscReal *excess)
{
  Imbalance imbalance;

  PetscCall(BackwardErrorWeigh(&r->backward, TERMS_ALL));
  PetscCall(BackwardErrorOf(&r->backward, residual, &imbalance));
  *excess = imbalance.error / ROUNDING;
  return PETSC_SUCCESS;
}

PetscErrorCode RefinementDestroy(Refinement *r)
{
  PetscCall(ExchangeModesDestroy(&r->exchange));
  return BackwardErrorDestroy(&r->backward);
}
