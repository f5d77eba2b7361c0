//! E04YCF, which gives the error bars of a least-squares fit.

use crate::ffi::arguments::arguments;
use crate::ffi::failure::run_routine;
use crate::ffi::least_squares::CovarianceCall;
use crate::ffi::types::Integer;

/// E04YCF: the error bars of a least-squares fit. It gives the covariance C of the estimates, from
/// the singular values and right singular vectors of the fit's Jacobian J. C is fsumsq / (m - rank)
/// times the pseudo-inverse of J'J, and the standard errors are the square roots of its diagonal.
///
/// - job: -1 for all of C, in v; 0 for its diagonal, in cj; or 1 to n for that column, in cj.
/// - m, n: the numbers of residuals and of variables; 1 <= n <= m.
/// - fsumsq: the sum of the squared residuals; not negative.
/// - s: the n singular values. The rank counts those above 10 eps times the largest.
/// - v, ldv: the n vectors, as columns that begin ldv apart; ldv is at least n.
/// - cj: receives n results, unless job is -1.
/// - work: never touched.
/// - ifail: on entry as for e04kdf_. On exit 0 for full rank, 1 a bad argument, 2 if s is all zero,
///   -999 no memory. Above 2 it is a warning: the results are given, and the rank is ifail - 2.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04ycf_(
    job: *const Integer,
    m: *const Integer,
    n: *const Integer,
    fsumsq: *const f64,
    s: *const f64,
    v: *mut f64,
    ldv: *const Integer,
    cj: *mut f64,
    work: *mut f64,
    ifail: *mut Integer,
) {
    let _ = work;
    let body = |_: &_| {
        arguments!(job "JOB", m "M", n "N", fsumsq "FSUMSQ", s "S", v "V", ldv "LDV", cj "CJ");
        CovarianceCall { job, m, n, fsumsq, s, v, ldv, cj }.run()
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04ycf", ifail, body) }
}
