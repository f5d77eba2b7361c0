//! Measures the noise at the sampler's point, on lines that suit the samples to come.

use super::{DEVIATIONS, Errors, Sampler};
use crate::engine::differences::residual_intervals::{Column, ResidualSizes, size_of_terms};
use crate::engine::differences::{NoiseLimits, ResidualLine};
use crate::engine::problem::{Evaluation, Point, Stop};
use crate::engine::random::Random;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::{collected, zeros};

/// Noise is measured within this share of each variable's size. On a longer line the shape of F
/// would swamp it.
const MAX_NOISE_LINE_SHARE: f64 = 1e-3;
/// For a sum of squares the line moves each variable by at least this share of |x|. One that stood
/// still would hide the rounding errors of its terms, which are the largest if its origin is distant.
const MIN_NOISE_LINE_SHARE: f64 = 1e3 * EPS;
/// Rounding to single precision makes this many times the error that rounding to double does.
const SINGLE_OVER_DOUBLE: f64 = f32::EPSILON as f64 / f64::EPSILON;
/// This share of |x| is many steps of a variable that is rounded to single precision.
const SINGLE_STAIRS_SHARE: f64 = 32.0 * f32::EPSILON as f64;
/// The share to use if the length from the curvature underflows to zero.
const DEFAULT_NOISE_LINE_SHARE: f64 = 1e-5;
/// Noise below this share of F's magnitude changes no decision, so no calls are spent on confirming it.
const HARMLESS_SHARE_OF_MAGNITUDE: f64 = 1e-14;
/// Nor does noise below this share of the gain that the caller tolerates.
const HARMLESS_SHARE_OF_GAIN: f64 = 1e-4;

impl Sampler<'_, '_> {
    /// Measures the noise on a line that moves each of `variables` about as far as a sample would.
    pub fn measure_noise(&mut self, variables: &[usize]) -> Result<(), Stop> {
        self.measure_noise_along(&self.noise_line(variables)?)?;
        if self.is_sum_of_squares() && !self.errors().is_exact() {
            self.measure_residual_error(variables)?;
        }
        Ok(())
    }

    /// Measures the error in residuals that F has shown to be noisy. If they are rounded, F shows too
    /// little of that: a line that suits exact residuals crosses a stair in only a few of them.
    fn measure_residual_error(&mut self, variables: &[usize]) -> Result<(), Stop> {
        let mut line = self.residual_line(variables)?;
        for (k, node) in ResidualLine::NODES.into_iter().enumerate() {
            let is_usable = self.try_step(node, &line.spacings)?.is_some();
            if !is_usable {
                return Ok(());
            }
            let Some(last) = self.evaluator.objective.residuals() else { return Ok(()) };
            line.note(k, last.residuals);
        }
        // More error than single precision could make may be a kink, or the shape of the residuals.
        if line.error() <= DEVIATIONS * SINGLE_OVER_DOUBLE * self.x_rounding.sqrt() {
            self.noise.expect_in_residuals(line.error(), self.residual_count());
        }
        Ok(())
    }

    /// A line that takes each of `variables` over several stairs, if it is rounded to single precision.
    fn residual_line(&self, variables: &[usize]) -> Result<ResidualLine, OutOfMemory> {
        let Point { x, f, .. } = &self.point;
        let norms = collected(self.curvatures.iter().map(|curvature| (0.5 * curvature).sqrt()))?;
        let terms = size_of_terms(x, &norms, f.sqrt())?;
        let first_norm = self.context.tolerance.start_f.sqrt();
        let sizes = ResidualSizes { terms, first_norm, relative_error: EPS };
        let longest = self.longest_step() / (variables.len() as f64).sqrt();
        let mut line = ResidualLine::new(self.residual_count(), x.len())?;
        for &j in variables {
            let range = sizes.linear_range(Column { x: x[j], size: self.size(j), norm: norms[j] });
            let length = ResidualLine::length(range, SINGLE_STAIRS_SHARE * x[j].abs());
            line.set_move(self.bounds(), j, x[j], length.min(longest));
        }
        Ok(line)
    }

    /// Zero unless F is a sum of squares.
    fn residual_count(&self) -> usize {
        self.evaluator.objective.residuals().map_or(0, |last| last.residuals.len())
    }

    pub fn is_sum_of_squares(&self) -> bool {
        self.evaluator.objective.residuals().is_some()
    }

    /// The move of each variable along a line that suits the errors as they are now known.
    fn noise_line(&self, variables: &[usize]) -> Result<Vec<f64>, OutOfMemory> {
        let rise = self.errors().rise_for_values();
        let min_share = if self.is_sum_of_squares() { MIN_NOISE_LINE_SHARE } else { 0.0 };
        let mut line = zeros(self.point.x.len())?;
        for &j in variables {
            let step = (2.0 * rise / self.curvatures[j]).sqrt();
            let length = if step > 0.0 { step } else { DEFAULT_NOISE_LINE_SHARE * self.size(j) };
            let length = length.min(MAX_NOISE_LINE_SHARE * self.size(j));
            line[j] = Random::signed_weight_at(j) * length.max(min_share * self.point.x[j].abs());
        }
        Ok(line)
    }

    /// Measures the noise if a sample seems lower, since unmeasured noise may be all that makes it so.
    pub fn measure_noise_if_lower(&mut self, variables: &[usize]) -> Result<(), Stop> {
        if self.has_lower() && !self.noise.is_measured() {
            self.measure_noise(variables)?;
        }
        Ok(())
    }

    fn measure_noise_along(&mut self, line: &[f64]) -> Result<(), Stop> {
        let Errors { magnitude, fall, residual_rounding, .. } = self.errors();
        let harmless = (HARMLESS_SHARE_OF_MAGNITUDE * magnitude)
            .max(DEVIATIONS * residual_rounding)
            .max(HARMLESS_SHARE_OF_GAIN * self.context.tolerance.gain);
        // An error above |F| and its whole fall together is a wall, and not noise.
        let wall = if fall > 0.0 { fall + self.point.f.abs() } else { f64::INFINITY };
        let Self { evaluator, point, lowest, noise, curvatures, .. } = self;
        let mut watch = |sample: Evaluation| lowest.note(sample, &point.x, curvatures);
        let limits = NoiseLimits { harmless, wall };
        noise.measure(evaluator, point, &|j| line[j], limits, &mut watch)
    }
}
