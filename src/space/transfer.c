#include "space/transfer.h"
#include "base/exchange.h"
#include "mesh/geometry.h"

// Smaller weights are zeros of the basis that rounding has missed. Keeping them would only fill the matrix.
static const PetscReal LEAST_WEIGHT = 1e-12;

// The weights that are not zero for one node of a cell, and the coarse cell's nodes that they belong to.
typedef struct {
  Shape shape; // of the coarse cell
  int first, count;
} Stencil;

// A coarse cell that has a fine node.
typedef struct {
  PetscInt cell;
  int stencil;
} Home;

typedef struct {
  Transfer *transfer;
  const Nodes *fine, *coarse;
  Array(Stencil) stencils;
  Array(int) places; // in step with the weights
  Home *homes;
} Builder;

static PetscErrorCode AddStencil(Builder *b, Shape shape, const PetscReal weights[])
{
  Stencil stencil = {.shape = shape, .first = (int)b->places.count};

  for (int j = 0; j < b->coarse->elements[shape].count; j++) {
    if (fabs(weights[j]) < LEAST_WEIGHT) continue;
    PetscCall(ArrayPush(&b->places, j));
    PetscCall(ArrayPush(&b->transfer->weights, weights[j]));
    stencil.count++;
  }
  return ArrayPush(&b->stencils, stencil);
}

static PetscErrorCode AddStencils(Builder *b, Shape shape, const Brood *brood)
{
  const Element *fine = &b->fine->elements[shape], *coarse = &b->coarse->elements[shape];
  PetscReal *table;

  for (PetscInt k = 0; brood && k < brood->weights.count * fine->count; k++)
    PetscCall(AddStencil(b, brood->parent_shape, brood->weights.items[k / fine->count].at[k % fine->count]));
  if (brood) return PETSC_SUCCESS;
  PetscCall(BasisAtNodes(coarse, fine, &table));
  for (int i = 0; i < fine->count; i++) PetscCall(AddStencil(b, shape, table + i * coarse->count));
  return PetscFree(table);
}

static PetscErrorCode FindHomes(Builder *b, Shape shape, const Brood *brood)
{
  const int first = (int)b->stencils.count, count = b->fine->elements[shape].count;

  PetscCall(AddStencils(b, shape, brood));
  for (PetscInt c = 0; c < b->transfer->fine->mesh->blocks[shape].count; c++) {
    const Home home = {.cell = brood ? brood->parents[c] : c, .stencil = first + (brood ? brood->kinds[c] * count : 0)};
    const PetscInt *nodes = CellNodes(b->fine, shape, c);

    for (int i = 0; i < count; i++) b->homes[nodes[i]] = (Home){.cell = home.cell, .stencil = home.stencil + i};
  }
  return PETSC_SUCCESS;
}

// Whether the node has the stencil of the strip's first, and its columns moved on by the strip's length.
static bool Continues(const Builder *b, const Strip *strip, const PetscInt columns[], PetscInt node)
{
  const Stencil *stencil = &b->stencils.items[b->homes[strip->first].stencil];
  const PetscInt *nodes;

  if (node >= b->fine->owned || b->homes[node].stencil != b->homes[strip->first].stencil) return false;
  nodes = CellNodes(b->coarse, stencil->shape, b->homes[node].cell);
  for (int k = 0; k < stencil->count; k++)
    if (nodes[b->places.items[stencil->first + k]] != columns[k] + strip->length) return false;
  return true;
}

// A lower order has a coarse node for each fine one of a row, and a coarser mesh for every other.
static PetscErrorCode AddStrip(Builder *b, PetscInt node)
{
  const Stencil *stencil = &b->stencils.items[b->homes[node].stencil];
  const PetscInt *nodes = CellNodes(b->coarse, stencil->shape, b->homes[node].cell), *columns;
  Strip strip = {.first = node, .length = 1, .weights = stencil->first, .count = (uint16_t)stencil->count};
  Transfer *t = b->transfer;

  for (int k = 0; k < stencil->count; k++)
    PetscCall(ArrayPush(&t->columns, nodes[b->places.items[stencil->first + k]]));
  columns = t->columns.items + t->columns.count - stencil->count;
  strip.step = Continues(b, &strip, columns, node + 1) ? 1 : 2;
  for (; Continues(b, &strip, columns, node + strip.step * strip.length); strip.length++)
    b->homes[node + strip.step * strip.length].stencil = -1;
  return ArrayPush(&t->strips, strip);
}

