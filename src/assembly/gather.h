// Between an array of nodal values and packs across cells, for inlining into the *_simd.c files. Where LANES cells of a
// row have a node with consecutive numbers, one vector load or store takes the place of LANES scalar ones.
#pragma once
#include "assembly/kernels.h"
#include "assembly/precision.h"

// A bit for each node that runs through these LANES cells. With `in_row`, the cells are rising.
ALWAYS_INLINE uint32_t RunsThrough(const Addresses *at, const PetscInt cells[])
{
  return at->in_row && cells[LANES - 1] == cells[0] + LANES - 1 ? at->in_row[cells[0]] : 0;
}

// For LANES cells. `nodal` is at their first lane.
ALWAYS_INLINE void GatherLanes(const Addresses *at, size_t stride, const PetscInt cells[], const Real *restrict values,
                               Real *restrict nodal, Prefetcher *ahead)
{
  const uint32_t runs = RunsThrough(at, cells);
  const int count = at->count;
  const PetscInt *nodes[LANES];

  for (int l = 0; l < LANES; l++) nodes[l] = at->table + (size_t)cells[l] * count;
  for (int n = 0; n < count; n++) {
    Real *lanes = nodal + n * WIDTH;

    if (n == count / 2) Prefetch(ahead);
    if (runs && runs >> n & 1)
      for (int l = 0; l < LANES; l++) lanes[l] = (values + nodes[0][n] * stride)[l * stride];
    else {
      __builtin_prefetch(nodes[LANES - 1] + count + LANES * n); // the next cells' nodes mostly follow
      for (int l = 0; l < LANES; l++) lanes[l] = values[nodes[l][n] * stride];
    }
  }
}

ALWAYS_INLINE void ScatterLanes(const Addresses *at, size_t stride, const PetscInt cells[], const Real *restrict nodal,
                                Real *restrict values, Prefetcher *ahead)
{
  const uint32_t runs = stride == 1 ? RunsThrough(at, cells) : 0;
  const int count = at->count;
  const PetscInt *nodes[LANES];

  for (int l = 0; l < LANES; l++) nodes[l] = at->table + (size_t)cells[l] * count;
  for (int n = 0; n < count; n++) {
    if (n == count / 2) Prefetch(ahead);
    if (runs && runs >> n & 1)
      for (int l = 0; l < LANES; l++) (values + nodes[0][n])[l] += nodal[n * WIDTH + l];
    else
      for (int l = 0; l < LANES; l++) values[nodes[l][n] * stride] += nodal[n * WIDTH + l];
  }
}

#define WITH_CONSTANT_STRIDE(kernel, at, ...)                                                                          \
  if ((at)->stride == 1) kernel(at, 1, __VA_ARGS__);                                                                   \
  else if ((at)->stride == 3) kernel(at, 3, __VA_ARGS__);                                                              \
  else kernel(at, (at)->stride, __VA_ARGS__)

static inline void GatherPicked(const Addresses *at, const PetscInt cells[], const Real *restrict values,
                                RealPack *restrict nodal)
{
  for (int n = 0; n < at->picks; n++) {
    const PetscInt *nodes = at->table + at->picked[n];

    for (int l = 0; l < WIDTH; l++)
      ((Real *)&nodal[n])[l] = values[(size_t)nodes[(size_t)cells[l] * at->count] * at->stride];
  }
}

// `cells` has WIDTH entries.
OUT_OF_LINE void GatherPacks(const Addresses *at, const PetscInt cells[], const Real values[], RealPack nodal[],
                             Prefetcher *ahead)
{
  if (at->picked) GatherPicked(at, cells, values, nodal);
  else if (AllNodesRun(at, WIDTH, cells)) {
    const PetscInt *nodes = at->table + (size_t)cells[0] * at->count;

    __builtin_prefetch(nodes + 2 * WIDTH * at->count);
    for (int n = 0, count = at->count; n < count; n++) EACH_SLICE AT(nodal[n]) = UNALIGNED_AT(values[nodes[n]]);
    for (int l = 0; l < WIDTH; l += LANES) Prefetch(ahead);
  } else
    for (int l = 0; l < WIDTH; l += LANES) {
      WITH_CONSTANT_STRIDE(GatherLanes, at, cells + l, values, (Real *)nodal + l, ahead);
    }
}

