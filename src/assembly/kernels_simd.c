#include "assembly/kernels.h"

#include "assembly/contract.h"
#include "assembly/gather.h"

static void Gather(Addresses at, const Batch *batch, const PetscReal values[], Pack nodal[])
{
  if (at.table) GatherPacks(&at, batch->cells, values, nodal, &(Prefetcher){0});
  else
    for (int n = 0; n < at.count; n++)
      for (int l = 0; l < LANES; l++)
        ((Real *)&nodal[n])[l] = values[((size_t)batch->cells[l] * at.count + n) * at.stride];
}

static void ScatterAdd(Addresses at, const Batch *batch, const Pack nodal[], PetscReal values[])
{
  ScatterPacks(&at, batch->lanes, batch->cells, nodal, values, &(Prefetcher){0});
}

static void Interpolate(const Basis *b, const Pack nodal[], Pack *const rows[JET_SIZE])
{
  InterpolatePacks(b, nodal, &(Rows){.of_jet = rows, .jets = JET_SIZE, .batches = 1}, &(Prefetcher){0});
}

static void Integrate(const Basis *b, Pack *const rows[JET_SIZE], Pack nodal[])
{
  IntegratePacks(b, &(Rows){.of_jet = rows, .jets = JET_SIZE, .batches = 1}, nodal, &(Prefetcher){0});
}

// Relative to each cell's first node: far from the origin, the derivatives would otherwise lose the digits that the
// nodes have in common.
static void Place(const Basis *b, Pack nodal[], Pack *const rows[JET_SIZE])
{
  const Pack origin = nodal[0];

  for (int n = 0; n < b->nodes; n++) EACH_SLICE AT(nodal[n]) -= AT(origin);
  Interpolate(b, nodal, rows);
  for (int q = 0; rows[0] && q < b->points; q++) EACH_SLICE AT(rows[0][q]) += AT(origin);
}

static void PlaceAffine(const AffineCoordinate *x, const Rule *rule, Pack *const rows[JET_SIZE])
{
  const int points = rule->count;
  Pack *values = rows[0];

  for (int k = 0; k < x->axis_count; k++) EACH_SLICE
    {
      const Slice slope = AT(x->at_vertices[1 + k]) - AT(x->at_vertices[0]);
      const int axis = x->axes[k];
      Pack *slopes = rows[1 + axis];

      for (int q = 0; slopes && q < points; q++) AT(slopes[q]) = slope;
      for (int q = 0; values && q < points; q++)
        AT(values[q]) = (k ? AT(values[q]) : (Slice){0}) + slope * rule->points[q][axis];
    }
  for (int q = 0; values && q < points; q++)
    EACH_SLICE AT(values[q]) = (x->axis_count ? AT(values[q]) : (Slice){0}) + AT(x->at_vertices[0]);
}

ALWAYS_INLINE Slice CoefficientAt(const Product *p, int q, int slice)
{
  return p->factor ? AT(p->row[q]) * AT(*p->factor) : AT(p->row[q]);
}

// A[I][J] = sum over points, k and l of B[I][k] C[k][l] B[J][l], where k and l are jet entries: first C B for one k,
// then its product with B.
static void CellMatrix(const Basis *test, const Basis *trial, int count, const Product products[], Pack scratch[],
                       Pack matrix[])
{
  const int points = test->points, n = trial->nodes;

  for (int first = 0, end = 0; first < count; first = end) {
    const DenseProduct tested = {.m = BasisTable(test, products[first].test_jet),
                                 .rows = test->nodes,
                                 .columns = points,
                                 .i_step = 1,
                                 .k_step = test->nodes,
                                 .add = first > 0};

    while (end < count && products[end].test_jet == products[first].test_jet) end++;
    for (int k = first; k < end; k++) {
      const PetscReal *table = BasisTable(trial, products[k].trial_jet);

      for (int q = 0; q < points; q++) EACH_SLICE
        {
          const Slice coefficient = CoefficientAt(&products[k], q, slice);

          for (int j = 0; j < n; j++)
            AT(scratch[j * points + q]) =
                (k > first ? AT(scratch[j * points + q]) : (Slice){0}) + table[q * n + j] * coefficient;
        }
    }
    for (int j = 0; j < n; j++) DenseMultiply(tested, scratch + j * points, matrix + j * test->nodes);
  }
}

