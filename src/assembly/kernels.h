// The inner loops. Each works on a batch of LANES cells at once.
#pragma once
#include "assembly/basis.h"

// A short last batch repeats its last cell, so that every lane holds real geometry.
typedef struct {
  PetscInt index; // among the patch's batches
  int lanes;
  PetscInt cells[LANES];
} Batch;

// Where the values of a cell's nodes are: values[stride * table[cell * count + n]], or with no table, in sequence.
typedef struct {
  const PetscInt *table;
  int count, stride;
  const uint32_t *in_row; // as Nodes has it, or NULL
  const int *picked;      // if not NULL, only these nodes of each cell
  int picks;
} Addresses;

// Whether every node of a scalar field runs through `width` cells, which is LANES or twice that. With `in_row`, the
// cells are rising.
ALWAYS_INLINE bool AllNodesRun(const Addresses *at, int width, const PetscInt cells[])
{
  return at->in_row && at->stride == 1 && cells[width - 1] == cells[0] + width - 1 &&
         (at->in_row[cells[0]] & at->in_row[cells[0] + (width - LANES) / 2] & at->in_row[cells[0] + width - LANES]) ==
             (1U << at->count) - 1;
}

// One term of a bilinear form at the points: test derivative, trial derivative, and their coefficient, which is a row
// times a factor for each cell.
typedef struct {
  int test_jet, trial_jet;
  const Pack *row, *factor; // the latter may be NULL
} Product;

// One coordinate of affine cells: its value at their first vertices, and at the ends of the axes along which it varies.
typedef struct {
  int axis_count, axes[3];
  const Pack *at_vertices;
} AffineCoordinate;

// A cell's matrix for one pair of components, and the values of its parent's functions at its nodes, as [node][LANES].
typedef struct {
  int nodes, parent_nodes;
  const PetscReal *weights, *matrix;
  size_t row, column; // steps in the matrix
} Child;

// `rows` has for each jet entry the values at the points, or NULL if it is not wanted.
typedef struct {
  void (*gather)(Addresses at, const Batch *batch, const PetscReal values[], Pack nodal[]);
  void (*scatter_add)(Addresses at, const Batch *batch, const Pack nodal[], PetscReal values[]);
  void (*interpolate)(const Basis *basis, const Pack nodal[], Pack *const rows[JET_SIZE]);
  // The transpose of `interpolate`.
  void (*integrate)(const Basis *basis, Pack *const rows[JET_SIZE], Pack nodal[]);
  // As `interpolate`, for a coordinate. It overwrites `nodal`.
  void (*place)(const Basis *basis, Pack nodal[], Pack *const rows[JET_SIZE]);
  void (*place_affine)(const AffineCoordinate *x, const Rule *rule, Pack *const rows[JET_SIZE]);
  // matrix[trial][test] = the sum over points and products, which are sorted by test_jet. `scratch` holds a trial
  // table.
  void (*cell_matrix)(const Basis *test, const Basis *trial, int count, const Product products[], Pack scratch[],
                      Pack matrix[]);
  void (*cell_diagonal)(const Basis *basis, int count, const Product products[], Pack diagonal[]);
  // parent += P^T A P, with each row in a pack.
  void (*project)(Child child, Pack parent[]);
  // To single precision, times `factor`, and back. The narrow packs are halves of single ones, so every other one
  // counts. `sizes` rises to the magnitudes that came in.
  void (*narrow)(int count, const Pack in[], PetscReal factor, Pack *sizes, NarrowPack out[]);
  void (*widen)(int count, const NarrowPack in[], PetscReal factor, Pack out[]);
  // row *= weights^2 / coefficient
  void (*reweigh)(int points, const PetscReal weights[], Product coefficient, Pack row[]);
} Kernels;

extern const Kernels SIMD_VARIANTS(kernels);
