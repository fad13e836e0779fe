#include "base/store.h"
#include "base/hash.h"
#include "base/versions.h"
#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

enum { OBJECT_BYTES = 4096, ATTRIBUTE_BYTES = 256, LINK_BYTES = 1024 }; // bounds on what HDF5 adds
enum { LONGEST_MPI_PATH = 200 }; // Open MPI 4 has 256 bytes for the path and a suffix of its own
enum { PIECE_BYTES = 1 << 30 };  // MPI counts in ints

enum { VERIFIED_ENTRIES = 1 << 20 }; // that a rank holds at a time in StoreVerifyTable()

static const char CHECKSUM[] = "checksum";
static const uint64_t INDEX_SPREAD = 0x9e3779b97f4a7c15U; // 2^64 over the golden ratio, so that an index fills the word

// Kept free beyond the bounds above. Twice as much is claimed at once, so that not every attribute needs a system call.
enum { SPARE_BYTES = 8 << 10 };

// The identifiers that one operation opens. HDF5 passes a failure on as an invalid identifier, so an operation
// needs checking only at its end, and all ranks make the same calls on the way.
typedef struct {
  hid_t ids[8];
  int count;
  bool failed;
} Operation;

static hid_t Track(Operation *op, hid_t id)
{
  op->failed |= id < 0;
  return op->ids[op->count++] = id;
}

static void Check(Operation *op, herr_t status) { op->failed |= status < 0; }

static Operation Begin(void)
{
  errno = 0;
  return (Operation){.failed = H5Eset_auto2(H5E_DEFAULT, NULL, NULL) < 0};
}

static PetscErrorCode Failure(const Store *store, const char *what, int cause)
{
  if (!store->writing)
    return InputError(StoreOrigin(store), "cannot read %s; the file is damaged, or is not of this kind", what);
  return RunError(ERROR_WRITE, "cannot write '%s' (%s): %s", store->path.text, what,
                  cause && cause != ENOENT ? strerror(cause) : "is the disk full?");
}

static PetscErrorCode End(Operation *op, const Store *store, const char *what)
{
  const int cause = errno;

  while (op->count-- > 0)
    if (op->ids[op->count] >= 0) Check(op, H5Idec_ref(op->ids[op->count]));
  return ErrorAgree(store->comm, op->failed ? Failure(store, what, cause) : PETSC_SUCCESS);
}

static PetscErrorCode Allocate(const Store *store, off_t begin, off_t end)
{
  const int file = open(store->path.text, O_RDWR | O_CREAT, 0666);
  const int failure = file < 0 ? errno : posix_fallocate(file, begin, end - begin);

  if (file >= 0) (void)close(file);
  if (!failure || failure == EOPNOTSUPP || failure == EINVAL) return PETSC_SUCCESS;
  return RunError(ERROR_WRITE, "cannot write '%s': %s", store->path.text, strerror(failure));
}

// On a full disk MPI-IO may hang or lose a write without a word, and HDF5 cannot close the file. So the room is
// claimed before HDF5 asks for it, and what is left over is given back at the end.
static PetscErrorCode Reserve(Store *store, PetscInt64 bytes)
{
  const off_t begin = store->reserved;

  store->needed += bytes;
  if (store->needed + SPARE_BYTES <= begin) return PETSC_SUCCESS;
  store->reserved = store->needed + 2 * SPARE_BYTES;
  return ErrorAgree(store->comm, store->rank ? PETSC_SUCCESS : Allocate(store, begin, store->reserved));
}

// ROMIO takes what stands before a colon for a file system, and Open MPI overruns a buffer on a long path. Such a file
// is reached through a descriptor of its folder.
static PetscErrorCode PathForMpi(Store *store, Path *path)
{
  const char *whole = store->path.text, *slash = strrchr(whole, '/'), *name = slash ? slash + 1 : whole;

  *path = store->path;
  if (!store->parallel || (!strchr(whole, ':') && strlen(whole) <= LONGEST_MPI_PATH)) return PETSC_SUCCESS;
  store->folder = opendir(PathBeside(whole, ".").text);
  if (store->folder) *path = PathOf("/proc/self/fd/%d/%s", dirfd(store->folder), name);
  InputCheck(store->folder && !strchr(name, ':') && strlen(path->text) <= LONGEST_MPI_PATH &&
                 !access(PathBeside(path->text, ".").text, F_OK),
             StoreOrigin(store), "MPI-IO needs a path with no colon, of at most %d characters", LONGEST_MPI_PATH);
  return PETSC_SUCCESS;
}

