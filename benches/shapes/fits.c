/* Least-squares fits of nine models, with up to 9 variables and 80 residuals. The judge is Levenberg and Marquardt's
 * method from beside the answer, and Jacobi's SVD, in long double. A run is right within 1e-10 F and what the errors
 * in its residuals could hide. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common.h"

typedef long double Real;

enum { MOST_N = 9, MOST_M = 80 };
enum { LINEAR, DECAY, TWO_DECAYS, PEAK, LOGISTIC, RATIONAL, SINE, POWER, SYSTEM };
enum {
    PLAIN,
    ZERO,
    LARGE,
    SQUARE,
    UNDER,
    SUM,
    PRODUCT,
    IDLE,
    NAN_WALL,
    SINGLE,
    NOISY,
    UNITS,
    BASELINE,
    BOUNDED,
    FAR,
    ZERO_START,
    PRECISE
};
static const char *const models[] = {"linear",   "decay", "two_decays", "peak",  "logistic",
                                     "rational", "sine",  "power",      "system"};
static const char *const dressings[] = {"plain",    "zero",    "large",    "square",     "under",  "sum",
                                        "product",  "idle",    "nan_wall", "single",     "noisy",  "units",
                                        "baseline", "bounded", "far",      "zero_start", "precise"};
enum { E04FYF, E04GZF, JACOBIAN, RESIDUALS };
static const char *const fitters[] = {"e04fyf", "e04gzf", "jacobian", "residuals"};
static struct {
    int model, dressing, m, n, k, twin; /* The model has k parameters; x[k] may be a twin of one. */
    double t[MOST_M], y[MOST_M], a[MOST_M][MOST_N], truth[MOST_N], start[MOST_N], unit[MOST_N], lower[MOST_N],
        upper[MOST_N];
    double scale, noise, baseline, wall;
} q;

static Real curve(int i, const Real *x, Real *d) {
    Real b[MOST_N], t = q.t[i], v = 0, e, u;
    for (int j = 0; j < q.n; j++) b[j] = x[j], d[j] = 0;
    if (q.dressing == SUM) b[q.twin] += x[q.k];
    if (q.dressing == PRODUCT) b[q.twin] *= x[q.k];
    switch (q.model) {
    case LINEAR:
        for (int j = 0; j < q.k; j++) d[j] = j ? d[j - 1] * t : 1, v += b[j] * d[j];
        break;
    case DECAY: e = expl(-b[1] * t), v = b[0] * e + b[2], d[0] = e, d[1] = -t * b[0] * e, d[2] = 1; break;
    case TWO_DECAYS:
        e = expl(-b[1] * t), u = expl(-5 * b[3] * t), v = b[0] * e + b[2] * u, d[0] = e, d[1] = -t * b[0] * e, d[2] = u,
        d[3] = -5 * t * b[2] * u;
        break;
    case PEAK:
        u = 3 * (t - b[1]) / b[2], e = expl(-u * u / 2), v = b[0] * e + b[3], d[0] = e, d[1] = 3 * b[0] * e * u / b[2],
        d[2] = b[0] * e * u * u / b[2], d[3] = 1;
        break;
    case LOGISTIC:
        e = 1 / (1 + expl(3 * b[1] * (b[2] - t))), v = b[0] * e, u = 3 * v * (1 - e), d[0] = e, d[1] = u * (t - b[2]),
        d[2] = -u * b[1];
        break;
    case RATIONAL: e = 1 / (b[1] + t), v = b[0] * t * e, d[0] = t * e, d[1] = -v * e; break;
    case SINE:
        u = 2 * b[1] * t + b[2], v = b[0] * sinl(u) + b[3], d[0] = sinl(u), d[2] = b[0] * cosl(u), d[1] = 2 * t * d[2],
        d[3] = 1;
        break;
    case POWER: e = powl(t, b[1]), v = b[0] * e + b[2], d[0] = e, d[1] = b[0] * e * logl(t), d[2] = 1; break;
    case SYSTEM:
        for (int j = 0; j < q.k; j++) v += q.a[i][j] * b[j];
        for (int j = 0; j < q.k; j++) d[j] = q.a[i][j] * (1 + 0.5L * cosl(v));
        v += 0.5L * sinl(v);
        break;
    }
    if (q.dressing == SUM) d[q.k] = d[q.twin];
    if (q.dressing == PRODUCT) d[q.k] = d[q.twin] * x[q.twin], d[q.twin] *= x[q.k];
    return v + q.baseline;
}

