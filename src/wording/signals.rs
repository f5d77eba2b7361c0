//! Values by which the code around a callback records what it did, so that a message can say so.

use crate::engine::Halt;

/// Rust and C halt a run with this code if the observer asks. Fortran's codes are negative.
pub const STOPPED: Halt = Halt(0);

/// Rust and C halt a run with this code if the objective or its Hessian returns an error.
pub const OBJECTIVE_FAILED: Halt = Halt(1);

/// What an output is set to before a callback runs. It is a NaN that arithmetic never makes, so
/// "never set" can be told from "set to NaN".
pub const UNSET: f64 = f64::from_bits(0x7ffc_0000_0000_0e04);

/// Whether `value` is `UNSET`, or was computed from it: arithmetic keeps all of a NaN but its sign.
pub fn is_unset(value: f64) -> bool {
    value.abs().to_bits() == UNSET.to_bits()
}
