#include "precond/gauss_seidel.h"
#include "assembly/shell.h"
#include "base/console.h"
#include "precond/field_block.h"
#include "precond/field_solver.h"
#include "precond/phase_field.h"
#include "precond/schur.h"
#include "precond/symbol.h"

static const BlockType *const block_types[] = {
    [BLOCK_FIELD] = &field_block, [BLOCK_SCHUR] = &schur_block, [BLOCK_PHASES] = &phase_block};

typedef struct {
  BlockSpec spec;
  const BlockType *type;
  void *data;
  int count;                        // of fields
  Vec residuals[2], corrections[2]; // with no arrays of their own
  Shell *feed;                      // its rows of the Jacobian, in the columns of the earlier blocks
  BilinearForm feed_form;           // for that, unless the Jacobian keeps its coefficients
} Block;

typedef struct {
  const Equations *equations;
  Array(Block) blocks;
  Vec remainder;
} GaussSeidel;

static void DescribeBlock(const Equations *eq, const BlockSpec *block, char *text, size_t size)
{
  static const char *const inversions[] = {[INVERT_ELLIPTIC] = "elliptic: multigrid",
                                           [INVERT_MASS] = "a mass matrix",
                                           [INVERT_ANY] = "not elliptic: Schwarz"};
  const Field *fields = eq->space->fields;
  const FieldSpec *field = &fields[block->field].spec;

  if (block->kind == BLOCK_FIELD)
    Append(text, size, "%s is %s", field->name, inversions[InversionFor(field, block->terms)]);
  else if (block->kind == BLOCK_SCHUR)
    Append(text, size, "%s holds div(%s): a Schur complement", field->name, fields[block->partner].spec.name);
  else Append(text, size, "%s and %s are a phase field", field->name, fields[block->partner].spec.name);
}

void BlockPlanDescribe(const Equations *eq, const BlockPlan *plan, char *text, size_t size)
{
  ArrayEach (block, plan) {
    if (block > plan->items) Append(text, size, "; ");
    DescribeBlock(eq, block, text, size);
  }
}

static bool UserChoseForSomeField(const LinearSystem *system, const char *names)
{
  for (int f = 0; f < system->equations->space->field_count; f++)
    if (OptionsChosen(system->options, FieldPrefix(system, f).text, names)) return true;
  return false;
}

bool UserTunesBlocks(const LinearSystem *system) { return UserChoseForSomeField(system, "*"); }

static const Field *FieldOf(const GaussSeidel *s, const Block *block, int i)
{
  return &s->equations->space->fields[i ? block->spec.partner : block->spec.field];
}

static PetscErrorCode SolveBlock(const GaussSeidel *s, Block *block, Vec residual, Vec correction)
{
  const PetscScalar *in;
  PetscScalar *out;

  PetscCall(VecGetArrayRead(residual, &in));
  PetscCall(VecGetArray(correction, &out));
  for (int i = 0; i < block->count; i++) {
    PetscCall(VecPlaceArray(block->residuals[i], in + FieldOf(s, block, i)->owned_start));
    PetscCall(VecPlaceArray(block->corrections[i], out + FieldOf(s, block, i)->owned_start));
  }
  PetscCall(block->type->apply(block->data, block->residuals, block->corrections));
  for (int i = 0; i < block->count; i++) {
    PetscCall(VecResetArray(block->residuals[i]));
    PetscCall(VecResetArray(block->corrections[i]));
  }
  PetscCall(VecRestoreArray(correction, &out));
  return VecRestoreArrayRead(residual, &in);
}

