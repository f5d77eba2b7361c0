//! Finds out whether the first differences of the residuals are spoilt by more error than rounding, as
//! they are if a model is summed in single precision.

use super::site::Site;
use crate::engine::differences::ResidualLine;
use crate::engine::problem::{Need, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, copied, zeros};
use crate::linalg::rectangular::times;
use crate::linalg::vector::{add_scaled, norm_of};

/// Differences of exact residuals predict a step of their own length far better than this.
const MAX_EXACT_MISMATCH: f64 = 1e-5;

/// One variable's part in the differences. All are zero if it has no effect.
#[derive(Clone, Copy, Default)]
pub struct DifferencedVariable {
    /// Its signed interval, and the norm of the change in the residuals over that.
    pub step: f64,
    pub change: f64,
    /// The move over which the residuals are taken to be linear.
    pub range: f64,
}

/// Forward differences that have just been taken at the site's point.
pub struct Differenced<'d> {
    pub residuals: &'d [f64],
    pub columns: &'d [f64],
    pub variables: &'d [DifferencedVariable],
}

impl Differenced<'_> {
    /// The norm of the error in the residuals, if that has spoilt these differences. It takes one
    /// call if it has not, and otherwise four.
    pub fn find_noise(&self, site: &mut Site) -> Result<Option<f64>, Stop> {
        if self.predicts_a_step(site)? {
            return Ok(None);
        }
        let error = self.measure_error(site)?;
        Ok(error.is_normal().then_some(error))
    }

    /// Whether the columns predict the residuals when all the variables move together.
    fn predicts_a_step(&self, site: &mut Site) -> Result<bool, Stop> {
        let x = &site.point.x;
        // No simple fraction of an interval, which could fall into step with a pattern of rounding.
        let share = |j: usize| Random::signed_weight_at(j).abs();
        let moved = |j: usize| (x[j] + share(j) * self.variables[j].step) - x[j];
        let step = collected((0..x.len()).map(moved))?;
        let mut predicted = zeros(self.residuals.len())?;
        times(self.columns, &step, &mut predicted);
        let mut mismatch = f64::NAN;
        let place = |_: usize, x: &mut [f64]| add_scaled(x, 1.0, &step);
        site.evaluator.evaluate_each(x, 1, Need::Residuals, &place, &mut |_, sample| {
            let error = |i: usize| sample.g[i] - self.residuals[i] - predicted[i];
            mismatch = norm_of((0..predicted.len()).map(error));
        })?;
        Ok(mismatch
            <= MAX_EXACT_MISMATCH * norm_of(self.variables.iter().map(|variable| variable.change)))
    }

    /// The norm of the error in the residuals, along a line that is no shorter than the intervals.
    fn measure_error(&self, site: &mut Site) -> Result<f64, Stop> {
        let Site { evaluator, point, .. } = site;
        let mut line = ResidualLine::new(self.residuals.len(), point.x.len())?;
        for (j, variable) in self.variables.iter().enumerate() {
            let length = ResidualLine::length(variable.range, variable.step.abs());
            line.set_move(
                evaluator.bounds,
                j,
                point.x[j],
                length.min(evaluator.longest_interval()),
            );
        }
        line.note(0, self.residuals);
        let spacings = copied(&line.spacings)?;
        let nodes = &ResidualLine::NODES[1..];
        let place = |k: usize, x: &mut [f64]| add_scaled(x, nodes[k], &spacings);
        evaluator.evaluate_each(
            &point.x,
            nodes.len(),
            Need::Residuals,
            &place,
            &mut |k, sample| {
                line.note(k + 1, sample.g);
            },
        )?;
        Ok(line.error())
    }
}
