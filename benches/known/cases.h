/* Seeded, strictly convex problems with bounds, each built round its answer: a sum of curved pieces, and a linear
 * term that presses some variables against their bounds. The condition at the answer runs from 1 to 1e12.
 * This and cases.c need only libm, and keep no state. */
#ifndef KNOWN_CASES_H
#define KNOWN_CASES_H

#include <stdbool.h>
#include <stdint.h>

enum { KNOWN_MAX_N = 64 };

typedef enum {
    PLAIN,
    UNITS,        /* Each variable is multiplied by up to 1e9 either way, and F by up to 1e15 */
    OFFSET_F,     /* F has a constant of up to 1e9 times its fall */
    OFFSET_X,     /* The answer is 1e3 to 1e9 from 0 */
    SINGLE,       /* F and its derivatives are rounded to float */
    DIGITS,       /* F is printed to six digits */
    NOISE,        /* F and G have repeatable errors of 1e-12 to 1e-4, relative to 1 + their size */
    DIFFERENCED,  /* G comes from forward differences */
    ROOT,         /* F is sqrt(sum of squares + c), with c from 1e-8 to 1, plus the linear term */
    PENALTY_WALL, /* Beyond a plane, F is 1e10 or 1e30 and G is 0 */
    NAN_WALL,     /* Beyond a plane, all is NaN */
    AT_ANSWER,    /* The start is the answer */
    ON_BOUNDS,    /* The start is a corner of the box */
    DEGENERATE,   /* A variable ends on its bound with a zero multiplier */
    FAR_START,    /* The start is 1e2 to 1e6 away, and not 0.1 to 10 */
    DRESSINGS
} Dressing;

extern const char *const known_dressing_names[DRESSINGS];

typedef enum { QUADRATIC, QUARTIC, HYPERBOLA, LOG_COSH, EXPONENTIAL, PIECES } Piece;

typedef struct {
    /* The problem. A bound that is absent is infinite. */
    Dressing dressing;
    int n;
    double lower[KNOWN_MAX_N], upper[KNOWN_MAX_N], start[KNOWN_MAX_N];

    /* The truth. The condition is that of the whole Hessian at the answer, before any change of units. */
    double answer[KNOWN_MAX_N], condition;
    long double minimum;
    bool noisy;

    /* The construction: F = minimum + scale (sum of piece[i](z[i]) + multiplier . y),
     * where y = (x - answer) / unit and z = diag(singular) rotation y. */
    long double rotation[KNOWN_MAX_N][KNOWN_MAX_N];
    double singular[KNOWN_MAX_N], multiplier[KNOWN_MAX_N], unit[KNOWN_MAX_N], scale;
    Piece piece[KNOWN_MAX_N];
    double size;                                     /* 1 + |x|, in the problem's own units */
    double noise, under_root;                        /* For NOISE and ROOT */
    double normal[KNOWN_MAX_N], wall_at, wall_value; /* Beyond the wall, normal . y > wall_at */
} KnownCase;

/* Makes case k of a dressing, with 1 <= n <= max_n <= KNOWN_MAX_N. */
void known_case(KnownCase *c, uint64_t seed, Dressing dressing, uint64_t k, int max_n);

/* What a solver is given. The gradient may be null. Entry (i, j), j < i, of the Hessian is lower[i (i - 1) / 2 +
 * j]. */
double known_objective(const KnownCase *c, const double *x, double *gradient);
void known_hessian(const KnownCase *c, const double *x, double *lower, double *diagonal);

/* F(x) - minimum, free of noise; infinite beyond a wall. */
long double known_gain_left(const KnownCase *c, const double *x);

/* A change in F that is well above its errors at x. */
long double known_noise(const KnownCase *c, const double *x);

/* The gain that a run ending at x may fairly leave, if it promises x to x_tolerance (1 + |x|). */
long double known_tolerance(const KnownCase *c, const double *x, double x_tolerance, bool uses_gradient);

/* Whether the error of the gradient at x could explain the gain left. A differenced one can vanish far from the
 * answer. */
bool known_is_misled(const KnownCase *c, const double *x);

/* The square roots of the diagonal of the inverse of the true Hessian at x, for the m variables listed. */
void known_standard_errors(const KnownCase *c, const double *x, int m, const int *variables, double *errors);

/* The same from factors L D L', with the strict lower triangle of L row by row. */
void known_errors_from_factors(int m, const double *l, const double *d, double *errors);

#endif
