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

ALWAYS_INLINE void Contract(Contraction c, const Real *restrict m, const RealPack *restrict in, RealPack *restrict out)
{
  for (int a = 0; a < c.outer; a++)
    for (int b = 0; b < c.inner; b++)
#pragma GCC unroll 6
      for (int i = 0; i < c.rows; i++) {
        RealPack *result = &out[(a * c.rows + i) * c.inner + b];
        const RealPack *line = &in[a * c.columns * c.inner + b];
        const Real *row = m + (c.transposed ? i : i * c.columns);
        RealPack sum = c.add ? *result + row[0] * line[0] : row[0] * line[0];

#pragma GCC unroll 6
        for (int j = 1; j < c.columns; j++) sum += row[c.transposed ? j * c.rows : j] * line[j * c.inner];
        *result = sum;
      }
}


// For cells of one size. `scratch` has three rows of points.
typedef struct {
  int dim, n, q;
  RealPack *scratch;
} Factoring;

// Values one axis at a time, then derivatives between the points.
ALWAYS_INLINE void FactoredInterpolate(Factoring f, const Basis *b, const RealPack nodal[], Pack *const rows[],
                                       Prefetcher *ahead)
{
  const int n = f.n, q = f.q, depth = f.dim == 3 ? q : 1, layers = f.dim == 3 ? n : 1; // of points and nodes along z
  const Real *to_points = TABLES_OF(b)->to_points, *derivative = TABLES_OF(b)->derivative;
  RealPack *first = f.scratch, *second = first + depth * q * q, *values = second + depth * q * q;

  Contract((Contraction){.outer = layers * n, .rows = q, .columns = n, .inner = 1}, to_points, nodal, first);
  Contract((Contraction){.outer = layers, .rows = q, .columns = n, .inner = q}, to_points, first,
           f.dim == 3 ? second : values);
  Prefetch(ahead);
  if (f.dim == 3)
    Contract((Contraction){.outer = 1, .rows = q, .columns = n, .inner = q * q}, to_points, second, values);
  for (int i = 0; rows[0] && i < depth * q * q; i++) ((RealPack *)rows[0])[i] = values[i];
  if (rows[1])
    Contract((Contraction){.outer = depth * q, .rows = q, .columns = q, .inner = 1}, derivative, values,
             (RealPack *)rows[1]);
  Prefetch(ahead);
  if (rows[2])
    Contract((Contraction){.outer = depth, .rows = q, .columns = q, .inner = q}, derivative, values,
             (RealPack *)rows[2]);
  if (f.dim == 3 && rows[3])
    Contract((Contraction){.outer = 1, .rows = q, .columns = q, .inner = q * q}, derivative, values,
             (RealPack *)rows[3]);
  Prefetch(ahead);
}

// nodal (+)= (Z x Y x X)^T values, for the three matrices [point][node] in `axes`.
ALWAYS_INLINE void ContractToNodes(Factoring f, const Real *const axes[3], bool add, const RealPack values[],
                                   RealPack nodal[])
{
  const int n = f.n, q = f.q, depth = f.dim == 3 ? q : 1, layers = f.dim == 3 ? n : 1;
  RealPack *first = f.scratch, *second = first + depth * q * q;

  if (f.dim == 3)
    Contract((Contraction){.outer = 1, .rows = n, .columns = q, .inner = q * q, .transposed = true}, axes[2], values,
             second);
  Contract((Contraction){.outer = layers, .rows = n, .columns = q, .inner = q, .transposed = true}, axes[1],
           f.dim == 3 ? second : values, first);
  Contract((Contraction){.outer = layers * n, .rows = n, .columns = q, .inner = 1, .transposed = true, .add = add},
           axes[0], first, nodal);
}

ALWAYS_INLINE void FactoredIntegrate(Factoring f, const Basis *b, Pack *const rows[], RealPack nodal[],
                                     Prefetcher *ahead)
{
  const int q = f.q, depth = f.dim == 3 ? q : 1;
  const Real *to_points = TABLES_OF(b)->to_points, *derivative = TABLES_OF(b)->derivative;
  RealPack *values = f.scratch + 2 * depth * q * q;

  if (rows[1])
    Contract((Contraction){.outer = depth * q, .rows = q, .columns = q, .inner = 1, .transposed = true}, derivative,
             (RealPack *)rows[1], values);
  else
    for (int i = 0; i < depth * q * q; i++) values[i] = (RealPack){0};
  if (rows[2])
    Contract((Contraction){.outer = depth, .rows = q, .columns = q, .inner = q, .transposed = true, .add = true},
             derivative, (RealPack *)rows[2], values);
  Prefetch(ahead);
  if (f.dim == 3 && rows[3])
    Contract((Contraction){.outer = 1, .rows = q, .columns = q, .inner = q * q, .transposed = true, .add = true},
             derivative, (RealPack *)rows[3], values);
  for (int i = 0; rows[0] && i < depth * q * q; i++) values[i] += ((RealPack *)rows[0])[i];
  Prefetch(ahead);
  ContractToNodes(f, (const Real *[3]){to_points, to_points, to_points}, false, values, nodal);
  Prefetch(ahead);
}