// The runs of neighbouring nodes overlap, and a load must wait until an overlapping store has finished. So the nodes
// take turns, by their place along the row.
ALWAYS_INLINE int TurnsFor(int count) { return count % 3 ? 2 : 3; }

ALWAYS_INLINE void ScatterTurn(int count, int turn, const PetscInt nodes[], const RealPack nodal[], Real values[])
{
  for (int n = turn; n < count; n += TurnsFor(count)) EACH_SLICE UNALIGNED_AT(values[nodes[n]]) += AT(nodal[n]);
}

// Only the first `lanes` cells count.
OUT_OF_LINE void ScatterPacks(const Addresses *at, int lanes, const PetscInt cells[], const RealPack nodal[],
                              Real values[], Prefetcher *ahead)
{
  if (lanes < WIDTH || at->picked)
    for (int l = 0; l < lanes; l++) {
      const PetscInt *nodes = at->table + (size_t)cells[l] * at->count;

      for (int n = 0; n < (at->picked ? at->picks : at->count); n++)
        values[(size_t)nodes[at->picked ? at->picked[n] : n] * at->stride] += nodal[n][l];
    }
  else if (AllNodesRun(at, WIDTH, cells)) {
    const PetscInt *nodes = at->table + (size_t)cells[0] * at->count;

    for (int turn = 0, count = at->count; turn < TurnsFor(count); turn++)
      ScatterTurn(count, turn, nodes, nodal, values);
    for (int l = 0; l < WIDTH; l += LANES) Prefetch(ahead);
  } else
    for (int l = 0; l < WIDTH; l += LANES) {
      WITH_CONSTANT_STRIDE(ScatterLanes, at, cells + l, (const Real *)nodal + l, values, ahead);
    }
}

// For the three components of a vector at once, whose packs lie `step` apart. They go through an array in the order of
// the lanes, so that the vector instructions find their stores done.
OUT_OF_LINE void GatherTriples(const Addresses *at, const PetscInt cells[], const Real *restrict values, size_t step,
                               RealPack *restrict nodal, Prefetcher *ahead)
{
  const int count = at->count;
  Real triples[count][3 * WIDTH] __attribute__((aligned(sizeof(RealPack))));

  for (int l = 0; l < WIDTH; l++) {
    const PetscInt *nodes = at->table + (size_t)cells[l] * count;

    if (l % 2 && l % LANES < 6) Prefetch(ahead);
    __builtin_prefetch(nodes + 2 * WIDTH * count);
    for (int n = 0; n < count; n++) memcpy(triples[n] + 3 * l, values + 3 * (size_t)nodes[n], 3 * sizeof(Real));
  }
  for (int n = 0; n < count; n++) {
    Real *restrict x = (Real *)(nodal + n), *restrict y = x + step * WIDTH, *restrict z = y + step * WIDTH;

    INDEPENDENT
    for (int l = 0; l < WIDTH; l++) {
      x[l] = triples[n][3 * l];
      y[l] = triples[n][3 * l + 1];
      z[l] = triples[n][3 * l + 2];
    }
  }
}

OUT_OF_LINE void ScatterTriples(const Addresses *at, int lanes, const PetscInt cells[], size_t step,
                                const RealPack *restrict nodal, Real *restrict values, Prefetcher *ahead)
{
  typedef Real Pair __attribute__((vector_size(2 * sizeof(Real)), aligned(sizeof(Real)), may_alias));
  const int count = at->count;
  Real triples[count][3 * WIDTH] __attribute__((aligned(sizeof(RealPack))));

  for (int n = 0; n < count; n++) {
    const Real *x = (const Real *)(nodal + n), *y = x + step * WIDTH, *z = y + step * WIDTH;

    INDEPENDENT
    for (int l = 0; l < WIDTH; l++) {
      triples[n][3 * l] = x[l];
      triples[n][3 * l + 1] = y[l];
      triples[n][3 * l + 2] = z[l];
    }
  }
  for (int l = 0; l < lanes; l++) {
    const PetscInt *nodes = at->table + (size_t)cells[l] * count;

    if (l % 2 && l % LANES < 6) Prefetch(ahead);
    for (int n = 0; n < count; n++) {
      Real *node = values + 3 * (size_t)nodes[n];

      *(Pair *)node += *(const Pair *)(triples[n] + 3 * l);
      node[2] += triples[n][3 * l + 2];
    }
  }
}
