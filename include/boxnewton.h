/* boxnewton: modified Newton minimisation with simple bounds. MIT OR Apache-2.0.
 *
 * Every argument goes by reference, as in Fortran. Define BOXNEWTON_ILP64 when linking with
 * libboxnewton64. */

#ifndef BOXNEWTON_H
#define BOXNEWTON_H

/* Generated from src/ffi by `make header`. */

#include <stddef.h>
#include <stdint.h>

#if !defined(BOXNEWTON_ILP64)
/**
 * Fortran's default INTEGER. A LOGICAL has the same width.
 */
typedef int BoxnewtonInteger;
#endif

#if defined(BOXNEWTON_ILP64)
/**
 * Fortran's default INTEGER under -fdefault-integer-8, for libboxnewton64.
 */
typedef int64_t BoxnewtonInteger;
#endif

/**
 * FUNCT: evaluates F and its gradient.
 *
 * - iflag: 2 on entry if fc and gc are both wanted, 1 if gc is enough. Set it negative to stop.
 * - n: the number of variables.
 * - xc: the point, of length n.
 * - fc: receives F.
 * - gc: receives the n first derivatives.
 * - iw, liw, w, lw: the caller's own workspace and its lengths, passed through.
 */
typedef void (*BoxnewtonFunct)(BoxnewtonInteger *iflag,
                               const BoxnewtonInteger *n,
                               const double *xc,
                               double *fc,
                               double *gc,
                               BoxnewtonInteger *iw,
                               const BoxnewtonInteger *liw,
                               double *w,
                               const BoxnewtonInteger *lw);

/**
 * H: evaluates the second derivatives, just after FUNCT was called at the same point.
 *
 * - iflag: not negative on entry. Set it negative to stop.
 * - n, xc: as for FUNCT.
 * - fhesl: receives the strict lower triangle of the Hessian, row by row.
 * - lh: the length of fhesl.
 * - fhesd: holds the gradient on entry, and receives the diagonal of the Hessian.
 * - iw, liw, w, lw: as for FUNCT.
 */
typedef void (*BoxnewtonHess)(BoxnewtonInteger *iflag,
                              const BoxnewtonInteger *n,
                              const double *xc,
                              double *fhesl,
                              const BoxnewtonInteger *lh,
                              double *fhesd,
                              BoxnewtonInteger *iw,
                              const BoxnewtonInteger *liw,
                              double *w,
                              const BoxnewtonInteger *lw);

/**
 * MONIT: is shown the progress of a run.
 *
 * - n, xc, fc, gc: the number of variables, the current point, and its F and gradient.
 * - istate: the state of each variable, coded as for e04kdf_.
 * - gpjnrm: the Euclidean norm of the gradient of the free variables.
 * - cond: the largest element of the factor D over the smallest; 0 if no variable is free.
 * - posdef: 1 if the Hessian of the free variables is positive definite, else 0.
 * - niter: the iterations so far.
 * - nf: the calls of FUNCT with iflag = 2 so far.
 * - iw, liw, w, lw: as for FUNCT.
 */
typedef void (*BoxnewtonMonit)(const BoxnewtonInteger *n,
                               const double *xc,
                               const double *fc,
                               const double *gc,
                               const BoxnewtonInteger *istate,
                               const double *gpjnrm,
                               const double *cond,
                               const BoxnewtonInteger *posdef,
                               const BoxnewtonInteger *niter,
                               const BoxnewtonInteger *nf,
                               BoxnewtonInteger *iw,
                               const BoxnewtonInteger *liw,
                               double *w,
                               const BoxnewtonInteger *lw);

/**
 * FUNCT2: evaluates F and its gradient for the easy-to-use routines.
 *
 * - n, xc, fc, gc: as for FUNCT. Both fc and gc are always wanted.
 * - iuser, ruser: the caller's own data, passed through.
 */
typedef void (*BoxnewtonFunct2)(const BoxnewtonInteger *n,
                                const double *xc,
                                double *fc,
                                double *gc,
                                BoxnewtonInteger *iuser,
                                double *ruser);

/**
 * HESS2: evaluates the second derivatives for e04lyf_.
 *
 * - n, xc, heslc, lh, hesdc: as n, xc, fhesl, lh and fhesd are for H.
 * - iuser, ruser: as for FUNCT2.
 */
