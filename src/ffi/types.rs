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
