#include "mesh/axis.h"
#include "mesh/geometry.h"

// Of the greatest radius. It is above what meshers leave of x = 0, and far below any bore that a mesh resolves.
static const PetscReal AXIS_TOLERANCE = 1e-8;

// The least x of the geometry's nodes, which may lie beyond the vertices.
static PetscErrorCode LeastRadius(const Mesh *mesh, PetscReal *least)
{
  PetscReal nodes[MAX_NODES][3];

  *least = PETSC_MAX_REAL;
  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) {
      CellGeometry(mesh, shape, c, nodes);
      for (int n = 0; n < mesh->geometry[shape].count; n++) *least = fmin(*least, nodes[n][0]);
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, least, 1, MPIU_REAL, MPI_MIN, mesh->comm));
  return PETSC_SUCCESS;
}

PetscErrorCode MeshRevolve(Mesh *mesh, Origin origin)
{
  PetscReal lower[3], upper[3], least, tolerance;

  InputCheck(mesh->dim == 2 && mesh->space_dim == 2, origin,
             "'axisymmetric' needs a 2D mesh in the x-y plane, but this one has %dD cells in %dD", mesh->dim,
             mesh->space_dim);
  PetscCall(MeshBounds(mesh, lower, upper));
  PetscCall(LeastRadius(mesh, &least));
  tolerance = AXIS_TOLERANCE * fabs(upper[0]) + COORDINATE_ROUNDING * fmax(fabs(lower[1]), fabs(upper[1]));
  InputCheck(least >= -tolerance, origin,
             "with 'axisymmetric' x is the radius, but the mesh reaches x = %g; mesh only the half with x >= 0", least);
  mesh->revolution = (Revolution){.axisymmetric = true, .reaches_axis = least <= tolerance, .axis_radius = tolerance};
  return PETSC_SUCCESS;
}

bool EntityIsOnAxis(const Mesh *mesh, Mark entity)
{
  const Element *geometry = &mesh->geometry[entity.shape];
  PetscReal nodes[MAX_NODES][3];
  unsigned outside;

  if (!mesh->revolution.reaches_axis) return false;
  outside = ~EntityMask(ShapeEntity(entity.shape, entity.dim, entity.entity));
  CellGeometry(mesh, entity.shape, entity.cell, nodes);
  for (int n = 0; n < geometry->count; n++)
    if (!(geometry->nodes[n].mask & outside) && nodes[n][0] > mesh->revolution.axis_radius) return false;
  return true;
}

bool CellTouchesAxis(const Mesh *mesh, Shape shape, PetscInt cell)
{
  for (int v = 0; mesh->revolution.reaches_axis && v < ShapeVertexCount(shape); v++)
    if (mesh->coordinates[CellVertices(mesh, shape, cell)[v]][0] <= mesh->revolution.axis_radius) return true;
  return false;
}