static void ReleaseFolder(Store *store)
{
  if (store->folder) (void)closedir(store->folder);
  store->folder = NULL;
}

static PetscErrorCode Connect(MPI_Comm comm, Path path, bool writing, Store *store)
{
  hid_t access;
  Operation op;
  int size;

  PetscCallMPI(MPI_Comm_size(comm, &size));
  *store = (Store){.comm = comm, .parallel = size > 1, .writing = writing, .path = path, .piece_bytes = PIECE_BYTES};
  PetscCallMPI(MPI_Comm_rank(comm, &store->rank));
  if (writing) PetscCall(Reserve(store, 0));
  PetscCall(ErrorAgree(comm, PathForMpi(store, &path)));
  op = Begin();
  access = Track(&op, H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERS_MINOR == 10 && H5_VERS_RELEASE >= 7)
  // Many parallel file systems have no flock, and no file is read while it is written.
  Check(&op, H5Pset_file_locking(access, false, true));
#endif
  // From the layout of HDF5 1.8 on, the index has checksums. Without them, zeros read as "no such attribute".
  if (writing) Check(&op, H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18));
  if (store->parallel) Check(&op, H5Pset_fapl_mpio(access, comm, MPI_INFO_NULL));
  store->file =
      writing ? H5Fcreate(path.text, H5F_ACC_TRUNC, H5P_DEFAULT, access) : H5Fopen(path.text, H5F_ACC_RDONLY, access);
  op.failed |= store->file < 0;
  if (op.failed) ReleaseFolder(store);
  PetscCall(End(&op, store, "the header"));
  store->open = true;
  store->reserved = 0; // a new file is empty
  return writing ? Reserve(store, 0) : PETSC_SUCCESS;
}

PetscErrorCode StoreCreate(MPI_Comm comm, Path path, Store *store) { return Connect(comm, path, true, store); }

static herr_t PassAttribute(hid_t object, const char *name, const H5A_info_t *info, void *context)
{
  (void)object, (void)name, (void)info, (void)context;
  return 0;
}

static herr_t VisitAttributes(hid_t group, const char *name, const H5L_info_t *link, void *context)
{
  (void)context;
  if (link && link->type != H5L_TYPE_HARD) return 0;
  return H5Aiterate_by_name(group, name, H5_INDEX_NAME, H5_ITER_NATIVE, NULL, PassAttribute, NULL, H5P_DEFAULT);
}

// HDF5 verifies what it reads, so this reads the whole index. After it, what StoreHas() does not find was never there.
static PetscErrorCode VerifyIndex(const Store *store)
{
  Operation op = Begin();

  Check(&op, VisitAttributes(store->file, "/", NULL, NULL));
  if (!op.failed) Check(&op, H5Lvisit(store->file, H5_INDEX_NAME, H5_ITER_NATIVE, VisitAttributes, NULL));
  return End(&op, store, "the index");
}

PetscErrorCode StoreOpen(MPI_Comm comm, Path path, Store *store)
{
  PetscErrorCode code;

  PetscCall(Connect(comm, path, false, store));
  code = VerifyIndex(store);
  if (code) StoreAbandon(store);
  return code;
}

PetscErrorCode StoreClose(Store *store)
{
  const bool trim = store->writing && !store->parallel; // MPI-IO trims the file itself
  hsize_t bytes = 0;
  Operation op;

  if (!store->open) return PETSC_SUCCESS;
  op = Begin();
  store->open = false;
  if (trim) Check(&op, H5Fflush(store->file, H5F_SCOPE_LOCAL));
  if (trim) Check(&op, H5Fget_filesize(store->file, &bytes));
  Check(&op, H5Fclose(store->file));
  ReleaseFolder(store);
  if (trim && !op.failed) Check(&op, truncate(store->path.text, (off_t)bytes));
  PetscCall(End(&op, store, "the index"));
  store->writing = false;
  return PETSC_SUCCESS;
}

