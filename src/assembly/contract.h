// Sum factorisation and dense products on packs, for inlining with constant sizes into the *_simd.c files.
//
// On a tensor cell with n nodes and q points an axis, B[i][j] is basis function j of a line at point i, and D[i][j]
// the derivative there of the Lagrange polynomial of point j. With x for the Kronecker product,
//
//   values = (B x B x B) u,    d/dX = (I x I x D) values,    d/dY = (I x D x I) values,    d/dZ = (D x I x I) values.
//
// Applied one axis at a time, these take O(q^(dim + 1)) operations where a dense table takes O(q^(2 dim)).
// Integration is the transpose. See Orszag, J. Comput. Phys. 37 (1980); for the derivatives between the points and
// the lanes across cells, Kronbichler and Kormann, ACM Trans. Math. Softw. 45 (2019).
#pragma once
#include "assembly/precision.h"

// out[a][i][b] (+)= sum over j of m[i][j] in[a][j][b], with m[j][i] if transposed.
typedef struct {
  int outer, rows, columns, inner;
  bool transposed, add;
} Contraction;

// One line of slices, which lie `step` apart.
ALWAYS_INLINE void ContractLine(Contraction c, int step, const Real *restrict m, const RealSlice *restrict in,
                                RealSlice *restrict out)
{
#pragma GCC unroll 6
  for (int i = 0; i < c.rows; i++) {
    const Real *row = m + (c.transposed ? i : i * c.columns);
    RealSlice sum = c.add ? out[i * step] + row[0] * in[0] : row[0] * in[0];

#pragma GCC unroll 6
    for (int j = 1; j < c.columns; j++) sum += row[c.transposed ? j * c.rows : j] * in[j * step];
    out[i * step] = sum;
  }
}

// The lines of one plane: along the first axis those that follow one another, and else those that lie side by side.
ALWAYS_INLINE void ContractPlane(Contraction c, int lines, const Real *restrict m, const RealPack *restrict in,
                                 RealPack *restrict out)
{
  EACH_SLICE
  {
#pragma GCC unroll 3
    for (int k = 0; k < lines; k++)
      ContractLine(c, c.inner * SLICES, m, &AT(in[c.inner == 1 ? k * c.columns : k]),
                   &AT(out[c.inner == 1 ? k * c.rows : k]));
  }
}

// Fully unrolled, a cell of order 1 stays in the registers. Larger ones prefetch once a plane.
ALWAYS_INLINE void Contract(Contraction c, const Real *restrict m, const RealPack *restrict in, RealPack *restrict out,
                            Prefetcher *ahead)
{
  const int lines = c.inner == 1 ? PetscMin(c.rows, c.columns) : PetscMax(c.rows, c.columns);
  const int planes = c.outer * c.inner / PetscMax(lines, 1);
  const int in_step = c.outer == 1 ? lines : lines * c.columns, out_step = c.outer == 1 ? lines : lines * c.rows;

  if (__builtin_constant_p(c.rows) && c.rows == 2 && c.columns == 2) {
#pragma GCC unroll 2
    for (int p = 0; p < planes; p++) ContractPlane(c, lines, m, in + p * in_step, out + p * out_step);
    return;
  }
#pragma GCC unroll 1
  for (int p = 0; p < planes; p++) {
    if (ahead) Prefetch(ahead);
    ContractPlane(c, lines, m, in + p * in_step, out + p * out_step);
  }
}

// out = in, or out += in
ALWAYS_INLINE void CopyRow(int count, bool add, const RealPack *restrict in, RealPack *restrict out)
{
#pragma GCC unroll 8
  for (int i = 0; i < count; i++) EACH_SLICE AT(out[i]) = add ? AT(out[i]) + AT(in[i]) : AT(in[i]);
}

// For cells of one size. The three scratches are each a row of points.
typedef struct {
  int dim, n, q;
  RealPack *first, *second, *values;
} Factoring;

// Along one axis, from the points to the points.
ALWAYS_INLINE Contraction Across(Factoring f, int axis, bool transposed, bool add)
{
  const int inner = axis == 0 ? 1 : axis == 1 ? f.q : f.q * f.q, outer = f.q * (f.dim == 3 ? f.q : 1) / inner;

  return (Contraction){
      .outer = outer, .rows = f.q, .columns = f.q, .inner = inner, .transposed = transposed, .add = add};
}