PetscErrorCode TransferCreate(const Space *fine, const Space *coarse, const Parentage *parentage, Transfer *t)
{
  Builder b = {.transfer = t, .fine = SpaceSoleField(fine)->nodes, .coarse = SpaceSoleField(coarse)->nodes};

  *t = (Transfer){.fine = fine, .coarse = coarse};
  PetscCall(PetscMalloc1(b.fine->local, &b.homes));
  EACH_SHAPE (shape) {
    if (fine->mesh->blocks[shape].count) PetscCall(FindHomes(&b, shape, parentage ? &parentage->broods[shape] : NULL));
  }
  for (PetscInt node = 0; node < b.fine->owned; node++)
    if (b.homes[node].stencil >= 0) PetscCall(AddStrip(&b, node));
  PetscCall(PetscFree(b.homes));
  PetscCall(ArrayFree(&b.stencils));
  return ArrayFree(&b.places);
}

PetscErrorCode TransferDestroy(Transfer *t)
{
  PetscCall(ArrayFree(&t->strips));
  PetscCall(ArrayFree(&t->columns));
  return ArrayFree(&t->weights);
}

#define EACH_STRIP(strip, strip_columns, t)                                                                            \
  for (const PetscInt *strip_columns = (t)->columns.items, *once_ = strip_columns; once_; once_ = NULL)                \
    for (const Strip *strip = (t)->strips.items; strip < (t)->strips.items + (t)->strips.count;                        \
         strip_columns += strip++->count)

