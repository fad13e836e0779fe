#include "solve/multigrid.h"
#include "assembly/sampler.h"
#include "base/console.h"
#include "space/coarsen.h"

static bool UsesHypre(const Space *space)
{
  return PetscDefined(HAVE_HYPRE) && SpaceSoleField(space)->spec.components == 1;
}

const char *MultigridName(const Space *space)
{
  if (SpaceSoleField(space)->spec.order == 1) return UsesHypre(space) ? "BoomerAMG" : "GAMG";
  return UsesHypre(space) ? "p-multigrid over BoomerAMG" : "p-multigrid over GAMG";
}

PetscErrorCode AlgebraicDefaults(Options *options, const char *prefix, const Operator *op, bool sturdy)
{
  const bool solid = op->space->mesh->dim == 3;

  PetscCall(OptionsDefault(
      options, prefix,
      "pc_hypre_boomeramg_coarsen_type HMIS pc_hypre_boomeramg_interp_type ext+i pc_hypre_boomeramg_P_max 4 "
      "pc_hypre_boomeramg_no_CF 1 pc_hypre_boomeramg_relax_type_down l1-Gauss-Seidel "
      "pc_hypre_boomeramg_relax_type_up backward-l1-Gauss-Seidel"));
  PetscCall(OptionsDefault(options, prefix,
                           solid && !sturdy ? "pc_hypre_boomeramg_agg_nl 1" : "pc_hypre_boomeramg_agg_nl 0"));
  PetscCall(
      OptionsDefault(options, prefix,
                     sturdy ? "pc_hypre_boomeramg_strong_threshold 0.6" : "pc_hypre_boomeramg_strong_threshold 0.25"));
  PetscCall(OptionsDefault(options, prefix,
                           sturdy ? "pc_gamg_threshold 0.05 pc_gamg_aggressive_coarsening 0" : "pc_gamg_threshold 0"));
  if (op->form->symmetric) PetscCall(OptionsDefault(options, prefix, "pc_gamg_esteig_ksp_type cg"));
  return OptionsDefault(options, prefix, "pc_gamg_coarse_eq_limit 600 mg_coarse_sub_pc_factor_zeropivot 0");
}

static PetscErrorCode AddMode(const Discretization *d, const Space *space, const Selection *cells, const Expr motion[3],
                              int *count, Vec modes[])
{
  const Field *field = SpaceSoleField(space);
  PetscReal *local, before, after;
  PetscScalar along;
  Sampler sampler;

  PetscCall(PetscMalloc1(space->local, &local));
  PetscCall(SamplerCreate(d, cells, field->nodes, field->spec.components, motion, &sampler));
  PetscCall(SamplerRun(&sampler, &(State){0}, field->spec.components, local));
  PetscCall(SamplerDestroy(&sampler));
  PetscCall(SpaceCreateVec(space, &modes[*count]));
  PetscCall(SpaceCopyToVec(space, local, modes[*count]));
  PetscCall(PetscFree(local));
  PetscCall(VecNorm(modes[*count], NORM_2, &before));
  for (int i = 0; i < *count; i++) {
    PetscCall(VecDot(modes[*count], modes[i], &along));
    PetscCall(VecAXPY(modes[*count], -along, modes[i]));
  }
  PetscCall(VecNorm(modes[*count], NORM_2, &after));
  if (after <= 1e-12 * before) return VecDestroy(&modes[*count]);
  return VecScale(modes[(*count)++], 1 / after);
}

PetscErrorCode RigidModes(const Discretization *d, const Space *space, MatNullSpace *modes)
{
  const int n = SpaceSoleField(space)->spec.components;
  Selection cells;
  Vec vectors[6];
  int count = 0;

  *modes = NULL;
  if (n == 1) return PETSC_SUCCESS;
  PetscCall(SelectAllCells(space->mesh, &cells));
  for (int m = 0; m < n * (n + 1) / 2; m++) {
    const int i = m % n, j = (m + 1) % n;
    Expr motion[3] = {ZERO, ZERO, ZERO};

    motion[i] = m < n ? ONE : Neg(d->graph, Coordinate(d->graph, j));
    if (m >= n) motion[j] = Coordinate(d->graph, i);
    PetscCall(AddMode(d, space, &cells, motion, &count, vectors));
  }
  if (count >= n) PetscCall(MatNullSpaceCreate(space->mesh->comm, PETSC_FALSE, count, vectors, modes));
  while (count-- > 0) PetscCall(VecDestroy(&vectors[count]));
  return SelectionDestroy(&cells);
}

static PetscErrorCode ChooseAlgebraic(Multigrid *mg, Options *options, const char *prefix, const Operator *op)
{
  MatNullSpace modes;

  PetscCall(OptionsDefault(options, prefix, UsesHypre(op->space) ? "pc_type hypre" : "pc_type gamg"));
  PetscCall(RigidModes(mg->discretization, op->space, &modes));
  PetscCall(MatSetNearNullSpace(op->mat, modes));
  PetscCall(MatNullSpaceDestroy(&modes));
  return AlgebraicDefaults(options, prefix, op, mg->sturdy);
}

static Operator *OperatorAt(Multigrid *mg, int depth) { return depth ? &mg->below[depth - 1].operator: mg->fine; }

