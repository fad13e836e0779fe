// The formats are those of the Gmsh reference manual, under "MSH file format" and "Legacy formats".
#include "meshio/gmsh.h"
#include "base/console.h"
#include "base/hash.h"
#include "base/text.h"
#include "meshio/collapse.h"
#include "meshio/cursor.h"
#include "meshio/from_raw.h"
#include "meshio/gmsh_elements.h"

typedef struct {
  int dim, number, tag;
} GmshEntity;

typedef struct {
  int64_t number;
  PetscInt index;
} NodeNumber;

typedef struct {
  Cursor cursor;
  Mesh *mesh;
  RawMesh raw;
  int version; // 2 or 4
  bool binary;
  Array(GmshEntity) entities;
  KeyNumbering entity_index;
  int partitions[4][2];      // the least and the greatest that the entities of each dimension lie in; zeros if none
  bool has_parts;            // the mesh has several partitions; assumed in format 2, which does not say
  Array(NodeNumber) numbers; // sorted once the nodes are read
  bool consecutive;          // numbers[i] is numbers[0] + i
  bool in_order;             // and it is that of node i, so that no look-up is needed
  IndexArray types;          // of the raw mesh's lists
} Reader;

static PetscErrorCode ReadFormat(Reader *r)
{
  Cursor *c = &r->cursor;
  const double version = CursorReal(c);

  r->binary = CursorInt(c);
  c->size_bytes = CursorInt(c);
  PetscCall(CursorCheck(c, "MeshFormat"));
  InputCheck((version >= 2 && version <= 2.2) || version == 4.1, CursorOrigin(c),
             "Gmsh format %g is not supported; save the mesh with -format msh41 or msh22", version);
  InputCheck(c->size_bytes == 4 || c->size_bytes == 8, CursorOrigin(c), "the data size must be 4 or 8, not %d",
             c->size_bytes);
  r->version = (int)version;
  r->raw.may_repeat = r->has_parts = r->version == 2;
  CursorSkipLine(c);
  c->binary = r->binary;
  InputCheck(!r->binary || CursorInt(c) == 1, CursorOrigin(c),
             "the binary data has another byte order, or was changed as text; save the mesh as ASCII");
  return PETSC_SUCCESS;
}

