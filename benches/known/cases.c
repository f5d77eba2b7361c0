/* The problems of cases.h. */
#include "cases.h"

#include <float.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef long double Real;
enum { N = KNOWN_MAX_N };

const char *const known_dressing_names[DRESSINGS] = {
    "plain", "units",        "offset_f", "offset_x",  "single",    "digits",     "noise",    "differenced",
    "root",  "penalty_wall", "nan_wall", "at_answer", "on_bounds", "degenerate", "far_start"};

/* Random numbers, by SplitMix64. No expression draws twice in an order that C leaves open. */

static uint64_t mix(uint64_t a) {
    a = (a ^ a >> 30) * 0xbf58476d1ce4e5b9;
    a = (a ^ a >> 27) * 0x94d049bb133111eb;
    return a ^ a >> 31;
}

static double uniform(uint64_t *state, double from, double to) {
    return from + (to - from) * 0x1p-53 * (double)(mix(*state += 0x9e3779b97f4a7c15) >> 11);
}

static bool chance(uint64_t *state, double p) { return uniform(state, 0, 1) < p; }
static double decades(uint64_t *state, double from, double to) { return pow(10, uniform(state, from, to)); }
static double either_sign(uint64_t *state, double a) { return chance(state, 0.5) ? a : -a; }

static double gaussian(uint64_t *state) {
    double radius = sqrt(-2 * log(1 - uniform(state, 0, 1)));
    return radius * cos(uniform(state, 0, 2 * acos(-1)));
}

/* The truth. Every piece has value 0, slope 0 and curvature 1 at z = 0. */

typedef struct {
    Real value, slope, curvature;
} Curve;

static Curve curve(Piece piece, Real z) {
    switch (piece) {
    case QUARTIC: return (Curve){z * z / 2 + z * z * z * z / 4, z + z * z * z, 1 + 3 * z * z};
    case HYPERBOLA: {
        Real r = sqrtl(1 + z * z);
        return (Curve){z * z / (r + 1), z / r, 1 / (r * r * r)};
    }
    case LOG_COSH: {
        if (fabsl(z) > 40) return (Curve){fabsl(z) - logl(2), copysignl(1, z), 4 * expl(-2 * fabsl(z))};
        Real e = expm1l(fabsl(z)), rise = e * e / (2 * (e + 1)); /* cosh z - 1 */
        return (Curve){log1pl(rise), copysignl(e - rise, z) / (1 + rise), 1 / ((1 + rise) * (1 + rise))};
    }
    case EXPONENTIAL: {
        Real e = expm1l(z), series = z * z / 2 * (1 + z / 3 * (1 + z / 4 * (1 + z / 5 * (1 + z / 6))));
        return (Curve){fabsl(z) < 1e-3 ? series : e - z, e, z < -1 ? expl(z) : e + 1};
    }
    default: return (Curve){z * z / 2, z, 1};
    }
}

static Real displacement(const KnownCase *c, const double *x, int j) {
    return ((Real)x[j] - c->answer[j]) / c->unit[j];
}

/* The rise that a sum of pieces gives. For ROOT it is sqrt(2 sum + c) - sqrt(c). */
static Real rise_of(const KnownCase *c, Real sum) {
    return c->dressing == ROOT ? 2 * sum / (sqrtl(2 * sum + c->under_root) + sqrtl(c->under_root)) : sum;
}

/* Returns F - minimum, ignoring walls, and sets any derivatives that are asked for. */
static Real exact(const KnownCase *c, const double *x, Real *gradient, Real (*hessian)[N]) {
    Real y[N], slope[N], curvature[N], pull[N], sum = 0, linear = 0;
    for (int j = 0; j < c->n; j++) y[j] = displacement(c, x, j), linear += c->multiplier[j] * y[j];
    for (int i = 0; i < c->n; i++) {
        Real z = 0, s = c->singular[i];
        for (int j = 0; j < c->n; j++) z += c->rotation[i][j] * y[j];
        Curve p = curve(c->piece[i], s * z);
        sum += p.value, slope[i] = s * p.slope, curvature[i] = s * s * p.curvature;
    }
    Real root = c->dressing == ROOT ? sqrtl(2 * sum + c->under_root) : 1;
    for (int j = 0; j < c->n && (gradient || hessian); j++) {
        pull[j] = 0;
        for (int i = 0; i < c->n; i++) pull[j] += c->rotation[i][j] * slope[i] / root;
        if (gradient) gradient[j] = c->scale * (pull[j] + c->multiplier[j]) / c->unit[j];
        for (int k = 0; k <= j && hessian; k++) {
            Real h = c->dressing == ROOT ? -pull[j] * pull[k] : 0;
            for (int i = 0; i < c->n; i++) h += c->rotation[i][j] * curvature[i] * c->rotation[i][k];
            hessian[j][k] = hessian[k][j] = c->scale * h / root / c->unit[j] / c->unit[k];
        }
    }
    return c->scale * (rise_of(c, sum) + linear);
}

