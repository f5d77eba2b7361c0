//! E04FDZ: the LSQMON of a program that has none.

use crate::ffi::types::Integer;

/// E04FDZ: an LSQMON that does nothing.
#[unsafe(no_mangle)]
pub extern "C-unwind" fn e04fdz_(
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
) {
    let _ = (m, n, xc, fvec, fjac, ldfjac, s, igrade, niter, nf, iw, liw, w, lw);
}
