//! The messages that Fortran, C, Rust and the trace share. Those that only the Fortran routines
//! give are in `ffi/failure/messages.rs` and `ffi/arguments/invalid.rs`.
//!
//! Every message keeps these rules:
//! - It opens with what the caller has, and goes on to what to do about it.
//! - It uses the caller's names (`Terms`), and no word of our own.
//! - It says only what was measured.
//! - Its reals are written by `Number`.
//! - Displaying it allocates nothing, so that it works when memory has run out.
//!
//! | File | Job |
//! |---|---|
//! | `account`, `ending` | The facts about the end of a run, and the message that gives them |
//! | `derivative` | The message for a derivative that disagrees with differences |
//! | `residual` | The message for a residual that is not finite at the start |
//! | `profile` | Why limits of profile intervals were not found |
//! | `trace_footer` | The last line of a trace |
//! | `terms` | The names by which each kind of caller knows its variables and settings |
//! | `notation` | How each kind of caller writes an element of an array |
//! | `number` | Writes a real as people do |
//! | `text` | Puts a message on one line, or into a `String` |
//! | `signals` | Values that record what a callback did, so that a message can say so |

mod account;
mod derivative;
mod ending;
mod notation;
mod number;
mod profile;
mod residual;
mod signals;
mod terms;
mod text;
mod trace_footer;

pub use account::{Account, AtNoBound, Runaway};
pub use derivative::{WrongDerivative, write_disagreement};
pub use ending::MEMORY_NEEDED;
pub use notation::Notation;
pub use number::Number;
pub use profile::{MissingEnd, MissingInterval, MissingLimits};
pub use residual::UnusableResidual;
pub use signals::{OBJECTIVE_FAILED, STOPPED, UNSET};
pub use terms::{
    COMPREHENSIVE, COMPREHENSIVE_FIT, CONJUGATE_GRADIENT, LIBRARY, QUADRATIC_MODELS, Terms,
};
pub use text::{one_line, to_string};
pub use trace_footer::TraceFooter;