typedef void (*BoxnewtonHess2)(const BoxnewtonInteger *n,
                               const double *xc,
                               double *heslc,
                               const BoxnewtonInteger *lh,
                               double *hesdc,
                               BoxnewtonInteger *iuser,
                               double *ruser);

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/**
 * E04HCF: checks that a gradient agrees with differences of F.
 *
 * - n: the number of variables; at least 1.
 * - funct: the routine to check. It is called with iflag = 2, first at x.
 * - x: the n coordinates of the point to check at.
 * - f: receives F at x.
 * - g: receives the n first derivatives at x, as funct gave them.
 * - iw, liw: integers that are passed to funct, and their number; at least 1.
 * - w, lw: reals likewise; at least 3 n.
 * - ifail: on entry as for e04kdf_. On exit 0 if they agree, 1 for a bad argument, 2 if the gradient
 *   is very probably wrong, -999 for no memory, or the negative iflag that funct set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hcf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             const double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04HDF: checks that a Hessian agrees with differences of the gradient. Run e04hcf_ first.
 *
 * - n, funct, x, g: as for e04hcf_.
 * - h: the routine to check. It is called once, at x.
 * - hesl: receives the strict lower triangle of the Hessian at x, as h gave it.
 * - lh: the length of hesl; at least n (n - 1) / 2.
 * - hesd: receives the n diagonal elements likewise.
 * - iw, liw, w, lw: passed to funct and h. Any lengths are accepted.
 * - ifail: as for e04hcf_, with 2 meaning that the Hessian is very probably wrong.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04hdf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonHess h,
             const double *x,
             double *g,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04KDF: minimises a function within simple bounds, from its first derivatives.
 *
 * - n: the number of variables; at least 1.
 * - funct: evaluates F and its gradient, never outside the bounds.
 * - monit: is shown the progress. May be null if iprint < 0.
 * - iprint: monit is called every iprint iterations and at the end; if 0, at the end only; if
 *   negative, never.
 * - maxcal: the most calls of funct with iflag = 2; at least 1. Try 50 n.
 * - eta: a line search ends when the slope has fallen to this fraction; 0 <= eta < 1. Try 0.5.
 * - xtol: the error allowed in x, relative to 1 + |x|; at least 0. 0 selects about 1e-7.
 * - delta: the interval for differencing the gradient; at least 0. 0 lets the routine choose.
 * - stepmx: the longest step of one iteration; at least xtol. Try 1e5.
 * - ibound: 0, bl and bu are given; 1 or 4, no bounds; 2, x >= 0; 3, bl[0] and bu[0] hold for all.
 * - bl, bu: the n lower and upper bounds. On exit those used, with 1e6 standing for none.
 * - x: the n starting values. On exit the best point accepted.
 * - hesl: receives, row by row, the strict lower triangle of L in the factors L D L' of the
 *   Hessian of the free variables.
 * - lh: the length of hesl; at least max(1, n (n - 1) / 2).
 * - hesd: n elements. Receives the diagonal of D, then zeros.
 * - istate: n elements. Receives -1 for a variable on its upper bound, -2 on its lower, -3 for a
 *   constant, and otherwise its position among the free variables, from 1.
 * - f: receives F at x.
 * - g: receives the n first derivatives at x.
 * - iw, liw: integers that are passed to funct and monit, and their number; at least 2.
 * - w, lw: reals likewise; at least max(8, 7 n + n (n - 1) / 2).
 * - ifail: on entry, what a failure does: 0 prints and halts, negative prints, positive is silent.
 *   On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached, 3 no lower point, 5 multipliers
 *   near zero, -999 no memory, or the negative iflag that funct set.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kdf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonMonit monit,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *delta,
             const double *stepmx,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *istate,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04KZF: the easy-to-use form of e04kdf_. It checks the gradient first.
 *
 * - n, bl, bu, x, f, g: as for e04kdf_.
 * - ibound: as for e04kdf_, but 4 is not allowed.
 * - funct2: evaluates F and its gradient. Its last call is at the x returned.
 * - iw, liw: workspace and its length; at least n + 2.
 * - w, lw: workspace and its length; at least max(10, n (n + 7)).
 * - iuser, ruser: passed to funct2, and never touched.
 * - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 after 50 n
 *   evaluations, 3 no lower point, 5 to 8 a minimum that is probable to very unlikely, 9 a variable
 *   has grown to 1e6, 10 a wrong gradient, -999 no memory.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04kzf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct2 funct2,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * E04LBF: as e04kdf_, with the second derivatives supplied instead of differenced.
 *
 * - n, monit, iprint, maxcal, xtol, stepmx, ibound, bl, bu, x: as for e04kdf_.
 * - funct: as for e04kdf_, but always called with iflag = 2.
 * - h: evaluates the Hessian.
 * - eta: as for e04kdf_. Try 0.9.
 * - hesl, hesd, istate, f, g, ifail: as for e04kdf_.
 * - lh: the length of hesl; at least n (n - 1) / 2.
 * - iw, liw, w, lw: passed to funct, h and monit. Any lengths are accepted.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04lbf_(const BoxnewtonInteger *n,
             BoxnewtonFunct funct,
             BoxnewtonHess h,
             BoxnewtonMonit monit,
             const BoxnewtonInteger *iprint,
             const BoxnewtonInteger *maxcal,
             const double *eta,
             const double *xtol,
             const double *stepmx,
             const BoxnewtonInteger *ibound,
             double *bl,
             double *bu,
             double *x,
             double *hesl,
             const BoxnewtonInteger *lh,
             double *hesd,
             BoxnewtonInteger *istate,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *ifail);

/**
 * E04LYF: the easy-to-use form of e04lbf_. It checks the gradient and the Hessian first.
 *
 * - n, ibound, funct2, bl, bu, x, f, g, iw, liw, w, lw, iuser, ruser: as for e04kzf_.
 * - hess2: evaluates the Hessian.
 * - ifail: as for e04kzf_, and 11 for a wrong Hessian.
 *
 * # Safety
 * Every pointer is null or addresses as many elements as stated, and the routines are of the
 * types declared.
 */
