#include "assembly/pattern.h"
#include "base/exchange.h"
#include "base/simd.h"

typedef struct {
  PetscInt cell;
  uint16_t shape, node;
} Incidence;

typedef struct {
  size_t *starts;
  Incidence *items;
} Incidences;

static PetscErrorCode ListIncidences(const Mesh *mesh, const Nodes *nodes, Incidences *around)
{
  size_t *next;

  PetscCall(PetscCalloc1(nodes->local + 2, &around->starts));
  next = around->starts + 1;
  EACH_SHAPE (shape) {
    const size_t entries = (size_t)mesh->blocks[shape].count * nodes->elements[shape].count;
    const PetscInt *of_cells = nodes->of_cells[shape];

    for (size_t i = 0; i < entries; i++) next[of_cells[i] + 1]++;
  }
  for (PetscInt n = 0; n < nodes->local; n++) next[n + 1] += next[n];
  PetscCall(PetscMalloc1(next[nodes->local], &around->items));
  EACH_SHAPE (shape) {
    const PetscInt cells = mesh->blocks[shape].count, *node = nodes->of_cells[shape];
    const int count = nodes->elements[shape].count;
    Incidence *items = around->items;

    for (PetscInt c = 0; c < cells; c++)
      for (int i = 0; i < count; i++) items[next[*node++]++] = (Incidence){.cell = c, .shape = shape, .node = i};
  }
  return PETSC_SUCCESS;
}

// A short row is sorted by counting the smaller entries for each, which has no branch to mispredict and compares
// several entries at once. Its cost is quadratic, so longer ones go to PETSc.
enum { LONGEST_COUNTED_ROW = 64, VECTOR_BYTES = 16, WIDTH = VECTOR_BYTES / sizeof(PetscInt) };
typedef PetscInt Indices __attribute__((vector_size(VECTOR_BYTES)));

static PetscErrorCode SortRow(PetscInt count, PetscInt row[])
{
  PetscInt given[LONGEST_COUNTED_ROW + 2 * WIDTH];

  if (count > LONGEST_COUNTED_ROW) return PetscSortInt(count, row);
  memcpy(given, row, count * sizeof *row);
  memset(given + count, 0, 2 * sizeof(Indices));
  for (PetscInt first = 0; first < count; first += 2 * WIDTH) {
    Indices entries[2], smaller[2] = {{0}};

    memcpy(entries, given + first, sizeof entries);
    for (PetscInt j = 0; j < count; j++)
      for (int v = 0; v < 2; v++) smaller[v] -= given[j] < entries[v]; // true is -1
    for (int k = 0; k < PetscMin(2 * WIDTH, count - first); k++) row[smaller[k / WIDTH][k % WIDTH]] = given[first + k];
  }
  return PETSC_SUCCESS;
}

// The cells around a row's node.
typedef struct {
  const Incidence *begin, *end;
} Star;

// Appends the columns that are not yet `seen`. `width` is the number of column nodes in every cell, or 0 if it varies.
ALWAYS_INLINE PetscInt ListColumns(const Pattern *p, Star star, int width, bool seen[], PetscInt row[])
{
  PetscInt length = 0;

  for (const Incidence *in = star.begin; in < star.end; in++) {
    const int n = width ? width : p->column_nodes->elements[in->shape].count;
    const PetscInt *columns = p->column_nodes->of_cells[in->shape] + (size_t)in->cell * n;

    for (int j = 0; j < n; j++) {
      const PetscInt column = columns[j];

      row[length] = column;
      length += !seen[column];
      seen[column] = true;
    }
  }
  return length;
}

ALWAYS_INLINE void SetPositions(const Pattern *p, Star star, int width, const uint16_t place[])
{
  for (const Incidence *in = star.begin; in < star.end; in++) {
    const int m = p->row_nodes->elements[in->shape].count;
    const int n = width ? width : p->column_nodes->elements[in->shape].count;
    const PetscInt *columns = p->column_nodes->of_cells[in->shape] + (size_t)in->cell * n;
    uint16_t *positions = p->positions[in->shape] + ((size_t)in->cell * m + in->node) * n;

    for (int j = 0; j < n; j++) positions[j] = place[columns[j]];
  }
}

