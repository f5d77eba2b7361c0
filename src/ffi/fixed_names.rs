//! The callbacks that are not arguments, but routines of the program with fixed names.
//!
//! Several plug-ins may each have a FUNCT1. To tell whose is meant, `program_elf.c` looks at the
//! stack frames above that of the finder's local variable. So call each finder from the export
//! itself, outside any closure: the frame next above is then the caller's.

use super::arguments::Invalid;
use super::types::Integer;
use std::ffi::c_int;

/// `FUNCT1(N, XC, FC)`.
pub type NamedFunct1 = unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64);
/// `FUNCT2(N, XC, FC, GC)`.
pub type NamedFunct2 = unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64, *mut f64);
/// `HESS2(N, XC, HESLC, LH, HESDC)`.
pub type NamedHess2 =
    unsafe extern "C-unwind" fn(*const Integer, *const f64, *mut f64, *const Integer, *mut f64);
/// `LSFUN1(M, N, XC, FVECC)`.
pub type NamedLsfun1 =
    unsafe extern "C-unwind" fn(*const Integer, *const Integer, *const f64, *mut f64);
/// `LSFUN2(M, N, XC, FVECC, FJACC, LJC)`.
pub type NamedLsfun2 = unsafe extern "C-unwind" fn(
    *const Integer,
    *const Integer,
    *const f64,
    *mut f64,
    *mut f64,
    *const Integer,
);

/// `LSHES2(M, N, FVECC, XC, B, LB)`.
pub type NamedLshes2 = unsafe extern "C-unwind" fn(
    *const Integer,
    *const Integer,
    *const f64,
    *const f64,
    *mut f64,
    *const Integer,
);

/// Defines `$name()`, which finds a routine through `$in_c` of `fixed_names.c`.
/// `$heading` is how a message shows the routine.
macro_rules! finder {
    ($name:ident, $in_c:ident, $routine:ty, $heading:literal) => {
        #[inline(always)]
        pub fn $name() -> Result<$routine, Invalid> {
            unsafe extern "C" {
                safe fn $in_c(is_ambiguous: &mut c_int) -> Option<$routine>;
            }
            let mut is_ambiguous = 0;
            let found = $in_c(&mut is_ambiguous);
            match found {
                Some(routine) => Ok(routine),
                None if is_ambiguous != 0 => Err(Invalid::AmbiguousRoutine($heading)),
                None => Err(Invalid::MissingRoutine($heading)),
            }
        }
    };
}

finder!(funct1, boxnewton_find_funct1, NamedFunct1, "FUNCT1(N, XC, FC)");
finder!(funct2, boxnewton_find_funct2, NamedFunct2, "FUNCT2(N, XC, FC, GC)");
finder!(hess2, boxnewton_find_hess2, NamedHess2, "HESS2(N, XC, HESLC, LH, HESDC)");
finder!(lsfun1, boxnewton_find_lsfun1, NamedLsfun1, "LSFUN1(M, N, XC, FVECC)");
finder!(lsfun2, boxnewton_find_lsfun2, NamedLsfun2, "LSFUN2(M, N, XC, FVECC, FJACC, LJC)");
finder!(lshes2, boxnewton_find_lshes2, NamedLshes2, "LSHES2(M, N, FVECC, XC, B, LB)");
