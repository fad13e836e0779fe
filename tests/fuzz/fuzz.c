// The readers under libFuzzer. RITZ_FUZZ names one of them. Any input may be refused, but only as bad input.
#include "base/text.h"
#include "case/csv.h"
#include "expr/parse.h"
#include "mesh/refine.h"
#include "meshio/files.h"
#include "partition/distribute.h"
#include "run/simulation.h"

void __lsan_disable(void); // NOLINT(bugprone-reserved-identifier)
void __lsan_enable(void);  // NOLINT(bugprone-reserved-identifier)

static PetscErrorCode ReadMesh(FileText text, const char *path)
{
  PetscErrorCode code;
  Mesh *mesh;

  PetscCall(MeshCreate(PETSC_COMM_SELF, &mesh));
  code = MeshFromText(text, path, true, mesh);
  if (!code) code = MeshDistribute(mesh);
  if (!code && mesh->cell_total < 50 && mesh->order < 3) code = MeshRefine(mesh);
  PetscCall(MeshDestroy(&mesh));
  return code;
}

static PetscErrorCode ReadGmsh(FileText text) { return ReadMesh(text, "fuzz.msh"); }
static PetscErrorCode ReadDeck(FileText text) { return ReadMesh(text, "fuzz.inp"); }

static PetscErrorCode Evaluate(Scope *scope, const char *text)
{
  Graph *g = scope->graph;
  Program program;
  Tensor value;

  PetscCall(ScopeDefine(scope, "u", NAME_RESERVED, TensorOfSymbols(g, (Symbol){.kind = SYMBOL_VALUE}, 1, 2)));
  PetscCall(
      ScopeDefine(scope, "c", NAME_RESERVED, TensorOfSymbols(g, (Symbol){.kind = SYMBOL_VALUE, .field = 1}, 0, 1)));
  PetscCall(ExprParse(scope, text, (Origin){0}, &value));
  PetscCall(ProgramCreate(g, 2, (Expr[]){value.at[0][0], ExprLinearize(g, value.at[0][0], (Expr[STATE_COUNT]){ONE})}, 1,
                          SIMD_PORTABLE, &program));
  ProgramRun(&program);
  return ProgramDestroy(&program);
}

static PetscErrorCode ReadExpression(FileText text)
{
  PetscErrorCode code;
  Graph *graph;
  Scope scope;

  PetscCall(GraphCreate(&graph));
  PetscCall(ScopeCreate(graph, (Dimensions){.cell = 2, .space = 2}, &scope));
  code = Evaluate(&scope, text.bytes);
  PetscCall(ScopeDestroy(&scope));
  PetscCall(GraphDestroy(&graph));
  PetscCall(PetscFree(text.bytes));
  return code;
}

// All the way to the solver's set-up, on a mesh of two cells.
static PetscErrorCode ReadCase(FileText text)
{
  static const char *const overrides[] = {"mesh={box: {cells: [2, 1]}}", "solver=null", "quadrature=null"};
  PetscErrorCode code;
  Simulation *s;

  PetscCall(SimulationCreate(PETSC_COMM_SELF, &s));
  code = CaseFromText(text, "fuzz.yaml", &s->input);
  for (int i = 0; i < LENGTH(overrides) && !code; i++) code = CaseOverride(&s->input, overrides[i]);
  if (!code) code = SimulationSetUp(s);
  PetscCall(SimulationDestroy(&s));
  return code;
}

static PetscErrorCode ReadTable(FileText text)
{
  const CsvChoices choices[] = {
      {.columns = {0, 0}}, {.columns = {3, 1}, .decimal = ','}, {.columns = {1, 2}, .decimal = '.'}};
  PetscErrorCode code;
  TableRows rows = {0};

  PetscCall(TextNormalize(&text));
  code = CsvParse(PETSC_COMM_SELF, text.bytes, "fuzz.csv", choices[text.size % 3], &rows);
  PetscCall(ArrayFree(&rows));
  PetscCall(PetscFree(text.bytes));
  return code;
}

int LLVMFuzzerInitialize(int *argc, char ***argv)
{
  (void)argc, (void)argv;
  __lsan_disable(); // MPI keeps what it allocates
  if (PetscOptionsSetValue(NULL, "-no_signal_handler", NULL) || PetscInitializeNoArguments() ||
      PetscPushErrorHandler(PetscReturnErrorHandler, NULL))
    abort();
  __lsan_enable();
  return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
  static const struct {
    const char *name;
    PetscErrorCode (*read)(FileText text);
  } readers[] = {
      {"gmsh", ReadGmsh}, {"inp", ReadDeck}, {"expression", ReadExpression}, {"case", ReadCase}, {"table", ReadTable}};
  const char *name = getenv("RITZ_FUZZ");
  FileText text = {.size = size};
  PetscErrorCode code;
  int i = 0;

  while (name && i < LENGTH(readers) && strcmp(readers[i].name, name) != 0) i++;
  if (!name || i == LENGTH(readers) || PetscCalloc1(size + 1, &text.bytes)) abort();
  if (size) memcpy(text.bytes, data, size);
  code = readers[i].read(text);
  if (code && code != ERROR_INPUT && code != ERROR_SOLVE) __builtin_trap();
  return 0;
}