// `seen` is false for every column on entry and on return.
ALWAYS_INLINE PetscErrorCode BuildRow(Star star, int width, bool seen[], uint16_t place[], Pattern *p)
{
  PetscInt *row, length;

  PetscCall(ArrayReserve(&p->columns, p->columns.count + (star.end - star.begin) * (size_t)MAX_NODES));
  row = p->columns.items + p->columns.count;
  length = ListColumns(p, star, width, seen, row);
  if (length > UINT16_MAX) return RunError(ERROR_INPUT, "a node of the mesh has more than %d neighbours", UINT16_MAX);
  PetscCall(SortRow(length, row));
  for (int k = 0; k < length; k++) {
    place[row[k]] = (uint16_t)k;
    seen[row[k]] = false;
  }
  SetPositions(p, star, width, place);
  p->columns.count += length;
  return PETSC_SUCCESS;
}

static int CommonWidth(const Mesh *mesh, const Nodes *columns)
{
  EACH_SHAPE (shape) {
    if (mesh->blocks[shape].count == MeshCellCount(mesh)) return columns->elements[shape].count;
  }
  return 0;
}

// Fetches the columns and the positions of the cells around a later node, which the nodes' order often leaves far
// apart.
ALWAYS_INLINE void PrefetchStar(const Pattern *p, Star star, int width)
{
  for (const Incidence *in = star.begin; in < star.end; in++) {
    const size_t row = (size_t)in->cell * p->row_nodes->elements[in->shape].count + in->node;

    __builtin_prefetch(p->column_nodes->of_cells[in->shape] + (size_t)in->cell * width);
    __builtin_prefetch(p->positions[in->shape] + row * width, 1);
  }
}

static Star StarOf(const Incidences *around, PetscInt node)
{
  return (Star){.begin = around->items + around->starts[node], .end = around->items + around->starts[node + 1]};
}

// The loops over a cell's nodes are short at order 1, and are unrolled for the usual counts.
static PetscErrorCode BuildRows(const Incidences *around, int width, bool seen[], uint16_t place[], Pattern *p)
{
  for (PetscInt r = 0; r < p->row_nodes->local; r++) {
    const Star star = StarOf(around, r);

    if (r + 2 < p->row_nodes->local) PrefetchStar(p, StarOf(around, r + 2), width);
    if (width == 4) PetscCall(BuildRow(star, 4, seen, place, p));
    else if (width == 8) PetscCall(BuildRow(star, 8, seen, place, p));
    else PetscCall(BuildRow(star, width, seen, place, p));
    p->starts[r + 1] = p->columns.count;
  }
  return PETSC_SUCCESS;
}

// A dense block: the rows of the cell whose first node is `row` have `count` columns from `column` on.
typedef struct {
  PetscInt row, column, count;
} Meeting;

static int CompareMeetings(const void *left, const void *right)
{
  const Meeting *a = left, *b = right;

  return a->row != b->row ? (a->row > b->row) - (a->row < b->row) : (a->column > b->column) - (a->column < b->column);
}

static Meeting Meet(const Pattern *p, Shape shape, PetscInt cell, Shape other_shape, PetscInt other)
{
  return (Meeting){.row = CellNodes(p->row_nodes, shape, cell)[0],
                   .column = CellNodes(p->column_nodes, other_shape, other)[0],
                   .count = p->column_nodes->elements[other_shape].count};
}

// Each cell meets itself and its neighbours. All rows of a cell are alike, so no positions are kept.
static PetscErrorCode CreateDiscontinuous(const Mesh *mesh, Pattern *p)
{
  Array(Meeting) meetings = {0};

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count + mesh->blocks[shape].ghost_count; c++)
      PetscCall(ArrayPush(&meetings, Meet(p, shape, c, shape, c)));
  }
  ArrayEach (n, &mesh->neighbours) {
    for (int s = 0; s < 2; s++)
      PetscCall(ArrayPush(&meetings, Meet(p, n->shape[s], n->cell[s], n->shape[!s], n->cell[!s])));
  }
  if (meetings.count) qsort(meetings.items, meetings.count, sizeof(Meeting), CompareMeetings);
  for (PetscInt r = 0, first = 0, end = 0; r < p->row_nodes->local; r++) {
    if (end < meetings.count && meetings.items[end].row == r)
      for (first = end; end < meetings.count && meetings.items[end].row == r;) end++;
    for (PetscInt k = first; k < end; k++)
      for (PetscInt j = 0; j < meetings.items[k].count; j++)
        PetscCall(ArrayPush(&p->columns, meetings.items[k].column + j));
    p->starts[r + 1] = p->columns.count;
  }
  return ArrayFree(&meetings);
}

