//! Checks that error bars from differences hold over their own range.
//!
//! The error of an adaptive solver is a saw: smooth between jumps, and often steep. Differences that
//! fit within one tooth agree with each other, and yet measure the tooth, so that the error bars come
//! out far too small. So F is searched for jumps within a few standard deviations. If it has two,
//! its curvature is measured again over that whole range, where the jumps matter least.

use super::inverse::InverseHessian;
use super::jumps::find_jump;
use super::no_error_bars::NoErrorBars;
use crate::engine::differences::Submatrix;
use crate::engine::problem::{Evaluation, Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::engine::{EPS, MAX_SAMPLED_VARIABLES, Objective, OutOfMemory, Settings, Solution};
use crate::linalg::dense_ldl::DenseLdl;
use crate::linalg::memory::{collected, copied, indices, reserved, zeros};
use crate::linalg::svd::Svd;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::{add_scaled, dot, norm, scatter};

/// No sample is meant to rise by more than this many times the rise of one standard deviation.
const MAX_RISE_IN_SIGMAS: f64 = 9.0;
/// A jump of under this share of that one rise is not looked for.
const NEGLIGIBLE_JUMP_SHARE: f64 = 1e-5;
/// Nor is one of under this many times the noise, which the differences have allowed for.
const MIN_JUMP_IN_NOISE: f64 = 100.0;
/// A jump of this many times the whole rise is a penalty that keeps the search out, and no error.
const MIN_WALL_IN_RISES: f64 = 1e4;
/// Two jumps are distinct if they are this share of the range apart.
const MIN_JUMP_SPACING: f64 = 0.01;
/// The curvature over long steps must be at least this share of that which gave the error bars. It
/// leaves room for the jumps themselves, and for a mild departure from a quadratic.
const MIN_CURVATURE_SHARE: f64 = 0.75;

/// What `check_over_long_range` finds. The default is for a run to which it does not apply.
#[derive(Default)]
pub struct LongRange {
    /// Whether F curves much less over the range of the error bars than they predict, or its jumps
    /// swamp it.
    pub is_too_rough: bool,
    /// A sample within one standard deviation that is clearly lower. The run should go on from there.
    pub lower_nearby: Option<Vec<f64>>,
    /// The least value of any sample, if that is clearly lower. Farther out it is another valley's, and
    /// the minimum is still a local one.
    pub lower_value: Option<f64>,
}

/// Checks the `inverse` Hessian of a run, if that came from values of F. F rises by `sigma_rise` at
/// one standard deviation. This may make up to `settings.max_calls` calls.
pub fn check_over_long_range(
    objective: &mut dyn Objective,
    found: &Solution,
    settings: &Settings,
    inverse: &mut InverseHessian,
    sigma_rise: f64,
) -> Result<LongRange, NoErrorBars> {
    let last = found.progress();
    let error = found.measured().map_or(0.0, |measured| measured.noise()).max(EPS * last.f.abs());
    let negligible = (NEGLIGIBLE_JUMP_SHARE * sigma_rise).max(MIN_JUMP_IN_NOISE * error);
    let is_in_scope = (1..=MAX_SAMPLED_VARIABLES).contains(&last.free.len()) && inverse.is_whole();
    if objective.has_gradient() || !is_in_scope || !(negligible < sigma_rise) {
        return Ok(LongRange::default());
    }
    let mut surroundings = Surroundings {
        evaluator: Evaluator::outside_run(objective, last.bounds, settings.max_calls),
        x: last.x,
        f: last.f,
        free: last.free,
        max_step: settings.max_step,
        sigma_rise,
        least_value: last.f,
        lowest_nearby: Point { x: copied(last.x)?, f: last.f, g: Vec::new() },
    };
    let is_upheld = surroundings.upholds(&inverse.matrix(1.0)?, negligible);
    let gain_left = found.measured().map_or(0.0, |measured| measured.gain());
    let clearly_lower = last.f - negligible - gain_left.max(settings.gain_tolerance);
    let Surroundings { least_value, lowest_nearby, .. } = surroundings;
    if lowest_nearby.f < clearly_lower {
        return Ok(LongRange { lower_nearby: Some(lowest_nearby.x), ..LongRange::default() });
    }
    let lower_value = if least_value < clearly_lower { Some(least_value) } else { None };
    Ok(LongRange { is_too_rough: !is_upheld?, lower_nearby: None, lower_value })
}

/// What F is like over the range of the error bars.
enum Roughness {
    /// But for walls, or a single jump.
    Smooth,
    Jumps,
    /// Its jumps are as large as its whole rise.
    Overwhelming,
}

/// F around the minimum. Below, `inverse` is the inverse Hessian of the free variables, by rows.
struct Surroundings<'a> {
    evaluator: Evaluator<'a>,
    x: &'a [f64],
    f: f64,
    free: &'a [usize],
    max_step: f64,
    sigma_rise: f64,
    /// Of all the samples.
    least_value: f64,
    /// Of those within one standard deviation.
    lowest_nearby: Point,
}

