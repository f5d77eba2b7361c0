//! What a line search returns.

use super::obstacle::Obstacle;

pub struct LineOutcome {
    /// The multiple of the direction that gives the best point. `None` if the start is best.
    pub step: Option<f64>,
    /// What stopped the search while F was still falling, if anything did.
    pub obstacle: Option<Obstacle>,
    /// Whether the search gave up because F went up by more than its slopes allow.
    pub has_met_noise: bool,
    /// The steps that it tried.
    pub trials: usize,
}

impl LineOutcome {
    /// The outcome before any trial.
    pub const NOTHING: Self = Self { step: None, obstacle: None, has_met_noise: false, trials: 0 };
}
