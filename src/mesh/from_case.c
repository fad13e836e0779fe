#include "mesh/from_case.h"
#include "expr/analysis.h"
#include "mesh/box.h"
#include "mesh/files.h"
#include "mesh/geometry.h"
#include "mesh/refine.h"
#include <unistd.h>

static const Key mesh_keys[] = {
    {"file", "a Gmsh .msh, an Abaqus .inp, or an .h5 from -convert"},
    {"box", "a structured box"},
    {"map", "new coordinates, as expressions of the old"},
    {"scale", "a factor on all coordinates"},
    {"refine", "how many times to halve every cell"},
    {"periodic", "whether to apply the file's $Periodic section"},
    {0},
};

static const Key box_keys[] = {
    {"cells", "the number of cells along each axis"},
    {"lower", "the lowest corner"},
    {"upper", "the highest corner"},
    {"simplex", "whether to cut the cells into triangles or tetrahedra"},
    {"periodic", "the axes along which the box repeats"},
    {0},
};

// Refuses what this PETSc cannot number, or what the memory of `ranks` machines like this cannot hold.
static PetscErrorCode CheckCellCount(double cells, int ranks, Origin origin)
{
  const double least_bytes_a_cell = 100, memory = (double)sysconf(_SC_PHYS_PAGES) * (double)sysconf(_SC_PAGESIZE);

  InputCheck(cells < (double)PETSC_MAX_INT, origin,
             "%.3g cells are more than this PETSc's %d-bit indices can number; build with --with-64-bit-indices", cells,
             8 * (int)sizeof(PetscInt));
  InputCheck(memory <= 0 || cells * least_bytes_a_cell < ranks * memory, origin, "%.3g cells do not fit in memory",
             cells);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadPeriodicAxes(const CaseNode *node, Box *box)
{
  const char *axes[] = {"x", "y", "z", NULL};
  int axis = 0;

  axes[box->dim] = NULL;
  if (node && node->kind != CASE_LIST) {
    PetscCall(CaseChoice(node, axes, &axis));
    box->periodic[axis] = true;
  }
  CaseEach (item, node) PetscCall(ReadPeriodicAxes(item, box));
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadCorner(Scope *scope, const CaseNode *node, int dim, PetscReal corner[3])
{
  int count = dim;

  PetscCall(CasePoint(scope, node, 1, corner, &count));
  InputCheck(count == dim, node->origin, "'%s' has %d entries, but the box has %d axes", node->key, count, dim);
  return PETSC_SUCCESS;
}

static PetscErrorCode ReadBox(Scope *scope, const CaseNode *node, int ranks, Box *box)
{
  const CaseNode *cells;
  PetscReal counts[3], total = 1;

  *box = (Box){.upper = {1, 1, 1}};
  PetscCall(CaseCheckKeys(node, box_keys, NULL));
  PetscCall(CaseRequire(node, "cells", &cells));
  PetscCall(CasePoint(scope, cells, 1, counts, &box->dim));
  PetscCall(ReadCorner(scope, CaseFind(node, "lower"), box->dim, box->lower));
  PetscCall(ReadCorner(scope, CaseFind(node, "upper"), box->dim, box->upper));
  PetscCall(CaseFlag(CaseFind(node, "simplex"), &box->simplex));
  for (int d = 0; d < box->dim; d++) {
    InputCheck(counts[d] >= 1 && fabs(counts[d] - round(counts[d])) <= 1e-12 * counts[d], cells->origin,
               "'cells' must be whole numbers from 1, not %g", counts[d]);
    InputCheck(box->upper[d] > box->lower[d], node->origin, "'upper' must exceed 'lower' along %c", 'x' + d);
    total *= (counts[d] + 1) * (box->simplex ? d + 1 : 1);
  }
  PetscCall(CheckCellCount(total, ranks, cells->origin));
  for (int d = 0; d < box->dim; d++) box->cells[d] = (PetscInt)round(counts[d]);
  return ReadPeriodicAxes(CaseFind(node, "periodic"), box);
}

static PetscErrorCode ReadMeshFile(Case *c, const CaseNode *file, const CaseNode *periodic_key, Mesh *mesh)
{
  bool periodic = false;
  const char *path;

  PetscCall(CaseFlag(periodic_key, &periodic));
  PetscCall(CaseFilePath(c, file, &path));
  PetscCall(MeshRead(path, file->origin, periodic, mesh));
  InputCheck(!periodic || mesh->periodic.count, periodic_key->origin, "'%s' has no periodic nodes ($Periodic)", path);
  return PETSC_SUCCESS;
}

static PetscErrorCode MakeCoarsest(Case *c, Scope *scope, const CaseNode *node, Mesh *mesh)
{
  const CaseNode *file = CaseFind(node, "file"), *periodic = CaseFind(node, "periodic");
  int size;
  Box box;

  PetscCall(CaseExclude(node, "file", "box"));
  if (file) return ReadMeshFile(c, file, periodic, mesh);
  InputCheck(CaseFind(node, "box"), node->origin, "'mesh' needs the key 'file' or 'box'");
  InputCheck(!periodic, periodic->origin, "a box lists its periodic axes itself, as in box: {periodic: [x]}");
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  PetscCall(ErrorAgree(mesh->comm, ReadBox(scope, CaseFind(node, "box"), size, &box)));
  return MeshMakeBox(&box, mesh);
}

static PetscErrorCode Refine(Scope *scope, const CaseNode *node, Mesh *mesh)
{
  int times = 0, size;

  if (!node) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Comm_size(mesh->comm, &size));
  PetscCall(CaseInteger(scope, node, 0, 30, &times));
  PetscCall(ErrorAgree(mesh->comm, CheckCellCount(ldexp(mesh->cell_total, times * mesh->dim), size, node->origin)));
  while (times-- > 0) PetscCall(MeshRefine(mesh));
  return PETSC_SUCCESS;
}

static PetscErrorCode Reshape(Scope *scope, const CaseNode *node, int order, Mesh *mesh)
{
  const CaseNode *map = CaseFind(node, "map"), *scale = CaseFind(node, "scale");
  Graph *g = scope->graph;
  Tensor position = TensorOfSymbols(g, (Symbol){.kind = SYMBOL_COORDINATE}, 1, 3);
  PetscReal factor = 1;
  Expr moved[3];

  if (!map && !scale) return PETSC_SUCCESS;
  PetscCall(CasePositive(scope, scale, &factor));
  PetscCall(CaseTensor(scope, map, KIND(SYMBOL_COORDINATE), &position));
  InputCheck(!map || (position.rank < 2 && position.rows >= mesh->dim && position.rows <= 3), map->origin,
             "'map' must list from %d to 3 coordinates, but is %s", mesh->dim, TensorDescribe(position).text);
  if (map) mesh->space_dim = position.rows;
  for (int d = 0; d < 3; d++) {
    moved[d] = Times(g, factor, position.at[d][0]);
    if (!ExprIsAffine(g, moved[d], KIND(SYMBOL_COORDINATE))) PetscCall(MeshRaiseOrder(mesh, order));
  }
  PetscCall(MeshMap(mesh, g, moved));
  return map ? ErrorAgree(mesh->comm, MeshCheckCells(mesh, map->origin)) : PETSC_SUCCESS;
}

PetscErrorCode MeshFromCase(Case *c, Scope *scope, int order, Mesh *mesh)
{
  const CaseNode *node;

  PetscCall(CaseRequire(&c->root, "mesh", &node));
  PetscCall(CaseCheckKeys(node, mesh_keys, NULL));
  PetscCall(MakeCoarsest(c, scope, node, mesh));
  PetscCall(Refine(scope, CaseFind(node, "refine"), mesh));
  return Reshape(scope, node, order, mesh);
}
