//! E04HYF: least squares, with the Jacobian and second derivatives.

use crate::ffi::arguments::{arguments, require_routine};
use crate::ffi::callbacks::UserData;
use crate::ffi::failure::run_routine;
use crate::ffi::least_squares::{LeastSquaresCall, Lsfun, Lshes};
use crate::ffi::types::{Integer, Lsfun2, Lshes2};

/// E04HYF: as e04gzf_, with the second-order term B supplied too, which it also checks first.
///
/// - lshes2: evaluates B.
/// - ifail: as for e04gzf_, and 10 means a wrong B.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04hyf_(
    m: *const Integer,
    n: *const Integer,
    lsfun2: Lsfun2,
    lshes2: Lshes2,
    x: *mut f64,
    fsumsq: *mut f64,
    w: *mut f64,
    lw: *const Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let body = |shield: &_| {
        arguments!(m "M", n "N", x "X", fsumsq "FSUMSQ", w "W", lw "LW");
        arguments!(iuser "IUSER", ruser "RUSER");
        require_routine("LSFUN2", lsfun2)?;
        require_routine("LSHES2", lshes2)?;
        let user = UserData::new(iuser, ruser);
        let lsfun = Lsfun::Jacobian { lsfun2, user };
        let lshes = Some(Lshes::Easy { lshes2, user });
        LeastSquaresCall { m, n, lsfun, lshes, x, fsumsq, liw: None, w, lw }.run("e04hyf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04hyf", ifail, body) }
}