// Calls `kernel` with constant sizes where they are common: orders 1 to 4 at their own rules, and order 1 at that of
// order 2, as a pressure has it. A scratch of its own can then live in registers.
#define SIZE_CASE(kernel, dim, n, q, ...)                                                                              \
  case 1000 * (dim) + 100 * (n) + (q): {                                                                               \
    RealPack scratch[3 * (q) * (q) * ((dim) == 3 ? (q) : 1)];                                                          \
    kernel((Factoring){dim, n, q, scratch}, __VA_ARGS__);                                                              \
  } break
#define SIZE_CASES(kernel, n, q, ...)                                                                                  \
  SIZE_CASE(kernel, 2, n, q, __VA_ARGS__);                                                                             \
  SIZE_CASE(kernel, 3, n, q, __VA_ARGS__)
#define ANY_SIZE(b) ((Factoring){(b)->dim, (b)->order_side, (b)->side, (RealPack *)(b)->scratch})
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

// Independent sums hide the latency of the multiply-adds. So many packs fit in the registers.
#if defined(__AVX512F__)
enum { MOST_SUMS = 12 };
#else
enum { MOST_SUMS = 4 };
#endif

// As many blocks of `height` rows as there are from row `i` on. Returns the next row.
ALWAYS_INLINE int DenseBlocks(DenseProduct p, int height, int i, const RealPack *restrict in, RealPack *restrict out)
{
  for (; height <= MOST_SUMS && i + height <= p.rows; i += height) {
    const Real *m = p.m + i * p.i_step;
    RealPack sum[MOST_SUMS];

    for (int r = 0; r < height; r++) sum[r] = p.add ? out[i + r] : (RealPack){0};
    for (int k = 0; k < p.columns; k++, m += p.k_step)
      for (int r = 0; r < height; r++) sum[r] += m[r * p.i_step] * in[k];
    for (int r = 0; r < height; r++) out[i + r] = sum[r];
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
ALWAYS_INLINE int EndOfAdjacent(const Basis *b, Pack *const rows[], int first)
{
  int end = first + 1;

  while (rows[first] && end < JET_SIZE && rows[end] == rows[end - 1] + b->points) end++;
  return end;
}

void InterpolatePacks(const Basis *b, const RealPack nodal[], int jets, Pack *const rows[],
                                    Prefetcher *ahead)
{
  if (b->side) SPECIALISED(FactoredInterpolate, b, nodal, rows, ahead);
  for (int d = FirstDenseJet(b), end; d < jets; d = end) {
    end = EndOfAdjacent(b, rows, d);
    if (!rows[d]) continue;
    Prefetch(ahead);
    DenseMultiply((DenseProduct){.m = TABLES_OF(b)->table + (size_t)d * b->points * b->nodes,
                                 .rows = (end - d) * b->points,
                                 .columns = b->nodes,
                                 .i_step = b->nodes,
                                 .k_step = 1},
                  nodal, (RealPack *)rows[d]);
  }
}

void IntegratePacks(const Basis *b, int jets, Pack *const rows[], RealPack nodal[], Prefetcher *ahead)
{
  bool add = b->side;

  if (b->side) SPECIALISED(FactoredIntegrate, b, rows, nodal, ahead);
  for (int d = FirstDenseJet(b), end; d < jets; d = end) {
    end = EndOfAdjacent(b, rows, d);
    if (!rows[d]) continue;
    Prefetch(ahead);
    DenseMultiply((DenseProduct){.m = TABLES_OF(b)->table + (size_t)d * b->points * b->nodes,
                                 .rows = b->nodes,
                                 .columns = (end - d) * b->points,
                                 .i_step = 1,
                                 .k_step = b->nodes,
                                 .add = add},
                  (RealPack *)rows[d], nodal);
    add = true;
  }
}
