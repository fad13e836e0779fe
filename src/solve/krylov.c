#include "solve/krylov.h"
#include "base/console.h"
#include "precond/cycle.h"
#include "precond/direct.h"
#include "precond/from_options.h"
#include "precond/jacobi.h"
#include "precond/multigrid.h"
#include "solve/lagging.h"

enum { MOST_ITERATIONS = 10000 };      // with nothing to fall back on; PETSc's own default
enum { SPAN = 20 };                    // iterations over which the pace is taken, enough to bridge GMRES's plateaus
enum { HEALTHY = 60 };                 // iterations a solve, that are not weighed against a factorisation
enum { WATCH_INTERVAL = 10 };          // iterations between questions to the watch, each of which takes a reduction
static const PetscReal SPEED_UP = 1.5; // of the pace, that a Krylov method may yet gain as it converges superlinearly

static const PetscReal MEMORY = 0.8; // of the usual count from solve to solve, so that one hard solve changes nothing

// Of the residual in the solve under way.
typedef struct {
  PetscReal first, least, least_before; // the last at the start of this span
} Norms;

struct Krylov {
  LinearSystem system;
  MatrixHints hints;
  KrylovPolicy policy;
  Halt *halt;
  SNES snes;
  PreconditionerChain chain;
  Preconditioner preconditioner;
  Lagging lagging;
  PetscReal usual; // iterations a solve, lately; 0 before the first
  bool is_default;
  bool outpaced;      // the latest solve was converging, but a factorisation is quicker
  void *default_test; // PETSc's
  Norms norms;
};

static const PreconditionerType *TypeOf(const Krylov *k) { return ChainType(&k->chain); }
static const char *NameOfLink(const Krylov *k) { return PreconditionerName(TypeOf(k), &k->system); }
static MPI_Comm CommOf(const Krylov *k) { return k->system.equations->space->mesh->comm; }

static PetscErrorCode GetSolvers(const Krylov *k, KSP *ksp, PC *pc)
{
  PetscCall(SNESGetKSP(k->snes, ksp));
  return KSPGetPC(*ksp, pc);
}

PetscErrorCode KrylovCreate(LinearSystem system, MatrixHints hints, Halt *halt, Krylov **krylov)
{
  PetscCall(PetscNew(krylov));
  **krylov = (Krylov){.system = system, .hints = hints, .halt = halt};
  return PreconditionerChainChoose(&system, hints, &(*krylov)->chain);
}

static PetscErrorCode Release(Krylov *k)
{
  PetscCall(PreconditionerDestroy(&k->preconditioner));
  return EquationsDestroyOperator(k->system.equations);
}

PetscErrorCode KrylovDestroy(Krylov **krylov)
{
  Krylov *k = *krylov;

  if (!k) return PETSC_SUCCESS;
  PetscCall(Release(k));
  if (k->default_test) PetscCall(ConvergenceTestDestroy(&k->default_test));
  PetscCall(PreconditionerChainDestroy(&k->chain));
  return PetscFree(*krylov);
}

static bool GoesMatrixFree(const Krylov *k)
{
  const Space *space = k->system.equations->space;
  int order = 0;

  for (int f = 0; f < space->field_count; f++)
    order = PetscMax(order, space->fields[f].spec.components ? space->fields[f].spec.order : 0);
  if (!TypeOf(k)->matrix_free || OptionsNeedEntries(&k->system)) return false;
  if (order > 1 || k->hints.diagonal || TypeOf(k)->never_assembles) return true;
  return TypeOf(k) == &multigrid_preconditioners[DIFFICULTY_NONE] && MultigridSparesMatrix(&k->system, space);
}

static bool UsesConjugateGradients(const Krylov *k)
{
  const char *symmetric = "hypre gamg ml jacobi pbjacobi bjacobi sor icc ilu cholesky none";
  const Equations *eq = k->system.equations;

  if (TypeOf(k) == &options_preconditioner && !UserChoseAs(&k->system, "pc_type", symmetric)) return false;
  return eq->jacobian.symmetric && SpaceSoleField(eq->space) && TypeOf(k)->keeps_symmetry && !k->hints.indefinite &&
         !UserChose(&k->system, "ksp_pc_side ksp_gmres_*");
}

static PetscErrorCode SetDefaultLimits(const Krylov *k)
{
  const LinearSystem *system = &k->system;
  char limit[48] = "";

  Append(limit, sizeof limit, "ksp_max_it %d",
         IsFactorization(TypeOf(k)) && k->chain.links.count > 1 ? TypeOf(k)->max_iterations : MOST_ITERATIONS);
  PetscCall(SetDefaults(system, limit));
  // With its default bounds, PETSc's recurrence overflows after 1140 iterations, and the solver cannot then be freed.
  if (UserChoseAs(system, "ksp_type", "chebyshev") && !UserChose(system, "ksp_chebyshev_*"))
    PetscCall(SetDefaults(system, "ksp_max_it 1100"));
  // No absolute thresholds, which would make results depend on the units.
  return SetDefaults(system, "ksp_atol 0 pc_factor_zeropivot 0 sub_pc_factor_zeropivot 0 ksp_rtol 1e-9");
}

