#include "precond/smoothable.h"

// Between siblings. A single jump of this size costs the geometric cycle about as much as it saves.
static const PetscReal MOST_CONTRAST = 100;
// Of the weakest coupling that is coarsened, to the sum of all, as WeakestShare() has it. That is 1/9 in a cube, and
// this where one direction is some eight times as strong as another. A few such parents do little harm.
static const PetscReal LEAST_COUPLING = 0.05, MOST_WEAK_PARENTS = 0.1;

// The energies between the coordinates of the children, centred in their parent, summed over the components.
static void Couplings(const CellMatrices *parents, const bool halved[3], Shape shape, PetscInt cell, PetscReal e[3][3])
{
  const Field *field = SpaceSoleField(parents->space);
  const int n = field->nodes->elements[shape].count, dim = ShapeDim(shape);
  const CellMatrixView a = CellMatrixOf(parents, shape, cell);
  PetscReal x[3][MAX_VERTICES];

  for (int d = 0; d < dim; d++)
    for (int i = 0; i < n; i++) x[d][i] = (halved[d] ? 2 : 1) * (field->nodes->elements[shape].nodes[i].point[d] - 0.5);
  for (int k = 0; k < field->spec.components; k++)
    for (int i = 0; i < n; i++)
      for (int c = 0; c < dim; c++) {
        const PetscReal *row = a.at + k * (field->spec.components + 1) * a.block + i * a.row;
        PetscReal sum = 0;

        for (int j = 0; j < n; j++) sum += row[j * a.column] * x[c][j];
        for (int d = 0; d < dim; d++) e[d][c] += x[d][i] * sum;
      }
}

// The determinant over the sum of the minors is the least eigenvalue, or down to a third of it.
static PetscReal WeakestShare(PetscReal e[3][3], const bool halved[3])
{
  const PetscReal trace = e[0][0] + e[1][1] + e[2][2];
  PetscReal s[3][3], determinant = 0, minors = 0;

  for (int i = 0; i < 3; i++)
    for (int j = 0; j < 3; j++) s[i][j] = halved[i] && halved[j] ? (e[i][j] + e[j][i]) / (2 * trace) : i == j;
  for (int i = 0; i < 3; i++) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;

    determinant += s[0][i] * (s[1][j] * s[2][k] - s[1][k] * s[2][j]);
    minors += s[j][j] * s[k][k] - s[j][k] * s[k][j];
  }
  return determinant / minors;
}

PetscErrorCode LevelIsSmoothable(const CellMatrices *parents, const Parentage *parentage, bool *smoothable)
{
  enum { SAMPLING = 7 }; // anisotropy matters only where it is widespread, so one parent in so many tells
  enum { JUMPS, WEAK, SAMPLED, COUNTS };
  const Mesh *mesh = parents->space->mesh;
  PetscReal counts[COUNTS] = {0};

  EACH_SHAPE (shape) {
    for (PetscInt c = 0; c < mesh->blocks[shape].count; c++) {
      const Siblings *siblings = &parents->siblings[shape][c];
      PetscReal e[3][3] = {{0}};

      if (!siblings->plain) continue;
      counts[JUMPS] += siblings->greatest > MOST_CONTRAST * siblings->least;
      if (!parentage->on_lattice || mesh->blocks[shape].ids[c] % SAMPLING) continue;
      Couplings(parents, parentage->halved, shape, c, e);
      counts[WEAK] += WeakestShare(e, parentage->halved) < LEAST_COUPLING;
      counts[SAMPLED]++;
    }
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, counts, COUNTS, MPIU_REAL, MPI_SUM, mesh->comm));
  *smoothable = counts[JUMPS] == 0 && counts[WEAK] <= MOST_WEAK_PARENTS * counts[SAMPLED];
  return PETSC_SUCCESS;
}