static PetscErrorCode MakeLevels(Multigrid *mg, const char *coarse_prefix)
{
  for (int order = SpaceSoleField(mg->fine->space)->spec.order / 2; order >= 1; order /= 2) {
    const Space *finer = OperatorAt(mg, mg->count)->space;
    Level *level = &mg->below[mg->count++];

    PetscCall(SpaceCoarsen(finer, order, &level->space, &level->interpolation));
    PetscCall(OperatorCreate(mg->fine->form, level->space, order > 1 && mg->fine->matrix_free, coarse_prefix,
                             &level->operator));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode MultigridAttach(Multigrid *mg, Options *options, const char *prefix, PC pc)
{
  char coarse_prefix[128] = "";

  mg->pc = pc;
  if (SpaceSoleField(mg->fine->space)->spec.order == 1) return ChooseAlgebraic(mg, options, prefix, mg->fine);
  Append(coarse_prefix, sizeof coarse_prefix, "%smg_coarse_", prefix);
  PetscCall(MakeLevels(mg, coarse_prefix));
  PetscCall(PCSetType(pc, PCMG));
  PetscCall(PCMGSetLevels(pc, mg->count + 1, NULL));
  PetscCall(PCMGSetGalerkin(pc, PC_MG_GALERKIN_NONE));
  for (int depth = 0; depth <= mg->count; depth++) {
    KSP smoother;

    PetscCall(PCMGGetSmoother(pc, mg->count - depth, &smoother));
    PetscCall(KSPSetOperators(smoother, OperatorAt(mg, depth)->mat, OperatorAt(mg, depth)->mat));
    if (depth < mg->count) PetscCall(PCMGSetInterpolation(pc, mg->count - depth, mg->below[depth].interpolation));
  }
  PetscCall(OptionsDefault(
      options, prefix, "pc_type mg mg_levels_ksp_type chebyshev mg_levels_pc_type jacobi mg_coarse_ksp_type preonly"));
  PetscCall(OptionsDefault(options, prefix, mg->sturdy ? "mg_levels_ksp_max_it 6" : "mg_levels_ksp_max_it 2"));
  return ChooseAlgebraic(mg, options, coarse_prefix, OperatorAt(mg, mg->count));
}

// PETSc would estimate the spectrum again whenever the operator changes, but scaled by the diagonal it hardly moves.
static PetscErrorCode BoundSmoother(const Operator *op, KSP smoother, bool sturdy)
{
  enum { STEPS = 8 };
  PetscReal real[STEPS], imaginary[STEPS], largest = 0;
  PetscInt count;
  Vec b, x;
  KSP probe;
  PC pc;

  PetscCall(KSPGetPC(smoother, &pc));
  PetscCall(KSPCreate(op->space->mesh->comm, &probe));
  PetscCall(KSPSetPC(probe, pc));
  PetscCall(KSPSetType(probe, op->form->symmetric ? KSPCG : KSPGMRES));
  PetscCall(KSPGMRESSetRestart(probe, STEPS));
  PetscCall(KSPSetTolerances(probe, 1e-12, 0, PETSC_MAX_REAL, STEPS));
  PetscCall(KSPSetComputeEigenvalues(probe, PETSC_TRUE));
  PetscCall(MatCreateVecs(op->mat, &x, &b));
  PetscCall(SpaceRoughVec(op->space, NULL, b));
  PetscCall(VecPointwiseMult(b, b, op->diagonal));
  PetscCall(KSPSolve(probe, b, x));
  PetscCall(KSPComputeEigenvalues(probe, STEPS, real, imaginary, &count));
  for (PetscInt i = 0; i < count; i++) largest = fmax(largest, hypot(real[i], imaginary[i]));
  if (!(largest > 0 && isfinite(largest))) largest = 2; // a broken operator is for the outer solver to report
  PetscCall(KSPChebyshevEstEigSet(smoother, 0, 0, 0, 0));
  PetscCall(KSPChebyshevSetEigenvalues(smoother, 1.15 * largest, (sturdy ? 0.03 : 0.15) * largest));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  return KSPDestroy(&probe);
}

PetscErrorCode MultigridUpdate(Multigrid *mg, const State *state, bool rebuild)
{
  for (int depth = 1; depth <= mg->count; depth++) {
    mg->below[depth - 1].space->fields[SpaceSoleField(mg->fine->space) - mg->fine->space->fields].weight =
        SpaceSoleField(mg->fine->space)->weight;
    if (rebuild || depth < mg->count) PetscCall(OperatorUpdate(OperatorAt(mg, depth), state));
  }
  if (mg->count) PetscCall(PCSetDM(mg->pc, NULL)); // or PCMG would try to coarsen the placeholder that TS has
  if (rebuild && mg->count) PetscCall(PCSetUp(mg->pc));
  for (int depth = 0; rebuild && depth < mg->count; depth++) {
    PetscBool chebyshev;
    KSP smoother;

    PetscCall(PCMGGetSmoother(mg->pc, mg->count - depth, &smoother));
    PetscCall(PetscObjectTypeCompare((PetscObject)smoother, KSPCHEBYSHEV, &chebyshev));
    if (chebyshev) PetscCall(BoundSmoother(OperatorAt(mg, depth), smoother, mg->sturdy));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode MultigridDestroy(Multigrid *mg)
{
  for (; mg->count > 0; mg->count--) {
    Level *level = &mg->below[mg->count - 1];

    PetscCall(OperatorDestroy(&level->operator));
    PetscCall(MatDestroy(&level->interpolation));
    PetscCall(SpaceDestroy(&level->space));
  }
  return PETSC_SUCCESS;
}
