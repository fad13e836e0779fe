#include "assembly/axis_weights.h"
#include "mesh/axis.h"

void SpreadWeightsToAxis(const Mesh *mesh, const Patch *patch, const Batch *batch, int order, int points,
                         const Pack radii[], Pack weights[])
{
  const PetscReal share = 2.0 / (order * (order + 1));

  for (int l = 0; l < batch->lanes; l++) {
    PetscReal volume = 0, area = 0;

    if (!CellTouchesAxis(mesh, patch->shape, batch->cells[l])) continue;
    for (int q = 0; q < points; q++) {
      volume += weights[q][l];
      area += weights[q][l] / radii[q][l];
    }
    for (int q = 0; q < points; q++) weights[q][l] *= 1 - share + share * volume / (area * radii[q][l]);
  }
}
