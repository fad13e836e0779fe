#include "run/simulation.h"
#include "mesh/from_case.h"
#include <sys/resource.h>

static const Key case_keys[] = {
    {"mesh", "a Gmsh file or a box"},
    {"physics", "which equations"},
    {"order", "of the elements; default 1"},
    {"method", "continuous (default) or dg"},
    {"sources", "a list of what enters at points"},
    {"quadrature", "a degree, a rule, or both"},
    {"parameters", "names for expressions"},
    {"material", "the coefficients"},
    {"regions", "overrides of material by group of cells"},
    {"boundaries", "a list of conditions"},
    {"initial", "the first values of the fields"},
    {"time", "steps in time"},
    {"load", "steps of t from 0 to 1, with no time derivatives"},
    {"report", "numbers to take from the solution"},
    {"output", "what to save and when, or none"},
    {"solver", "PETSc options, without the dash"},
    {0},
};

PetscErrorCode SimulationCreate(MPI_Comm comm, const char *case_path, Simulation **simulation)
{
  PetscCall(PetscNew(simulation));
  (*simulation)->comm = comm;
  PetscCall(PhasesCreate(&(*simulation)->phases));
  return CaseRead(comm, case_path, &(*simulation)->input);
}

// The order and the mesh come before the fields, so their expressions have a scope with none.
static PetscErrorCode ReadMesh(Simulation *s)
{
  Model *model = &s->model;
  PetscErrorCode code;
  Scope scope;

  model->order = 1;
  code = CaseScopeCreate(&s->input, model->graph, (Dimensions){3, 3}, &scope);
  if (!code)
    code = CaseInteger(&scope, CaseFind(&s->input.root, "order"), !model->discontinuous, MAX_ORDER, &model->order);
  if (!code) code = MeshCreate(s->comm, &s->mesh);
  if (!code) code = MeshFromCase(&s->input, &scope, model->order, s->mesh);
  model->mesh = s->mesh;
  PetscCall(ScopeDestroy(&scope));
  return code;
}

PetscErrorCode SimulationSetUp(Simulation *s)
{
  const CaseNode *root = &s->input.root;

  s->model.input = &s->input;
  PetscCall(PhysicsFromCase(&s->input, case_keys, &s->model.physics));
  PetscCall(ModelReadMethod(&s->model));
  PetscCall(OptionsFromCase(&s->options, CaseFind(root, "solver")));
  PetscCall(GraphCreate(&s->model.graph));
  PetscCall(PhasesEnter(&s->phases, PHASE_MESH));
  PetscCall(ReadMesh(s));
  PetscCall(PhasesEnter(&s->phases, PHASE_SETUP));
  PetscCall(ModelSetUp(&s->model));
  PetscCall(UnknownsCreate(&s->model, &s->unknowns));
  PetscCall(UnknownsInitialize(&s->unknowns, &s->options));
  PetscCall(StepperCreate(&s->unknowns, &s->options, &s->stepper));
  PetscCall(ReportsCreate(&s->stepper, &s->reports));
  PetscCall(FramesCreate(&s->stepper, &s->folder, &s->frames));
  PetscCall(s->stepper.type->set_up(&s->stepper));
  return PhasesEnter(&s->phases, PHASE_COUNT);
}

// An earlier run's results must not pass for this one's.
static PetscErrorCode RemoveEarlierResults(const Folder *folder)
{
  PetscCall(FolderRemove(folder, "summary.json"));
  PetscCall(FolderRemove(folder, "report.csv"));
  return SeriesRemove(folder);
}

static PetscErrorCode WriteRow(const Simulation *s)
{
  if (!s->recorded) PetscCall(RemoveEarlierResults(&s->folder));
  return ReportRowWrite(&s->folder, !s->recorded, s->stepper.step, s->stepper.time, &s->reports.figures);
}

static PetscErrorCode Record(Simulation *s)
{
  PetscCall(PhasesEnter(&s->phases, PHASE_OUTPUT));
  PetscCall(ReportsEvaluate(&s->reports));
  PetscCall(ErrorAgree(s->comm, s->folder.rank ? PETSC_SUCCESS : WriteRow(s)));
  s->recorded = true;
  if (FramesDue(&s->frames)) PetscCall(FramesSave(&s->frames));
  PetscCall(SeriesCommit(&s->frames.series, 1.0));
  return PhasesEnter(&s->phases, PHASE_SOLVE);
}

