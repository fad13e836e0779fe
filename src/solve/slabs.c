// A space-time mesh falls into slabs at the times that no cell spans. Nothing crosses such a level backwards, so the
// slabs are solved one after the other, each by Newton's method on its own rows, with the other cells left idle.
#include "assembly/evaluator.h"
#include "base/console.h"
#include "base/exchange.h"
#include "solve/stepper.h"

// Each slab also pays for passes over whole vectors, so thin ones are joined.
enum { MOST_SLABS = 32, LEAST_LAYERS = 4 };

typedef struct {
  PetscReal begin, end;
} Span;
typedef Array(Span) Spans;

typedef struct {
  Stepper *stepper;
  Span span;
  IS rows;
  Vec residual; // of all rows
  SNES snes;
  PetscReal first_norm;
} TimeSlab;

static Span SpanOfCell(const Mesh *mesh, Shape shape, PetscInt cell)
{
  Span span = {INFINITY, -INFINITY};

  for (int v = 0; v < ShapeVertexCount(shape); v++) {
    const PetscReal t = mesh->coordinates[CellVertices(mesh, shape, cell)[v]][mesh->dim - 1];

    span = (Span){fmin(span.begin, t), fmax(span.end, t)};
  }
  return span;
}

static int CompareSpans(const void *left, const void *right)
{
  const Span *a = left, *b = right;

  return (a->begin > b->begin) - (a->begin < b->begin);
}

// Spans that only touch, to within rounding, stay apart.
static void JoinOverlapping(Spans *spans)
{
  PetscInt last = 0;

  if (!spans->count) return;
  qsort(spans->items, spans->count, sizeof(Span), CompareSpans);
  ArrayEach (span, spans) {
    Span *open = &spans->items[last];

    if (span->begin < open->end - 1e-6 * (span->end - span->begin)) open->end = fmax(open->end, span->end);
    else spans->items[++last] = *span;
  }
  spans->count = last + 1;
}

static PetscErrorCode FindLayers(const Mesh *mesh, Spans *layers)
{
  Spans own = {0};

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) PetscCall(ArrayPush(&own, SpanOfCell(mesh, shape, c)));
  }
  JoinOverlapping(&own);
  PetscCall(ArrayGatherAll(mesh->comm, &own, layers));
  JoinOverlapping(layers);
  return ArrayFree(&own);
}

static bool Holds(const TimeSlab *slab, Shape shape, PetscInt cell)
{
  const Span span = SpanOfCell(slab->stepper->unknowns->space->mesh, shape, cell);
  const PetscReal middle = (span.begin + span.end) / 2;

  return slab->span.begin < middle && middle < slab->span.end;
}

