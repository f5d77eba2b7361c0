#include "judge.h"

#include <math.h>

const char *const figure_names[FIGURES] = {"runs",  "right",   "told", "false", "false0",    "modest",
                                           "wrong", "outside", "rose", "bars",  "bars_given"};

static bool uses_gradient(Routine routine) { return routine != E04JYF && routine != VALUES; }
static bool is_easy(Routine routine) { return E04KZF <= routine && routine <= E04JYF; }

/* The largest relative error of the run's standard errors, against those of the true Hessian at x. */
static double bar_error(const KnownCase *c, const Run *run, const double *x) {
    double truth[KNOWN_MAX_N], worst = 0;
    known_standard_errors(c, x, run->bars, run->free, truth);
    for (int k = 0; k < run->bars; k++) {
        double error = fabs(run->errors[k] / truth[k] - 1);
        worst = isnan(error) ? INFINITY : fmax(worst, error);
    }
    return worst;
}

static long double tolerance_at(const KnownCase *c, Routine routine, const double *x) {
    double x_tolerance = uses_gradient(routine) ? 1.2e-7 : 1e-4; /* XTOL + sqrt(eps), or four digits */
    return known_tolerance(c, x, x_tolerance, uses_gradient(routine));
}

Verdict judge(const KnownCase *c, const Run *run) {
    bool probable = run->code == 5 && is_easy(run->routine), claimed = run->code == 0 || probable;
    long double left = known_gain_left(c, run->x), at_start = known_gain_left(c, c->start);
    long double tolerance = tolerance_at(c, run->routine, run->x);
    if (probable) tolerance += 1e-9 * fabsl(c->minimum); /* All that IFAIL = 5 promises */
    bool right = isfinite(left) && left <= tolerance;
    bool misled = uses_gradient(run->routine) && known_is_misled(c, run->x);
    bool untrue = claimed && !(left <= 100 * tolerance) && !misled;
    bool bars_given = run->bars > 0 && !c->noisy && c->condition <= 1e8;
    double bars_off = bars_given ? fmin(bar_error(c, run, c->answer), bar_error(c, run, run->x)) : 0;
    return (Verdict){.figure = {[RUNS] = 1,
                                [RIGHT] = right,
                                [TOLD] = right && claimed,
                                [UNTRUE] = untrue,
                                [UNTRUE_0] = untrue && run->code == 0,
                                [MODEST] = right && !claimed,
                                [WRONG] = !right && !claimed,
                                [OUTSIDE] = run->outside,
                                [ROSE] = !(left <= at_start + known_noise(c, c->start)),
                                [BARS] = bars_off > 0.3,
                                [BARS_GIVEN] = bars_given},
                     .idle = at_start <= tolerance_at(c, run->routine, c->start),
                     .left = left,
                     .tolerance = tolerance,
                     .bars_off = bars_off};
}
