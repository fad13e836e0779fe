// The numbering of unknowns, their exchange and their transfers, on any number of ranks.
#include "box_space.h"
#include "mesh/coarse_box.h"
#include "mesh/refine.h"
#include "mesh/unrefine.h"
#include "space/coarsen.h"
#include "space/normals.h"
#include "space/ordering.h"

static const FieldSpec scalar = {.components = 1, .order = 1}, plane_vector = {.rank = 1, .components = 2, .order = 2};

static bool IsAt(PetscReal x, PetscReal place) { return fabs(x - place) < 1e-12; }

static PetscInt SumOverRanks(PetscInt count)
{
  assert_ok(MPI_Allreduce(MPI_IN_PLACE, &count, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));
  return count;
}

static PetscInt CountUnknowns(Box box, int count, const FieldSpec specs[])
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, box);
  Space *space = NewSpace(mesh, count, specs);
  const PetscInt total = space->total;

  assert_int_equal(SumOverRanks(space->owned), total);
  assert_ok(SpaceDestroy(&space) || MeshDestroy(&mesh));
  return total;
}

TEST(UnknownsAreCounted)
{
  const FieldSpec cubic = {.components = 1, .order = 3}, broken = {.components = 1, .order = 2, .discontinuous = true};
  Box torus = UnitBox(2, false);

  assert_int_equal(CountUnknowns(UnitBox(1, false), 1, &cubic), 31);
  for (int simplex = 0; simplex < 2; simplex++) {
    assert_int_equal(CountUnknowns(UnitBox(3, simplex), 1, &cubic), 10 * 7 * 7);
    assert_int_equal(CountUnknowns(UnitBox(2, simplex), 2, (FieldSpec[]){plane_vector, scalar}), 2 * 7 * 9 + 4 * 5);
    assert_int_equal(CountUnknowns(UnitBox(2, simplex), 1, &broken), simplex ? 24 * 6 : 12 * 9);
  }
  torus.periodic[0] = true;
  assert_int_equal(CountUnknowns(torus, 1, &cubic), 9 * 13);
  torus.periodic[1] = true;
  assert_int_equal(CountUnknowns(torus, 1, &cubic), 9 * 12);
}

// A polynomial of this order in the coordinates, which differs between the components.
static PetscReal Polynomial(Point p, int component, int order)
{
  return pow(1 + component + p.x[0] - 2 * p.x[1] + 3 * p.x[2], order);
}

static void FillWithPolynomials(const Space *space, int order, PetscReal local[])
{
  for (int f = 0; f < space->field_count; f++) {
    const Field *field = &space->fields[f];
    Point *points = NewPoints(space, f);

    for (PetscInt n = 0; n < field->nodes->local; n++)
      for (int k = 0; k < field->spec.components; k++) local[FieldIndex(field, n, k)] = Polynomial(points[n], k, order);
    assert_ok(PetscFree(points));
  }
}

static Vec NewPolynomialVec(const Space *space, int order)
{
  PetscReal *local = NewLocal(space);
  Vec vec = NewVec(space);

  FillWithPolynomials(space, order, local);
  assert_ok(SpaceCopyToVec(space, local, vec));
  assert_ok(PetscFree(local));
  return vec;
}

// Through a Vec and back, ghosts included. Fixed unknowns return as zeros.
static void CheckRoundTrip(const Space *space)
{
  PetscReal *expected = NewLocal(space), *local = NewLocal(space);
  Vec vec = NewPolynomialVec(space, 2);

  FillWithPolynomials(space, 2, expected);
  assert_ok(SpaceToLocal(space, vec, local));
  for (PetscInt i = 0; i < space->local; i++)
    AssertNear(local[i], space->is_fixed[i] ? 0 : expected[i], 1e-13, "a value");
  assert_ok(VecDestroy(&vec) || PetscFree(local) || PetscFree(expected));
}

TEST(GhostsGetTheValuesAndRowsOfTheirOwners)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, UnitBox(2, true));
  Space *space = NewSpace(mesh, 2, (FieldSpec[]){plane_vector, scalar});
  PetscReal *local = NewLocal(space);
  Vec rows = NewVec(space);
  PetscInt first, end;

  CheckRoundTrip(space);
  assert_ok(VecGetOwnershipRange(rows, &first, &end));
  for (PetscInt row = first; row < end; row++) assert_ok(VecSetValue(rows, row, row, INSERT_VALUES));
  assert_ok(VecAssemblyBegin(rows) || VecAssemblyEnd(rows));
  assert_ok(SpaceToLocal(space, rows, local));
  for (PetscInt i = 0; i < space->local; i++) AssertNear(local[i], space->global[i], 0, "a row");
  assert_ok(VecDestroy(&rows) || PetscFree(local) || SpaceDestroy(&space) || MeshDestroy(&mesh));
}