static Real along_normal(const KnownCase *c, const double *x) {
    Real sum = 0;
    for (int j = 0; j < c->n; j++) sum += c->normal[j] * displacement(c, x, j);
    return sum;
}

static bool is_beyond_wall(const KnownCase *c, const double *x) {
    return c->wall_at > 0 && along_normal(c, x) > c->wall_at;
}

Real known_gain_left(const KnownCase *c, const double *x) {
    return is_beyond_wall(c, x) ? INFINITY : exact(c, x, NULL, NULL);
}

/* What a solver sees. */

static double difference_step(double x) { return sqrt(DBL_EPSILON) * (1 + fabs(x)); }

static void difference(const KnownCase *c, const double *x, double f, Real *gradient) {
    double moved[N];
    memcpy(moved, x, c->n * sizeof *x);
    for (int j = 0; j < c->n; j++) {
        moved[j] += difference_step(x[j]);
        gradient[j] = ((double)(c->minimum + exact(c, moved, NULL, NULL)) - f) / (moved[j] - x[j]);
        moved[j] = x[j];
    }
}

static uint64_t hash(int n, const double *x) {
    uint64_t state = 1, bits;
    for (int j = 0; j < n; j++) memcpy(&bits, &x[j], sizeof bits), state = mix(state ^ bits);
    return state;
}

double known_objective(const KnownCase *c, const double *x, double *gradient) {
    if (is_beyond_wall(c, x)) {
        for (int j = 0; j < c->n && gradient; j++) gradient[j] = 0 * c->wall_value;
        return c->wall_value;
    }
    Real g[N];
    double f = (double)(c->minimum + exact(c, x, gradient ? g : NULL, NULL));
    if (c->dressing == DIFFERENCED && gradient) difference(c, x, f, g);
    if (c->dressing == NOISE) {
        uint64_t state = hash(c->n, x);
        f += c->noise * (1 + fabs(f)) * uniform(&state, -1, 1);
        for (int j = 0; j < c->n && gradient; j++) g[j] += c->noise * (1 + fabsl(g[j])) * uniform(&state, -1, 1);
    }
    if (c->dressing == DIGITS) {
        char text[32];
        snprintf(text, sizeof text, "%.5e", f);
        f = strtod(text, NULL);
    }
    for (int j = 0; j < c->n && gradient; j++) gradient[j] = c->dressing == SINGLE ? (float)g[j] : (double)g[j];
    return c->dressing == SINGLE ? (float)f : f;
}

void known_hessian(const KnownCase *c, const double *x, double *lower, double *diagonal) {
    Real h[N][N];
    exact(c, x, NULL, h);
    bool beyond = is_beyond_wall(c, x);
    for (int i = 0; i < c->n; i++)
        for (int j = 0; j <= i; j++)
            *(j < i ? lower++ : diagonal++) = beyond                  ? 0 * c->wall_value
                                              : c->dressing == SINGLE ? (float)h[i][j]
                                                                      : (double)h[i][j];
}

/* What may fairly be asked of it. */

Real known_noise(const KnownCase *c, const double *x) {
    Real f = fabsl(c->minimum) + exact(c, x, NULL, NULL);
    Real rounding = c->dressing == SINGLE ? FLT_EPSILON / 2 : c->dressing == DIGITS ? 5e-6 : 0;
    return (1e-13 + 10 * c->noise) * (c->scale + f) + 10 * rounding * f;
}

/* The most that a solver loses by going where a gradient with the errors e of x vanishes: e' inv(H) e / 2. */
static Real cost_of_gradient_error(const KnownCase *c, const double *x) {
    if (c->dressing != NOISE && c->dressing != DIFFERENCED) return 0;
    Real error[N], h[N][N], f = fabsl(c->minimum) + exact(c, x, NULL, h), cost = 0;
    for (int j = 0; j < c->n; j++) {
        Real step = difference_step(x[j]);
        error[j] = c->dressing == NOISE ? c->noise : step * h[j][j] / 2 + DBL_EPSILON * f / step;
    }
    for (int i = 0; i < c->n; i++) {
        Real z = 0;
        for (int j = 0; j < c->n; j++) z += fabsl(c->rotation[i][j]) * error[j] / c->singular[i];
        cost += z * z / 2;
    }
    return cost;
}

