//! Newton steps on a quadratic that was measured by sampling every direction.

use super::held_lines::held_lines_rise;
use super::newton_step::{DefiniteSolver, NewtonStep};
use crate::engine::certificate::exit::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{LineFit, SLOPE_NOISE_MARGIN, hidden_gain};
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::problem::Stop;
use crate::engine::sampler::{Errors, Sampler};
use crate::linalg::memory::{collected, refill, zeros};
use crate::linalg::vector::{largest_magnitude, norm};

/// A smooth F with a singular minimum rises as this power or a higher one.
const MIN_BLUNT_POWER: f64 = 4.0;
/// A cubic term that took δ from the gain of a step leaves a slope of 3 δ at its end.
const SLOPE_PER_CUBIC: f64 = 3.0;

pub struct LineSolver<'q> {
    quadratic: &'q mut SampledQuadratic,
    /// Of each line, at the sampler's present point.
    slopes: Vec<f64>,
    /// Room for the slopes that a step follows.
    followed: Vec<f64>,
    /// The last Newton step, in the steps of the lines.
    z: Vec<f64>,
    /// See `NewtonStep::hidden_gain`.
    hidden_gain: f64,
}

impl<'q> LineSolver<'q> {
    /// Fails if the errors in the slopes could hide more than a negligible gain.
    pub fn new(
        sampler: &Sampler,
        quadratic: &'q mut SampledQuadratic,
        shape: Shape,
    ) -> Result<Self, Exit> {
        let hidden_gain = gain_hidden_by_slope_errors(sampler, quadratic);
        let blames_gradient =
            quadratic.lines.source == SlopeSource::Gradients && shape == Shape::Regular;
        let flaw = if blames_gradient { Flaw::Gradient } else { Flaw::NoQuadratic(Cause::Rough) };
        require(hidden_gain <= sampler.errors().negligible(), flaw)?;
        let slopes = collected(quadratic.lines.iter().map(|line| line.fit.slope))?;
        Ok(Self { z: zeros(slopes.len())?, slopes, followed: Vec::new(), hidden_gain, quadratic })
    }

    /// Sets `uncertainty` to the root sum of squares of each curved line's, in each variable.
    fn write_uncertainty(&self, sampler: &Sampler, uncertainty: &mut [f64]) {
        let lines = &self.quadratic.lines;
        uncertainty.fill(0.0);
        for &k in &self.quadratic.curved {
            let length = self.uncertainty_in_steps(sampler, k) * lines[k].step.length;
            for (j, speed) in lines.directions.moves(k) {
                uncertainty[j] = norm(&[uncertainty[j], speed * length]);
            }
        }
    }

    /// By how many of its steps the errors leave the minimum in doubt along line `k`.
    fn uncertainty_in_steps(&self, sampler: &Sampler, k: usize) -> f64 {
        let lines = &self.quadratic.lines;
        let line = &lines[k];
        if line.is_bent() {
            // Nothing is known of the valley's floor, so there is no accuracy to state.
            return f64::INFINITY;
        }
        if !line.is_parabola() {
            return match lines.source {
                SlopeSource::Gradients => offset_of_power(self.slopes[k], &line.fit),
                // All that is known is that the minimum is between the samples.
                SlopeSource::Values => 1.0,
            };
        }
        // Couplings can reduce a line's rise by the factor of the least eigenvalue.
        let rise = self.quadratic.weakest.eigenvalue * line.fit.rise;
        match lines.source {
            SlopeSource::Gradients => lines.slope_noise(sampler, k) / (2.0 * rise),
            SlopeSource::Values => ((self.hidden_gain + sampler.errors().x_rounding) / rise).sqrt(),
        }
    }
}

