// The results folder, and files in it that are replaced whole or not at all.
#pragma once
#include "base/file.h"

typedef struct {
  MPI_Comm comm;
  int rank;
  const char *path;
  FILE *lock;
} Folder;

// Collective. Makes the folder if need be, and refuses one that another run is using.
PetscErrorCode FolderOpen(MPI_Comm comm, const char *path, Folder *folder);
PetscErrorCode FolderClose(Folder *folder);
Path FolderPath(const Folder *folder, const char *name);
// Where a file is written before FolderPublish() gives it its name.
Path FolderDraftPath(const Folder *folder, const char *name);

// The rest are for rank 0 to call.
bool FolderHas(const Folder *folder, const char *name);
PetscErrorCode FolderPublish(const Folder *folder, const char *name);
// Gives a file a second name, as a hard link.
PetscErrorCode FolderAlias(const Folder *folder, const char *name, const char *alias);
// Moves a file, if it is there, into the place of another.
PetscErrorCode FolderMove(const Folder *folder, const char *name, const char *to);
// Waits until a file that grows in place, if it is there, has reached the disk.
PetscErrorCode FolderSync(const Folder *folder, const char *name);
// Renames a file, if it is there, to NAME.aside, or else to the first of NAME.2.aside and so on that is free.
PetscErrorCode FolderSetAside(const Folder *folder, const char *name);
// Passes if there is no such file.
PetscErrorCode FolderRemove(const Folder *folder, const char *name);
// Has `write` fill a draft, and publishes it if all of it reached the disk.
PetscErrorCode FolderWriteText(const Folder *folder, const char *name, void (*write)(FILE *, const void *),
                               const void *content);
// Raises ERROR_WRITE, with the cause that errno holds.
PetscErrorCode WriteFailure(const char *path);
