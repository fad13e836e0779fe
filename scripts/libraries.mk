# Finds PETSc, HDF5, METIS and libyaml. Any of the variables below may be given on make's command line.
# PETSC_DIR and PETSC_ARCH come before pkg-config's own path.
PETSC_PREFIX := $(if $(PETSC_DIR),$(PETSC_DIR)/$(PETSC_ARCH))
PETSC_PC ?= $(if $(PETSC_DIR),$(firstword $(wildcard $(addprefix $(PETSC_PREFIX)/lib/pkgconfig/,PETSc.pc petsc.pc)) \
            $(PETSC_PREFIX)/lib/pkgconfig/petsc.pc),$(if $(shell pkg-config --exists petsc 2>/dev/null && echo 1),petsc,PETSc))
query = $(shell pkg-config $(1) 2>/dev/null)
first_package = $(firstword $(foreach name,$(1),$(if $(call query,--modversion $(name)),$(name))))

ifeq ($(origin CC),default)
CC := $(or $(call query,--variable=ccompiler $(PETSC_PC)),mpicc)
endif
PETSC_CFLAGS ?= $(call query,--cflags $(PETSC_PC))
PETSC_LIBS ?= $(call query,--libs $(PETSC_PC))

# HDF5 must be the one that PETSc loads: its own if it built one, else the system's parallel one.
PETSC_HAS_OWN_HDF5 := $(if $(PETSC_DIR),$(wildcard $(PETSC_PREFIX)/include/hdf5.h))
HDF5_PC ?= $(if $(PETSC_HAS_OWN_HDF5),,$(call first_package,hdf5-mpi hdf5-openmpi hdf5-mpich hdf5))
HDF5_CFLAGS ?= $(if $(HDF5_PC),$(call query,--cflags $(HDF5_PC)))
HDF5_LIBS ?= $(if $(HDF5_PC),$(call query,--libs $(HDF5_PC)),-lhdf5)
YAML_CFLAGS ?= $(call query,--cflags yaml-0.1)
YAML_LIBS ?= $(or $(call query,--libs yaml-0.1),-lyaml)
METIS_CFLAGS ?=
METIS_LIBS ?= -lmetis

LIBRARY_CFLAGS := $(patsubst -I%,-isystem %,$(filter -I%,$(PETSC_CFLAGS) $(HDF5_CFLAGS) $(YAML_CFLAGS) $(METIS_CFLAGS)))
LIBRARY_LIBS := $(PETSC_LIBS) $(HDF5_LIBS) $(YAML_LIBS) $(METIS_LIBS) -lm
# Debian's petscdir holds only links for development; the loader finds the library itself.
RUN_PATHS := $(filter-out -L/usr/lib/petscdir/%,$(filter -L%,$(LIBRARY_LIBS)))
LIBRARY_LIBS += $(patsubst -L%,-Xlinker -rpath -Xlinker %,$(RUN_PATHS))
MPI_INCLUDES = $(patsubst -I%,-isystem %,$(filter -I%,$(shell $(CC) -show 2>/dev/null)))

.DEFAULT_GOAL := all
.PHONY: have-petsc
have-petsc:
	@test -n "$(PETSC_LIBS)" || { echo "PETSc was not found: set PETSC_DIR and PETSC_ARCH, or run 'make demo' on Debian." >&2; false; }
