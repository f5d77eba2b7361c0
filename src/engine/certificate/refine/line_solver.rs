//! Newton steps from a quadratic that was measured by sampling every direction.

use crate::engine::certificate::finding::{Cause, Exit, Flaw, require};
use crate::engine::certificate::grade::Shape;
use crate::engine::certificate::lines::{Line, LineFit, LineKind, Lines, NOISE_MARGIN};
use crate::engine::certificate::multipliers::keeps_multiplier;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::certificate::refine::{NewtonSolver, NewtonStep};
use crate::engine::certificate::sampled_quadratic::SampledQuadratic;
use crate::engine::problem::Stop;
use crate::engine::sampler::{Errors, Sampler};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{largest_magnitude, norm};

/// A held line is checked where F should rise by this many negligible gains.
const HELD_CHECK_IN_GAINS: f64 = 3.0;
/// That is at most this share of its step, so that it is nearer than both of its samples.
const FARTHEST_HELD_CHECK: f64 = 0.3;
/// A smooth F with a singular minimum rises as this power or a higher one.
const LEAST_BLUNT_POWER: f64 = 4.0;
/// A cubic term that took δ from the gain of a step leaves a slope of 3 δ at its end.
const SLOPE_PER_CUBIC: f64 = 3.0;

pub struct LineSolver<'s> {
    stencil: &'s mut SampledQuadratic,
    /// At the sampler's point.
    slopes: Vec<f64>,
    /// The last Newton step.
    z: Vec<f64>,
    /// See `NewtonStep::hidden`.
    hidden: f64,
}

impl<'s> LineSolver<'s> {
    /// Fails if the errors in the slopes could hide a gain that counts.
    pub fn new(
        sampler: &Sampler,
        stencil: &'s mut SampledQuadratic,
        shape: Shape,
    ) -> Result<Self, Exit> {
        let (lines, method) = (&stencil.lines.lines, stencil.lines.method);
        let mut hidden = 0.0;
        for (k, line) in lines.iter().enumerate().filter(|(_, line)| line.is_parabola()) {
            let error = line.fit.slope_error + NOISE_MARGIN * stencil.lines.slope_noise(sampler, k);
            let room = line.stride.room[0].max(line.stride.room[1]) / line.step().abs();
            hidden += hidden_gain(error, line.fit.rise, room) / stencil.weakest.curvature;
        }
        let blames_gradient = method == SlopeSource::Gradients && shape == Shape::Regular;
        let flaw = if blames_gradient { Flaw::Gradient } else { Flaw::NoQuadratic(Cause::Rough) };
        require(hidden <= sampler.errors().negligible(), flaw)?;
        let slopes = collected(lines.iter().map(|line| line.fit.slope))?;
        Ok(Self { z: zeros(slopes.len())?, slopes, hidden, stencil })
    }

    /// By how many of its steps the errors leave the minimum in doubt along line `k`.
    fn doubt(&self, sampler: &Sampler, k: usize) -> f64 {
        let lines = &self.stencil.lines;
        let line = &lines.lines[k];
        let rise = self.stencil.weakest.curvature * line.fit.rise;
        match lines.method {
            // Nothing is known of the valley's floor, so there is no accuracy to state.
            _ if line.is_bent() => f64::INFINITY,
            SlopeSource::Gradients if !line.is_parabola() => {
                offset_of_power(self.slopes[k], &line.fit)
            }
            // Only the samples enclose the minimum.
            SlopeSource::Values if !line.is_parabola() => 1.0,
            SlopeSource::Gradients => lines.slope_noise(sampler, k) / (2.0 * rise),
            SlopeSource::Values => ((self.hidden + sampler.errors().x_rounding) / rise).sqrt(),
        }
    }
}

