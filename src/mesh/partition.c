// METIS on a coarsened graph: cells are sorted along a Morton curve and merged into small boxes of it.
// The cut is a little rougher than on the full dual graph, for a small share of the time and memory.
#include "mesh/partition.h"
#include <metis.h>

enum { LEAST_CLUSTERS = 8000, CLUSTERS_A_PART = 500, DIGIT_BITS = 11 };

typedef struct {
  uint32_t key;
  PetscInt cell;
} Placed;

typedef struct {
  const Mesh *mesh;
  PetscInt count;
  Placed *curve;
  IndexArray clusters; // where each starts on the curve, and the end
} Clustering;

// Puts dim - 1 zeros between the bits.
static uint32_t Spread(uint32_t x, int dim)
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

static const PetscInt *VerticesOf(const Mesh *mesh, PetscInt cell, int *count)
{
  const Shape shape = MeshLocateCell(mesh, &cell);

  *count = ShapeVertexCount(shape);
  return mesh->blocks[shape].vertices + (size_t)cell * *count;
}

static void PlaceOnCurve(Clustering *c)
{
  const Mesh *mesh = c->mesh;
  const int dim = mesh->space_dim;
  const PetscReal steps = ldexp(1, 30 / dim) - 1;
  PetscReal lower[3] = {PETSC_MAX_REAL, PETSC_MAX_REAL, PETSC_MAX_REAL}, width = 0;

  PetscAssume(dim <= 3);
  for (PetscInt i = 0; i < mesh->vertex_count; i++)
    for (int d = 0; d < dim; d++) lower[d] = PetscMin(lower[d], mesh->coordinates[i][d]);
  for (PetscInt i = 0; i < mesh->vertex_count; i++)
    for (int d = 0; d < dim; d++) width = PetscMax(width, mesh->coordinates[i][d] - lower[d]);
  for (PetscInt cell = 0; cell < c->count; cell++) {
    int n;
    const PetscInt *vertices = VerticesOf(mesh, cell, &n);

    c->curve[cell] = (Placed){0, cell};
    for (int d = 0; d < dim; d++) {
      PetscReal sum = 0;

      for (int v = 0; v < n; v++) sum += mesh->coordinates[vertices[v]][d] - lower[d];
      c->curve[cell].key |= Spread((uint32_t)(sum * (steps / (n * width))), dim) << d;
    }
  }
}

static PetscErrorCode SortCurve(Clustering *c)
{
  const uint32_t digit = (1U << DIGIT_BITS) - 1;
  Placed *spare;

  PetscCall(PetscMalloc1(c->count, &spare));
  for (int shift = 0; shift < 30; shift += DIGIT_BITS) {
    PetscInt next[(1 << DIGIT_BITS) + 1] = {0};
    Placed *from = c->curve;

    for (PetscInt i = 0; i < c->count; i++) next[(from[i].key >> shift & digit) + 1]++;
    for (uint32_t k = 0; k < digit; k++) next[k + 1] += next[k];
    for (PetscInt i = 0; i < c->count; i++) spare[next[from[i].key >> shift & digit]++] = from[i];
    c->curve = spare;
    spare = from;
  }
  PetscCall(PetscFree(spare));
  return PETSC_SUCCESS;
}

// Halves a stretch of the curve where its highest bit changes, so that each piece is a box.
static PetscErrorCode SplitCurve(Clustering *c, PetscInt begin, PetscInt end, PetscInt most)
{
  const uint32_t differ = c->curve[begin].key ^ c->curve[end - 1].key;
  PetscInt middle = differ ? begin : begin + (end - begin) / 2;

  if (end - begin <= most) return ArrayPush(&c->clusters, end);
  for (PetscInt high = end; differ && middle < high;) {
    const PetscInt probe = middle + (high - middle) / 2;

    if (c->curve[probe].key >> (31 - __builtin_clz(differ)) & 1) high = probe;
    else middle = probe + 1;
  }
  PetscCall(SplitCurve(c, begin, middle, most));
  return SplitCurve(c, middle, end, most);
}

typedef struct {
  PetscInt cluster, next;
} Link;

// Clusters are neighbours by the number of vertices that they share.
typedef struct {
  PetscInt *head; // each vertex's chain of clusters
  Array(Link) links;
  IndexArray vertices; // of the clusters, in step with `links`
  Array(idx_t) starts, neighbours, weights;
} ClusterGraph;

