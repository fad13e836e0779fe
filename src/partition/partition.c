// Parts with nearly equal counts of cells that share few vertices. METIS partitions the weighted graph of clusters.h,
// by multilevel recursive bisection or by its multilevel k-way method (Karypis and Kumar, "A fast and high quality
// multilevel scheme for partitioning irregular graphs", SIAM J. Sci. Comput. 20, 1998; "Multilevel k-way partitioning
// scheme for irregular graphs", J. Parallel Distrib. Comput. 48, 1998). With very few clusters, the curve is cut.
#include "partition/partition.h"
#include <metis.h>

// More clusters give a smoother cut, and cost METIS more. At 500, one cluster is at most about 0.2% of a part, which is
// less than the imbalance that is allowed.
enum { MIN_CLUSTERS = 8000, CLUSTERS_PER_PART = 500 };
// With fewer clusters for each part, METIS leaves parts empty.
enum { MIN_CLUSTERS_PER_PART = 4 };
// Recursive bisection balances tightly, but its time grows with the logarithm of the parts; above this, k-way runs.
enum { MAX_BISECTED_PARTS = 8 };
// The imbalance allowed, in thousandths. METIS's own defaults are 1 and 30; more slack buys a smaller cut.
enum { BISECTION_IMBALANCE = 3, KWAY_IMBALANCE = 20 };

// METIS's idx_t need not be as wide as PetscInt.
static PetscErrorCode ForMetis(const IndexArray *array, idx_t **copy)
{
  PetscCall(PetscMalloc1(array->count + 1, copy));
  for (PetscInt i = 0; i < array->count; i++) (*copy)[i] = (idx_t)array->items[i];
  return PETSC_SUCCESS;
}

static PetscErrorCode RunMetis(const ClusterGraph *g, idx_t parts, IndexArray *owners)
{
  const IndexArray *arrays[] = {&g->starts, &g->neighbours, &g->sizes, &g->weights, owners};
  idx_t count = (idx_t)g->sizes.count, constraints = 1, cut, *copies[LENGTH(arrays)], options[METIS_NOPTIONS];
  const bool kway = parts > MAX_BISECTED_PARTS;
  int status;

  for (int i = 0; i < LENGTH(arrays); i++) PetscCall(ForMetis(arrays[i], &copies[i]));
  METIS_SetDefaultOptions(options);
  options[METIS_OPTION_UFACTOR] = kway ? KWAY_IMBALANCE : BISECTION_IMBALANCE;
  status = (kway ? METIS_PartGraphKway : METIS_PartGraphRecursive)(&count, &constraints, copies[0], copies[1],
                                                                   copies[2], NULL, copies[3], &parts, NULL, NULL,
                                                                   options, &cut, copies[4]);
  PetscCheck(status == METIS_OK, PETSC_COMM_SELF, PETSC_ERR_LIB, "METIS failed with status %d", status);
  for (idx_t k = 0; k < count; k++) owners->items[k] = copies[4][k];
  for (int i = 0; i < LENGTH(arrays); i++) PetscCall(PetscFree(copies[i]));
  return PETSC_SUCCESS;
}

PetscErrorCode PartitionClusters(const ClusterGraph *graph, int parts, IndexArray *owners, const char **method)
{
  const PetscInt count = graph->sizes.count;
  const bool use_metis = parts > 1 && count >= MIN_CLUSTERS_PER_PART * (PetscInt)parts;

  Assert(parts >= 1 && !owners->count);
  for (PetscInt k = 0; k < count; k++) PetscCall(ArrayPush(owners, (PetscInt)((PetscInt64)k * parts / count)));
  *method = use_metis ? "metis" : parts > 1 ? "curve" : "none";
  return use_metis ? RunMetis(graph, parts, owners) : PETSC_SUCCESS;
}

static PetscErrorCode GroupByOwner(const Clusters *c, int parts, const IndexArray *owners, Partition *partition)
{
  const PetscInt *bounds = c->bounds.items;
  PetscInt *next;

  PetscCall(PetscMalloc1(*ArrayLast(&c->bounds), &partition->cells));
  PetscCall(PetscCalloc1(parts + 2, &partition->starts));
  next = partition->starts + 1;
  for (PetscInt k = 0; k < owners->count; k++) next[owners->items[k] + 1] += bounds[k + 1] - bounds[k];
  for (int p = 0; p < parts; p++) next[p + 1] += next[p];
  for (PetscInt k = 0; k < owners->count; k++)
    for (PetscInt i = bounds[k]; i < bounds[k + 1]; i++) partition->cells[next[owners->items[k]]++] = c->cells[i];
  return PETSC_SUCCESS;
}

PetscErrorCode PartitionCreate(const Mesh *mesh, int parts, Partition *partition)
{
  const PetscInt count = MeshCellCount(mesh),
                 wanted = parts > 1 ? PetscMax(MIN_CLUSTERS, (PetscInt)CLUSTERS_PER_PART * parts) : 1;
  IndexArray owners = {0};
  ClusterGraph graph = {0};
  Clusters clusters;

  Assert(MeshIsWhole(mesh) && parts >= 1);
  partition->count = parts;
  PetscCall(ClustersCreate(mesh, PetscMax(1, count / wanted), &clusters));
  PetscCall(parts > 1 ? ClusterGraphCreate(mesh, &clusters, &graph) : ArrayPush(&graph.sizes, count));
  PetscCall(PartitionClusters(&graph, parts, &owners, &partition->method));
  PetscCall(GroupByOwner(&clusters, parts, &owners, partition));
  PetscCall(ClusterGraphDestroy(&graph));
  PetscCall(ClustersDestroy(&clusters));
  return ArrayFree(&owners);
}

PetscErrorCode PartitionSortParts(Partition *partition)
{
  for (int p = 0; p < partition->count; p++)
    PetscCall(PetscSortInt(partition->starts[p + 1] - partition->starts[p], partition->cells + partition->starts[p]));
  return PETSC_SUCCESS;
}

PetscErrorCode PartitionDestroy(Partition *partition)
{
  PetscCall(PetscFree(partition->cells));
  PetscCall(PetscFree(partition->starts));
  return PETSC_SUCCESS;
}
