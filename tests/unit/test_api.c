// The public interface, with each rank as a simulation of its own, and with all ranks together.
#include "unit.h"
#include <ritz/ritz.h>

// u = x (length - x) source / 2
static const char *const bar = "{mesh: {box: {cells: [6], upper: [length]}}, physics: diffusion, order: 2,"
                               "parameters: {length: 2*half, half: 1, source: 2}, material: {source: source},"
                               "boundaries: [{where: boundary, value: 0}], report: {top: {max: u}},"
                               "solver: {ksp_rtol: 1e-12}}";
// Each step of implicit Euler divides u by 1.5.
static const char *const decay = "{mesh: {box: {cells: [3, 3]}}, physics: diffusion, material: {reaction: -1},"
                                 "initial: {u: 1}, time: {end: 2, step: 0.5}, report: {u: {mean: u}}}";

static PetscReal Report(Ritz ritz, const char *name)
{
  PetscReal value = NAN;

  assert_ok(RitzGetReport(ritz, name, &value));
  return value;
}

static RitzProgress Progress(Ritz ritz)
{
  RitzProgress progress = {0};

  assert_ok(RitzGetProgress(ritz, &progress));
  return progress;
}

static void SolveAndExpect(Ritz ritz, PetscReal top, PetscInt meshes)
{
  assert_ok(RitzSolve(ritz));
  AssertNear(Report(ritz, "top"), top, 1e-9, "the top");
  assert_int_equal(Progress(ritz).meshes_made, meshes);
}

TEST(TheMeshIsKeptUnlessItsParametersChange)
{
  Ritz ritz;

  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, bar, &ritz));
  SolveAndExpect(ritz, 1, 1);
  assert_ok(RitzSetParameter(ritz, "source", 6));
  SolveAndExpect(ritz, 3, 1);
  for (int i = 0; i < 3; i++) {
    assert_ok(RitzSet(ritz, i < 2 ? "method=dg" : "method=continuous"));
    SolveAndExpect(ritz, 3, 1);
  }
  assert_ok(RitzSetParameter(ritz, "half", 2));
  SolveAndExpect(ritz, 12, 2);
  assert_ok(RitzDestroy(&ritz));
}

TEST(EachRankCanHaveItsOwnSimulation)
{
  Ritz ritz;
  int rank;

  assert_ok(MPI_Comm_rank(PETSC_COMM_WORLD, &rank));
  assert_ok(RitzCreateFromString(PETSC_COMM_SELF, bar, &ritz));
  for (int i = 0; i <= rank; i++) {
    assert_ok(RitzSetParameter(ritz, "source", 2 * (rank + i + 1)));
    SolveAndExpect(ritz, rank + i + 1, 1);
  }
  assert_ok(RitzDestroy(&ritz));
}

TEST(AFieldComesWithItsCoordinates)
{
  const PetscScalar *u, *x;
  Vec values, coordinates;
  PetscInt count, total;
  Ritz ritz;

  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, bar, &ritz));
  assert_ok(RitzSet(ritz, "boundaries.0.value=5"));
  assert_ok(RitzSolve(ritz));
  assert_ok(RitzCreateFieldVecs(ritz, "u", &values, &coordinates));
  assert_ok(RitzDestroy(&ritz));
  assert_ok(VecGetLocalSize(values, &count));
  assert_ok(VecGetSize(values, &total));
  assert_int_equal(total, 13);
  assert_ok(VecGetArrayRead(values, &u));
  assert_ok(VecGetArrayRead(coordinates, &x));
  for (PetscInt n = 0; n < count; n++) AssertNear(u[n], 5 + x[3 * n] * (2 - x[3 * n]), 1e-9, "u");
  assert_ok(VecRestoreArrayRead(values, &u) || VecRestoreArrayRead(coordinates, &x));
  assert_ok(VecDestroy(&values) || VecDestroy(&coordinates));
}

static PetscErrorCode CountSteps(TS ts, PetscInt step, PetscReal time, Vec x, void *count)
{
  (void)ts, (void)step, (void)time, (void)x;
  ++*(int *)count;
  return PETSC_SUCCESS;
}

