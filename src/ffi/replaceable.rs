//! X04AAF, X04ABF and X04BAF, which our messages go through, and which a program may replace.
//!
//! Its own may have any of three spellings, and we define all three. So ours form a chain, from
//! `X04BAF` through `x04baf` to `x04baf_`. A call at its head ends at the program's, if it has one.

use super::types::Integer;
use std::ffi::{c_char, c_void};

pub type UnitRoutine = unsafe extern "C-unwind" fn(*const Integer, *mut Integer);
pub type RecordRoutine = unsafe extern "C-unwind" fn(*const Integer, *const c_char, usize);

unsafe extern "C" {
    fn boxnewton_replacement(name: *const c_char, linked: *const c_void) -> *const c_void;
}

/// The routine that the caller knows as `$name`, where ours is `$ours`.
macro_rules! replacement {
    ($name:ident, $ours:path, $routine:ty) => {{
        let name = concat!(stringify!($name), "\0").as_ptr().cast();
        // SAFETY: the name ends in a null, and any routine of that name has this type.
        unsafe {
            let found = boxnewton_replacement(name, $ours as *const c_void);
            std::mem::transmute::<*const c_void, $routine>(found)
        }
    }};
}

/// Each link has a module, and so a member of the archive, to itself.
macro_rules! link {
    ($name:ident, $next:ident, $ours:path, $routine:ty, ($($argument:ident: $type:ty),*)) => {
        #[allow(non_snake_case)]
        mod $name {
            use super::*;

            #[unsafe(no_mangle)]
            pub unsafe extern "C-unwind" fn $name($($argument: $type),*) {
                let next = replacement!($next, $ours, $routine);
                // SAFETY: the contract is that of the routine itself.
                unsafe { next($($argument),*) }
            }
        }
    };
}

macro_rules! chain {
    ($upper:ident, $lower:ident, $symbol:ident, $routine:ty, $arguments:tt) => {
        pub mod $lower {
            use super::*;
            use crate::ffi::utilities;

            link!($upper, $lower, super::$lower::$lower, $routine, $arguments);
            link!($lower, $symbol, utilities::$lower::$symbol, $routine, $arguments);

            pub fn first() -> $routine {
                replacement!($upper, $upper::$upper, $routine)
            }
        }
    };
}

chain!(X04AAF, x04aaf, x04aaf_, UnitRoutine, (iflag: *const Integer, nerr: *mut Integer));
chain!(X04ABF, x04abf, x04abf_, UnitRoutine, (iflag: *const Integer, nadv: *mut Integer));
chain!(X04BAF, x04baf, x04baf_, RecordRoutine, (nout: *const Integer, rec: *const c_char, length: usize));
