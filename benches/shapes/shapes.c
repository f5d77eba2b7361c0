/* Non-convex problems whose local minima all have the same known F, so that a point above it is none.
 *
 * F = offset + weak * feature(z) + a bowl in the other z. The first `held` variables have a lower bound of 0 and are
 * their own z. The other z are x - centre, sheared by the held ones and rotated. N is 2 to 6 in 80% of cases, and up
 * to 400 in the rest. A run is right within 1e-10 (1 + F). */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common.h"

enum { MOST = 400, MOST_TURNS = 12 * MOST };
enum {
    AT_SADDLE,
    TO_SADDLE,
    INFLECTION,
    FLAT_TOP,
    TRIPLE,
    TILTED_RING,
    BOUND_SADDLE,
    CORNER_SADDLE,
    CORNER_MINIMUM,
    DEGENERATE,
    QUARTIC,
    VALLEY,
    WELLS,
    ASYMPTOTE,
    PLATEAU,
    TWINS
};
static const char *const shapes[] = {
    "at_saddle",      "to_saddle",  "inflection", "flat_top", "triple", "tilted_ring", "bound_saddle", "corner_saddle",
    "corner_minimum", "degenerate", "quartic",    "valley",   "wells",  "asymptote",   "plateau",      "twins"};
enum { E04KDF, E04LBF, E04KZF, E04JYF, MINIMISE, VALUES, WITH_BARS };
static const char *const minimisers[] = {"e04kdf", "e04lbf", "e04kzf", "e04jyf", "minimise", "values", "bars"};
static struct {
    int shape, n, held, used, turns, pair[MOST_TURNS][2], mixing, variant;
    double weak, offset, ring_floor, ring_x, cosine[MOST_TURNS], sine[MOST_TURNS], condition;
    double centre[MOST], curvature[MOST], shear[MOST], start[MOST], lower[MOST], upper[MOST];
} p;

static void rotate(double *z, int back) {
    for (int at = 0; at < p.turns; at++) {
        int k = back ? p.turns - 1 - at : at, i = p.pair[k][0], j = p.pair[k][1];
        double c = p.cosine[k], s = back ? -p.sine[k] : p.sine[k], a = z[i], b = z[j];
        z[i] = c * a + s * b, z[j] = c * b - s * a;
    }
}

/* Returns F less its infimum. Sets its gradient, and `far`: roughly how far in z the nearest minimum is. */
static double gap(const double *x, double *g, double *far) {
    double z[MOST], f = 0, d = 0, w = p.weak;
    for (int j = 0; j < p.n; j++)
        z[j] = j < p.held ? x[j] : x[j] - p.centre[j] - (p.held ? p.shear[j] * x[j % p.held] : 0), g[j] = 0;
    rotate(z, 0);
    double a = z[0], b = z[1], u, v;
    switch (p.shape) {
    case AT_SADDLE:
    case TO_SADDLE:
    case BOUND_SADDLE: u = a * a - 1, f = w * u * u / 4, g[0] = w * u * a, d = fabs(fabs(a) - 1); break;
    case INFLECTION: f = w * (a * a * a * (4 + 3 * a) + 1) / 12, g[0] = w * a * a * (1 + a), d = fabs(a + 1); break;
    case FLAT_TOP:
        u = a * a, f = w * (u * u * (2 * u - 3) + 1) / 12, g[0] = w * a * u * (u - 1), d = fabs(fabs(a) - 1);
        break;
    case TRIPLE: {
        double c = z[2], t = a * b * c - 1;
        u = a * a - b * b, v = b * b - c * c, f = w * (t * t + u * u + v * v), d = fabs(t) + fabs(u) + fabs(v);
        g[0] = w * (2 * t * b * c + 4 * u * a), g[1] = w * (2 * t * a * c + 4 * (v - u) * b),
        g[2] = w * (2 * t * a * b - 4 * v * c);
        break;
    }
    case TILTED_RING:
        u = a * a + b * b - 1, f = u * u + w * a - p.ring_floor, g[0] = 4 * u * a + w, g[1] = 4 * u * b,
        d = hypot(a - p.ring_x, b);
        break;
    case TWINS:
        u = a - b, v = u * u - 1, f = (a + b) * (a + b) / 2 + w * v * v / 4, d = fabs(fabs(u) - 1) + fabs(a + b);
        g[0] = a + b + w * v * u, g[1] = a + b - w * v * u;
        break;
    case CORNER_SADDLE:
        u = a - b, v = a * b - 1, f = u * u + w * v * v, g[0] = 2 * u + 2 * w * v * b, g[1] = -2 * u + 2 * w * v * a,
        d = hypot(a - 1, b - 1);
        break;
    case CORNER_MINIMUM:
        f = a * a + b * b + 4 * a * b, g[0] = 2 * a + 4 * b, g[1] = 2 * b + 4 * a, d = hypot(a, b);
        break;
    case DEGENERATE:
        for (int j = 0; j < p.used; j++) f += w * z[j] * z[j] / 2, g[j] = w * z[j], d = fmax(d, z[j]);
        break;
    case QUARTIC:
        for (int j = 0; j < p.used; j++) u = z[j] * z[j], f += u * u / 4, g[j] = u * z[j], d = fmax(d, fabs(z[j]));
        break;
    case VALLEY:
        for (int k = 0; k < p.used / 2; k++) {
            a = z[2 * k], u = z[2 * k + 1] - (p.variant ? sin(2 * a) : a * a);
            f += u * u + w * (a - 1) * (a - 1), d = fmax(d, fabs(a - 1) + fabs(u));
            g[2 * k + 1] = 2 * u, g[2 * k] = 2 * w * (a - 1) - 4 * u * (p.variant ? cos(2 * a) : a);
        }
        break;
    case WELLS:
        for (int j = 0; j < p.n; j++)
            u = z[j] * z[j] - 1, f += p.curvature[j] * u * u / 4, g[j] = p.curvature[j] * u * z[j],
            d = fmax(d, fabs(fabs(z[j]) - 1));
        break;
    case ASYMPTOTE:
        u = p.variant ? exp(-a) : 1 / (1 + a * a), f = w * u, g[0] = p.variant ? -f : -2 * a * u * f, d = INFINITY;
        break;
    case PLATEAU: f = -w * expm1(-a * a / 2), g[0] = w * a * exp(-a * a / 2), d = fabs(a); break;
    }
    for (int j = p.used; j < p.n; j++) {
        u = j < p.held ? 1 : 0; /* Those that are left on bounds are pressed against them. */
        f += p.curvature[j] * z[j] * (z[j] / 2 + u), g[j] = p.curvature[j] * (z[j] + u), d = fmax(d, fabs(z[j]));
    }
    rotate(g, 1);
    for (int j = p.held; p.held && j < p.n; j++) g[j % p.held] -= p.shear[j] * g[j];
    if (far) *far = d;
    return f;
}

