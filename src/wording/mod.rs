//! The messages that Fortran, C, Rust and the trace share. Those that only the Fortran routines
//! give are in `ffi/failure/messages.rs` and `ffi/arguments/invalid.rs`.
//!
//! Every message keeps these rules:
//! - It opens with what the caller has, and goes on to what to do about it.
//! - It uses the caller's names (`Terms`), and no word of our own.
//! - It says only what was measured.
//! - Its reals are written by `Number`.
//! - Displaying it allocates nothing, so that it works when memory has run out.

mod account;
mod derivative;
mod ending;
mod findings;
mod number;
mod signals;
mod terms;
mod text;

pub use account::{Account, Runaway};
pub use derivative::WrongDerivative;
pub use ending::MEMORY_NEEDED;
pub use findings::Findings;
pub use number::Number;
pub use signals::{OBJECTIVE_FAILED, STOPPED, UNSET, is_unset};
pub use terms::{COMPREHENSIVE, LIBRARY, Terms};
pub use text::{one_line, to_string};