// Values one axis at a time, then derivatives between the points.
ALWAYS_INLINE void FactoredInterpolate(Factoring f, const Basis *b, const RealPack nodal[], const Rows *rows,
                                       Prefetcher *given)
{
  const int n = f.n, q = f.q, depth = f.dim == 3 ? q : 1, layers = f.dim == 3 ? n : 1; // of points and nodes along z
  Prefetcher own = *given, *ahead = &own;                                              // which can stay in registers
  const Real *to_points = TABLES_OF(b)->to_points, *derivative = TABLES_OF(b)->derivative;
  RealPack *const to[4] = {(RealPack *)rows->of_jet[0], (RealPack *)rows->of_jet[1], (RealPack *)rows->of_jet[2],
                           (RealPack *)rows->of_jet[3]};

  for (size_t at = 0, step = rows->step, left = rows->batches; left--; at += step, nodal += layers * n * n) {
    Contract((Contraction){.outer = layers * n, .rows = q, .columns = n, .inner = 1}, to_points, nodal, f.first, ahead);
    Contract((Contraction){.outer = layers, .rows = q, .columns = n, .inner = q}, to_points, f.first,
             f.dim == 3 ? f.second : f.values, ahead);
    if (f.dim == 3)
      Contract((Contraction){.outer = 1, .rows = q, .columns = n, .inner = q * q}, to_points, f.second, f.values,
               ahead);
    if (to[0]) CopyRow(depth * q * q, false, f.values, to[0] + at);
    if (to[1]) Contract(Across(f, 0, false, false), derivative, f.values, to[1] + at, ahead);
    if (to[2]) Contract(Across(f, 1, false, false), derivative, f.values, to[2] + at, ahead);
    if (f.dim == 3 && to[3]) Contract(Across(f, 2, false, false), derivative, f.values, to[3] + at, ahead);
    if (q == 2) Prefetch(ahead);
  }
  *given = own;
}

// nodal = (Z x Y x X)^T values, for the three matrices [point][node] in `axes`.
ALWAYS_INLINE void ContractToNodes(Factoring f, const Real *const axes[3], const RealPack values[], RealPack nodal[],
                                   Prefetcher *ahead)
{
  const int n = f.n, q = f.q, layers = f.dim == 3 ? n : 1;

  if (f.dim == 3)
    Contract((Contraction){.outer = 1, .rows = n, .columns = q, .inner = q * q, .transposed = true}, axes[2], values,
             f.second, ahead);
  Contract((Contraction){.outer = layers, .rows = n, .columns = q, .inner = q, .transposed = true}, axes[1],
           f.dim == 3 ? f.second : values, f.first, ahead);
  Contract((Contraction){.outer = layers * n, .rows = n, .columns = q, .inner = 1, .transposed = true}, axes[0],
           f.first, nodal, ahead);
}

ALWAYS_INLINE void FactoredIntegrate(Factoring f, const Basis *b, const Rows *rows, RealPack nodal[], Prefetcher *given)
{
  Prefetcher own = *given, *ahead = &own;
  const int n = f.n, q = f.q, points = q * q * (f.dim == 3 ? q : 1), nodes = n * n * (f.dim == 3 ? n : 1);
  const Real *to_points = TABLES_OF(b)->to_points, *derivative = TABLES_OF(b)->derivative;
  const RealPack *const from[4] = {(RealPack *)rows->of_jet[0], (RealPack *)rows->of_jet[1],
                                   (RealPack *)rows->of_jet[2], (RealPack *)rows->of_jet[3]};

  for (size_t at = 0, step = rows->step, left = rows->batches; left--; at += step, nodal += nodes) {
    if (from[1]) Contract(Across(f, 0, true, false), derivative, from[1] + at, f.values, ahead);
    else {
#pragma GCC unroll 8
      for (int i = 0; i < points; i++) EACH_SLICE AT(f.values[i]) = (RealSlice){0};
    }
    if (from[2]) Contract(Across(f, 1, true, true), derivative, from[2] + at, f.values, ahead);
    if (f.dim == 3 && from[3]) Contract(Across(f, 2, true, true), derivative, from[3] + at, f.values, ahead);
    if (from[0]) CopyRow(points, true, from[0] + at, f.values);
    ContractToNodes(f, (const Real *[3]){to_points, to_points, to_points}, f.values, nodal, ahead);
    if (q == 2) Prefetch(ahead);
  }
  *given = own;
}

// Calls `kernel` with constant sizes where they are common: orders 1 to 4 at their own rules, and order 1 at that of
// order 2, as a pressure has it. A scratch of its own can then live in registers.
#define SIZE_CASE(kernel, dim, n, q, ...)                                                                              \
  case 1000 * (dim) + 100 * (n) + (q): {                                                                               \
    enum { POINTS = (q) * (q) * ((dim) == 3 ? (q) : 1) };                                                              \
    RealPack first[POINTS], second[POINTS], values[POINTS];                                                            \
    kernel((Factoring){dim, n, q, first, second, values}, __VA_ARGS__);                                                \
  } break
#define SIZE_CASES(kernel, n, q, ...)                                                                                  \
  SIZE_CASE(kernel, 2, n, q, __VA_ARGS__);                                                                             \
  SIZE_CASE(kernel, 3, n, q, __VA_ARGS__)
