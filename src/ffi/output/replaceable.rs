//! Finds the X04AAF, X04ABF and X04BAF that our messages go through: the program's own, or ours.
//!
//! Compilers spell a name in three ways. We export all three, and the program may replace any one.
//! So our `X04BAF` calls `x04baf`, which calls `x04baf_`, which does the work. Messages call
//! `X04BAF`, and so reach the program's routine under whichever spelling it has.

use super::exports;
use super::units::{RecordRoutine, UnitRoutine};
use crate::ffi::types::Integer;
use std::ffi::{c_char, c_void};

unsafe extern "C" {
    /// See `program.h`.
    fn boxnewton_replacement(name: *const c_char, linked: *const c_void) -> *const c_void;
    /// See `program.h`.
    fn boxnewton_own_replacement(name: *const c_char, linked: *const c_void) -> *const c_void;
}

/// The routine that `$find` finds by `$name`, of type `$routine`. Ours is `$ours`.
macro_rules! replacement {
    ($find:ident, $name:ident, $ours:path, $routine:ty) => {{
        let name = concat!(stringify!($name), "\0").as_ptr().cast();
        // SAFETY: the name ends in a null, and any routine of that name has this type.
        unsafe {
            let found = $find(name, $ours as *const c_void);
            std::mem::transmute::<*const c_void, $routine>(found)
        }
    }};
}

/// Exports `$name`, which only calls `$next`. It has a module, and so a member of the archive, to
/// itself.
macro_rules! export_calling {
    (
        $find:ident, $name:ident, $next:ident, $ours:path, $routine:ty,
        ($($argument:ident: $type:ty),*)
    ) => {
        #[allow(non_snake_case)]
        mod $name {
            use super::*;

            #[unsafe(no_mangle)]
            pub unsafe extern "C-unwind" fn $name($($argument: $type),*) {
                let next = replacement!($find, $next, $ours, $routine);
                // SAFETY: the contract is that of the routine itself.
                unsafe { next($($argument),*) }
            }
        }
    };
}

/// Defines the module `$lower`, with the two other spellings of `$symbol`.
macro_rules! chain {
    ($find:ident, $upper:ident, $lower:ident, $symbol:ident, $routine:ty, $arguments:tt) => {
        pub mod $lower {
            use super::*;

            export_calling!($find, $upper, $lower, super::$lower::$lower, $routine, $arguments);
            export_calling!($find, $lower, $symbol, exports::$lower::$symbol, $routine, $arguments);

            /// The routine to call: the head of the chain.
            pub fn routine() -> $routine {
                replacement!($find, $upper, $upper::$upper, $routine)
            }
        }
    };
}

// A unit must be read from the routine that the caller set it in. X04BAF keeps no such state.
chain!(boxnewton_replacement, X04AAF, x04aaf, x04aaf_, UnitRoutine, (iflag: *const Integer, nerr: *mut Integer));
chain!(boxnewton_replacement, X04ABF, x04abf, x04abf_, UnitRoutine, (iflag: *const Integer, nadv: *mut Integer));
chain!(boxnewton_own_replacement, X04BAF, x04baf, x04baf_, RecordRoutine, (nout: *const Integer, rec: *const c_char, length: usize));
