#include "output/series.h"
#include "base/console.h"
#include <ctype.h>

enum { SOLUTION_FORMAT = 1 };

Name SegmentName(int segment)
{
  Name name = {"solution.h5"};

  if (segment) (void)snprintf(name.text, sizeof name.text, "solution.%d.h5", segment);
  return name;
}

Name FramePath(PetscInt frame, const char *quantity)
{
  Name name = {""};

  Append(name.text, sizeof name.text, "/frames/%" PetscInt_FMT "%s", frame, quantity ? "/" : "");
  for (const unsigned char *c = (const unsigned char *)quantity; c && *c; c++)
    Append(name.text, sizeof name.text, isalnum(*c) || *c == '_' ? "%c" : "%%%02X", *c);
  return name;
}

// From the last, so that those that remain are always numbered without a gap.
static PetscErrorCode RemoveSegments(const Folder *folder, int first)
{
  int end = first;

  while (FolderHas(folder, SegmentName(end).text)) end++;
  while (end-- > first) PetscCall(FolderRemove(folder, SegmentName(end).text));
  return PETSC_SUCCESS;
}

PetscErrorCode SeriesRemove(const Folder *folder)
{
  PetscCall(FolderRemove(folder, "solution.xdmf"));
  PetscCall(RemoveSegments(folder, 1));
  return FolderRemove(folder, SegmentName(0).text);
}

PetscErrorCode SeriesSetUp(Series *s, const Mesh *mesh, const Nodes *nodes)
{
  s->size = GridSizeOf(mesh, nodes);
  return OrderingOfNodes(mesh, nodes, &s->ordering);
}

static PetscErrorCode OpenSegment(Series *s)
{
  s->opened = MPI_Wtime();
  return StoreCreate(s->folder->comm, FolderDraftPath(s->folder, SegmentName(s->segment).text), &s->store);
}

PetscErrorCode SeriesBegin(Series *s, const Mesh *mesh, const Nodes *nodes, PetscReal points[][3])
{
  PetscCall(OpenSegment(s));
  PetscCall(StoreSign(&s->store, SOLUTION_FORMAT, s->case_text));
  return GridWrite(&s->store, mesh, nodes, &s->ordering, points);
}

PetscErrorCode SeriesAddFrame(Series *s, PetscInt step, PetscReal time, PetscReal *const values[])
{
  const PetscInt frame = s->frames.count;

  if (!s->store.open) PetscCall(OpenSegment(s));
  for (PetscInt i = 0; i < s->quantities.count; i++)
    PetscCall(WriteNodeTable(&s->store, FramePath(frame, s->quantities.items[i].name).text, &s->ordering,
                             s->quantities.items[i].width, values[i]));
  PetscCall(StoreSetInteger(&s->store, FramePath(frame, NULL).text, "step", step));
  PetscCall(StoreSetNumber(&s->store, FramePath(frame, NULL).text, "time", time));
  PetscCall(ArrayPush(&s->frames, (Frame){step, time, s->segment}));
  return s->segment ? PETSC_SUCCESS : SeriesCommit(s, 0);
}

static PetscErrorCode PublishSegment(const Series *s)
{
  if (!s->segment) PetscCall(SeriesRemove(s->folder));
  PetscCall(FolderPublish(s->folder, SegmentName(s->segment).text));
  return FolderWriteText(s->folder, "solution.xdmf", WriteXdmf, s);
}

PetscErrorCode SeriesCommit(Series *s, double patience)
{
  int due = MPI_Wtime() - s->opened >= patience;

  if (!s->store.open) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Bcast(&due, 1, MPI_INT, 0, s->folder->comm));
  if (!due) return PETSC_SUCCESS;
  PetscCall(StoreClose(&s->store));
  PetscCall(ErrorAgree(s->folder->comm, s->folder->rank ? PETSC_SUCCESS : PublishSegment(s)));
  s->segment++;
  return PETSC_SUCCESS;
}

static PetscErrorCode CopySegments(const Series *s, Store *from, Store *whole)
{
  PetscCall(StoreSign(whole, SOLUTION_FORMAT, s->case_text));
  for (PetscInt i = 0; i < s->frames.count; i++) {
    const int segment = s->frames.items[i].segment;

    if (!i || segment != s->frames.items[i - 1].segment) {
      PetscCall(StoreClose(from));
      PetscCall(StoreOpen(PETSC_COMM_SELF, FolderPath(s->folder, SegmentName(segment).text), from));
    }
    if (!i) PetscCall(StoreCopy(from, whole, "/mesh"));
    PetscCall(StoreCopy(from, whole, FramePath(i, NULL).text));
  }
  PetscCall(StoreClose(from));
  return StoreClose(whole);
}

// Without room for the copy the segments stay, and are as good a result.
static PetscErrorCode JoinSegments(Series *s)
{
  const Path draft = FolderDraftPath(s->folder, SegmentName(0).text);
  Store from = {0}, whole = {0};

  if (StoreCreate(PETSC_COMM_SELF, draft, &whole) || CopySegments(s, &from, &whole)) {
    PetscCall(Warn(PETSC_COMM_SELF, (Origin){0}, "%s; the frames stay in solution.N.h5, where solution.xdmf finds them",
                   LastErrorText()));
    (void)StoreClose(&from);
    (void)StoreClose(&whole);
    (void)remove(draft.text);
    return PETSC_SUCCESS;
  }
  PetscCall(FolderPublish(s->folder, SegmentName(0).text));
  ArrayEach (frame, &s->frames) frame->segment = 0;
  PetscCall(FolderWriteText(s->folder, "solution.xdmf", WriteXdmf, s));
  return RemoveSegments(s->folder, 1);
}

PetscErrorCode SeriesFinish(Series *s)
{
  if (!s->frames.count) return PETSC_SUCCESS;
  PetscCall(SeriesCommit(s, 0));
  return ErrorAgree(s->folder->comm,
                    s->folder->rank || !ArrayLast(&s->frames)->segment ? PETSC_SUCCESS : JoinSegments(s));
}

PetscErrorCode SeriesDestroy(Series *s)
{
  if (s->store.open) { // after a failed write; the draft is of no use
    (void)StoreClose(&s->store);
    if (!s->folder->rank) (void)remove(s->store.path.text);
  }
  PetscCall(OrderingDestroy(&s->ordering));
  PetscCall(ArrayFree(&s->quantities));
  return ArrayFree(&s->frames);
}
