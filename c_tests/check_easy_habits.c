/* What C programs do to E04JYF, E04KYF and E04JAF. Each array is a block of the least size. */
#include "support.h"
#include <float.h>
#include <limits.h>
#include <string.h>

enum Routine { JYF, KYF, JAF };

static struct {
    struct Call c;
    double last[4], undefined_below, drift;
    Int calls;
} run;

/* `hollow2`, but NaN below a threshold, and lower by `drift` at each call. */
static void funct2(const Int *n, const double *x, double *f, double *g, Int *iuser, double *ruser) {
    hollow2(n, x, f, g, iuser, ruser);
    *f -= run.drift * (double)++run.calls;
    for (Int j = 0; j < *n; j++) {
        EXPECT(run.c.bl[j] <= x[j] && x[j] <= run.c.bu[j]);
        run.last[j] = x[j];
        if (x[j] < run.undefined_below) *f = g[j] = NAN;
    }
}

static void funct1(const Int *n, const double *x, double *f, Int *iuser, double *ruser) {
    double unwanted[4];
    funct2(n, x, f, unwanted, iuser, ruser);
}

void funct1_(const Int *n, const double *x, double *f) { funct1(n, x, f, NULL, NULL); }

static struct Call *prepare(enum Routine routine, Int n) {
    struct Call *c = &run.c;
    free_call(c);
    *c = new_call(n);
    c->liw = n + 2, c->lw = (routine == KYF ? 10 : 12) * n + c->lh;
    c->iw = realloc(c->iw, (size_t)c->liw * sizeof(Int));
    c->w = realloc(c->w, (size_t)c->lw * sizeof(double));
    run.undefined_below = -HUGE_VAL, run.drift = 0;
    return c;
}

static Int call(enum Routine routine, const Int *ibound) {
    struct Call *c = &run.c;
    run.calls = 0, c->ifail = 1;
    /* Programs with no data of their own pass the workspace again. */
    if (routine == JYF)
        e04jyf_(&c->n, ibound, funct1, c->bl, c->bu, c->x, &c->f, c->iw, &c->liw, c->w, &c->lw, c->iw, c->w, &c->ifail);
    else if (routine == KYF)
        e04kyf_(&c->n, ibound, funct2, c->bl, c->bu, c->x, &c->f, c->g, c->iw, &c->liw, c->w, &c->lw, c->iw, c->w, &c->ifail);
    else
        e04jaf_(&c->n, ibound, c->bl, c->bu, c->x, &c->f, c->iw, &c->liw, c->w, &c->lw, &c->ifail);
    EXPECT(c->ifail == 1 ? run.calls == 0 : memcmp(run.last, c->x, (size_t)c->n * sizeof(double)) == 0);
    EXPECT(routine == KYF || run.calls <= 400 * c->n);
    return c->ifail;
}

static const Int given = 0, none = 1, positive = 2; /* In read-only memory. */

static void habits(enum Routine routine) {
    struct Call *c;
    for (Int n = 1; n <= 4; n++) {
        c = prepare(routine, n); /* BL and BU are unset. */
        EXPECT(call(routine, &none) == 0 && c->bu[n - 1] == 1e6 && c->iw[n - 1] == n && c->iw[n] == n);
        for (Int j = 0; j < n; j++) EXPECT(fabs(c->x[j] - (double)j) < 1e-6 && fabs(c->w[j]) < 1e-5);
        EXPECT(fabs(c->w[n] - 1) < 0.01);
        EXPECT(call(routine, &none) == 0); /* Again, from the answer. */
    }

    /* A start outside, an upper bound that binds, a constant, and a box 1e-9 wide. */
    c = prepare(routine, 4);
    const double lower[] = {-1, -3, 7, 4}, upper[] = {1, 0.25, 7, 4 + 1e-9}, start[] = {9, -9, 0, 5};
    memcpy(c->bl, lower, sizeof lower), memcpy(c->bu, upper, sizeof upper), memcpy(c->x, start, sizeof start);
    EXPECT(call(routine, &given) == 0 && fabs(c->x[0]) < 1e-5);
    EXPECT(c->x[1] == 0.25 && c->x[2] == 7 && c->x[3] == 4 && c->w[1] == 0);
    EXPECT(c->iw[0] == 1 && c->iw[1] == -1 && c->iw[2] == -3 && c->iw[3] == -2 && c->iw[4] == 1);

    c = prepare(routine, 2);
    run.undefined_below = -1e-3, c->x[0] = 6;
    EXPECT(call(routine, &none) == 0 && fabs(c->x[0]) < 1e-6 && fabs(c->x[1] - 1) < 1e-6);

    c = prepare(routine, 2);
    c->f = 7, c->bl[0] = 7, c->w[0] = 7, c->iw[0] = 7, c->x[1] = NAN;
    EXPECT(call(routine, &positive) == 1 && c->f == 7 && c->bl[0] == 7 && c->w[0] == 7 && c->iw[0] == 7);
    EXPECT(call(routine, NULL) == 1);
}

/* Every call finds a lower F, so success would be false. `call` holds the run to 400 N. */
static void an_endless_fall(enum Routine routine) {
    for (Int n = 1; n <= 4; n++) {
        prepare(routine, n);
        run.drift = 1;
        EXPECT(call(routine, &none) != 0);
    }
}

Int x02bbf(void), X02BJF(void);

int main(void) {
    habits(JYF), habits(KYF), habits(JAF);
    an_endless_fall(JYF), an_endless_fall(JAF);

    /* This program has no funct2_. */
    struct Call *c = prepare(JYF, 2);
    e04kaf_(&c->n, &none, c->bl, c->bu, c->x, &c->f, c->g, c->iw, &c->liw, c->w, &c->lw, &c->ifail);
    EXPECT(c->ifail == 1 && c->x[0] == 0.5);
    e04jyf_(&c->n, &none, NULL, c->bl, c->bu, c->x, &c->f, c->iw, &c->liw, c->w, &c->lw, c->iw, c->w, &c->ifail);
    EXPECT(c->ifail == 1 && c->x[0] == 0.5);
    free_call(c);

    EXPECT(x02bbf_() == (sizeof(Int) == 8 ? INT64_MAX : INT_MAX) && x02bbf() == x02bbf_());
    EXPECT(x02bef_() == DBL_DIG && x02bhf_() == FLT_RADIX && X02BJF() == DBL_MANT_DIG);
    EXPECT(x02bkf_() == DBL_MIN_EXP && x02blf_() == DBL_MAX_EXP);
    return 0;
}