// The product of two derivatives of a tensor basis function is again a product along the axes.
ALWAYS_INLINE void FactoredDiagonal(Factoring f, const Basis *b, const Product *p, Pack diagonal[])
{
  const PetscReal *axes[3];

  for (int a = 0; a < 3; a++) axes[a] = b->squares + ((p->test_jet == 1 + a) + (p->trial_jet == 1 + a)) * f.q * f.n;
  ContractToNodes(f, axes, p->row, diagonal, NULL);
}

static void ProductDiagonal(const Basis *b, const Product *p, Pack diagonal[])
{
  const PetscReal *test = BasisTable(b, p->test_jet), *trial = BasisTable(b, p->trial_jet);

  if (PetscMax(p->test_jet, p->trial_jet) < FirstDenseJet(b)) {
    switch (SIZE_CODE(b)) {
      SIZE_CASES(FactoredDiagonal, 2, 2, b, p, diagonal);
      SIZE_CASES(FactoredDiagonal, 3, 3, b, p, diagonal);
    default: FactoredDiagonal(ANY_SIZE(b), b, p, diagonal);
    }
    return;
  }
  for (size_t i = 0, size = (size_t)b->points * b->nodes; i < size; i++) b->products[i] = test[i] * trial[i];
  DenseMultiply(
      (DenseProduct){.m = b->products, .rows = b->nodes, .columns = b->points, .i_step = 1, .k_step = b->nodes}, p->row,
      diagonal);
}

static void CellDiagonal(const Basis *b, int count, const Product products[], Pack diagonal[])
{
  Pack term[MAX_NODES];

  for (const Product *p = products; p < products + count; p++) {
    ProductDiagonal(b, p, term);
    for (int n = 0; n < b->nodes; n++)
      EACH_SLICE AT(diagonal[n]) =
          (p > products ? AT(diagonal[n]) : (Slice){0}) + (p->factor ? AT(*p->factor) * AT(term[n]) : AT(term[n]));
  }
}

ALWAYS_INLINE void ProjectSized(int n, int m, const Child *c, Pack parent[])
{
  EACH_SLICE
  {
    Slice half[MAX_VERTICES];

    for (int i = 0; i < n; i++) {
      half[i] = c->matrix[i * c->row] * UNALIGNED_AT(c->weights[0]);
      for (int j = 1; j < n; j++)
        half[i] += c->matrix[i * c->row + j * c->column] * UNALIGNED_AT(c->weights[j * LANES]);
    }
    for (int k = 0; k < m; k++) {
      Slice sum = AT(parent[k]);

      for (int i = 0; i < n; i++) sum += c->weights[i * LANES + k] * half[i];
      AT(parent[k]) = sum;
    }
  }
}

static void Project(Child child, Pack parent[])
{
  _Static_assert((int)MAX_VERTICES <= (int)LANES, "a pack holds a row of a parent's matrix");
  if (child.nodes == MAX_VERTICES) ProjectSized(MAX_VERTICES, MAX_VERTICES, &child, parent);
  else ProjectSized(child.nodes, child.parent_nodes, &child, parent);
}

static void Narrow(int count, const Pack in[], PetscReal factor, Pack *sizes, NarrowPack out[])
{
  Real sums[LANES] = {0}, *largest = (Real *)sizes;

  for (int q = 0; q < count; q++) {
    const Real *restrict wide = (const Real *)&in[q];
    float *restrict narrow = (float *)&out[2 * q];

#pragma GCC unroll 1
    for (int l = 0; l < LANES; l++) sums[l] += fabs(wide[l]);
    for (int l = 0; l < LANES; l++) narrow[l] = (float)(wide[l] * factor);
  }
#pragma GCC unroll 1
  for (int l = 0; l < LANES; l++) largest[l] = sums[l] > largest[l] ? sums[l] : largest[l];
}

static void Widen(int count, const NarrowPack in[], PetscReal factor, Pack out[])
{
  for (int q = 0; q < count; q++) EACH_SLICE AT(out[q]) = Widened(in + 2 * q, slice) * factor;
}

static void Reweigh(int points, const PetscReal weights[], Product coefficient, Pack row[])
{
  for (int q = 0; q < points; q++)
    EACH_SLICE AT(row[q]) *= weights[q] * weights[q] / CoefficientAt(&coefficient, q, slice);
}

const Kernels SIMD_NAME(kernels) = {
    .gather = Gather,
    .scatter_add = ScatterAdd,
    .interpolate = Interpolate,
    .integrate = Integrate,
    .place = Place,
    .place_affine = PlaceAffine,
    .cell_matrix = CellMatrix,
    .cell_diagonal = CellDiagonal,
    .project = Project,
    .narrow = Narrow,
    .widen = Widen,
    .reweigh = Reweigh,
};
