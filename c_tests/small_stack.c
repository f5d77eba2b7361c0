/* A fit with error bars and a profile, which takes the most stack, on a thread that has 64 KB. */
#define _POSIX_C_SOURCE 200112L
#include "support.h"
#include <math.h>
#include <pthread.h>

enum { POINTS = 12, STACK_BYTES = 64 * 1024 };

static int decay(size_t m, size_t n, const double *x, double *residuals, double *jacobian, void *context) {
    for (size_t i = 0; i < m; i++) {
        double t = (double)i;
        residuals[i] = x[0] * exp(-x[1] * t) - 3 * exp(-0.3 * t) + 0.01 * sin(7 * t);
    }
    return 0;
}

static void *fit(void *unused) {
    double x[2] = {1, 1}, errors[2];
    BoxnewtonInterval rate = {.variable = 1};
    BoxnewtonOptions options = {.size = sizeof options, .values_only = 1,
                                .convention = BOXNEWTON_SUM_OF_SQUARES, .standard_deviations = 2};
    BoxnewtonResult result = {.size = sizeof result, .standard_errors = errors,
                              .intervals = &rate, .interval_count = 1};
    EXPECT(boxnewton_least_squares(POINTS, 2, x, decay, NULL, NULL, NULL, &options, &result) == 0);
    EXPECT(fabs(rate.rise / (4 * result.value / (POINTS - 2)) - 1) < 1e-12);
    EXPECT(fabs((rate.upper - x[1]) / (2 * errors[1]) - 1) < 0.02);
    return NULL;
}

int main(void) {
    pthread_attr_t attributes;
    pthread_t thread;
    EXPECT(pthread_attr_init(&attributes) == 0 && pthread_attr_setstacksize(&attributes, STACK_BYTES) == 0);
    EXPECT(pthread_create(&thread, &attributes, fit, NULL) == 0 && pthread_join(thread, NULL) == 0);
    return 0;
}
