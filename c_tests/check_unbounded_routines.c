/* E04GDF, E04YAF, E04DGF, E04XAF and E04CBF through the header, with one variable and with several, and
 * with arrays of exactly the least size. Also run under valgrind. */
#include "support.h"
#include <string.h>

static const Int zero = 0, one = 1, two = 2, maxcal = 5000;
static const double eta = 0.9, stepmx = 1e5, automatic = 0, tolf = 1e-12;

/* Residual j is sinh(x[j] - j). It sets only the diagonal of the Jacobian. */
static void residuals(Int *iflag, const Int *m, const Int *n, const double *x, double *fvec, double *fjac,
                      const Int *ldfjac, Int *iw, const Int *liw, double *w, const Int *lw) {
    for (Int j = 0; j < *n; j++) {
        fvec[j] = sinh(x[j] - (double)j);
        fjac[j + j * *ldfjac] = cosh(x[j] - (double)j);
    }
}

static void objfun(Int *mode, const Int *n, const double *x, double *f, double *g, const Int *nstate, Int *iuser,
                   double *ruser) {
    hollow2(n, x, f, g, iuser, ruser);
}

static void value(const Int *n, const double *x, double *f, Int *iuser, double *ruser) {
    hollow2(n, x, f, ruser, iuser, ruser);
}

static void expect_minimum(struct Call *c) {
    EXPECT(c->ifail == 0);
    for (Int j = 0; j < c->n; j++) EXPECT(fabs(c->x[j] - (double)j) < 1e-4);
    free_call(c);
}

static void fit(Int n) {
    struct Call c = new_call(n);
    double *fjac = reals(n * n), *v = reals(n * n);
    Int niter, nf;
    memset(fjac, 0, (size_t)(n * n) * sizeof *fjac);
    e04yaf_(&n, &n, residuals, c.x, c.g, fjac, &n, c.iw, &one, c.w, &one, &c.ifail);
    EXPECT(c.ifail == 0 && fjac[0] == cosh(0.5));
    for (int has_monitor = 0; has_monitor < 2; has_monitor++) {
        c.ifail = 1;
        e04gbf_(&n, &n, e04hev_, residuals, has_monitor ? e04fdz_ : NULL, &one, &maxcal, &eta, &automatic, &stepmx,
                c.x, &c.f, c.g, fjac, &n, c.hesd, v, &n, &niter, &nf, c.iw, &one, c.w, &one, &c.ifail);
        EXPECT(c.ifail == !has_monitor);
    }
    EXPECT(fabs(c.hesd[n - 1] - 1) < 1e-12);
    expect_minimum(&c);
    free(fjac), free(v);
}

static void with_gradient(Int n) {
    struct Call c = new_call(n);
    Int iter;
    e04dkf_("Nolist", 6);
    e04dkf_("Print Level = 0 and what lies beyond the length", 15);
    e04dgf_(&n, objfun, &iter, &c.f, c.g, c.x, NULL, NULL, c.iw, c.w, &c.ifail);
    expect_minimum(&c);
}

static void estimates(Int n) {
    struct Call c = new_call(n);
    double *h = reals(n * n);
    Int iwarn;
    memset(c.bl, 0, (size_t)n * sizeof *c.bl);
    e04xaf_(&zero, &n, &automatic, c.x, &two, objfun, &n, c.bl, &c.f, c.g, c.bu, h, &iwarn, NULL, c.iw, c.w,
            c.istate, &c.ifail);
    EXPECT(c.ifail == 0 && fabs(c.g[n - 1] - sinh(0.5)) < 1e-8 && fabs(h[n * n - 1] - cosh(0.5)) < 1e-6);
    free_call(&c), free(h);
}

static void simplex(Int n) {
    struct Call c = new_call(n);
    e04cbf_(&n, c.x, &c.f, &tolf, &automatic, NULL, NULL, &maxcal, c.iw, c.g, &c.ifail);
    EXPECT(c.ifail == 1);
    e04cbf_(&n, c.x, &c.f, &automatic, &tolf, value, NULL, &maxcal, c.iw, c.g, &c.ifail);
    expect_minimum(&c);
}

/* There is no Fortran runtime, and so no unit to read. */
static void options_file(void) {
    Int inform = 0, silent = -1, unit = 5;
    x04aaf_(&one, &silent);
    e04djf_(&unit, &inform);
    EXPECT(inform == 1);
}

int main(void) {
    for (Int n = 1; n <= 6; n += 5) fit(n), with_gradient(n), estimates(n), simplex(n);
    with_gradient(300);
    options_file();
    return 0;
}