// Each cell adds 1 to its vertices. Across the periodic sides, too, they have four cells, or two on y = 0 and y = 1.
TEST(SumsTakeInTheGhostsAndTheWeight)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, (Box){.dim = 2, .cells = {3, 4}, .upper = {1, 1}, .periodic = {true}});
  Space *space = NewSpace(mesh, 1, &scalar);
  const Nodes *nodes = space->fields[0].nodes;
  PetscReal *local = NewLocal(space);
  Point *points = NewPoints(space, 0);
  Vec sums = NewVec(space);

  for (PetscInt c = 0; c < mesh->blocks[SHAPE_QUADRILATERAL].count; c++)
    for (int v = 0; v < 4; v++) local[CellNodes(nodes, SHAPE_QUADRILATERAL, c)[v]]++;
  SpaceSetWeight(space, 0, 10);
  assert_ok(SpaceSumToVec(space, local, sums));
  assert_ok(SpaceToLocal(space, sums, local));
  for (PetscInt n = 0; n < nodes->local; n++)
    AssertNear(local[n], IsAt(points[n].x[1], 0) || IsAt(points[n].x[1], 1) ? 20 : 40, 0, "a sum");
  assert_ok(VecDestroy(&sums) || PetscFree(points) || PetscFree(local) || SpaceDestroy(&space) || MeshDestroy(&mesh));
}

TEST(FixedUnknownsKeepTheirPlacesAsZeros)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, UnitBox(2, true));
  Space *space = NewSpace(mesh, 1, &plane_vector);
  Point *points = NewPoints(space, 0);

  FixLeftSide(space, 0, 1);
  assert_int_equal(space->total, 2 * 7 * 9);
  for (PetscInt i = 0; i < space->local; i++) assert_true(space->is_fixed[i] == (i % 2 && IsAt(points[i / 2].x[0], 0)));
  CheckRoundTrip(space);
  assert_ok(PetscFree(points) || SpaceDestroy(&space) || MeshDestroy(&mesh));
}

TEST(ASubsetHasItsFieldsValuesAndConstraints)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, UnitBox(2, false));
  Space *whole = NewSpace(mesh, 2, (FieldSpec[]){plane_vector, scalar}), *subset;
  PetscReal *values = NewLocal(whole), *part = NewLocal(whole);
  Point *points = NewPoints(whole, 1);

  FixLeftSide(whole, 1, 0);
  assert_ok(SpaceCreateSubset(whole, (bool[]){false, true}, &subset));
  assert_null(SpaceSoleField(whole));
  assert_ptr_equal(SpaceSoleField(subset), &subset->fields[1]);
  assert_int_equal(subset->total, 4 * 5);
  FillWithPolynomials(whole, 1, values);
  assert_ok(SpaceCopyLocal(whole, values, subset, part));
  for (PetscInt n = 0; n < subset->local; n++) {
    AssertNear(part[n], Polynomial(points[n], 0, 1), 1e-14, "a value");
    assert_true(subset->is_fixed[n] == IsAt(points[n].x[0], 0));
  }
  CheckRoundTrip(subset);
  assert_ok(PetscFree(points) || PetscFree(part) || PetscFree(values));
  assert_ok(SpaceDestroy(&subset) || SpaceDestroy(&whole) || MeshDestroy(&mesh));
}

// The vector (5, 0) has the components 3 and -4 along the turned axes. With the first fixed, -4 (-4, 3)/5 is left.
TEST(TurnedNodesAreFixedAlongTheirOwnAxes)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, UnitBox(2, false));
  Space *space = NewSpace(mesh, 1, &plane_vector);
  PetscReal *local = NewLocal(space), least;
  Point *points = NewPoints(space, 0);
  Vec vec = NewVec(space);

  TurnLeftSide(space);
  CheckRoundTrip(space);
  FixLeftSide(space, 0, 0);
  for (PetscInt i = 0; i < space->local; i += 2) local[i] = 5;
  assert_ok(SpaceCopyToVec(space, local, vec));
  assert_ok(VecStrideMin(vec, 1, NULL, &least));
  AssertNear(least, -4, 1e-14, "the second turned component");
  assert_ok(SpaceToLocal(space, vec, local));
  for (PetscInt i = 0; i < space->local; i++)
    AssertNear(local[i], IsAt(points[i / 2].x[0], 0) ? (i % 2 ? -2.4 : 3.2) : (i % 2 ? 0 : 5), 1e-14, "a component");
  assert_ok(VecDestroy(&vec) || PetscFree(points) || PetscFree(local) || SpaceDestroy(&space) || MeshDestroy(&mesh));
}