static void make_fit(int dressing, int number) {
    reseed(FITS, dressing, number);
    q.dressing = dressing, q.model = number % COUNT(models);
    q.k = q.model == LINEAR   ? between(2, 6)
          : q.model == SYSTEM ? between(2, 8)
                              : (int[]){0, 3, 4, 4, 3, 2, 4, 3}[q.model];
    q.n = q.k + (dressing == SUM || dressing == PRODUCT || dressing == IDLE), q.twin = between(0, q.k - 1);
    q.m = dressing == SQUARE ? q.n : dressing == UNDER ? between(1, q.n - 1) : between(q.n + 5, MOST_M);
    q.scale = dressing == UNITS ? decades(-12, 12) : 1, q.baseline = dressing == BASELINE ? decades(2, 7) : 0;
    q.noise = dressing == NOISY ? decades(-12, -5) : 0;
    double scatter = dressing == ZERO || dressing == SQUARE || dressing == UNDER ? 0
                     : dressing == LARGE                                         ? decades(-0.5, 1)
                     : dressing == PRECISE                                       ? decades(-12, -5)
                                                                                 : decades(-3, -1.5);
    Real x[MOST_N], d[MOST_N];
    for (int j = 0; j < q.n; j++) {
        x[j] = q.truth[j] = j < q.k ? uniform(0.7, 2) : dressing == SUM ? 0.25 : 1;
        q.unit[j] = dressing == UNITS ? decades(-9, 9) : 1, q.lower[j] = -INFINITY, q.upper[j] = INFINITY;
        q.start[j] = dressing == ZERO_START ? between(0, 1)
                                            : q.truth[j] * (dressing == FAR ? decades(-1, 1) : uniform(0.75, 1.3));
        if (dressing == BOUNDED && between(0, 1))
            q.lower[j] = q.truth[j] * uniform(0.8, 1.1), q.upper[j] = q.lower[j] + between(0, 4) * 0.1;
        q.start[j] = fmin(fmax(q.start[j], q.lower[j]), q.upper[j]);
    }
    if (dressing == ZERO_START && q.model == PEAK) q.start[2] = 1;
    q.wall = fmax(q.truth[q.twin], q.start[q.twin]) + decades(-2, -0.5);
    for (int i = 0; i < q.m; i++) {
        q.t[i] = 3 * (i + uniform(0.2, 0.8)) / q.m;
        for (int j = 0; j < q.k; j++) q.a[i][j] = normal();
        q.y[i] = curve(i, x, d) + scatter * normal();
    }
}

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wunused-parameter"
/* What the library sees. */
static int misfits(size_t m, size_t n, const double *at, double *r, double *jacobian, void *context) {
    Real x[MOST_N], d[MOST_N];
    uint64_t hash = 0, bits;
    calls++;
    for (int j = 0; j < q.n; j++)
        x[j] = at[j] / q.unit[j], outside += !(at[j] >= q.lower[j] && at[j] <= q.upper[j]), memcpy(&bits, &at[j], 8),
        hash = mix(hash + bits);
    if (q.dressing == SINGLE)
        for (int j = 0; j < q.n; j++) x[j] = (float)x[j];
    for (int i = 0; i < q.m; i++) {
        double v = curve(i, x, d);
        r[i] = q.dressing == SINGLE ? (float)v - (float)q.y[i]
                                    : q.scale * (v - q.y[i]) + q.noise * ((mix(hash + i) >> 11) * 0x1p-52 - 1);
        if (q.dressing == NAN_WALL && x[q.twin] > q.wall && i == q.m / 2) r[i] = NAN;
        if (jacobian)
            for (int j = 0; j < q.n; j++)
                jacobian[j * m + i] = q.dressing == SINGLE ? (float)d[j] : (double)(q.scale * d[j] / q.unit[j]);
    }
    return 0;
}
static void lsfun1(const Int *m, const Int *n, const double *x, double *r, Int *iu, double *ru) {
    misfits(*m, *n, x, r, NULL, NULL);
}
static void lsfun2(const Int *m, const Int *n, const double *x, double *r, double *jacobian, const Int *ld, Int *iu,
                   double *ru) {
    misfits(*m, *n, x, r, jacobian, NULL);
}