impl NewtonSolver for LineSolver<'_> {
    fn newton_step(&mut self, sampler: &mut Sampler, step: &mut NewtonStep) -> Result<(), Exit> {
        let lines = &self.stencil.lines;
        lines.estimate_gradient(sampler, |k| self.slopes[k]);
        // Where F is no parabola, the quadratic's minimum means nothing.
        let slope = |(line, &slope): (&Line, &f64)| if line.is_parabola() { slope } else { 0.0 };
        let slopes = collected(lines.lines.iter().zip(&self.slopes).map(slope))?;
        step.gain =
            self.stencil.minimise(sampler, &slopes, &mut self.z)?.ok_or(Flaw::Directions)?;
        step.hidden = self.hidden;
        step.extent = largest_magnitude(self.z.iter().copied());

        let lines = &self.stencil.lines;
        lines.combine(&self.z, &mut step.vector);
        step.spread.fill(0.0);
        for &k in &self.stencil.curved {
            let length = self.doubt(sampler, k) * lines.lines[k].step();
            for (j, speed) in lines.directions.moves(k) {
                step.spread[j] = norm(&[step.spread[j], speed * length]);
            }
        }
        Ok(())
    }

    fn advance(
        &mut self,
        sampler: &mut Sampler,
        step: &NewtonStep,
        change: f64,
    ) -> Result<(), Stop> {
        let SampledQuadratic { lines, curved, quadratic, weakest, .. } = &*self.stencil;
        if lines.method == SlopeSource::Gradients {
            for &k in curved {
                self.slopes[k] = lines.slope(k, &sampler.point().g);
            }
            return Ok(());
        }
        // From values the new slopes are only foretold, so the quadratic's errors now hide more.
        for &k in curved {
            self.slopes[k] += quadratic.row_times(k, &self.z);
        }
        let misfit = lines.worst_misfit() / weakest.curvature;
        self.hidden += gain_after_step(step.gain, change, misfit, &sampler.errors());
        Ok(())
    }

    fn bounds_hold(&mut self, sampler: &mut Sampler) -> Result<bool, Stop> {
        held_lines_rise(sampler, &self.stencil.lines)
    }
}

/// How many steps from the minimum of |z|ᵖ a point with this `slope` is. The power is what the line's
/// stiffening shows.
fn offset_of_power(slope: f64, fit: &LineFit) -> f64 {
    let power = (2.0 * fit.stiffening.sqrt()).max(LEAST_BLUNT_POWER);
    (slope.abs() / (2.0 * fit.rise)).powf((power - 1.0).recip()).min(1.0)
}

/// The gain that an `error` in the slope of a parabola could hide, within `room` steps.
pub fn hidden_gain(error: f64, rise: f64, room: f64) -> f64 {
    error * (error / (4.0 * rise)).min(room)
}

/// What may be left after a step that promised `gain` and changed F by `change`, if the curvature is
/// out by the share `misfit`.
fn gain_after_step(gain: f64, change: f64, misfit: f64, errors: &Errors) -> f64 {
    let surprise = ((change + gain).abs() - errors.in_change()).max(0.0);
    (gain * misfit.min(1.0).powi(2)).max(hidden_gain(
        SLOPE_PER_CUBIC * surprise,
        gain,
        f64::INFINITY,
    ))
}

/// From values, samples each held line once more: from where the point is now, and much nearer. A
/// step of the other variables may have taken its slope away. And one side of a rounded corner shows,
/// from afar, a slope that is not there.
pub fn held_lines_rise(sampler: &mut Sampler, lines: &Lines) -> Result<bool, Stop> {
    if lines.method == SlopeSource::Gradients {
        return Ok(true);
    }
    let wanted = HELD_CHECK_IN_GAINS * sampler.errors().negligible();
    let share = |line: &Line| {
        (wanted / line.fit.slope).min(FARTHEST_HELD_CHECK).max(line.stride.least_share())
    };
    let held = lines.select(|line| line.kind == LineKind::Held)?;
    let place =
        |at: usize, x: &mut [f64]| lines.advance(held[at], share(&lines.lines[held[at]]), x);
    let changes = sampler.changes(held.len(), &place)?;
    let holds = |(&k, change): (&usize, f64)| {
        let line = &lines.lines[k];
        keeps_multiplier(line.fit.slope, change / share(line))
    };
    Ok(held.iter().zip(changes).all(holds))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{EXACT, assert_near};

    #[test]
    fn an_error_in_a_slope_hides_a_gain_as_far_as_there_is_room() {
        assert_near(hidden_gain(2.0, 0.25, f64::INFINITY), 4.0);
        assert_near(hidden_gain(2.0, 0.25, 0.5), 1.0);
    }

    #[test]
    fn a_step_leaves_what_the_misfit_or_its_own_surprise_implies() {
        assert_near(gain_after_step(1.0, -1.0, 0.1, &EXACT), 0.01);
        assert_near(gain_after_step(1.0, -0.8, 0.1, &EXACT), 0.09);
        assert_near(gain_after_step(1.0, -0.8, 0.1, &Errors { noise: 0.1, ..EXACT }), 0.01);
    }

    #[test]
    fn the_slope_of_a_power_says_how_far_its_minimum_is() {
        // GradientSlopes give zᵖ a rise of p / 2 and a stiffening of (p / 2)².
        let fit = |rise, stiffening| LineFit { rise, stiffening, ..LineFit::default() };
        assert_near(offset_of_power(4e-3, &fit(2.0, 4.0)), 0.1);
        assert_near(offset_of_power(6e-5, &fit(3.0, 9.0)), 0.1);
        assert_near(offset_of_power(4e-3, &fit(2.0, 1.5)), 0.1);
        assert_near(offset_of_power(9.0, &fit(2.0, 4.0)), 1.0);
    }
}