static void CheckCoarsening(Box box, FieldSpec spec, int order, bool turned)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, box);
  Space *fine = NewSpace(mesh, 1, &spec), *coarse;
  Vec low, high = NewVec(fine), expected;
  Transfer transfer;
  Mat interpolation;

  if (turned) TurnLeftSide(fine);
  assert_ok(SpaceCoarsen(fine, order, &coarse, &transfer));
  assert_ok(TransferCreateMat(&transfer, &interpolation) || TransferDestroy(&transfer));
  low = NewPolynomialVec(coarse, order);
  expected = NewPolynomialVec(fine, order);
  assert_ok(MatMult(interpolation, low, high));
  AssertVecNear(high, expected, 1e-13, "the error of the interpolation");
  assert_ok(VecDestroy(&low) || VecDestroy(&high) || VecDestroy(&expected) || MatDestroy(&interpolation));
  assert_ok(SpaceDestroy(&coarse) || SpaceDestroy(&fine) || MeshDestroy(&mesh));
}

TEST(CoarseningReproducesPolynomials)
{
  for (int simplex = 0; simplex < 2; simplex++) {
    CheckCoarsening(UnitBox(2, simplex), (FieldSpec){.components = 1, .order = 4}, 2, false);
    CheckCoarsening(UnitBox(2, simplex), (FieldSpec){.components = 1, .order = 2, .discontinuous = true}, 2, false);
    CheckCoarsening(UnitBox(2, simplex), plane_vector, 1, true);
    CheckCoarsening(UnitBox(3, simplex), (FieldSpec){.rank = 1, .components = 3, .order = 3}, 1, false);
  }
}

// The coarse box has its coordinates from the fine one, so this also checks where its cubes are cut.
static void CheckParents(Box box, bool refined, PetscInt coarse_nodes)
{
  Mesh *mesh = NewMesh(PETSC_COMM_WORLD, box);
  Parentage parentage = {0};
  Vec low, high, expected;
  Space *fine, *coarse;
  Transfer transfer;
  Mat interpolation;

  if (refined) assert_ok(MeshRefine(mesh));
  fine = NewSpace(mesh, 1, &(FieldSpec){.rank = 1, .components = box.dim, .order = 1});
  assert_ok(refined ? MeshUnrefine(mesh, &parentage) : MeshCoarsenBox(mesh, NULL, &parentage));
  assert_ok(SpaceOnParents(fine, &parentage, &coarse, &transfer));
  assert_int_equal(coarse->total, box.dim * coarse_nodes);
  assert_ok(TransferCreateMat(&transfer, &interpolation));
  low = NewPolynomialVec(coarse, 1);
  expected = NewPolynomialVec(fine, 1);
  high = NewVec(fine);
  assert_ok(MatMult(interpolation, low, high));
  AssertVecNear(high, expected, 1e-13, "the error of the interpolation");
  assert_ok(VecDestroy(&low) || VecDestroy(&high) || VecDestroy(&expected) || MatDestroy(&interpolation));
  assert_ok(TransferDestroy(&transfer) || SpaceDestroy(&coarse) || ParentageDestroy(&parentage));
  assert_ok(SpaceDestroy(&fine) || MeshDestroy(&mesh));
}

TEST(CoarserMeshesReproduceLinearFunctions)
{
  for (int simplex = 0; simplex < 2; simplex++) {
    CheckParents(UnitBox(3, simplex), true, 4 * 3 * 3);
    CheckParents((Box){.dim = 3, .cells = {5, 6, 7}, .upper = {5, 6, 7}, .simplex = simplex}, false, 4 * 4 * 5);
    CheckParents((Box){.dim = 2, .cells = {6, 9}, .upper = {6, 1}, .simplex = simplex}, false, 7 * 6);
  }
}

