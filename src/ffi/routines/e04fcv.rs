//! E04FCV: a choice of line search for E04GBF.

use crate::ffi::output::Printer;

/// E04FCV: an LSQLIN for e04gbf_, which in NAG's library does without derivatives. It is only to be passed
/// on, since we have a line search of our own. If it is called, it says so and does nothing.
#[unsafe(no_mangle)]
pub extern "C-unwind" fn e04fcv_() {
    Printer::for_errors().print(format_args!("boxnewton e04fcv may only be passed to E04GBF."));
}