Real known_tolerance(const KnownCase *c, const double *x, double x_tolerance, bool uses_gradient) {
    /* Within a distance `reach` of the answer, no z[i] exceeds singular[i] reach, and each piece is highest there.
     */
    Real reach = x_tolerance * c->size, sum = 0, off_bounds = 0;
    for (int i = 0; i < c->n; i++) {
        sum += curve(c->piece[i], c->singular[i] * reach).value;
        off_bounds += fabs(c->multiplier[i]) * fminl(fabsl(displacement(c, x, i)), reach);
    }
    Real misled = uses_gradient ? 10 * cost_of_gradient_error(c, c->answer) : 0;
    return known_noise(c, c->answer) + c->scale * (rise_of(c, sum) + off_bounds) + misled;
}

bool known_is_misled(const KnownCase *c, const double *x) {
    return known_gain_left(c, x) < 10 * cost_of_gradient_error(c, x);
}

void known_errors_from_factors(int m, const double *l, const double *d, double *errors) {
    for (int j = 0; j < m; j++) {
        Real column[N], variance = 0; /* Column j of inv(L) */
        for (int i = j; i < m; i++) {
            column[i] = i == j;
            for (int k = j; k < i; k++) column[i] -= l[i * (i - 1) / 2 + k] * column[k];
            variance += column[i] * column[i] / d[i];
        }
        errors[j] = (double)sqrtl(variance);
    }
}

void known_standard_errors(const KnownCase *c, const double *x, int m, const int *variables, double *errors) {
    Real h[N][N];
    double l[N * N / 2] = {0}, d[N] = {0};
    const int *v = variables;
    exact(c, x, NULL, h);
    for (int j = 0; j < m; j++) {
        d[j] = (double)h[v[j]][v[j]];
        for (int i = j + 1; i < m; i++) {
            Real factor = h[v[i]][v[j]] / h[v[j]][v[j]];
            l[i * (i - 1) / 2 + j] = (double)factor;
            for (int k = j + 1; k < m; k++) h[v[i]][v[k]] -= factor * h[v[j]][v[k]];
        }
    }
    known_errors_from_factors(m, l, d, errors);
}

/* The construction. */

static void draw_rotation(KnownCase *c, uint64_t *state) {
    for (int i = 0; i < c->n; i++) {
        Real *row = c->rotation[i];
        for (int j = 0; j < c->n; j++) row[j] = gaussian(state);
        for (int k = 0; k <= i; k++) { /* Gram-Schmidt. The last pass normalises. */
            Real dot = 0;
            for (int j = 0; j < c->n; j++) dot += row[j] * c->rotation[k][j];
            for (int j = 0; j < c->n; j++) row[j] = k < i ? row[j] - dot * c->rotation[k][j] : row[j] / sqrtl(dot);
        }
    }
}

static void draw_bowl(KnownCase *c, uint64_t *state) {
    draw_rotation(c, state);
    c->condition = c->n > 1 ? decades(state, 0, 12) : 1;
    c->scale = c->dressing == UNITS ? decades(state, -15, 15) : 1;
    double stiffest = uniform(state, 0, 0.25), shift = c->dressing == OFFSET_X ? decades(state, 3, 9) : 0;
    Piece common = c->dressing == ROOT ? QUADRATIC : (Piece)uniform(state, 0, PIECES);
    bool mixed = c->dressing != ROOT && chance(state, 0.5);
    for (int i = 0; i < c->n; i++) {
        c->singular[i] = pow(c->condition, stiffest - (i == 0 ? 0 : i == c->n - 1 ? 0.5 : uniform(state, 0, 0.5)));
        c->piece[i] = mixed ? (Piece)uniform(state, 0, PIECES) : common;
        c->unit[i] = c->dressing == UNITS ? decades(state, -9, 9) : 1;
        double size = shift ? shift * uniform(state, 0.5, 1) : chance(state, 0.1) ? 0 : decades(state, -1, 1);
        c->answer[i] = either_sign(state, size) * c->unit[i];
    }
    if (c->dressing == ROOT) c->under_root = decades(state, -8, 0), c->minimum = sqrtl(c->under_root);
    else if (c->noisy || chance(state, 0.7)) c->minimum = c->scale * either_sign(state, decades(state, -1, 2));
    if (c->dressing == NOISE) c->noise = decades(state, -12, -4);
}

