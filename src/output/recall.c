// A file counts whole or not at all: it must go on from the frames before it, with those that the checkpoint lists, and
// their tables must match their checksums. All ranks share the reading.
#include "output/recall.h"
#include "base/store.h"

typedef struct {
  const Folder *folder;
  const QuantityArray *quantities;
  PetscInt64 points;
  const ExpectedFrames *expected;
  FrameArray *frames;
  RecallEnd *end;
  Store store;
  bool refused; // the error is one of the case or the release, and not of the file
} Search;

static PetscErrorCode ReadFrame(Store *store, const char *group, Frame *frame)
{
  double step = 0;

  PetscCall(StoreGetNumber(store, group, "step", &step));
  InputCheck(step >= 0 && step <= INT_MAX, StoreOrigin(store), "%s has step %g; the file is damaged", group, step);
  frame->step = (PetscInt)step;
  PetscCall(StoreGetNumber(store, group, "time", &frame->time));
  return StoreGetChecksum(store, group, &frame->checksum);
}

static bool IsForeign(const ExpectedFrames *expected, PetscInt index, const Frame *frame)
{
  if (index < expected->count && frame->step > expected->step) return true;
  return index < expected->checksums.count && frame->checksum != expected->checksums.items[index];
}

// A frame that is known to be this run's lacks a quantity only if the case has changed.
static PetscErrorCode CheckQuantity(Search *s, PetscInt index, const Quantity *q)
{
  const Name name = FramePath(index, q->name);
  PetscInt64 rows = 0;
  int width = 0;

  if (StoreHas(&s->store, name.text)) PetscCall(StoreShape(&s->store, name.text, &rows, &width));
  if (rows == s->points && PetscMax(width, 1) == q->width) return StoreVerifyTable(&s->store, name.text);
  s->refused = !index || index < s->expected->checksums.count;
  return InputError(StoreOrigin(&s->store),
                    "the frames so far do not hold '%s' as the case saves it; restore its 'output', or move "
                    "solution.* away",
                    q->name);
}

static PetscErrorCode CheckMesh(Store *store)
{
  PetscCall(StoreVerifyTable(store, "/mesh/points"));
  PetscCall(StoreVerifyTable(store, "/mesh/cells"));
  return StoreVerifyTable(store, "/mesh/region");
}

// Sets `more` if the file's next frame has joined the list.
static PetscErrorCode TakeFrame(Search *s, bool *more)
{
  const PetscInt index = s->frames->count;
  const Name group = FramePath(index, NULL);
  Frame frame = {.segment = s->end->segment};

  *more = false;
  if (!StoreHas(&s->store, group.text)) return PETSC_SUCCESS;
  PetscCall(ReadFrame(&s->store, group.text, &frame));
  if (IsForeign(s->expected, index, &frame)) s->end->state = SEGMENT_FOREIGN;
  else if (frame.step > s->expected->step) s->end->has_later_frames |= s->end->state == SEGMENT_USED;
  else *more = true;
  if (!*more) return PETSC_SUCCESS;
  if (!index) PetscCall(CheckMesh(&s->store));
  ArrayEach (q, s->quantities) PetscCall(CheckQuantity(s, index, q));
  s->end->state = SEGMENT_USED;
  return ArrayPush(s->frames, frame);
}

static PetscErrorCode CheckFormat(Search *s)
{
  const PetscErrorCode code =
      StoreHasNumber(&s->store, "/", "format") ? StoreCheckFormat(&s->store, SOLUTION_FORMAT) : PETSC_SUCCESS;

  s->refused = code;
  return code;
}

// Once all frames are found, a file is spare: it is newer than the checkpoint, or a kill left it after the join.
static PetscErrorCode ReadSegment(Search *s, Path path)
{
  PetscCall(StoreOpen(s->folder->comm, path, &s->store));
  PetscCall(CheckFormat(s));
  s->end->state = s->frames->count < s->expected->count ? SEGMENT_FOREIGN : SEGMENT_SPARE;
  for (bool more = true; more;) PetscCall(TakeFrame(s, &more));
  return StoreClose(&s->store);
}

// The links in solution.h5 are not followed, so that a fault in one file condemns no other.
static PetscErrorCode FindSegment(const Search *s, Path *path, bool *exists)
{
  *path = FolderPath(s->folder, SegmentName(s->end->segment ? s->end->segment : SEGMENT_BEHIND_LINKS).text);
  PetscCall(FileExists(s->folder->comm, path->text, exists));
  if (*exists || s->end->segment) return PETSC_SUCCESS;
  *path = FolderPath(s->folder, SegmentName(0).text);
  return FileExists(s->folder->comm, path->text, exists);
}

static PetscErrorCode TrySegment(Search *s)
{
  const PetscInt before = s->frames->count;
  PetscErrorCode code;
  bool exists;
  Path path;

  s->end->state = SEGMENT_MISSING;
  PetscCall(FindSegment(s, &path, &exists));
  if (!exists) return PETSC_SUCCESS;
  code = ReadSegment(s, path);
  StoreAbandon(&s->store);
  if (code == ERROR_INPUT && !s->refused) s->end->state = SEGMENT_DAMAGED;
  else PetscCall(code);
  if (s->end->state != SEGMENT_USED) s->frames->count = before;
  return PETSC_SUCCESS;
}

PetscErrorCode RecallFrames(const Folder *folder, const QuantityArray *quantities, PetscInt64 points,
                            const ExpectedFrames *expected, FrameArray *frames, RecallEnd *end)
{
  Search s = {
      .folder = folder, .quantities = quantities, .points = points, .expected = expected, .frames = frames, .end = end};

  Assert(!frames->count);
  for (*end = (RecallEnd){0};; end->segment++) {
    PetscCall(TrySegment(&s));
    if (end->state != SEGMENT_USED) return PETSC_SUCCESS;
  }
}
