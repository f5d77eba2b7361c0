//! The IFAIL convention: the ways to fail (`kinds`), their numbers (`codes`), their words
//! (`messages`), and when those are printed and the program halts (`delivery`).

mod codes;
mod delivery;
mod kinds;
mod messages;

pub use codes::{DGF, FIT_CHECKS, JCF, XAF, info_code, outcome};
pub use delivery::{run_routine, run_routine_in};
pub use kinds::{Confidence, Failure};
pub use messages::describe_quality;
