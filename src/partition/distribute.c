// Rank 0 extracts the parts from the whole mesh one at a time, and sends each to its rank. The cells of a part follow
// the Morton curve or keep their order, and its vertices are numbered as the cells meet them.
#include "partition/distribute.h"
#include "base/exchange.h"
#include "partition/partition.h"

typedef struct {
  PetscInt vertices, marks, cells[SHAPE_COUNT];
} PartSizes;

typedef struct {
  const Mesh *whole;
  Partition partition;
  PetscInt *new_vertex; // in the part being extracted, or -1
  PetscInt *new_cell;   // likewise, for cells counted through the blocks
  IndexArray vertices;  // of the part being extracted
} Extractor;

static PetscErrorCode CopyCell(Extractor *extractor, Shape shape, PetscInt from, PetscInt to, Mesh *part)
{
  const CellBlock *source = &extractor->whole->blocks[shape];
  const size_t corners = ShapeVertexCount(shape), n = part->geometry[shape].count;
  CellBlock *target = &part->blocks[shape];

  target->ids[to] = source->ids[from];
  target->tags[to] = source->tags[from];
  if (source->curved) memcpy(target->curved + to * n, source->curved + from * n, n * sizeof *source->curved);
  for (size_t v = 0; v < corners; v++) {
    const PetscInt vertex = source->vertices[from * corners + v];

    if (extractor->new_vertex[vertex] < 0) {
      extractor->new_vertex[vertex] = extractor->vertices.count;
      PetscCall(ArrayPush(&extractor->vertices, vertex));
    }
    target->vertices[to * corners + v] = extractor->new_vertex[vertex];
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CopyVerticesAndMarks(Extractor *extractor, Mesh *part)
{
  const Mesh *whole = extractor->whole;
  PetscInt first[SHAPE_COUNT + 1] = {0};

  PetscCall(MeshAllocateVertices(part, extractor->vertices.count));
  for (PetscInt v = 0; v < part->vertex_count; v++) {
    const PetscInt old = extractor->vertices.items[v];

    memcpy(part->coordinates[v], whole->coordinates[old], sizeof *part->coordinates);
    part->vertex_ids[v] = whole->vertex_ids[old];
    extractor->new_vertex[old] = -1;
  }
  extractor->vertices.count = 0;
  EACH_SHAPE (shape) first[shape + 1] = first[shape] + whole->blocks[shape].count;
  ArrayEach (mark, &whole->marks) {
    Mark moved = *mark;

    moved.cell = extractor->new_cell[first[mark->shape] + mark->cell];
    if (moved.cell >= 0) PetscCall(ArrayPush(&part->marks, moved));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ExtractPart(Extractor *extractor, int rank, Mesh *part)
{
  const PetscInt *cells = extractor->partition.cells + extractor->partition.starts[rank];
  const PetscInt count = extractor->partition.starts[rank + 1] - extractor->partition.starts[rank];
  PetscInt sizes[SHAPE_COUNT] = {0}, next[SHAPE_COUNT] = {0};

  for (PetscInt i = 0; i < count; i++) sizes[MeshLocateCell(extractor->whole, &(PetscInt){cells[i]})]++;
  EACH_SHAPE (shape) PetscCall(MeshAllocateCells(part, shape, sizes[shape]));
  for (PetscInt i = 0; i < count; i++) {
    PetscInt cell = cells[i];
    const Shape shape = MeshLocateCell(extractor->whole, &cell);

    extractor->new_cell[cells[i]] = next[shape];
    PetscCall(CopyCell(extractor, shape, cell, next[shape]++, part));
  }
  PetscCall(CopyVerticesAndMarks(extractor, part));
  for (PetscInt i = 0; i < count; i++) extractor->new_cell[cells[i]] = -1;
  return PETSC_SUCCESS;
}

// Rank 0 sends to `peer`, and the others, whose peer is 0, receive. In pieces, since MPI counts are ints.
static PetscErrorCode Transfer(MPI_Comm comm, int peer, void *data, size_t bytes)
{
  const size_t piece = 1U << 30;

  for (size_t done = 0; done < bytes; done += piece) {
    const int count = (int)PetscMin(piece, bytes - done);

    if (peer) PetscCallMPI(MPI_Send((char *)data + done, count, MPI_BYTE, peer, 0, comm));
    else PetscCallMPI(MPI_Recv((char *)data + done, count, MPI_BYTE, 0, 0, comm, MPI_STATUS_IGNORE));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode TransferPart(int peer, Mesh *part)
{
  PartSizes sizes = {.vertices = part->vertex_count, .marks = part->marks.count};
  MPI_Comm comm = part->comm;

  EACH_SHAPE (shape) sizes.cells[shape] = part->blocks[shape].count;
  PetscCall(Transfer(comm, peer, &sizes, sizeof sizes));
  if (!peer) {
    PetscCall(MeshAllocateVertices(part, sizes.vertices));
    EACH_SHAPE (shape) PetscCall(MeshAllocateCells(part, shape, sizes.cells[shape]));
    PetscCall(ArrayReserve(&part->marks, sizes.marks));
    part->marks.count = sizes.marks;
  }
  PetscCall(Transfer(comm, peer, part->coordinates, sizes.vertices * sizeof *part->coordinates));
  PetscCall(Transfer(comm, peer, part->vertex_ids, sizes.vertices * sizeof(PetscInt)));
  PetscCall(Transfer(comm, peer, part->marks.items, sizes.marks * sizeof(Mark)));
  EACH_SHAPE (shape) {
    CellBlock *block = &part->blocks[shape];
    const size_t count = block->count;

    PetscCall(Transfer(comm, peer, block->vertices, count * ShapeVertexCount(shape) * sizeof(PetscInt)));
    PetscCall(Transfer(comm, peer, block->ids, count * sizeof(PetscInt)));
    PetscCall(Transfer(comm, peer, block->tags, count * sizeof(int)));
    if (part->order > 1)
      PetscCall(Transfer(comm, peer, block->curved, count * part->geometry[shape].count * sizeof *block->curved));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode EmptyPart(const Mesh *mesh, Mesh **part)
{
  PetscCall(MeshCreate(mesh->comm, part));
  return MeshSetOrder(*part, mesh->order);
}

static PetscErrorCode SendParts(Extractor *extractor, int size, Mesh **own)
{
  const Mesh *whole = extractor->whole;
  const PetscInt cells = MeshCellCount(whole);

  PetscCall(PetscMalloc2(whole->vertex_count, &extractor->new_vertex, cells, &extractor->new_cell));
  for (PetscInt v = 0; v < whole->vertex_count; v++) extractor->new_vertex[v] = -1;
  for (PetscInt c = 0; c < cells; c++) extractor->new_cell[c] = -1;
  for (int rank = size - 1; rank >= 0; rank--) {
    PetscCall(MeshDestroy(own));
    PetscCall(EmptyPart(whole, own));
    PetscCall(ExtractPart(extractor, rank, *own));
    if (rank) PetscCall(TransferPart(rank, *own));
  }
  PetscCall(PetscFree2(extractor->new_vertex, extractor->new_cell));
  PetscCall(ArrayFree(&extractor->vertices));
  return PartitionDestroy(&extractor->partition);
}

static PetscErrorCode BroadcastMetadata(Mesh *mesh)
{
  int numbers[] = {mesh->dim, mesh->space_dim, mesh->order, mesh->periodic_turns, mesh->from_deck};

  PetscCallMPI(MPI_Bcast(numbers, LENGTH(numbers), MPI_INT, 0, mesh->comm));
  mesh->dim = numbers[0];
  mesh->space_dim = numbers[1];
  PetscCall(MeshSetOrder(mesh, numbers[2]));
  mesh->periodic_turns = numbers[3];
  mesh->from_deck = numbers[4];
  PetscCall(ArrayBroadcast(mesh->comm, &mesh->groups));
  PetscCall(ArrayBroadcast(mesh->comm, &mesh->tags));
  PetscCall(ArrayBroadcast(mesh->comm, &mesh->periodic));
  return PETSC_SUCCESS;
}

static PetscErrorCode Divide(const Mesh *mesh, int parts, bool in_order, Partition *partition)
{
  PetscCall(PartitionCreate(mesh, parts, partition));
  return in_order ? PartitionSortParts(partition, parts) : PETSC_SUCCESS;
}

static PetscErrorCode Distribute(Mesh *mesh, bool in_order)
{
  Extractor extractor = {.whole = mesh};
  Mesh *part = NULL;
  int rank, size;

  PetscCallMPI(MPI_Comm_rank(mesh->comm, &rank));
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  Assert(rank ? MeshIsEmpty(mesh) : MeshIsWhole(mesh));
  PetscCall(BroadcastMetadata(mesh));
  PetscCall(ErrorAgree(mesh->comm, rank ? PETSC_SUCCESS : Divide(mesh, size, in_order, &extractor.partition)));
  if (rank == 0) {
    mesh->partitioner = extractor.partition.method;
    PetscCall(SendParts(&extractor, size, &part));
  } else {
    PetscCall(EmptyPart(mesh, &part));
    PetscCall(TransferPart(0, part));
  }
  PetscCall(MeshTakeCells(mesh, &part));
  return MeshSetUp(mesh);
}

PetscErrorCode MeshDistribute(Mesh *mesh) { return Distribute(mesh, false); }
PetscErrorCode MeshDistributeInOrder(Mesh *mesh) { return Distribute(mesh, true); }