void e04lyf_(const BoxnewtonInteger *n,
             const BoxnewtonInteger *ibound,
             BoxnewtonFunct2 funct2,
             BoxnewtonHess2 hess2,
             double *bl,
             double *bu,
             double *x,
             double *f,
             double *g,
             BoxnewtonInteger *iw,
             const BoxnewtonInteger *liw,
             double *w,
             const BoxnewtonInteger *lw,
             BoxnewtonInteger *iuser,
             double *ruser,
             BoxnewtonInteger *ifail);

/**
 * X04AAF: reads or sets the unit for error messages, which is 6 at first.
 *
 * - iflag: 0 to read the unit into nerr, 1 to set it from nerr.
 * - nerr: a Fortran unit number. A negative one silences the messages.
 *
 * # Safety
 * Each pointer is null or addresses an integer.
 */
void x04aaf_(const BoxnewtonInteger *iflag, BoxnewtonInteger *nerr);

/**
 * X04ABF: reads or sets the unit for advisory messages, which is 6 at first.
 *
 * - iflag, nadv: as iflag and nerr are for x04aaf_.
 *
 * # Safety
 * Each pointer is null or addresses an integer.
 */
void x04abf_(const BoxnewtonInteger *iflag, BoxnewtonInteger *nadv);

/**
 * X04BAF: writes one record as WRITE (nout, '(A)') does, without its trailing blanks.
 *
 * - nout: the Fortran unit; if negative, nothing is written. The record goes to standard error
 *   if the program has no gfortran runtime, or if the unit refuses a formatted WRITE.
 * - rec: the text, which needs no terminator.
 * - rec_length: its length, by value. Fortran passes this unseen.
 *
 * # Safety
 * Each pointer is null or addresses as many elements as stated.
 */
void x04baf_(const BoxnewtonInteger *nout, const char *rec, size_t rec_length);

/**
 * X02AJF: the machine precision, 2^-53.
 */
double x02ajf_(void);

/**
 * X02AKF: the smallest positive normal number, 2^-1022.
 */
double x02akf_(void);

/**
 * X02ALF: the largest finite number.
 */
double x02alf_(void);

/**
 * X02AMF: the safe range: a tiny number whose reciprocal is also safe to use.
 */
double x02amf_(void);

/**
 * X01AAF: pi.
 *
 * - x: not used.
 */
double x01aaf_(const double *x);

/**
 * A00AAF: describes this library on the advisory unit.
 */
void a00aaf_(void);

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* BOXNEWTON_H */
