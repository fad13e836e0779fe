// A part's cells lie all over the whole mesh. So each array is gathered in a short loop of its own, in which the
// processor can wait for many cache misses at once.
#include "partition/extract.h"

enum { PREFETCH_DISTANCE = 32 }; // rows; only the speed depends on it

// Where a cell goes.
typedef struct {
  PetscInt part, cell;
} Destination;

static Shape ShapeOfCell(const Extractor *e, PetscInt cell)
{
  Shape shape = SHAPE_LINE;

  while (cell >= e->first[shape + 1]) shape++;
  return shape;
}

static PetscInt MarkedCell(const Extractor *e, const Mark *mark) { return e->first[mark->shape] + mark->cell; }

static void FindDestinations(const Extractor *e, Destination destinations[])
{
  const Partition *p = e->partition;

  for (int part = 0; part < p->count; part++) {
    PetscInt next[SHAPE_COUNT] = {0};

    for (PetscInt i = p->starts[part], end = p->starts[part + 1]; i < end; i++)
      destinations[p->cells[i]] = (Destination){.part = part, .cell = next[ShapeOfCell(e, p->cells[i])]++};
  }
}

// A counting sort, which keeps the order of the marks within a part.
static PetscErrorCode GroupMarks(Extractor *e)
{
  PetscInt *next = e->mark_starts + 1;
  Destination *destinations;

  PetscCall(PetscMalloc1(e->first[SHAPE_COUNT], &destinations));
  FindDestinations(e, destinations);
  ArrayEach (mark, &e->whole->marks) next[destinations[MarkedCell(e, mark)].part + 1]++;
  for (int part = 0; part < e->partition->count; part++) next[part + 1] += next[part];
  ArrayEach (mark, &e->whole->marks) {
    const Destination to = destinations[MarkedCell(e, mark)];

    e->marks[next[to.part]] = *mark;
    e->marks[next[to.part]++].cell = to.cell;
  }
  return PetscFree(destinations);
}

PetscErrorCode ExtractorCreate(const Mesh *whole, const Partition *partition, Extractor *e)
{
  Assert(MeshIsWhole(whole));
  *e = (Extractor){.whole = whole, .partition = partition};
  EACH_SHAPE (shape) e->first[shape + 1] = e->first[shape] + whole->blocks[shape].count;
  PetscCall(PetscCalloc4(whole->marks.count, &e->marks, partition->count + 2, &e->mark_starts, whole->vertex_count,
                         &e->new_vertex, whole->vertex_count, &e->old_vertex));
  return GroupMarks(e);
}

PetscErrorCode ExtractorDestroy(Extractor *e)
{
  return PetscFree4(e->marks, e->mark_starts, e->new_vertex, e->old_vertex);
}

// The part's cells of one shape, by their numbers within the block.
static PetscErrorCode ListCells(const Extractor *e, int index, Shape shape, IndexArray *cells)
{
  const PetscInt *begin = e->partition->cells + e->partition->starts[index];
  const PetscInt *end = e->partition->cells + e->partition->starts[index + 1];
  const PetscInt first = e->first[shape], after = e->first[shape + 1];
  PetscInt count = 0;

  PetscCall(ArrayReserve(cells, end - begin));
  for (const PetscInt *cell = begin; first < after && cell < end; cell++)
    if (*cell >= first && *cell < after) cells->items[count++] = *cell - first;
  cells->count = count;
  return PETSC_SUCCESS;
}

// `size` is a multiple of that of an int. Rows are short, so a call of memcpy() would cost more than the copy.
static inline void GatherRows(const IndexArray *rows, size_t size, const void *from, void *to)
{
  const PetscInt count = rows->count, *items = rows->items;
  const char *source = from;
  char *target = to;

  for (PetscInt i = 0; i < count; i++, target += size) {
    const char *row = source + items[i] * size;

    if (i + PREFETCH_DISTANCE < count) __builtin_prefetch(source + items[i + PREFETCH_DISTANCE] * size);
    for (size_t at = 0; at < size; at += sizeof(int)) memcpy(target + at, row + at, sizeof(int));
  }
}

static PetscErrorCode CopyCells(const Mesh *whole, Shape shape, const IndexArray *cells, Mesh *part)
{
  const CellBlock *source = &whole->blocks[shape];
  CellBlock *target = &part->blocks[shape];

  PetscCall(MeshAllocateCells(part, shape, cells->count));
  GatherRows(cells, sizeof *source->ids, source->ids, target->ids);
  GatherRows(cells, sizeof *source->tags, source->tags, target->tags);
  GatherRows(cells, ShapeVertexCount(shape) * sizeof *source->vertices, source->vertices, target->vertices);
  if (source->curved)
    GatherRows(cells, whole->geometry[shape].count * sizeof *source->curved, source->curved, target->curved);
  return PETSC_SUCCESS;
}

// Returns how many vertices the part has with these, when it had `count` before.
static PetscInt NumberVertices(const Extractor *e, size_t entries, PetscInt vertices[], PetscInt count)
{
  PetscInt *new_vertex = e->new_vertex, *old_vertex = e->old_vertex;

  for (size_t i = 0; i < entries; i++) {
    const PetscInt old = vertices[i];

    if (i + 4 * PREFETCH_DISTANCE < entries) __builtin_prefetch(&new_vertex[vertices[i + 4 * PREFETCH_DISTANCE]]);
    if (!new_vertex[old]) {
      old_vertex[count] = old;
      new_vertex[old] = ++count;
    }
    vertices[i] = new_vertex[old] - 1;
  }
  return count;
}

static PetscErrorCode CopyVertices(const Extractor *e, Mesh *part)
{
  IndexArray old = {.items = e->old_vertex};

  EACH_SHAPE (shape) {
    const CellBlock *block = &part->blocks[shape];

    old.count = NumberVertices(e, (size_t)block->count * ShapeVertexCount(shape), block->vertices, old.count);
  }
  PetscCall(MeshAllocateVertices(part, old.count));
  GatherRows(&old, sizeof *part->coordinates, e->whole->coordinates, part->coordinates);
  GatherRows(&old, sizeof *part->vertex_ids, e->whole->vertex_ids, part->vertex_ids);
  ArrayEach (vertex, &old) e->new_vertex[*vertex] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode ExtractPart(Extractor *e, int index, Mesh *part)
{
  IndexArray cells = {0};

  Assert(MeshIsEmpty(part) && part->order == e->whole->order && index >= 0 && index < e->partition->count);
  EACH_SHAPE (shape) {
    PetscCall(ListCells(e, index, shape, &cells));
    PetscCall(CopyCells(e->whole, shape, &cells, part));
  }
  PetscCall(ArrayFree(&cells));
  for (PetscInt m = e->mark_starts[index]; m < e->mark_starts[index + 1]; m++)
    PetscCall(ArrayPush(&part->marks, e->marks[m]));
  return CopyVertices(e, part);
}
