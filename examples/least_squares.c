/* Fits an enzyme's rate, top * substrate / (half + substrate), from its residuals and their
 * Jacobian. It prints error bars, their correlation, and a profile interval.
 *
 *     cc least_squares.c -lboxnewton -lm
 */
#include <boxnewton.h>
#include <math.h>
#include <stdio.h>

enum { M = 7 };
static const double substrate[M] = {0.5, 1, 2, 4, 6, 9, 12}, rate[M] = {1.1, 1.6, 3.2, 4.3, 5.7, 6.2, 7.1};
static const double sigma = 0.25;

static int misfits(size_t m, size_t n, const double *p, double *residuals, double *jacobian, void *context) {
    (void)n, (void)context;
    for (size_t i = 0; i < m; i++) {
        double share = substrate[i] / (p[1] + substrate[i]);
        residuals[i] = (p[0] * share - rate[i]) / sigma;
        jacobian[i] = share / sigma;
        jacobian[m + i] = -p[0] * share / (p[1] + substrate[i]) / sigma;
    }
    return 0;
}

int main(void) {
    double p[2] = {1, 1}, lower[2] = {0, 0}, errors[2], covariance[4];
    BoxnewtonInterval half = {.variable = 1, .rise = 1};
    BoxnewtonOptions options = {.size = sizeof options, .convention = BOXNEWTON_CHI_SQUARED};
    BoxnewtonResult result = {.size = sizeof result, .standard_errors = errors, .covariance = covariance,
                              .intervals = &half, .interval_count = 1};

    boxnewton_least_squares(M, 2, p, misfits, NULL, lower, NULL, &options, &result);

    puts(result.message);
    if (result.error_bars != BOXNEWTON_AVAILABLE) return 1;
    printf("top  = %.3f +- %.3f\nhalf = %.3f +- %.3f\n", p[0], errors[0], p[1], errors[1]);
    printf("correlation %.3f, rank %d\n", covariance[1] / (errors[0] * errors[1]), (int)result.rank);
    if (half.lower_limit != BOXNEWTON_LIMIT_FOUND || half.upper_limit != BOXNEWTON_LIMIT_FOUND) return 1;
    printf("half, by its profile: %+.3f %+.3f\n", half.lower - p[1], half.upper - p[1]);
    return 0;
}