TEST(TwoSimulationsStepInTurnWithTheirOwnOptions)
{
  PetscBool is_cn = PETSC_FALSE, left = PETSC_TRUE;
  Ritz euler, other;
  PetscReal largest = NAN;
  int count = 0;
  SNES snes, own;
  Vec x;
  TS ts;

  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, decay, &euler));
  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, decay, &other));
  assert_ok(RitzGetTS(euler, &ts));
  assert_ok(TSMonitorSet(ts, CountSteps, &count, NULL));
  assert_ok(RitzSet(other, "time.scheme=crank_nicolson"));
  for (int step = 1; step <= 4; step++) {
    assert_ok(RitzStep(euler, 1) || RitzStep(other, 1));
    AssertNear(Report(euler, "u"), pow(1.5, -step), 1e-8, "Euler's u");
    AssertNear(Report(other, "u"), pow(0.6, step), 1e-8, "Crank and Nicolson's u");
    assert_true(Progress(euler).step == step && Progress(euler).finished == (step == 4));
  }
  assert_int_equal(count, 5);
  assert_ok(RitzGetTS(other, &ts) || RitzGetSNES(other, &snes) || RitzGetSolution(other, &x));
  assert_ok(TSGetSNES(ts, &own) || VecMax(x, NULL, &largest) || PetscObjectTypeCompare((PetscObject)ts, TSCN, &is_cn));
  assert_ok(PetscOptionsHasName(NULL, NULL, "-ts_type", &left));
  assert_true(is_cn && own == snes && !left);
  AssertNear(largest, pow(0.6, 4), 1e-8, "the solution");
  assert_ok(RitzDestroy(&euler) || RitzDestroy(&other));
}

typedef struct {
  volatile sig_atomic_t flag;
  bool armed;
} Tripwire;

static PetscErrorCode Trip(KSP ksp, PetscInt iteration, PetscReal norm, void *context)
{
  Tripwire *wire = context;

  (void)ksp, (void)iteration, (void)norm;
  wire->flag = wire->armed;
  return PETSC_SUCCESS;
}

static void HaltEachStepOnce(const char *steps)
{
  const char *const beam = "{mesh: {box: {cells: [4, 2], upper: [3, 1]}}, physics: hyperelasticity,"
                           "material: {model: neo_hookean, young: 10, poisson: 0.3, density: 1},"
                           "boundaries: [{where: xmin, displacement: [0, 0]}, {where: xmax, traction: [0, 0.3]}],"
                           "report: {tip: {max: u.y}}, solver: {snes_rtol: 1e-11}}";
  Tripwire wire = {0};
  Ritz halted, whole;
  SNES snes;
  KSP ksp;

  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, beam, &halted) || RitzSet(halted, steps));
  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, beam, &whole) || RitzSet(whole, steps));
  assert_ok(RitzSetStopFlag(halted, &wire.flag) || RitzStep(halted, 0));
  assert_ok(RitzGetSNES(halted, &snes) || SNESGetKSP(snes, &ksp) || KSPMonitorSet(ksp, Trip, &wire, NULL));
  for (int step = 0; step < 3; step++) {
    wire.armed = true;
    assert_ok(RitzStep(halted, 1));
    assert_true(Progress(halted).interrupted && Progress(halted).step == step);
    wire = (Tripwire){0};
    assert_ok(RitzStep(halted, 1) || RitzStep(whole, 1));
    AssertNear(Report(halted, "tip"), Report(whole, "tip"), 1e-7, steps);
  }
  assert_ok(RitzDestroy(&halted) || RitzDestroy(&whole));
}

TEST(AStepThatTheFlagHaltsCanBeTakenLater)
{
  HaltEachStepOnce("load={steps: 4}");
  HaltEachStepOnce("load={steps: 4, arc_length: true}");
  HaltEachStepOnce("time={end: 4, step: 1, scheme: generalized_alpha}");
  HaltEachStepOnce("time={end: 4, step: 1, adaptive: true}");
}

TEST(ASimulationOutlivesItsErrors)
{
  Ritz ritz;

  assert_int_equal(RitzCreateFromFile(PETSC_COMM_WORLD, "none.yaml", &ritz), PETSC_ERR_USER_INPUT);
  assert_null(ritz);
  assert_ok(RitzCreateFromString(PETSC_COMM_WORLD, bar, &ritz));
  assert_int_equal(RitzSetParameter(ritz, "suorce", 1), PETSC_ERR_USER_INPUT);
  assert_non_null(strstr(LastErrorText(), "did you mean 'source'"));
  assert_ok(RitzSetParameter(ritz, "half", -1));
  assert_int_equal(RitzSolve(ritz), PETSC_ERR_USER_INPUT);
  assert_ok(RitzSetParameter(ritz, "half", 1) || RitzSet(ritz, "parameters.source=9*exp(u)"));
  assert_int_equal(RitzSolve(ritz), PETSC_ERR_NOT_CONVERGED);
  assert_ok(RitzSetParameter(ritz, "source", 2));
  SolveAndExpect(ritz, 1, 1);
  assert_int_equal(RitzGetReport(ritz, "bottom", &(PetscReal){0}), PETSC_ERR_USER_INPUT);
  assert_ok(RitzDestroy(&ritz));
}

UNIT_MAIN(cmocka_unit_test(TheMeshIsKeptUnlessItsParametersChange), cmocka_unit_test(EachRankCanHaveItsOwnSimulation),
          cmocka_unit_test(AFieldComesWithItsCoordinates),
          cmocka_unit_test(TwoSimulationsStepInTurnWithTheirOwnOptions),
          cmocka_unit_test(AStepThatTheFlagHaltsCanBeTakenLater), cmocka_unit_test(ASimulationOutlivesItsErrors))