static void make_shape(int shape, int number) {
    reseed(SHAPES, shape, number);
    int class = number % 100, n = class < 80   ? between(2, 6)
                                  : class < 92 ? between(7, 16)
                                  : class < 98 ? between(17, 50)
                                  : class < 99 ? between(101, 120)
                                               : between(201, MOST);
    p.shape = shape, p.n = n = fmax(request.n ? request.n : n, shape == TRIPLE ? 3 : 2), p.variant = between(0, 1);
    p.weak = decades(-5, 0), p.condition = decades(0, 3), p.offset = between(0, 1), p.mixing = between(0, 2);
    p.used = shape == TRIPLE                                                                               ? 3
             : shape == TILTED_RING || shape == TWINS || shape == CORNER_SADDLE || shape == CORNER_MINIMUM ? 2
             : shape == DEGENERATE ? between(1, n)
             : shape == QUARTIC    ? between(1, 2)
             : shape == WELLS      ? n
             : shape == VALLEY     ? 2 * between(1, fmin(n / 2, 4))
                                   : 1;
    p.held = shape >= BOUND_SADDLE && shape <= DEGENERATE ? between(p.used, fmax(p.used, n / 3)) : 0;
    int loose = n - p.held, is_sheared = between(0, 1), is_centred = between(0, 1);
    p.turns = 0;
    if (p.mixing && loose > 1)
        for (int layer = 0; layer < (p.mixing == 1 ? 2 : 10); layer++)
            for (int k = 0; k < loose / 2; k++) {
                int i = p.mixing == 1 ? 2 * k + layer : between(0, loose - 1),
                    j = p.mixing == 1 ? i + 1 : (i + between(1, loose - 1)) % loose;
                double angle = uniform(0, 2 * acos(-1));
                if (j < loose)
                    p.pair[p.turns][0] = p.held + i, p.pair[p.turns][1] = p.held + j, p.cosine[p.turns] = cos(angle),
                    p.sine[p.turns++] = sin(angle);
            }
    /* Quarter turns are exact, so they put the twins anywhere and keep them equal. */
    if (shape == TWINS) p.turns = 0, is_centred = 1;
    if (shape == TWINS && n > 2)
        for (int k = 0; k < 2; k++)
            p.pair[k][0] = k, p.pair[k][1] = between(2, n - 1), p.cosine[k] = 0, p.sine[p.turns++] = 1;
    double *z = p.start;
    for (int j = 0; j < n; j++) {
        p.centre[j] = is_centred ? 0 : uniform(-2, 2), p.curvature[j] = pow(p.condition, uniform(0, 1));
        p.shear[j] = is_sheared ? uniform(-1, 1) : 0, p.lower[j] = j < p.held ? 0 : -1e6, p.upper[j] = 1e6;
        z[j] = shape == AT_SADDLE || (shape == WELLS && between(0, 3) == 0) ? 0
               : j < p.held                                                 ? uniform(0, 2)
                                                                            : uniform(-2, 2);
    }
    switch (shape) {
    case TO_SADDLE:
    case FLAT_TOP:
    case TRIPLE:
    case BOUND_SADDLE:
    case CORNER_SADDLE:
        for (int j = 0; j < p.used; j++) z[j] = 0;
        break;
    case INFLECTION:
    case ASYMPTOTE: z[0] = uniform(0.1, 2); break;
    case PLATEAU: z[0] = uniform(3, 12); break;
    case TWINS: z[1] = z[0]; break;
    case TILTED_RING:
        z[0] = uniform(0.8, 2), z[1] = 0, p.ring_x = -1;
        for (int k = 0; k < 30; k++)
            p.ring_x -= (4 * p.ring_x * (p.ring_x * p.ring_x - 1) + p.weak) / (12 * p.ring_x * p.ring_x - 4);
        p.ring_floor = pow(p.ring_x * p.ring_x - 1, 2) + p.weak * p.ring_x;
    }
    rotate(z, 1);
    for (int j = p.held; j < n; j++) z[j] += p.centre[j] + (p.held ? p.shear[j] * z[j % p.held] : 0);
}

