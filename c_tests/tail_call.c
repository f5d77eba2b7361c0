/* With CENTRE, a plug-in that jumps to E04JAF, and so leaves no frame on the stack. Without it, a
 * host that opens the plug-ins named, and prints the X that the last one finds, or else -IFAIL. */
#include "support.h"
#include <dlfcn.h>

typedef void Minimiser(const Int *n, const Int *ibound, double *bl, double *bu, double *x, double *f, Int *iw,
                       const Int *liw, double *w, const Int *lw, Int *ifail);

#ifdef CENTRE
void funct1_(const Int *n, const double *x, double *f) { *f = (*x - CENTRE) * (*x - CENTRE); }

void fit(const Int *n, const Int *ibound, double *bl, double *bu, double *x, double *f, Int *iw, const Int *liw,
         double *w, const Int *lw, Int *ifail) {
    e04jaf_(n, ibound, bl, bu, x, f, iw, liw, w, lw, ifail);
}
#else
int main(int argc, char **argv) {
    void *handle = NULL;
    for (int k = 1; k < argc; k++) EXPECT(handle = dlopen(argv[k], RTLD_NOW));
    Int one = 1, iw[3], liw = 3, lw = 13, ifail = 1;
    double bl, bu, x = 0.5, f, w[13];
    ((Minimiser *)(uintptr_t)dlsym(handle, "fit"))(&one, &one, &bl, &bu, &x, &f, iw, &liw, w, &lw, &ifail);
    printf("%.0f\n", ifail ? (double)-ifail : x);
    return 0;
}
#endif
