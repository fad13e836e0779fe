// The exchange of ghosts for local arrays in single precision, which a PetscSF can copy but cannot add at speed. It
// follows the space's own star forest.
#pragma once
#include "space/space.h"

// The entries of a local array that go to each neighbour, or come from it.
typedef struct {
  int count;
  const PetscMPIInt *ranks;
  const PetscInt *starts, *entries;
  float *buffer;
} HaloSide;

typedef enum { HALO_FILL_GHOSTS, HALO_ADD_TO_OWNERS } HaloWay;

typedef struct {
  MPI_Comm comm;
  int tag;
  HaloSide sides[2]; // the owned unknowns that are ghosts elsewhere, and the ghosts
  MPI_Request *requests;
} Halo;

// All but the last are collective. The space must have a sole field.
PetscErrorCode HaloCreate(const Space *space, Halo *halo);
PetscErrorCode HaloBegin(const Halo *halo, HaloWay way, const float local[]);
PetscErrorCode HaloEnd(const Halo *halo, HaloWay way, float local[]);
PetscErrorCode HaloDestroy(Halo *halo);
