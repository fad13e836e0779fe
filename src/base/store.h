// HDF5 files that all ranks of a communicator share. Every call is collective, and fails on all ranks or none.
//
// A crash may leave zeros inside a file. HDF5 keeps checksums of the index, which StoreOpen() verifies, and each table
// and text has one as an attribute. A table without that attribute passes unchecked.
#pragma once
#include "base/file.h"
#include <dirent.h>
#include <hdf5.h>

#ifndef H5_HAVE_PARALLEL
#error "ritz needs an HDF5 built with MPI"
#endif

typedef struct {
  MPI_Comm comm;
  bool open, parallel, writing; // `writing` stays true until the file has been closed without error
  int rank;
  off_t needed, reserved; // bytes: a bound on what the file needs, and what it has on the disk
  hid_t file;
  Path path;
  DIR *folder;            // through which MPI-IO reaches the file, if it cannot take the path
  PetscInt64 piece_bytes; // the most that a rank reads or writes in one call
  uint64_t checksum;      // the sum of those of all rows written so far
} Store;

// Rows `first` to `first + count` of a table of `total`; a width of 0 makes it a plain list.
typedef struct {
  hid_t type;
  PetscInt64 first, count, total;
  int width;
} Slab;

#define H5T_PETSC_INT (sizeof(PetscInt) == 8 ? H5T_NATIVE_INT64 : H5T_NATIVE_INT32)

PetscErrorCode StoreCreate(MPI_Comm comm, Path path, Store *store);
PetscErrorCode StoreOpen(MPI_Comm comm, Path path, Store *store);
// Passes if the store is not open.
PetscErrorCode StoreClose(Store *store);

// Closes the store without raising an error, and removes a file that was not written to its end.
void StoreAbandon(Store *store);

// A table is a dataset of one or two dimensions. Groups on the way to `name` are made as needed.
PetscErrorCode StoreMakeTable(Store *store, const char *name, Slab slab);
PetscErrorCode StoreWriteRows(Store *store, const char *name, Slab slab, const void *rows);
PetscErrorCode StoreWrite(Store *store, const char *name, Slab slab, const void *rows);
PetscErrorCode StoreRead(Store *store, const char *name, Slab slab, void *rows);
PetscErrorCode StoreShape(Store *store, const char *name, PetscInt64 *total, int *width);
// After StoreRead() of slabs that together are the table: refuses rows that are not those that were written.
PetscErrorCode StoreVerifyRows(Store *store, const char *name, Slab slab, const void *rows);
// Likewise for a table that the caller does not need. Each rank reads a share of it.
PetscErrorCode StoreVerifyTable(Store *store, const char *name);
bool StoreHas(Store *store, const char *name);
// Reserves the disk space for a copy of all of `from`. Call it before StoreCopy().
PetscErrorCode StoreMakeRoomFor(const Store *from, Store *to);
PetscErrorCode StoreCopy(const Store *from, Store *to, const char *name);
// Makes `name` an external link to the object of that name in `file`, which lies in the same folder.
PetscErrorCode StoreLink(Store *store, const char *name, const char *file);

// Attributes of an existing group or table. All ranks give the same value.
PetscErrorCode StoreSetNumber(Store *store, const char *object, const char *name, double value);
PetscErrorCode StoreSetInteger(Store *store, const char *object, const char *name, int64_t value);
PetscErrorCode StoreGetNumber(Store *store, const char *object, const char *name, double *value);
bool StoreHasNumber(Store *store, const char *object, const char *name);
// For a group. `checksum` stays as it is if the group has none.
PetscErrorCode StoreSetChecksum(Store *store, const char *object, uint64_t checksum);
PetscErrorCode StoreGetChecksum(Store *store, const char *object, uint64_t *checksum);
// A text of any length, as a dataset.
PetscErrorCode StoreWriteText(Store *store, const char *name, const char *text);
// The caller frees `text`.
PetscErrorCode StoreReadText(Store *store, const char *name, char **text);

// Writes the format version, the text of the case if there is one, and the versions of ritz and its libraries.
PetscErrorCode StoreSign(Store *store, int format, const char *case_text);
// Refuses a file of a format that only a later release knows.
PetscErrorCode StoreCheckFormat(Store *store, int newest);

static inline bool StoreIsWritable(const Store *store) { return store->open && store->writing; }
static inline bool StoreIsReadable(const Store *store) { return store->open && !store->writing; }
static inline Origin StoreOrigin(const Store *store) { return (Origin){store->path.text, 0}; }
