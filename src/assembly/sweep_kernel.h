// The kernel of a sweep, in the precision of the file that includes it.
#pragma once
#include "assembly/gather.h"
#include "assembly/sweep.h"

// A few batches that go through each step together.
typedef struct {
  int count;
  const SweepBatch *batches, *later; // the latter are those whose nodes to prefetch
  const char *kept[MOST_IN_GROUP][KEPT_KINDS];
  Prefetcher ahead;
} BatchGroup;

// Double arithmetic may read its coefficients from one half of each single pack.
ALWAYS_INLINE RealSlice Coefficient(bool widens, const char *row, int i, int slice)
{
#ifndef SINGLE_PRECISION
  if (widens) return Widened((const NarrowPack *)row + 2 * i, slice);
#endif
  (void)widens;
  return AT(((const RealPack *)row)[i]);
}

#define KEPT_AT(kept, place) ((kept)[(place).kind] + (place).offset * sizeof(Pack))

// The constants of one loop over the points.
typedef struct {
  int links, points;
  bool adds, widens;
} Summing;

ALWAYS_INLINE void SumSeparated(Summing s, const LinkSum *sum, const char *const kept[], size_t at, int slice)
{
  RealPack *restrict result = (RealPack *)sum->result + at;
  RealSlice factors[MOST_LINKS];
  const char *row = KEPT_AT(kept, sum->rows[0]);
  const RealPack *trials[MOST_LINKS];

  for (int k = 0; k < s.links; k++) {
    trials[k] = (const RealPack *)sum->trials[k] + at;
    factors[k] = (Real)sum->multipliers[k] * Coefficient(s.widens, KEPT_AT(kept, sum->factors[k]), 0, slice);
  }
  for (int q = 0; q < s.points; q++) {
    RealSlice value = factors[0] * AT(trials[0][q]);

    for (int k = 1; k < s.links; k++) value += factors[k] * AT(trials[k][q]);
    value *= Coefficient(s.widens, row, q, slice);
    AT(result[q]) = s.adds ? AT(result[q]) + value : value;
  }
}

ALWAYS_INLINE void SumWhole(Summing s, const LinkSum *sum, const char *const kept[], size_t at, int slice)
{
  const Real multiplier = (Real)sum->multipliers[0];
  RealPack *restrict result = (RealPack *)sum->result + at;
  const RealPack *trials[MOST_LINKS];
  const char *rows[MOST_LINKS];

  for (int k = 0; k < s.links; k++) {
    trials[k] = (const RealPack *)sum->trials[k] + at;
    rows[k] = KEPT_AT(kept, sum->rows[k]);
  }
#pragma GCC unroll 4
  for (int q = 0; q < s.points; q++) {
    RealSlice value = Coefficient(s.widens, rows[0], q, slice) * AT(trials[0][q]);

    for (int k = 1; k < s.links; k++) value += Coefficient(s.widens, rows[k], q, slice) * AT(trials[k][q]);
    AT(result[q]) = s.adds ? AT(result[q]) + multiplier * value : multiplier * value;
  }
}

ALWAYS_INLINE void SumLinks(Summing s, const LinkSum *sum, size_t step, const BatchGroup *g)
{
  for (int b = 0; b < g->count; b++) EACH_SLICE
    {
      if (sum->separated) SumSeparated(s, sum, g->kept[b], b * step, slice);
      else SumWhole(s, sum, g->kept[b], b * step, slice);
    }
}

ALWAYS_INLINE void Couple(const SweepPart *part, bool widens, int points, const BatchGroup *g)
{
#define LINKS_CASE(n, add)                                                                                             \
  case 2 * (n) + (add):                                                                                                \
    SumLinks((Summing){.links = (n), .points = points, .adds = (add), .widens = widens}, sum, part->row_step, g);      \
    break
  ArrayEach (sum, &part->sums) {
    switch (2 * sum->count + sum->adds) {
      LINKS_CASE(1, false);
      LINKS_CASE(1, true);
      LINKS_CASE(2, false);
      LINKS_CASE(2, true);
      LINKS_CASE(3, false);
      LINKS_CASE(3, true);
    default: Assert(false);
    }
  }
}