// The positions of the nodes in this rank's slab of the ordering.
static Point *OrderedPoints(MPI_Comm comm, Box box, Ordering *ordering)
{
  Mesh *mesh = NewMesh(comm, box);
  Space *space = NewSpace(mesh, 1, &plane_vector);
  Point *points = NewPoints(space, 0), *slab;

  assert_ok(OrderingOfNodes(mesh, space->fields[0].nodes, ordering));
  assert_ok(OrderingToSlab(ordering, MPIU_REAL, 3, points, &slab));
  assert_ok(PetscFree(points) || SpaceDestroy(&space) || MeshDestroy(&mesh));
  return slab;
}

TEST(TheOrderingOfALineRunsFromLeftToRight)
{
  Ordering o;
  Point *slab = OrderedPoints(PETSC_COMM_WORLD, UnitBox(1, false), &o);

  assert_int_equal(o.total, 21);
  for (PetscInt i = 0; i < o.count; i++) AssertNear(slab[i].x[0], (o.first + i) / 20.0, 1e-14, "a position");
  assert_ok(PetscFree(slab) || OrderingDestroy(&o));
}

TEST(TheOrderingDoesNotDependOnThePartition)
{
  Ordering part, whole;
  Point *slab = OrderedPoints(PETSC_COMM_WORLD, UnitBox(3, true), &part);
  Point *all = OrderedPoints(PETSC_COMM_SELF, UnitBox(3, true), &whole);

  assert_int_equal(SumOverRanks(part.count), 7 * 5 * 5);
  for (PetscInt i = 0; i < part.count; i++)
    for (int d = 0; d < 3; d++) AssertNear(slab[i].x[d], all[part.first + i].x[d], 1e-14, "a position");
  assert_ok(PetscFree(slab) || PetscFree(all) || OrderingDestroy(&part) || OrderingDestroy(&whole));
}

// A node has one sheet for each side of the unit cube that it lies on.
static void CheckSheets(const Normals *normals, PetscInt node, Point p)
{
  PetscReal sum[3] = {0, 0, 0};
  PetscInt first, sides = 0;
  const PetscInt count = NormalsAt(normals, node, &first);

  for (int d = 0; d < 3; d++) {
    for (PetscInt s = first; s < first + count; s++) sum[d] += normals->sheets.items[s].normal[d];
    AssertNear(sum[d], IsAt(p.x[d], 1) - IsAt(p.x[d], 0), 1e-13, "the sum of the normals");
    sides += IsAt(p.x[d], 0) || IsAt(p.x[d], 1);
  }
  assert_int_equal(count, sides);
}

TEST(ABoxHasTheNormalsOfItsSides)
{
  for (int simplex = 0; simplex < 2; simplex++) {
    Mesh *mesh = NewMesh(PETSC_COMM_WORLD, UnitBox(3, simplex));
    Space *space = NewSpace(mesh, 1, &plane_vector);
    const Nodes *nodes = space->fields[0].nodes;
    Point *points = NewPoints(space, 0);
    Selection surface;
    Normals normals;

    assert_ok(SelectOuterFaces(mesh, &surface));
    assert_ok(NormalsCreate(mesh, nodes, 1, (const Selection *[]){&surface}, &normals));
    for (PetscInt n = 0; n < nodes->local; n++) CheckSheets(&normals, nodes->global[n], points[n]);
    assert_ok(NormalsDestroy(&normals) || SelectionDestroy(&surface) || PetscFree(points));
    assert_ok(SpaceDestroy(&space) || MeshDestroy(&mesh));
  }
}

UNIT_MAIN(cmocka_unit_test(UnknownsAreCounted), cmocka_unit_test(GhostsGetTheValuesAndRowsOfTheirOwners),
          cmocka_unit_test(SumsTakeInTheGhostsAndTheWeight), cmocka_unit_test(FixedUnknownsKeepTheirPlacesAsZeros),
          cmocka_unit_test(ASubsetHasItsFieldsValuesAndConstraints),
          cmocka_unit_test(TurnedNodesAreFixedAlongTheirOwnAxes), cmocka_unit_test(CoarseningReproducesPolynomials),
          cmocka_unit_test(CoarserMeshesReproduceLinearFunctions),
          cmocka_unit_test(TheOrderingOfALineRunsFromLeftToRight),
          cmocka_unit_test(TheOrderingDoesNotDependOnThePartition), cmocka_unit_test(ABoxHasTheNormalsOfItsSides))