static PetscErrorCode Apply(PC pc, Vec residual, Vec correction)
{
  GaussSeidel *s;

  PetscCall(PCShellGetContext(pc, &s));
  if (s->blocks.count > 1) PetscCall(VecZeroEntries(correction));
  ArrayEach (block, &s->blocks) {
    if (block->feed) PetscCall(ShellApply(block->feed, correction, s->remainder));
    if (block->feed) PetscCall(VecAYPX(s->remainder, -1, residual));
    PetscCall(SolveBlock(s, block, block->spec.is_fed ? s->remainder : residual, correction));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode View(PC pc, PetscViewer viewer)
{
  GaussSeidel *s;

  PetscCall(PCShellGetContext(pc, &s));
  ArrayEach (block, &s->blocks) {
    char text[300] = "";

    DescribeBlock(s->equations, &block->spec, text, sizeof text);
    PetscCall(PetscViewerASCIIPrintf(viewer, "%s\n", text));
    PetscCall(PetscViewerASCIIPushTab(viewer));
    PetscCall(block->type->view(block->data, viewer));
    PetscCall(PetscViewerASCIIPopTab(viewer));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode CreateWindow(const Space *space, const Field *field, Vec *window)
{
  PetscCall(VecCreate(space->mesh->comm, window));
  PetscCall(VecSetSizes(*window, FieldOwnedSize(field), PETSC_DETERMINE));
  PetscCall(VecSetBlockSize(*window, field->spec.components));
  return VecSetType(*window, VECSTANDARD);
}

static PetscErrorCode ShareFeed(const Equations *eq, const bool rows[], const bool columns[], Block *block)
{
  const int n = eq->space->field_count;
  bool *blocks;

  PetscCall(PetscMalloc1(n * n, &blocks));
  for (int k = 0; k < n * n; k++) blocks[k] = rows[k / n] && columns[k % n];
  PetscCall(ShellCreate(&eq->jacobian, eq->space, blocks, &block->feed));
  return PetscFree(blocks);
}

static PetscErrorCode CreateFeed(const GaussSeidel *s, Block *block)
{
  const Equations *eq = s->equations;
  bool rows[MAX_FIELDS] = {false}, columns[MAX_FIELDS] = {false};
  Form form;

  ArrayEach (b, &s->blocks) {
    for (int i = 0; i < b->count; i++) (b == block ? rows : columns)[FieldOf(s, b, i) - eq->space->fields] = true;
  }
  if (eq->operator.matrix_free) return ShareFeed(eq, rows, columns, block);
  PetscCall(BlocksForm(eq, rows, columns, &form));
  PetscCall(BilinearFormCreate(&eq->unknowns->discretization, &form, eq->state_dependent, &block->feed_form));
  PetscCall(ArrayFree(&form));
  BilinearFormSetPrecisions(&block->feed_form, (Precisions){.single = true});
  return ShellCreate(&block->feed_form, eq->space, NULL, &block->feed);
}

static PetscErrorCode AddBlock(const LinearSystem *system, BlockSpec spec, bool robust, GaussSeidel *s)
{
  Block *block;

  PetscCall(ArrayPush(
      &s->blocks, (Block){.spec = spec, .type = block_types[spec.kind], .count = spec.kind == BLOCK_PHASES ? 2 : 1}));
  block = ArrayLast(&s->blocks);
  for (int i = 0; i < block->count; i++) {
    PetscCall(CreateWindow(s->equations->space, FieldOf(s, block, i), &block->residuals[i]));
    PetscCall(VecDuplicate(block->residuals[i], &block->corrections[i]));
  }
  if (spec.is_fed) PetscCall(CreateFeed(s, block));
  return block->type->create(system, spec, robust, &block->data);
}

// Its blocks cluster the spectrum so well that GMRES loses little by early restarts, and its basis would otherwise take
// as much memory as its Jacobian.
static bool IsNonlinearSolid(const Equations *eq)
{
  return eq->state_dependent && eq->unknowns->model->traits.may_buckle;
}

// The flexible form bears inner iterations. It also keeps the preconditioned vectors, which saves a sweep at the end of
// each solve: that pays for the few iterations of a phase field.
static PetscErrorCode ChooseKrylovMethod(const LinearSystem *system, bool robust, const GaussSeidel *s)
{
  const bool flexible = s->blocks.count == 1 || UserChoseForSomeField(system, "ksp_type laplacian_ksp_type");

  if (flexible && !UserChose(system, "ksp_pc_side ksp_norm_type")) PetscCall(SetDefaults(system, "ksp_type fgmres"));
  return SetDefaults(system, !robust && IsNonlinearSolid(s->equations) ? "pc_type shell ksp_gmres_restart 10"
                                                                       : "pc_type shell ksp_gmres_restart 100");
}

static PetscErrorCode CreateFor(const LinearSystem *system, bool robust, PC pc, void **data)
{
  BlockPlan plan;
  GaussSeidel *s;

  PetscCall(PetscNew(&s));
  *data = s;
  s->equations = system->equations;
  PetscCall(SpaceCreateVec(s->equations->space, &s->remainder));
  PetscCall(BlockPlanCreate(s->equations, &plan));
  PetscCheck(plan.count, PETSC_COMM_SELF, PETSC_ERR_PLIB, "these equations have no blocks");
  ArrayEach (spec, &plan) PetscCall(AddBlock(system, *spec, robust, s));
  PetscCall(ArrayFree(&plan));
  PetscCall(PCSetType(pc, PCSHELL));
  PetscCall(PCShellSetName(pc, "block Gauss-Seidel"));
  PetscCall(PCShellSetContext(pc, s));
  PetscCall(PCShellSetApply(pc, Apply));
  PetscCall(PCShellSetView(pc, View));
  return ChooseKrylovMethod(system, robust, s);
}

static PetscErrorCode Create(const LinearSystem *system, PC pc, void **data)
{
  return CreateFor(system, false, pc, data);
}
static PetscErrorCode CreateRobust(const LinearSystem *system, PC pc, void **data)
{
  return CreateFor(system, true, pc, data);
}

static PetscErrorCode Update(const LinearSystem *system, void *data, bool rebuild)
{
  const State *state = &system->equations->unknowns->state;

  ArrayEach (block, &((GaussSeidel *)data)->blocks) {
    if (block->feed_form.space) PetscCall(BilinearFormKeep(&block->feed_form, state));
    PetscCall(block->type->update(block->data, rebuild));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Destroy(void *data)
{
  GaussSeidel *s = data;

  ArrayEach (block, &s->blocks) {
    if (block->data) PetscCall(block->type->destroy(block->data));
    PetscCall(ShellDestroy(&block->feed));
    PetscCall(BilinearFormDestroy(&block->feed_form));
    for (int i = 0; i < block->count; i++) {
      PetscCall(VecDestroy(&block->residuals[i]));
      PetscCall(VecDestroy(&block->corrections[i]));
    }
  }
  PetscCall(ArrayFree(&s->blocks));
  PetscCall(VecDestroy(&s->remainder));
  return PetscFree(s);
}

static PC PrimaryBlock(const void *data)
{
  const GaussSeidel *s = data;

  ArrayEach (block, &s->blocks) {
    if (block->type == &field_block && block->spec.field == s->equations->unknowns->model->traits.primary)
      return FieldBlockPC(block->data);
  }
  return NULL;
}

const PreconditionerType block_preconditioner = {.name = "a block preconditioner",
                                                 .matrix_free = true,
                                                 .never_assembles = true,
                                                 .max_iterations = 400,
                                                 .setup_cost = 10,
                                                 .iteration_cost = 2,
                                                 .create = Create,
                                                 .update = Update,
                                                 .destroy = Destroy,
                                                 .primary_block = PrimaryBlock};
const PreconditionerType robust_block_preconditioner = {.name = "a block preconditioner with a sturdier multigrid",
                                                        .matrix_free = true,
                                                        .never_assembles = true,
                                                        .max_iterations = 600,
                                                        .setup_cost = 20,
                                                        .iteration_cost = 6,
                                                        .create = CreateRobust,
                                                        .update = Update,
                                                        .destroy = Destroy};
