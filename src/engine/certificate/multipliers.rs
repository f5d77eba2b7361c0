//! Whether the variables on bounds stay held there.
//!
//! A variable with a large multiplier is left out of the samples, which saves their calls. But its
//! multiplier changes as the other variables move, and may be zero at their minimum. So it is
//! watched at every sample, and judged again after every step.

use crate::engine::problem::Point;
use crate::engine::sampler::SIGNIFICANT_RATIO;
use crate::engine::{Bounds, OutOfMemory};
use crate::linalg::memory::make_room;

/// A multiplier times its variable's size must exceed this share of F's magnitude per variable.
/// Otherwise F could turn down again before it had risen by more than a negligible gain.
const MIN_MULTIPLIER_EFFECT: f64 = 1e-6;
/// A multiplier holds if it keeps this share of itself. One that loses more may be on its way to 0.
const MIN_KEPT_SHARE: f64 = 0.5;
/// The step to come may change a multiplier this many times more than the samples suggest, since
/// products sample only some directions.
const CHANGE_SAFETY_FACTOR: f64 = 10.0;

/// Whether a positive multiplier still holds after it has become `after`.
pub fn keeps_multiplier(before: f64, after: f64) -> bool {
    before > 0.0 && after >= MIN_KEPT_SHARE * before
}

/// The multiplier of a variable on a bound, and what it is compared with.
pub struct MultiplierTest {
    pub multiplier: f64,
    /// The error in the multiplier.
    pub noise: f64,
    /// The variable's size.
    pub size: f64,
    /// |Hⱼⱼ|.
    pub curvature: f64,
}

impl MultiplierTest {
    /// Whether the variable can be left out of the samples. `magnitude` and `negligible` are its
    /// shares of F's magnitude and of a negligible gain.
    pub fn is_clearly_held(&self, magnitude: f64, negligible: f64) -> bool {
        let for_size = MIN_MULTIPLIER_EFFECT * magnitude / self.size;
        // Even if the curvature is negative, F first rises by multiplier² / (2 |Hⱼⱼ|). That must be
        // comparable with a negligible gain, or more.
        let for_curvature = self.curvature.sqrt() * negligible.sqrt();
        let for_noise = SIGNIFICANT_RATIO * self.noise;
        self.multiplier > for_size.max(for_curvature).max(for_noise)
    }
}

struct WatchedMultiplier {
    variable: usize,
    /// The most that any sample has changed the multiplier by.
    largest_change: f64,
}

/// The variables on bounds whose multipliers are watched. From values there are none, since every
/// variable then has a line.
#[derive(Default)]
pub struct Multipliers {
    watched: Vec<WatchedMultiplier>,
}

impl Multipliers {
    pub fn start_watching(&mut self, variable: usize) -> Result<(), OutOfMemory> {
        make_room(&mut self.watched, 1)?;
        self.watched.push(WatchedMultiplier { variable, largest_change: 0.0 });
        Ok(())
    }

    /// Stops watching the variables that have proved to be free to move.
    pub fn stop_watching(&mut self, is_free: &dyn Fn(usize) -> bool) {
        self.watched.retain(|watched| !is_free(watched.variable));
    }

    /// Notes how the multipliers differ between the gradients at two samples.
    pub fn note_change(&mut self, from: &[f64], to: &[f64]) {
        for watched in &mut self.watched {
            let change = (to[watched.variable] - from[watched.variable]).abs();
            watched.largest_change = watched.largest_change.max(change);
        }
    }

    /// The variables whose multipliers did not hold over the move from `before` to `after`.
    pub fn lost_between(
        &self,
        before: &Point,
        after: &Point,
        bounds: Bounds,
    ) -> impl Iterator<Item = usize> {
        self.watched.iter().map(|watched| watched.variable).filter(move |&j| {
            let multiplier_at = |point: &Point| point.multiplier(bounds, j).unwrap_or(0.0);
            !keeps_multiplier(multiplier_at(before), multiplier_at(after))
        })
    }

    /// The variables whose multipliers might not hold over a step that is `samples` times as long
    /// as a sample.
    pub fn at_risk(
        &self,
        point: &Point,
        bounds: Bounds,
        samples: f64,
    ) -> impl Iterator<Item = usize> {
        let is_at_risk = move |watched: &&WatchedMultiplier| {
            let multiplier = point.multiplier(bounds, watched.variable).unwrap_or(0.0);
            let worst_case = multiplier - CHANGE_SAFETY_FACTOR * samples * watched.largest_change;
            multiplier < f64::INFINITY && !keeps_multiplier(multiplier, worst_case)
        };
        self.watched.iter().filter(is_at_risk).map(|watched| watched.variable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_multiplier_must_be_positive_and_keep_half_of_itself() {
        assert_table(
            |(before, after)| keeps_multiplier(before, after),
            [
                ("most of it", (1.0, 0.6), true),
                ("too little", (1.0, 0.4), false),
                ("zero", (0.0, 1.0), false),
            ],
        );
    }

    #[test]
    fn a_variable_is_left_out_only_if_its_multiplier_is_beyond_doubt() {
        const HELD: MultiplierTest =
            MultiplierTest { multiplier: 1e-3, noise: 0.0, size: 1.0, curvature: 1.0 };
        assert_table(
            |test: MultiplierTest| test.is_clearly_held(1.0, 1e-12),
            [
                ("held", HELD, true),
                ("slight over its size", MultiplierTest { size: 1e-4, ..HELD }, false),
                ("soon overturned by curvature", MultiplierTest { curvature: 1e7, ..HELD }, false),
                ("within the noise", MultiplierTest { noise: 2e-4, ..HELD }, false),
            ],
        );
    }

    #[test]
    fn a_multiplier_that_the_samples_change_is_at_risk_from_a_long_step() {
        let bounds = Bounds { lower: &[0.0], upper: &[1.0] };
        let mut point = Point::zero(1).unwrap();
        point.g[0] = 1.0;
        let mut multipliers = Multipliers::default();
        multipliers.start_watching(0).unwrap();
        multipliers.note_change(&[1.0], &[1.1]);
        let table = [("short", 0.4, 0), ("long", 0.6, 1)];
        assert_table(|samples| multipliers.at_risk(&point, bounds, samples).count(), table);
    }
}
