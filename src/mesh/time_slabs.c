#include "mesh/time_slabs.h"
#include "base/exchange.h"

enum {
  MOST_SLABS = 32,  // as each also pays for passes over whole vectors
  LEAST_LAYERS = 4, // in a slab between levels
  LEAST_DEPTH = 8,  // of a slab that overlaps the next, in cells
  OVERLAP = 4,      // likewise
};

typedef struct {
  PetscReal begin, end;
} Span;
typedef Array(Span) Spans;

static PetscReal Duration(Span span) { return span.end - span.begin; }

static Span SpanOfCell(const Mesh *mesh, Shape shape, PetscInt cell)
{
  Span span = {INFINITY, -INFINITY};

  for (int v = 0; v < ShapeVertexCount(shape); v++) {
    const PetscReal t = mesh->coordinates[CellVertices(mesh, shape, cell)[v]][mesh->dim - 1];

    span = (Span){fmin(span.begin, t), fmax(span.end, t)};
  }
  return span;
}

static int CompareSpans(const void *left, const void *right)
{
  const Span *a = left, *b = right;

  return (a->begin > b->begin) - (a->begin < b->begin);
}

// Spans that only touch, to within rounding, stay apart.
static void JoinOverlapping(Spans *spans)
{
  PetscInt last = 0;

  if (!spans->count) return;
  qsort(spans->items, spans->count, sizeof(Span), CompareSpans);
  ArrayEach (span, spans) {
    Span *open = &spans->items[last];

    if (span->begin < open->end - 1e-6 * Duration(*span)) open->end = fmax(open->end, span->end);
    else spans->items[++last] = *span;
  }
  spans->count = last + 1;
}

static PetscErrorCode FindLayers(const Mesh *mesh, Spans *layers)
{
  Spans own = {0};

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) PetscCall(ArrayPush(&own, SpanOfCell(mesh, shape, c)));
  }
  JoinOverlapping(&own);
  PetscCall(ArrayGatherAll(mesh->comm, &own, layers));
  JoinOverlapping(layers);
  return ArrayFree(&own);
}

// How many cells of the mean duration would fill the whole time.
static PetscErrorCode MeasureDepth(const Mesh *mesh, Span whole, PetscReal *depth)
{
  PetscReal durations = 0;

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) durations += Duration(SpanOfCell(mesh, shape, c));
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &durations, 1, MPIU_REAL, MPI_SUM, mesh->comm));
  *depth = Duration(whole) * mesh->cell_total / durations;
  return PETSC_SUCCESS;
}

// At the mesh's levels, unless those leave fewer slabs than even cuts would.
static PetscErrorCode ChooseCuts(const Mesh *mesh, const Spans *layers, TimeSlabs *slabs, PetscReal begins[MOST_SLABS])
{
  const Span whole = {layers->items[0].begin, ArrayLast(layers)->end};
  const int level = (int)PetscMin(layers->count, PetscClipInterval(layers->count / LEAST_LAYERS, 2, MOST_SLABS));
  PetscReal depth = 0;

  PetscCall(MeasureDepth(mesh, whole, &depth));
  slabs->count = PetscMax(level, (int)fmin(depth / LEAST_DEPTH + 1e-6, MOST_SLABS));
  slabs->overlap = slabs->count > level;
  for (int k = 0; k < slabs->count; k++)
    begins[k] = slabs->overlap ? whole.begin + Duration(whole) * k / slabs->count
                               : layers->items[k * layers->count / slabs->count].begin;
  return PETSC_SUCCESS;
}

static uint8_t SlabAt(int count, const PetscReal begins[], PetscReal time)
{
  while (count > 1 && time < begins[count - 1]) count--;
  return (uint8_t)(count - 1);
}

PetscErrorCode TimeSlabsCreate(const Mesh *mesh, TimeSlabs *slabs)
{
  PetscReal begins[MOST_SLABS] = {0};
  Spans layers = {0};

  *slabs = (TimeSlabs){0};
  PetscCall(FindLayers(mesh, &layers));
  PetscCall(ChooseCuts(mesh, &layers, slabs, begins));
  EACH_SHAPE (shape) {
    const PetscInt count = mesh->blocks[shape].count + mesh->blocks[shape].ghost_count;

    PetscCall(PetscMalloc1(count, &slabs->ranges[shape]));
    for (PetscInt c = 0; c < count; c++) {
      const Span span = SpanOfCell(mesh, shape, c);
      const PetscReal middle = (span.begin + span.end) / 2, reach = slabs->overlap ? OVERLAP * Duration(span) : 0;

      slabs->ranges[shape][c] =
          (SlabRange){SlabAt(slabs->count, begins, middle - reach), SlabAt(slabs->count, begins, middle)};
    }
  }
  return ArrayFree(&layers);
}

PetscErrorCode TimeSlabsDestroy(TimeSlabs *slabs)
{
  EACH_SHAPE (shape) PetscCall(PetscFree(slabs->ranges[shape]));
  return PETSC_SUCCESS;
}