void StoreAbandon(Store *store)
{
  if (store->open) (void)H5Fclose(store->file);
  ReleaseFolder(store);
  if (store->writing && !store->rank) (void)remove(store->path.text);
  store->open = store->writing = false;
}

static hid_t WithGroups(Operation *op)
{
  const hid_t links = Track(op, H5Pcreate(H5P_LINK_CREATE));

  Check(op, H5Pset_create_intermediate_group(links, 1));
  return links;
}

static hid_t Extent(Operation *op, PetscInt64 rows, int width)
{
  return Track(op, H5Screate_simple(width ? 2 : 1, (hsize_t[]){rows, width}, NULL));
}

PetscErrorCode StoreMakeTable(Store *store, const char *name, Slab slab)
{
  hid_t creation;
  Operation op;

  Assert(StoreIsWritable(store));
  PetscCall(Reserve(store, slab.total * PetscMax(slab.width, 1) * (PetscInt64)H5Tget_size(slab.type) + OBJECT_BYTES));
  op = Begin();
  creation = Track(&op, H5Pcreate(H5P_DATASET_CREATE));
  Check(&op, H5Pset_fill_time(creation, H5D_FILL_TIME_NEVER));
  (void)Track(&op, H5Dcreate2(store->file, name, slab.type, Extent(&op, slab.total, slab.width), WithGroups(&op),
                              creation, H5P_DEFAULT));
  return End(&op, store, name);
}

static PetscErrorCode TransferPiece(Store *store, const char *name, Slab slab, const void *written, void *read)
{
  Operation op = Begin();
  const hid_t table = Track(&op, H5Dopen2(store->file, name, H5P_DEFAULT)), in_file = Track(&op, H5Dget_space(table));
  const hid_t in_memory = Extent(&op, slab.count, slab.width), mode = Track(&op, H5Pcreate(H5P_DATASET_XFER));
  char nothing = 0;

  op.failed |= H5Sget_simple_extent_npoints(in_file) != slab.total * PetscMax(slab.width, 1) ||
               H5Sget_simple_extent_ndims(in_file) != 1 + !!slab.width;
  if (!slab.count) Check(&op, H5Sselect_none(in_file));
  else if (!op.failed)
    Check(&op, H5Sselect_hyperslab(in_file, H5S_SELECT_SET, (hsize_t[]){slab.first, 0}, NULL,
                                   (hsize_t[]){slab.count, slab.width}, NULL));
  if (store->parallel) Check(&op, H5Pset_dxpl_mpio(mode, H5FD_MPIO_COLLECTIVE));
  if (op.failed || !slab.total) return End(&op, store, name);
  if (store->writing) Check(&op, H5Dwrite(table, slab.type, in_memory, in_file, mode, slab.count ? written : &nothing));
  else Check(&op, H5Dread(table, slab.type, in_memory, in_file, mode, slab.count ? read : &nothing));
  return End(&op, store, name);
}

// All ranks make as many pieces as the one with the most rows.
static PetscErrorCode Transfer(Store *store, const char *name, Slab slab, const char *written, char *read)
{
  const PetscInt64 row_bytes = PetscMax(slab.width, 1) * (PetscInt64)H5Tget_size(slab.type);
  const PetscInt64 rows = PetscMax(store->piece_bytes / row_bytes, 1);
  PetscInt64 most = slab.count;

  if (slab.total <= rows) return TransferPiece(store, name, slab, written, read);
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &most, 1, MPIU_INT64, MPI_MAX, store->comm));
  for (PetscInt64 start = 0; start < most; start += rows) {
    const PetscInt64 done = PetscMin(start, slab.count);
    Slab piece = slab;

    piece.first += done;
    piece.count = PetscMin(rows, slab.count - done);
    PetscCall(TransferPiece(store, name, piece, written ? written + done * row_bytes : NULL,
                            read ? read + done * row_bytes : NULL));
  }
  return PETSC_SUCCESS;
}

// Integers are widened, so that the checksum does not depend on the size of PetscInt.
static uint64_t EntryBits(const void *entries, size_t size, PetscInt64 i)
{
  uint64_t bits;

  if (size == 1) return ((const unsigned char *)entries)[i];
  if (size == sizeof(int32_t)) return (uint64_t)(int64_t)((const int32_t *)entries)[i];
  memcpy(&bits, (const char *)entries + i * sizeof bits, sizeof bits);
  return bits;
}

