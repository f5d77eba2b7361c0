//! Profile intervals: where F, minimised over the other variables, has risen by a given amount.
//!
//! The profile of a variable is the least F with that variable constant at a given value, so each
//! point of it takes a run of the engine. The two limits of an interval are found separately.
//!
//! | File | Job |
//! |---|---|
//! | `centre` | The minimum that profiles start from, and what its Hessian predicts of them |
//! | `limit_search` | Which distance to try next, and when the limit is found. It makes no calls |
//! | `side` | Makes the runs that the search asks for |

mod centre;
mod limit_search;
mod side;

pub use centre::{Centre, MAX_GUIDED_VARIABLES};
pub use limit_search::PROFILE_ACCURACY;
pub use side::{Minimiser, ProfileSide, SideOutcome, find_limit};
