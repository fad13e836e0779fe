#include "precond/preconditioner.h"

PetscErrorCode PreconditionerCreate(const PreconditionerType *type, LinearSystem system, PC pc, Preconditioner *p)
{
  Assert(!p->type && system.equations->operator.mat &&(type->matrix_free || !system.equations->operator.matrix_free));
  *p = (Preconditioner){.type = type, .system = system};
  return type->create(&p->system, pc, &p->data);
}

PetscErrorCode PreconditionerUpdate(const Preconditioner *p, bool rebuild)
{
  return p->type->update ? p->type->update(&p->system, p->data, rebuild) : PETSC_SUCCESS;
}

PetscErrorCode PreconditionerDestroy(Preconditioner *p)
{
  if (p->data) PetscCall(p->type->destroy(p->data));
  *p = (Preconditioner){0};
  return PETSC_SUCCESS;
}

PC PreconditionerPrimaryBlock(const Preconditioner *p)
{
  return p->type->primary_block ? p->type->primary_block(p->data) : NULL;
}

bool PreconditionerIsExact(const Preconditioner *p) { return p->type->is_exact && p->type->is_exact(p->data); }

const char *PreconditionerName(const PreconditionerType *type, const LinearSystem *system)
{
  return type->name ? type->name : type->name_for(system);
}

// Some Krylov methods need the transpose.
bool OptionsNeedEntries(const LinearSystem *s)
{
  return UserChoseAs(s, "ksp_type", "bicg cgne lsqr qcg") ||
         UserChose(s,
                   "mat_* ksp_view_mat* ksp_view_pmat ksp_diagonal_scale snes_test_jacobian* snes_fd* snes_compare_* "
                   "mg_levels_pc_* mg_levels_1_pc_* mg_levels_2_pc_* pc_mg_galerkin");
}
