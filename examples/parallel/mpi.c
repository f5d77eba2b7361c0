/* Rank 0 minimises, and all ranks evaluate each batch. `make example-mpi` runs it.
 *
 *     mpicc mpi.c -lboxnewton -lm && mpiexec -n 4 ./a.out
 */
#include "epidemic.h"
#include <mpi.h>
#include <stdlib.h>
#include <string.h>

/* All ranks call this together, and only rank 0's arguments count. Returns its count, which is
 * zero once the fit is over. */
static int evaluate_together(int count, const double *points, double *values) {
    int rank, ranks;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Bcast(&count, 1, MPI_INT, 0, MPI_COMM_WORLD);
    if (count == 0) return 0;

    double *shared = calloc((size_t)count * (N + 1), sizeof *shared);
    if (!shared) return MPI_Abort(MPI_COMM_WORLD, 1);
    double *own = shared + count * N;
    if (rank == 0) memcpy(shared, points, (size_t)count * N * sizeof *shared);
    MPI_Bcast(shared, count * N, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    for (int k = rank; k < count; k += ranks) own[k] = chi_square(shared + k * N);
    /* The other ranks add zeros, so each value arrives unchanged. */
    MPI_Reduce(own, values, count, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD);
    free(shared);
    return count;
}

static int batch(size_t count, size_t n, const double *points, double *values, double *gradients, void *context) {
    (void)n, (void)gradients, (void)context;
    evaluate_together((int)count, points, values);
    return 0;
}

int main(int argc, char **argv) {
    int rank, status = 0;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    if (rank == 0) status = fit(batch);
    /* Rank 0 comes here last, and so sends the others home. */
    while (evaluate_together(0, NULL, NULL) > 0) continue;
    MPI_Finalize();
    return status;
}