static double evaluate(const double *x, double *g) {
    double unused[MOST];
    calls++;
    for (int j = 0; j < p.n; j++) outside += !(x[j] >= (j < p.held ? 0 : -INFINITY) && isfinite(x[j]));
    return p.offset + gap(x, g ? g : unused, NULL);
}
#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
static void funct(Int *flag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w,
                  const Int *lw) {
    *f = evaluate(x, g);
}
static void funct1(const Int *n, const double *x, double *f, Int *iu, double *ru) { *f = evaluate(x, NULL); }
static void funct2(const Int *n, const double *x, double *f, double *g, Int *iu, double *ru) { *f = evaluate(x, g); }
static int objective(size_t n, const double *x, double *f, double *g, void *context) { return *f = evaluate(x, g), 0; }
/* Fourth-order differences of the gradient, which are good to about 1e-12. */
static void hess(Int *flag, const Int *n, const double *x, double *below, const Int *lh, double *diagonal, Int *iw,
                 const Int *liw, double *w, const Int *lw) {
    double y[MOST], g[4][MOST], h = 0x1p-11;
    memcpy(y, x, p.n * sizeof *y);
    for (int i = 0; i < p.n; i++) {
        for (int k = 0; k < 4; k++) y[i] = x[i] + h * (k < 2 ? k - 2 : k - 1), gap(y, g[k], NULL);
        y[i] = x[i];
        for (int j = 0; j < i + 1; j++)
            *(j < i ? &below[i * (i - 1) / 2 + j] : &diagonal[i]) =
                (8 * (g[2][j] - g[1][j]) - (g[3][j] - g[0][j])) / (12 * h);
    }
}

#pragma GCC diagnostic pop

/* The worst error in the logarithm of a standard error, by the Hessian at x. */
static double bars_off(const double *x, const double *errors) {
    static double below[MOST * MOST / 2], factor[MOST][MOST];
    double diagonal[MOST], column[MOST], worst = 0;
    int free[MOST], m = 0;
    hess(NULL, NULL, x, below, NULL, diagonal, NULL, NULL, NULL, NULL);
    for (int j = 0; j < p.n; j++)
        if (!isnan(errors[j])) free[m++] = j;
    for (int a = 0; a < m; a++)
        for (int b = 0; b < a + 1; b++) {
            double sum = a == b ? diagonal[free[a]] : below[free[a] * (free[a] - 1) / 2 + free[b]];
            for (int k = 0; k < b; k++) sum -= factor[a][k] * factor[b][k];
            if (a == b && !(sum > 0)) return INFINITY;
            factor[a][b] = a == b ? sqrt(sum) : sum / factor[b][b];
        }
    for (int j = 0; j < m; j++) {
        double variance = 0;
        for (int a = j; a < m; a++) {
            column[a] = a == j;
            for (int k = j; k < a; k++) column[a] -= factor[a][k] * column[k];
            column[a] /= factor[a][a], variance += column[a] * column[a];
        }
        worst = fmax(worst, fabs(log(errors[free[j]] / sqrt(variance))));
    }
    return worst;
}

