/* With no Fortran runtime, messages go to standard error, in order with the program's output. */
#include "support.h"

static void not_finite(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    *f = NAN;
}

static void stops(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    *iflag = -4;
}

static void wrong(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    *f = x[0] + x[1], g[0] = 1, g[1] = -2;
}

static void fail_softly(struct Call *c, BoxnewtonFunct funct) {
    c->ifail = -1;
    solve(c, funct);
}

int main(void) {
    struct Call c = new_call(2);
    const Int unit = 6;
    puts("first");
    x04baf_(&unit, "record  ", 8);

    c.eta = 1;
    fail_softly(&c, hollow);
    c.eta = 0.5;

    c.ibound = 3;
    c.bl[0] = 2;
    c.bu[0] = 1e-7;
    fail_softly(&c, hollow);
    c.ibound = 1;

    fail_softly(&c, not_finite);
    fail_softly(&c, stops);
    c.ifail = -1;
    e04hcf_(&c.n, wrong, c.x, &c.f, c.g, c.iw, &c.liw, c.w, &c.lw, &c.ifail);
    fail_softly(&c, wrong);

    printf("last");
    puts(", then a hard failure");
    c.ifail = 0;
    c.maxcal = 1;
    solve(&c, hollow);
    return 0;
}
