//! Finds out whether the residuals have more error than rounding, as they do if a model is summed in
//! single precision. Each residual gives a draw of that error, so far fewer calls measure it than
//! measure the noise in F.

use super::site::Site;
use crate::engine::problem::{Need, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::rectangular::times;
use crate::linalg::vector::{add_scaled, norm, norm_of};

/// Differences of exact residuals predict a step of their own length far better than this.
const MAX_EXACT_MISMATCH: f64 = 1e-5;
/// The line on which the noise is measured moves each variable by at least this share of its linear
/// range. That is many steps of a variable held in single precision, and yet the third derivative does
/// not show.
const MIN_LINE_SHARE: f64 = 1e-5;
/// A variable that needed a longer interval to change the residuals moves as far, up to this share.
const MAX_LINE_SHARE: f64 = 1e-3;
/// The points on that line, after the first, and their weights in a third divided difference.
const NODES: [f64; 3] = [2.0, 5.0, 9.0];
const WEIGHTS: [f64; 3] = [30.0, -21.0, 5.0];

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
        let error = self.third_difference(site)?;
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

    /// The norm of a third difference along a short line, scaled so that errors keep their size.
    fn third_difference(&self, site: &mut Site) -> Result<f64, Stop> {
        let x = &site.point.x;
        let spacing_of = |j: usize| {
            let DifferencedVariable { step, range, .. } = self.variables[j];
            let length = step.abs().max(MIN_LINE_SHARE * range).min(MAX_LINE_SHARE * range);
            let length = length.min(site.evaluator.longest_interval());
            let end =
                site.evaluator.bounds.neighbour(j, x[j], Random::signed_weight_at(j) * length);
            // A spacing that x can take exactly, so that the points lie where the weights expect.
            (x[j] + (end - x[j]) / (NODES[2] + 1.0)) - x[j]
        };
        let spacings = collected((0..x.len()).map(spacing_of))?;
        let mut third = zeros(self.residuals.len())?;
        let place = |k: usize, x: &mut [f64]| add_scaled(x, NODES[k], &spacings);
        site.evaluator.evaluate_each(
            x,
            NODES.len(),
            Need::Residuals,
            &place,
            &mut |k, sample| {
                for (i, third) in third.iter_mut().enumerate() {
                    *third += WEIGHTS[k] * (sample.g[i] - self.residuals[i]);
                }
            },
        )?;
        let first_weight: f64 = WEIGHTS.iter().sum();
        Ok(norm(&third) / norm(&[first_weight, norm(&WEIGHTS)]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_weights_cancel_a_parabola_but_not_a_cubic() {
        let sum = |power: i32| (0..3).map(|k| WEIGHTS[k] * NODES[k].powi(power)).sum::<f64>();
        assert!(sum(1) == 0.0 && sum(2) == 0.0 && sum(3) != 0.0);
    }
}
