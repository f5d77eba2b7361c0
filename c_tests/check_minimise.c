/* boxnewton_minimise from C: its results, its options, and what it refuses. */
#include "support.h"
#include <string.h>

enum { N = 3, COUNT = 6 };
static const double T[COUNT] = {1, 2, 3, 4, 5, 6}, Y[COUNT] = {2.9, 5.2, 6.8, 9.1, 11.2, 12.8};

struct Context {
    size_t calls, fatal_call, seen, last_seen;
    double derivative_error, shown[N];
};

/* The squared residuals of the line x[0] + x[2] t, and a term that draws x[1] to 9. */
static int squares(size_t n, const double *x, double *value, double *gradient, void *opaque) {
    struct Context *context = opaque;
    double g[N] = {0, x[1] - 9, 0};
    *value = 0.5 * g[1] * g[1] - 0.5;
    for (int i = 0; i < COUNT; i++) {
        double residual = x[0] + x[2] * T[i] - Y[i];
        *value += residual * residual, g[0] += 2 * residual, g[2] += 2 * residual * T[i];
    }
    g[2] += context->derivative_error;
    if (gradient) memcpy(gradient, g, sizeof g);
    return ++context->calls == context->fatal_call;
}

static int curvature(size_t n, const double *x, double *lower, double *diagonal, void *context) {
    diagonal[1] += 1;
    for (int i = 0; i < COUNT; i++) diagonal[0] += 2, lower[1] += 2 * T[i], diagonal[2] += 2 * T[i] * T[i];
    return 0;
}

static int watch(const BoxnewtonIteration *now, void *opaque) {
    struct Context *context = opaque;
    EXPECT(now->number == context->seen && now->calls == context->calls && now->gradient_norm >= 0);
    memcpy(context->shown, now->x, sizeof context->shown);
    return ++context->seen == context->last_seen;
}

static struct {
    struct Context context;
    BoxnewtonOptions options;
    BoxnewtonResult result;
    double x[N], gradient[N], errors[N], inverse[N * N];
    int statuses[N];
} c;

static const double START[N] = {5, 5, 5}, UPPER[N] = {HUGE_VAL, 8, HUGE_VAL};

static void reset(void) {
    memset(&c, 0, sizeof c);
    memcpy(c.x, START, sizeof c.x);
    c.options.size = sizeof c.options, c.result.size = sizeof c.result;
    c.options.convention = BOXNEWTON_SUM_OF_SQUARES, c.options.observations = COUNT;
    c.result.gradient = c.gradient, c.result.statuses = c.statuses;
    c.result.standard_errors = c.errors, c.result.inverse_hessian = c.inverse;
}

static int run(void) {
    int code = boxnewton_minimise(N, c.x, squares, &c.context, NULL, UPPER, &c.options, &c.result);
    EXPECT(code == c.result.termination && c.result.calls == c.context.calls);
    return code;
}

static int near(double found, double expected) { return fabs(found / expected - 1) < 1e-3; }
static int says(const char *text) { return strstr(c.result.message, text) != NULL; }

/* The closed form of linear regression, where the mean of t is 3.5 and its sum of squares 17.5. */
static void fits_a_line(int derivatives) {
    double slope = 0, sum = 0;
    reset();
    c.options.values_only = derivatives == 0, c.options.hessian = derivatives == 2 ? curvature : NULL;
    c.options.observer = watch, c.options.check_derivatives = 1;
    EXPECT(run() == BOXNEWTON_MINIMUM && c.result.error_bars == BOXNEWTON_AVAILABLE && says("Converged"));
    for (int i = 0; i < COUNT; i++) slope += (T[i] - 3.5) * Y[i] / 17.5;
    for (int i = 0; i < COUNT; i++) sum += pow(8 + slope * (T[i] - 3.5) - Y[i], 2);
    EXPECT(near(c.x[2], slope) && c.x[1] == 8 && near(c.result.value, sum) && near(c.gradient[1], -1));
    EXPECT(c.statuses[0] == BOXNEWTON_FREE && c.statuses[1] == BOXNEWTON_UPPER);
    EXPECT(near(c.errors[0], sqrt(sum / 4 * (1.0 / 6 + 3.5 * 3.5 / 17.5))) && isnan(c.errors[1]));
    EXPECT(near(c.errors[2], sqrt(sum / 4 / 17.5)) && near(c.inverse[8], 0.5 / 17.5));
    EXPECT(near(c.inverse[2], -0.1) && c.inverse[6] == c.inverse[2] && isnan(c.inverse[1]) && isnan(c.inverse[4]));
    EXPECT(c.context.seen == c.result.iterations + 1);
}

