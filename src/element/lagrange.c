#include "element/lagrange.h"
#include "base/dense.h"
#include <petscdt.h>

int ElementNodeCount(Shape shape, int order)
{
  const ShapeInfo *s = ShapeInfoOf(shape);
  int count = 1;

  for (int i = 1; i <= s->dim; i++) count = s->tensor ? count * (order + 1) : count * (order + i) / i;
  return count;
}

int ElementNodeAt(const Element *element, const int lattice[3])
{
  for (int n = 0; n < element->count; n++)
    if (!memcmp(element->nodes[n].lattice, lattice, sizeof(int[3]))) return n;
  return -1;
}

// Barycentric or multilinear weights, scaled to add up to order^3 on every shape.
static void SetWeights(const Element *e, ElementNode *node)
{
  const ShapeInfo *s = ShapeInfoOf(e->shape);
  const int p = e->order, *l = node->lattice;

  for (int v = 0; v < s->count[0]; v++) {
    int weight = 1;

    if (!s->tensor) weight = p * p * (v ? l[v - 1] : p - l[0] - l[1] - l[2]);
    for (int i = 0; s->tensor && i < 3; i++) weight *= s->corner[v][i] ? l[i] : p - l[i];
    node->weight[v] = weight;
    if (weight) node->mask |= 1U << v;
  }
  (void)ShapeFindEntity(e->shape, node->mask, &node->dim, &node->entity);
}

// On a simplex, the Lobatto grid of Blyth and Pozrikidis (2006) on the node's own entity.
static void SetPoint(const Element *e, ElementNode *node)
{
  const int *l = node->lattice;
  const PetscReal *z = e->lobatto;
  const PetscReal shortfall = 1 - z[l[0]] - z[l[1]] - z[l[2]] - z[PetscMax(0, e->order - l[0] - l[1] - l[2])];

  for (int i = 0; i < 3; i++)
    node->point[i] = z[l[i]] + (ShapeInfoOf(e->shape)->tensor || !l[i] ? 0 : shortfall / (node->dim + 1));
}

static PetscErrorCode SetLobattoPoints(Element *e)
{
  PetscReal x[MAX_ORDER + 1], w[MAX_ORDER + 1];

  PetscCall(PetscDTGaussLobattoLegendreQuadrature(e->order + 1, PETSCGAUSSLOBATTOLEGENDRE_VIA_NEWTON, x, w));
  for (int i = 0; i <= e->order; i++) e->lobatto[i] = 0.5 + (x[i] - x[e->order - i]) / 4; // symmetric to the last bit
  return PETSC_SUCCESS;
}

// jet *= value + slope . (x - here)
static void JetTimesAffine(PetscReal jet[JET_SIZE], PetscReal value, const PetscReal slope[3])
{
  for (int j = 1; j <= 3; j++)
    for (int i = 1; i <= j; i++)
      jet[JetIndex(i, j)] = jet[JetIndex(i, j)] * value + jet[i] * slope[j - 1] + jet[j] * slope[i - 1];
  for (int i = 1; i <= 3; i++) jet[i] = jet[i] * value + jet[0] * slope[i - 1];
  jet[0] *= value;
}

static void JetTimesLagrange(PetscReal jet[JET_SIZE], int axis, int count, const PetscReal nodes[], int i, PetscReal x)
{
  for (int k = 0; k < count; k++) {
    PetscReal slope[3] = {0, 0, 0};

    if (k == i) continue;
    slope[axis] = 1 / (nodes[i] - nodes[k]);
    JetTimesAffine(jet, (x - nodes[k]) / (nodes[i] - nodes[k]), slope);
  }
}

static void JetSetOne(PetscReal jet[JET_SIZE])
{
  for (int d = 0; d < JET_SIZE; d++) jet[d] = d == 0;
}

void LagrangeOnLine(int count, const PetscReal nodes[], int i, PetscReal x, PetscReal jet[JET_SIZE])
{
  JetSetOne(jet);
  JetTimesLagrange(jet, 0, count, nodes, i, x);
}

// The equispaced basis function of a simplex is a product of affine factors in the barycentric coordinates.
static void EquispacedSimplexJet(const Element *e, const int l[3], const PetscReal x[3], PetscReal jet[JET_SIZE])
{
  const int dim = ShapeDim(e->shape), p = e->order;

  JetSetOne(jet);
  for (int v = 0; v <= dim; v++) {
    const int steps = v ? l[v - 1] : p - l[0] - l[1] - l[2];
    const PetscReal barycentric = v ? x[v - 1] : 1 - x[0] - x[1] - (dim == 3 ? x[2] : 0);

    for (int k = 0; k < steps; k++) {
      PetscReal slope[3] = {0, 0, 0};

      for (int i = 0; i < dim; i++) slope[i] = (v ? i == v - 1 : -1) * p / (k + 1.0);
      JetTimesAffine(jet, (p * barycentric - k) / (k + 1), slope);
    }
  }
}