impl Surroundings<'_> {
    /// Whether F is smooth but for jumps below `least`, or else curves as `inverse` predicts.
    fn upholds(&mut self, inverse: &[f64], least: f64) -> Result<bool, Stop> {
        let rise = MAX_RISE_IN_SIGMAS * self.sigma_rise;
        match self.roughness(inverse, rise, least)? {
            Roughness::Smooth => Ok(true),
            Roughness::Jumps => self.curves_as_predicted(inverse, rise),
            Roughness::Overwhelming => Ok(false),
        }
    }

    /// The changes in F at `count` points. `place` moves point k away from the minimum.
    fn rises(&mut self, count: usize, place: &dyn Fn(usize, &mut [f64])) -> Result<Vec<f64>, Stop> {
        let mut rises = zeros(count)?;
        let need = self.evaluator.full_need();
        let take = &mut |k: usize, sample: Evaluation| {
            rises[k] = sample.f - self.f;
            if sample.f.is_finite() {
                self.least_value = self.least_value.min(sample.f);
            }
        };
        self.evaluator.evaluate_each(self.x, count, need, place, take)?;
        Ok(rises)
    }

    /// The change in F at this `multiple` of `step`.
    fn rise_at(&mut self, multiple: f64, step: &[f64]) -> Result<f64, Stop> {
        Ok(self.rises(1, &|_, x| add_scaled(x, multiple, step))?[0])
    }

    /// As `rise_at`, for a sample within one standard deviation.
    fn rise_nearby(&mut self, multiple: f64, step: &[f64]) -> Result<f64, Stop> {
        if multiple == 0.0 {
            return Ok(0.0);
        }
        let rise = self.rise_at(multiple, step)?;
        if self.f + rise < self.lowest_nearby.f && rise.is_finite() {
            self.lowest_nearby.f = self.f + rise;
            self.lowest_nearby.x.copy_from_slice(self.x);
            add_scaled(&mut self.lowest_nearby.x, multiple, step);
        }
        Ok(rise)
    }

    /// A step in all the variables, from its part in the free ones.
    fn in_all_variables(&self, part: &[f64]) -> Result<Vec<f64>, Stop> {
        let mut step = zeros(self.x.len())?;
        scatter(part, self.free, &mut step);
        Ok(step)
    }

    /// The greatest multiple of `step` that can be taken both ways.
    fn room(&self, step: &[f64]) -> f64 {
        let mut room = self.max_step / norm(step);
        for &j in self.free {
            room = room
                .min(self.evaluator.bounds.room(j, self.x[j]).to_nearer_bound() / step[j].abs());
        }
        room
    }

    /// Looks for jumps above `least` on a generic line, as far as F should rise by `rise`.
    fn roughness(&mut self, inverse: &[f64], rise: f64, least: f64) -> Result<Roughness, Stop> {
        let order = self.free.len();
        let weight = |k: usize| Random::signed_weight_at(k) / inverse[k * order + k].sqrt();
        let weights = collected((0..order).map(weight))?;
        let part = collected(inverse.chunks_exact(order).map(|row| dot(row, &weights)))?;
        let step = self.in_all_variables(&part)?;
        // The step is H⁻¹ w, so its curvature is wᵀ H⁻¹ w.
        let curvature = dot(&weights, &part);
        let length = (2.0 * rise / curvature).sqrt().min(self.room(&step));
        let one_sigma = (2.0 * self.sigma_rise / curvature).sqrt();
        let line = &mut |t: f64| {
            if t.abs() <= one_sigma { self.rise_nearby(t, &step) } else { self.rise_at(t, &step) }
        };
        let Some(jump) = find_jump(line, [-length, length], least)? else {
            return Ok(Roughness::Smooth);
        };
        // A residual that jumps by d changes F by 2 r d, and r grows as the root of F's rise. So a jump
        // that is met far up the side of a valley is scaled down to what it would be at `rise`.
        let size = jump.size * (rise / jump.level.max(rise)).sqrt();
        if size > MIN_WALL_IN_RISES * rise {
            return Ok(Roughness::Smooth);
        }
        // A single jump may be the model's own, as where a width changes sign. A saw has more.
        let gap = MIN_JUMP_SPACING * length;
        let before = [-length, (jump.place - gap).max(-length)];
        let after = [(jump.place + gap).min(length), length];
        if find_jump(line, before, least)?.is_none() && find_jump(line, after, least)?.is_none() {
            return Ok(Roughness::Smooth);
        }
        Ok(if size >= rise { Roughness::Overwhelming } else { Roughness::Jumps })
    }

    /// Whether F curves by nearly as much as predicted, or more, over steps that should rise by
    /// `rise`.
    fn curves_as_predicted(&mut self, inverse: &[f64], rise: f64) -> Result<bool, Stop> {
        let order = self.free.len();
        let all = indices(order)?;
        let mut factors = DenseLdl::reserve(order)?;
        let inverse = Submatrix::new(&all, |i, k| inverse[i * order + k])?.matrix;
        if !factors.factorise(&inverse, &all, |_| 0.0) {
            return Ok(false);
        }
        // The columns of a square root of H⁻¹ are conjugate, and each has a curvature of 1.
        let mut steps = reserved(order)?;
        let mut length = (2.0 * rise).sqrt();
        for k in 0..order {
            let mut part = zeros(order)?;
            part[k] = 1.0;
            factors.multiply_by_root(&mut part);
            let step = self.in_all_variables(&part)?;
            // A mixed difference takes two steps at once.
            length = length.min(0.5 * self.room(&step));
            steps.push(step);
        }
        let hessian = self.measure_hessian(&steps, length)?;
        // The bend of a valley spoils mixed differences, so the weakest direction is sampled itself.
        let Some(weakest) = least_eigenvector(&hessian)? else { return Ok(false) };
        let mut step = zeros(self.x.len())?;
        for (weight, part) in weakest.into_iter().zip(&steps) {
            add_scaled(&mut step, weight, part);
        }
        let length = length.min(self.room(&step));
        let both_ways = self.rise_at(-length, &step)? + self.rise_at(length, &step)?;
        Ok(both_ways >= MIN_CURVATURE_SHARE * length * length)
    }

    /// The Hessian along `steps`, by central differences over this `length` of each.
    fn measure_hessian(&mut self, steps: &[Vec<f64>], length: f64) -> Result<Symmetric, Stop> {
        let mut hessian = Submatrix::new(&indices(steps.len())?, |_, _| 0.0)?.matrix;
        for (k, step) in steps.iter().enumerate() {
            // Both ways along this step plus each earlier one, and last along this step alone.
            let place = |at: usize, x: &mut [f64]| {
                let multiple = if at.is_multiple_of(2) { length } else { -length };
                add_scaled(x, multiple, step);
                if at / 2 < k {
                    add_scaled(x, multiple, &steps[at / 2]);
                }
            };
            let rises = self.rises(2 * (k + 1), &place)?;
            let curvature = |i: usize| (rises[2 * i] + rises[2 * i + 1]) / (length * length);
            *hessian.entry(k, k) = curvature(k);
            for i in 0..k {
                *hessian.entry(k, i) = 0.5 * (curvature(i) - hessian.get(i, i) - curvature(k));
            }
        }
        Ok(hessian)
    }
}

/// The unit eigenvector of the least eigenvalue. `None` if the matrix is not finite.
fn least_eigenvector(matrix: &Symmetric) -> Result<Option<Vec<f64>>, OutOfMemory> {
    let order = matrix.order();
    let mut shifted = collected((0..order * order).map(|at| matrix.get(at / order, at % order)))?;
    // With no negative eigenvalue left, the singular vectors are the eigenvectors, in order.
    let shift = norm(&shifted);
    for k in 0..order {
        shifted[k * order + k] += shift;
    }
    let mut svd = Svd::reserve(order, order)?;
    if svd.decompose(&shifted, order).is_err() {
        return Ok(None);
    }
    Ok(Some(copied(&svd.right_vectors()[(order - 1) * order..])?))
}
