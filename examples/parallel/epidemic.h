/* The model of the parallel examples: an epidemic's equations, fitted to weekly counts of the ill.
 * It stands for any simulation that is slow, and can be run on several threads at once. */
#include <boxnewton.h>
#include <math.h>
#include <stdio.h>

enum { N = 4, WEEKS = 12, STEPS_PER_WEEK = 20000 };

/* The parameters are the rates of infection and of recovery, the first cases, and a background. */
static double chi_square(const double *p) {
    static const double counts[WEEKS] = {52, 118, 311, 702, 1391, 1905, 1893, 1507, 1012, 688, 419, 270};
    const double people = 1e4, step = 1.0 / STEPS_PER_WEEK;
    double healthy = people - p[2], ill = p[2], sum = 0;
    for (int week = 0; week < WEEKS; week++) {
        for (int k = 0; k < STEPS_PER_WEEK; k++) {
            double infected = step * p[0] * ill * healthy / people;
            healthy -= infected;
            ill += infected - step * p[1] * ill;
        }
        sum += pow(ill + p[3] - counts[week], 2) / counts[week];
    }
    return sum;
}

static int objective(size_t n, const double *p, double *value, double *gradient, void *context) {
    (void)n, (void)gradient, (void)context;
    *value = chi_square(p);
    return 0;
}

/* Fits the model and prints it. Returns 0 if there is a minimum with error bars. */
static int fit(BoxnewtonBatch batch) {
    const char *names[N] = {"infection", "recovery", "first cases", "background"};
    double p[N] = {1.5, 0.5, 10, 5}, lower[N] = {0}, upper[N] = {10, 10, 1000, 1000}, errors[N];
    BoxnewtonOptions options = {.size = sizeof options, .values_only = 1, .batch = batch,
                                .gain_tolerance = 0.01, .convention = BOXNEWTON_CHI_SQUARED};
    BoxnewtonResult result = {.size = sizeof result, .standard_errors = errors};

    int code = boxnewton_minimise(N, p, objective, NULL, lower, upper, &options, &result);

    printf("%s Chi-square = %.2f after %zu calls.\n", result.message, result.value, result.calls);
    if (code != BOXNEWTON_MINIMUM || result.error_bars != BOXNEWTON_AVAILABLE) return 1;
    for (int j = 0; j < N; j++) printf("%-11s = %7.3f +- %.3f\n", names[j], p[j], errors[j]);
    return 0;
}