#pragma GCC diagnostic pop

/* The truth, in the model's own units. */
static Real exact(const Real *x, Real *r, Real (*jacobian)[MOST_N]) {
    Real f = 0;
    for (int i = 0; i < q.m; i++) r[i] = curve(i, x, jacobian[i]) - q.y[i], f += r[i] * r[i];
    return f;
}

/* Turns a into U S, and sets s and v. */
static void svd(Real (*a)[MOST_N], Real *s, Real (*v)[MOST_N]) {
    for (int i = 0; i < q.n; i++)
        for (int j = 0; j < q.n; j++) v[i][j] = i == j;
    for (int sweep = 0, busy = 1; busy && sweep < 30; sweep++) {
        busy = 0;
        for (int j = 0; j < q.n; j++)
            for (int k = 0; k < j; k++) {
                Real jj = 0, kk = 0, jk = 0, u;
                for (int i = 0; i < q.m; i++) jj += a[i][j] * a[i][j], kk += a[i][k] * a[i][k], jk += a[i][j] * a[i][k];
                if (!(fabsl(jk) > 1e-17L * sqrtl(jj * kk))) continue;
                Real z = (kk - jj) / (2 * jk), t = copysignl(1, z) / (fabsl(z) + sqrtl(1 + z * z)),
                     c = 1 / sqrtl(1 + t * t);
                for (int i = 0; i < q.m; i++)
                    u = a[i][j], a[i][j] = c * (u - t * a[i][k]), a[i][k] = c * (t * u + a[i][k]);
                for (int i = 0; i < q.n; i++)
                    u = v[i][j], v[i][j] = c * (u - t * v[i][k]), v[i][k] = c * (t * u + v[i][k]);
                busy = 1;
            }
    }
    for (int j = 0; j < q.n; j++) {
        s[j] = 0;
        for (int i = 0; i < q.m; i++) s[j] += a[i][j] * a[i][j];
        s[j] = sqrtl(s[j]);
    }
}

/* The least F that short downhill steps reach from a point just beside `from`; and how far they went. */
static Real descend(const Real *from, double *far) {
    Real x[MOST_N], y[MOST_N], r[MOST_M], a[MOST_M][MOST_N], s[MOST_N], v[MOST_N][MOST_N], pull[MOST_N], shift = 1e-12L,
                                                                                                         f = 0;
    for (int j = 0; j < q.n; j++)
        x[j] = fminl(fmaxl(from[j] + 1e-7L * sinl(1 + 7 * j * j) * (fabsl(from[j]) + 0.1L), q.lower[j]), q.upper[j]);
    for (int iteration = 0; iteration < 40; iteration++) {
        Real lower = f = exact(x, r, a);
        for (int j = 0; j < q.n; j++) {
            Real g = 0;
            for (int i = 0; i < q.m; i++) g += a[i][j] * r[i];
            int is_held = (x[j] <= q.lower[j] && g >= 0) || (x[j] >= q.upper[j] && g <= 0);
            for (int i = 0; i < q.m; i++) a[i][j] *= is_held ? 0 : fabsl(x[j]) + 0.1L;
        }
        svd(a, s, v);
        for (int k = 0; k < q.n; k++) {
            pull[k] = 0;
            for (int i = 0; i < q.m; i++) pull[k] -= a[i][k] * r[i];
        }
        for (shift = fmaxl(shift / 1000, 1e-30L); shift < 1e12L; shift *= 10) {
            Real longest = 0;
            for (int j = 0; j < q.n; j++) {
                Real step = 0;
                for (int k = 0; k < q.n; k++) step += v[j][k] * pull[k] / (s[k] * s[k] + shift);
                longest = fmaxl(longest, fabsl(step)),
                y[j] = fminl(fmaxl(x[j] + step * (fabsl(x[j]) + 0.1L), q.lower[j]), q.upper[j]);
            }
            if (longest <= 0.05L && ((lower = exact(y, r, a)) < f || longest < 1e-12L)) break;
        }
        if (!(lower < f * (1 - 1e-15L))) break;
        memcpy(x, y, sizeof x), f = lower;
    }
    *far = 0;
    for (int j = 0; j < q.n; j++) *far = fmax(*far, fabsl(x[j] - from[j]) / (fabsl(from[j]) + 0.1L));
    return f;
}

