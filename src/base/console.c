#include "base/console.h"
#include <stdarg.h>

static PetscErrorCode PrintLine(MPI_Comm comm, FILE *stream, const char *lead, const char *format, va_list arguments)
{
  char text[2048];
  int rank;

  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  if (rank) return PETSC_SUCCESS;
  (void)vsnprintf(text, sizeof text, format, arguments);
  (void)fprintf(stream, "%-9s %s\n", lead, text);
  (void)fflush(stream); // a full or closed log must not end the run
  return PETSC_SUCCESS;
}

bool IsQuiet(void)
{
  PetscBool quiet = PETSC_FALSE;

  return !PetscOptionsHasName(NULL, NULL, QUIET_OPTION, &quiet) && quiet;
}

PetscErrorCode Say(MPI_Comm comm, const char *topic, const char *format, ...)
{
  PetscErrorCode code;
  va_list arguments;

  if (IsQuiet()) return PETSC_SUCCESS;
  va_start(arguments, format);
  code = PrintLine(comm, PETSC_STDOUT, topic, format, arguments);
  va_end(arguments);
  return code;
}

PetscErrorCode Warn(MPI_Comm comm, Origin origin, const char *format, ...)
{
  char lead[1024] = "ritz: warning:";
  PetscErrorCode code;
  va_list arguments;

  if (origin.file) Append(lead, sizeof lead, " %s:", origin.file);
  if (origin.line) Append(lead, sizeof lead, "%d:", origin.line);
  va_start(arguments, format);
  code = PrintLine(comm, stderr, lead, format, arguments);
  va_end(arguments);
  return code;
}

void Append(char *text, size_t size, const char *format, ...)
{
  const size_t used = strlen(text);
  va_list arguments;

  va_start(arguments, format);
  (void)vsnprintf(text + used, size - used, format, arguments);
  va_end(arguments);
}
