//! Profile intervals: where F, minimised over the other variables, has risen by a given amount.
//!
//! The profile of a variable is the least F with that variable constant at a given value, so each
//! point of it takes a run of the engine. F may have several such minima, which form *branches* as
//! the variable moves. Each limit is found by following the fit's own branch outwards, with
//! predictor and corrector steps.
//!
//! | File | Job |
//! |---|---|
//! | `centre` | The minimum that profiles start from, and what its Hessian predicts of them |
//! | `path` | The predictor: where the other variables should be at the next distance |
//! | `limit_search` | Which distance to try next, and when the limit is found. It makes no calls |
//! | `step_control` | Whether a step kept to the branch, and how long the next may be |
//! | `bracket` | Where the measurements so far put the limit |
//! | `side` | Makes the calls and the runs that the search asks for |
//! | `obstacle` | Why a limit may not be found |

mod bracket;
mod centre;
mod limit_search;
mod obstacle;
mod path;
mod side;
mod step_control;

pub use centre::{Centre, MAX_GUIDED_VARIABLES};
pub use limit_search::PROFILE_ACCURACY;
pub use obstacle::{Obstacle, Reached};
pub use side::{Minimiser, ProfileSide, RunEnd, SideOutcome, find_limit};
