/* Evaluates each batch on OpenMP's threads. `make example-openmp` runs it.
 *
 *     cc -fopenmp openmp.c -lboxnewton -lm
 */
#include "epidemic.h"

static int batch(size_t count, size_t n, const double *points, double *values, double *gradients, void *context) {
    (void)gradients, (void)context;
#pragma omp parallel for schedule(dynamic)
    for (size_t k = 0; k < count; k++) values[k] = chi_square(points + k * n);
    return 0;
}

int main(void) { return fit(batch); }
