#include "mesh/coarse_box.h"
#include "base/dense.h"
#include "mesh/lattice.h"

// An axis is halved if its cubes are at most so much wider than the narrowest. Neither choice then leaves a worse
// ratio.
static const PetscReal MOST_WIDER = 1.42;
enum { SAMPLES = 1000 };      // cubes whose edges are measured
enum { FEWEST_PERIODIC = 4 }; // cubes that can still be joined around a periodic axis

// The part of its parent's width that a cube takes.
typedef struct {
  PetscReal ends[2];
} Share;

typedef struct {
  Array(PetscReal) widths; // of the fine cubes, as are the next two
  IndexArray parents, share_of;
  Array(Share) shares;
} Axis;

typedef struct {
  const Mesh *fine;
  Shape shape;
  Axis axes[3];
  int corners[MOST_PIECES][MAX_VERTICES][3];
  Parentage *parentage;
} Joining;

// Adds the length of each of the cell's edges that runs along an axis to sums[axis][0], and counts it.
static void MeasureEdges(const Joining *j, PetscInt cell, PetscReal sums[3][2])
{
  const int(*corners)[3] = j->corners[j->fine->blocks[j->shape].ids[cell] % j->fine->lattice.pieces];
  const PetscInt *vertices = CellVertices(j->fine, j->shape, cell);

  for (int e = 0; e < ShapeInfoOf(j->shape)->count[1]; e++) {
    const Entity edge = ShapeEntity(j->shape, 1, e);
    int steps = 0, axis = 0;
    PetscReal along[3];

    for (int d = 0; d < 3; d++) {
      if (corners[edge.vertex[0]][d] == corners[edge.vertex[1]][d]) continue;
      steps++;
      axis = d;
    }
    Subtract3(j->fine->coordinates[vertices[edge.vertex[0]]], j->fine->coordinates[vertices[edge.vertex[1]]], along);
    sums[axis][0] += steps == 1 ? sqrt(Dot3(along, along)) : 0;
    sums[axis][1] += steps == 1;
  }
}

// A map may have stretched the box. Its cubes are taken as all alike, with their mean edges.
static PetscErrorCode MeasureWidths(Joining *j)
{
  const PetscInt step = j->fine->cell_total / SAMPLES | 1;
  PetscReal sums[3][2] = {{0}};

  for (PetscInt c = 0; c < j->fine->blocks[j->shape].count; c++)
    if (j->fine->blocks[j->shape].ids[c] % step == 0) MeasureEdges(j, c, sums);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sums, 6, MPIU_REAL, MPI_SUM, j->fine->comm));
  for (int d = 0; d < 3; d++) {
    const PetscReal mean = sums[d][1] > 0 ? (float)(sums[d][0] / sums[d][1]) : 1; // rounded, for the same on any ranks

    for (PetscInt i = 0; i < j->fine->lattice.cubes[d]; i++) PetscCall(ArrayPush(&j->axes[d].widths, mean));
  }
  return PETSC_SUCCESS;
}

static bool ChooseAxes(const Joining *j, bool halved[3])
{
  const Lattice *l = &j->fine->lattice;
  PetscReal means[3] = {0, 0, 0}, least = INFINITY;

  for (int d = 0; d < 3; d++) {
    ArrayEach (width, &j->axes[d].widths) means[d] += *width / l->cubes[d];
    halved[d] = l->cubes[d] >= (l->periodic[d] ? FEWEST_PERIODIC : 2);
    if (halved[d]) least = fmin(least, means[d]);
  }
  for (int d = 0; d < 3; d++) halved[d] &= means[d] <= MOST_WIDER * least;
  return halved[0] || halved[1] || halved[2];
}

static PetscErrorCode AddCube(Axis *axis, PetscInt parent, Share share)
{
  PetscInt known = 0;

  while (known < axis->shares.count &&
         (axis->shares.items[known].ends[0] != share.ends[0] || axis->shares.items[known].ends[1] != share.ends[1]))
    known++;
  if (known == axis->shares.count) PetscCall(ArrayPush(&axis->shares, share));
  PetscCall(ArrayPush(&axis->share_of, known));
  return ArrayPush(&axis->parents, parent);
}

static PetscErrorCode JoinAlong(Axis *axis, int d, Parentage *p)
{
  const PetscReal *widths = axis->widths.items;
  const PetscInt count = axis->widths.count;
  PetscInt single = count % 2 ? count / 4 * 2 : -1;

  for (PetscInt i = 0; single >= 0 && i < count; i += 2) single = widths[i] > widths[single] ? i : single;
  for (PetscInt i = 0; i < count; i++) {
    const bool pairs = p->halved[d] && i != single;
    const PetscReal width = pairs ? widths[i] + widths[i + 1] : widths[i], cut = widths[i] / width;

    PetscCall(AddCube(axis, p->widths[d].count, (Share){{0, cut}}));
    if (pairs) PetscCall(AddCube(axis, p->widths[d].count, (Share){{cut, 1}}));
    PetscCall(ArrayPush(&p->widths[d], width));
    i += pairs;
  }
  p->coarse->lattice.cubes[d] = p->widths[d].count;
  return PETSC_SUCCESS;
}

