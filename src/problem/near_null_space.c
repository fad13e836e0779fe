#include "problem/near_null_space.h"
#include "assembly/sampler.h"

enum { MOST_MODES = 6 };

// Of a vector's length, after Gram-Schmidt. Less is rounding, as where Dirichlet conditions leave a mode nothing.
static const PetscReal LEAST_REMAINDER = 1e-12;

// Takes over the vectors. Those that the others span are dropped.
static PetscErrorCode Orthonormalize(MPI_Comm comm, int count, Vec vectors[], MatNullSpace *modes)
{
  int kept = 0;

  for (int m = 0; m < count; m++) {
    PetscReal before, after;
    PetscScalar along;

    PetscCall(VecNorm(vectors[m], NORM_2, &before));
    for (int i = 0; i < kept; i++) {
      PetscCall(VecDot(vectors[m], vectors[i], &along));
      PetscCall(VecAXPY(vectors[m], -along, vectors[i]));
    }
    PetscCall(VecNorm(vectors[m], NORM_2, &after));
    PetscCall(after > LEAST_REMAINDER * before ? VecScale(vectors[kept++] = vectors[m], 1 / after)
                                               : VecDestroy(&vectors[m]));
  }
  *modes = NULL;
  if (kept >= 3) PetscCall(MatNullSpaceCreate(comm, PETSC_FALSE, kept, vectors, modes)); // GAMG wants one a component
  while (kept-- > 0) PetscCall(VecDestroy(&vectors[kept]));
  return PETSC_SUCCESS;
}

PetscErrorCode MotionSample(const Discretization *d, const Space *space, const Expr motion[3], Vec *vector)
{
  const Field *field = SpaceSoleField(space);
  PetscReal *local;
  Selection cells;
  Sampler sampler;

  PetscCall(SelectAllCells(space->mesh, &cells));
  PetscCall(PetscMalloc1(space->local, &local));
  PetscCall(SamplerCreate(d, &cells, field->nodes, field->spec.components, motion, &sampler));
  PetscCall(SamplerRun(&sampler, &(State){0}, field->spec.components, local));
  PetscCall(SpaceCreateVec(space, vector));
  PetscCall(SpaceCopyToVec(space, local, *vector));
  PetscCall(PetscFree(local));
  PetscCall(SamplerDestroy(&sampler));
  return SelectionDestroy(&cells);
}

PetscErrorCode NearNullSpaceCreate(const Discretization *d, const Space *space, MatNullSpace *modes)
{
  const int n = SpaceSoleField(space)->spec.components, count = n * (n + 1) / 2;
  Vec vectors[MOST_MODES];

  *modes = NULL;
  if (n == 1 || n > 3) return PETSC_SUCCESS;
  for (int m = 0; m < count; m++) {
    const int i = m % n, j = (m + 1) % n;
    Expr motion[3] = {ZERO, ZERO, ZERO};

    motion[i] = m < n ? ONE : Neg(d->graph, Coordinate(d->graph, j));
    if (m >= n) motion[j] = Coordinate(d->graph, i);
    PetscCall(MotionSample(d, space, motion, &vectors[m]));
  }
  return Orthonormalize(space->mesh->comm, count, vectors, modes);
}
