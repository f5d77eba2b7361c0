//! The IFAIL convention: the ways to fail (`kinds`), their numbers (`codes`), their words
//! (`messages`), and when those are printed and the program halts (`delivery`).

mod codes;
mod delivery;
mod kinds;
mod messages;

pub use codes::outcome;
pub use delivery::run_routine;
pub use kinds::{Confidence, Failure};
