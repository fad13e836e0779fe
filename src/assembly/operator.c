#include "assembly/operator.h"

PetscErrorCode OperatorCreate(BilinearForm *form, const Space *space, bool matrix_free, const char *prefix,
                              Operator *op)
{
  *op = (Operator){.form = form, .space = space, .matrix_free = matrix_free};
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    for (PetscInt i = 0; i < FieldOwnedSize(f); i++)
      if (space->is_fixed[f->local_start + i]) PetscCall(ArrayPush(&op->fixed_rows, f->owned_start + i));
  PetscCall(SpaceCreateVec(space, &op->diagonal));
  if (matrix_free) return ShellCreate(op);
  PetscCall(MatrixCreate(form, space, prefix, &op->matrix));
  op->mat = op->matrix.mat;
  return PetscObjectReference((PetscObject)op->mat);
}

PetscErrorCode OperatorUpdate(Operator *op, const State *state)
{
  if (!op->matrix_free) {
    PetscCall(MatrixAssemble(&op->matrix, state));
    return MatGetDiagonal(op->mat, op->diagonal);
  }
  PetscCall(ShellComputeDiagonal(op));
  PetscCall(MatAssemblyBegin(op->mat, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(op->mat, MAT_FINAL_ASSEMBLY);
}

PetscErrorCode OperatorApplyFixed(const Operator *op, Vec x, Vec y)
{
  const PetscScalar *in, *diagonal;
  PetscScalar *out;

  if (!op->diagonal) return PETSC_SUCCESS;
  PetscCall(VecGetArrayRead(x, &in));
  PetscCall(VecGetArrayRead(op->diagonal, &diagonal));
  PetscCall(VecGetArray(y, &out));
  ArrayEach (i, &op->fixed_rows) out[*i] = diagonal[*i] * in[*i];
  PetscCall(VecRestoreArray(y, &out));
  PetscCall(VecRestoreArrayRead(op->diagonal, &diagonal));
  return VecRestoreArrayRead(x, &in);
}

PetscErrorCode OperatorDestroy(Operator *op)
{
  PetscCall(MatDestroy(&op->mat));
  PetscCall(MatrixDestroy(&op->matrix));
  PetscCall(ShellDestroy(&op->shell));
  PetscCall(VecDestroy(&op->diagonal));
  return ArrayFree(&op->fixed_rows);
}
