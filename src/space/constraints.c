// Which nodes lie on a selection, and which unknowns are fixed.
#include "space/space.h"

PetscErrorCode NodesCreateGhostSF(const Mesh *mesh, const Nodes *nodes, const IndexArray *selected, PetscSF *sf)
{
  const PetscInt candidates = selected ? selected->count : nodes->local;
  Array(PetscSFNode) roots = {0};
  IndexArray leaves = {0};

  for (PetscInt i = selected ? 0 : nodes->owned; i < candidates; i++) {
    const PetscInt node = selected ? selected->items[i] : i;

    if (node < nodes->owned) continue;
    PetscCall(ArrayPush(&leaves, node));
    PetscCall(ArrayPush(&roots, nodes->owners[node - nodes->owned]));
  }
  PetscCall(PetscSFCreate(mesh->comm, sf));
  return PetscSFSetGraph(*sf, nodes->owned, leaves.count, leaves.items, PETSC_OWN_POINTER, roots.items,
                         PETSC_OWN_POINTER);
}

PetscErrorCode CombineCopies(PetscSF sf, MPI_Datatype type, MPI_Op op, void *values)
{
  PetscCall(PetscSFReduceBegin(sf, type, values, values, op));
  PetscCall(PetscSFReduceEnd(sf, type, values, values, op));
  PetscCall(PetscSFBcastBegin(sf, type, values, values, MPI_REPLACE));
  return PetscSFBcastEnd(sf, type, values, values, MPI_REPLACE);
}

PetscErrorCode SelectNodes(const Mesh *mesh, const Nodes *nodes, const Selection *where, IndexArray *selected)
{
  PetscSF sf;
  int *flags;

  *selected = (IndexArray){0};
  PetscCall(PetscCalloc1(nodes->local, &flags));
  ArrayEach (patch, &where->patches) {
    const Element *e = &nodes->elements[patch->shape];
    const unsigned outside = ~EntityMask(ShapeEntity(patch->shape, patch->dim, patch->entity));

    ArrayEach (cell, &patch->cells) {
      for (int n = 0; n < e->count; n++)
        flags[CellNodes(nodes, patch->shape, *cell)[n]] |= !(e->nodes[n].mask & outside);
    }
  }
  PetscCall(NodesCreateGhostSF(mesh, nodes, NULL, &sf));
  PetscCall(CombineCopies(sf, MPI_INT, MPI_MAX, flags));
  PetscCall(PetscSFDestroy(&sf));
  for (PetscInt n = 0; n < nodes->local; n++)
    if (flags[n]) PetscCall(ArrayPush(selected, n));
  PetscCall(PetscFree(flags));
  return PETSC_SUCCESS;
}

PetscErrorCode SpaceFix(Space *space, int field, int component, const IndexArray *nodes)
{
  ArrayEach (node, nodes) {
    const PetscInt i = FieldIndex(&space->fields[field], *node, component);

    if (!space->is_fixed[i]) PetscCall(ArrayPush(&space->fixed, i));
    space->is_fixed[i] = true;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SpaceTurn(Space *space, Turned turned)
{
  if (!space->turn_at) PetscCall(PetscCalloc1(space->local, &space->turn_at));
  PetscCall(ArrayPush(&space->turned, turned));
  space->turn_at[FieldIndex(&space->fields[turned.field], turned.node, 0)] = space->turned.count;
  return PETSC_SUCCESS;
}

void RotateComponents(const Turned *turned, int count, bool back, PetscInt stride, PetscReal values[])
{
  PetscReal rotated[3] = {0, 0, 0};

  for (int i = 0; i < count; i++)
    for (int j = 0; j < count; j++) rotated[i] += (back ? turned->axes[j][i] : turned->axes[i][j]) * values[j * stride];
  for (int i = 0; i < count; i++) values[i * stride] = rotated[i];
}

void SpaceRotate(const Space *space, bool back, PetscReal local[])
{
  ArrayEach (turned, &space->turned) {
    const Field *field = &space->fields[turned->field];

    RotateComponents(turned, field->spec.components, back, 1, local + FieldIndex(field, turned->node, 0));
  }
}

void SpaceRotateBetween(const Turned *from, const Turned *to, int count, PetscReal values[])
{
  if (from) RotateComponents(from, count, true, 1, values);
  if (to) RotateComponents(to, count, false, 1, values);
}
