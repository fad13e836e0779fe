#include "precond/coarsest.h"
#include "base/text.h"
#include "precond/amg.h"

// A rank works on so many rows for about as long as the messages of a cycle of algebraic multigrid take.
enum { ROWS_A_RANK = 2000 };

static PetscErrorCode ChooseGathering(const LinearSystem *system, Mat matrix, int *factor, bool *alone)
{
  PetscInt rows;
  int ranks;

  PetscCall(MatGetSize(matrix, &rows, NULL));
  PetscCallMPI(MPI_Comm_size(PetscObjectComm((PetscObject)matrix), &ranks));
  *factor = ranks / (int)PetscMin(ranks, 1 + rows / ROWS_A_RANK);
  *alone = rows < ROWS_A_RANK;
  if (*factor == 1) return PETSC_SUCCESS;
  return SetDefaults(system, NameOf("pc_type telescope pc_telescope_reduction_factor %d", *factor).text);
}

PetscErrorCode CoarsestCreate(const LinearSystem *system, const Operator *fine, Mat matrix, bool exact, KSP *ksp)
{
  const Name gathered = NameOf("%stelescope_", system->prefix);
  LinearSystem inner = *system;
  bool alone = true;
  int factor = 1;

  PetscCall(ChooseGathering(system, matrix, &factor, &alone));
  if (factor > 1) inner.prefix = gathered.text;
  PetscCall(SetDefaults(&inner, "ksp_type preonly"));
  if (exact && alone) PetscCall(SetDefaults(&inner, "pc_type lu pc_factor_zeropivot 0"));
  else PetscCall(AmgChoose(inner.options, inner.prefix, fine, false));
  // GAMG's last levels are nearly dense, and one rank holds that which it factors.
  PetscCall(SetDefaults(&inner, "pc_gamg_coarse_eq_limit 300"));
  PetscCall(KSPCreate(PetscObjectComm((PetscObject)matrix), ksp));
  PetscCall(KSPSetOptionsPrefix(*ksp, system->prefix));
  PetscCall(KSPSetType(*ksp, KSPPREONLY));
  PetscCall(KSPSetOperators(*ksp, matrix, matrix));
  return KSPSetFromOptions(*ksp);
}
