//! Checks of the derivatives that an objective supplies.
//!
//! A check first moves all variables at once, along two different directions (`screen`). That clears
//! each variable whose entries cannot be wrong, so most checks end after three calls. Each one left
//! is moved alone by steps of many lengths (`ladder`), and `evidence` decides what they show.
//!
//! A false alarm halts a program that works, while a miss only leaves the minimiser to report
//! failure. So a derivative passes whenever the evidence is in doubt.

mod checker;
mod evidence;
mod jacobian;
mod ladder;
mod mismatch;
mod probe;
mod screen;
mod step_rules;

pub use checker::Checker;
pub use jacobian::{JacobianMismatch, find_jacobian_mismatch};
pub use mismatch::{Derivative, Mismatch};
