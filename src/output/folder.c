#include "output/folder.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <sys/stat.h>
#include <unistd.h>

PetscErrorCode WriteFailure(const char *path)
{
  return RunError(ERROR_WRITE, "cannot write '%s': %s", path, strerror(errno));
}

Path FolderPath(const Folder *folder, const char *name) { return PathOf("%s/%s", folder->path, name); }
Path FolderDraftPath(const Folder *folder, const char *name) { return PathOf("%s/%s.part", folder->path, name); }
bool FolderHas(const Folder *folder, const char *name) { return !access(FolderPath(folder, name).text, F_OK); }

static PetscErrorCode MakeFolders(const Folder *folder)
{
  enum { NAME_ROOM = 64 }; // for the longest name in the folder
  Path path = FolderPath(folder, "");

  if (strlen(path.text) + NAME_ROOM > sizeof path.text)
    return RunError(ERROR_INPUT, "the path of the results folder is too long");
  for (char *slash = strchr(path.text + 1, '/'); slash; slash = strchr(slash + 1, '/')) {
    *slash = 0;
    if (mkdir(path.text, 0777) && errno != EEXIST)
      return RunError(ERROR_WRITE, "cannot make the folder '%s': %s", path.text, strerror(errno));
    *slash = '/';
  }
  return PETSC_SUCCESS;
}

// Removes what a killed run was writing, and the files that MPI-IO keeps beside that.
static void RemoveDrafts(const Folder *folder)
{
  DIR *listing = opendir(folder->path);

  if (!listing) return;
  for (const struct dirent *entry; (entry = readdir(listing));)
    if (!fnmatch("solution.*h5.part*", entry->d_name, 0) || !fnmatch("checkpoint.h5.part*", entry->d_name, 0))
      (void)remove(FolderPath(folder, entry->d_name).text);
  (void)closedir(listing);
}

// The system drops the lock when its process ends, however that happens. Some file systems have no locks.
static PetscErrorCode Lock(Folder *folder)
{
  struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};

  PetscCall(MakeFolders(folder));
  folder->lock = fopen(FolderPath(folder, ".lock").text, "a");
  if (!folder->lock) return WriteFailure(folder->path);
  if (fcntl(fileno(folder->lock), F_SETLK, &whole) && (errno == EACCES || errno == EAGAIN))
    return RunError(ERROR_INPUT, "another run is writing to '%s'; wait for it, or choose another folder with -output",
                    folder->path);
  RemoveDrafts(folder);
  return PETSC_SUCCESS;
}

PetscErrorCode FolderOpen(MPI_Comm comm, const char *path, Folder *folder)
{
  *folder = (Folder){.comm = comm, .path = path};
  PetscCallMPI(MPI_Comm_rank(comm, &folder->rank));
  return ErrorAgree(comm, folder->rank ? PETSC_SUCCESS : Lock(folder));
}

PetscErrorCode FolderClose(Folder *folder)
{
  if (folder->lock) (void)fclose(folder->lock);
  folder->lock = NULL;
  return PETSC_SUCCESS;
}

static PetscErrorCode GiveName(const Folder *folder, const char *name)
{
  const Path path = FolderPath(folder, name);

  return rename(FolderDraftPath(folder, name).text, path.text) ? WriteFailure(path.text) : PETSC_SUCCESS;
}

// fsync(). It is no error if the file system does not support that, as some do not for a folder.
static PetscErrorCode Flush(const char *path)
{
  const int file = open(path, O_RDONLY);
  const bool failed =
      file < 0 ? errno != EACCES : fsync(file) && errno != EINVAL && errno != ENOTSUP && errno != ENOSYS;
  const PetscErrorCode code = failed ? WriteFailure(path) : PETSC_SUCCESS;

  if (file >= 0) (void)close(file);
  return code;
}

// A crash of the machine must not leave an empty file under a name that another file refers to.
PetscErrorCode FolderPublish(const Folder *folder, const char *name)
{
  Assert(folder->rank == 0);
  PetscCall(Flush(FolderDraftPath(folder, name).text));
  PetscCall(GiveName(folder, name));
  return Flush(folder->path);
}

PetscErrorCode FolderAlias(const Folder *folder, const char *name, const char *alias)
{
  const Path path = FolderPath(folder, alias);

  PetscCall(FolderRemove(folder, alias));
  return link(FolderPath(folder, name).text, path.text) ? WriteFailure(path.text) : Flush(folder->path);
}

// rename() leaves both names if they are of one file.
PetscErrorCode FolderMove(const Folder *folder, const char *name, const char *to)
{
  const Path path = FolderPath(folder, to);

  Assert(folder->rank == 0);
  if (!FolderHas(folder, name)) return PETSC_SUCCESS;
  if (rename(FolderPath(folder, name).text, path.text)) return WriteFailure(path.text);
  PetscCall(Flush(folder->path));
  return FolderRemove(folder, name);
}

PetscErrorCode FolderSync(const Folder *folder, const char *name)
{
  Assert(folder->rank == 0);
  return FolderHas(folder, name) ? Flush(FolderPath(folder, name).text) : PETSC_SUCCESS;
}

PetscErrorCode FolderSetAside(const Folder *folder, const char *name)
{
  const Path path = FolderPath(folder, name);
  Path aside = PathOf("%s.aside", path.text);
  struct stat status;

  Assert(folder->rank == 0);
  for (int copy = 2; !lstat(aside.text, &status); copy++) aside = PathOf("%s.%d.aside", path.text, copy);
  return rename(path.text, aside.text) && errno != ENOENT ? WriteFailure(path.text) : PETSC_SUCCESS;
}

PetscErrorCode FolderRemove(const Folder *folder, const char *name)
{
  const Path path = FolderPath(folder, name);

  Assert(folder->rank == 0);
  return remove(path.text) && errno != ENOENT ? WriteFailure(path.text) : PETSC_SUCCESS;
}

PetscErrorCode FolderWriteText(const Folder *folder, const char *name, void (*write)(FILE *, const void *),
                               const void *content)
{
  const Path draft = FolderDraftPath(folder, name);
  FILE *file = fopen(draft.text, "w");
  PetscErrorCode code;
  bool failed;

  Assert(folder->rank == 0);
  if (!file) return WriteFailure(FolderPath(folder, name).text);
  write(file, content);
  failed = ferror(file);
  if (!fclose(file) && !failed) return GiveName(folder, name);
  code = WriteFailure(FolderPath(folder, name).text);
  (void)remove(draft.text);
  return code;
}
