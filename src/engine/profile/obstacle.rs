//! Why a limit may not be found.

use crate::engine::OutOfMemory;

/// What ended a profile short of its limit, or kept it from beginning.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The fit did not end at a minimum.
    NoMinimum,
    /// The data do not determine the variable.
    Undetermined,
    /// The rise was to come from the scatter of the data, which is zero or cannot be estimated.
    NoScatter,
    /// The error in F is too large beside the rise.
    Noise,
    /// The profile stopped rising.
    Level,
    /// F is not finite just beyond.
    Wall,
    /// Just beyond, F jumps, or the branch ends and the other variables jump to another.
    Jump,
    /// The runs beyond did not end at a regular minimum.
    Unconfirmed,
    /// The runs for one limit, or the range of the numbers, ran out with the profile still rising.
    TooManyRuns,
    /// The caller's limit on calls was reached, or the objective failed.
    NoCalls,
    OutOfMemory,
}

impl From<OutOfMemory> for Obstacle {
    fn from(_: OutOfMemory) -> Self {
        Obstacle::OutOfMemory
    }
}

/// The farthest point to which a profile was followed.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reached {
    /// The value of the variable.
    pub value: f64,
    /// How far F had risen there.
    pub rise: f64,
}
