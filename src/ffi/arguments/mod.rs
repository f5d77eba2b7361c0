//! Reads the caller's arguments, holds them to their rules, and writes the results back.
//!
//! A caller's arrays may overlap one another, and its callbacks may use them. So we work on
//! copies, and no reference into the caller's memory outlives a single read or write.
//!
//! | File | Job |
//! |---|---|
//! | `pointer` | `Argument`, through which the caller's memory is read and written |
//! | `matrix`, `text` | Two-dimensional arrays, and CHARACTER arguments |
//! | `integers` | Counts, least lengths, and the codes of ISTATE |
//! | `start_and_bounds` | X, IBOUND, BL and BU |
//! | `invalid` | The ways to break a rule, and the words for each |

mod integers;
mod invalid;
mod matrix;
mod pointer;
mod start_and_bounds;
mod text;

pub use integers::{state_codes, to_integer, triangle};
pub use invalid::{Invalid, require, require_routine};
pub use matrix::MatrixArgument;
pub use pointer::Argument;
pub(super) use pointer::arguments;
pub use start_and_bounds::{NO_BOUND, StartAndBounds, StartAndBoundsCopy};
pub use text::{Printable, QuotedName, characters};
