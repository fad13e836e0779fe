// The kernel of a sweep, in the precision of the file that includes it.
#pragma once
#include "assembly/gather.h"
#include "assembly/sweep.h"

// A batch's kept coefficients, by kind. Double arithmetic may read them from one half of each single pack.
typedef struct {
  const char *of_kind[KEPT_KINDS];
} Coefficients;

ALWAYS_INLINE RealPack Coefficient(bool widens, const char *row, int i)
{
#ifndef SINGLE_PRECISION
  if (widens) return Widened(((const NarrowPack *)row)[2 * i]);
#endif
  (void)widens;
  return ((const RealPack *)row)[i];
}

#define KEPT_AT(coefficients, place) ((coefficients).of_kind[(place).kind] + (place).offset * sizeof(Pack))

ALWAYS_INLINE void SumLinks(const LinkSum *sum, int count, bool adds, bool widens, int points, Coefficients kept)
{
  const Real multiplier = (Real)sum->multipliers[0];
  RealPack *restrict result = (RealPack *)sum->result;
  const RealPack *trials[MOST_LINKS];
  const char *rows[MOST_LINKS];
  RealPack factors[MOST_LINKS];

  for (int k = 0; k < count; k++) trials[k] = (const RealPack *)sum->trials[k];
  if (sum->separated) {
    rows[0] = KEPT_AT(kept, sum->rows[0]);
    for (int k = 0; k < count; k++)
      factors[k] = (Real)sum->multipliers[k] * Coefficient(widens, KEPT_AT(kept, sum->factors[k]), 0);
    for (int q = 0; q < points; q++) {
      RealPack value = factors[0] * trials[0][q];

      for (int k = 1; k < count; k++) value += factors[k] * trials[k][q];
      result[q] = adds ? result[q] + Coefficient(widens, rows[0], q) * value : Coefficient(widens, rows[0], q) * value;
    }
    return;
  }
  for (int k = 0; k < count; k++) rows[k] = KEPT_AT(kept, sum->rows[k]);
  for (int q = 0; q < points; q++) {
    RealPack value = Coefficient(widens, rows[0], q) * trials[0][q];

    for (int k = 1; k < count; k++) value += Coefficient(widens, rows[k], q) * trials[k][q];
    result[q] = adds ? result[q] + multiplier * value : multiplier * value;
  }
}

ALWAYS_INLINE void Couple(const SweepPart *part, bool widens, int points, Coefficients kept)
{
  ArrayEach (sum, &part->sums) {
    switch (2 * sum->count + sum->adds) {
    case 2: SumLinks(sum, 1, false, widens, points, kept); break;
    case 3: SumLinks(sum, 1, true, widens, points, kept); break;
    case 4: SumLinks(sum, 2, false, widens, points, kept); break;
    case 5: SumLinks(sum, 2, true, widens, points, kept); break;
    case 6: SumLinks(sum, 3, false, widens, points, kept); break;
    default: SumLinks(sum, 3, true, widens, points, kept);
    }
  }
}

// The cells of a short last batch are copied, with the last one repeated.
static const PetscInt *CellsOf(const IndexArray *cells, PetscInt batch, PetscInt padded[WIDTH])
{
  const PetscInt first = batch * WIDTH;

  if (first + WIDTH <= cells->count) return cells->items + first;
  for (int l = 0; l < WIDTH; l++) padded[l] = cells->items[PetscMin(first + l, cells->count - 1)];
  return padded;
}

// Rules of 4 and 8 points are those of order 1, whose few operations a loop would outweigh.
static void ApplyBatch(const SweepPart *part, PetscInt batch, bool widens, Coefficients kept, Prefetcher *ahead,
                       SweepArrays arrays)
{
  const Patch *patch = part->source->evaluator.patch;
  const int lanes = (int)PetscMin(WIDTH, patch->cells.count - batch * WIDTH), points = part->source->evaluator.rule.count;
  PetscInt padded[2][WIDTH];
  const PetscInt *cells[2] = {CellsOf(&patch->cells, batch, padded[0]),
                              patch->inner ? CellsOf(&patch->far_cells, batch, padded[1]) : NULL};
  RealPack *nodal = (RealPack *)part->nodal;

  ArrayEach (s, &part->trials) {
    GatherPacks(&s->at, cells[s->channel.symbol.far], (const Real *)arrays.in + s->starts[arrays.of_vecs], nodal, ahead);
    InterpolatePacks(s->basis, nodal, s->jets, s->channel.rows, ahead);
  }
  if (widens) Couple(part, true, points, kept);
  else if (points == 4) Couple(part, false, 4, kept);
  else if (points == 8) Couple(part, false, 8, kept);
  else Couple(part, false, points, kept);
  ArrayEach (s, &part->tests) {
    IntegratePacks(s->basis, s->jets, s->channel.rows, nodal, ahead);
    ScatterPacks(&s->at, lanes, cells[s->channel.symbol.far], nodal, (Real *)arrays.out + s->starts[arrays.of_vecs],
                 ahead);
  }
}

// The coefficients are most of the traffic, so each batch prefetches the next one's. Two batches that widen have
// theirs in the same lines, and each prefetches half of the next two's.
static void ApplyBatches(const SweepPart *part, const IndexArray *batches, SweepArrays arrays)
{
  enum { FEWEST_LINES = 32 }; // of a batch: the processor keeps up with a thinner stream by itself
  const Kept *kept = &part->source->kept;
  const bool single = sizeof(Real) == sizeof(float), widens = !single && !kept->full[COMMON];
  const char *common = single || widens ? (char *)kept->single[COMMON] : (char *)kept->full[COMMON],
             *varying = single || widens ? (char *)kept->single[VARYING] : (char *)kept->full[VARYING];
  const size_t size = kept->sizes[VARYING] * sizeof(Pack);
  const int lines = kept->sizes[VARYING] >> widens,
            burst = lines < FEWEST_LINES ? 0 : (lines + part->bursts - 1) / part->bursts;

  for (PetscInt i = 0; i < batches->count; i++) {
    const size_t batch = batches->items[i], next = batches->items[PetscMin(i + 1 + widens, batches->count - 1)];
    const char *own = varying + (batch >> widens) * size + (batch & widens) * sizeof(NarrowPack);
    Prefetcher ahead = {.next = varying + (next * size >> widens), .lines = burst};

    ApplyBatch(part, (PetscInt)batch, widens, (Coefficients){{common, own}}, &ahead, arrays);
  }
}
