// The Morton key of a cell interleaves the bits of the coordinates of its centroid, quantised in the mesh's bounding
// cube (Morton, "A computer oriented geodetic data base and a new technique in file sequencing", IBM, 1966). Keys with
// a common prefix lie in one box. So the sorted keys are split at their highest differing bit until each run is small
// enough, as in the linear BVH of Lauterbach et al., "Fast BVH construction on GPUs", Comput. Graph. Forum 28 (2009).
#include "partition/clusters.h"
#include "base/simd.h"
#include "mesh/geometry.h"

enum {
  KEY_BITS = 30,          // the most in 32 that one, two and three axes can share equally
  DIGIT_BITS = 11,        // the least that sort a key in three passes
  PREFETCH_DISTANCE = 32, // cells, as their vertices and the curve jump about in memory; only the speed depends on it
  FRACTION_BITS = 8, // that a vertex has beyond those of a key; with 3 more for a sum of 8, three axes fill 63 bits
};

typedef struct {
  uint32_t key;
  PetscInt cell;
} MortonEntry;

typedef struct {
  const Mesh *mesh;
  PetscInt count;
  MortonEntry *curve;
  IndexArray clusters; // where each starts on the curve, and the end
} Clustering;

// Puts dim - 1 zeros between the bits.
static uint32_t SpreadBits(uint32_t x, int dim)
{
  if (dim == 2) {
    x = (x | x << 8) & 0x00ff00ffU;
    x = (x | x << 4) & 0x0f0f0f0fU;
    x = (x | x << 2) & 0x33333333U;
    x = (x | x << 1) & 0x55555555U;
  } else if (dim == 3) {
    x = (x | x << 16) & 0x030000ffU;
    x = (x | x << 8) & 0x0300f00fU;
    x = (x | x << 4) & 0x030c30c3U;
    x = (x | x << 2) & 0x09249249U;
  }
  return x;
}

static int AxisBits(int dim) { return 63 / dim; }

// Each vertex as one word, with a field for each axis. One addition then sums all axes, and the words of a large mesh
// stay in the cache where its coordinates would not.
static void QuantiseVertices(const Mesh *mesh, uint64_t words[])
{
  const int dim = mesh->space_dim;
  PetscReal lower[3], upper[3], width = 0, scale;

  PetscAssume(dim <= 3);
  MeshOwnBounds(mesh, lower, upper);
  for (int d = 0; d < dim; d++) width = PetscMax(width, upper[d] - lower[d]);
  scale = ldexp(ldexp(1, KEY_BITS / dim) - 1, FRACTION_BITS) / width;
  for (PetscInt v = 0; v < mesh->vertex_count; v++) {
    uint64_t word = 0;

    for (int d = 0; d < dim; d++) word |= (uint64_t)((mesh->coordinates[v][d] - lower[d]) * scale) << d * AxisBits(dim);
    words[v] = word;
  }
}

ALWAYS_INLINE void KeyCells(int dim, const CellBlock *block, int corners, const uint64_t words[], PetscInt first,
                            MortonEntry curve[])
{
  const uint64_t field = ((uint64_t)1 << AxisBits(dim)) - 1;
  const double share = ldexp(1.0 / corners, -FRACTION_BITS);
  const PetscInt *vertices = block->vertices;

  for (PetscInt cell = first, end = first + block->count; cell < end; cell++, vertices += corners) {
    uint64_t sum = 0;
    uint32_t key = 0;

    for (int v = 0; v < corners && cell + PREFETCH_DISTANCE < end; v++)
      __builtin_prefetch(&words[vertices[PREFETCH_DISTANCE * corners + v]]);
    for (int v = 0; v < corners; v++) sum += words[vertices[v]];
    for (int d = 0; d < dim; d++)
      key |= SpreadBits((uint32_t)((double)(int64_t)(sum >> d * AxisBits(dim) & field) * share), dim) << d;
    curve[cell] = (MortonEntry){.key = key, .cell = cell};
  }
}

static PetscErrorCode ComputeMortonKeys(Clustering *c)
{
  const Mesh *mesh = c->mesh;
  PetscInt first = 0;
  uint64_t *words;

  PetscCall(PetscMalloc1(mesh->vertex_count, &words));
  QuantiseVertices(mesh, words);
  EACH_SHAPE (shape) {
    // As constants, for the cells that come in millions.
    if (shape == SHAPE_TETRAHEDRON) KeyCells(3, &mesh->blocks[shape], 4, words, first, c->curve);
    else KeyCells(mesh->space_dim, &mesh->blocks[shape], ShapeVertexCount(shape), words, first, c->curve);
    first += mesh->blocks[shape].count;
  }
  return PetscFree(words);
}

