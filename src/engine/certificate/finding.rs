//! What the certificate can say of a point.

use super::exit::Cause;
use super::grade::Measured;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// The sampler has moved to a clearly lower point, from which the search should go on.
    Lower,
    Minimum(Measured),
    /// No lower point was found, but nor was this one shown to be a minimum.
    Unresolved(Cause),
}