// The sum, modulo 2^64, of a hash of each entry with its place in the table. It is exact in any order, so it does not
// depend on how the rows are shared out.
static uint64_t SumOfHashes(Slab slab, const void *rows)
{
  const PetscInt64 width = PetscMax(slab.width, 1);
  const size_t size = H5Tget_size(slab.type);
  uint64_t sum = 0;

  Assert(size == 1 || size == sizeof(int32_t) || size == sizeof(uint64_t));
  for (PetscInt64 i = 0; i < slab.count * width; i++)
    sum += HashMix((uint64_t)(slab.first * width + i) * INDEX_SPREAD, EntryBits(rows, size, i));
  return sum;
}

static PetscErrorCode SumOverRanks(const Store *store, uint64_t *sum)
{
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, sum, 1, MPI_UINT64_T, MPI_SUM, store->comm));
  return PETSC_SUCCESS;
}

// A table may be written in several calls. StoreMakeTable() has reserved the room.
static PetscErrorCode AddToChecksum(Store *store, const char *name, uint64_t part)
{
  Operation op = Begin();
  const hid_t table = Track(&op, H5Oopen(store->file, name, H5P_DEFAULT)), scalar = Track(&op, H5Screate(H5S_SCALAR));
  const bool exists = H5Aexists(table, CHECKSUM) > 0;
  const hid_t attribute =
      Track(&op, exists ? H5Aopen(table, CHECKSUM, H5P_DEFAULT)
                        : H5Acreate2(table, CHECKSUM, H5T_NATIVE_UINT64, scalar, H5P_DEFAULT, H5P_DEFAULT));
  uint64_t sum = 0;

  if (exists) Check(&op, H5Aread(attribute, H5T_NATIVE_UINT64, &sum));
  sum += part;
  store->checksum += part;
  Check(&op, H5Awrite(attribute, H5T_NATIVE_UINT64, &sum));
  return End(&op, store, name);
}

static PetscErrorCode CompareChecksum(Store *store, const char *name, uint64_t sum)
{
  uint64_t stored = sum;

  PetscCall(StoreGetChecksum(store, name, &stored));
  return ErrorAgree(store->comm, stored == sum ? PETSC_SUCCESS
                                               : InputError(StoreOrigin(store),
                                                            "%s is not as it was written; the file is damaged (after "
                                                            "an edit by hand, delete the table's attribute '%s')",
                                                            name, CHECKSUM));
}

PetscErrorCode StoreWriteRows(Store *store, const char *name, Slab slab, const void *rows)
{
  uint64_t sum = SumOfHashes(slab, rows);

  Assert(StoreIsWritable(store));
  Assert(slab.first >= 0 && slab.count >= 0 && slab.first + slab.count <= slab.total);
  PetscCall(Transfer(store, name, slab, rows, NULL));
  PetscCall(SumOverRanks(store, &sum));
  return AddToChecksum(store, name, sum);
}

PetscErrorCode StoreRead(Store *store, const char *name, Slab slab, void *rows)
{
  Assert(StoreIsReadable(store));
  return Transfer(store, name, slab, NULL, rows);
}

PetscErrorCode StoreWrite(Store *store, const char *name, Slab slab, const void *rows)
{
  PetscCall(StoreMakeTable(store, name, slab));
  return StoreWriteRows(store, name, slab, rows);
}

PetscErrorCode StoreShape(Store *store, const char *name, PetscInt64 *total, int *width)
{
  Operation op = Begin();
  const hid_t extent = Track(&op, H5Dget_space(Track(&op, H5Dopen2(store->file, name, H5P_DEFAULT))));
  hsize_t sizes[H5S_MAX_RANK] = {0};

  Assert(store->open);
  Check(&op, H5Sget_simple_extent_dims(extent, sizes, NULL));
  *total = (PetscInt64)sizes[0];
  *width = (int)sizes[1];
  return End(&op, store, name);
}

PetscErrorCode StoreVerifyRows(Store *store, const char *name, Slab slab, const void *rows)
{
  uint64_t sum = SumOfHashes(slab, rows);

  Assert(StoreIsReadable(store));
  PetscCall(SumOverRanks(store, &sum));
  return CompareChecksum(store, name, sum);
}