// From the least significant digit. It is stable, so cells with one key keep their order.
static PetscErrorCode RadixSort(Clustering *c)
{
  const uint32_t digit = (1U << DIGIT_BITS) - 1;
  const PetscInt count = c->count;
  MortonEntry *spare;

  PetscCall(PetscMalloc1(c->count, &spare));
  for (int shift = 0; shift < KEY_BITS; shift += DIGIT_BITS) {
    PetscInt next[(1 << DIGIT_BITS) + 1] = {0};
    MortonEntry *from = c->curve;

    for (PetscInt i = 0; i < count; i++) next[(from[i].key >> shift & digit) + 1]++;
    for (uint32_t k = 0; k < digit; k++) next[k + 1] += next[k];
    for (PetscInt i = 0; i < count; i++) spare[next[from[i].key >> shift & digit]++] = from[i];
    c->curve = spare;
    spare = from;
  }
  PetscCall(PetscFree(spare));
  return PETSC_SUCCESS;
}

// Splits a range of the curve at its highest differing bit, so that each piece is a box; or in half, if no bit differs.
static PetscErrorCode SplitCurve(Clustering *c, PetscInt begin, PetscInt end, PetscInt max_size)
{
  const uint32_t differ = c->curve[begin].key ^ c->curve[end - 1].key;
  PetscInt middle = differ ? begin : begin + (end - begin) / 2;

  if (end - begin <= max_size) return ArrayPush(&c->clusters, end);
  for (PetscInt high = end; differ && middle < high;) {
    const PetscInt probe = middle + (high - middle) / 2;

    if (c->curve[probe].key >> (31 - __builtin_clz(differ)) & 1) high = probe;
    else middle = probe + 1;
  }
  PetscCall(SplitCurve(c, begin, middle, max_size));
  return SplitCurve(c, middle, end, max_size);
}

PetscErrorCode ClustersCreate(const Mesh *mesh, PetscInt max_size, Clusters *clusters)
{
  Clustering c = {.mesh = mesh, .count = MeshCellCount(mesh)};

  Assert(MeshIsWhole(mesh) && max_size >= 1);
  PetscCall(PetscMalloc1(c.count, &c.curve));
  PetscCall(ComputeMortonKeys(&c));
  PetscCall(RadixSort(&c));
  PetscCall(ArrayPush(&c.clusters, 0));
  PetscCall(SplitCurve(&c, 0, c.count, max_size));
  clusters->bounds = c.clusters;
  PetscCall(PetscMalloc1(c.count, &clusters->cells));
  for (PetscInt i = 0; i < c.count; i++) clusters->cells[i] = c.curve[i].cell;
  PetscCall(PetscFree(c.curve));
  return PETSC_SUCCESS;
}

PetscErrorCode ClustersDestroy(Clusters *clusters)
{
  PetscCall(PetscFree(clusters->cells));
  return ArrayFree(&clusters->bounds);
}

// Lists in compressed rows.
typedef struct {
  PetscInt *starts;
  IndexArray items;
} Lists;

static PetscErrorCode ListsDestroy(Lists *lists)
{
  PetscCall(PetscFree(lists->starts));
  return ArrayFree(&lists->items);
}

static inline const PetscInt *VerticesOf(const Mesh *mesh, const int corners[], PetscInt cell, int *count)
{
  const Shape shape = MeshLocateCell(mesh, &cell);

  *count = corners[shape];
  return mesh->blocks[shape].vertices + (size_t)cell * *count;
}

// Lists the vertices of the cells of cluster k, with their repeats, and returns how many there are.
static size_t GatherVertices(const Mesh *mesh, const int corners[], const Clusters *c, PetscInt k,
                             PetscInt *restrict vertices)
{
  const PetscInt total = *ArrayLast(&c->bounds);
  size_t length = 0;
  int n;

  for (PetscInt i = c->bounds.items[k]; i < c->bounds.items[k + 1]; i++) {
    const PetscInt *own = VerticesOf(mesh, corners, c->cells[i], &n);

    if (i + PREFETCH_DISTANCE < total)
      __builtin_prefetch(VerticesOf(mesh, corners, c->cells[i + PREFETCH_DISTANCE], &(int){0}));
    for (int v = 0; v < MAX_VERTICES && v < n; v++) vertices[length++] = own[v];
  }
  return length;
}

// Keeps the vertices whose `stamps` are not yet `stamp`, and returns their count.
static PetscInt DropRepeats(size_t length, PetscInt vertices[], PetscInt stamp, PetscInt stamps[])
{
  PetscInt kept = 0;

  for (size_t i = 0; i < length; i++) {
    const PetscInt vertex = vertices[i];

    vertices[kept] = vertex;
    kept += stamps[vertex] != stamp;
    stamps[vertex] = stamp;
  }
  return kept;
}

