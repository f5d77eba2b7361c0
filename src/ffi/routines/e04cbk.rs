//! E04CBK: the MONIT of a program that calls E04CBF and has none.

use crate::ffi::types::Integer;

/// E04CBK: a MONIT for e04cbf_ that does nothing.
#[unsafe(no_mangle)]
pub extern "C-unwind" fn e04cbk_(
    fmin: *const f64,
    fmax: *const f64,
    sim: *const f64,
    n: *const Integer,
    ncall: *const Integer,
    serror: *const f64,
    vratio: *const f64,
    iuser: *mut Integer,
    ruser: *mut f64,
) {
    let _ = (fmin, fmax, sim, n, ncall, serror, vratio, iuser, ruser);
}
