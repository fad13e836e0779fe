// The arithmetic of the inline kernels: double, unless the including file has defined SINGLE_PRECISION. A pack has the
// same bytes either way, and so WIDTH cells.
#pragma once
#include "assembly/basis.h"
#ifdef __AVX512F__
#include <immintrin.h>
#endif

#ifdef SINGLE_PRECISION
typedef float Real;
typedef SinglePack RealPack;
#define TABLES_OF(basis) (&(basis)->single)
#define PRECISE_NAME(name) SIMD_NAME(name##Single)
#else
typedef double Real;
typedef Pack RealPack;
#define TABLES_OF(basis) (basis)
#define PRECISE_NAME(name) SIMD_NAME(name##Full)
#endif

enum { WIDTH = sizeof(RealPack) / sizeof(Real) };

// Left to itself, GCC 12 converts by halves.
ALWAYS_INLINE Pack Widened(NarrowPack narrow)
{
#ifdef __AVX512F__
  return _mm512_cvtps_pd(narrow);
#else
  return __builtin_convertvector(narrow, Pack);
#endif
}

// Memory that a kernel asks for in bursts between its steps, so that it arrives while the arithmetic goes on.
typedef struct {
  const char *next;
  int lines; // in a burst
} Prefetcher;

ALWAYS_INLINE void Prefetch(Prefetcher *ahead)
{
  for (int line = 0; line < ahead->lines; line++, ahead->next += CACHE_LINE) __builtin_prefetch(ahead->next, 0, 2);
}

// The rows of one component, for a few batches.
typedef struct {
  Pack *const *of_jet; // for the first batch
  int jets;            // the end of the entries that have rows
  int batches;
  size_t step; // from one batch's to the next
} Rows;

// As the members of Kernels with these names; the batches' nodal values follow one another. They take long to
// compile, so only the one file of each precision that includes contract.h defines them.
#define InterpolatePacks PRECISE_NAME(Interpolate)
#define IntegratePacks PRECISE_NAME(Integrate)
void InterpolatePacks(const Basis *b, const RealPack nodal[], const Rows *rows, Prefetcher *ahead);
void IntegratePacks(const Basis *b, const Rows *rows, RealPack nodal[], Prefetcher *ahead);
