/* Every routine, through the header, with the least workspace. Also run under valgrind. */
#include "support.h"
#include <float.h>
#include <string.h>

static void hollow_hess2(const Int *n, const double *x, double *hesl, const Int *lh, double *hesd, Int *iuser, double *ruser) {
    for (Int k = 0; k < *lh; k++) hesl[k] = 0;
    for (Int j = 0; j < *n; j++) hesd[j] = cosh(x[j] - (double)j);
}

static void hollow_h(Int *iflag, const Int *n, const double *x, double *hesl, const Int *lh, double *hesd, Int *iw, const Int *liw, double *w, const Int *lw) {
    hollow_hess2(n, x, hesl, lh, hesd, iw, w);
}

/* Counts its calls in IUSER, and keeps the last point in RUSER. */
static void keeps_by_products(const Int *n, const double *x, double *f, double *g, Int *iuser, double *ruser) {
    hollow2(n, x, f, g, iuser, ruser);
    ++*iuser;
    memcpy(ruser, x, (size_t)*n * sizeof *x);
}

/* Couples every pair of variables, so that the dense kernel is used. */
static void coupled(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    double sum = 0;
    hollow2(n, x, f, g, iw, w);
    for (Int j = 0; j < *n; j++) sum += x[j] - (double)j;
    *f += sum * sum;
    for (Int j = 0; j < *n; j++) g[j] += 2 * sum;
}

static void expect_minimum(struct Call *c) {
    EXPECT(c->ifail == 0 && fabs(c->f - (double)c->n) < 1e-10 && c->bl[c->n - 1] == -1e6);
    for (Int j = 0; j < c->n; j++) EXPECT(fabs(c->x[j] - (double)j) < 1e-5 && fabs(c->g[j]) < 1e-5);
    free_call(c);
}

static void comprehensive(Int n) {
    struct Call c = new_call(n);
    e04hcf_(&c.n, hollow, c.x, &c.f, c.g, c.iw, &c.liw, c.w, &c.lw, &c.ifail);
    EXPECT(c.ifail == 0 && c.g[0] == sinh(c.x[0]));
    e04hdf_(&c.n, hollow, hollow_h, c.x, c.g, c.hesl, &c.lh, c.hesd, c.iw, &c.liw, c.w, &c.lw, &c.ifail);
    EXPECT(c.ifail == 0 && c.hesd[0] == cosh(c.x[0]));
    e04lbf_(&c.n, hollow, hollow_h, NULL, &c.iprint, &c.maxcal, &c.eta, &c.xtol, &c.stepmx, &c.ibound,
            c.bl, c.bu, c.x, c.hesl, &c.lh, c.hesd, c.istate, &c.f, c.g, c.iw, &c.liw, c.w, &c.lw, &c.ifail);
    expect_minimum(&c);
    for (int dense = 0; dense < 2; dense++) {
        c = new_call(n);
        solve(&c, dense ? coupled : hollow);
        EXPECT(c.istate[n - 1] == n && c.hesd[n - 1] > 0.99 && (n == 1 || c.hesl[c.lh - 1] > -1e-6));
        expect_minimum(&c);
    }
}

static void easy(int with_hessian) {
    static const Int liw = 5, lw = 30; /* In read-only memory. */
    struct Call c = new_call(3);
    Int iw[5], calls = 0;
    double w[30], last[3];
    if (with_hessian)
        e04lyf_(&c.n, &c.ibound, keeps_by_products, hollow_hess2, c.bl, c.bu, c.x, &c.f, c.g, iw, &liw, w, &lw, &calls, last, &c.ifail);
    else
        e04kzf_(&c.n, &c.ibound, keeps_by_products, c.bl, c.bu, c.x, &c.f, c.g, iw, &liw, w, &lw, &calls, last, &c.ifail);
    EXPECT(calls > 3 && memcmp(last, c.x, sizeof last) == 0);
    expect_minimum(&c);
}

static void null_pointers(void) {
    struct Call c = new_call(2);
    double **arrays[] = {&c.bl, &c.bu, &c.x, &c.hesl, &c.hesd, &c.g, &c.w};
    for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) {
        double *kept = *arrays[k];
        *arrays[k] = NULL;
        EXPECT(solve(&c, hollow) == 1);
        *arrays[k] = kept;
    }
    EXPECT(solve(&c, NULL) == 1);
    c.iprint = 0; /* Now MONIT is needed. */
    EXPECT(solve(&c, hollow) == 1);
    free_call(&c);
}

double x02ajf(void), X02AJF(void);
void x04aaf(const Int *, Int *), X04AAF(const Int *, Int *);

static void utilities(void) {
    Int get = 0, set = 1, unit = 9;
    EXPECT(x02ajf_() == DBL_EPSILON / 2 && x02ajf() == x02ajf_() && X02AJF() == x02ajf_());
    EXPECT(x02akf_() == DBL_MIN && x02alf_() == DBL_MAX && x02amf_() == nextafter(DBL_MIN, 1));
    EXPECT(x01aaf_(NULL) == acos(-1));
    X04AAF(&set, &unit);
    x04abf_(&get, &unit);
    EXPECT(unit == 6);
    x04aaf(&get, &unit);
    EXPECT(unit == 9);
}

int main(void) {
    comprehensive(1), comprehensive(5), comprehensive(170);
    easy(0), easy(1);
    null_pointers();
    utilities();
    return 0;
}