impl DefiniteSolver for LineSolver<'_> {
    fn find_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        let lines = &self.quadratic.lines;
        lines.estimate_gradient(sampler, &|k| self.slopes[k]);
        // Where F is no parabola the quadratic's minimum means nothing, so that slope is not
        // followed.
        let slope_of = |k: usize| if lines[k].is_parabola() { self.slopes[k] } else { 0.0 };
        refill(&mut self.followed, (0..lines.len()).map(slope_of))?;
        step.gain = self
            .quadratic
            .minimise(sampler, &self.followed, &mut self.z)
            .ok_or(Flaw::Directions)?;
        step.hidden_gain = self.hidden_gain;
        step.extent = largest_magnitude(self.z.iter().copied());
        self.quadratic.lines.combine(&self.z, &mut step.vector);
        self.write_uncertainty(sampler, &mut step.uncertainty);
        Ok(())
    }

    fn follow_step(
        &mut self,
        sampler: &mut Sampler,
        step: &NewtonStep,
        change: f64,
    ) -> Result<(), Stop> {
        let SampledQuadratic { lines, curved, hessian, weakest, .. } = &*self.quadratic;
        match lines.source {
            SlopeSource::Gradients => {
                for &k in curved {
                    self.slopes[k] = lines.slope(k, &sampler.point().g);
                }
            }
            // The new slopes are only predicted, so the quadratic's errors now hide more.
            SlopeSource::Values => {
                for &k in curved {
                    self.slopes[k] += hessian.row_times(k, &self.z);
                }
                let misfit = lines.worst_misfit() / weakest.eigenvalue;
                self.hidden_gain += gain_after_step(step.gain, change, misfit, &sampler.errors());
            }
        }
        Ok(())
    }

    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop> {
        held_lines_rise(sampler, &self.quadratic.lines)
    }
}

/// The gain that the errors in the parabolas' slopes could hide, if each lay along the weakest
/// direction.
fn gain_hidden_by_slope_errors(sampler: &Sampler, quadratic: &SampledQuadratic) -> f64 {
    let lines = &quadratic.lines;
    let mut total = 0.0;
    for (k, line) in lines.iter().enumerate() {
        if line.is_parabola() {
            let error = line.fit.slope_error + SLOPE_NOISE_MARGIN * lines.slope_noise(sampler, k);
            let room = line.step.room[0].max(line.step.room[1]) / line.step.length.abs();
            total += hidden_gain(error, line.fit.rise, room) / quadratic.weakest.eigenvalue;
        }
    }
    total
}

/// How many steps from the minimum of |z|ᵖ a point with this `slope` is, up to 1. Slopes give that
/// power a stiffening of (p / 2)², from which p is found.
fn offset_of_power(slope: f64, fit: &LineFit) -> f64 {
    let power = (2.0 * fit.stiffening.sqrt()).max(MIN_BLUNT_POWER);
    (slope.abs() / (2.0 * fit.rise)).powf((power - 1.0).recip()).min(1.0)
}

/// The gain that may be left after a step that promised `gain` and changed F by `change`, if the
/// curvature is out by the share `misfit`.
fn gain_after_step(gain: f64, change: f64, misfit: f64, errors: &Errors) -> f64 {
    let by_misfit = gain * misfit.min(1.0).powi(2);
    // Any departure from the promise that F's errors do not explain is taken to be a cubic term.
    let cubic = ((change + gain).abs() - errors.in_change()).max(0.0);
    let by_cubic = hidden_gain(SLOPE_PER_CUBIC * cubic, gain, f64::INFINITY);
    by_misfit.max(by_cubic)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near};

    #[test]
    fn a_step_leaves_what_the_misfit_or_its_departure_from_its_promise_implies() {
        assert_near(gain_after_step(1.0, -1.0, 0.1, &EXACT), 0.01);
        assert_near(gain_after_step(1.0, -0.8, 0.1, &EXACT), 0.09);
        assert_near(gain_after_step(1.0, -0.8, 0.1, &Errors { noise: 0.1, ..EXACT }), 0.01);
    }

    #[test]
    fn the_slope_of_a_power_says_how_far_its_minimum_is() {
        // Slopes give zᵖ a rise of p / 2 and a stiffening of (p / 2)².
        let fit = |rise, stiffening| LineFit { rise, stiffening, ..LineFit::default() };
        assert_near(offset_of_power(4e-3, &fit(2.0, 4.0)), 0.1);
        assert_near(offset_of_power(6e-5, &fit(3.0, 9.0)), 0.1);
        assert_near(offset_of_power(4e-3, &fit(2.0, 1.5)), 0.1);
        assert_near(offset_of_power(9.0, &fit(2.0, 4.0)), 1.0);
    }
}
