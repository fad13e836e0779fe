// The memory bandwidth that each rank gets while all are busy, in GB/s, by the triad a = b + s c.
#include <mpi.h>
#include <stdio.h>
#include <stdlib.h>

enum { COUNT = 1 << 24, REPEATS = 10 };

static double BestSeconds(double *restrict a, const double *restrict b, const double *restrict c)
{
  double best = 1e9;

  for (int repeat = 0; repeat < REPEATS; repeat++) {
    double seconds;

    MPI_Barrier(MPI_COMM_WORLD);
    seconds = -MPI_Wtime();
    for (int i = 0; i < COUNT; i++) a[i] = b[i] + repeat * c[i];
    MPI_Barrier(MPI_COMM_WORLD);
    seconds += MPI_Wtime();
    best = seconds < best && a[COUNT / 2] > 0 ? seconds : best;
  }
  return best;
}

int main(int argc, char **argv)
{
  double *arrays, seconds;
  int rank;

  MPI_Init(&argc, &argv); // MPI's errors end the program by default
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  arrays = malloc(3 * sizeof(double) * COUNT);
  if (!arrays) return MPI_Abort(MPI_COMM_WORLD, 1);
  for (int i = 0; i < 3 * COUNT; i++) arrays[i] = 1;
  seconds = BestSeconds(arrays, arrays + COUNT, arrays + 2 * (size_t)COUNT);
  if (rank == 0) printf("%.1f\n", 4 * sizeof(double) * COUNT / seconds / 1e9); // `a` is read too, before it is written
  free(arrays);
  return MPI_Finalize();
}
