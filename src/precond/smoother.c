#include "precond/smoother.h"
#include "precond/chebyshev.h"

// The ends of the interval, as shares of the estimate of the largest eigenvalue. That estimate comes from below, and a
// mode above the interval grows. A lower end that is nearer to zero damps more modes, each of them less.
static const PetscReal UPPER_END = 1.15, LOWER_END = 0.15, ROBUST_LOWER_END = 0.03;
// The largest eigenvalue of a diagonally dominant matrix is at most this.
static const PetscReal FALLBACK_LARGEST = 2;

// A broken operator is for the outer solver to report.
Spectrum SmootherInterval(PetscReal largest, bool robust)
{
  if (!(largest > 0 && isfinite(largest))) largest = FALLBACK_LARGEST;
  return (Spectrum){.least = (robust ? ROBUST_LOWER_END : LOWER_END) * largest, .largest = UPPER_END * largest};
}

// Within a block preconditioner, a weak cycle costs more outer iterations than it saves.
PetscErrorCode SmootherChoose(Options *options, const char *prefix, SmootherNeeds needs)
{
  // In the order of the cells, the factorisation is unstable; in that of Cuthill and McKee, it is not. Damping it by
  // 0.6 costs no iterations on closed streamlines, and leaves room for where it overshoots.
  if (needs.difficulty == DIFFICULTY_ADVECTION)
    return OptionsDefault(options, prefix,
                          "mg_levels_ksp_type richardson mg_levels_ksp_richardson_scale 0.6 mg_levels_ksp_max_it 1 "
                          "mg_levels_pc_type asm mg_levels_sub_pc_type ilu mg_levels_sub_pc_factor_zeropivot 0 "
                          "mg_levels_sub_pc_factor_mat_ordering_type rcm");
  if (needs.difficulty == DIFFICULTY_STRETCH)
    return OptionsDefault(options, prefix,
                          "mg_levels_ksp_type chebyshev mg_levels_pc_type shell mg_levels_ksp_max_it 2");
  PetscCall(OptionsDefault(options, prefix, "mg_levels_ksp_type chebyshev mg_levels_pc_type jacobi"));
  if (needs.difficulty == DIFFICULTY_UNKNOWN) return OptionsDefault(options, prefix, "mg_levels_ksp_max_it 6");
  return OptionsDefault(options, prefix,
                        needs.one_gap && !needs.within_block ? "mg_levels_ksp_max_it 1" : "mg_levels_ksp_max_it 2");
}

// Under a level's own prefix, or the one without its number that all levels share.
static PetscErrorCode UserGaveBounds(const Options *options, KSP smoother, bool *given)
{
  const char *names = "ksp_chebyshev_eigenvalues ksp_chebyshev_esteig", *prefix, *levels;

  PetscCall(KSPGetOptionsPrefix(smoother, &prefix));
  levels = strstr(prefix, "mg_levels_");
  *given = OptionsChosen(options, prefix, names) ||
           (levels && OptionsChosen(options, NameOf("%.*smg_levels_", (int)(levels - prefix), prefix).text, names));
  return PETSC_SUCCESS;
}

// PETSc would estimate the spectrum again whenever the operator changes, but scaled by the diagonal it hardly moves.
PetscErrorCode SmootherSetBounds(const Options *options, KSP smoother, bool symmetric, bool robust)
{
  PetscBool chebyshev;
  bool given;
  Spectrum spectrum;
  PC pc;

  PetscCall(PetscObjectTypeCompare((PetscObject)smoother, KSPCHEBYSHEV, &chebyshev));
  if (!chebyshev) return PETSC_SUCCESS;
  PetscCall(UserGaveBounds(options, smoother, &given));
  if (given) return PETSC_SUCCESS;
  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(SpectrumEstimate(pc, symmetric, &spectrum));
  spectrum = SmootherInterval(spectrum.largest, robust);
  PetscCall(KSPChebyshevEstEigSet(smoother, 0, 0, 0, 0));
  return KSPChebyshevSetEigenvalues(smoother, spectrum.largest, spectrum.least);
}

// Newer releases of PETSc keep the smoothers of a PCMG that is reused, unless they are set up here.
PetscErrorCode SmootherRefresh(KSP smoother)
{
  PC pc;

  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(PCSetReusePreconditioner(pc, PETSC_FALSE));
  return PCSetUp(pc);
}