// The type of 8 bytes that holds the table's entries.
static PetscErrorCode WideType(Store *store, const char *name, hid_t *type)
{
  Operation op = Begin();
  const hid_t stored = Track(&op, H5Dget_type(Track(&op, H5Dopen2(store->file, name, H5P_DEFAULT))));

  *type = H5Tget_class(stored) == H5T_INTEGER ? H5T_NATIVE_INT64 : H5T_NATIVE_DOUBLE;
  return End(&op, store, name);
}

// In each round the ranks read `share` rows each, one after the other.
static PetscErrorCode SumTable(Store *store, const char *name, Slab slab, PetscInt64 share, int ranks, void *buffer,
                               uint64_t *sum)
{
  for (PetscInt64 start = 0; start < slab.total; start += share * ranks) {
    slab.first = PetscMin(start + share * store->rank, slab.total);
    slab.count = PetscMin(share, slab.total - slab.first);
    PetscCall(StoreRead(store, name, slab, buffer));
    *sum += SumOfHashes(slab, buffer);
  }
  return SumOverRanks(store, sum);
}

PetscErrorCode StoreVerifyTable(Store *store, const char *name)
{
  uint64_t sum = 0, *buffer;
  PetscInt64 share, width;
  PetscErrorCode code;
  Slab slab = {0};
  int ranks;

  PetscCall(StoreShape(store, name, &slab.total, &slab.width));
  if (!StoreHasNumber(store, name, CHECKSUM)) return PETSC_SUCCESS;
  PetscCall(WideType(store, name, &slab.type));
  PetscCallMPI(MPI_Comm_size(store->comm, &ranks));
  width = PetscMax(slab.width, 1);
  share = 1 + PetscMin(slab.total / ranks, VERIFIED_ENTRIES / width);
  PetscCall(PetscMalloc1(share * width, &buffer));
  code = SumTable(store, name, slab, share, ranks, buffer, &sum);
  PetscCall(PetscFree(buffer));
  return code ? code : CompareChecksum(store, name, sum);
}

bool StoreHas(Store *store, const char *name)
{
  Assert(store->open);
  return H5Lexists(store->file, name, H5P_DEFAULT) > 0;
}

bool StoreHasNumber(Store *store, const char *object, const char *name)
{
  Assert(store->open);
  return H5Aexists_by_name(store->file, object, name, H5P_DEFAULT) > 0;
}

PetscErrorCode StoreMakeRoomFor(const Store *from, Store *to)
{
  Operation op = Begin();
  hsize_t bytes = 0;

  Assert(StoreIsReadable(from) && StoreIsWritable(to));
  Check(&op, H5Fget_filesize(from->file, &bytes));
  PetscCall(End(&op, from, "the size"));
  return Reserve(to, (PetscInt64)bytes);
}

PetscErrorCode StoreCopy(const Store *from, Store *to, const char *name)
{
  Operation op = Begin();

  Assert(StoreIsReadable(from) && StoreIsWritable(to));
  Check(&op, H5Ocopy(from->file, name, to->file, name, H5P_DEFAULT, WithGroups(&op)));
  return End(&op, to, name);
}

PetscErrorCode StoreLink(Store *store, const char *name, const char *file)
{
  Operation op;

  Assert(StoreIsWritable(store));
  PetscCall(Reserve(store, LINK_BYTES));
  op = Begin();
  Check(&op, H5Lcreate_external(file, name, store->file, name, WithGroups(&op), H5P_DEFAULT));
  return End(&op, store, name);
}

