//! The ways in which a round can end without a minimum. Its steps return them as errors, so that
//! `?` leaves the round.

use crate::engine::OutOfMemory;
use crate::engine::problem::Stop;

/// Why a step of a round did not hand on to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Exit {
    /// The sampler has moved to a clearly lower point.
    Lower,
    /// No further round would help.
    Unresolved(Cause),
    /// Another round may succeed, after a remedy.
    Flawed(Flaw),
    /// The caller halted the run, or the calls or the memory ran out.
    Stopped(Stop),
}

/// Why a point with no lower one in sight could not be shown to be a minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// F falls towards values that are not finite, or that jump up.
    Wall,
    /// F or its gradient says that there is more to gain, and no step gains it.
    Slope,
    /// The gradient is far from what the changes in F make it.
    Gradient,
    /// F is not smooth enough for a quadratic to describe it.
    Rough,
    /// F does not depend on some variables here, though it may elsewhere.
    Plateau,
    /// The Hessian is not definite, or is too nearly singular or too badly scaled to be measured.
    NotShownDefinite,
    /// The bounds, or the limit on steps, leave no room to measure.
    NoRoom,
    /// The gradient proved too rough, and to measure by values would take too many evaluations.
    Budget,
}

/// What a round found wrong. `Plan::adopt_remedy` says what the next must change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// The directions hide a valley, block one another at a bound, or came from a bad guess.
    Directions,
    /// A Newton step has left the samples behind, or has changed which bounds hold.
    Outdated,
    /// The gradient disagrees with F: there is noise, or the gradient is wrong.
    Gradient,
    /// F is no quadratic over these samples. The cause is reported if no smaller rise helps.
    NoQuadratic(Cause),
}

impl From<Flaw> for Exit {
    fn from(flaw: Flaw) -> Self {
        Exit::Flawed(flaw)
    }
}

impl From<Stop> for Exit {
    fn from(stop: Stop) -> Self {
        Exit::Stopped(stop)
    }
}

impl From<OutOfMemory> for Exit {
    fn from(_: OutOfMemory) -> Self {
        Exit::Stopped(Stop::OutOfMemory)
    }
}

/// Ends the round with `flaw` unless the condition `holds`.
pub fn require(holds: bool, flaw: Flaw) -> Result<(), Flaw> {
    if holds { Ok(()) } else { Err(flaw) }
}

/// Ends the round with `Lower` if the sampler `has_moved` to a lower point.
pub fn leave_if_lower(has_moved: bool) -> Result<(), Exit> {
    if has_moved { Err(Exit::Lower) } else { Ok(()) }
}