static ChildWeights WeighChild(const Joining *j, const PetscInt at[3], int piece)
{
  const Mesh *coarse = j->parentage->coarse;
  const Element *child = &coarse->geometry[j->shape];
  const Element *parent = &coarse->geometry[j->parentage->broods[j->shape].parent_shape];
  ChildWeights weights = {{{0}}};

  PetscAssume(coarse->dim <= 3);
  for (int v = 0; v < child->count; v++)
    for (int n = 0; n < parent->count; n++) {
      PetscReal *weight = &weights.at[child->vertex_node[v]][n];

      *weight = 1;
      for (int d = 0; d < coarse->dim; d++) {
        const PetscReal t = j->axes[d].shares.items[j->axes[d].share_of.items[at[d]]].ends[j->corners[piece][v][d]];

        *weight *= parent->nodes[n].lattice[d] ? t : 1 - t;
      }
    }
  return weights;
}

// `cubes` numbers the parents by their ids.
static PetscErrorCode FindParents(const Joining *j, KeyNumbering *cubes)
{
  const Lattice *l = &j->fine->lattice;
  const CellBlock *block = &j->fine->blocks[j->shape];
  Brood *brood = &j->parentage->broods[j->shape];
  KeyNumbering kinds = {0};

  for (PetscInt c = 0, known; c < block->count; c++) {
    const PetscInt cube = block->ids[c] / l->pieces, row = cube / l->cubes[0];
    const PetscInt at[3] = {cube % l->cubes[0], row % l->cubes[1], row / l->cubes[1]};
    PetscInt parent[3], kind = block->ids[c] % l->pieces;

    for (int d = 0; d < 3; d++) {
      PetscAssume(j->axes[d].parents.items && j->axes[d].share_of.items);
      parent[d] = j->axes[d].parents.items[at[d]];
      kind = kind * j->axes[d].shares.count + j->axes[d].share_of.items[at[d]];
    }
    PetscCall(KeyNumberingAdd(cubes, LatticeCubeId(&j->parentage->coarse->lattice, parent), &brood->parents[c]));
    PetscCall(KeyNumberingAdd(&kinds, kind, &known));
    if (known == brood->weights.count)
      PetscCall(ArrayPush(&brood->weights, WeighChild(j, at, (int)(block->ids[c] % l->pieces))));
    brood->kinds[c] = (uint16_t)known;
  }
  return KeyNumberingDestroy(&kinds);
}

static PetscErrorCode MakeParents(const KeyNumbering *cubes, Shape shape, Parentage *p)
{
  const ShapeInfo *s = ShapeInfoOf(shape);
  const Lattice *l = &p->coarse->lattice;
  CellBlock *block = &p->coarse->blocks[shape];
  KeyNumbering ids = {0};

  PetscCall(MeshAllocateCells(p->coarse, shape, cubes->keys.count));
  for (PetscInt c = 0; c < cubes->keys.count; c++) {
    const PetscInt id = cubes->keys.items[c], row = id / l->cubes[0];
    const PetscInt at[3] = {id % l->cubes[0], row % l->cubes[1], row / l->cubes[1]};

    block->ids[c] = id;
    for (int v = 0; v < s->count[0]; v++)
      PetscCall(
          KeyNumberingAdd(&ids, LatticeVertexId(l, at, s->corner[v]), &block->vertices[(size_t)c * s->count[0] + v]));
  }
  PetscCall(LatticePairSides(p->coarse));
  PetscCall(ParentageEnd(&ids, p));
  return KeyNumberingDestroy(&ids);
}

static PetscErrorCode Join(Joining *j, Parentage *p)
{
  static const Shape cubes_by_dim[] = {SHAPE_POINT, SHAPE_LINE, SHAPE_QUADRILATERAL, SHAPE_HEXAHEDRON};
  KeyNumbering cubes = {0};

  PetscCall(ParentageBegin(j->fine, p));
  p->on_lattice = true;
  p->coarse->lattice.pieces = 1;
  p->broods[j->shape].parent_shape = cubes_by_dim[j->fine->dim];
  for (int d = 0; d < 3; d++) PetscCall(JoinAlong(&j->axes[d], d, p));
  PetscCall(FindParents(j, &cubes));
  PetscCall(MakeParents(&cubes, p->broods[j->shape].parent_shape, p));
  return KeyNumberingDestroy(&cubes);
}

PetscErrorCode MeshCoarsenBox(const Mesh *fine, const Parentage *finer, Parentage *p)
{
  Joining j = {.fine = fine, .shape = SHAPE_LINE, .parentage = p};

  Assert(fine->lattice.pieces && !fine->refinements);
  while (!fine->cell_totals[j.shape]) j.shape++;
  for (int piece = 0; piece < fine->lattice.pieces; piece++) LatticePieceCorners(j.shape, piece, j.corners[piece]);
  if (!finer || !finer->on_lattice) PetscCall(MeasureWidths(&j));
  for (int d = 0; finer && d < 3; d++)
    ArrayEach (width, &finer->widths[d]) PetscCall(ArrayPush(&j.axes[d].widths, *width));
  if (ChooseAxes(&j, p->halved)) PetscCall(Join(&j, p));
  for (Axis *axis = j.axes; axis < j.axes + 3; axis++) {
    PetscCall(ArrayFree(&axis->widths));
    PetscCall(ArrayFree(&axis->parents));
    PetscCall(ArrayFree(&axis->share_of));
    PetscCall(ArrayFree(&axis->shares));
  }
  return PETSC_SUCCESS;
}