static void run_fit(int routine, int number) {
    static double w[4000];
    double at[MOST_N], errors[MOST_N], work[MOST_N], f = 0, far, size = 0;
    Int m = q.m, n = q.n, lw = COUNT(w), code = 1, warning = 1, job = 0;
    int statuses[MOST_N] = {0}, free = 0, rank = 0;
    BoxnewtonOptions options = {
        .size = sizeof options, .values_only = routine == RESIDUALS, .convention = BOXNEWTON_CHI_SQUARED};
    BoxnewtonResult result = {.size = sizeof result, .standard_errors = errors, .statuses = statuses};
    for (int j = 0; j < n; j++) at[j] = q.start[j] * q.unit[j];
    begin_run();
    if (routine == E04FYF) e04fyf_(&m, &n, lsfun1, at, &f, w, &lw, &job, work, &code);
    if (routine == E04GZF) e04gzf_(&m, &n, lsfun2, at, &f, w, &lw, &job, work, &code);
    if (routine >= JACOBIAN)
        code = boxnewton_least_squares(m, n, at, misfits, NULL, q.lower, q.upper, &options, &result);
    int pairs = n > 1 ? n * (n - 1) / 2 : 1;
    double *their_s = w + 6 * n + 2 * m + m * n + pairs + (routine == E04GZF ? n + n * (n + 1) / 2 : 0),
           *their_v = their_s + n;

    Real x[MOST_N], r[MOST_M], a[MOST_M][MOST_N], s[MOST_N], v[MOST_N][MOST_N], length[MOST_N], least = INFINITY;
    for (int j = 0; j < n; j++) x[j] = q.start[j];
    Real before = exact(x, r, a);
    for (int j = 0; j < n; j++) x[j] = (Real)at[j] / q.unit[j];
    Real here = exact(x, r, a), left = here - descend(x, &far);
    for (int i = 0; i < m; i++) {
        double sum = fabs(q.y[i]);
        for (int j = 0; j < n; j++) sum += fabsl(a[i][j] * x[j]);
        size = fmax(size, sum);
    }
    /* What the errors in the residuals could hide. */
    double error = q.noise + size * (q.dressing == SINGLE ? 6e-8 : 2e-16),
           hidden = 10 * (2 * sqrtl(here) * error + m * error * error);
    double slight = 1e-10 * here + hidden + 1e-28 * before;
    int claims = code == 0 || (code == 5 && routine < JACOBIAN), is_right = left <= slight || (far < 1e-6 && code == 0);
    int is_false = claims && left > 100 * slight && far > 1e-3;

    /* Does V S S V' give J'J, each entry in the scale of its columns? */
    double misfit = 0, worst = 0;
    for (int j = 0; j < n; j++) {
        length[j] = 0;
        for (int i = 0; i < m; i++) length[j] += a[i][j] * a[i][j];
        length[j] = length[j] > 0 ? sqrtl(length[j]) : 1;
    }
    if (routine < JACOBIAN)
        for (int j = 0; j < n; j++)
            for (int k = 0; k < n; k++) {
                Real theirs = 0, ours = 0;
                for (int l = 0; l < n; l++)
                    theirs += (Real)their_v[l * n + j] * their_v[l * n + k] * their_s[l] * their_s[l];
                for (int i = 0; i < m; i++) ours += a[i][j] * a[i][k];
                misfit = fmax(misfit,
                              fabsl(theirs * q.unit[j] * q.unit[k] / q.scale / q.scale - ours) / length[j] / length[k]);
                if (j && !(their_s[j] <= their_s[j - 1])) misfit = INFINITY;
            }
    for (int j = 0; j < n; j++) {
        free += !statuses[j];
        for (int i = 0; i < m; i++) a[i][j] *= statuses[j] ? 0 : 1 / length[j];
    }
    svd(a, s, v);
    for (int k = 0; k < n; k++)
        if (s[k] > 1e-14L) rank++, least = fminl(least, s[k]);
    if (routine < JACOBIAN) e04ycf_(&job, &m, &n, &f, their_s, their_v, &n, errors, work, &warning);
    int has_bars = claims && free &&
                   (routine < JACOBIAN ? warning == 0 && m > n && f > 0 : result.error_bars == BOXNEWTON_AVAILABLE);
    if (has_bars)
        for (int j = 0; j < n; j++)
            if (!statuses[j]) {
                Real variance = 0;
                for (int k = 0; k < n; k++)
                    if (s[k] > 1e-14L) variance += powl(v[j][k] / s[k] / length[j], 2);
                double theirs = (routine < JACOBIAN ? sqrt(errors[j] * (m - n) / f) : errors[j]) * q.scale / q.unit[j];
                double off = rank < free ? INFINITY : fabsl(logl(theirs / sqrtl(variance)));
                if (!(off <= worst)) worst = off;
            }
    int their_rank = routine >= JACOBIAN ? result.rank : warning > 2 ? warning - 2 : warning ? 0 : n;
    tally(q.dressing, routine, RUNS, 1);
    tally(q.dressing, routine, TOLD, is_right && claims);
    tally(q.dressing, routine, UNTRUE, is_false);
    tally(q.dressing, routine, UNTRUE_0, is_false && code == 0);
    int is_ordinary = rank == free && least > 1e-5;
    tally(q.dressing, routine, WARNED, is_right && is_ordinary && claims && code);
    tally(q.dressing, routine, MODEST, is_right && is_ordinary && !claims);
    tally(q.dressing, routine, WRONG, !is_right && !claims);
    tally(q.dressing, routine, OUTSIDE, outside);
    tally(q.dressing, routine, ROSE, !(here <= before + slight));
    tally(q.dressing, routine, BARS_GIVEN, has_bars);
    tally(q.dressing, routine, BARS, has_bars && !(worst < 0.1));
    tally(q.dressing, routine, SVD, claims && least > 1e-5 && !(misfit < 0.01));
    tally(q.dressing, routine, RANK, claims && least > 1e-5 && their_rank != rank);
    if (should_list()) {
        printf("%s %s %d: %s| code=%d %s m=%d n=%d F=%.2Le left=%.1Le slight=%.1e far=%.1e least=%.0Le rank=%d/%d "
               "off=%.2g misfit=%.1g calls=%ld %s\n",
               dressings[q.dressing], fitters[routine], number, faults, (int)code, models[q.model], q.m, q.n, here,
               left, slight, far, least, their_rank, rank, worst, misfit, calls, result.message);
        if (request.count == 1)
            for (int j = 0; j < n; j++)
                printf("  x%d: start %.6g, end %.10Lg, truth %.6g, unit %.1e, error %.3g\n", j, q.start[j], x[j],
                       q.truth[j], q.unit[j], errors[j]);
    }
}

long score_fits(void) {
    for (int dressing = 0; dressing < COUNT(dressings); dressing++) {
        if (skips(request.family, dressings[dressing])) continue;
        for (int k = 0; k < (request.count ? request.count : 90); k++) {
            make_fit(dressing, request.first + k);
            for (int routine = 0; routine < COUNT(fitters); routine++) {
                /* NAG's routines take neither bounds nor fewer residuals than variables. */
                bool applies = routine >= JACOBIAN || (dressing != UNDER && dressing != BOUNDED);
                if (applies && !skips(request.routine, fitters[routine])) run_fit(routine, request.first + k);
            }
        }
    }
    return end_part("fits", dressings, COUNT(dressings), fitters, COUNT(fitters), FIGURES);
}
