#include "mesh/affine.h"

// Of a cell's extent along a coordinate. It is the rounding of the vertices, some thousand cells from the origin.
static const PetscReal SAME = 1e-12;

// Each entry is a maximum over the cells, so that one reduction serves them all.
typedef struct {
  PetscReal greatest[3][3], least_negated[3][3], least_extent_negated[3];
  PetscReal bent;
} Survey;

int ShapeVertexAlong(Shape shape, int axis) { return ShapeVertexAt(shape, (int[3]){axis == 0, axis == 1, axis == 2}); }

static void SurveyCoordinate(const Mesh *mesh, Shape shape, int i, Survey *survey)
{
  const ShapeInfo *s = ShapeInfoOf(shape);
  int ends[3] = {0, 0, 0};

  for (int a = 0; a < s->dim; a++) ends[a] = ShapeVertexAlong(shape, a);
  for (PetscInt c = 0; c < mesh->blocks[shape].count && survey->bent <= 0; c++) {
    const PetscInt *vertices = mesh->blocks[shape].vertices + (size_t)c * s->count[0];
    const PetscReal origin = mesh->coordinates[vertices[0]][i];
    PetscReal j[3], extent = 0, miss = 0;

    for (int a = 0; a < 3; a++) {
      j[a] = mesh->coordinates[vertices[ends[a]]][i] - origin;
      extent += fabs(j[a]);
      survey->greatest[i][a] = PetscMax(survey->greatest[i][a], j[a]);
      survey->least_negated[i][a] = PetscMax(survey->least_negated[i][a], -j[a]);
    }
    for (int v = 2; v < s->count[0]; v++)
      miss += fabs(mesh->coordinates[vertices[v]][i] - origin -
                   (s->corner[v][0] * j[0] + s->corner[v][1] * j[1] + s->corner[v][2] * j[2]));
    survey->least_extent_negated[i] = PetscMax(survey->least_extent_negated[i], -extent);
    if (!(miss <= s->count[0] * SAME * extent)) survey->bent = 1;
  }
}

static CellMaps MapsFrom(const Survey *survey)
{
  CellMaps maps = {.affine = survey->bent <= 0};

  for (int k = 0; maps.affine && k < 9; k++) {
    const PetscReal high = survey->greatest[k / 3][k % 3], low = -survey->least_negated[k / 3][k % 3];
    const PetscReal rounding = -SAME * survey->least_extent_negated[k / 3];

    maps.is_common[k / 3][k % 3] = high - low <= rounding;
    maps.common[k / 3][k % 3] = fabs(high + low) <= rounding ? 0 : (high + low) / 2;
  }
  return maps;
}

// Simplices are affine anyway, and no two that meet have the same J.
PetscErrorCode MeshClassifyMaps(Mesh *mesh)
{
  enum { ENTRIES = sizeof(Survey) / sizeof(PetscReal) };

  Assert(MeshIsSetUp(mesh));
  EACH_SHAPE (shape) {
    union {
      Survey survey;
      PetscReal entries[ENTRIES];
    } all;

    mesh->maps[shape] = (CellMaps){0};
    if (mesh->order > 1 || !mesh->cell_totals[shape] || shape == SHAPE_PYRAMID || ShapeInfoOf(shape)->simplex) continue;
    for (int k = 0; k < ENTRIES; k++) all.entries[k] = PETSC_MIN_REAL;
    for (int i = 0; i < mesh->space_dim; i++) SurveyCoordinate(mesh, shape, i, &all.survey);
    PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, all.entries, ENTRIES, MPIU_REAL, MPI_MAX, mesh->comm));
    mesh->maps[shape] = MapsFrom(&all.survey);
  }
  return PETSC_SUCCESS;
}
