#include "report/extreme_place.h"
#include "mesh/geometry.h"
#include "mesh/lowest_point.h"

// Values tie if they differ by less than this share of the largest magnitude. It is above what the solvers leave, which
// changes with the ranks and would otherwise choose between the peaks of a symmetric solution.
static const PetscReal TIE = 1e-7;
// But by no more than this share of their range, which a large offset may dwarf.
static const PetscReal TIE_IN_RANGE = 1e-4;
static const PetscReal SAME_VALUES = 0.01; // of the first tie: a smaller range is the error of a uniform solution

static PetscErrorCode LeastValue(Functional *f, const State *state, PetscReal *least)
{
  *least = INFINITY;
  ArrayEach (e, &f->parts) {
    PetscCall(EvaluatorBegin(e, state));
    EACH_BATCH (batch, e->patch) {
      EvaluatorRun(e, &batch);
      for (int i = 0; i < e->rule.count * batch.lanes; i++) {
        const PetscReal value = e->program.output[i / batch.lanes][i % batch.lanes];

        if (isfinite(value)) *least = fmin(*least, value);
      }
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 1, MPIU_REAL, MPI_MIN, f->comm));
  return PETSC_SUCCESS;
}

static PetscErrorCode OfferNodes(const Mesh *mesh, const Evaluator *e, PetscReal least, LowestPoint *lowest)
{
  PetscReal nodes[MAX_NODES][3], point[1][3];
  Basis basis;

  PetscCall(BasisCreate(&mesh->geometry[e->patch->shape], &e->rule, &basis));
  EACH_BATCH (batch, e->patch) {
    EvaluatorRun(e, &batch);
    for (int l = 0; l < batch.lanes; l++)
      for (int q = 0; q < e->rule.count; q++) {
        if (e->program.output[q][l] < least) continue;
        CellGeometry(mesh, e->patch->shape, batch.cells[l], nodes);
        BlendPoints(1, basis.nodes, basis.table + q * basis.nodes, nodes, point);
        (void)LowestPointOffer(lowest, point[0], 0);
      }
  }
  return BasisDestroy(&basis);
}

PetscErrorCode LocateMaximum(const Mesh *mesh, Functional *maximum, const State *state, PetscReal value,
                             PetscReal place[3])
{
  LowestPoint lowest;
  PetscReal least = 0, tie;

  PetscCall(LeastValue(maximum, state, &least));
  tie = TIE * fmax(fabs(value), fabs(least));
  if (value - least > SAME_VALUES * tie) tie = fmin(tie, TIE_IN_RANGE * (value - least));
  PetscCall(LowestPointBegin(mesh, &lowest));
  ArrayEach (e, &maximum->parts) PetscCall(OfferNodes(mesh, e, value - tie, &lowest));
  PetscCall(LowestPointEnd(&lowest, &(bool){false}));
  for (int d = 0; d < 3; d++) place[d] = fabs(lowest.point[d]) < lowest.spacing ? 0 : lowest.point[d];
  return PETSC_SUCCESS;
}