PetscErrorCode PatternCreate(const Mesh *mesh, const Nodes *rows, const Nodes *columns, Pattern *p)
{
  Incidences around;
  PetscErrorCode code;
  uint16_t *place;
  bool *seen;

  Assert(rows->options.discontinuous == columns->options.discontinuous);
  *p = (Pattern){.row_nodes = rows, .column_nodes = columns};
  PetscCall(PetscCalloc1(rows->local + 1, &p->starts));
  if (rows->options.discontinuous) return CreateDiscontinuous(mesh, p);
  EACH_SHAPE (shape)
    PetscCall(
        PetscMalloc1((size_t)mesh->blocks[shape].count * rows->elements[shape].count * columns->elements[shape].count,
                     &p->positions[shape]));
  PetscCall(ListIncidences(mesh, rows, &around));
  PetscCall(PetscCalloc2(columns->local, &seen, columns->local, &place));
  code = BuildRows(&around, CommonWidth(mesh, columns), seen, place, p);
  PetscCall(PetscFree2(seen, place));
  PetscCall(PetscFree(around.starts));
  PetscCall(PetscFree(around.items));
  return code;
}

PetscErrorCode PatternDestroy(Pattern *p)
{
  EACH_SHAPE (shape) PetscCall(PetscFree(p->positions[shape]));
  PetscCall(PetscFree(p->starts));
  return ArrayFree(&p->columns);
}

static int ComparePairs(const void *left, const void *right)
{
  const PetscInt a = *(const PetscInt *)left, b = *(const PetscInt *)right;

  return (a > b) - (a < b);
}

// The entries of the ghost rows, as pairs of the owner's row and the global column, sorted by row at the owner.
static PetscErrorCode SendGhostRows(const Mesh *mesh, const Pattern *p, PetscInt *count, PetscInt **received)
{
  const Nodes *rows = p->row_nodes;
  IndexArray ranks = {0}, pairs = {0};
  Exchange exchange;

  for (PetscInt r = rows->owned; r < rows->local; r++)
    for (size_t k = p->starts[r]; k < p->starts[r + 1]; k++) {
      PetscCall(ArrayPush(&ranks, rows->owners[r - rows->owned].rank));
      PetscCall(ArrayPush(&pairs, rows->owners[r - rows->owned].index));
      PetscCall(ArrayPush(&pairs, p->column_nodes->global[p->columns.items[k]]));
    }
  PetscCall(ExchangeCreate(mesh->comm, ranks.count, ranks.items, &exchange));
  PetscCall(ExchangeSend(&exchange, 2, pairs.items, received));
  *count = exchange.received;
  if (*count) qsort(*received, *count, 2 * sizeof(PetscInt), ComparePairs);
  PetscCall(ExchangeDestroy(&exchange));
  PetscCall(ArrayFree(&ranks));
  return ArrayFree(&pairs);
}

PetscErrorCode PatternCount(const Mesh *mesh, const Pattern *p, PetscInt own[], PetscInt others[])
{
  const Nodes *columns = p->column_nodes;
  PetscInt count = 0, *received = NULL;
  IndexArray row = {0};

  PetscCall(SendGhostRows(mesh, p, &count, &received));
  for (PetscInt r = 0, next = 0; r < p->row_nodes->owned; r++) {
    own[r] = (PetscInt)(p->starts[r + 1] - p->starts[r]);
    others[r] = 0;
    if (p->columns.items[p->starts[r + 1] - 1] < columns->owned && (next == count || received[2 * next] != r)) continue;
    row.count = own[r] = 0;
    for (size_t k = p->starts[r]; k < p->starts[r + 1]; k++)
      PetscCall(ArrayPush(&row, columns->global[p->columns.items[k]]));
    for (; next < count && received[2 * next] == r; next++) PetscCall(ArrayPush(&row, received[2 * next + 1]));
    PetscCall(PetscSortRemoveDupsInt(&row.count, row.items));
    ArrayEach (column, &row)
      (*column >= columns->first && *column < columns->first + columns->owned ? own : others)[r]++;
  }
  PetscCall(PetscFree(received));
  return ArrayFree(&row);
}
