#include "assembly/single.h"

#define SINGLE_PRECISION
#include "assembly/contract.h"
#include "assembly/sweep_kernel.h"

ALWAYS_INLINE void MultiplyCells(int rows, bool symmetric, const RealPack *restrict entries, const RealPack *restrict x,
                                 RealPack *restrict y)
{
  EACH_SLICE
  {
    const RealPack *a = entries;

    for (int i = 0; i < rows; i++) AT(y[i]) = (RealSlice){0};
#pragma GCC unroll 8
    for (int i = 0; i < rows; i++) {
      RealSlice sum = AT(y[i]);

      if (symmetric) sum += AT(*a++) * AT(x[i]);
      for (int j = symmetric ? i + 1 : 0; j < rows; j++, a++) {
        sum += AT(*a) * AT(x[j]);
        if (symmetric) AT(y[j]) += AT(*a) * AT(x[i]);
      }
      AT(y[i]) = sum;
    }
  }
}

static void ApplyCells(const SingleCells *c, const float in[], float out[])
{
  RealPack x[MAX_VERTICES * MOST_CELL_COMPONENTS], y[MAX_VERTICES * MOST_CELL_COMPONENTS];
  const int n = c->at.count, rows = n * c->components, bursts = 2 * c->components * (WIDTH / LANES);
  const RealPack *a = c->entries;

  for (PetscInt first = 0; first < c->cells; first += WIDTH, a += c->size) {
    Prefetcher ahead = {.next = (const char *)(a + c->size), .lines = (c->size + bursts - 1) / bursts};
    const int lanes = (int)PetscMin(WIDTH, c->cells - first);
    PetscInt cells[WIDTH];

    for (int l = 0; l < WIDTH; l++) cells[l] = first + PetscMin(l, lanes - 1);
    if (c->components == 3) GatherTriples(&c->at, cells, in, n, x, &ahead);
    else
      for (int k = 0; k < c->components; k++) GatherPacks(&c->at, cells, in + k, x + k * n, &ahead);
    if (!c->symmetric) MultiplyCells(rows, false, a, x, y);
    else if (rows == 4) MultiplyCells(4, true, a, x, y);
    else if (rows == 8) MultiplyCells(8, true, a, x, y);
    else MultiplyCells(rows, true, a, x, y);
    if (c->components == 3) ScatterTriples(&c->at, lanes, cells, n, y, out, &ahead);
    else
      for (int k = 0; k < c->components; k++) ScatterPacks(&c->at, lanes, cells, y + k * n, out + k, &ahead);
  }
}

const SingleKernels SIMD_NAME(single_kernels) = {.sweep = ApplyBatches, .cells = ApplyCells};
