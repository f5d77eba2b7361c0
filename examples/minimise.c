/* Minimises Powell's quartic within bounds, by E04KDF.
 *
 *     cc minimise.c -lboxnewton
 */
#include <boxnewton.h>
#include <stdio.h>

typedef BoxnewtonInteger Int;
enum { N = 4, LH = N * (N - 1) / 2, LIW = 2, LW = 7 * N + LH };

static void powell(Int *iflag, const Int *n, const double *x, double *f, double *g, Int *iw,
                   const Int *liw, double *w, const Int *lw) {
    double a = x[0] + 10 * x[1], b = x[2] - x[3], c = x[1] - 2 * x[2], d = x[0] - x[3];
    (void)n, (void)iw, (void)liw, (void)w, (void)lw;
    if (*iflag == 2) *f = a * a + 5 * b * b + c * c * c * c + 10 * d * d * d * d;
    g[0] = 2 * a + 40 * d * d * d;
    g[1] = 20 * a + 4 * c * c * c;
    g[2] = 10 * b - 8 * c * c * c;
    g[3] = -10 * b - 40 * d * d * d;
}

int main(void) {
    const Int n = N, lh = LH, liw = LIW, lw = LW, iprint = -1, maxcal = 50 * N, ibound = 0;
    const double eta = 0.5, xtol = 0, delta = 0, stepmx = 4;
    double x[N] = {3, -1, 0, 1}, lower[N] = {1, -2, -1e6, 1}, upper[N] = {3, 0, 1e6, 3};
    double f, g[N], hesl[LH], hesd[N], w[LW];
    Int istate[N], iw[LIW], ifail = -1; /* Print any warning, and carry on. */

    e04kdf_(&n, powell, NULL, &iprint, &maxcal, &eta, &xtol, &delta, &stepmx, &ibound, lower, upper,
            x, hesl, &lh, hesd, istate, &f, g, iw, &liw, w, &lw, &ifail);

    printf("IFAIL  =%10d\nF      =%10.4f\n", (int)ifail, f);
    printf("X      =%10.4f%10.4f%10.4f%10.4f\n", x[0], x[1], x[2], x[3]);
    return ifail != 0;
}