static PetscErrorCode TakeSteps(Simulation *s)
{
  Stepper *stepper = &s->stepper;

  PetscCall(PhasesEnter(&s->phases, PHASE_SOLVE));
  PetscCall(stepper->type->start(stepper));
  PetscCall(Record(s));
  while (!stepper->finished) {
    PetscCall(stepper->type->advance(stepper, FramesNextStop(&s->frames)));
    PetscCall(Record(s));
    PetscCall(ShowProgress(s));
  }
  return PETSC_SUCCESS;
}

static PetscErrorCode Summarize(Simulation *s, const char *status, const char *message)
{
  const Solver *solver = &s->stepper.solver;
  Figure seconds[PHASE_COUNT + 1] = {[PHASE_COUNT] = {"total", MPI_Wtime() - s->phases.started}};
  const Space *space = s->unknowns.space;
  Summary summary = {.status = status,
                     .message = message,
                     .partitioner = s->mesh->partitioner,
                     .cells = s->mesh->cell_total,
                     .unknowns = space->total,
                     .steps = s->stepper.step,
                     .newton_iterations = solver->newton_iterations,
                     .linear_iterations = solver->linear_iterations,
                     .time = s->stepper.time,
                     .imbalance = s->mesh->imbalance,
                     .ghost_share = (PetscReal)(space->local - space->owned) / space->total,
                     .seconds = &(Figures){seconds, LENGTH(seconds), 0},
                     .reports = s->recorded ? &s->reports.figures : &(Figures){0}};
  struct rusage usage;

  PetscCall(PhasesEnter(&s->phases, PHASE_COUNT));
  for (Phase phase = 0; phase < PHASE_COUNT; phase++)
    seconds[phase] = (Figure){PhaseName(phase), s->phases.seconds[phase]};
  if (!getrusage(RUSAGE_SELF, &usage)) summary.peak_memory_mb = (PetscReal)usage.ru_maxrss / 1024;
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &summary.peak_memory_mb, 1, MPIU_REAL, MPI_MAX, s->comm));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &summary.ghost_share, 1, MPIU_REAL, MPI_SUM, s->comm));
  PetscCallMPI(MPI_Comm_size(s->comm, &summary.ranks));
  if (!s->recorded) PetscCall(ErrorAgree(s->comm, s->folder.rank ? PETSC_SUCCESS : RemoveEarlierResults(&s->folder)));
  return ErrorAgree(s->comm, s->folder.rank ? PETSC_SUCCESS : SummaryWrite(&s->folder, &summary));
}

// Keeps what was reached, and then raises the failure again.
static PetscErrorCode Fail(Simulation *s, PetscErrorCode code)
{
  char message[1024];

  (void)snprintf(message, sizeof message, "%s", LastErrorText());
  if (code == ERROR_SOLVE) (void)SeriesFinish(&s->frames.series);
  (void)Summarize(s, "failed", message);
  return RunError(code, "%s", message);
}

PetscErrorCode SimulationRun(Simulation *s, const char *folder)
{
  PetscErrorCode code;

  PetscCall(FolderOpen(s->comm, folder, &s->folder));
  code = TakeSteps(s);
  if (!code) PetscCall(PhasesEnter(&s->phases, PHASE_OUTPUT));
  if (!code) code = SeriesFinish(&s->frames.series);
  if (!code || code == ERROR_SOLVE) PetscCall(OptionsReportUnused(s->comm, &s->options));
  if (code == ERROR_SOLVE || code == ERROR_WRITE) return Fail(s, code);
  PetscCall(code);
  return Summarize(s, "completed", "");
}

PetscErrorCode SimulationDestroy(Simulation **simulation)
{
  Simulation *s = *simulation;

  if (!s) return PETSC_SUCCESS;
  PetscCall(PhasesEnter(&s->phases, PHASE_COUNT));
  PetscCall(FramesDestroy(&s->frames));
  PetscCall(ReportsDestroy(&s->reports));
  PetscCall(StepperDestroy(&s->stepper));
  PetscCall(UnknownsDestroy(&s->unknowns));
  PetscCall(ModelDestroy(&s->model));
  PetscCall(GraphDestroy(&s->model.graph));
  PetscCall(MeshDestroy(&s->mesh));
  PetscCall(FolderClose(&s->folder));
  PetscCall(OptionsDestroy(&s->options));
  PetscCall(CaseDestroy(&s->input));
  PetscCall(PetscFree(*simulation));
  return PETSC_SUCCESS;
}