// Newton's forcing term is a share of the true residual. A linear problem is better served by CG's own norm, which is
// near that of the error.
static PetscErrorCode SetDefaultMethod(const Krylov *k)
{
  const LinearSystem *system = &k->system;

  if (UserChose(system, "ksp_type")) return PETSC_SUCCESS;
  if (UsesConjugateGradients(k))
    return SetDefaults(system, k->policy.inexact ? "ksp_type cg ksp_pc_side left ksp_norm_type unpreconditioned"
                                                 : "ksp_type cg ksp_pc_side left ksp_norm_type preconditioned");
  PetscCall(SetDefaults(system, "ksp_type gmres"));
  if (UserChose(system, "ksp_pc_side ksp_norm_type")) return PETSC_SUCCESS;
  // The flexible form keeps the preconditioned vectors, which saves one of a factor's two solves, and bears the
  // rounding of a cycle in single precision.
  if (IsFactorization(TypeOf(k)) || (GoesMatrixFree(k) && !k->hints.mass_like && OptionsAllowSingle(system)))
    PetscCall(SetDefaults(system, "ksp_type fgmres"));
  return SetDefaults(system, "ksp_pc_side right ksp_norm_type unpreconditioned");
}

static PetscReal UsualWith(const Krylov *k, PetscReal latest)
{
  return k->usual > 0 ? MEMORY * k->usual + (1 - MEMORY) * latest : latest;
}

// Whether at the pace of the last span the solve would pass its link's limit, or cost more than a factorisation. With
// nothing that fits to fall back on, it goes on while it gains at all.
static PetscErrorCode HasStalled(Krylov *k, PetscInt iteration, PetscReal rtol, bool *stalled)
{
  const PetscReal needed = log(k->norms.least / (rtol * k->norms.first)),
                  gained = log(k->norms.least_before / k->norms.least),
                  total = iteration + SPAN * needed / (SPEED_UP * gained);
  bool alternative;

  *stalled = false;
  if (total < HEALTHY) return PETSC_SUCCESS;
  if (total < TypeOf(k)->max_iterations && UsualWith(k, total) >= HEALTHY)
    PetscCall(ChainPrefersFactor(&k->chain, UsualWith(k, total), stalled));
  k->outpaced = *stalled;
  PetscCall(ChainHasAlternative(&k->chain, &alternative));
  *stalled |= alternative ? !(total < TypeOf(k)->max_iterations)
                          : iteration > TypeOf(k)->max_iterations && !(total < MOST_ITERATIONS);
  return PETSC_SUCCESS;
}

static PetscErrorCode TestProgress(KSP ksp, PetscInt iteration, PetscReal norm, KSPConvergedReason *reason,
                                   void *context)
{
  Krylov *k = context;
  PetscReal rtol;
  bool stalled;

  PetscCall(KSPConvergedDefault(ksp, iteration, norm, reason, k->default_test));
  if (!*reason && (iteration + 1) % WATCH_INTERVAL == 0) PetscCall(HaltAsk(k->halt));
  if (k->halt->halted) *reason = KSP_DIVERGED_ITS;
  if (!iteration) k->outpaced = false;
  if (!iteration) k->norms.first = k->norms.least = norm;
  if (iteration % SPAN == 0) k->norms.least_before = k->norms.least;
  k->norms.least = fmin(k->norms.least, norm);
  if (*reason || (iteration + 1) % SPAN || iteration < SPAN || IsFactorization(TypeOf(k))) return PETSC_SUCCESS;
  PetscCall(KSPGetTolerances(ksp, &rtol, NULL, NULL, NULL));
  PetscCall(HasStalled(k, iteration, rtol, &stalled));
  if (stalled) *reason = KSP_DIVERGED_ITS;
  return PETSC_SUCCESS;
}