ALWAYS_INLINE void ApplyTangent(const SweepPart *part, bool widens, int points, BatchGroup *g)
{
  const FullTangent *t = &part->tangent;
  const Real multiplier = (Real)t->multiplier;

  for (int b = 0; b < g->count; b++)
    for (int q = 0; q < points; q++) EACH_SLICE
      {
        const RealPack *trials = (const RealPack *)t->trials + b * part->row_step + q;
        RealPack *results = (RealPack *)t->results + b * part->row_step + q;
        RealSlice x[TANGENT_SIZE];
        const char *kept = g->kept[b][VARYING] + q * sizeof(Pack);

        if (!slice) Prefetch(&g->ahead);
        for (int j = 0; j < TANGENT_SIZE; j++) x[j] = multiplier * AT(trials[j * points]);
#pragma GCC unroll 1
        for (int i = 0; i < TANGENT_SIZE; i++) {
          RealSlice sum = Coefficient(widens, kept + t->offsets[i][0], 0, slice) * x[0];

          for (int j = 1; j < TANGENT_SIZE; j++) sum += Coefficient(widens, kept + t->offsets[i][j], 0, slice) * x[j];
          AT(results[i * points]) = sum;
        }
      }
}

// With 4 points, as the commonest rules of triangles, quadrilaterals and tetrahedra have, a loop would outweigh its
// work.
static void CoupleGroup(const SweepPart *part, bool widens, BatchGroup *g)
{
  const int points = part->source->evaluator.rule.count;

  if (part->tangent.results && sizeof(Real) == sizeof(double) && widens) ApplyTangent(part, true, points, g);
  else if (part->tangent.results) ApplyTangent(part, false, points, g);
  if (sizeof(Real) == sizeof(double) && widens) Couple(part, true, points, g);
  else if (points == 4) Couple(part, false, 4, g);
  else Couple(part, false, points, g);
}

ALWAYS_INLINE void MultiplySized(int rows, int columns, const Real *restrict m, bool add, int batches,
                                 const RealPack *restrict in, RealPack *restrict out)
{
  for (; batches--; in += columns, out += rows) EACH_SLICE
  for (int i = 0; i < rows; i++) {
    RealSlice sum = add ? AT(out[i]) + m[i * columns] * AT(in[0]) : m[i * columns] * AT(in[0]);

    for (int j = 1; j < columns; j++) sum += m[i * columns + j] * AT(in[j]);
    AT(out[i]) = sum;
  }
}

static void MultiplyCommon(const SweepPart *part, const CommonMatrix *matrix, bool add, int batches)
{
  const Stream *test = &part->tests.items[matrix->test], *trial = &part->trials.items[matrix->trial];
  const Real *m = sizeof(Real) == sizeof(float) ? (const Real *)matrix->single : (const Real *)matrix->full;
  const int rows = test->basis->nodes, columns = trial->basis->nodes;
  const RealPack *in = (const RealPack *)trial->nodal;
  RealPack *out = (RealPack *)test->nodal;

  if (rows == 4 && columns == 4) MultiplySized(4, 4, m, add, batches, in, out);
  else if (rows == 8 && columns == 8) MultiplySized(8, 8, m, add, batches, in, out);
  else MultiplySized(rows, columns, m, add, batches, in, out);
}

// The cells of a short last batch are copied, with the last one repeated.
static const PetscInt *CellsOf(const SweepPart *part, const Stream *s, PetscInt batch, PetscInt padded[WIDTH])
{
  const Patch *patch = part->source->evaluator.patch;
  const IndexArray *cells = s->channel.symbol.far ? &patch->far_cells : &patch->cells;
  const PetscInt first = batch * WIDTH;

  if (first + WIDTH <= cells->count) return cells->items + first;
  for (int l = 0; l < WIDTH; l++) padded[l] = cells->items[PetscMin(first + l, cells->count - 1)];
  return padded;
}