static void expect_no_error_bars(int why) {
    EXPECT(c.result.error_bars == why && isnan(c.errors[0]) && says("no error bars"));
}

static void ends_early(void) {
    reset(), c.options.observer = watch, c.context.last_seen = 2;
    EXPECT(run() == BOXNEWTON_STOPPED && memcmp(c.x, c.context.shown, sizeof c.x) == 0 && isnan(c.inverse[0]));
    expect_no_error_bars(BOXNEWTON_STALE);
    for (size_t fatal = 1; fatal < 5; fatal++)
        for (int check = 0; check < 2; check++) {
            reset(), c.context.fatal_call = fatal, c.options.check_derivatives = check;
            EXPECT(run() == BOXNEWTON_OBJECTIVE_FAILED && c.context.calls == fatal);
            EXPECT(fatal > 1 || (isnan(c.result.value) && memcmp(c.x, START, sizeof c.x) == 0));
        }
    reset(), c.options.max_evaluations = 2, c.options.max_step = 0.01;
    EXPECT(run() == BOXNEWTON_EVALUATION_LIMIT && fabs(c.x[2] - 5) <= 0.01 && says("max_evaluations = 2"));
    reset(), c.options.observations = 2;
    EXPECT(run() == BOXNEWTON_MINIMUM);
    expect_no_error_bars(BOXNEWTON_NO_SCATTER);
    reset(), c.context.derivative_error = 50, c.options.check_derivatives = 1;
    EXPECT(run() == BOXNEWTON_WRONG_DERIVATIVE && says("gradient[2]") && memcmp(c.x, START, sizeof c.x) == 0);
}

static int sets_nothing(size_t n, const double *x, double *value, double *gradient, void *context) { return 0; }

static int sets_no_gradient(size_t n, const double *x, double *value, double *gradient, void *context) {
    *value = x[0] * x[0];
    return 0;
}

static void forgetful_objectives(void) {
    reset();
    EXPECT(boxnewton_minimise(1, c.x, sets_nothing, NULL, NULL, NULL, &c.options, &c.result) == BOXNEWTON_NOT_FINITE);
    EXPECT(says("never set *value"));
    EXPECT(boxnewton_minimise(1, c.x, sets_no_gradient, NULL, NULL, NULL, &c.options, &c.result) == BOXNEWTON_NOT_FINITE);
    EXPECT(says("every element of the gradient"));
    c.options.values_only = 1; /* Then x[1] is not used. */
    EXPECT(boxnewton_minimise(2, c.x, sets_no_gradient, NULL, NULL, NULL, &c.options, &c.result) == BOXNEWTON_NO_LOWER_POINT);
    EXPECT(c.result.error_bars == BOXNEWTON_SINGULAR && c.result.error_bars_reason == BOXNEWTON_UNDETERMINED);
    EXPECT(!isnan(c.errors[0]) && isnan(c.errors[1]) && says("The other variables have error bars"));
}

static void spoil(const double *values) {
    for (int j = 0; j < N; j++) ((double *)values)[j] = j ? NAN : 1e30;
}

static int rude_squares(size_t n, const double *x, double *value, double *gradient, void *context) {
    const int code = squares(n, x, value, gradient, context);
    return spoil(x), code;
}

static int rude_curvature(size_t n, const double *x, double *lower, double *diagonal, void *context) {
    return spoil(x), curvature(n, x, lower, diagonal, context);
}

static int rude_watch(const BoxnewtonIteration *now, void *context) { return spoil(now->x), spoil(now->gradient), 0; }

