//! E04JCF: minimisation within bounds, from values.

use crate::ffi::arguments::{StartAndBounds, arguments, require_routine};
use crate::ffi::callbacks::{Routines, UserData};
use crate::ffi::failure::{JCF, run_routine_in};
use crate::ffi::float_state::Shield;
use crate::ffi::radii::RadiiCall;
use crate::ffi::types::{Integer, Monfun, ObjfunJcf};

/// E04JCF: minimises a function within simple bounds, from its values.
///
/// - objfun: evaluates F, never outside the bounds. Its last call is at the x returned.
/// - n: the number of variables; at least 1.
/// - npt: not used.
/// - x: the n starting values. On exit the best point accepted.
/// - bl, bu: the n lower and upper bounds. They may be equal, huge or infinite.
/// - rhobeg: about a tenth of the distance that a variable is likely to move; positive.
/// - rhoend: an error in x that is acceptable; positive.
/// - monfun: is shown each radius after rhobeg. May be e04jcp_, or null.
/// - maxcal: the most calls of objfun; at least 1.
/// - f, nf: receive F at x, and the calls of objfun.
/// - iuser, ruser: passed to objfun and monfun.
/// - ifail: on entry as for e04kdf_. On exit 0 for a minimum, 1 a bad argument, 2 maxcal reached,
///   3 no lower point, 5 a stop through inform, -999 no memory.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated, and the routines are of the
/// types declared.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04jcf_(
    objfun: ObjfunJcf,
    n: *const Integer,
    npt: *const Integer,
    x: *mut f64,
    bl: *const f64,
    bu: *const f64,
    rhobeg: *const f64,
    rhoend: *const f64,
    monfun: Monfun,
    maxcal: *const Integer,
    f: *mut f64,
    nf: *mut Integer,
    iuser: *mut Integer,
    ruser: *mut f64,
    ifail: *mut Integer,
) {
    let _ = npt;
    let body = |shield: &Shield| {
        arguments!(n "N", x "X", bl "BL", bu "BU", rhobeg "RHOBEG", rhoend "RHOEND");
        arguments!(maxcal "MAXCAL", f "F", nf "NF", iuser "IUSER", ruser "RUSER");
        require_routine("OBJFUN", objfun)?;
        let user = UserData::new(iuser, ruser);
        let is_radius = |radius: f64| radius > 0.0 && radius.is_finite();
        let call = RadiiCall {
            routines: Routines::WithInform { objfun, user },
            start: StartAndBounds::new(n.count()?, x, 0, bl, bu)?,
            rhobeg: rhobeg.obeying(is_radius, "positive and finite")?,
            rhoend: rhoend.obeying(is_radius, "positive and finite")?,
            maxcal: maxcal.count()?,
            monfun,
            user,
            x,
            f,
            nf,
        };
        call.run("e04jcf", shield)
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine_in(&JCF, "e04jcf", ifail, &body) }
}
