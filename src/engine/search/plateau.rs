//! Notices a step of a sum of squares that has thrown a variable onto a plateau, as when a range falls
//! below the nearest datum. F is lower there, but nothing would bring the variable back, so the step is
//! taken back and a shorter one is tried. Nothing here makes a call.

use super::position::Position;
use crate::engine::OutOfMemory;
use crate::engine::model::{Model, Quadratic};
use crate::linalg::memory::refill;

/// A variable matters if a move of one unit changes the residuals by this share of their norm.
const MIN_LIVE_EFFECT: f64 = 0.01;
/// It is on a plateau if that share is below this, and has fallen by as great a factor.
const MAX_DEAD_EFFECT: f64 = 1e-3;
/// The most steps of a run that are taken back. After that the minimum may well be on the plateau.
const MAX_STEPS_TAKEN_BACK: usize = 3;

#[derive(Default)]
pub struct PlateauGuard {
    /// The norms of the Jacobian's columns before the step.
    norms: Vec<f64>,
    steps_taken_back: usize,
}

impl PlateauGuard {
    /// Call this while the model is still that of the start of a step.
    pub fn note_start(&mut self, model: &mut Model) -> Result<(), OutOfMemory> {
        let Some(model) = model.gauss_newton() else { return Ok(()) };
        refill(&mut self.norms, (0..model.known().len()).map(|j| model.column_norm(j)))
    }

    /// Whether to take back the step that `current` has just made. The model must be that of its end.
    pub fn rejects_step(&mut self, current: &Position, model: &mut Model) -> bool {
        let Some(model) = model.gauss_newton() else { return false };
        let Position { point, previous, scale, .. } = current;
        let has_died = |j: usize| {
            let unit = scale.unit(j, previous.x[j]);
            let before = self.norms[j] * unit / previous.f.sqrt();
            let after = model.column_norm(j) * unit / point.f.sqrt();
            // A column that is not known is that of an infinite slope.
            model.known()[j] && has_lost_effect(before, after)
        };
        let rejects =
            self.steps_taken_back < MAX_STEPS_TAKEN_BACK && (0..point.x.len()).any(has_died);
        self.steps_taken_back += usize::from(rejects);
        rejects
    }
}

fn has_lost_effect(before: f64, after: f64) -> bool {
    before >= MIN_LIVE_EFFECT && after < MAX_DEAD_EFFECT * before.min(1.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn only_a_variable_that_mattered_can_be_thrown_onto_a_plateau() {
        assert_table(
            |(before, after)| has_lost_effect(before, after),
            [
                ("thrown", (1.0, 0.0), true),
                ("weakened", (1.0, 0.01), false),
                ("weak already", (0.001, 0.0), false),
                ("an exact fit", (1.0, f64::NAN), false),
            ],
        );
    }
}
