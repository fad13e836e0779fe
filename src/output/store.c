#include "output/store.h"
#include "base/console.h"
#include <errno.h>
#include <metis.h>
#include <ritz/version.h>
#include <yaml.h>

// The identifiers that one operation opens. HDF5 passes a failure on as an invalid identifier, so an operation
// needs checking only at its end, and all ranks make the same calls on the way.
typedef struct {
  hid_t ids[8];
  int count;
  bool failed;
} Scratch;

static hid_t Hold(Scratch *s, hid_t id)
{
  s->failed |= id < 0;
  return s->ids[s->count++] = id;
}

static void Note(Scratch *s, herr_t status) { s->failed |= status < 0; }

static Scratch Begin(void)
{
  errno = 0;
  return (Scratch){.failed = H5Eset_auto2(H5E_DEFAULT, NULL, NULL) < 0};
}

static PetscErrorCode Failure(const Store *store, const char *what, int cause)
{
  if (!store->writing)
    return InputError(((Origin){store->path.text, 0}), "cannot read %s; the file is damaged, or is not of this kind",
                      what);
  return RunError(ERROR_WRITE, "cannot write '%s' (%s): %s", store->path.text, what,
                  cause && cause != ENOENT ? strerror(cause) : "is the disk full?");
}

static PetscErrorCode End(Scratch *s, const Store *store, const char *what)
{
  const int cause = errno;

  while (s->count-- > 0)
    if (s->ids[s->count] >= 0) Note(s, H5Idec_ref(s->ids[s->count]));
  return ErrorAgree(store->comm, s->failed ? Failure(store, what, cause) : PETSC_SUCCESS);
}

static PetscErrorCode Connect(MPI_Comm comm, Path path, bool writing, Store *store)
{
  Scratch s = Begin();
  const hid_t access = Hold(&s, H5Pcreate(H5P_FILE_ACCESS));
  int size;

  PetscCallMPI(MPI_Comm_size(comm, &size));
  *store = (Store){.comm = comm, .parallel = size > 1, .writing = writing, .path = path};
  if (store->parallel) Note(&s, H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL));
  store->file =
      writing ? H5Fcreate(path.text, H5F_ACC_TRUNC, H5P_DEFAULT, access) : H5Fopen(path.text, H5F_ACC_RDONLY, access);
  s.failed |= store->file < 0;
  PetscCall(End(&s, store, "the header"));
  store->open = true;
  return PETSC_SUCCESS;
}

PetscErrorCode StoreCreate(MPI_Comm comm, Path path, Store *store) { return Connect(comm, path, true, store); }
PetscErrorCode StoreOpen(MPI_Comm comm, Path path, Store *store) { return Connect(comm, path, false, store); }

PetscErrorCode StoreClose(Store *store)
{
  Scratch s;

  if (!store->open) return PETSC_SUCCESS;
  s = Begin();
  store->open = false;
  Note(&s, H5Fclose(store->file));
  return End(&s, store, "the index");
}

static hid_t WithGroups(Scratch *s)
{
  const hid_t links = Hold(s, H5Pcreate(H5P_LINK_CREATE));

  Note(s, H5Pset_create_intermediate_group(links, 1));
  return links;
}

static hid_t Extent(Scratch *s, PetscInt64 rows, int width)
{
  return Hold(s, H5Screate_simple(width ? 2 : 1, (hsize_t[]){rows, width}, NULL));
}

PetscErrorCode StoreMakeTable(Store *store, const char *name, Slab slab)
{
  Scratch s = Begin();
  const hid_t creation = Hold(&s, H5Pcreate(H5P_DATASET_CREATE));

  Note(&s, H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  (void)Hold(&s, H5Dcreate2(store->file, name, slab.type, Extent(&s, slab.total, slab.width), WithGroups(&s), creation,
                            H5P_DEFAULT));
  return End(&s, store, name);
}

static PetscErrorCode Transfer(Store *store, const char *name, Slab slab, const void *written, void *read)
{
  Scratch s = Begin();
  const hid_t table = Hold(&s, H5Dopen2(store->file, name, H5P_DEFAULT)), in_file = Hold(&s, H5Dget_space(table));
  const hid_t in_memory = Extent(&s, slab.count, slab.width), mode = Hold(&s, H5Pcreate(H5P_DATASET_XFER));
  char nothing = 0;

  s.failed |= H5Sget_simple_extent_npoints(in_file) != slab.total * PetscMax(slab.width, 1) ||
              H5Sget_simple_extent_ndims(in_file) != 1 + !!slab.width;
  if (!slab.count) Note(&s, H5Sselect_none(in_file));
  else if (!s.failed)
    Note(&s, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, (hsize_t[]){slab.first, 0}, NULL,
                                 (hsize_t[]){slab.count, slab.width}, NULL));
  if (store->parallel) Note(&s, H5Pset_dxpl_mpio(mode, H5FD_MPIO_COLLECTIVE));
  if (s.failed || !slab.total) return End(&s, store, name);
  if (store->writing) Note(&s, H5Dwrite(table, slab.type, in_memory, in_file, mode, slab.count ? written : &nothing));
  else Note(&s, H5Dread(table, slab.type, in_memory, in_file, mode, slab.count ? read : &nothing));
  return End(&s, store, name);
}

PetscErrorCode StoreWriteRows(Store *store, const char *name, Slab slab, const void *rows)
{
  return Transfer(store, name, slab, rows, NULL);
}
PetscErrorCode StoreRead(Store *store, const char *name, Slab slab, void *rows)
{
  return Transfer(store, name, slab, NULL, rows);
}

