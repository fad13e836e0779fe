// A hash table with open addressing, at most half full, and Fibonacci hashing: the slot is the top bits of the key
// times 2^64 over the golden ratio (Knuth, The Art of Computer Programming, volume 3, section 6.4).
#include "base/numbering.h"

// Keys tend to come near each other, so a run of consecutive ones is hashed together and shares a cache line. A probe
// steps past a whole run; the step is odd, and so reaches every slot.
enum { RUN = 16, PROBE_STEP = RUN + 1 };

static inline PetscInt *Slot(const KeyNumbering *n, PetscInt key)
{
  const size_t last = ((size_t)1 << n->bits) - 1;
  size_t at = ((uint64_t)key / RUN * 0x9e3779b97f4a7c15U >> (64 - n->bits)) ^ (uint64_t)key % RUN;

  while (n->slots[at] && n->keys.items[n->slots[at] - 1] != key) at = (at + PROBE_STEP) & last;
  return &n->slots[at];
}

static PetscErrorCode Grow(KeyNumbering *n)
{
  n->bits = PetscMax(n->bits + 1, 8);
  PetscCall(PetscFree(n->slots));
  PetscCall(PetscCalloc1((size_t)1 << n->bits, &n->slots));
  for (PetscInt i = 0; i < n->keys.count; i++) *Slot(n, n->keys.items[i]) = i + 1;
  return PETSC_SUCCESS;
}

PetscErrorCode KeyNumberingAdd(KeyNumbering *n, PetscInt key, PetscInt *number)
{
  PetscInt *slot;

  if (!n->slots || 2 * (size_t)n->keys.count >= (size_t)1 << n->bits) PetscCall(Grow(n));
  slot = Slot(n, key);
  if (!*slot) {
    PetscCall(ArrayPush(&n->keys, key));
    *slot = n->keys.count;
  }
  *number = *slot - 1;
  return PETSC_SUCCESS;
}

PetscInt KeyNumberingFind(const KeyNumbering *n, PetscInt key) { return n->slots ? *Slot(n, key) - 1 : -1; }

PetscErrorCode KeyNumberingAppend(KeyNumbering *n, uint64_t hash)
{
  PetscInt key = KeyOfHash(hash);

  while (KeyNumberingFind(n, key) >= 0) key = KeyAfter(key);
  return KeyNumberingAdd(n, key, &(PetscInt){0});
}

PetscErrorCode KeyNumberingDestroy(KeyNumbering *n)
{
  PetscCall(PetscFree(n->slots));
  return ArrayFree(&n->keys);
}
