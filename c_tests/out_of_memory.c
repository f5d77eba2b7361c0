/* Too little memory gives IFAIL = -999, and the documented amount is enough.
 * Run this under `ulimit -v 400000`. */
#include "support.h"
#include <sys/resource.h>

/* The process's address space, in bytes. */
static rlim_t address_space(void) {
    unsigned long pages = 0;
    FILE *status = fopen("/proc/self/statm", "r");
    EXPECT(status && fscanf(status, "%lu", &pages) == 1);
    fclose(status);
    return pages * 4096;
}

/* `hollow`, plus the squares of the running sums of its offsets, which couple every pair. */
static void coupled(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw,
                    const Int *liw, double *w, const Int *lw) {
    double sum = 0, slope = 0, weight = 1.0 / (double)*n / (double)*n;
    hollow(iflag, n, x, f, g, iw, liw, w, lw);
    for (Int j = 0; j < *n; j++) sum += x[j] - (double)j, *f += weight * sum * sum;
    for (Int j = *n - 1; j >= 0; j--) slope += 2 * weight * sum, g[j] += slope, sum -= x[j] - (double)j;
}

int main(void) {
    /* The caller's arrays take 288 MB, and a dense Hessian would take 432 MB more. */
    struct Call c = new_call(6000);
    EXPECT(solve(&c, coupled) == -999 && fabs(c.x[7] - 7) <= 0.5 && c.istate[7] == 8);
    /* A sparse one fits, but the classic strategy does not look for it. */
    const char *strategy = getenv("BOXNEWTON_STRATEGY");
    c.ifail = 1;
    EXPECT(solve(&c, hollow) == (strategy && strategy[0] == 'c' ? -999 : 0));
    free_call(&c);

    /* With room for the documented memory and little else, a dense solve still works. */
    c = new_call(600);
    struct rlimit limit;
    limit.rlim_cur = limit.rlim_max = address_space() + 12 * 600 * 600 + 4000 * 600 + 40000;
    EXPECT(setrlimit(RLIMIT_AS, &limit) == 0);
    EXPECT(solve(&c, coupled) == 0 && fabs(c.x[599] - 599) < 1e-6);
    /* The first pivot is the first entry of the Hessian. */
    EXPECT(fabs(c.hesd[0] - (1 + 2.0 / 600)) < 1e-4);
    return 0;
}