/* The start lies in any direction, or as often up the valley, where every piece has a like share of F. */
static void draw_start(KnownCase *c, uint64_t *state) {
    double y[N] = {0}, length = c->dressing == FAR_START ? decades(state, 2, 6) : decades(state, -1, 1);
    bool in_valley = chance(state, 0.5);
    for (int i = 0; i < c->n; i++) {
        double step = length * gaussian(state) / (in_valley ? c->singular[i] : 1);
        for (int j = 0; j < c->n; j++) y[j] += step * (double)c->rotation[i][j];
    }
    do { /* F must start well below a penalty wall. */
        for (int j = 0; j < c->n; j++) c->start[j] = c->answer[j] + y[j] * c->unit[j], y[j] /= 2;
    } while (c->dressing == PENALTY_WALL && exact(c, c->start, NULL, NULL) > 1e8);
}

/* No one starts where an exponential is about to overflow. */
static void tame_exponentials(KnownCase *c) {
    for (int i = 0; i < c->n; i++) {
        Real z = 0;
        for (int j = 0; j < c->n; j++) z += c->singular[i] * c->rotation[i][j] * displacement(c, c->start, j);
        if (c->piece[i] == EXPONENTIAL && z > 20) c->piece[i] = LOG_COSH;
    }
}

/* A gap between a bound and the nearer of the start and the answer. */
static double draw_gap(uint64_t *state, double distance) {
    return chance(state, 1. / 3) ? INFINITY
           : chance(state, 0.5)  ? decades(state, -3, 0)
                                 : (1 + distance) * decades(state, 1, 4);
}

static void draw_bounds(KnownCase *c, uint64_t *state) {
    double share_active = chance(state, 0.4) ? 0 : uniform(state, 0, 0.7);
    int degenerate = c->dressing == DEGENERATE ? (int)uniform(state, 0, c->n) : -1;
    for (int j = 0; j < c->n; j++) {
        double y = (double)displacement(c, c->start, j), side = y < 0 ? -1 : 1;
        double behind = c->start[j] + side * c->unit[j] * draw_gap(state, fabs(y));
        double ahead = c->answer[j] - side * c->unit[j] * draw_gap(state, fabs(y));
        if (j == degenerate) ahead = c->answer[j];
        else if (chance(state, share_active)) ahead = c->answer[j], c->multiplier[j] = side * decades(state, -4, 1);
        if (c->dressing == ON_BOUNDS) {
            if (isfinite(ahead) && fabs(ahead - c->answer[j]) <= 1 && chance(state, 0.3)) c->start[j] = ahead;
            else behind = c->start[j];
        }
        c->lower[j] = fmin(behind, ahead), c->upper[j] = fmax(behind, ahead);
    }
}

/* The wall passes just beyond the start or the answer, so the straight line between them is clear. */
static void draw_wall(KnownCase *c, uint64_t *state) {
    double distance = 0;
    for (int j = 0; j < c->n; j++)
        c->normal[j] = gaussian(state) / sqrt(c->n), distance = hypot(distance, c->start[j] - c->answer[j]);
    c->wall_at = fmax(0, (double)along_normal(c, c->start)) + distance * decades(state, -3, 0);
    c->wall_value = c->dressing == NAN_WALL ? NAN : chance(state, 0.5) ? 1e10 : 1e30;
}

static double own_norm(const KnownCase *c, const double *x) {
    double norm = 0;
    for (int j = 0; j < c->n; j++) norm = hypot(norm, x[j] / c->unit[j]);
    return norm;
}

void known_case(KnownCase *c, uint64_t seed, Dressing dressing, uint64_t k, int max_n) {
    uint64_t state = mix(mix(mix(seed) + dressing) + k);
    memset(c, 0, sizeof *c);
    c->dressing = dressing;
    c->noisy = dressing == SINGLE || dressing == DIGITS || dressing == NOISE || dressing == DIFFERENCED;
    c->n = 1 + (int)uniform(&state, 0, max_n);
    draw_bowl(c, &state);
    draw_start(c, &state);
    draw_bounds(c, &state);
    tame_exponentials(c);
    if (dressing == PENALTY_WALL || dressing == NAN_WALL) draw_wall(c, &state);
    if (dressing == OFFSET_F)
        c->minimum = exact(c, c->start, NULL, NULL) * either_sign(&state, decades(&state, 1, 9));
    if (dressing == AT_ANSWER) memcpy(c->start, c->answer, sizeof c->start);
    /* In strange units, the start is as good a guide to the size of x as the answer is. */
    c->size = 1 + fmax(own_norm(c, c->answer), dressing == UNITS ? own_norm(c, c->start) : 0);
}
