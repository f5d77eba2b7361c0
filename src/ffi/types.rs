//! The C view of Fortran's types, and of the routines that callers supply.

/// Fortran's default INTEGER. A LOGICAL has the same width.
#[cfg(not(feature = "ilp64"))]
pub type Integer = std::ffi::c_int;
/// Fortran's default INTEGER under -fdefault-integer-8, for libboxnewton64.
#[cfg(feature = "ilp64")]
pub type Integer = i64;

/// FUNCT: evaluates F and its gradient.
///
/// - iflag: 2 on entry if fc and gc are both wanted, 1 if gc is enough. Set it negative to stop.
/// - n: the number of variables.
/// - xc: the point, of length n.
/// - fc: receives F.
/// - gc: receives the n first derivatives.
/// - iw, liw, w, lw: the caller's own workspace and its lengths, passed through.
pub type Funct = Option<
    unsafe extern "C-unwind" fn(
        iflag: *mut Integer,
        n: *const Integer,
        xc: *const f64,
        fc: *mut f64,
        gc: *mut f64,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// H: evaluates the second derivatives, just after FUNCT was called at the same point.
///
/// - iflag: not negative on entry. Set it negative to stop.
/// - n, xc: as for FUNCT.
/// - fhesl: receives the strict lower triangle of the Hessian, row by row.
/// - lh: the length of fhesl.
/// - fhesd: holds the gradient on entry, and receives the diagonal of the Hessian.
/// - iw, liw, w, lw: as for FUNCT.
pub type Hess = Option<
    unsafe extern "C-unwind" fn(
        iflag: *mut Integer,
        n: *const Integer,
        xc: *const f64,
        fhesl: *mut f64,
        lh: *const Integer,
        fhesd: *mut f64,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// MONIT: is shown the progress of a run.
///
/// - n, xc, fc, gc: the number of variables, the current point, and its F and gradient.
/// - istate: the state of each variable, coded as for e04kdf_.
/// - gpjnrm: the Euclidean norm of the gradient of the free variables.
/// - cond: the largest element of the factor D over the smallest; 0 if no variable is free.
/// - posdef: 1 if the Hessian of the free variables, or the secant model that stands in for it, is
///   positive definite, else 0.
/// - niter: the iterations so far.
/// - nf: the calls of FUNCT with iflag = 2 so far.
/// - iw, liw, w, lw: as for FUNCT.
pub type Monit = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        xc: *const f64,
        fc: *const f64,
        gc: *const f64,
        istate: *const Integer,
        gpjnrm: *const f64,
        cond: *const f64,
        posdef: *const Integer,
        niter: *const Integer,
        nf: *const Integer,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// FUNCT1: evaluates F for e04jyf_.
///
/// - n, xc, fc: as for FUNCT.
/// - iuser, ruser: the caller's own data, passed through.
pub type Funct1 = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        xc: *const f64,
        fc: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// FUNCT2: evaluates F and its gradient for the easy-to-use routines.
///
/// - n, xc, fc, gc: as for FUNCT. Both fc and gc are always wanted.
/// - iuser, ruser: the caller's own data, passed through.
pub type Funct2 = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        xc: *const f64,
        fc: *mut f64,
        gc: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// HESS2: evaluates the second derivatives for e04lyf_.
///
/// - n, xc, heslc, lh, hesdc: as n, xc, fhesl, lh and fhesd are for H.
/// - iuser, ruser: as for FUNCT2.
pub type Hess2 = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        xc: *const f64,
        heslc: *mut f64,
        lh: *const Integer,
        hesdc: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// LSFUN1: evaluates the residuals for e04fyf_.
///
/// - m, n: the numbers of residuals and of variables.
/// - xc: the point, of length n.
/// - fvec: receives the m residuals.
/// - iuser, ruser: the caller's own data, passed through.
pub type Lsfun1 = Option<
    unsafe extern "C-unwind" fn(
        m: *const Integer,
        n: *const Integer,
        xc: *const f64,
        fvec: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// LSFUN2: evaluates the residuals and their Jacobian for e04gyf_ and e04gzf_.
///
/// - m, n, xc, fvec, iuser, ruser: as for LSFUN1.
/// - fjac: receives the derivative of residual i by variable j in fjac[i + j ldfjac].
/// - ldfjac: equal to m.
pub type Lsfun2 = Option<
    unsafe extern "C-unwind" fn(
        m: *const Integer,
        n: *const Integer,
        xc: *const f64,
        fvec: *mut f64,
        fjac: *mut f64,
        ldfjac: *const Integer,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// FUNCT of e04abf_: sets fc to F at xc.
pub type FunctAbf = Option<unsafe extern "C-unwind" fn(xc: *const f64, fc: *mut f64)>;

/// FUNCT of e04aba_: sets fc to F at xc. iuser and ruser are the caller's own data.
pub type FunctAba = Option<
    unsafe extern "C-unwind" fn(xc: *const f64, fc: *mut f64, iuser: *mut Integer, ruser: *mut f64),
>;

/// FUNCT of e04bbf_: sets fc to F at xc, and gc to its derivative.
pub type FunctBbf = Option<unsafe extern "C-unwind" fn(xc: *const f64, fc: *mut f64, gc: *mut f64)>;

/// FUNCT of e04bba_: as that of e04bbf_, with the caller's own data.
pub type FunctBba = Option<
    unsafe extern "C-unwind" fn(
        xc: *const f64,
        fc: *mut f64,
        gc: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// LSHES2: evaluates B for e04hyf_, just after LSFUN2 was called at the same point.
///
/// - m, n, xc, iuser, ruser: as for LSFUN1.
/// - fvec: the m residuals at xc. It comes before xc.
/// - b: receives the sum over i of fvec[i] times the Hessian of residual i. Its lower triangle goes
///   row by row, with the diagonal.
/// - lb: the length of b, which is n (n + 1) / 2.
pub type Lshes2 = Option<
    unsafe extern "C-unwind" fn(
        m: *const Integer,
        n: *const Integer,
        fvec: *const f64,
        xc: *const f64,
        b: *mut f64,
        lb: *const Integer,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// LSQFUN of e04fcf_: evaluates the residuals.
///
/// - iflag: 0 on entry. Set it negative to stop.
/// - m, n, xc, fvec: as for LSFUN1.
/// - iw, liw, w, lw: the caller's own workspace and its lengths, passed through.
pub type LsqfunFcf = Option<
    unsafe extern "C-unwind" fn(
        iflag: *mut Integer,
        m: *const Integer,
        n: *const Integer,
        xc: *const f64,
        fvec: *mut f64,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// LSQFUN of e04gbf_, e04gdf_, e04hef_, e04yaf_ and e04ybf_: evaluates the Jacobian too.
///
/// - iflag: 2 on entry. Set it negative to stop.
/// - m, n, xc, fvec, iw, liw, w, lw: as for LSQFUN of e04fcf_.
/// - fjac, ldfjac: the caller's own. The derivative of residual i by variable j goes in
///   fjac[i + j ldfjac].
pub type LsqfunGbf = Option<
    unsafe extern "C-unwind" fn(
        iflag: *mut Integer,
        m: *const Integer,
        n: *const Integer,
        xc: *const f64,
        fvec: *mut f64,
        fjac: *mut f64,
        ldfjac: *const Integer,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// LSQHES: evaluates B for e04hef_ and e04ybf_, just after LSQFUN was called at the same point.
///
/// - iflag: not negative on entry. Set it negative to stop.
/// - m, n, fvec, xc, b, lb: as for LSHES2.
/// - iw, liw, w, lw: as for LSQFUN.
pub type Lsqhes = Option<
    unsafe extern "C-unwind" fn(
        iflag: *mut Integer,
        m: *const Integer,
        n: *const Integer,
        fvec: *const f64,
        xc: *const f64,
        b: *mut f64,
        lb: *const Integer,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// LSQMON: is shown the progress of a fit. It must change nothing.
///
/// - m, n, xc, fvec, fjac, ldfjac: the current point, with its residuals and their Jacobian.
/// - s: the n singular values of that Jacobian, in descending order.
/// - igrade: its rank, as e04ycf_ would count it.
/// - niter, nf: the iterations so far, and the calls of LSQFUN.
/// - iw, liw, w, lw: as for LSQFUN.
pub type Lsqmon = Option<
    unsafe extern "C-unwind" fn(
        m: *const Integer,
        n: *const Integer,
        xc: *const f64,
        fvec: *const f64,
        fjac: *const f64,
        ldfjac: *const Integer,
        s: *const f64,
        igrade: *const Integer,
        niter: *const Integer,
        nf: *const Integer,
        iw: *mut Integer,
        liw: *const Integer,
        w: *mut f64,
        lw: *const Integer,
    ),
>;

/// LSQLIN of e04gbf_: e04hev_ or e04fcv_. It is never called.
pub type Lsqlin = Option<unsafe extern "C-unwind" fn()>;

/// OBJFUN of e04dgf_, e04dga_, e04xaf_ and e04xaa_: evaluates F, and perhaps its gradient.
///
/// - mode: on entry 2 from the first two, which want both. The others pass their own mode, and want
///   the gradient only if that is 1. Set it negative to stop.
/// - n, x: the number of variables, and the point.
/// - objf, objgrd: receive F, and the n first derivatives.
/// - nstate: 1 on the first call, and then 0.
/// - iuser, ruser: the caller's own data, passed through.
pub type Objfun = Option<
    unsafe extern "C-unwind" fn(
        mode: *mut Integer,
        n: *const Integer,
        x: *const f64,
        objf: *mut f64,
        objgrd: *mut f64,
        nstate: *const Integer,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// OBJFUN of e04jcf_: evaluates F.
///
/// - n, x, f, iuser, ruser: as n, xc, fc, iuser and ruser are for FUNCT1.
/// - inform: 0 on entry. Set it negative to stop.
pub type ObjfunJcf = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        x: *const f64,
        f: *mut f64,
        iuser: *mut Integer,
        ruser: *mut f64,
        inform: *mut Integer,
    ),
>;

/// MONFUN: is shown the progress of e04jcf_.
///
/// - n, x, f: the number of variables, the best point so far, and F there.
/// - nf: the calls of OBJFUN so far.
/// - rho: a radius between rhobeg and rhoend. The steps have become shorter than the one before it.
/// - iuser, ruser, inform: as for OBJFUN.
pub type Monfun = Option<
    unsafe extern "C-unwind" fn(
        n: *const Integer,
        nf: *const Integer,
        x: *const f64,
        f: *const f64,
        rho: *const f64,
        iuser: *mut Integer,
        ruser: *mut f64,
        inform: *mut Integer,
    ),
>;

/// FUNCT of e04ccf_: as FUNCT1, without iuser and ruser.
pub type FunctCcf =
    Option<unsafe extern "C-unwind" fn(n: *const Integer, xc: *const f64, fc: *mut f64)>;

/// MONIT of e04ccf_: is shown the simplex after each iteration.
///
/// - fmin, fmax: the least and the greatest F at its vertices.
/// - sim: coordinate j of vertex i is sim[i + j is].
/// - n, is: the numbers of variables and of vertices.
/// - ncall: the calls of FUNCT so far.
pub type MonitCcf = Option<
    unsafe extern "C-unwind" fn(
        fmin: *const f64,
        fmax: *const f64,
        sim: *const f64,
        n: *const Integer,
        is: *const Integer,
        ncall: *const Integer,
    ),
>;

/// MONIT of e04cca_: as that of e04ccf_, with the caller's own data.
pub type MonitCca = Option<
    unsafe extern "C-unwind" fn(
        fmin: *const f64,
        fmax: *const f64,
        sim: *const f64,
        n: *const Integer,
        is: *const Integer,
        ncall: *const Integer,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;

/// MONIT of e04cbf_: is shown the simplex after each iteration.
///
/// - fmin, fmax, sim, n, ncall: as for MONIT of e04ccf_, with n + 1 for is.
/// - serror: the standard deviation of F over the vertices.
/// - vratio: the nth root of the simplex's volume over that of the first simplex.
/// - iuser, ruser: the caller's own data, passed through.
pub type MonitCbf = Option<
    unsafe extern "C-unwind" fn(
        fmin: *const f64,
        fmax: *const f64,
        sim: *const f64,
        n: *const Integer,
        ncall: *const Integer,
        serror: *const f64,
        vratio: *const f64,
        iuser: *mut Integer,
        ruser: *mut f64,
    ),
>;
