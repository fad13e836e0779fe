#include "space/halo.h"

static PetscInt SizeOf(const HaloSide *side) { return side->count ? side->starts[side->count] : 0; }

PetscErrorCode HaloCreate(const Space *space, Halo *halo)
{
  HaloSide *owned = &halo->sides[0], *ghosts = &halo->sides[1];
  RankCount counts[2];

  Assert(SpaceSoleField(space));
  *halo = (Halo){.comm = PetscObjectComm((PetscObject)space->ghosts)};
  PetscCall(PetscObjectGetNewTag((PetscObject)space->ghosts, &halo->tag));
  PetscCall(PetscSFSetUp(space->ghosts));
  PetscCall(PetscSFGetLeafRanks(space->ghosts, &counts[0], &owned->ranks, &owned->starts, &owned->entries));
  PetscCall(PetscSFGetRootRanks(space->ghosts, &counts[1], &ghosts->ranks, &ghosts->starts, &ghosts->entries, NULL));
  owned->count = (int)counts[0];
  ghosts->count = (int)counts[1];
  return PetscMalloc3(SizeOf(owned), &owned->buffer, SizeOf(ghosts), &ghosts->buffer, owned->count + ghosts->count,
                      &halo->requests);
}

PetscErrorCode HaloBegin(const Halo *halo, HaloWay way, const float local[])
{
  const HaloSide *from = &halo->sides[way], *to = &halo->sides[!way];

  for (int r = 0; r < to->count; r++)
    PetscCallMPI(MPI_Irecv(to->buffer + to->starts[r], (int)(to->starts[r + 1] - to->starts[r]), MPI_FLOAT,
                           to->ranks[r], halo->tag, halo->comm, &halo->requests[r]));
  for (PetscInt i = 0, size = SizeOf(from); i < size; i++) from->buffer[i] = local[from->entries[i]];
  for (int r = 0; r < from->count; r++)
    PetscCallMPI(MPI_Isend(from->buffer + from->starts[r], (int)(from->starts[r + 1] - from->starts[r]), MPI_FLOAT,
                           from->ranks[r], halo->tag, halo->comm, &halo->requests[to->count + r]));
  return PETSC_SUCCESS;
}

PetscErrorCode HaloEnd(const Halo *halo, HaloWay way, float local[])
{
  const HaloSide *to = &halo->sides[!way];

  PetscCallMPI(MPI_Waitall(halo->sides[0].count + halo->sides[1].count, halo->requests, MPI_STATUSES_IGNORE));
  for (PetscInt i = 0, size = SizeOf(to); i < size; i++)
    local[to->entries[i]] = (way == HALO_ADD_TO_OWNERS ? local[to->entries[i]] : 0) + to->buffer[i];
  return PETSC_SUCCESS;
}

PetscErrorCode HaloDestroy(Halo *halo)
{
  return PetscFree3(halo->sides[0].buffer, halo->sides[1].buffer, halo->requests);
}
