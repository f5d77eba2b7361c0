// An exception thrown in FUNCT reaches the caller, leaks nothing, and leaves the rounding mode alone.
#include "support.h"
#include <cfenv>
#include <stdexcept>

static int calls_left;

static void throws(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw, const Int *liw, double *w, const Int *lw) {
    if (calls_left-- == 0) throw std::runtime_error("from FUNCT");
    hollow2(n, x, f, g, iw, w);
}

int main(int arguments, char **) {
    const bool leaks_only = arguments > 1;
    std::fesetround(FE_UPWARD);
    for (int call = 0; call < 8; call++) {
        Call c = new_call(3);
        bool caught = false;
        calls_left = call;
        try {
            solve(&c, throws);
        } catch (const std::runtime_error &) {
            caught = true;
        }
        volatile double one = 1;
        EXPECT(caught && (leaks_only || one + 1e-30 > 1));
        EXPECT(solve(&c, hollow) == 0);
        free_call(&c);
    }
}
