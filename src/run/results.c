#include "run/results.h"
#include "base/console.h"
#include "base/exchange.h"
#include <sys/resource.h>

#define OnFirstRank(s, call) ErrorAgree((s)->comm, (s)->rank ? PETSC_SUCCESS : (call))

// An earlier run's results must not pass for this one's.
static PetscErrorCode RemoveEarlierResults(const Simulation *s)
{
  const Folder *folder = &s->folder;

  PetscCall(FolderRemove(folder, CHECKPOINT_NAME));
  PetscCall(FolderRemove(folder, "summary.json"));
  PetscCall(FolderRemove(folder, "report.csv"));
  PetscCall(LinesRemove(&s->frames.lines, folder));
  return SeriesRemove(folder);
}

static PetscErrorCode ProtectUnfinished(Simulation *s)
{
  PetscReal time = 0, finished = 0;

  if (CheckpointOpen(&s->checkpoint, s->comm, s->folder.path))
    return RunError(ERROR_INPUT, "%s; -overwrite discards it", LastErrorText());
  PetscCall(CheckpointKeepNumber(&s->checkpoint, "finished", &finished));
  PetscCall(CheckpointKeepNumber(&s->checkpoint, "time", &time));
  InputCheck(finished, StoreOrigin(&s->checkpoint.store),
             "an unfinished run has reached t = %g here; continue it with -restart, or discard it with -overwrite",
             time);
  return StoreClose(&s->checkpoint.store);
}

// Collective. The caller frees `text`.
static PetscErrorCode ShareWarnings(const Simulation *s, WarningLog *text)
{
  *text = (WarningLog){0};
  ArrayEach (letter, &s->warnings) PetscCall(ArrayPush(text, *letter));
  PetscCall(ArrayPush(text, 0));
  return ArrayBroadcast(s->comm, text);
}

static PetscErrorCode StoreWarnings(Simulation *s)
{
  PetscErrorCode code;
  WarningLog text;

  PetscCall(ShareWarnings(s, &text));
  code = *text.items ? StoreWriteText(&s->checkpoint.store, "/warnings", text.items) : PETSC_SUCCESS;
  PetscCall(ArrayFree(&text));
  return code;
}

// What was doubtful before a restart is part of the result still.
static PetscErrorCode RecallWarnings(Simulation *s)
{
  PetscErrorCode code;
  char *text = NULL;

  if (!StoreHas(&s->checkpoint.store, "/warnings")) return PETSC_SUCCESS;
  code = StoreReadText(&s->checkpoint.store, "/warnings", &text);
  for (const char *line = text, *end; !code && (end = strchr(line, '\n')); line = end + 1)
    code = Warn(s->comm, (Origin){0}, "%.*s", (int)(end - line), line);
  PetscCall(PetscFree(text));
  return code;
}

// Nothing is dropped until all is known to fit.
static PetscErrorCode Resume(Simulation *s)
{
  const Stepper *stepper = &s->stepper;

  PetscCall(CheckpointOpen(&s->checkpoint, s->comm, s->folder.path));
  PetscCall(CheckpointMatchMesh(&s->checkpoint, s->mesh));
  PetscCall(CheckpointMatchFields(&s->checkpoint, s->unknowns.space));
  PetscCall(StepperKeep(&s->stepper, &s->checkpoint));
  PetscCall(RecallWarnings(s));
  PetscCall(SeriesKeep(&s->frames.series, &s->checkpoint));
  PetscCall(StoreClose(&s->checkpoint.store));
  if (s->frames.enabled) PetscCall(SeriesRecall(&s->frames.series, stepper->step));
  PetscCall(OnFirstRank(s, ReportRewind(&s->folder, stepper->step, &s->reports.figures)));
  PetscCall(OnFirstRank(s, FolderRemove(&s->folder, "summary.json")));
  if (!stepper->finished) PetscCall(OnFirstRank(s, LinesRemove(&s->frames.lines, &s->folder)));
  if (s->frames.enabled) PetscCall(SeriesRewind(&s->frames.series));
  return Say(s->comm, "restart", "from step %" PetscInt_FMT ", t = %g%s", stepper->step, stepper->time,
             stepper->finished ? ", which leaves nothing to do" : "");
}

PetscErrorCode ResultsOpen(Simulation *s)
{
  const bool steady = s->model.evolution == EVOLUTION_STEADY;
  bool exists;

  if (!*s->settings.folder.text) return PETSC_SUCCESS;
  PetscCall(FolderOpen(s->comm, s->settings.folder.text, &s->folder));
  PetscCall(FileExists(s->comm, FolderPath(&s->folder, CHECKPOINT_NAME).text, &exists));
  if (s->resumes) return Resume(s);
  if (exists && s->settings.earlier != RITZ_OVERWRITE) return ProtectUnfinished(s);
  if (s->settings.earlier != RITZ_RESTART || steady) return PETSC_SUCCESS;
  return Say(s->comm, "restart", "from the beginning, as there is no checkpoint");
}