// The processor does not follow so many short streams by itself.
ALWAYS_INLINE void PrefetchRuns(int count, const Stream *s, const SweepBatch *later, const Real values[])
{
  const PetscInt *nodes = s->at.table + (size_t)PetscMax(later->run, 0) * count;

  __builtin_prefetch(nodes + (size_t)MOST_IN_GROUP * WIDTH * count);
  __builtin_prefetch(nodes + (size_t)MOST_IN_GROUP * WIDTH * count + count - 1);
  for (int n = count % 3 ? 1 : 0; n < count; n += count % 3 ? 2 : 1) __builtin_prefetch(values + nodes[n] + WIDTH - 1);
}

ALWAYS_INLINE void GatherSized(int count, const SweepPart *part, const Stream *s, BatchGroup *g, const Real values[])
{
  RealPack *nodal = (RealPack *)s->nodal;
  PetscInt padded[WIDTH];

  for (int b = 0; b < g->count; b++, nodal += s->basis->nodes) {
    const PetscInt run = g->batches[b].run, *nodes = s->at.table + (size_t)PetscMax(run, 0) * count;

    if (run < 0) {
      GatherPacks(&s->at, CellsOf(part, s, g->batches[b].index, padded), values, nodal, &g->ahead);
      continue;
    }
    for (int n = 0; n < count; n++) EACH_SLICE AT(nodal[n]) = UNALIGNED_AT(values[nodes[n]]);
    PrefetchRuns(count, s, &g->later[b], values);
    for (int l = 0; l < WIDTH; l += LANES) Prefetch(&g->ahead);
  }
}

ALWAYS_INLINE void ScatterSized(int count, const SweepPart *part, const Stream *s, BatchGroup *g, Real values[])
{
  const RealPack *nodal = (const RealPack *)s->nodal;
  PetscInt padded[WIDTH];

  for (int turn = 0; turn < TurnsFor(count); turn++)
    for (int b = 0; b < g->count; b++)
      if (g->batches[b].run >= 0)
        ScatterTurn(count, turn, s->at.table + (size_t)g->batches[b].run * count, nodal + b * count, values);
  for (int b = 0; b < g->count; b++) {
    const PetscInt index = g->batches[b].index, left = part->source->evaluator.patch->cells.count - index * WIDTH;

    if (g->batches[b].run < 0) {
      ScatterPacks(&s->at, (int)PetscMin(WIDTH, left), CellsOf(part, s, index, padded), nodal + b * s->basis->nodes,
                   values, &g->ahead);
      continue;
    }
    PrefetchRuns(count, s, &g->later[b], values);
    for (int l = 0; l < WIDTH; l += LANES) Prefetch(&g->ahead);
  }
}

// With the first of the three components.
static void GatherBundle(const SweepPart *part, const Stream *s, BatchGroup *g, const Real values[])
{
  PetscInt padded[WIDTH];

  for (int b = 0; b < g->count; b++)
    GatherTriples(&s->at, CellsOf(part, s, g->batches[b].index, padded), values, part->nodal_step,
                  (RealPack *)s->nodal + b * s->at.count, &g->ahead);
}

static void ScatterBundle(const SweepPart *part, const Stream *s, BatchGroup *g, Real values[])
{
  PetscInt padded[WIDTH];

  for (int b = 0; b < g->count; b++) {
    const PetscInt index = g->batches[b].index, left = part->source->evaluator.patch->cells.count - index * WIDTH;

    ScatterTriples(&s->at, (int)PetscMin(WIDTH, left), CellsOf(part, s, index, padded), part->nodal_step,
                   (RealPack *)s->nodal + b * s->at.count, values, &g->ahead);
  }
}

