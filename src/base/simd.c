#include "base/simd.h"
#include "base/error.h"
#include <sys/mman.h>

static const char *const names[] = {"portable", "avx2", "avx512"};

static Simd WidestSupported(void)
{
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")) return SIMD_AVX512;
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) return SIMD_AVX2;
#endif
  return SIMD_PORTABLE;
}

PetscErrorCode SimdChoose(Simd *simd)
{
  const Origin origin = {"-ritz_simd", 0};
  char name[32] = "";
  Suggestion suggestion = {.wrong = name};
  PetscBool given;

  *simd = WidestSupported();
  PetscCall(PetscOptionsGetString(NULL, NULL, origin.file, name, sizeof name, &given));
  if (!given) return PETSC_SUCCESS;
  for (Simd s = SIMD_PORTABLE; s <= SIMD_AVX512; s++) {
    SuggestionOffer(&suggestion, names[s]);
    if (strcmp(name, names[s]) != 0) continue;
    InputCheck(s <= *simd, origin, "this processor has no %s", name);
    *simd = s;
    return PETSC_SUCCESS;
  }
  return InputError(origin, "unknown instruction set '%s'%s", name, SuggestionText(&suggestion));
}

// Large arrays ask for huge pages, which spare most page faults and TLB misses.
PetscErrorCode AlignedAllocate(size_t bytes, void *memory)
{
  const size_t huge_page = 2 << 20, alignment = bytes >= 2 * huge_page ? huge_page : sizeof(Pack);
  const size_t rounded = (bytes / alignment + 1) * alignment;
  void *block = aligned_alloc(alignment, rounded);

  PetscCheck(block, PETSC_COMM_SELF, PETSC_ERR_MEM, "cannot get %zu MB more", bytes >> 20);
#ifdef MADV_HUGEPAGE
  if (alignment == huge_page) (void)madvise(block, rounded, MADV_HUGEPAGE);
#endif
  *(void **)memory = block;
  return PETSC_SUCCESS;
}

PetscErrorCode PacksAllocate(size_t count, Pack **packs)
{
  PetscCall(AlignedAllocate(count * sizeof(Pack), packs));
  memset(*packs, 0, count * sizeof(Pack));
  return PETSC_SUCCESS;
}

PetscErrorCode SparseAllocate(size_t bytes, void *memory)
{
  void *block = mmap(NULL, bytes + 1, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);

  PetscCheck(block != MAP_FAILED, PETSC_COMM_SELF, PETSC_ERR_MEM, "cannot get %zu MB more", bytes >> 20);
  *(void **)memory = block;
  return PETSC_SUCCESS;
}

void SparseFree(size_t bytes, void *memory)
{
  if (memory) (void)munmap(memory, bytes + 1);
}