static PetscErrorCode LinkVertices(const Clustering *c, ClusterGraph *graph)
{
  PetscCall(PetscMalloc1(c->mesh->vertex_count, &graph->head));
  for (PetscInt v = 0; v < c->mesh->vertex_count; v++) graph->head[v] = -1;
  for (PetscInt i = 0, k = 0; i < c->count; i++) {
    int n;
    const PetscInt *vertices = VerticesOf(c->mesh, c->curve[i].cell, &n);

    if (i + 16 < c->count) __builtin_prefetch(VerticesOf(c->mesh, c->curve[i + 16].cell, &(int){0}));
    k += i == c->clusters.items[k + 1];
    for (int v = 0; v < n; v++) {
      PetscInt *head = &graph->head[vertices[v]];

      if (*head >= 0 && graph->links.items[*head].cluster == k) continue;
      PetscCall(ArrayPush(&graph->links, (Link){k, *head}));
      PetscCall(ArrayPush(&graph->vertices, vertices[v]));
      *head = graph->links.count - 1;
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ConnectClusters(PetscInt count, ClusterGraph *graph)
{
  PetscInt *edge_to; // 1 + the latest edge that ends at each cluster

  PetscCall(PetscCalloc1(count, &edge_to));
  PetscCall(ArrayPush(&graph->starts, 0));
  for (PetscInt k = 0, i = 0; k < count; k++) {
    const PetscInt first = graph->neighbours.count;

    for (; i < graph->links.count && graph->links.items[i].cluster == k; i++)
      for (PetscInt l = graph->head[graph->vertices.items[i]]; l >= 0; l = graph->links.items[l].next) {
        const PetscInt other = graph->links.items[l].cluster;

        if (other == k) continue;
        if (edge_to[other] <= first) {
          PetscCall(ArrayPush(&graph->neighbours, (idx_t)other));
          PetscCall(ArrayPush(&graph->weights, 0));
          edge_to[other] = graph->neighbours.count;
        }
        graph->weights.items[edge_to[other] - 1]++;
      }
    PetscCall(ArrayPush(&graph->starts, (idx_t)graph->neighbours.count));
  }
  PetscCall(PetscFree(edge_to));
  return PETSC_SUCCESS;
}

static PetscErrorCode RunMetis(const Clustering *c, idx_t parts, idx_t owner[])
{
  idx_t count = (idx_t)c->clusters.count - 1, constraints = 1, cut, *sizes, options[METIS_NOPTIONS];
  ClusterGraph g = {0};
  int status;

  PetscCall(LinkVertices(c, &g));
  PetscCall(ConnectClusters(count, &g));
  PetscCall(PetscMalloc1(count, &sizes));
  for (idx_t k = 0; k < count; k++) sizes[k] = (idx_t)(c->clusters.items[k + 1] - c->clusters.items[k]);
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_UFACTOR] = parts > 8 ? 20 : 3; // thousandths of imbalance
  status = (parts > 8 ? METIS_PartGraphKway
                      : METIS_PartGraphRecursive)(&count, &constraints, g.starts.items, g.neighbours.items, sizes, NULL,
                                                  g.weights.items, &parts, NULL, NULL, options, &cut, owner);
  PetscCheck(status == METIS_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "METIS failed with status %d", status);
  PetscCall(PetscFree(sizes));
  PetscCall(PetscFree(g.head));
  PetscCall(ArrayFree(&g.links));
  PetscCall(ArrayFree(&g.vertices));
  PetscCall(ArrayFree(&g.starts));
  PetscCall(ArrayFree(&g.neighbours));
  return ArrayFree(&g.weights);
}

static PetscErrorCode GroupByOwner(const Clustering *c, int parts, const idx_t owner[], Partition *partition)
{
  const PetscInt *bounds = c->clusters.items;
  PetscInt *next;

  PetscCall(PetscMalloc1(c->count, &partition->cells));
  PetscCall(PetscCalloc1(parts + 2, &partition->starts));
  next = partition->starts + 1;
  for (PetscInt k = 0; k + 1 < c->clusters.count; k++) next[owner[k] + 1] += bounds[k + 1] - bounds[k];
  for (int p = 0; p < parts; p++) next[p + 1] += next[p];
  for (PetscInt k = 0; k + 1 < c->clusters.count; k++)
    for (PetscInt i = bounds[k]; i < bounds[k + 1]; i++) partition->cells[next[owner[k]]++] = c->curve[i].cell;
  return PETSC_SUCCESS;
}

PetscErrorCode PartitionCreate(const Mesh *mesh, int parts, Partition *partition)
{
  Clustering c = {.mesh = mesh, .count = MeshCellCount(mesh)};
  const PetscInt most = PetscMax(1, c.count / PetscMax(LEAST_CLUSTERS, (PetscInt)CLUSTERS_A_PART * parts));
  const bool use_metis = parts > 1 && c.count >= 4 * (PetscInt)parts; // with fewer cells it leaves parts empty
  idx_t *owner;

  PetscCall(PetscMalloc1(c.count, &c.curve));
  PlaceOnCurve(&c);
  PetscCall(SortCurve(&c));
  PetscCall(ArrayPush(&c.clusters, 0));
  PetscCall(SplitCurve(&c, 0, c.count, most));
  PetscCall(PetscMalloc1(c.clusters.count, &owner));
  for (PetscInt k = 0; k + 1 < c.clusters.count; k++)
    owner[k] = (idx_t)((PetscInt64)k * parts / (c.clusters.count - 1));
  if (use_metis) PetscCall(RunMetis(&c, parts, owner));
  partition->method = use_metis ? "metis" : parts > 1 ? "curve" : "none";
  PetscCall(GroupByOwner(&c, parts, owner, partition));
  PetscCall(PetscFree(owner));
  PetscCall(PetscFree(c.curve));
  return ArrayFree(&c.clusters);
}

PetscErrorCode PartitionDestroy(Partition *partition)
{
  PetscCall(PetscFree(partition->cells));
  PetscCall(PetscFree(partition->starts));
  return PETSC_SUCCESS;
}
