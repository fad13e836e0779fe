// Each rank sends its ids, as the bits of words, to the ranks that own those words. They answer with the bits that came
// more than once. Neighbours tend to have close ids, so there are far fewer words than ids.
#include "base/shared_ids.h"
#include "base/exchange.h"
#include "base/numbering.h"

enum { WORD_BITS = 31 }; // of a PetscInt that is not negative

typedef struct {
  PetscInt index, bits;
} Word;

typedef Array(Word) Words;

// `places` gets the place in `words` of each id.
static PetscErrorCode PackIds(PetscInt count, const PetscInt ids[], Words *words, PetscInt places[])
{
  KeyNumbering known = {0};

  for (PetscInt i = 0, place = 0; i < count; i++) {
    const PetscInt index = ids[i] / WORD_BITS;

    if (!i || index != words->items[place].index) PetscCall(KeyNumberingAdd(&known, index, &place));
    PetscAssume(place == words->count || words->items);
    if (place == words->count) PetscCall(ArrayPush(words, (Word){.index = index}));
    words->items[place].bits |= 1 << ids[i] % WORD_BITS;
    places[i] = place;
  }
  return KeyNumberingDestroy(&known);
}

// Each rank owns `share` consecutive words.
static PetscErrorCode Route(MPI_Comm comm, const Words *words, PetscInt *share, Exchange *exchange)
{
  PetscInt last = 0, *owners;
  int size;

  PetscCallMPI(MPI_Comm_size(comm, &size));
  ArrayEach (word, words) last = PetscMax(last, word->index);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &last, 1, MPIU_INT, MPI_MAX, comm));
  *share = last / size + 1;
  PetscCall(PetscMalloc1(words->count, &owners));
  for (PetscInt w = 0; w < words->count; w++) owners[w] = words->items[w].index / *share;
  PetscCall(ExchangeCreate(comm, words->count, owners, exchange));
  return PetscFree(owners);
}

// Leaves in each word the bits that some other word with its index has too.
static PetscErrorCode KeepRepeatedBits(PetscInt share, PetscInt count, Word words[])
{
  PetscInt *once, *twice;

  PetscCall(PetscCalloc2(share, &once, share, &twice));
  for (PetscInt w = 0; w < count; w++) {
    twice[words[w].index % share] |= once[words[w].index % share] & words[w].bits;
    once[words[w].index % share] |= words[w].bits;
  }
  for (PetscInt w = 0; w < count; w++) words[w].bits &= twice[words[w].index % share];
  return PetscFree2(once, twice);
}

PetscErrorCode FindSharedIds(MPI_Comm comm, PetscInt count, const PetscInt ids[], bool shared[])
{
  const int width = sizeof(Word) / sizeof(PetscInt);
  PetscInt share, *places, *received;
  Exchange exchange;
  Words words = {0};

  PetscCall(PetscMalloc1(count, &places));
  PetscCall(PackIds(count, ids, &words, places));
  PetscCall(Route(comm, &words, &share, &exchange));
  PetscCall(ExchangeSend(&exchange, width, (PetscInt *)words.items, &received));
  PetscCall(KeepRepeatedBits(share, exchange.received, (Word *)received));
  PetscCall(ExchangeReply(&exchange, width, received, (PetscInt *)words.items));
  for (PetscInt i = 0; i < count; i++) shared[i] = words.items[places[i]].bits >> ids[i] % WORD_BITS & 1;
  PetscCall(ExchangeDestroy(&exchange));
  PetscCall(PetscFree(received));
  PetscCall(PetscFree(places));
  return ArrayFree(&words);
}