#define WITH_CONSTANT_NODES(kernel, part, s, ...)                                                                      \
  if ((s)->at.count == 4) kernel(4, part, s, __VA_ARGS__);                                                             \
  else if ((s)->at.count == 8) kernel(8, part, s, __VA_ARGS__);                                                        \
  else kernel((s)->at.count, part, s, __VA_ARGS__)

ALWAYS_INLINE Rows RowsOf(const SweepPart *part, const Stream *s, const BatchGroup *g)
{
  return (Rows){.of_jet = s->channel.rows, .jets = s->jets, .batches = g->count, .step = part->row_step};
}

static void ApplyGroup(const SweepPart *part, bool widens, BatchGroup *g, const SweepArrays *arrays)
{
  PetscInt m = 0;

  ArrayEach (s, &part->trials) {
    const Rows rows = RowsOf(part, s, g);
    const Real *values = (const Real *)arrays->in + s->starts[arrays->of_vecs];

    if (!s->bundled) {
      WITH_CONSTANT_NODES(GatherSized, part, s, g, values);
    } else if (s->channel.symbol.index == 0) GatherBundle(part, s, g, values);
    if (s->jets) InterpolatePacks(s->basis, (RealPack *)s->nodal, &rows, &g->ahead);
  }
  CoupleGroup(part, widens, g);
  ArrayEach (s, &part->tests) {
    const Rows rows = RowsOf(part, s, g);
    Real *values = (Real *)arrays->out + s->starts[arrays->of_vecs];

    if (s->jets) IntegratePacks(s->basis, &rows, (RealPack *)s->nodal, &g->ahead);
    for (bool add = s->jets; m < part->matrices.count && part->matrices.items[m].test == s - part->tests.items;
         add = true)
      MultiplyCommon(part, &part->matrices.items[m++], add, g->count);
    if (!s->bundled) {
      WITH_CONSTANT_NODES(ScatterSized, part, s, g, values);
    } else if (s->channel.symbol.index == 2) ScatterBundle(part, s - 2, g, values - 2);
  }
}

// The coefficients are most of the traffic, so each group prefetches the next one's. Two batches that widen have
// theirs in the same lines, and each prefetches half of two later ones'.
static void ApplyBatches(const SweepPart *part, const SweepBatches *batches, SweepArrays arrays)
{
  enum { NODES_AHEAD = 4 }; // batches
  const Kept *kept = &part->source->kept;
  const bool narrow = sizeof(Real) == sizeof(float) || !kept->full[COMMON], widens = narrow && WIDTH == (int)LANES;
  const char *varying = narrow ? (char *)kept->single[VARYING] : (char *)kept->full[VARYING];
  const size_t size = kept->sizes[VARYING] * sizeof(Pack);
  // A group's coefficients are one stream, which has what other sweeps read in between.
  const int lines =
      (part->group > 1 && part->streamed[1] ? kept->sizes[VARYING] : part->streamed[1] - part->streamed[0]) >> widens;
  const int burst = (lines + part->bursts - 1) / part->bursts;
  BatchGroup g;

  for (int b = 0; b < part->group; b++)
    g.kept[b][COMMON] = narrow ? (char *)kept->single[COMMON] : (char *)kept->full[COMMON];
  for (PetscInt i = 0; i < batches->count; i += g.count) {
    const size_t next = batches->items[PetscMin(i + PetscMax(part->group, 1 + widens), batches->count - 1)].index;

    g.count = (int)PetscMin(part->group, batches->count - i);
    g.batches = batches->items + i;
    g.later = batches->items + PetscMin(i + PetscMax(part->group, NODES_AHEAD), batches->count - g.count);
    g.ahead = (Prefetcher){.next = varying + (next >> widens) * size +
                                   (part->streamed[0] + (next & widens) * lines) * sizeof(Pack),
                           .lines = burst};
    for (int b = 0; b < g.count; b++)
      g.kept[b][VARYING] =
          varying + (g.batches[b].index >> widens) * size + (g.batches[b].index & widens) * sizeof(NarrowPack);
    ApplyGroup(part, widens, &g, &arrays);
  }
}
