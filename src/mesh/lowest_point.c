#include "mesh/lowest_point.h"
#include "mesh/geometry.h"

// As a share of the mesh's diagonal: above a mesher's errors, and below any cell's size.
static const PetscReal GRID_SPACING = 1e-10;

PetscErrorCode LowestPointBegin(const Mesh *mesh, LowestPoint *lowest)
{
  PetscReal upper[3];

  *lowest = (LowestPoint){.comm = mesh->comm, .key = {INFINITY}};
  PetscCall(MeshBounds(mesh, lowest->origin, upper));
  for (int d = 0; d < 3; d++) {
    lowest->diagonal = hypot(lowest->diagonal, upper[d] - lowest->origin[d]);
    lowest->spacing += COORDINATE_ROUNDING * fabs(lowest->origin[d]);
  }
  lowest->spacing += GRID_SPACING * lowest->diagonal;
  return PETSC_SUCCESS;
}

bool LowestPointOffer(LowestPoint *lowest, const PetscReal point[3], PetscInt number)
{
  PetscReal key[4] = {[3] = number};
  int k = 0;

  for (int d = 0; d < 3; d++) key[d] = round((point[d] - lowest->origin[d]) / lowest->spacing);
  while (k < 3 && key[k] == lowest->key[k]) k++;
  if (!(key[k] < lowest->key[k])) return false;
  memcpy(lowest->key, key, sizeof key);
  memcpy(lowest->point, point, sizeof lowest->point);
  return true;
}

PetscErrorCode LowestPointEnd(LowestPoint *lowest, bool *own)
{
  *own = true;
  for (int k = 0; k < LENGTH(lowest->key); k++) {
    PetscReal least = *own ? lowest->key[k] : INFINITY;

    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &least, 1, MPIU_REAL, MPI_MIN, lowest->comm));
    *own = *own && lowest->key[k] == least;
  }
  for (int d = 0; d < 3 && !*own; d++) lowest->point[d] = INFINITY;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, lowest->point, 3, MPIU_REAL, MPI_MIN, lowest->comm));
  return PETSC_SUCCESS;
}
