// The spaces of a multigrid for one field: down the polynomial orders to 1, and then down the meshes that a refined one
// came from, and coarser boxes (Fehn, Munch, Wall and Kronbichler 2020). A discontinuous field goes first to the
// continuous space of its order.
#pragma once
#include "assembly/galerkin.h"
#include "space/transfer.h"

enum { MOST_LEVELS = 48 }; // a box may be halved along one axis at a time

typedef struct {
  Space *space;
  Parentage parentage; // zeros, if it is on the mesh of the finer level
  Transfer transfer;   // to that level
} CoarseSpace;

// It starts as zeros, but for `fine`.
typedef struct {
  const Space *fine;
  int count, order_count;         // below the finest: all, and those on its mesh
  CoarseSpace below[MOST_LEVELS]; // from the finest down
} Hierarchy;

// All that return an error code are collective.
// With `again`, the first level has the finest one's order.
PetscErrorCode HierarchyAddOrders(Hierarchy *h, bool again);
// Whether a space of order 1 has a coarser mesh.
bool SpaceHasParents(const Space *space);
// Adds a level on that mesh, if there is one.
PetscErrorCode HierarchyAddMesh(Hierarchy *h);
// Gives all levels the weight that the finest has now.
void HierarchySpreadWeight(const Hierarchy *h);
// The matrices of level depth + 1, from those of `depth`. `step` has the form, its state, and any given matrices.
PetscErrorCode HierarchyProject(const Hierarchy *h, int depth, Projection step, CellMatrices *coarse);
// The rigid motions on one level, as NearNullSpaceCreate() gives them.
PetscErrorCode HierarchyRigidModes(const Hierarchy *h, const Discretization *d, int depth, MatNullSpace *modes);
PetscErrorCode HierarchyDestroy(Hierarchy *h);

static inline const Space *SpaceAt(const Hierarchy *h, int depth)
{
  return depth ? h->below[depth - 1].space : h->fine;
}
