/* A longjmp out of FUNCT leaks the memory of that solve, and does no other harm. */
#include "support.h"
#include <fenv.h>
#include <setjmp.h>

static jmp_buf way_out;
static int calls;

static void leaves(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    hollow2(n, x, f, g, iw, w);
    if (++calls == 3) longjmp(way_out, 1);
}

int main(void) {
    static struct Call c;
    c = new_call(4);
    fesetround(FE_UPWARD);
    if (!setjmp(way_out)) solve(&c, leaves);
    EXPECT(calls == 3 && c.x[0] == 0.5 && fegetround() == FE_UPWARD);
    fesetround(FE_TONEAREST);
    EXPECT(solve(&c, hollow) == 0);
    free_call(&c);
    return 0;
}
