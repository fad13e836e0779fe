// PETSc, and the few calls of it that differ between the releases from 3.18 on.
#pragma once
#include <petscsys.h>
#include <stdbool.h>
#include <stdint.h>

#if PETSC_VERSION_LT(3, 18, 0)
#error "ritz needs PETSc 3.18 or later"
#endif
#if defined(PETSC_USE_COMPLEX) || !defined(PETSC_USE_REAL_DOUBLE)
#error "ritz needs a PETSc with real, double precision scalars"
#endif

#if PETSC_VERSION_LT(3, 19, 0)
#define PETSC_SUCCESS 0
#endif

// The text given with the latest error that PETSc or ritz raised on this rank.
static inline const char *LastErrorText(void)
{
  const char *text = NULL;

  // Newer releases take a const pointer here, and older ones do not.
  return PetscErrorMessage(PETSC_ERR_USER, NULL, (void *)&text) || !text ? "" : text;
}

#if PETSC_VERSION_LT(3, 24, 0)
#define ConvergenceTestDestroy(context) KSPConvergedDefaultDestroy(*(context))
#define AsMatOperation(function) ((void (*)(void))(function))
#else
#define ConvergenceTestDestroy(context) KSPConvergedDefaultDestroy(context)
#define AsMatOperation(function) ((PetscErrorCodeFn *)(void (*)(void))(function))
#endif

// The type in which a PetscSF counts its neighbours.
#if PETSC_VERSION_LT(3, 22, 0)
typedef PetscInt RankCount;
#else
typedef PetscMPIInt RankCount;
#endif

// Options. The first lifts a bound on the length of Newton's step, which would tie it to the units.
#if PETSC_VERSION_LT(3, 24, 0)
#define UNLIMITED_LINE_SEARCH "snes_linesearch_maxstep 1e300"
#else
#define UNLIMITED_LINE_SEARCH ""
#endif
// A matrix in which the mass dominates gets no coarser level. Since 3.24 its one sweep is that of the way down, which
// must then be symmetric for the sake of CG.
#if PETSC_VERSION_LT(3, 24, 0)
#define BOOMERAMG_SMOOTHERS                                                                                            \
  "pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel"
#else
#define BOOMERAMG_SMOOTHERS "pc_hypre_boomeramg_relax_type_all l1scaled-SOR/Jacobi"
#endif
#if PETSC_VERSION_LT(3, 25, 0)
#define MOST_REJECTIONS_OPTION "ts_max_reject"
#else
#define MOST_REJECTIONS_OPTION "ts_max_step_rejections"
#endif
#define TIME_STEP_OPTIONS "ts_dt ts_time_step"
