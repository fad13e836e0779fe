#include "app/examples.h"
#include "base/array.h"
#include "base/console.h"
#include "output/folder.h"

// The folders of the source tree, which a copy in the working folder does not have.
static const char *const prefixes[] = {"../meshes/", "build/bin/", "examples/"};

static void WriteFile(FILE *file, const void *embedded)
{
  const Embedded *e = embedded;

  if (HasSuffix(e->name, ".msh")) {
    fwrite(e->bytes, 1, e->size, file);
    return;
  }
  for (const char *at = (const char *)e->bytes; *at;) {
    int i = 0;

    while (i < LENGTH(prefixes) && strncmp(at, prefixes[i], strlen(prefixes[i])) != 0) i++;
    if (i < LENGTH(prefixes)) at += strlen(prefixes[i]);
    else fputc(*at++, file);
  }
}

static bool Belongs(const Embedded *file, const Embedded *example)
{
  const int stem = (int)strcspn(file->name, ".");

  return file == example || (!HasSuffix(file->name, ".yaml") &&
                             strstr((const char *)example->bytes, NameOf("meshes/%.*s.msh", stem, file->name).text));
}

static PetscErrorCode Write(const Embedded *example)
{
  const Folder here = {.path = "."};

  for (const Embedded *file = embedded_files; file->name; file++)
    if (Belongs(file, example) && FolderHas(&here, file->name))
      return RunError(ERROR_INPUT, "'%s' is already here; move it away, or go to another folder", file->name);
  for (const Embedded *file = embedded_files; file->name; file++) {
    if (!Belongs(file, example)) continue;
    PetscCall(FolderWriteText(&here, file->name, WriteFile, file));
    PetscCall(Say(PETSC_COMM_SELF, "wrote", "%s", file->name));
  }
  return Say(PETSC_COMM_SELF, "next", "mpirun -n 2 ritz %s", example->name);
}

PetscErrorCode WriteExample(const char *name)
{
  Suggestion suggestion = {.wrong = name};

  for (const Embedded *file = embedded_files; file->name; file++) {
    const Name stem = NameOf("%.*s", (int)strcspn(file->name, "."), file->name);

    if (!HasSuffix(file->name, ".yaml")) continue;
    if (!strcmp(stem.text, name) || !strcmp(file->name, name)) return Write(file);
    SuggestionOffer(&suggestion, stem.text);
  }
  if (!*name) return Say(PETSC_COMM_SELF, "examples", "%s", suggestion.all);
  return RunError(ERROR_INPUT, "there is no example '%s'%s", name, SuggestionText(&suggestion));
}