// A weight of a node on a coarse one, which gives a block of components.
static PetscErrorCode AddBlock(const Transfer *t, PetscInt node, PetscInt coarse_node, PetscReal weight, Mat mat)
{
  const int n = SpaceSoleField(t->fine)->spec.components;

  for (int i = 0; i < n; i++) {
    PetscReal row[3] = {0, 0, 0};

    if (t->fine->is_fixed[node * n + i]) continue;
    row[n <= 3 ? i : 0] = weight;
    SpaceRotateBetween(SpaceTurnAt(t->fine, node * n), SpaceTurnAt(t->coarse, coarse_node * n), n, row);
    for (int k = 0; k < 3; k++) {
      const PetscInt column = coarse_node * n + (n <= 3 ? k : i);

      if (fabs(row[k]) >= LEAST_WEIGHT && !t->coarse->is_fixed[column])
        PetscCall(MatSetValue(mat, t->fine->global[node * n + i], t->coarse->global[column], row[k], ADD_VALUES));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Preallocate(const Transfer *t, Mat mat)
{
  const int n = SpaceSoleField(t->fine)->spec.components, each = t->fine->turn_at ? n : 1;
  const Nodes *coarse = SpaceSoleField(t->coarse)->nodes;
  PetscInt *counts[2];

  PetscCall(PetscCalloc2(t->fine->owned, &counts[0], t->fine->owned, &counts[1]));
  EACH_STRIP (s, columns, t)
    for (PetscInt i = 0; i < s->length * s->count; i++) {
      const PetscInt node = s->first + i / s->count * s->step,
                     column = coarse->global[columns[i % s->count] + i / s->count];
      const bool others = column < coarse->first || column >= coarse->first + coarse->owned;
      const PetscInt most = others ? t->coarse->total - t->coarse->owned : t->coarse->owned;

      for (PetscInt row = node * n; row < (node + 1) * n; row++)
        counts[others][row] = PetscMin(counts[others][row] + each, most);
    }
  PetscCall(MatSeqAIJSetPreallocation(mat, 0, counts[0]));
  PetscCall(MatMPIAIJSetPreallocation(mat, 0, counts[0], 0, counts[1]));
  return PetscFree2(counts[0], counts[1]);
}

PetscErrorCode TransferCreateMat(const Transfer *t, Mat *mat)
{
  PetscCall(MatCreate(t->fine->mesh->comm, mat));
  PetscCall(MatSetSizes(*mat, t->fine->owned, t->coarse->owned, t->fine->total, t->coarse->total));
  PetscCall(MatSetType(*mat, MATAIJ));
  PetscCall(Preallocate(t, *mat));
  EACH_STRIP (s, columns, t)
    for (PetscInt i = 0; i < s->length; i++)
      for (int k = 0; k < s->count; k++)
        PetscCall(AddBlock(t, s->first + i * s->step, columns[k] + i, t->weights.items[s->weights + k], *mat));
  PetscCall(MatAssemblyBegin(*mat, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(*mat, MAT_FINAL_ASSEMBLY);
}

// Only the owner of the fine node has the values, so the sum over the copies of the coarse one spreads them.
PetscErrorCode TransferInject(const Transfer *t, int width, const PetscReal fine[], PetscReal coarse[])
{
  const Nodes *nodes = SpaceSoleField(t->coarse)->nodes;
  MPI_Datatype record = MPIU_REAL; // a PetscSF cannot add records of one entry
  PetscSF ghosts;

  PetscCall(PetscArrayzero(coarse, (size_t)nodes->local * width));
  EACH_STRIP (s, columns, t)
    for (size_t i = 0; s->count == 1 && i < (size_t)s->length; i++)
      for (int k = 0; k < width; k++) coarse[(columns[0] + i) * width + k] = fine[(s->first + i * s->step) * width + k];
  if (width > 1) PetscCall(RecordTypeCreate(MPIU_REAL, width, &record));
  PetscCall(NodesCreateGhostSF(t->coarse->mesh, nodes, NULL, &ghosts));
  PetscCall(CombineCopies(ghosts, record, MPI_SUM, coarse));
  PetscCall(PetscSFDestroy(&ghosts));
  if (width > 1) PetscCallMPI(MPI_Type_free(&record));
  return PETSC_SUCCESS;
}

// to[i][k] (+)= weight from[i][k], with so many floats from one i to the next.
ALWAYS_INLINE void AddScaled(PetscInt length, int n, float weight, bool add, const float *restrict from, int from_step,
                             float *restrict to, int to_step)
{
  for (size_t i = 0; i < (size_t)length; i++)
    for (int k = 0; k < n; k++)
      to[i * to_step + k] = (add ? to[i * to_step + k] : 0) + weight * from[i * from_step + k];
}

ALWAYS_INLINE void MoveStrip(const Transfer *t, const Strip *s, const PetscInt columns[], int n, int step, bool up,
                             const float from[], float to[])
{
  for (int k = 0; k < s->count; k++) {
    const float weight = (float)t->weights.items[s->weights + k];
    const size_t fine = (size_t)s->first * n, coarse = (size_t)columns[k] * n;

    if (!up) AddScaled(s->length, n, weight, true, from + fine, step * n, to + coarse, n);
    else if (k) AddScaled(s->length, n, weight, true, from + coarse, n, to + fine, step * n);
    else AddScaled(s->length, n, weight, false, from + coarse, n, to + fine, step * n);
  }
}

ALWAYS_INLINE void Move(const Transfer *t, bool up, const float from[], float to[])
{
  const int n = SpaceSoleField(t->fine)->spec.components;

  EACH_STRIP (s, columns, t) {
    if (n == 1 && s->step == 1) MoveStrip(t, s, columns, 1, 1, up, from, to);
    else if (n == 1) MoveStrip(t, s, columns, 1, 2, up, from, to);
    else if (n == 3) MoveStrip(t, s, columns, 3, s->step, up, from, to);
    else MoveStrip(t, s, columns, n, s->step, up, from, to);
  }
}

void TransferInterpolate(const Transfer *t, const float coarse[], float fine[]) { Move(t, true, coarse, fine); }
void TransferRestrict(const Transfer *t, const float fine[], float coarse[]) { Move(t, false, fine, coarse); }
