/* What the C and C++ tests share. */
#include <boxnewton.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

typedef BoxnewtonInteger Int;

#define EXPECT(condition) \
    ((condition) ? (void)0 : (fprintf(stderr, "FAILED: line %d: %s\n", __LINE__, #condition), exit(3)))

/* The sum of cosh(x[j] - j), whose minimum is N at x[j] = j, as a FUNCT2. */
static inline void hollow2(const Int *n, const double *x, double *f, double *g, Int *iuser, double *ruser) {
    *f = 0;
    for (Int j = 0; j < *n; j++) {
        *f += cosh(x[j] - (double)j);
        g[j] = sinh(x[j] - (double)j);
    }
}

/* The same function, as a FUNCT. */
static inline void hollow(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw,
                          const Int *liw, double *w, const Int *lw) {
    hollow2(n, x, f, g, iw, w);
}

/* The arguments of E04KDF, each array in a block of exactly the least size. */
struct Call {
    Int n, iprint, maxcal, ibound, lh, liw, lw, ifail, *istate, *iw;
    double eta, xtol, delta, stepmx, f, *bl, *bu, *x, *hesl, *hesd, *g, *w;
};

static inline double *reals(Int count) { return (double *)malloc((size_t)count * sizeof(double)); }

/* Unconstrained, from near the minimum of `hollow`. The outputs and bounds are left unset. */
static inline struct Call new_call(Int n) {
    struct Call c;
    c.n = n;
    c.iprint = -1;
    c.maxcal = 50 * n;
    c.ibound = 1;
    c.ifail = 1;
    c.lh = n > 1 ? n * (n - 1) / 2 : 1;
    c.liw = 2;
    c.lw = 7 * n + c.lh;
    c.eta = 0.5;
    c.xtol = 0;
    c.delta = 0;
    c.stepmx = 1e5;
    c.bl = reals(n);
    c.bu = reals(n);
    c.x = reals(n);
    c.hesd = reals(n);
    c.g = reals(n);
    c.hesl = reals(c.lh);
    c.w = reals(c.lw);
    c.istate = (Int *)malloc((size_t)n * sizeof(Int));
    c.iw = (Int *)malloc(2 * sizeof(Int));
    for (Int j = 0; j < n; j++) c.x[j] = (double)j + 0.5;
    return c;
}

static inline void free_call(struct Call *c) {
    free(c->bl);
    free(c->bu);
    free(c->x);
    free(c->hesd);
    free(c->g);
    free(c->hesl);
    free(c->w);
    free(c->istate);
    free(c->iw);
}

/* Calls E04KDF, and returns IFAIL. */
static inline Int solve(struct Call *c, BoxnewtonFunct funct) {
    e04kdf_(&c->n, funct, NULL, &c->iprint, &c->maxcal, &c->eta, &c->xtol, &c->delta, &c->stepmx,
            &c->ibound, c->bl, c->bu, c->x, c->hesl, &c->lh, c->hesd, c->istate, &c->f, c->g, c->iw,
            &c->liw, c->w, &c->lw, &c->ifail);
    return c->ifail;
}