void ElementEvaluate(const Element *e, const PetscReal point[3], PetscReal jets[][JET_SIZE])
{
  const ShapeInfo *s = ShapeInfoOf(e->shape);

  if (e->from_equispaced) memset(jets, 0, e->count * sizeof *jets);
  for (int n = 0; n < e->count; n++) {
    const int *l = e->nodes[n].lattice;
    PetscReal jet[JET_SIZE];

    if (s->tensor) {
      JetSetOne(jets[n]);
      for (int i = 0; i < s->dim; i++) JetTimesLagrange(jets[n], i, e->order + 1, e->lobatto, l[i], point[i]);
    } else if (!e->from_equispaced) EquispacedSimplexJet(e, l, point, jets[n]);
    else {
      EquispacedSimplexJet(e, l, point, jet);
      for (int m = 0; m < e->count; m++)
        for (int d = 0; d < JET_SIZE; d++) jets[m][d] += e->from_equispaced[n * e->count + m] * jet[d];
    }
  }
}

static PetscErrorCode InvertVandermonde(Element *e)
{
  const int n = e->count;
  PetscReal *vandermonde, *inverse, jets[MAX_NODES][JET_SIZE];

  PetscCall(PetscMalloc1(n * n, &vandermonde));
  PetscCall(PetscCalloc1(n * n, &inverse));
  for (int i = 0; i < n; i++) {
    ElementEvaluate(e, e->nodes[i].point, jets);
    for (int j = 0; j < n; j++) vandermonde[i * n + j] = jets[j][0];
    inverse[i * n + i] = 1;
  }
  PetscCheck(DenseSolve(n, vandermonde, n, inverse), PETSC_COMM_SELF, PETSC_ERR_PLIB, "singular Vandermonde matrix");
  e->from_equispaced = inverse;
  PetscCall(PetscFree(vandermonde));
  return PETSC_SUCCESS;
}

// One node in the middle, which counts as the first vertex's where a node must be picked.
static PetscErrorCode CreateConstant(Element *e)
{
  PetscCall(PetscNew(&e->nodes));
  e->count = 1;
  e->lobatto[0] = 0.5;
  e->nodes->dim = ShapeDim(e->shape);
  e->nodes->mask = 1;
  ShapeCentre(e->shape, e->nodes->point);
  return PETSC_SUCCESS;
}

PetscErrorCode ElementCreate(Shape shape, int order, Element *e)
{
  const ShapeInfo *s = ShapeInfoOf(shape);
  const int side = order + 1;

  PetscCheck(order >= 0 && order <= MAX_ORDER, PETSC_COMM_SELF, PETSC_ERR_ARG_OUTOFRANGE, "no element of order %d",
             order);
  *e = (Element){.shape = shape, .order = order};
  if (order == 0) return CreateConstant(e);
  PetscCall(SetLobattoPoints(e));
  PetscCall(PetscCalloc1(ElementNodeCount(shape, order), &e->nodes));
  for (int i = 0; i < (int)PetscPowInt(side, s->dim); i++) {
    ElementNode node = {.lattice = {i % side, i / side % side, i / side / side}};

    if (!s->tensor && node.lattice[0] + node.lattice[1] + node.lattice[2] > order) continue;
    SetWeights(e, &node);
    SetPoint(e, &node);
    if (node.dim == 0) e->vertex_node[node.entity] = e->count;
    e->nodes[e->count++] = node;
  }
  return s->tensor || order < 3 ? PETSC_SUCCESS : InvertVandermonde(e);
}

PetscErrorCode ElementDestroy(Element *element)
{
  PetscCall(PetscFree(element->nodes));
  PetscCall(PetscFree(element->from_equispaced));
  return PETSC_SUCCESS;
}

// Freudenthal's simplex number `path` in the lattice cube at `base`, in coordinates that order the simplex
// as a >= b >= c. Its children are of at most three shapes however often it is repeated.
static void SimplexCorner(int dim, const int base[3], int path, int v, int lattice[3])
{
  static const int paths[6][3] = {{0, 1, 2}, {1, 0, 2}, {0, 2, 1}, {1, 2, 0}, {2, 0, 1}, {2, 1, 0}};
  int at[4] = {base[0], base[1], base[2], 0};

  for (int step = 0; step < v && step < dim; step++) at[paths[path][step]]++;
  for (int i = 0; i < 3; i++) lattice[i] = at[i] - at[i + 1];
}

PetscErrorCode ElementSubcells(const Element *e, int *count, int **nodes)
{
  const ShapeInfo *s = ShapeInfoOf(e->shape);
  const int p = e->order, corners = s->count[0], cubes = (int)PetscPowInt(p, s->dim);
  const int per_cube = s->tensor ? 1 : s->dim == 2 ? 2 : 6;

  PetscCall(PetscMalloc1((cubes + 1) * corners, nodes));
  *count = 0;
  for (int i = 0; i < cubes * per_cube; i++) {
    const int cube = i / per_cube, base[3] = {cube % p, cube / p % p, cube / p / p};
    int *cell = *nodes + *count * corners;
    bool inside = true;

    for (int v = 0; v < corners; v++) {
      int lattice[3];

      for (int d = 0; d < 3; d++) lattice[d] = base[d] + s->corner[v][d];
      if (!s->tensor) SimplexCorner(s->dim, base, i % per_cube, v, lattice);
      cell[v] = ElementNodeAt(e, lattice);
      inside &= cell[v] >= 0;
    }
    *count += inside;
  }
  return PETSC_SUCCESS;
}
