/* A plug-in for `reloading_host.c`, in which every routine shows the VERSION that it was built with.
 *
 *   no VERSION    it has none of these routines
 *   WRITER        the name of its X04BAF
 *   OWN_RUNTIME   it has a stand-in for a static libgfortran, and no X04BAF
 *   OWN_UNITS     it has X04AAF and X04ABF
 *   UNLINKED      it does not call us */
#include "support.h"

#ifndef WRITER
#define WRITER x04baf_
#endif

#ifdef VERSION
static int hessian_version, writer_version, unit_written;

void funct1_(const Int *n, const double *x, double *f) { *f = (*x - VERSION) * (*x - VERSION); }

void funct2_(const Int *n, const double *x, double *f, double *g) {
    *f = (*x - VERSION) * (*x - VERSION);
    *g = 2 * (*x - VERSION);
}

void hess2_(const Int *n, const double *x, double *lower, const Int *lh, double *diagonal) {
    *diagonal = 2;
    hessian_version = VERSION;
}

void lsfun1_(const Int *m, const Int *n, const double *x, double *r) { *r = *x - VERSION; }

void lsfun2_(const Int *m, const Int *n, const double *x, double *r, double *jacobian, const Int *ld) {
    *r = *x - VERSION;
    *jacobian = 1;
}

#ifdef OWN_RUNTIME
/* Debian's libgfortran.a cannot go into a shared library. */
void _gfortran_st_iolength(void *statement) {}
void _gfortran_st_write(const int *flags_and_unit) { unit_written = flags_and_unit[1]; }
void _gfortran_transfer_character(void *statement, const char *text, size_t length) { writer_version = VERSION; }
void _gfortran_st_write_done(void *statement) {}
void _gfortran_st_read(void *statement) {}
void _gfortran_st_read_done(void *statement) {}
#else
void WRITER(const Int *unit, const char *text, size_t length) {
    writer_version = VERSION;
    unit_written = (int)*unit;
}
#endif

#ifdef OWN_UNITS
void x04aaf_(const Int *iflag, Int *unit) { *unit = VERSION; }
void x04abf_(const Int *iflag, Int *unit) { *unit = VERSION; }
#endif
#else
static const int hessian_version, writer_version, unit_written;
#endif

#ifndef UNLINKED
/* Prints the X of four routines, the versions of HESS2 and X04BAF that ran, and the unit of a message. */
void run_plug_in(void) {
    const Int none = 0, one = 1, liw = 3, lw = 100;
    Int iw[3], ifail[] = {1, 1, 1, 1, -1};
    double bl, bu, f, g, w[100], x[] = {0, 0, 0, 0};
    e04jaf_(&one, &one, &bl, &bu, &x[0], &f, iw, &liw, w, &lw, &ifail[0]);
    e04laf_(&one, &one, &bl, &bu, &x[1], &f, &g, iw, &liw, w, &lw, &ifail[1]);
    e04fdf_(&one, &one, &x[2], &f, iw, &liw, w, &lw, &ifail[2]);
    e04gcf_(&one, &one, &x[3], &f, iw, &liw, w, &lw, &ifail[3]);
    e04jaf_(&none, &one, &bl, &bu, x, &f, iw, &liw, w, &lw, &ifail[4]);
    printf("%.0f %.0f %.0f %.0f %d %d, unit %d\n", x[0], x[1], x[2], x[3], hessian_version, writer_version,
           unit_written);
    fflush(stdout);
}
#endif