static PetscErrorCode Configure(Krylov *k)
{
  Equations *eq = k->system.equations;
  KSP ksp;
  PC pc;

  // The solves of an inexact Newton method are far looser than single precision.
  PetscCall(EquationsCreateOperator(eq, GoesMatrixFree(k), k->policy.inexact, k->system.prefix));
  PetscCall(SNESSetJacobian(k->snes, eq->operator.mat, eq->operator.mat, NULL, NULL));
  PetscCall(GetSolvers(k, &ksp, &pc));
  PetscCall(KSPSetOperators(ksp, eq->operator.mat, eq->operator.mat));
  k->is_default = !UserChose(&k->system, "ksp_type ksp_atol ksp_max_it ksp_convergence_test snes_type");
  PetscCall(SetDefaultLimits(k));
  PetscCall(SetDefaultMethod(k));
  if (k->chain.links.count > 1) PetscCall(KSPSetConvergenceTest(ksp, TestProgress, k, NULL));
  if (!k->chain.link && *k->chain.reason)
    PetscCall(PetscObjectSetName((PetscObject)pc, NameOf("chosen as %s", k->chain.reason).text));
  k->outpaced = false;
  k->usual = 0;
  LaggingDiscard(&k->lagging);
  return PreconditionerCreate(TypeOf(k), k->system, pc, &k->preconditioner);
}

PetscErrorCode KrylovSetUp(Krylov *k, SNES snes, KrylovPolicy policy)
{
  Assert(!k->snes);
  k->snes = snes;
  k->policy = policy;
  PetscCall(KSPConvergedDefaultCreate(&k->default_test));
  return Configure(k);
}

PetscErrorCode KrylovOptionsRead(Krylov *k)
{
  KSP ksp;
  PC pc;

  PetscCall(GetSolvers(k, &ksp, &pc));
  return FieldSplitSetFields(k->system.equations, pc);
}

static PetscErrorCode StartOver(Krylov *k, Equations *equations, int link)
{
  const bool linearized = k->system.equations->linearized;
  PetscInt lag;
  KSP ksp;
  PC pc;

  PetscCall(SNESGetKSP(k->snes, &ksp));
  PetscCall(KSPReset(ksp));
  PetscCall(PCCreate(CommOf(k), &pc));
  if (*k->system.prefix) PetscCall(PCSetOptionsPrefix(pc, k->system.prefix));
  PetscCall(KSPSetPC(ksp, pc));
  PetscCall(PCDestroy(&pc));
  PetscCall(Release(k));
  k->system.equations = equations;
  ChainUse(&k->chain, equations, link);
  PetscCall(Configure(k));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KrylovOptionsRead(k));
  PetscCall(SNESGetLagJacobian(k->snes, &lag));
  return lag == 1 || !linearized ? PETSC_SUCCESS
                                 : KrylovUpdate(k, true); // SNES may not ask for the new operator's entries
}

PetscErrorCode KrylovRestart(Krylov *k) { return StartOver(k, k->system.equations, k->chain.link); }
PetscErrorCode KrylovReplaceEquations(Krylov *k, Equations *equations) { return StartOver(k, equations, 0); }

// GMRES may start with a short basis, to save memory. After a solve that restarted often, it gets a long one.
static PetscErrorCode LengthenBasis(const Krylov *k)
{
  enum { SHORT_BASIS = 10, MOST_RESTARTS = 3, LONG_BASIS = 100 };
  PetscBool gmres;
  PetscInt length, iterations;
  KSP ksp;

  PetscCall(SNESGetKSP(k->snes, &ksp));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(PetscObjectTypeCompareAny((PetscObject)ksp, &gmres, KSPGMRES, KSPFGMRES, ""));
  if (!gmres || iterations <= MOST_RESTARTS * SHORT_BASIS || UserChose(&k->system, "ksp_gmres_restart"))
    return PETSC_SUCCESS;
  PetscCall(KSPGMRESGetRestart(ksp, &length));
  return length <= SHORT_BASIS ? KSPGMRESSetRestart(ksp, LONG_BASIS) : PETSC_SUCCESS;
}

PetscErrorCode KrylovUpdate(Krylov *k, bool eager)
{
  Equations *eq = k->system.equations;
  const double shift = eq->linearized_with[UNIFORM_RATE_SHIFT];
  bool changed, rebuild;
  KSP ksp;

  PetscCall(LengthenBasis(k));
  PetscCall(EquationsLinearize(eq, &changed));
  if (changed) LaggingNoteChange(&k->lagging, shift > 0 ? eq->linearized_with[UNIFORM_RATE_SHIFT] / shift : 1);
  rebuild = LaggingDecide(&k->lagging, TypeOf(k)->setup_cost, eager || !k->policy.lags);
  if (k->policy.lags) {
    PetscCall(SNESSetLagPreconditioner(k->snes, rebuild ? 1 : -1));
    PetscCall(SNESGetKSP(k->snes, &ksp));
    PetscCall(KSPSetReusePreconditioner(ksp, !rebuild));
  }
  return changed || rebuild ? PreconditionerUpdate(&k->preconditioner, rebuild) : PETSC_SUCCESS;
}