#define ANY_SIZE(b)                                                                                                    \
  ((Factoring){(b)->dim, (b)->order_side, (b)->side, (RealPack *)(b)->scratch, (RealPack *)(b)->scratch + (b)->points, \
               (RealPack *)(b)->scratch + 2 * (b)->points})
#define SIZE_CODE(b) (1000 * (b)->dim + 100 * (b)->order_side + (b)->side)
#define SPECIALISED(kernel, b, ...)                                                                                    \
  switch (SIZE_CODE(b)) {                                                                                              \
    SIZE_CASES(kernel, 2, 2, b, __VA_ARGS__);                                                                          \
    SIZE_CASES(kernel, 3, 3, b, __VA_ARGS__);                                                                          \
    SIZE_CASES(kernel, 4, 4, b, __VA_ARGS__);                                                                          \
    SIZE_CASES(kernel, 5, 5, b, __VA_ARGS__);                                                                          \
    SIZE_CASES(kernel, 2, 3, b, __VA_ARGS__);                                                                          \
  default: kernel(ANY_SIZE(b), b, __VA_ARGS__);                                                                        \
  }

// out[i] (+)= sum over k of m[i i_step + k k_step] in[k]
typedef struct {
  const Real *m;
  int rows, columns;
  size_t i_step, k_step;
  bool add;
} DenseProduct;

// Independent sums hide the latency of the multiply-adds. So many fit in the registers.
enum { MOST_SUMS = 12 };

// As many blocks of `height` rows as there are from row `i` on. Returns the next row.
ALWAYS_INLINE int DenseBlocks(DenseProduct p, int height, int i, const RealPack *restrict in, RealPack *restrict out)
{
  for (; i + height <= p.rows; i += height) EACH_SLICE
    {
      const Real *m = p.m + i * p.i_step;
      RealSlice sum[MOST_SUMS];

      for (int r = 0; r < height; r++) sum[r] = p.add ? AT(out[i + r]) : (RealSlice){0};
      for (int k = 0; k < p.columns; k++, m += p.k_step)
        for (int r = 0; r < height; r++) sum[r] += m[r * p.i_step] * AT(in[k]);
      for (int r = 0; r < height; r++) AT(out[i + r]) = sum[r];
    }
  return i;
}

ALWAYS_INLINE void DenseMultiply(DenseProduct p, const RealPack *restrict in, RealPack *restrict out)
{
  int i = DenseBlocks(p, 12, 0, in, out);

  i = DenseBlocks(p, 10, i, in, out);
  i = DenseBlocks(p, 6, i, in, out);
  i = DenseBlocks(p, 4, i, in, out);
  i = DenseBlocks(p, 2, i, in, out);
  (void)DenseBlocks(p, 1, i, in, out);
}

// The end of the jet entries from `first` on whose rows follow one another, so that one product serves them all.
ALWAYS_INLINE int EndOfAdjacent(const Basis *b, const Rows *rows, int first)
{
  Pack *const *of_jet = rows->of_jet;
  int end = first + 1;

  while (of_jet[first] && end < rows->jets && of_jet[end] == of_jet[end - 1] + b->points) end++;
  return end;
}

void InterpolatePacks(const Basis *b, const RealPack nodal[], const Rows *rows, Prefetcher *ahead)
{
  if (b->side) SPECIALISED(FactoredInterpolate, b, nodal, rows, ahead);
  for (int d = FirstDenseJet(b), end; d < rows->jets; d = end) {
    end = EndOfAdjacent(b, rows, d);
    for (int k = 0; rows->of_jet[d] && k < rows->batches; k++) {
      Prefetch(ahead);
      DenseMultiply((DenseProduct){.m = TABLES_OF(b)->table + (size_t)d * b->points * b->nodes,
                                   .rows = (end - d) * b->points,
                                   .columns = b->nodes,
                                   .i_step = b->nodes,
                                   .k_step = 1},
                    nodal + k * b->nodes, (RealPack *)rows->of_jet[d] + k * rows->step);
    }
  }
}

void IntegratePacks(const Basis *b, const Rows *rows, RealPack nodal[], Prefetcher *ahead)
{
  bool add = b->side;

  if (b->side) SPECIALISED(FactoredIntegrate, b, rows, nodal, ahead);
  for (int d = FirstDenseJet(b), end; d < rows->jets; d = end) {
    end = EndOfAdjacent(b, rows, d);
    for (int k = 0; rows->of_jet[d] && k < rows->batches; k++) {
      Prefetch(ahead);
      DenseMultiply((DenseProduct){.m = TABLES_OF(b)->table + (size_t)d * b->points * b->nodes,
                                   .rows = b->nodes,
                                   .columns = (end - d) * b->points,
                                   .i_step = 1,
                                   .k_step = b->nodes,
                                   .add = add},
                    (RealPack *)rows->of_jet[d] + k * rows->step, nodal + k * b->nodes);
    }
    add |= rows->of_jet[d] != NULL;
  }
}
