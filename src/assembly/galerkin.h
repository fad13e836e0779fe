// The Galerkin projection P^T A P onto a coarser mesh, cell by cell: a parent's matrix is the sum of its children's,
// each taken between the parent's functions. That needs no sparse product and no messages. Fixed unknowns are first
// taken out of the children's, so the projection is exact wherever they lie.
#pragma once
#include "assembly/matrix.h"
#include "assembly/single.h"
#include "mesh/parentage.h"

// Of the traces of a parent's children. It is `plain` if none has a fixed unknown or a term on a face.
typedef struct {
  PetscReal least, greatest;
  bool plain;
} Siblings;

// The matrices of a space of order 1, as [cell][row component][column component][row node], with the columns in a pack.
typedef struct {
  const Space *space;
  Pack *entries[SHAPE_COUNT];
  Siblings *siblings[SHAPE_COUNT];
} CellMatrices;

// One step down from a space of order 1. Its matrices are `given`, or with none, those of the form at `state`.
typedef struct {
  BilinearForm *form;
  const State *state;
  const CellMatrices *given;
  const Space *fine, *coarse;
  const Parentage *parentage;
  const SingleOperator *copy; // if not NULL, it gets the fine matrices
} Projection;

PetscErrorCode GalerkinProject(Projection projection, CellMatrices *coarse);
PetscErrorCode CellMatricesDestroy(CellMatrices *matrices);
// Collective.
PetscErrorCode CellMatricesAssemble(const CellMatrices *matrices, Matrix *matrix);

static inline CellMatrixView CellMatrixOf(const CellMatrices *m, Shape shape, PetscInt cell)
{
  const Field *field = &m->space->fields[0];
  size_t n;

  while (!field->spec.components) field++;
  n = field->nodes->elements[shape].count;
  return (CellMatrixView){
      .at = (const PetscReal *)(m->entries[shape] + cell * n * field->spec.components * field->spec.components),
      .block = n * LANES,
      .row = LANES,
      .column = 1};
}