// With no slab, every batch works again.
static PetscErrorCode MarkIdleBatches(const Form *form, const TimeSlab *slab)
{
  ArrayEach (term, form) {
    ArrayEach (patch, &term->where->patches) {
      PetscCall(PetscFree(patch->idle));
      if (slab) PetscCall(PetscMalloc1(BatchCount(patch), &patch->idle));
      for (PetscInt i = 0; slab && i < patch->cells.count; i++)
        patch->idle[i / LANES] = (i % LANES == 0 || patch->idle[i / LANES]) &&
                                 !Holds(slab, patch->shape, patch->cells.items[i]) &&
                                 !(patch->inner && Holds(slab, patch->far.shape, patch->far_cells.items[i]));
    }
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode ListRows(TimeSlab *slab)
{
  const Space *space = slab->stepper->unknowns->space;
  IndexArray rows = {0};

  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    EACH_SHAPE (shape) {
      for (PetscInt c = 0; c < space->mesh->blocks[shape].count; c++) {
        const int count = Holds(slab, shape, c) ? f->nodes->elements[shape].count * f->spec.components : 0;

        for (int i = 0; i < count; i++)
          PetscCall(ArrayPush(&rows, space->global[FieldIndex(f, CellNodes(f->nodes, shape, c)[0], i)]));
      }
    }
  return ISCreateGeneral(space->mesh->comm, rows.count, rows.items, PETSC_OWN_POINTER, &slab->rows);
}

static PetscErrorCode FormResidual(SNES snes, Vec x, Vec f, void *context)
{
  TimeSlab *slab = context;
  Stepper *s = slab->stepper;

  (void)snes;
  PetscCall(VecISCopy(s->x, slab->rows, SCATTER_FORWARD, x));
  PetscCall(EquationsLoad(&s->equations, s->x));
  PetscCall(EquationsResidual(&s->equations, s->x, slab->residual));
  return VecISCopy(slab->residual, slab->rows, SCATTER_REVERSE, f);
}

// The state is that of the latest residual.
static PetscErrorCode FormJacobian(SNES snes, Vec x, Mat jacobian, Mat preconditioner, void *context)
{
  TimeSlab *slab = context;
  Equations *eq = &slab->stepper->equations;
  PetscReal norm;

  (void)x, (void)preconditioner;
  PetscCall(OperatorUpdate(&eq->operator, & eq->unknowns->state));
  PetscCall(MatCreateSubMatrix(eq->operator.mat, slab->rows, slab->rows, MAT_REUSE_MATRIX, &jacobian));
  PetscCall(SNESGetFunctionNorm(snes, &norm));
  slab->first_norm = slab->first_norm > 0 ? slab->first_norm : norm;
  return slab->stepper->solver.relaxes ? RelaxInPseudoTime(jacobian, norm / slab->first_norm) : PETSC_SUCCESS;
}

// The options are those of the whole problem's solver, defaults included.
static PetscErrorCode Solve(TimeSlab *slab, PetscReal goal, bool *converged)
{
  Stepper *s = slab->stepper;
  SNESConvergedReason reason;
  Mat jacobian;
  KSP ksp;
  Vec x;

  PetscCall(MatCreateSubMatrix(s->equations.operator.mat, slab->rows, slab->rows, MAT_INITIAL_MATRIX, &jacobian));
  PetscCall(MatCreateVecs(jacobian, &x, NULL));
  PetscCall(VecISCopy(s->x, slab->rows, SCATTER_REVERSE, x));
  PetscCall(SNESCreate(SolverComm(&s->solver), &slab->snes));
  PetscCall(SNESSetFunction(slab->snes, NULL, FormResidual, slab));
  PetscCall(SNESSetJacobian(slab->snes, jacobian, jacobian, FormJacobian, slab));
  PetscCall(SNESSetFromOptions(slab->snes));
  PetscCall(SNESSetTolerances(slab->snes, goal, 0, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESGetKSP(slab->snes, &ksp));
  if (s->solver.inexact) PetscCall(KSPSetTolerances(ksp, 1e-4, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(SNESSolve(slab->snes, NULL, x));
  PetscCall(SolverCount(&s->solver, slab->snes));
  PetscCall(SNESGetConvergedReason(slab->snes, &reason));
  *converged = reason > 0;
  PetscCall(VecISCopy(s->x, slab->rows, SCATTER_FORWARD, x));
  PetscCall(SNESDestroy(&slab->snes));
  PetscCall(VecDestroy(&x));
  return MatDestroy(&jacobian);
}

static PetscErrorCode ResidualNorm(Stepper *s, Vec residual, PetscReal *norm)
{
  PetscCall(MarkIdleBatches(&s->equations.tangent, NULL));
  PetscCall(EquationsLoad(&s->equations, s->x));
  PetscCall(EquationsResidual(&s->equations, s->x, residual));
  return VecNorm(residual, NORM_2, norm);
}

// The whole residual has the last word: a mesh that is periodic in t has layers, but no first one.
static PetscErrorCode Sweep(Stepper *s, const Spans *layers, PetscInt count, bool *converged)
{
  PetscReal first, last, rtol;
  Vec residual;

  PetscCall(VecDuplicate(s->x, &residual));
  PetscCall(ResidualNorm(s, residual, &first));
  PetscCall(SNESGetTolerances(s->solver.snes, NULL, &rtol, NULL, NULL, NULL));
  *converged = true;
  for (PetscInt k = 0; k < count && *converged; k++) {
    const Span span = {layers->items[k * layers->count / count].begin,
                       layers->items[(k + 1) * layers->count / count - 1].end};
    TimeSlab slab = {.stepper = s, .span = span, .residual = residual};

    PetscCall(MarkIdleBatches(&s->equations.tangent, &slab));
    if (!k) PetscCall(OperatorUpdate(&s->equations.operator, & s->unknowns->state)); // a matrix to cut from
    PetscCall(ListRows(&slab));
    PetscCall(Solve(&slab, rtol * first / count, converged));
    PetscCall(ISDestroy(&slab.rows));
  }
  PetscCall(ResidualNorm(s, residual, &last));
  *converged = last <= rtol * first;
  return VecDestroy(&residual);
}

PetscErrorCode SolveBySlabs(Stepper *s, bool *converged)
{
  Spans layers = {0};
  PetscInt count;

  *converged = false;
  if (!s->unknowns->model->space_time || s->unknowns->floating.count ||
      s->equations.operator.matrix_free ||
      SolverUserChose(&s->solver, "snes_type snes_test_* snes_mf* snes_fd* pc_fieldsplit_*") ||
      OptionsChosenAs(s->options, "", "pc_type", "fieldsplit mg"))
    return PETSC_SUCCESS;
  PetscCall(FindLayers(s->unknowns->space->mesh, &layers));
  count = PetscMin(layers.count, PetscClipInterval(layers.count / LEAST_LAYERS, 2, MOST_SLABS));
  if (count > 1) {
    PetscCall(Sweep(s, &layers, count, converged));
    PetscCall(Say(SolverComm(&s->solver), "slabs", "%d in time, %s", (int)count,
                  *converged ? "solved one after the other" : "which cannot be solved apart"));
  }
  return ArrayFree(&layers);
}
