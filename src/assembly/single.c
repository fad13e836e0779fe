#include "assembly/single.h"
#include <petscmat.h>

static PetscErrorCode Create(const BilinearForm *form, const Space *space, PetscReal scale, SingleOperator *op)
{
  *op = (SingleOperator){.space = space, .kernels = SIMD_PICK(form->simd, single_kernels), .scale = scale};
  PetscCall(PetscLogEventRegister("RitzSingle", MAT_CLASSID, &op->event));
  return HaloCreate(space, &op->halo);
}

PetscErrorCode SingleCreateFromForm(const BilinearForm *form, const Space *space, SingleOperator *op)
{
  PetscCall(Create(form, space, 1, op));
  return SweepCreate((SweepSpec){.form = form, .space = space, .kernel = op->kernels->sweep, .single = true}, NULL,
                     &op->sweep);
}

PetscErrorCode SingleCreateForCells(const BilinearForm *form, const Space *space, PetscReal scale, SingleOperator *op)
{
  const Field *field = SpaceSoleField(space);

  Assert(field->spec.order == 1 && field->spec.components <= MOST_CELL_COMPONENTS);
  PetscCall(Create(form, space, scale, op));
  EACH_SHAPE (shape) {
    const int rows = field->nodes->elements[shape].count * field->spec.components;
    SingleCells *cells = &op->cells[shape];

    *cells = (SingleCells){.cells = space->mesh->blocks[shape].count,
                           .components = field->spec.components,
                           .size = form->symmetric ? rows * (rows + 1) / 2 : rows * rows,
                           .symmetric = form->symmetric,
                           .at = FieldAddresses(field, shape)};
    if (cells->cells)
      PetscCall(PacksAllocate((size_t)(cells->cells / SINGLE_LANES + 1) * cells->size, (Pack **)&cells->entries));
  }
  return PETSC_SUCCESS;
}

void SingleSetScale(SingleOperator *op, PetscReal scale) { op->scale = scale; }

static float *EntriesOf(const SingleCells *cells, PetscInt cell)
{
  return (float *)(cells->entries + (size_t)(cell / SINGLE_LANES) * cells->size) + cell % SINGLE_LANES;
}

// They are kept negated, since they are subtracted.
void SingleAddCell(const SingleOperator *op, Shape shape, PetscInt cell, CellMatrixView a)
{
  const SingleCells *cells = &op->cells[shape];
  const PetscReal factor = -SpaceSoleField(op->space)->weight / op->scale;
  const int n = cells->at.count, components = cells->components;
  float *entry = EntriesOf(cells, cell);

  for (int k = 0; k < components; k++)
    for (int i = 0; i < n; i++)
      for (int l = cells->symmetric ? k : 0; l < components; l++) {
        const PetscReal *row = a.at + (k * components + l) * a.block + i * a.row;

        for (int j = cells->symmetric && l == k ? i : 0; j < n; j++, entry += SINGLE_LANES)
          *entry += (float)(factor * row[j * a.column]);
      }
}

static void AddCellDiagonal(const SingleCells *cells, PetscInt cell, PetscReal factor, PetscReal local[])
{
  const int n = cells->at.count, rows = n * cells->components;
  const PetscInt *nodes = cells->at.table + (size_t)cell * n;
  const float *entry = EntriesOf(cells, cell);

  for (int k = 0, r = 0; k < cells->components; k++)
    for (int i = 0; i < n; i++, r++) {
      local[nodes[i] * cells->components + k] += factor * *entry;
      entry += SINGLE_LANES * (cells->symmetric ? rows - r : rows + 1);
    }
}

PetscErrorCode SingleGetDiagonal(const SingleOperator *op, Vec diagonal)
{
  const PetscReal factor = -op->scale / SpaceSoleField(op->space)->weight;
  PetscReal *local;

  PetscCall(PetscCalloc1(op->space->local, &local));
  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < op->cells[shape].cells; c++) AddCellDiagonal(&op->cells[shape], c, factor, local);
  }
  PetscCall(SpaceSumDiagonal(op->space, local, diagonal));
  return PetscFree(local);
}

static PetscErrorCode ApplyCells(const SingleOperator *op, const float x[], float r[])
{
  EACH_SHAPE (shape) {
    const SingleCells *cells = &op->cells[shape];
    const PetscLogDouble rows = cells->at.count * cells->components;

    if (cells->cells) op->kernels->cells(cells, x, r);
    PetscCall(PetscLogFlops(cells->cells * (2 * rows + 1) * rows));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SingleSubtract(SingleOperator *op, float x[], float r[])
{
  const SweepArrays arrays = {.in = x, .out = r};

  PetscCall(PetscLogEventBegin(op->event, 0, 0, 0, 0));
  PetscCall(HaloBegin(&op->halo, HALO_FILL_GHOSTS, x));
  PetscCall(PetscArrayzero(r + op->space->owned, op->space->local - op->space->owned));
  PetscCall(SweepBegin(&op->sweep, -1 / op->scale));
  SweepRun(&op->sweep, STAGE_FIRST_INNER, arrays);
  PetscCall(HaloEnd(&op->halo, HALO_FILL_GHOSTS, x));
  SweepRun(&op->sweep, STAGE_OUTER, arrays);
  PetscCall(ApplyCells(op, x, r));
  PetscCall(HaloBegin(&op->halo, HALO_ADD_TO_OWNERS, r));
  SweepRun(&op->sweep, STAGE_SECOND_INNER, arrays);
  PetscCall(HaloEnd(&op->halo, HALO_ADD_TO_OWNERS, r));
  PetscCall(PetscLogEventEnd(op->event, 0, 0, 0, 0));
  return PETSC_SUCCESS;
}

PetscErrorCode SingleDestroy(SingleOperator *op)
{
  EACH_SHAPE (shape) free(op->cells[shape].entries);
  PetscCall(SweepDestroy(&op->sweep));
  PetscCall(HaloDestroy(&op->halo));
  *op = (SingleOperator){0};
  return PETSC_SUCCESS;
}
