// Packs: one value for each of LANES cells. Files named *_simd.c are compiled once for each instruction set.
#pragma once
#include "base/compat.h"

enum { LANES = 8 };
typedef double Pack __attribute__((vector_size(LANES * sizeof(double))));

// In single precision, the same bytes hold two batches. A narrow pack is one of those halves.
enum { SINGLE_LANES = 2 * LANES };
typedef float SinglePack __attribute__((vector_size(sizeof(Pack))));
typedef float NarrowPack __attribute__((vector_size(LANES * sizeof(float)), may_alias));

enum { CACHE_LINE = 64 }; // bytes

typedef enum { SIMD_PORTABLE, SIMD_AVX2, SIMD_AVX512 } Simd;

// Inside a *_simd.c file: `name` with the suffix of the set being compiled.
#ifndef SIMD_SUFFIX
#define SIMD_SUFFIX Portable
#endif
#define SIMD_PASTE(a, b) a##b
#define SIMD_JOIN(a, b) SIMD_PASTE(a, b)
#define SIMD_NAME(name) SIMD_JOIN(name, SIMD_SUFFIX)

#define SIMD_VARIANTS(name) name##Portable, name##Avx2, name##Avx512
#if defined(__x86_64__) && !defined(RITZ_PORTABLE)
#define SIMD_PICK(simd, name)                                                                                          \
  ((simd) == SIMD_AVX512 ? &name##Avx512 : (simd) == SIMD_AVX2 ? &name##Avx2 : &name##Portable)
#else
#define SIMD_PICK(simd, name) ((void)(simd), &name##Portable)
#endif

// A compiler keeps a vector that is wider than its registers in memory. So the kernels work on the slices of a pack in
// turn: within EACH_SLICE, SLICE(Type, pack) is the one at hand.
#if defined(__AVX512F__)
enum { SLICE_BYTES = 64 };
#elif defined(__AVX2__)
enum { SLICE_BYTES = 32 };
#else
enum { SLICE_BYTES = 16 };
#endif
enum { SLICES = sizeof(Pack) / SLICE_BYTES };
typedef double Slice __attribute__((vector_size(SLICE_BYTES)));
#define EACH_SLICE for (int slice = 0; slice < SLICES; slice++)
#define SLICE(Type, pack) (((Type *)&(pack))[slice])

#define ALWAYS_INLINE static inline __attribute__((always_inline))
// Before a loop whose turns do not depend on each other.
#ifdef __clang__
#define INDEPENDENT
#else
#define INDEPENDENT _Pragma("GCC ivdep")
#endif
#define OUT_OF_LINE static __attribute__((noinline, unused))

// The widest set that this processor has, unless -ritz_simd names a narrower one.
PetscErrorCode SimdChoose(Simd *simd);

// Aligned memory, set to zero. Release it with free().
PetscErrorCode PacksAllocate(size_t count, Pack **packs);
// Likewise, but not set.
PetscErrorCode AlignedAllocate(size_t bytes, void *memory);
// Zeros, of which only the small pages that are written take up memory.
PetscErrorCode SparseAllocate(size_t bytes, void *memory);
void SparseFree(size_t bytes, void *memory);
