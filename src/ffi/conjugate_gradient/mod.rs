//! E04DGF and E04DGA, with the routines that set their options. NAG's are conjugate-gradient methods.
//! Ours run the engine, in memory proportional to N.
//!
//! | File | Job |
//! |---|---|
//! | `run` | The minimisation |
//! | `verify` | The check of the gradient that comes first |
//! | `report` | What Print Level asks for |
//! | `options` | The options, and their defaults and ranges |
//! | `syntax` | Reads one option from its text |
//! | `store` | Where options are kept between calls |
//! | `setting` | Sets them from a string or a file, and echoes them |

mod options;
mod report;
mod run;
mod setting;
mod store;
mod syntax;
mod verify;

pub use run::GradientCall;
pub use setting::{set_from_file, set_from_string};
pub use store::OptionStore;