PetscErrorCode KrylovNoteSolve(Krylov *k)
{
  const PetscReal *history;
  PetscInt iterations, count;
  KSP ksp;

  PetscCall(SNESGetKSP(k->snes, &ksp));
  PetscCall(KSPGetIterationNumber(ksp, &iterations));
  PetscCall(KSPGetResidualHistory(ksp, &history, &count));
  k->usual = UsualWith(k, iterations);
  LaggingNoteSolve(&k->lagging, iterations,
                   count > 1 && history[count - 1] > 0 ? log10(history[0] / history[count - 1]) : 0);
  return PETSC_SUCCESS;
}

// CG needs a definite matrix and preconditioner. Without them it breaks down, or stops on a norm that is none.
static bool HasLostDefiniteness(const Krylov *k, KSPConvergedReason reason, bool refuted)
{
  return UsesConjugateGradients(k) && !UserChose(&k->system, "ksp_type") &&
         (reason == KSP_DIVERGED_INDEFINITE_MAT || reason == KSP_DIVERGED_INDEFINITE_PC || refuted);
}

PetscErrorCode KrylovStrengthen(Krylov *k, bool refuted, bool *done)
{
  const char *failed = NameOfLink(k);
  KSPConvergedReason reason;
  PCFailedReason cause;
  bool indefinite, factors = false;
  int next;
  KSP ksp;
  PC pc;

  PetscCall(GetSolvers(k, &ksp, &pc));
  PetscCall(KSPGetConvergedReason(ksp, &reason));
  PetscCall(PCGetFailedReason(pc, &cause));
  indefinite = HasLostDefiniteness(k, reason, refuted);
  k->hints.indefinite |= indefinite;
  PetscCall(ChainNextLink(&k->chain, k->outpaced, &next));
  if (indefinite) PetscCall(ChainPrefersFactor(&k->chain, TypeOf(k)->max_iterations / 2.0, &factors));
  factors &= next >= 0 && IsFactorization(k->chain.links.items[next]);
  *done = indefinite || (next >= 0 && (TypeOf(k) != &direct_preconditioner || cause == PC_FACTOR_OUTMEMORY));
  if (!*done) return PETSC_SUCCESS;
  PetscCall(StartOver(k, k->system.equations, !indefinite || factors ? next : k->chain.link));
  if (!indefinite) return Say(CommOf(k), "solver", "%s stalled; falling back to %s", failed, NameOfLink(k));
  return Say(CommOf(k), "solver", "CG fails on a matrix that is indefinite or nearly singular; falling back to %s%s",
             factors ? "" : "GMRES with ", NameOfLink(k));
}

void KrylovDiscardPreconditioner(Krylov *k) { LaggingDiscard(&k->lagging); }
void KrylovOutdatePreconditioner(Krylov *k) { LaggingNoteChange(&k->lagging, 1); }
bool KrylovIsStale(const Krylov *k) { return k->policy.lags && k->lagging.outdated; }
void KrylovLimitSolves(Krylov *k, PetscReal solves) { ChainLimitSolves(&k->chain, solves); }
const char *KrylovReason(const Krylov *k) { return k->chain.reason; }
bool KrylovIsOutpaced(const Krylov *k) { return k->outpaced; }
bool KrylovIsDefault(const Krylov *k) { return k->is_default; }
const Preconditioner *KrylovPreconditioner(const Krylov *k) { return &k->preconditioner; }

bool KrylovDivides(const Krylov *k)
{
  return k->is_default &&
         ((TypeOf(k) == &jacobi_preconditioner && k->hints.diagonal) || PreconditionerIsExact(&k->preconditioner));
}

PetscErrorCode KrylovDescribe(const Krylov *k, char *text, size_t size)
{
  char method[64] = "", preconditioner[64] = "";

  if (UserChose(&k->system, "ksp_type"))
    PetscCall(PetscOptionsGetString(NULL, k->system.prefix, "-ksp_type", method, sizeof method, NULL));
  if (UserChose(&k->system, "pc_type"))
    PetscCall(PetscOptionsGetString(NULL, k->system.prefix, "-pc_type", preconditioner, sizeof preconditioner, NULL));
  if (!IsFactorization(TypeOf(k)))
    Append(text, size, "%s with ", *method ? method : UsesConjugateGradients(k) ? "CG" : "GMRES");
  Append(text, size, "%s%s", *preconditioner ? preconditioner : NameOfLink(k),
         GoesMatrixFree(k) ? ", matrix-free" : "");
  return PETSC_SUCCESS;
}

PetscErrorCode KrylovTrueResidual(KSP ksp, Vec b, Vec x, PetscReal *share)
{
  PetscReal whole;
  Vec residual;
  Mat matrix;

  PetscCall(KSPGetOperators(ksp, &matrix, NULL));
  PetscCall(VecDuplicate(b, &residual));
  PetscCall(MatResidual(matrix, b, x, residual));
  PetscCall(VecNorm(residual, NORM_2, share));
  PetscCall(VecNorm(b, NORM_2, &whole));
  if (*share != 0) *share /= whole;
  return VecDestroy(&residual);
}