PetscErrorCode StoreWrite(Store *store, const char *name, Slab slab, const void *rows)
{
  PetscCall(StoreMakeTable(store, name, slab));
  return StoreWriteRows(store, name, slab, rows);
}

PetscErrorCode StoreShape(Store *store, const char *name, PetscInt64 *total, int *width)
{
  Scratch s = Begin();
  const hid_t extent = Hold(&s, H5Dget_space(Hold(&s, H5Dopen2(store->file, name, H5P_DEFAULT))));
  hsize_t sizes[H5S_MAX_RANK] = {0};

  Note(&s, H5Sget_simple_extent_dims(extent, sizes, NULL));
  *total = (PetscInt64)sizes[0];
  *width = (int)sizes[1];
  return End(&s, store, name);
}

bool StoreHas(Store *store, const char *name) { return H5Lexists(store->file, name, H5P_DEFAULT) > 0; }

PetscErrorCode StoreCopy(Store *from, Store *to, const char *name)
{
  Scratch s = Begin();

  Note(&s, H5Ocopy(from->file, name, to->file, name, H5P_DEFAULT, WithGroups(&s)));
  return End(&s, to, name);
}

static PetscErrorCode SetAttribute(Store *store, const char *object, const char *name, hid_t type, const void *value)
{
  Scratch s = Begin();
  const hid_t owner = Hold(&s, H5Oopen(store->file, object, H5P_DEFAULT));

  Note(&s, H5Awrite(Hold(&s, H5Acreate2(owner, name, type, Hold(&s, H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT)),
                    type, value));
  return End(&s, store, name);
}

PetscErrorCode StoreSetNumber(Store *store, const char *object, const char *name, double value)
{
  return SetAttribute(store, object, name, H5T_NATIVE_DOUBLE, &value);
}

PetscErrorCode StoreSetInteger(Store *store, const char *object, const char *name, int64_t value)
{
  return SetAttribute(store, object, name, H5T_NATIVE_INT64, &value);
}

PetscErrorCode StoreGetNumber(Store *store, const char *object, const char *name, double *value)
{
  Scratch s = Begin();
  const hid_t attribute = Hold(&s, H5Aopen_by_name(store->file, object, name, H5P_DEFAULT, H5P_DEFAULT));

  s.failed |= H5Sget_simple_extent_npoints(Hold(&s, H5Aget_space(attribute))) != 1;
  if (!s.failed) Note(&s, H5Aread(attribute, H5T_NATIVE_DOUBLE, value));
  return End(&s, store, name);
}

PetscErrorCode StoreWriteText(Store *store, const char *name, const char *text)
{
  Scratch s = Begin();
  const hid_t type = Hold(&s, H5Tcopy(H5T_C_S1));
  hid_t dataset;
  int rank;

  PetscCallMPI(MPI_Comm_rank(store->comm, &rank));
  Note(&s, H5Tset_size(type, strlen(text) + 1));
  Note(&s, H5Tset_cset(type, H5T_CSET_UTF8));
  dataset = Hold(&s, H5Dcreate2(store->file, name, type, Hold(&s, H5Screate(H5S_SCALAR)), WithGroups(&s), H5P_DEFAULT,
                                H5P_DEFAULT));
  if (rank == 0) Note(&s, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text));
  return End(&s, store, name);
}

PetscErrorCode StoreReadText(Store *store, const char *name, char **text)
{
  Scratch s = Begin();
  const hid_t dataset = Hold(&s, H5Dopen2(store->file, name, H5P_DEFAULT)), type = Hold(&s, H5Dget_type(dataset));

  s.failed |= H5Sget_simple_extent_npoints(Hold(&s, H5Dget_space(dataset))) != 1 || H5Tget_size(type) > 1U << 30;
  PetscCall(PetscCalloc1(s.failed ? 1 : H5Tget_size(type) + 1, text));
  if (!s.failed) Note(&s, H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, *text));
  return End(&s, store, name);
}

void DescribeVersions(char *text, size_t size)
{
  char mpi[MPI_MAX_LIBRARY_VERSION_STRING] = "";
  unsigned hdf5[3] = {0};
  PetscInt petsc[3] = {0};
  int length;

  (void)MPI_Get_library_version(mpi, &length);
  (void)H5get_libversion(&hdf5[0], &hdf5[1], &hdf5[2]);
  (void)PetscGetVersionNumber(&petsc[0], &petsc[1], &petsc[2], NULL);
  (void)snprintf(text, size, "ritz %s\nPETSc %d.%d.%d, %d-bit indices\n", RITZ_VERSION, (int)petsc[0], (int)petsc[1],
                 (int)petsc[2], 8 * (int)sizeof(PetscInt));
  Append(text, size, "%.*s\nHDF5 %u.%u.%u\n", (int)strcspn(mpi, ",\n"), mpi, hdf5[0], hdf5[1], hdf5[2]);
  Append(text, size, "METIS %d.%d.%d\nlibyaml %s\n", METIS_VER_MAJOR, METIS_VER_MINOR, METIS_VER_SUBMINOR,
         yaml_get_version_string());
}

PetscErrorCode StoreSign(Store *store, int format, const char *case_text)
{
  char versions[1024];

  DescribeVersions(versions, sizeof versions);
  PetscCall(StoreSetInteger(store, "/", "format", format));
  PetscCall(StoreWriteText(store, "/versions", versions));
  return StoreWriteText(store, "/case", case_text);
}