static PetscErrorCode SetAttribute(Store *store, const char *object, const char *name, hid_t type, const void *value)
{
  hid_t owner;
  Operation op;

  Assert(StoreIsWritable(store));
  PetscCall(Reserve(store, ATTRIBUTE_BYTES));
  op = Begin();
  owner = Track(&op, H5Oopen(store->file, object, H5P_DEFAULT));
  Check(&op,
        H5Awrite(Track(&op, H5Acreate2(owner, name, type, Track(&op, H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT)),
                 type, value));
  return End(&op, store, name);
}

PetscErrorCode StoreSetNumber(Store *store, const char *object, const char *name, double value)
{
  return SetAttribute(store, object, name, H5T_NATIVE_DOUBLE, &value);
}

PetscErrorCode StoreSetInteger(Store *store, const char *object, const char *name, int64_t value)
{
  return SetAttribute(store, object, name, H5T_NATIVE_INT64, &value);
}

PetscErrorCode StoreSetChecksum(Store *store, const char *object, uint64_t checksum)
{
  return SetAttribute(store, object, CHECKSUM, H5T_NATIVE_UINT64, &checksum);
}

static PetscErrorCode GetAttribute(Store *store, const char *object, const char *name, hid_t type, void *value)
{
  Operation op = Begin();
  const hid_t attribute = Track(&op, H5Aopen_by_name(store->file, object, name, H5P_DEFAULT, H5P_DEFAULT));

  Assert(store->open);
  op.failed |= H5Sget_simple_extent_npoints(Track(&op, H5Aget_space(attribute))) != 1;
  if (!op.failed) Check(&op, H5Aread(attribute, type, value));
  return End(&op, store, name);
}

PetscErrorCode StoreGetNumber(Store *store, const char *object, const char *name, double *value)
{
  return GetAttribute(store, object, name, H5T_NATIVE_DOUBLE, value);
}

PetscErrorCode StoreGetChecksum(Store *store, const char *object, uint64_t *checksum)
{
  if (!StoreHasNumber(store, object, CHECKSUM)) return PETSC_SUCCESS;
  return GetAttribute(store, object, CHECKSUM, H5T_NATIVE_UINT64, checksum);
}

static uint64_t TextChecksum(const char *text)
{
  return SumOfHashes((Slab){.type = H5T_NATIVE_UCHAR, .count = (PetscInt64)strlen(text)}, text);
}

PetscErrorCode StoreWriteText(Store *store, const char *name, const char *text)
{
  hid_t type, dataset;
  Operation op;

  Assert(StoreIsWritable(store));
  PetscCall(Reserve(store, (PetscInt64)strlen(text) + OBJECT_BYTES));
  op = Begin();
  type = Track(&op, H5Tcopy(H5T_C_S1));
  Check(&op, H5Tset_size(type, strlen(text) + 1));
  Check(&op, H5Tset_cset(type, H5T_CSET_UTF8));
  dataset = Track(&op, H5Dcreate2(store->file, name, type, Track(&op, H5Screate(H5S_SCALAR)), WithGroups(&op),
                                  H5P_DEFAULT, H5P_DEFAULT));

  if (!store->rank && !op.failed) Check(&op, H5Dwrite(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, text));
  PetscCall(End(&op, store, name));
  return StoreSetChecksum(store, name, TextChecksum(text));
}

PetscErrorCode StoreReadText(Store *store, const char *name, char **text)
{
  Operation op = Begin();
  const hid_t dataset = Track(&op, H5Dopen2(store->file, name, H5P_DEFAULT)), type = Track(&op, H5Dget_type(dataset));

  Assert(store->open);
  op.failed |= H5Sget_simple_extent_npoints(Track(&op, H5Dget_space(dataset))) != 1 || H5Tget_size(type) > 1U << 30;
  PetscCall(PetscCalloc1(op.failed ? 1 : H5Tget_size(type) + 1, text));
  if (!op.failed) Check(&op, H5Dread(dataset, type, H5S_ALL, H5S_ALL, H5P_DEFAULT, *text));
  PetscCall(End(&op, store, name));
  return CompareChecksum(store, name, TextChecksum(*text));
}

PetscErrorCode StoreSign(Store *store, int format, const char *case_text)
{
  char versions[1024];

  DescribeVersions(versions, sizeof versions);
  PetscCall(StoreSetInteger(store, "/", "format", format));
  PetscCall(StoreWriteText(store, "/versions", versions));
  return case_text ? StoreWriteText(store, "/case", case_text) : PETSC_SUCCESS;
}

PetscErrorCode StoreCheckFormat(Store *store, int newest)
{
  double format = 0;

  PetscCall(StoreGetNumber(store, "/", "format", &format));
  InputCheck(format <= newest, StoreOrigin(store),
             "the file has format %g, and this ritz reads up to %d; use a later release", format, newest);
  return PETSC_SUCCESS;
}
