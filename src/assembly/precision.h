// The arithmetic of the inline kernels: double, unless the including file has defined SINGLE_PRECISION. A pack has the
// same bytes either way, and so WIDTH cells.
#pragma once
#include "assembly/basis.h"
#ifdef __AVX2__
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

typedef Real RealSlice __attribute__((vector_size(SLICE_BYTES)));
typedef Real UnalignedSlice __attribute__((vector_size(SLICE_BYTES), aligned(sizeof(Real))));
#define AT(pack) SLICE(RealSlice, pack)
#define UNALIGNED_AT(first) SLICE(UnalignedSlice, first)

// One slice of a narrow pack. Left to itself, GCC 12 converts by halves.
ALWAYS_INLINE Slice Widened(const NarrowPack *narrow, int slice)
{
  typedef float NarrowSlice __attribute__((vector_size(SLICE_BYTES / 2), may_alias));
#if defined(__AVX512F__)
  return _mm512_cvtps_pd(SLICE(const NarrowSlice, *narrow));
#elif defined(__AVX2__)
  return _mm256_cvtps_pd(SLICE(const NarrowSlice, *narrow));
#else
  return __builtin_convertvector(SLICE(const NarrowSlice, *narrow), Slice);
#endif
}

// Memory that a kernel asks for in bursts between its steps, so that it arrives while the arithmetic goes on.
typedef struct {
  const char *next;
  int lines; // in a burst
} Prefetcher;

ALWAYS_INLINE void Prefetch(Prefetcher *ahead)
{
  const char *line = ahead->next;

  for (ahead->next += ahead->lines * CACHE_LINE; line < ahead->next; line += CACHE_LINE) __builtin_prefetch(line);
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
