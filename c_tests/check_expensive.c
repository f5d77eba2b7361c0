/* Least squares, batches, hints, budgets and profile intervals, from C. */
#include "support.h"
#include <stddef.h>
#include <string.h>

enum { M = 9, N = 3 };

/* The call that is being tested, and what its callbacks have seen. */
static struct {
    int is_squares, is_redundant, has_inverse;
    size_t calls, batches, fatal_batch, last_iteration;
    double derivative_error, x[N], errors[N], covariance[N * N], inverse[N * N], sizes[N], hint[N * N];
    int undetermined[N];
    BoxnewtonOptions options;
    BoxnewtonResult result;
} c;

/* A decay on a background. If it is redundant, the background is a second amplitude. */
static int misfits(size_t m, size_t n, const double *x, double *residuals, double *jacobian, void *context) {
    EXPECT(m == M && n == N && context == &c && (jacobian == NULL) == (c.options.values_only != 0));
    c.calls++;
    for (int i = 0; i < M; i++) {
        double decay = exp(-x[1] * i), second = c.is_redundant ? decay : 1;
        residuals[i] = x[0] * decay + x[2] * second - (50 * exp(-0.6 * i) + 4 + sin(7.0 * i));
        if (!jacobian) continue;
        jacobian[i] = decay, jacobian[2 * M + i] = second + c.derivative_error;
        jacobian[M + i] = -i * decay * (x[0] + c.is_redundant * x[2]);
    }
    return 0;
}

static int squares(size_t n, const double *x, double *value, double *gradient, void *context) {
    double r[M], jacobian[M * N];
    misfits(M, n, x, r, gradient ? jacobian : NULL, context);
    *value = 0;
    for (int i = 0; i < M; i++) *value += r[i] * r[i];
    for (int j = 0; gradient && j < N; j++) {
        gradient[j] = 0;
        for (int i = 0; i < M; i++) gradient[j] += 2 * r[i] * jacobian[j * M + i];
    }
    return 0;
}

/* Evaluates the points in reverse order, and then overwrites them. Neither may change a result. */
static int batch(size_t count, size_t n, const double *points, double *values, double *gradients, void *context) {
    size_t m = c.is_squares ? M : 1;
    EXPECT(count > 1);
    for (size_t k = count; k-- > 0;) {
        double *slopes = gradients ? gradients + k * m * n : NULL;
        if (c.is_squares) misfits(m, n, points + k * n, values + k * m, slopes, context);
        else squares(n, points + k * n, values + k, slopes, context);
    }
    memset((double *)points, 0, count * n * sizeof *points);
    return ++c.batches == c.fatal_batch;
}

static int save(const BoxnewtonIteration *now, void *context) {
    EXPECT(now->calls == c.calls && boxnewton_get_hints(now, NULL, NULL) == 0);
    c.has_inverse |= boxnewton_get_hints(now, c.sizes, c.hint);
    return c.has_inverse && now->number >= c.last_iteration;
}

/* The forms are 0 for F with its gradient, 1 for F alone, 2 for residuals with their Jacobian, and
 * 3 for residuals alone. */
static void reset(int form) {
    memset(&c, 0, sizeof c);
    c.x[0] = 30, c.x[1] = 1, c.x[2] = 1;
    c.is_squares = form / 2, c.options.values_only = form % 2;
    c.options.size = sizeof c.options, c.result.size = sizeof c.result;
    c.options.convention = BOXNEWTON_CHI_SQUARED;
    c.result.standard_errors = c.errors, c.result.covariance = c.covariance;
    c.result.inverse_hessian = c.inverse, c.result.undetermined = c.undetermined;
}

static int run_below(const double *upper) {
    c.calls = 0;
    int code = c.is_squares ? boxnewton_least_squares(M, N, c.x, misfits, &c, NULL, upper, &c.options, &c.result)
                            : boxnewton_minimise(N, c.x, squares, &c, NULL, upper, &c.options, &c.result);
    EXPECT(c.result.calls == c.calls);
    return code;
}

static int run(void) { return run_below(NULL); }

static int says(const char *text) { return strstr(c.result.message, text) != NULL; }

static int near(double a, double b, double tolerance) { return fabs(a - b) <= tolerance * fabs(b); }

static void batches_change_nothing(int form) {
    double x[N], covariance[N * N];
    reset(form);
    EXPECT(run() == BOXNEWTON_MINIMUM && c.result.error_bars == BOXNEWTON_AVAILABLE);
    EXPECT(c.result.rank == (c.is_squares ? N : -1) && !c.undetermined[0]);
    EXPECT(c.covariance[1] == 2 * c.inverse[1] && near(c.errors[1] * c.errors[1], c.covariance[4], 1e-12));
    size_t calls = c.calls;
    memcpy(x, c.x, sizeof x), memcpy(covariance, c.covariance, sizeof covariance);

    reset(form), c.options.batch = batch;
    EXPECT(run() == BOXNEWTON_MINIMUM && c.calls == calls);
    EXPECT(memcmp(x, c.x, sizeof x) == 0 && memcmp(covariance, c.covariance, sizeof covariance) == 0);
    EXPECT(c.batches > 0 || form == 2);
    for (size_t fatal = c.batches; fatal > 0; fatal--) {
        reset(form), c.options.batch = batch, c.fatal_batch = fatal;
        EXPECT(run() == BOXNEWTON_OBJECTIVE_FAILED && c.batches == fatal && isfinite(c.result.value));
    }
}

