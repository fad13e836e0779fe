#include "mesh/parentage.h"

PetscErrorCode ParentageBegin(const Mesh *fine, Parentage *p)
{
  PetscCall(MeshCreate(fine->comm, &p->coarse));
  p->coarse->dim = fine->dim;
  p->coarse->space_dim = fine->space_dim;
  p->coarse->revolution = fine->revolution;
  p->coarse->lattice = fine->lattice;
  EACH_SHAPE (shape) {
    const PetscInt count = fine->blocks[shape].count;

    p->broods[shape].parent_shape = shape;
    PetscCall(PetscMalloc2(count, &p->broods[shape].parents, count, &p->broods[shape].kinds));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ParentageEnd(const KeyNumbering *ids, Parentage *p)
{
  PetscCall(MeshAllocateVertices(p->coarse, ids->keys.count));
  PetscCall(PetscArraycpy(p->coarse->vertex_ids, ids->keys.items, ids->keys.count));
  PetscCall(PetscArrayzero(p->coarse->coordinates, ids->keys.count));
  return MeshSetUp(p->coarse);
}

PetscErrorCode ParentageDestroy(Parentage *p)
{
  EACH_SHAPE (shape) {
    PetscCall(PetscFree2(p->broods[shape].parents, p->broods[shape].kinds));
    PetscCall(ArrayFree(&p->broods[shape].weights));
  }
  for (int d = 0; d < 3; d++) PetscCall(ArrayFree(&p->widths[d]));
  return MeshDestroy(&p->coarse);
}
