// Arguments in, exit status out.
#include "app/arguments.h"
#include "app/signals.h"
#include "base/console.h"
#include "base/versions.h"
#include "mesh/files.h"
#include "run/simulation.h"
#include <errno.h>
#include <time.h>

enum { EXIT_FAILED = 1, EXIT_BAD_INPUT = 2, EXIT_INTERRUPTED = 75 };

// CASE.out, in the working folder.
static Path DefaultFolder(const char *case_path)
{
  const char *slash = strrchr(case_path, '/'), *name = slash ? slash + 1 : case_path, *dot = strrchr(name, '.');
  Path path = {""};

  Append(path.text, sizeof path.text, "%.*s.out", (int)(dot && dot > name ? (size_t)(dot - name) : strlen(name)), name);
  return path;
}

static PetscErrorCode Print(const char *text) { return PetscPrintf(PETSC_COMM_WORLD, "%s", text); }

static RunSettings Settings(const Arguments *a, double started)
{
  return (RunSettings){a->output ? PathOf("%s", a->output) : DefaultFolder(a->case_path),
                       a->restart     ? EARLIER_RESTART
                       : a->overwrite ? EARLIER_OVERWRITE
                                      : EARLIER_PROTECT,
                       {a->wall_time, started, SignalsReceived()}};
}

static PetscErrorCode Run(const Arguments *a, double started, Simulation **simulation)
{
  char versions[1024];

  DescribeVersions(versions, sizeof versions);
  if (a->help || a->version) return Print(a->help ? HelpText() : versions);
  if (*a->error) return RunError(ERROR_INPUT, "%s", a->error);
  if (a->convert[0]) return MeshConvert(PETSC_COMM_WORLD, a->convert[0], a->convert[1]);
  if (a->restart && a->overwrite) return RunError(ERROR_INPUT, "give -restart or -overwrite, not both");
  if (!a->case_path)
    return RunError(ERROR_INPUT, "no case file; usage: ritz CASE.yaml [options], and -help tells more");
  PetscCall(SimulationCreate(PETSC_COMM_WORLD, simulation));
  PetscCall(CaseRead(PETSC_COMM_WORLD, a->case_path, &(*simulation)->input));
  for (char **assignment = a->overrides; *assignment; assignment++)
    PetscCall(CaseOverride(&(*simulation)->input, *assignment));
  (*simulation)->settings = Settings(a, started);
  PetscCall(SimulationSetUp(*simulation));
  PetscCall(ShowProblem(*simulation));
  if (a->check) return ShowGroups(*simulation);
  if ((*simulation)->model.evolution == EVOLUTION_STEADY) SignalsAllowTermination();
  PetscCall(SimulationAdvance(*simulation, PETSC_MAX_INT));
  return ShowResults(*simulation);
}

// ritz's own errors are agreed by all ranks, but one deep inside a library may strike a single rank while the
// others wait for it. They get some seconds to arrive.
static bool AllRanksArrive(MPI_Comm comm)
{
  const double deadline = MPI_Wtime() + 10;
  MPI_Request request;
  int arrived = 0;

  if (MPI_Ibarrier(comm, &request)) return false;
  while (!MPI_Test(&request, &arrived, MPI_STATUS_IGNORE) && !arrived && MPI_Wtime() < deadline)
    nanosleep(&(struct timespec){0, 1000000}, NULL);
  return arrived;
}

// The errors that PETSc raises when options ask for something that cannot be.
static bool BlamesOptions(PetscErrorCode code)
{
  return code == PETSC_ERR_ARG_UNKNOWN_TYPE || code == PETSC_ERR_SUP || code == PETSC_ERR_ARG_WRONG ||
         code == PETSC_ERR_ARG_INCOMP || code == PETSC_ERR_ARG_OUTOFRANGE || code == PETSC_ERR_ARG_WRONGSTATE ||
         code == PETSC_ERR_FILE_OPEN || code == PETSC_ERR_USER;
}

static bool IsOwn(PetscErrorCode code) { return code == ERROR_INPUT || code == ERROR_SOLVE || code == ERROR_WRITE; }

static int ReportFailure(MPI_Comm meeting, PetscErrorCode code)
{
  const bool own = IsOwn(code);
  const int status = code == ERROR_INPUT || code == PETSC_ERR_MEM || BlamesOptions(code) ? EXIT_BAD_INPUT : EXIT_FAILED;
  const bool together = AllRanksArrive(meeting);
  int rank = 0;

  (void)MPI_Comm_rank(meeting, &rank);
  if (rank == 0 || !together)
    (void)fprintf(stderr, "ritz: error: %s%s\n",
                  own                     ? ""
                  : code == PETSC_ERR_MEM ? "out of memory: "
                                          : "PETSc stopped: ",
                  LastErrorText());
  if (!together) MPI_Abort(PETSC_COMM_WORLD, status);
  return status;
}

static int RunWithPetsc(const Arguments *a, double started)
{
  Simulation *simulation = NULL;
  PetscErrorCode code;
  MPI_Comm meeting;
  int status;

  if (MPI_Comm_dup(PETSC_COMM_WORLD, &meeting)) return EXIT_FAILED;
  code = Run(a, started, &simulation);
  // PETSc 3.18 gives a failed allocation the wrong code.
  if (code && errno == ENOMEM && !IsOwn(code))
    code = RunError(PETSC_ERR_MEM, "use a coarser mesh, a lower order or more nodes");
  status = code                                    ? ReportFailure(meeting, code)
           : simulation && simulation->interrupted ? EXIT_INTERRUPTED
                                                   : EXIT_SUCCESS;
  // After an error inside PETSc its objects may be half made.
  if (!code || IsOwn(code)) (void)SimulationDestroy(&simulation);
  (void)MPI_Comm_free(&meeting);
  return PetscFinalize() && !status ? EXIT_FAILED : status;
}

// MPI's clock is not there before MPI_Init(), which can take long.
static double Seconds(void)
{
  struct timespec now = {0};

  (void)clock_gettime(CLOCK_MONOTONIC, &now);
  return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

int main(int argc, char **argv)
{
  const double launched = Seconds();
  Arguments arguments;
  PetscErrorCode code;
  int status = EXIT_BAD_INPUT;

  SignalsCatch();
  // HDF5 crashes in its own clean-up after a file has failed to close. Started before MPI, it does none.
  if (H5dont_atexit() < 0 || H5open() < 0) return EXIT_FAILED;
  if (!ArgumentsParse(argc, argv, &arguments) || MPI_Init(&argc, &argv)) return EXIT_FAILED;
  (void)PetscPushErrorHandler(PetscReturnErrorHandler, NULL); // -on_error_abort and its kin go on top of it
  code = PetscInitialize(&arguments.petsc_count, &arguments.petsc, NULL, NULL);
  SignalsCatch(); // PETSc has put in handlers of its own
  if (!code) status = RunWithPetsc(&arguments, MPI_Wtime() - (Seconds() - launched));
  else (void)ReportFailure(MPI_COMM_WORLD, code);
  (void)MPI_Finalize();
  ArgumentsFree(&arguments);
  return status;
}