static void run_shape(int routine, int number) {
    static double w[MOST * (MOST + 12)], hesl[MOST * MOST / 2];
    double x[MOST], bl[MOST], bu[MOST], g[MOST], hesd[MOST], errors[MOST], f, zero = 0, stepmx = 1e5, far;
    Int n = p.n, iw[MOST + 2], istate[MOST], liw = COUNT(iw), lw = COUNT(w), lh = COUNT(hesl);
    Int code = 1, quiet = -1, maxcal = 50 * n, ibound = p.held ? 0 : 1;
    double eta = routine == E04LBF ? 0.9 : n < 10 ? 0.5 : n <= 20 ? 0.1 : 0.01;
    for (int j = 0; j < n; j++)
        x[j] = p.start[j], bl[j] = routine >= MINIMISE && j >= p.held ? -INFINITY : p.lower[j], bu[j] = p.upper[j];
    BoxnewtonOptions options = {.size = sizeof options, .values_only = routine == VALUES};
    BoxnewtonResult result = {.size = sizeof result};
    if (routine == WITH_BARS) options.convention = BOXNEWTON_NEGATIVE_LOG_LIKELIHOOD, result.standard_errors = errors;
    begin_run();
    if (routine == E04KDF)
        e04kdf_(&n, funct, NULL, &quiet, &maxcal, &eta, &zero, &zero, &stepmx, &ibound, bl, bu, x, hesl, &lh, hesd,
                istate, &f, g, iw, &liw, w, &lw, &code);
    if (routine == E04LBF)
        e04lbf_(&n, funct, hess, NULL, &quiet, &maxcal, &eta, &zero, &stepmx, &ibound, bl, bu, x, hesl, &lh, hesd,
                istate, &f, g, iw, &liw, w, &lw, &code);
    if (routine == E04KZF) e04kzf_(&n, &ibound, funct2, bl, bu, x, &f, g, iw, &liw, w, &lw, iw, w, &code);
    if (routine == E04JYF) e04jyf_(&n, &ibound, funct1, bl, bu, x, &f, iw, &liw, w, &lw, iw, w, &code);
    if (routine >= MINIMISE) code = boxnewton_minimise(n, x, objective, NULL, bl, NULL, &options, &result);

    double before = gap(p.start, g, NULL), left = gap(x, g, &far), level = 1 + p.offset;
    int claims = code == 0 || (code == 5 && (routine == E04KZF || routine == E04JYF));
    int is_right = left <= 1e-10 * level && p.shape != ASYMPTOTE,
        is_false = claims && left > 1e-8 * level && far > 0.05;
    tally(p.shape, routine, RUNS, 1);
    tally(p.shape, routine, TOLD, is_right && claims);
    tally(p.shape, routine, UNTRUE, is_false);
    tally(p.shape, routine, UNTRUE_0, is_false && code == 0);
    tally(p.shape, routine, WARNED, is_right && claims && code);
    tally(p.shape, routine, MODEST, is_right && !claims);
    tally(p.shape, routine, WRONG, !is_right && !claims && p.shape != ASYMPTOTE);
    tally(p.shape, routine, OUTSIDE, outside);
    tally(p.shape, routine, ROSE, !(left <= before + 1e-13 * level));
    int has_bars = routine == WITH_BARS && result.error_bars == BOXNEWTON_AVAILABLE;
    double off = has_bars ? bars_off(x, errors) : 0;
    tally(p.shape, routine, BARS_GIVEN, has_bars);
    tally(p.shape, routine, BARS, !(off < 0.1));
    if (should_list())
        printf("%s %s %d: %s| code=%d n=%d held=%d mixing=%d weak=%.1e condition=%.0e offset=%g left=%.1e far=%.1e "
               "off=%.2g calls=%ld %s\n",
               shapes[p.shape], minimisers[routine], number, faults, (int)code, p.n, p.held, p.mixing, p.weak,
               p.condition, p.offset, left, far, off, calls, result.message);
}

long score_shapes(void) {
    for (int shape = 0; shape < COUNT(shapes); shape++) {
        if (skips(request.family, shapes[shape])) continue;
        for (int k = 0; k < (request.count ? request.count : 200); k++) {
            make_shape(shape, request.first + k);
            for (int routine = 0; routine < COUNT(minimisers); routine++) {
                /* From values, and with a supplied Hessian, the largest take too long unless they are asked for. */
                bool is_slow = p.n > 200 && (routine == E04LBF || routine == E04JYF || routine == VALUES);
                if (request.routine ? !skips(request.routine, minimisers[routine]) : !is_slow)
                    run_shape(routine, request.first + k);
            }
        }
    }
    return end_part("shapes", shapes, COUNT(shapes), minimisers, COUNT(minimisers), SVD);
}
