//! Runs the body of an export, and reports a failure as the caller's IFAIL on entry asks.

use super::codes::{Dialect, USUAL};
use super::kinds::Failure;
use super::messages::Message;
use crate::ffi::arguments::Invalid;
use crate::ffi::float_state::Shield;
use crate::ffi::output::{Printer, boxnewton_halt};
use crate::ffi::types::Integer;

/// What a failure does, besides setting IFAIL.
#[derive(Clone, Copy, PartialEq)]
enum OnFailure {
    /// IFAIL = 0 on entry: a "hard failure".
    PrintAndHalt,
    /// IFAIL < 0 on entry: a noisy "soft failure".
    Print,
    /// IFAIL > 0 on entry.
    StaySilent,
}

impl OnFailure {
    fn asked_by(ifail: Integer) -> Self {
        match ifail {
            0 => OnFailure::PrintAndHalt,
            ..0 => OnFailure::Print,
            1.. => OnFailure::StaySilent,
        }
    }
}

/// Runs the body of the export `name` under a `Shield`, and reports its outcome as `ifail` directs.
///
/// # Safety
/// `ifail` is null or points to a writable integer.
pub unsafe fn run_routine(
    name: &str,
    ifail: *mut Integer,
    body: impl Fn(&Shield) -> Result<(), Failure>,
) {
    // SAFETY: by this function's contract.
    unsafe { run_routine_in(&USUAL, name, ifail, &body) }
}

/// As `run_routine`, in any `dialect`. It is not generic, so that all the exports share one copy.
///
/// # Safety
/// As for `run_routine`.
#[inline(never)]
pub unsafe fn run_routine_in(
    dialect: &Dialect,
    name: &str,
    ifail: *mut Integer,
    body: &dyn Fn(&Shield) -> Result<(), Failure>,
) {
    if ifail.is_null() {
        // No code can be returned, so a message is all that the caller can be given.
        let failure = Invalid::Null("IFAIL").into();
        Shield::around(|_| announce(dialect, name, &failure, OnFailure::Print));
        return;
    }
    // SAFETY: by this function's contract.
    let on_failure = OnFailure::asked_by(unsafe { *ifail });
    let code = Shield::around(|shield| {
        let Err(failure) = body(shield) else { return 0 };
        announce(dialect, name, &failure, on_failure);
        (dialect.code)(&failure)
    });
    // SAFETY: by this function's contract.
    unsafe { *ifail = code };
    if code != 0 && on_failure == OnFailure::PrintAndHalt {
        boxnewton_halt();
    }
}

/// Prints the message, if one is wanted. Users' scripts search for its last two lines, so those
/// keep the shape of NAG's.
#[cold]
fn announce(dialect: &Dialect, name: &str, failure: &Failure, on_failure: OnFailure) {
    let closing = match on_failure {
        OnFailure::PrintAndHalt => "hard failure - execution terminated",
        OnFailure::Print => "soft failure - control returned",
        OnFailure::StaySilent => return,
    };
    let code = (dialect.code)(failure);
    let message = Message { failure, flag: dialect.flag };
    Printer::for_errors().print(format_args!(
        "{message}\n\
         ABNORMAL EXIT from boxnewton routine {name}: IFAIL ={code:6}\n\
         boxnewton {closing}"
    ));
}