// Gmsh passes on the bytes of the .geo file, whatever their encoding.
static PetscErrorCode SetName(Group *group, const char *name, int length)
{
  FileText text = {.size = PetscMin(length, GROUP_NAME_SIZE)};

  PetscCall(PetscCalloc1(text.size + 1, &text.bytes));
  memcpy(text.bytes, name, text.size);
  PetscCall(TextNormalize(&text));
  (void)snprintf(group->name, GROUP_NAME_SIZE, "%s", text.bytes);
  PetscCall(PetscFree(text.bytes));
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadNames(Reader *r)
{
  Cursor *c = &r->cursor;

  for (PetscInt i = CursorCheckCount(c, CursorSize(c), 6); i > 0 && !c->failure; i--) {
    const int dim = CursorInt(c), number = CursorInt(c);
    const char *name;
    int group, length;

    CursorSkipSpace(c);
    name = c->at + (*c->at == '"');
    length = (int)strcspn(name, "\"\r\n");
    PetscCall(MeshGroup(r->mesh, dim, number, &group));
    PetscCall(SetName(&r->mesh->groups.items[group], name, length));
    CursorSkipLine(c);
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode AddPhysical(Reader *r, int dim, int number, int *tag)
{
  int group;

  if (!number || number == INT_MIN) return PETSC_SUCCESS;
  PetscCall(MeshGroup(r->mesh, dim, abs(number), &group)); // the sign is an orientation
  return MeshTagWith(r->mesh, *tag, group, tag);
}

static void SkipInts(Cursor *c, int64_t count)
{
  for (PetscInt i = CursorCheckCount(c, count, 1); i > 0; i--) (void)CursorInt(c);
}

static uint64_t HashEntity(int dim, int number) { return HashMix((uint64_t)dim << 32, (uint32_t)number); }

static void NotePartition(Reader *r, int dim, int partition)
{
  int *range = r->partitions[dim];

  range[0] = range[0] ? PetscMin(range[0], partition) : partition;
  range[1] = PetscMax(range[1], partition);
}

static PetscErrorCode ReadEntity(Reader *r, int dim, bool partitioned)
{
  Cursor *c = &r->cursor;
  GmshEntity entity = {.dim = dim, .number = CursorInt(c)};
  const int parent_dim = partitioned ? CursorInt(c) : dim;

  if (partitioned) {
    SkipInts(c, 1);
    for (PetscInt i = 0, count = CursorCheckCount(c, CursorSize(c), 1); i < count; i++) {
      NotePartition(r, dim, CursorInt(c));
      r->has_parts |= i > 0;
    }
  }
  for (int i = 0; i < (dim ? 6 : 3); i++) (void)CursorReal(c);
  for (PetscInt i = CursorCheckCount(c, CursorSize(c), 2); i > 0; i--) {
    const int physical = CursorInt(c);

    if (parent_dim == dim) PetscCall(AddPhysical(r, dim, physical, &entity.tag)); // else a cut between partitions
  }
  if (dim) SkipInts(c, CursorSize(c));
  PetscCall(KeyNumberingAppend(&r->entity_index, HashEntity(dim, entity.number)));
  return ArrayPush(&r->entities, entity);
}

static PetscErrorCode ReadEntityLists(Reader *r, bool partitioned)
{
  Cursor *c = &r->cursor;
  PetscInt counts[4];

  for (int dim = 0; dim < 4; dim++) counts[dim] = CursorCheckCount(c, CursorSize(c), 8);
  for (int dim = 0; dim < 4; dim++)
    for (PetscInt i = 0; i < counts[dim] && !c->failure; i++) PetscCall(ReadEntity(r, dim, partitioned));
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadEntities(Reader *r) { return ReadEntityLists(r, false); }

static PetscErrorCode ReadPartitionedEntities(Reader *r)
{
  r->has_parts |= CursorSize(&r->cursor) > 1;
  SkipInts(&r->cursor, 2 * (int64_t)CursorCheckCount(&r->cursor, CursorSize(&r->cursor), 2)); // ghost entities
  return ReadEntityLists(r, true);
}

// Format 2 has its counts as text, even in a binary file.
static PetscInt ReadTextCount(Reader *r, int bytes)
{
  Cursor *c = &r->cursor;
  const PetscInt count = CursorCheckCount(c, CursorTextInteger(c), bytes);

  CursorSkipLine(c);
  return count;
}

static PetscErrorCode ReadPoint(Reader *r, int extra)
{
  Point point;

  for (int d = 0; d < 3; d++) point.x[d] = CursorReal(&r->cursor);
  if (!isfinite(point.x[0] + point.x[1] + point.x[2])) CursorFail(&r->cursor, "finite coordinates");
  for (int d = 0; d < extra; d++) (void)CursorReal(&r->cursor);
  return ArrayPush(&r->raw.points, point);
}

static PetscErrorCode ReadNodeBlock(Reader *r)
{
  Cursor *c = &r->cursor;
  const int dim = CursorInt(c), parametric = (SkipInts(c, 1), CursorInt(c));
  const PetscInt count = CursorCheckCount(c, CursorSize(c), 8);

  for (PetscInt i = 0; i < count && !c->failure; i++)
    PetscCall(ArrayPush(&r->numbers, (NodeNumber){.number = CursorSize(c), .index = r->numbers.count}));
  for (PetscInt i = 0; i < count && !c->failure; i++) PetscCall(ReadPoint(r, parametric ? PetscMin(dim, 3) : 0));
  return PETSC_SUCCESS;
}

static int CompareNumbers(const void *left, const void *right)
{
  const int64_t a = ((const NodeNumber *)left)->number, b = ((const NodeNumber *)right)->number;

  return (a > b) - (a < b);
}

static PetscErrorCode SortNodeNumbers(Reader *r)
{
  NodeNumber *numbers = r->numbers.items;
  bool sorted = true;

  for (PetscInt i = 1; i < r->numbers.count; i++) sorted &= numbers[i - 1].number < numbers[i].number;
  if (!sorted) qsort(numbers, r->numbers.count, sizeof *numbers, CompareNumbers);
  r->consecutive = true;
  for (PetscInt i = 1; i < r->numbers.count && !r->cursor.failure; i++) {
    InputCheck(numbers[i - 1].number < numbers[i].number, ((Origin){r->cursor.path, 0}),
               "two nodes have the number %lld", (long long)numbers[i].number);
    r->consecutive &= numbers[i - 1].number + 1 == numbers[i].number;
  }
  r->in_order = r->consecutive && r->numbers.count;
  for (PetscInt i = 0; i < r->numbers.count; i++) r->in_order &= numbers[i].index == i;
  return PETSC_SUCCESS;
}

// The header of format 4: the number of blocks, then of items, and their least and greatest numbers.
static PetscInt ReadBlockCount(Cursor *c)
{
  const PetscInt blocks = CursorCheckCount(c, CursorSize(c), 8);

  (void)CursorCheckCount(c, CursorSize(c), 4);
  for (int i = 0; i < 2; i++) (void)CursorSize(c);
  return blocks;
}

static PetscErrorCode ReadNumberedPoints(Reader *r, bool parametric)
{
  Cursor *c = &r->cursor;

  for (PetscInt i = ReadTextCount(r, 8); i > 0 && !c->failure; i--) {
    PetscCall(ArrayPush(&r->numbers,
                        (NodeNumber){.number = c->binary ? CursorInt(c) : CursorSize(c), .index = r->numbers.count}));
    PetscCall(ReadPoint(r, 0));
    if (!parametric) continue;
    for (int dim = CursorInt(c), k = (SkipInts(c, 1), 0); dim < 3 && k < dim; k++) (void)CursorReal(c);
  }
  return SortNodeNumbers(r);
}

static PetscErrorCode ReadParametricNodes(Reader *r) { return ReadNumberedPoints(r, true); }

static PetscErrorCode ReadNodes(Reader *r)
{
  if (r->version == 2) return ReadNumberedPoints(r, false);
  for (PetscInt i = ReadBlockCount(&r->cursor); i > 0 && !r->cursor.failure; i--) PetscCall(ReadNodeBlock(r));
  return SortNodeNumbers(r);
}

// The index of the node whose number comes next, or -1.
static PetscInt ReadNodeIndex(Reader *r)
{
  Cursor *c = &r->cursor;
  const NodeNumber wanted = {.number = r->version == 2 && c->binary ? CursorInt(c) : CursorSize(c)};
  const NodeNumber *numbers = r->numbers.items, *found;

  if (!r->numbers.count || wanted.number < numbers[0].number || wanted.number > ArrayLast(&r->numbers)->number)
    return -1;
  if (r->in_order) return (PetscInt)(wanted.number - numbers[0].number);
  if (r->consecutive) return numbers[wanted.number - numbers[0].number].index;
  found = bsearch(&wanted, numbers, r->numbers.count, sizeof wanted, CompareNumbers);
  return found ? found->index : -1;
}

static PetscErrorCode ListOfType(Reader *r, int type, ElementList **list)
{
  PetscInt i = 0;

  PetscCall(CursorCheck(&r->cursor, "Elements"));
  while (i < r->types.count && r->types.items[i] != type) i++;
  if (i == r->types.count) {
    ElementList fresh = {0};

    InputCheck(GmshElementKind(type, &fresh.kind), CursorOrigin(&r->cursor),
               "Gmsh element type %d is not supported; ritz reads complete elements of orders 1 to 4, and incomplete "
               "ones of order 2",
               type);
    PetscCall(ArrayPush(&r->types, type));
    PetscCall(ArrayPush(&r->raw.lists, fresh));
  }
  *list = &r->raw.lists.items[i];
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadElementNodes(Reader *r, ElementList *list, int64_t number, int tag)
{
  PetscCall(ArrayPush(&list->numbers, (PetscInt)PetscMin(number, PETSC_MAX_INT)));
  PetscCall(ArrayPush(&list->tags, tag));
  for (int n = 0; n < list->kind.node_count; n++) {
    const PetscInt index = ReadNodeIndex(r);

    InputCheck(index >= 0 || r->cursor.failure, CursorOrigin(&r->cursor),
               "element %lld uses a node that the file does not have", (long long)number);
    PetscCall(ArrayPush(&list->nodes, index));
  }
  return PETSC_SUCCESS;
}

static int64_t WordAt(const char *at)
{
  int64_t word;

  memcpy(&word, at, sizeof word);
  return word;
}

// False if the file lacks one of the nodes.
static bool DecodeNodes(const Reader *r, size_t count, const char *at, PetscInt nodes[])
{
  const uint64_t first = r->numbers.items[0].number, total = r->numbers.count;
  bool known = true;

  for (size_t n = 0; n < count; n++) {
    const uint64_t index = (uint64_t)WordAt(at + n * sizeof(int64_t)) - first;

    known &= index < total;
    nodes[n] = (PetscInt)index;
  }
  return known;
}

// Takes binary elements in bulk, if the nodes are numbered in order, as Gmsh saves them. It stops before anything
// amiss, which ReadElementNodes() then reports. `count` is lowered by those taken.
static PetscErrorCode ReadElementsInBulk(Reader *r, ElementList *list, int tag, PetscInt *count)
{
  Cursor *c = &r->cursor;
  const size_t n = list->kind.node_count, bytes = (n + 1) * sizeof(int64_t);
  const size_t most = PetscMin((size_t)*count, (size_t)(c->end - c->at) / bytes);
  PetscInt taken = 0, *numbers, *nodes;

  if (!c->binary || c->size_bytes != sizeof(int64_t) || !r->in_order || !most) return PETSC_SUCCESS;
  PetscCall(ArrayReserve(&list->numbers, list->numbers.count + most));
  PetscCall(ArrayReserve(&list->tags, list->tags.count + most));
  PetscCall(ArrayReserve(&list->nodes, list->nodes.count + most * n));
  numbers = list->numbers.items + list->numbers.count;
  nodes = list->nodes.items + list->nodes.count;
  for (const char *at = c->at; (size_t)taken < most && DecodeNodes(r, n, at + sizeof(int64_t), nodes); at += bytes) {
    numbers[taken++] = (PetscInt)PetscMin(WordAt(at), PETSC_MAX_INT);
    nodes += n;
  }
  for (PetscInt i = 0; i < taken; i++) list->tags.items[list->tags.count + i] = tag;
  list->numbers.count = list->tags.count += taken;
  list->nodes.count += taken * (PetscInt)n;
  c->at += taken * bytes;
  *count -= taken;
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadElementBlock(Reader *r)
{
  Cursor *c = &r->cursor;
  const int dim = CursorInt(c), number = CursorInt(c), type = CursorInt(c);
  PetscInt count = CursorCheckCount(c, CursorSize(c), 4);
  ElementList *list;
  int tag = 0;

  PetscCall(ListOfType(r, type, &list));
  EACH_HASHED (e, &r->entity_index, HashEntity(dim, number)) {
    const GmshEntity *entity = &r->entities.items[e];

    if (entity->dim == dim && entity->number == number && dim == ShapeDim(list->kind.shape)) tag = entity->tag;
  }
  PetscCall(ReadElementsInBulk(r, list, tag, &count));
  for (PetscInt i = 0; i < count && !c->failure; i++) PetscCall(ReadElementNodes(r, list, CursorSize(c), tag));
  return PETSC_SUCCESS;
}

// In binary, a header gives the type and the number of tags for a run of elements; in text each has its own.
static PetscErrorCode ReadElementsVersion2(Reader *r)
{
  Cursor *c = &r->cursor;
  int type = 0, run = 0, tag_count = 0;
  GmshEntity last = {0};

  for (PetscInt i = ReadTextCount(r, 8); i > 0 && !c->failure; i--, run--) {
    int64_t number = c->binary ? 0 : CursorSize(c);
    ElementList *list;
    int tags[4] = {0}; // the physical group, the entity, the count of partitions, and the first of those

    if (!c->binary || run <= 0) {
      type = CursorInt(c);
      run = c->binary ? CursorInt(c) : 1;
      tag_count = CursorInt(c);
    }
    if (c->binary) number = CursorInt(c);
    for (int k = 0; k < PetscMin(tag_count, LENGTH(tags)); k++) tags[k] = CursorInt(c);
    SkipInts(c, PetscMax(tag_count, LENGTH(tags)) - LENGTH(tags));
    PetscCall(ListOfType(r, type, &list));
    if (tags[3] > 0) NotePartition(r, ShapeDim(list->kind.shape), tags[3]);
    if (tags[0] != last.number || ShapeDim(list->kind.shape) != last.dim) {
      last = (GmshEntity){.dim = ShapeDim(list->kind.shape), .number = tags[0]};
      PetscCall(AddPhysical(r, last.dim, tags[0], &last.tag));
    }
    PetscCall(ReadElementNodes(r, list, number, last.tag));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadElements(Reader *r)
{
  if (r->version == 2) return ReadElementsVersion2(r);
  for (PetscInt i = ReadBlockCount(&r->cursor); i > 0 && !r->cursor.failure; i--) PetscCall(ReadElementBlock(r));
  return PETSC_SUCCESS;
}

// Notes whether the linear part of the 4 x 4 affine map differs from the identity.
static void ReadPeriodicTransform(Reader *r)
{
  const double tolerance = 1e-9; // above the rounding of the printed entries, and below any rotation that is meant
  Cursor *c = &r->cursor;
  PetscInt count = r->version == 4 ? CursorCheckCount(c, CursorSize(c), 2) : 0;

  if (r->version == 2) CursorSkipSpace(c);
  if (r->version == 2 && !strncmp(c->at, "Affine", 6)) {
    c->at += 6;
    count = 16;
  }
  for (PetscInt i = 0; i < count; i++) {
    const double entry = CursorReal(c);

    if (i % 4 < 3 && fabs(entry - (i % 5 == 0)) > tolerance) r->mesh->periodic_turns = true;
  }
}

static PetscErrorCode ReadPeriodic(Reader *r)
{
  Cursor *c = &r->cursor;

  c->binary &= r->version == 4;
  for (PetscInt link = 0, links = CursorCheckCount(c, CursorSize(c), 8); link < links && !c->failure; link++) {
    SkipInts(c, 3);
    ReadPeriodicTransform(r);
    for (PetscInt i = CursorCheckCount(c, CursorSize(c), 4); i > 0; i--) {
      const PetscInt image = ReadNodeIndex(r), source = ReadNodeIndex(r);

      if (image >= 0 && source >= 0)
        PetscCall(ArrayPush(&r->mesh->periodic, (PeriodicPair){.image = image, .link = link, .source = source}));
    }
  }
  return PETSC_SUCCESS;
}

static const struct {
  const char *name;
  PetscErrorCode (*read)(Reader *);
  bool always_text;
} sections[] = {
    {.name = "MeshFormat", .read = ReadFormat, .always_text = true},
    {.name = "PhysicalNames", .read = ReadNames, .always_text = true},
    {.name = "Entities", .read = ReadEntities},
    {.name = "PartitionedEntities", .read = ReadPartitionedEntities},
    {.name = "Nodes", .read = ReadNodes},
    {.name = "ParametricNodes", .read = ReadParametricNodes},
    {.name = "Elements", .read = ReadElements},
    {.name = "Periodic", .read = ReadPeriodic},
};

static PetscErrorCode CloseSection(Cursor *c, const char *name, bool was_read)
{
  char closer[80];
  const size_t length = (size_t)snprintf(closer, sizeof closer, "$End%s", name);

  if (was_read && !c->failure) CursorSkipSpace(c);
  while (!was_read && c->at < c->end && strncmp(c->at, closer, length) != 0) c->at++;
  if (strncmp(c->at, closer, length) != 0) CursorFail(c, "the end of the section");
  CursorSkipLine(c);
  return CursorCheck(c, name);
}

static PetscErrorCode ReadSection(Reader *r, bool periodic)
{
  Cursor *c = &r->cursor;
  bool was_read = false;
  char name[64];

  (void)snprintf(name, sizeof name, "%.*s", (int)strcspn(c->at + 1, " \t\r\n"), c->at + 1);
  InputCheck(*c->at == '$' && (r->version || !strcmp(name, "MeshFormat") || !strcmp(name, "Comments")), CursorOrigin(c),
             r->version ? "expected a section such as $Nodes"
                        : "this is not a Gmsh mesh (.msh): it does not start with $MeshFormat");
  CursorSkipLine(c);
  for (int i = 0; i < LENGTH(sections); i++) {
    if (strcmp(sections[i].name, name) != 0 || (sections[i].read == ReadPeriodic && !periodic)) continue;
    c->binary = r->binary && !sections[i].always_text;
    PetscCall(sections[i].read(r));
    was_read = true;
  }
  return CloseSection(c, name, was_read);
}

static PetscErrorCode WarnOfSplitPartition(const Reader *r)
{
  const int *range = r->partitions[PetscMax(RawMeshDimension(&r->raw), 0)];

  if (!r->has_parts || !range[0] || range[0] != range[1]) return PETSC_SUCCESS;
  return Warn(r->mesh->comm, (Origin){r->cursor.path, 0},
              "this file holds partition %d alone, so it may be one piece of the mesh; save the mesh without "
              "-part_split, as ritz partitions it itself",
              range[0]);
}

static PetscErrorCode ReadFile(Reader *r, bool periodic)
{
  Cursor *c = &r->cursor;

  if (!strncmp(c->at, "\xEF\xBB\xBF", 3)) c->at += 3;
  for (CursorSkipSpace(c); c->at < c->end; CursorSkipSpace(c)) PetscCall(ReadSection(r, periodic));
  InputCheck(r->version, ((Origin){c->path, 0}), "the mesh file is empty");
  PetscCall(WarnOfSplitPartition(r));
  PetscCall(RawMeshCollapse(r->mesh->comm, &r->raw, (Origin){c->path, 0}));
  return MeshFromRaw(&r->raw, (Origin){c->path, 0}, r->mesh);
}

PetscErrorCode MeshFromGmsh(const char *bytes, size_t size, const char *path, bool periodic, Mesh *mesh)
{
  Reader r = {.cursor = {.start = bytes, .at = bytes, .end = bytes + size, .path = path}, .mesh = mesh};
  const PetscErrorCode code = ReadFile(&r, periodic);

  PetscCall(RawMeshDestroy(&r.raw));
  PetscCall(ArrayFree(&r.entities));
  PetscCall(KeyNumberingDestroy(&r.entity_index));
  PetscCall(ArrayFree(&r.numbers));
  PetscCall(ArrayFree(&r.types));
  return code;
}
