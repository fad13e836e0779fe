#include "assembly/shell.h"
#include "assembly/sweep.h"

// Owned unknowns that follow one another, where a local array and a Vec's have them.
typedef struct {
  PetscInt local, owned, count;
} Span;

typedef Array(Span) Spans;

struct Shell {
  const Space *space;
  Sweep sweep;
  Spans staged, fixed; // the former are those that the outer batches touch
  PetscReal *input, *output;
  PetscReal *cleared; // x without its fixed unknowns; made if ever they are not zero
};

static PetscErrorCode ListSpans(const Space *space, const bool flags[], Spans *spans)
{
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    for (PetscInt i = 0; i < FieldOwnedSize(f); i++) {
      if (!flags[f->local_start + i]) continue;
      if (!i || !flags[f->local_start + i - 1])
        PetscCall(ArrayPush(spans, (Span){.local = f->local_start + i, .owned = f->owned_start + i}));
      ArrayLast(spans)->count++;
    }
  return PETSC_SUCCESS;
}

static PetscErrorCode ApplyOuter(Shell *shell, const PetscReal in[], PetscReal out[])
{
  const Space *space = shell->space;

  ArrayEach (s, &shell->staged) {
    for (PetscInt i = 0; i < s->count; i++) shell->input[s->local + i] = in[s->owned + i];
    for (PetscInt i = 0; i < s->count; i++) shell->output[s->local + i] = 0;
  }
  for (const Field *f = space->fields; f < space->fields + space->field_count; f++)
    PetscCall(
        PetscArrayzero(shell->output + f->local_start + FieldOwnedSize(f), FieldLocalSize(f) - FieldOwnedSize(f)));
  SpaceRotate(space, true, shell->input);
  SweepRun(&shell->sweep, STAGE_OUTER, (SweepArrays){.in = shell->input, .out = shell->output});
  SpaceRotate(space, false, shell->output);
  ArrayEach (s, &shell->staged) {
    for (PetscInt i = 0; i < s->count; i++) out[s->owned + i] += shell->output[s->local + i];
  }
  return PETSC_SUCCESS;
}

static void ClearFixed(const Shell *shell, PetscReal owned[])
{
  ArrayEach (s, &shell->fixed) {
    for (PetscInt i = 0; i < s->count; i++) owned[s->owned + i] = 0;
  }
}

// The vectors of a Krylov method have zeros there already.
static PetscErrorCode WithoutFixed(Shell *shell, const PetscReal **in)
{
  bool any = false;

  ArrayEach (s, &shell->fixed) {
    for (PetscInt i = 0; i < s->count; i++) any |= (*in)[s->owned + i] != 0;
  }
  if (!any) return PETSC_SUCCESS;
  if (!shell->cleared) PetscCall(PetscMalloc1(shell->space->owned, &shell->cleared));
  PetscCall(PetscArraycpy(shell->cleared, *in, shell->space->owned));
  ClearFixed(shell, shell->cleared);
  *in = shell->cleared;
  return PETSC_SUCCESS;
}

static PetscErrorCode Multiply(Shell *shell, const PetscReal in[], PetscReal out[])
{
  const SweepArrays vecs = {.in = in, .out = out, .of_vecs = true};
  PetscSF ghosts = shell->space->ghosts;

  PetscCall(PetscSFBcastBegin(ghosts, MPIU_REAL, in, shell->input, MPI_REPLACE));
  PetscCall(PetscArrayzero(out, shell->space->owned));
  PetscCall(SweepBegin(&shell->sweep, 1));
  SweepRun(&shell->sweep, STAGE_FIRST_INNER, vecs);
  PetscCall(PetscSFBcastEnd(ghosts, MPIU_REAL, in, shell->input, MPI_REPLACE));
  PetscCall(ApplyOuter(shell, in, out));
  PetscCall(PetscSFReduceBegin(ghosts, MPIU_REAL, shell->output, out, MPI_SUM));
  SweepRun(&shell->sweep, STAGE_SECOND_INNER, vecs);
  PetscCall(PetscSFReduceEnd(ghosts, MPIU_REAL, shell->output, out, MPI_SUM));
  ClearFixed(shell, out);
  return PETSC_SUCCESS;
}

PetscErrorCode ShellApply(Shell *shell, Vec x, Vec y)
{
  const PetscScalar *given, *in;
  PetscScalar *out;

  Assert(x != y && SpaceFitsVec(shell->space, x) && SpaceFitsVec(shell->space, y));
  PetscCall(VecGetArrayRead(x, &given));
  PetscCall(VecGetArrayWrite(y, &out));
  in = given;
  PetscCall(WithoutFixed(shell, &in));
  PetscCall(Multiply(shell, in, out));
  PetscCall(VecRestoreArrayWrite(y, &out));
  return VecRestoreArrayRead(x, &given);
}

PetscErrorCode ShellCreate(const BilinearForm *form, const Space *space, const bool blocks[], Shell **shell)
{
  bool *touched;
  Shell *s;

  PetscCall(PetscNew(shell));
  s = *shell;
  s->space = space;
  PetscCall(PetscCalloc1(space->local, &touched));
  PetscCall(SweepCreate(
      (SweepSpec){.form = form, .space = space, .blocks = blocks, .kernel = SIMD_PICK(form->simd, SweepFull)}, touched,
      &s->sweep));
  PetscCall(ListSpans(space, touched, &s->staged));
  PetscCall(ListSpans(space, space->is_fixed, &s->fixed));
  PetscCall(PetscFree(touched));
  PetscCall(SparseAllocate(space->local * sizeof(PetscReal), &s->input));
  return SparseAllocate(space->local * sizeof(PetscReal), &s->output);
}

PetscErrorCode ShellDestroy(Shell **shell)
{
  Shell *s = *shell;

  if (!s) return PETSC_SUCCESS;
  PetscCall(SweepDestroy(&s->sweep));
  PetscCall(ArrayFree(&s->staged));
  PetscCall(ArrayFree(&s->fixed));
  SparseFree(s->space->local * sizeof(PetscReal), s->input);
  SparseFree(s->space->local * sizeof(PetscReal), s->output);
  PetscCall(PetscFree(s->cleared));
  return PetscFree(*shell);
}
