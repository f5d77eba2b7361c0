/* Fits a decay, amplitude * exp(-rate * t), and prints error bars.
 *
 *     cc fit_curve.c -lboxnewton -lm
 */
#include <boxnewton.h>
#include <math.h>
#include <stdio.h>

enum { COUNT = 8 };
struct Data {
    double t[COUNT], y[COUNT];
};

static int squares(size_t n, const double *p, double *value, double *gradient, void *context) {
    const struct Data *data = context;
    (void)n;
    *value = gradient[0] = gradient[1] = 0;
    for (int i = 0; i < COUNT; i++) {
        double decay = exp(-p[1] * data->t[i]), residual = p[0] * decay - data->y[i];
        *value += residual * residual;
        gradient[0] += 2 * residual * decay;
        gradient[1] -= 2 * residual * p[0] * data->t[i] * decay;
    }
    return 0;
}

int main(void) {
    struct Data data = {{0, 1, 2, 3, 4, 5, 6, 7}, {10.1, 7.3, 5.6, 4.0, 3.1, 2.1, 1.7, 1.2}};
    double p[2] = {1, 1}, lower[2] = {0, 0}, errors[2];
    BoxnewtonOptions options = {.size = sizeof options, .convention = BOXNEWTON_SUM_OF_SQUARES, .observations = COUNT};
    BoxnewtonResult result = {.size = sizeof result, .standard_errors = errors};

    boxnewton_minimise(2, p, squares, &data, lower, NULL, &options, &result);

    puts(result.message);
    if (result.error_bars != BOXNEWTON_AVAILABLE) return 1;
    printf("amplitude = %7.4f +- %.4f\nrate      = %7.4f +- %.4f\n", p[0], errors[0], p[1], errors[1]);
    return 0;
}
