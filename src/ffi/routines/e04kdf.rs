//! E04KDF: minimisation within bounds, with the gradient, and with every setting.

use crate::ffi::arguments::{arguments, triangle};
use crate::ffi::callbacks::Workspace;
use crate::ffi::comprehensive::ComprehensiveCall;
use crate::ffi::failure::run_routine;
use crate::ffi::types::{Funct, Integer, Monit};

/// E04KDF: minimises a function within simple bounds, from its first derivatives.
///
/// - n: the number of variables; at least 1.
/// - funct: evaluates F and its gradient, never outside the bounds.
/// - monit: is shown the progress. May be null if iprint < 0.
/// - iprint: monit is called every iprint iterations and at the end; if 0, at the end only; if
///   negative, never.
/// - maxcal: the most calls of funct with iflag = 2; at least 1. Try 50 n.
/// - eta: a line search ends when the slope has fallen to this fraction; 0 <= eta < 1. Try 0.5.
/// - xtol: the error allowed in x, relative to 1 + |x|; at least 0. 0 selects about 1e-7.
/// - delta: the interval for differencing the gradient; at least 0. 0 lets the routine choose.
/// - stepmx: the longest step of one iteration; at least xtol. Try 1e5.
/// - ibound: 0, bl and bu are given; 1 or 4, no bounds; 2, x >= 0; 3, bl[0] and bu[0] hold for all.
/// - bl, bu: the n lower and upper bounds. On exit those used, with 1e6 standing for none.
/// - x: the n starting values. On exit the best point accepted.
/// - hesl: receives, row by row, the strict lower triangle of L in the factors L D L' of the
///   Hessian of the free variables.
/// - lh: the length of hesl; at least max(1, n (n - 1) / 2).
/// - hesd: n elements. Receives the diagonal of D, then zeros.
/// - istate: n elements. Receives -1 for a variable on its upper bound, -2 on its lower, -3 for a
///   constant, and otherwise its position among the free variables, from 1.
/// - f: receives F at x.
/// - g: receives the n first derivatives at x.
/// - iw, liw: integers that are passed to funct and monit, and their number; at least 2.
/// - w, lw: reals likewise; at least max(8, 7 n + n (n - 1) / 2).
/// - ifail: on entry, what a failure does: 0 prints and halts, negative prints, positive is silent.
///   On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached, 3 no lower point, 5 multipliers
///   near zero, -999 no memory, or the negative iflag that funct set.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04kdf_(
    n: *const Integer,
    funct: Funct,
    monit: Monit,
    iprint: *const Integer,
    maxcal: *const Integer,
    eta: *const f64,
    xtol: *const f64,
    delta: *const f64,
    stepmx: *const f64,
    ibound: *const Integer,
    bl: *mut f64,
    bu: *mut f64,
    x: *mut f64,
    hesl: *mut f64,
    lh: *const Integer,
    hesd: *mut f64,
    istate: *mut Integer,
    f: *mut f64,
    g: *mut f64,
    iw: *mut Integer,
    liw: *const Integer,
    w: *mut f64,
    lw: *const Integer,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(n "N", iprint "IPRINT", maxcal "MAXCAL", eta "ETA", xtol "XTOL");
        arguments!(delta "DELTA", stepmx "STEPMX", ibound "IBOUND", bl "BL", bu "BU");
        arguments!(x "X", hesl "HESL", lh "LH", hesd "HESD", istate "ISTATE");
        arguments!(f "F", g "G", iw "IW", liw "LIW", w "W", lw "LW");
        let n = n.count()?;
        let delta = delta.obeying(|delta| delta >= 0.0, "at least 0")?;
        lw.at_least(n, |n| (7 * n + triangle(n)).max(8))?;
        lh.at_least(n, |n| triangle(n).max(1))?;
        liw.obeying(|liw| liw >= 2, "at least 2")?;
        let workspace = Workspace::new(iw, liw, w, lw);
        #[rustfmt::skip]
        let call = ComprehensiveCall {
            n, funct, h: None, monit, iprint, maxcal, eta, xtol, delta, stepmx, ibound,
            bl, bu, x, hesl, hesd, istate, f, g, workspace,
        };
        call.run("e04kdf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04kdf", ifail, body) }
}
