//! Checks of the derivatives that an objective supplies.
//!
//! A check first moves all variables at once, along two different directions (`screen`). That clears
//! each variable whose entries cannot be wrong, so most checks end after three calls. Each one left
//! is moved alone by steps of many lengths (`ladder`), and `evidence` decides what they show. An
//! entry that they contradict is then worked out from values alone (`estimate`), for the message.
//!
//! A false alarm halts a program that works, while a miss only leaves the minimiser to report
//! failure. So a derivative passes whenever the evidence is in doubt.
//!
//! | File | Job |
//! |---|---|
//! | `checker` | The check of a gradient or a Hessian |
//! | `jacobian`, `layout` | The check of a Jacobian, and the two ways to read its array |
//! | `second_order` | The check of B, the second-order term of a sum of squares |
//! | `mismatch` | What a check looks for, and what it reports |
//! | `probe` | The point, a neighbour, and how much of the change the derivatives explain |
//! | `screen` | The first stage, which moves every variable |
//! | `ladder`, `step_rules` | The second stage, which moves one, and the lengths of its steps |
//! | `evidence` | Decides what those steps say about one derivative |
//! | `estimate` | What differences give for a derivative, and how accurately |

mod checker;
mod estimate;
mod evidence;
mod jacobian;
mod ladder;
mod layout;
mod mismatch;
mod probe;
mod screen;
mod second_order;
mod step_rules;

pub use checker::Checker;
pub use jacobian::{Interruption, find_jacobian_mismatch, is_jacobian_plainly_right};
pub use mismatch::{
    Derivative, Estimate, JacobianMismatch, Mismatch, SecondOrderMismatch, WrongEntry,
};
pub use screen::DirectionalSlope;
pub use second_order::find_second_order_mismatch;
