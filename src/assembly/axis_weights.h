// The weights by which masses and sources are lumped beside the axis of a body of revolution.
//
// From order 2, lumping integrates the radius exactly by its values at the nodes, so a node on the axis would get no
// mass. In a cell that touches the axis the radius x is therefore replaced by
//
//   (1 - s) x + s (the mean of x over the cell),    s = 2/(p (p + 1)) at order p.
//
// That keeps the cell's mass. s is Lobatto's weight of an end, with which the ratio of stiffness to mass on the axis
// grows with the order as it does elsewhere. Only a mass of O(h^3) moves, and by less than a cell.
#pragma once
#include "assembly/kernels.h"
#include "mesh/selection.h"

static inline bool LumpsBesideAxis(const Mesh *mesh, int order) { return mesh->revolution.reaches_axis && order > 1; }
// Changes the `weights` at the points of a batch of cells, where the radii are `radii`.
void SpreadWeightsToAxis(const Mesh *mesh, const Patch *patch, const Batch *batch, int order, int points,
                         const Pack radii[], Pack weights[]);
