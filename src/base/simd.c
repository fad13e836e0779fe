#include "base/simd.h"
#include "base/error.h"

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

const char *SimdName(Simd simd) { return names[simd]; }

PetscErrorCode PacksAllocate(size_t count, Pack **packs)
{
  const size_t bytes = (count + 1) * sizeof(Pack);

  *packs = aligned_alloc(sizeof(Pack), bytes);
  PetscCheck(*packs, PETSC_COMM_SELF, PETSC_ERR_MEM, "out of memory for %zu bytes", bytes);
  memset(*packs, 0, bytes);
  return PETSC_SUCCESS;
}