static void the_budget_covers_everything(int form) {
    BoxnewtonInterval interval = {.variable = 1, .rise = 1};
    for (size_t limit = 1; interval.upper_limit != BOXNEWTON_LIMIT_FOUND; limit += 1 + limit / 16) {
        reset(form), c.options.max_calls = limit, c.options.check_derivatives = 1;
        c.result.intervals = &interval, c.result.interval_count = 1;
        EXPECT(run() >= 0 && c.calls <= limit && isfinite(c.result.value) && limit < 5000);
        char text[40];
        sprintf(text, "max_calls = %d ", (int)limit);
        EXPECT(interval.upper_limit == BOXNEWTON_LIMIT_FOUND || (isnan(interval.upper) && says(text)));
    }
    EXPECT(interval.lower_limit == BOXNEWTON_LIMIT_FOUND && interval.lower < c.x[1]);
    EXPECT(near(interval.upper - interval.lower, 2 * c.errors[1], 0.02));
}

static void a_job_resumes(int form) {
    const double upper[N] = {INFINITY, INFINITY, 2};
    reset(form);
    EXPECT(run_below(upper) == BOXNEWTON_MINIMUM && isnan(c.inverse[2]));
    double least = c.result.value;
    c.x[0] += 1, c.options.start_inverse_hessian = c.inverse, c.options.start_sizes = c.errors;
    EXPECT(run_below(upper) == BOXNEWTON_MINIMUM && near(c.result.value, least, 1e-7));

    reset(form), c.options.observer = save, c.last_iteration = 2;
    EXPECT(run_below(upper) == BOXNEWTON_STOPPED && c.sizes[1] > 0 && c.hint[0] > 0);
    c.options.observer = NULL, c.options.start_inverse_hessian = c.hint, c.options.start_sizes = c.sizes;
    EXPECT(run_below(upper) == BOXNEWTON_MINIMUM && near(c.result.value, least, 1e-7));
}

static void least_squares_finds_faults(void) {
    for (int form = 2; form < 4; form++) {
        reset(form), c.is_redundant = 1;
        EXPECT(run() >= 0 && c.result.rank == 2 && c.result.error_bars == BOXNEWTON_SINGULAR);
        EXPECT(c.undetermined[0] && !c.undetermined[1] && c.undetermined[2]);
        EXPECT(c.result.error_bars_reason == BOXNEWTON_UNDETERMINED);
        EXPECT(c.covariance[4] > 0 && isnan(c.covariance[0]) && isnan(c.covariance[1]));
    }
    reset(2), c.derivative_error = 0.1, c.options.check_derivatives = 1;
    EXPECT(run() == BOXNEWTON_WRONG_DERIVATIVE && says("column 2, jacobian[2 * m + "));
}

static int no_hessian(size_t n, const double *x, double *lower, double *diagonal, void *context) { return 1; }

static void expect_refusal(const char *text) {
    EXPECT(run() == BOXNEWTON_INVALID_INPUT && says(text) && c.calls == 0 && c.x[0] == 30 && c.errors[0] == 0);
    reset(2);
}

static void bad_options_change_nothing(void) {
    BoxnewtonInterval interval = {.variable = N, .rise = 1};
    reset(2);
    c.options.gain_tolerance = -1, expect_refusal("gain_tolerance = -1, but");
    c.options.noise = NAN, expect_refusal("noise = NaN");
    c.sizes[1] = -1, c.options.start_sizes = c.sizes, expect_refusal("start_sizes[1] = -1, but");
    c.options.hessian = no_hessian, expect_refusal("hessian is set");
    c.options.convention = 0, c.result.standard_errors = NULL, expect_refusal("covariance needs one");
    c.result.interval_count = 1, expect_refusal("interval_count = 1, but intervals is a null");
    c.result.interval_count = 1, c.result.intervals = &interval, expect_refusal("variable = 3");
    EXPECT(boxnewton_least_squares(0, N, c.x, misfits, &c, NULL, NULL, &c.options, &c.result) == -1 && says("m = 0"));
    EXPECT(boxnewton_least_squares((size_t)-1, N, c.x, misfits, &c, NULL, NULL, NULL, NULL) == -1);
    EXPECT(boxnewton_least_squares(M, N, c.x, NULL, &c, NULL, NULL, NULL, &c.result) == -1 && says("residuals is"));
    EXPECT(boxnewton_get_hints(NULL, c.sizes, c.hint) == 0);
}

/* What lies beyond the structs of the first release is neither read nor written. */
static void earlier_programs_keep_working(void) {
    size_t options = offsetof(BoxnewtonOptions, batch), result = offsetof(BoxnewtonResult, covariance);
    EXPECT(sizeof(size_t) != 8 || (options == 80 && result == 584));
    reset(0), c.options.size = options, c.result.size = result;
    memset((char *)&c.options + options, 0xff, sizeof c.options - options);
    memset((char *)&c.result + result, 0x55, sizeof c.result - result);
    EXPECT(run() == BOXNEWTON_MINIMUM && c.errors[0] > 0);
    for (size_t at = result; at < sizeof c.result; at++) EXPECT(((char *)&c.result)[at] == 0x55);
}

int main(void) {
    for (int form = 0; form < 4; form++) {
        batches_change_nothing(form);
        the_budget_covers_everything(form);
        a_job_resumes(form);
    }
    least_squares_finds_faults();
    bad_options_change_nothing();
    earlier_programs_keep_working();
    return 0;
}