static PetscErrorCode ListVertices(const Mesh *mesh, const Clusters *c, Lists *of_clusters)
{
  IndexArray *all = &of_clusters->items;
  int corners[SHAPE_COUNT] = {0};
  PetscInt *stamps;

  EACH_SHAPE (shape) corners[shape] = ShapeVertexCount(shape);
  PetscCall(PetscCalloc1(mesh->vertex_count, &stamps));
  PetscCall(PetscCalloc1(c->bounds.count, &of_clusters->starts));
  for (PetscInt k = 1; k < c->bounds.count; k++) {
    const PetscInt count = c->bounds.items[k] - c->bounds.items[k - 1];
    size_t length;

    PetscCall(ArrayReserve(all, all->count + (size_t)count * MAX_VERTICES));
    length = GatherVertices(mesh, corners, c, k - 1, all->items + all->count);
    of_clusters->starts[k] = all->count += DropRepeats(length, all->items + all->count, k, stamps);
  }
  return PetscFree(stamps);
}

static PetscErrorCode Transpose(const Lists *lists, PetscInt rows, PetscInt columns, Lists *result)
{
  const PetscInt *items = lists->items.items, count = lists->items.count;
  PetscInt *next;

  PetscCall(PetscCalloc1(columns + 2, &result->starts));
  PetscCall(ArrayReserve(&result->items, count));
  result->items.count = count;
  next = result->starts + 1;
  for (PetscInt i = 0; i < count; i++) next[items[i] + 1]++;
  for (PetscInt j = 0; j < columns; j++) next[j + 1] += next[j];
  for (PetscInt r = 0; r < rows; r++)
    for (PetscInt i = lists->starts[r], end = lists->starts[r + 1]; i < end; i++)
      result->items.items[next[items[i]]++] = r;
  return PETSC_SUCCESS;
}

// `shared` counts the vertices in common with each cluster. It is zero on entry and on return.
static PetscErrorCode ConnectCluster(const Lists *of_clusters, const Lists *of_vertices, PetscInt k, PetscInt shared[],
                                     ClusterGraph *graph)
{
  const PetscInt *starts = of_vertices->starts, *clusters = of_vertices->items.items;

  for (PetscInt i = of_clusters->starts[k]; i < of_clusters->starts[k + 1]; i++) {
    const PetscInt vertex = of_clusters->items.items[i];

    for (PetscInt j = starts[vertex], end = starts[vertex + 1]; j < end; j++)
      if (!shared[clusters[j]]++ && clusters[j] != k) PetscCall(ArrayPush(&graph->neighbours, clusters[j]));
  }
  while (graph->weights.count < graph->neighbours.count) {
    PetscInt *weight = &shared[graph->neighbours.items[graph->weights.count]];

    PetscCall(ArrayPush(&graph->weights, *weight));
    *weight = 0;
  }
  shared[k] = 0;
  return ArrayPush(&graph->starts, graph->neighbours.count);
}

PetscErrorCode ClusterGraphCreate(const Mesh *mesh, const Clusters *clusters, ClusterGraph *graph)
{
  const PetscInt count = clusters->bounds.count - 1;
  Lists of_clusters = {0}, of_vertices = {0};
  PetscInt *shared;

  Assert(*ArrayLast(&clusters->bounds) == MeshCellCount(mesh));
  *graph = (ClusterGraph){0};
  for (PetscInt k = 0; k < count; k++)
    PetscCall(ArrayPush(&graph->sizes, clusters->bounds.items[k + 1] - clusters->bounds.items[k]));
  PetscCall(ListVertices(mesh, clusters, &of_clusters));
  PetscCall(Transpose(&of_clusters, count, mesh->vertex_count, &of_vertices));
  PetscCall(PetscCalloc1(count, &shared));
  PetscCall(ArrayPush(&graph->starts, 0));
  for (PetscInt k = 0; k < count; k++) PetscCall(ConnectCluster(&of_clusters, &of_vertices, k, shared, graph));
  PetscCall(PetscFree(shared));
  PetscCall(ListsDestroy(&of_clusters));
  return ListsDestroy(&of_vertices);
}

PetscErrorCode ClusterGraphDestroy(ClusterGraph *graph)
{
  PetscCall(ArrayFree(&graph->sizes));
  PetscCall(ArrayFree(&graph->starts));
  PetscCall(ArrayFree(&graph->neighbours));
  return ArrayFree(&graph->weights);
}
