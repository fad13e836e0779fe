#include "base/versions.h"
#include "base/console.h"
#include <hdf5.h>
#include <metis.h>
#include <ritz/version.h>
#include <yaml.h>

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