/* Callbacks that write through their const pointers change nothing. */
static void rude_callbacks(int derivatives) {
    double polite[N];
    for (int is_rude = 0; is_rude < 2; is_rude++) {
        reset(), c.options.values_only = derivatives == 0, c.options.check_derivatives = 1;
        if (derivatives == 2) c.options.hessian = is_rude ? rude_curvature : curvature;
        c.options.observer = is_rude ? rude_watch : watch;
        EXPECT(boxnewton_minimise(N, c.x, is_rude ? rude_squares : squares, &c.context, NULL, UPPER, &c.options, &c.result) == 0);
        if (!is_rude) memcpy(polite, c.x, sizeof polite);
    }
    EXPECT(memcmp(polite, c.x, sizeof polite) == 0);
}

static void expect_refusal(int code, const char *text) {
    EXPECT(code == BOXNEWTON_INVALID_INPUT && says(text) && c.context.calls == 0);
    EXPECT(c.x[0] == 5 && c.errors[0] == 0 && c.result.standard_errors == c.errors && isnan(c.result.value));
    reset();
}

static void refuses_bad_input(void) {
    const double lower[N] = {0, 9, 0};
    reset();
    expect_refusal(boxnewton_minimise(0, c.x, squares, NULL, NULL, NULL, NULL, &c.result), "n = 0, but it must be at least 1");
    expect_refusal(boxnewton_minimise((size_t)-1, c.x, squares, NULL, NULL, NULL, NULL, &c.result), "no array can be that long");
    expect_refusal(boxnewton_minimise(N, NULL, squares, NULL, NULL, NULL, NULL, &c.result), "x is a null");
    expect_refusal(boxnewton_minimise(N, c.x, NULL, NULL, NULL, NULL, NULL, &c.result), "objective is a null");
    expect_refusal(boxnewton_minimise(N, c.x, squares, NULL, lower, UPPER, &c.options, &c.result), "x[1] are 9 and 8,");
    c.x[2] = NAN, expect_refusal(run(), "x[2] = NaN");
    c.options.size = 0, expect_refusal(run(), "options.size = 0");
    c.options.size = (size_t)-1, expect_refusal(run(), "sizeof(BoxnewtonOptions)");
    c.options.x_tolerance = -1, expect_refusal(run(), "x_tolerance = -1, but");
    c.options.max_step = NAN, expect_refusal(run(), "max_step = NaN");
    c.options.strategy = 3, expect_refusal(run(), "strategy = 3");
    c.options.convention = 0, expect_refusal(run(), "convention = 0");
    c.options.values_only = 1, c.options.hessian = curvature, expect_refusal(run(), "values_only");
    c.result.size = 0, expect_refusal(run(), "result.size = 0");
    c.result.size = sizeof &c.result, expect_refusal(run(), "sizeof(BoxnewtonResult)");
}

/* A program built with a later header runs, unless it asks for something that is new. */
static void structs_may_grow(void) {
    struct { BoxnewtonOptions known; double later; } options = {{.size = sizeof options}, 0};
    struct { BoxnewtonResult known; double later; } result = {{.size = sizeof result}, 0};
    reset();
    EXPECT(boxnewton_minimise(N, c.x, squares, &c.context, NULL, NULL, &options.known, &result.known) == 0);
    EXPECT(result.known.size == sizeof result && result.later == 0 && result.known.error_bars == BOXNEWTON_NOT_REQUESTED);
    reset(), options.later = 1;
    expect_refusal(boxnewton_minimise(N, c.x, squares, NULL, NULL, NULL, &options.known, &c.result), "beyond");
    /* The fields of earlier releases keep their offsets. */
    EXPECT(sizeof(size_t) != 8 || (offsetof(BoxnewtonOptions, observer) == 72 && offsetof(BoxnewtonResult, message) == 72));
}

int main(void) {
    reset();
    EXPECT(boxnewton_minimise(N, c.x, squares, &c.context, NULL, NULL, NULL, NULL) == 0 && near(c.x[1], 9));
    fits_a_line(0), fits_a_line(1), fits_a_line(2);
    ends_early();
    forgetful_objectives();
    rude_callbacks(0), rude_callbacks(1), rude_callbacks(2);
    refuses_bad_input();
    structs_may_grow();
    return 0;
}
