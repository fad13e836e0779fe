#include "base/dense.h"

static void SwapRows(PetscReal m[], int width, int r, int s)
{
  for (int j = 0; j < width; j++) {
    const PetscReal kept = m[r * width + j];

    m[r * width + j] = m[s * width + j];
    m[s * width + j] = kept;
  }
}

// Gauss-Jordan with row pivoting: at these sizes LAPACK's transposes and integer types cost more than they save.
bool DenseSolve(int n, PetscReal a[], int columns, PetscReal b[])
{
  for (int k = 0; k < n; k++) {
    int pivot = k;

    for (int i = k + 1; i < n; i++)
      if (fabs(a[i * n + k]) > fabs(a[pivot * n + k])) pivot = i;
    if (!(fabs(a[pivot * n + k]) > 0)) return false;
    SwapRows(a, n, k, pivot);
    SwapRows(b, columns, k, pivot);
    for (int i = 0; i < n; i++) {
      const PetscReal factor = a[i * n + k] / a[k * n + k];

      if (i == k || factor == 0) continue;
      for (int j = k; j < n; j++) a[i * n + j] -= factor * a[k * n + j];
      for (int j = 0; j < columns; j++) b[i * columns + j] -= factor * b[k * columns + j];
    }
  }
  for (int i = 0; i < n; i++)
    for (int j = 0; j < columns; j++) b[i * columns + j] /= a[i * n + i];
  return true;
}
