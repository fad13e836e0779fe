// Whether the supports of a solid stop all its rigid-body motions.
#include "base/console.h"
#include "base/dense.h"
#include "mesh/geometry.h"
#include "solve/unknowns.h"

// Motions are three translations and three rotations, about the middle of the body and scaled by its size.
typedef struct {
  int dim;
  PetscReal centre[3], size;
  PetscReal gram[6][6]; // of the motions' components along the fixed directions
} Holding;

static PetscErrorCode SumHolds(Unknowns *u, Holding *h)
{
  const Field *f = &u->space->fields[0];
  PetscReal(*points)[3];
  Sampler sampler;

  PetscCall(PetscMalloc1(f->nodes->local, &points));
  for (PetscInt c = 0; c < u->model->fixed.count; c++) {
    PetscCall(FieldSamplerCreate(u, u->model->fixed.items[c].where, 0,
                                 TensorOfSymbols(u->model->graph, (Symbol){.kind = SYMBOL_COORDINATE}, 1, 3),
                                 &sampler));
    PetscCall(SamplerRun(&sampler, &u->state, 3, (PetscReal *)points));
    PetscCall(SamplerDestroy(&sampler));
  }
  ArrayEach (i, &u->space->fixed) {
    const PetscInt node = *i / h->dim, k = *i % h->dim;
    PetscReal arm[3], along[6] = {0};

    if (*i >= FieldOwnedSize(f)) continue;
    along[k] = 1;
    if (SpaceTurnAt(u->space, *i - k)) RotateComponents(SpaceTurnAt(u->space, *i - k), h->dim, true, 1, along);
    for (int d = 0; d < 3; d++) arm[d] = (points[node][d] - h->centre[d]) / h->size;
    Cross3(arm, along, along + 3);
    for (int m = 0; m < 36; m++) h->gram[m / 6][m % 6] += along[m / 6] * along[m % 6];
  }
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, h->gram, 36, MPIU_REAL, MPI_SUM, u->space->mesh->comm));
  PetscCall(PetscFree(points));
  return PETSC_SUCCESS;
}

// A combination of the listed motions that the supports allow, if there is one.
static bool FindFree(const Holding *h, int count, const int motions[], PetscReal free[6])
{
  PetscReal a[36], values[6], vectors[36], largest = 0;

  for (int m = 0; m < 6; m++) largest = fmax(largest, h->gram[m][m]);
  for (int m = 0; m < count * count; m++) a[m] = h->gram[motions[m / count]][motions[m % count]];
  DenseEigen(count, a, values, vectors);
  memset(free, 0, 6 * sizeof *free);
  for (int i = 0; i < count; i++) free[motions[i]] = vectors[(count - 1) * count + i];
  return values[count - 1] <= 1e-13 * largest;
}

static void NameDirection(const PetscReal v[3], char *text, size_t size)
{
  const PetscReal length = sqrt(Dot3(v, v));

  for (int d = 0; d < 3; d++) {
    if (fabs(v[d]) < (1 - 1e-9) * length) continue;
    Append(text, size, "%c", 'x' + d);
    return;
  }
  Append(text, size, "(%.3g, %.3g, %.3g)", v[0] / length, v[1] / length, v[2] / length);
}

// Each motion that is found is then counted as held, so that the next one is another.
static bool NameFree(Holding *h, int count, const int motions[], char *text, size_t size)
{
  PetscReal free[6], through[3], weight = 1;

  if (!FindFree(h, count, motions, free)) return false;
  for (int m = 0; m < 6; m++) weight = fmax(weight, h->gram[m][m]);
  for (int m = 0; m < 36; m++) h->gram[m / 6][m % 6] += weight * free[m / 6] * free[m % 6];
  Append(text, size, "%s%s", *text ? ", " : "", motions[count - 1] < 3 ? "translation along " : "rotation about ");
  NameDirection(motions[count - 1] < 3 ? free : free + 3, text, size);
  if (motions[count - 1] < 3) return true;
  Cross3(free + 3, free, through);
  for (int d = 0; d < 3; d++) through[d] = h->centre[d] + h->size * through[d] / Dot3(free + 3, free + 3);
  for (int d = 0; d < 3; d++) through[d] = fabs(through[d]) < 1e-6 * h->size ? 0 : through[d];
  Append(text, size, " through (%.4g, %.4g, %.4g)", through[0], through[1], through[2]);
  return true;
}

// Along and about the coordinate axes first, as those are the easiest to read.
static void NameAllFree(Holding *h, char *text, size_t size)
{
  int motions[6] = {0, 1, 2};

  for (int d = 0; d < h->dim; d++) (void)NameFree(h, 1, &d, text, size);
  while (NameFree(h, h->dim, motions, text, size)) continue;
  for (int axis = h->dim == 3 ? 3 : 5; h->dim > 1 && axis < 6; axis++) {
    motions[h->dim] = axis;
    (void)NameFree(h, h->dim + 1, motions, text, size);
  }
  while (h->dim == 3 && NameFree(h, 6, (int[]){0, 1, 2, 3, 4, 5}, text, size)) continue;
}

PetscErrorCode CheckHeld(Unknowns *u, const Form *tangent)
{
  const Model *model = u->model;
  const CaseNode *place = CaseFind(&model->input->root, "boundaries");
  Holding h = {.dim = model->dims.space};
  PetscReal lower[3], upper[3];
  char motions[600] = "";

  if (!model->fields.items[0].moves_points || model->mesh->periodic.count)
    return PETSC_SUCCESS; // a periodic cell floats
  ArrayEach (term, tangent) {
    for (int k = 0; k < h.dim; k++) // a load that depends on the displacement is a spring
      if (ExprWithUnit(model->graph, ExprWithUnit(model->graph, term->integrand, SYMBOL_TEST, 0, k), SYMBOL_TRIAL, 0,
                       k) != ZERO)
        return PETSC_SUCCESS;
  }
  PetscCall(MeshBounds(model->mesh, lower, upper));
  for (int d = 0; d < 3; d++) {
    h.centre[d] = (lower[d] + upper[d]) / 2;
    h.size = fmax(h.size, upper[d] - lower[d]);
  }
  PetscCall(SumHolds(u, &h));
  NameAllFree(&h, motions, sizeof motions);
  InputCheck(!*motions, (place ? place : &model->input->root)->origin,
             "the body is free to move: nothing stops its rigid-body %s; fix more components of the displacement",
             motions);
  return PETSC_SUCCESS;
}
