//! The names that other compilers and flags give the routines: `e04kdf` and `E04KDF`.
//! Those of X04AAF, X04ABF and X04BAF are in `output::replaceable`.

use super::types::Integer;
use super::{integer_constants, routines, utilities};
use std::ffi::c_void;

/// Every argument of every routine is one machine word, so a forwarder need not know their types.
///
/// # Safety
/// `word` is a valid `T`.
unsafe fn retype<T>(word: *mut c_void) -> T {
    const { assert!(size_of::<T>() == size_of::<*mut c_void>()) };
    const { assert!(align_of::<T>() <= align_of::<*mut c_void>()) };
    // SAFETY: the size and the alignment suit, and the rest is this function's contract.
    unsafe { (&raw const word).cast::<T>().read() }
}

/// Exports `$name`, which only calls `$target`. It has a module, and so a member of the archive, to
/// itself.
macro_rules! forwarder {
    ($name:ident, $target:path, ($($argument:ident)*) $(-> $result:ty)?) => {
        #[allow(non_snake_case, unused_unsafe)]
        mod $name {
            use super::*;

            #[unsafe(no_mangle)]
            unsafe extern "C-unwind" fn $name($($argument: *mut c_void),*) $(-> $result)? {
                // SAFETY: the contract is that of the routine itself.
                unsafe { $target($(retype($argument)),*) }
            }
        }
    };
}

/// Each entry gives the path of an export, its name in capitals, and the names of its arguments.
macro_rules! spellings {
    ($($group:ident :: $lower:ident :: $symbol:ident, $upper:ident $arguments:tt $(-> $result:ty)?;)*) => {$(
        forwarder!($lower, $group::$lower::$symbol, $arguments $(-> $result)?);
        forwarder!($upper, $group::$lower::$symbol, $arguments $(-> $result)?);
    )*};
}

spellings! {
    routines::e04kdf::e04kdf_, E04KDF(n funct monit iprint maxcal eta xtol delta stepmx ibound
        bl bu x hesl lh hesd istate f g iw liw w lw ifail);
    routines::e04lbf::e04lbf_, E04LBF(n funct h monit iprint maxcal eta xtol stepmx ibound
        bl bu x hesl lh hesd istate f g iw liw w lw ifail);
    routines::e04hcf::e04hcf_, E04HCF(n funct x f g iw liw w lw ifail);
    routines::e04hdf::e04hdf_, E04HDF(n funct h x g hesl lh hesd iw liw w lw ifail);
    routines::e04kzf::e04kzf_, E04KZF(n ibound funct2 bl bu x f g iw liw w lw iuser ruser ifail);
    routines::e04lyf::e04lyf_, E04LYF(n ibound funct2 hess2 bl bu x f g iw liw w lw iuser ruser ifail);
    routines::e04jyf::e04jyf_, E04JYF(n ibound funct1 bl bu x f iw liw w lw iuser ruser ifail);
    routines::e04kyf::e04kyf_, E04KYF(n ibound funct2 bl bu x f g iw liw w lw iuser ruser ifail);
    routines::e04jaf::e04jaf_, E04JAF(n ibound bl bu x f iw liw w lw ifail);
    routines::e04kaf::e04kaf_, E04KAF(n ibound bl bu x f g iw liw w lw ifail);
    routines::e04kcf::e04kcf_, E04KCF(n ibound bl bu x f g iw liw w lw ifail);
    routines::e04laf::e04laf_, E04LAF(n ibound bl bu x f g iw liw w lw ifail);
    routines::e04abf::e04abf_, E04ABF(funct e1 e2 a b maxcal x f ifail);
    routines::e04aba::e04aba_, E04ABA(funct e1 e2 a b maxcal x f iuser ruser ifail);
    routines::e04bbf::e04bbf_, E04BBF(funct e1 e2 a b maxcal x f g ifail);
    routines::e04bba::e04bba_, E04BBA(funct e1 e2 a b maxcal x f g iuser ruser ifail);
    routines::e04fyf::e04fyf_, E04FYF(m n lsfun1 x fsumsq w lw iuser ruser ifail);
    routines::e04gyf::e04gyf_, E04GYF(m n lsfun2 x fsumsq w lw iuser ruser ifail);
    routines::e04gzf::e04gzf_, E04GZF(m n lsfun2 x fsumsq w lw iuser ruser ifail);
    routines::e04fdf::e04fdf_, E04FDF(m n x fsumsq iw liw w lw ifail);
    routines::e04gcf::e04gcf_, E04GCF(m n x fsumsq iw liw w lw ifail);
    routines::e04gef::e04gef_, E04GEF(m n x fsumsq iw liw w lw ifail);
    routines::e04ycf::e04ycf_, E04YCF(job m n fsumsq s v ldv cj work ifail);
    utilities::x02ajf::x02ajf_, X02AJF() -> f64;
    utilities::x02akf::x02akf_, X02AKF() -> f64;
    utilities::x02alf::x02alf_, X02ALF() -> f64;
    utilities::x02amf::x02amf_, X02AMF() -> f64;
    integer_constants::x02bbf::x02bbf_, X02BBF() -> Integer;
    integer_constants::x02bef::x02bef_, X02BEF() -> Integer;
    integer_constants::x02bhf::x02bhf_, X02BHF() -> Integer;
    integer_constants::x02bjf::x02bjf_, X02BJF() -> Integer;
    integer_constants::x02bkf::x02bkf_, X02BKF() -> Integer;
    integer_constants::x02blf::x02blf_, X02BLF() -> Integer;
    utilities::x01aaf::x01aaf_, X01AAF(x) -> f64;
    utilities::a00aaf::a00aaf_, A00AAF();
}
