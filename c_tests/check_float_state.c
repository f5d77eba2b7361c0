/* The caller's rounding mode does not change our results, and our flags do not reach the caller. */
#include "support.h"
#include <fenv.h>
#include <string.h>

enum { N = 30 };
static int mode, flags_to_raise;

/* A FUNCT that leaves only `flags_to_raise` raised, and rounds to nearest whatever the caller's mode. */
static void tidy(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    static BoxnewtonFunct volatile out_of_line = hollow;
    EXPECT(fegetround() == mode && fetestexcept(FE_ALL_EXCEPT & ~flags_to_raise) == 0);
    fesetround(FE_TONEAREST);
    out_of_line(iflag, n, x, f, g, iw, liw, w, lw);
    if (x[0] < -0.25) *f = INFINITY;
    fesetround(mode);
    feclearexcept(FE_ALL_EXCEPT);
    feraiseexcept(flags_to_raise);
}

static struct Call solved_in(int new_mode) {
    struct Call c = new_call(N);
    c.x[0] = 3, c.x[1] = -7;
    mode = new_mode;
    fesetround(mode);
    feclearexcept(FE_ALL_EXCEPT);
    e04hcf_(&c.n, tidy, c.x, &c.f, c.g, c.iw, &c.liw, c.w, &c.lw, &c.ifail);
    EXPECT(c.ifail == 0);
    EXPECT(solve(&c, tidy) == 0);
    EXPECT(fegetround() == mode && fetestexcept(FE_ALL_EXCEPT) == flags_to_raise);
    fesetround(FE_TONEAREST);
    return c;
}

int main(void) {
    const int modes[] = {FE_UPWARD, FE_DOWNWARD, FE_TOWARDZERO};
    struct Call nearest = solved_in(FE_TONEAREST);
    for (int i = 0; i < 3; i++) {
        /* A flag that FUNCT raises is the caller's, and is kept. */
        flags_to_raise = i == 2 ? FE_INVALID : 0;
        struct Call other = solved_in(modes[i]);
        EXPECT(memcmp(other.x, nearest.x, N * sizeof(double)) == 0);
        EXPECT(memcmp(other.hesd, nearest.hesd, N * sizeof(double)) == 0);
        free_call(&other);
    }
    free_call(&nearest);
    return 0;
}
