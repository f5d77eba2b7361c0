//! E04XAA: E04XAF, under the name and arguments of an A form.

use crate::ffi::estimates::EstimatesCall;
use crate::ffi::types::{Integer, Objfun};

/// E04XAA: the same as e04xaf_.
///
/// - lwsav, iwsav, rwsav: never touched.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04xaa_(
    msglvl: *const Integer,
    n: *const Integer,
    epsrf: *const f64,
    x: *const f64,
    mode: *const Integer,
    objfun: Objfun,
    ldh: *const Integer,
    hforw: *mut f64,
    objf: *mut f64,
    objgrd: *mut f64,
    hcntrl: *mut f64,
    h: *mut f64,
    iwarn: *mut Integer,
    work: *mut f64,
    iuser: *mut Integer,
    ruser: *mut f64,
    info: *mut Integer,
    lwsav: *mut Integer,
    iwsav: *mut Integer,
    rwsav: *mut f64,
    ifail: *mut Integer,
) {
    let _ = (work, lwsav, iwsav, rwsav);
    #[rustfmt::skip]
    let call = EstimatesCall {
        msglvl, n, epsrf, x, mode, objfun, ldh, hforw, objf, objgrd, hcntrl, h, iwarn, iuser, ruser,
        info, ifail,
    };
    // SAFETY: by this function's contract.
    unsafe { call.run("e04xaa") }
}