static PetscErrorCode WriteRow(const Simulation *s)
{
  if (!s->started) PetscCall(RemoveEarlierResults(s));
  return ReportRowWrite(&s->folder, s->stepper.step, s->stepper.time, &s->reports.figures);
}

PetscErrorCode ResultsAddRow(const Simulation *s)
{
  return s->folder.path ? OnFirstRank(s, WriteRow(s)) : PETSC_SUCCESS;
}

PetscErrorCode ResultsAddFrame(Simulation *s)
{
  if (!s->folder.path) return PETSC_SUCCESS;
  if (FramesDue(&s->frames)) PetscCall(FramesSave(&s->frames));
  return SeriesCommit(&s->frames.series, 1.0);
}

PetscErrorCode ResultsAddCheckpoint(Simulation *s)
{
  if (!s->folder.path) return PETSC_SUCCESS;
  PetscCall(SeriesCommit(&s->frames.series, 0));
  PetscCall(OnFirstRank(s, FolderSync(&s->folder, "report.csv")));
  PetscCall(CheckpointBegin(&s->checkpoint, &s->folder, s->unknowns.space, s->input.text));
  PetscCall(StepperKeep(&s->stepper, &s->checkpoint));
  PetscCall(StoreWarnings(s));
  PetscCall(SeriesKeep(&s->frames.series, &s->checkpoint));
  PetscCall(CheckpointPublish(&s->checkpoint, &s->folder));
  ScheduleNoteCheckpoint(&s->schedule);
  return PETSC_SUCCESS;
}

static PetscErrorCode MeasureRanks(const Simulation *s, Summary *summary)
{
  const Space *space = s->unknowns.space;
  PetscReal memory = 0, ghosts = (PetscReal)(space->local - space->owned) / space->total;
  struct rusage usage;

  if (!getrusage(RUSAGE_SELF, &usage)) memory = (PetscReal)usage.ru_maxrss / 1024;
  PetscCallMPI(MPI_Comm_size(s->comm, &summary->ranks));
  PetscCallMPI(MPI_Allreduce(&memory, &summary->peak_memory_mb, 1, MPIU_REAL, MPI_MAX, s->comm));
  PetscCallMPI(MPI_Allreduce(&memory, &summary->mean_memory_mb, 1, MPIU_REAL, MPI_SUM, s->comm));
  PetscCallMPI(MPI_Allreduce(&ghosts, &summary->ghost_share, 1, MPIU_REAL, MPI_SUM, s->comm));
  summary->mean_memory_mb /= summary->ranks;
  return PETSC_SUCCESS;
}

PetscErrorCode ResultsSummarize(Simulation *s, const char *status, const char *message)
{
  const SolverTotals totals = SolverTotalsOf(s->stepper.solver);
  Figure seconds[PHASE_COUNT + 1] = {[PHASE_COUNT] = {"total", MPI_Wtime() - s->phases.started}};
  Summary summary = {.status = status,
                     .message = message,
                     .partitioner = s->mesh->partitioner,
                     .cells = s->mesh->cell_total,
                     .unknowns = s->unknowns.space->total,
                     .steps = s->stepper.step,
                     .newton_iterations = totals.newton_iterations,
                     .linear_iterations = totals.linear_iterations,
                     .time = s->stepper.time,
                     .residual = totals.residual,
                     .imbalance = s->mesh->imbalance,
                     .seconds = &(Figures){seconds, LENGTH(seconds), 0},
                     .reports = s->started ? &s->reports.figures : &(Figures){0}};
  PetscErrorCode code;
  WarningLog warnings;

  PetscCall(PhasesEnter(&s->phases, PHASE_COUNT));
  if (!s->folder.path) return PETSC_SUCCESS;
  for (Phase phase = 0; phase < PHASE_COUNT; phase++)
    seconds[phase] = (Figure){PhaseName(phase), s->phases.seconds[phase]};
  PetscCall(MeasureRanks(s, &summary));
  if (!s->started) PetscCall(OnFirstRank(s, RemoveEarlierResults(s)));
  PetscCall(ShareWarnings(s, &warnings));
  summary.warnings = warnings.items;
  code = OnFirstRank(s, SummaryWrite(&s->folder, &summary));
  PetscCall(ArrayFree(&warnings));
  return code;
}
