//! One product of the Hessian with a direction, from the change in the gradient along it. F checks
//! each one.

use crate::engine::certificate::farthest_move::idle_limit;
use crate::engine::certificate::finding::{Cause, Exit, Flaw};
use crate::engine::certificate::lines::{LineParabola, Lines, MAX_MISMATCH_SHARE};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::refine::hidden_gain;
use crate::engine::differences::{Interval, Verdict};
use crate::engine::problem::Stop;
use crate::engine::sampler::{CLEAR, Sampler};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::memory::zeros;
use crate::linalg::vector::{add_scaled, all_finite, dot, norm, norm_of};

/// The least and the most rise that serve, as multiples of the one wanted. The range is wide because
/// each product is a single difference, which no other is compared with.
const LEAST_RESPONSE: f64 = 0.01;
const MOST_RESPONSE: f64 = 100.0;
/// A step is at least this many roundings of x. Otherwise rounding would turn it from its direction,
/// and the product would be of some other one.
const LEAST_ROUNDINGS: f64 = 300.0;
/// The difference of two values of F may be out by this many times the error in each.
const VALUE_DEVIATIONS: f64 = 4.0;
/// A cubic term c changes the rise by 3 c, and gives a mismatch of c / 2.
const MISFIT_PER_MISMATCH: f64 = 6.0;

/// The two ends of one difference.
#[derive(Clone, Copy, Debug)]
pub struct GradientDifference {
    /// What F curves by between them, going by the gradient.
    pub rise: f64,
    /// The error in that, from the gradient's noise and from rounding.
    pub error: f64,
    /// How far the change in F is from the gradient's account of it, beyond F's own error.
    pub mismatch: f64,
}

impl GradientDifference {
    /// Why it cannot be used as a product, if it cannot.
    pub fn flaw(&self, wanted: f64, is_noise_measured: bool) -> Option<Flaw> {
        if !(self.rise.is_finite() && self.mismatch.is_finite()) {
            Some(Flaw::NoQuadratic(Cause::Wall))
        } else if self.mismatch > MAX_MISMATCH_SHARE * self.rise.abs() {
            Some(if is_noise_measured {
                Flaw::NoQuadratic(Cause::Singular)
            } else {
                Flaw::Gradient
            })
        } else if !(self.rise > CLEAR * self.error && self.rise >= LEAST_RESPONSE * wanted) {
            // F cannot vouch for a smaller rise, and the tail of an asymptote would pass for a bowl.
            Some(Flaw::Directions)
        } else {
            None
        }
    }
}

pub struct HessianOperator<'o> {
    /// Ascending.
    pub variables: &'o [usize],
    pub multipliers: Multipliers,
    /// From values, the parabolas along the axes, whose steps are used to difference F.
    pub axes: Option<&'o Lines>,
    /// What a difference should make F curve by.
    pub rise: f64,
    /// The gain that the largest mismatch could hide.
    pub hidden: f64,
    /// The most that the curvature was seen to change over a difference, as a share of it.
    pub misfit: f64,
    /// The last step that was sampled. If a product failed, the search should explore along it.
    pub step: Vec<f64>,
    /// The gradient at the near end of a difference.
    near: Vec<f64>,
}

impl<'o> HessianOperator<'o> {
    pub fn new(
        sampler: &Sampler,
        variables: &'o [usize],
        multipliers: Multipliers,
        axes: Option<&'o Lines>,
        rise: f64,
    ) -> Result<Self, OutOfMemory> {
        let n = sampler.point().x.len();
        Ok(Self {
            variables,
            multipliers,
            axes,
            rise,
            hidden: 0.0,
            misfit: 0.0,
            step: zeros(n)?,
            near: zeros(n)?,
        })
    }

    /// Sets `product` to the Hessian times `direction`, along which the curvature is thought to be
    /// `guess`. Returns the curvature. If F is no upward parabola, the other side is sampled too, so
    /// that the round leaves by whichever is lower.
    pub fn multiply(
        &mut self,
        sampler: &mut Sampler,
        direction: &[f64],
        guess: f64,
        product: &mut [f64],
    ) -> Result<f64, Exit> {
        let longest = self.longest(sampler, direction);
        let shortest = self.shortest(sampler, direction).min(longest);
        let expected = (2.0 * self.rise).sqrt() / guess.sqrt();
        let mut interval = Interval::new(expected.min(longest).max(shortest));
        let (difference, length) = loop {
            let length = interval.step;
            if !(length > 0.0) {
                return Err(Flaw::NoQuadratic(Cause::NoRoom).into());
            }
            let difference = self.difference(sampler, direction, length, product)?;
            let response = difference.rise.abs() / self.rise;
            let accepted = (LEAST_RESPONSE, MOST_RESPONSE);
            if interval.judge(response, accepted, (shortest, longest)) != Verdict::Again
                || sampler.has_lower()
            {
                break (difference, length);
            }
        };
        if let Some(flaw) = difference.flaw(self.rise, sampler.noise().is_measured()) {
            sampler.try_step(-1.0, &self.step)?;
            return Err(flaw.into());
        }
        // The direction has about 1 / m of any error in the gradient.
        let hidden = hidden_gain(difference.mismatch, difference.rise, f64::INFINITY);
        self.hidden = self.hidden.max(self.variables.len() as f64 * hidden);
        self.misfit = self.misfit.max(MISFIT_PER_MISMATCH * difference.mismatch / difference.rise);
        for &j in self.variables {
            product[j] /= length;
        }
        Ok(2.0 * difference.rise / length / length)
    }

    /// The shortest multiple of `direction` that survives the rounding of x. The curvatures only weigh
    /// one variable against another, so this holds even if they are all far too small.
    fn shortest(&self, sampler: &Sampler, direction: &[f64]) -> f64 {
        let weighted_norm = |vector: &[f64]| {
            norm_of(self.variables.iter().map(|&j| sampler.curvature(j).sqrt() * vector[j]))
        };
        let rounding = EPS * weighted_norm(&sampler.point().x) / weighted_norm(direction);
        if rounding.is_finite() { LEAST_ROUNDINGS * rounding } else { 0.0 }
    }

    /// The longest multiple of `direction` for which each variable has room on one side or the other.
    fn longest(&self, sampler: &Sampler, direction: &[f64]) -> f64 {
        let x = &sampler.point().x;
        let mut longest = sampler.longest_step() / norm(direction);
        for &j in self.variables {
            let [behind, ahead] = sampler.bounds().room_along(j, x[j], direction[j]);
            let if_idle = idle_limit(x[j], sampler.size(j)) / direction[j].abs();
            longest = longest.min(behind.max(ahead)).min(if_idle);
        }
        longest
    }

    /// Sets `change` to that in the gradient over `length` times `direction`. The variables that have
    /// no room ahead start behind the point, which takes a second sample.
    fn difference(
        &mut self,
        sampler: &mut Sampler,
        direction: &[f64],
        length: f64,
        change: &mut [f64],
    ) -> Result<GradientDifference, Stop> {
        let (x, bounds) = (&sampler.point().x, sampler.bounds());
        let mut behind = Vec::new();
        for &j in self.variables {
            // The move that is left after rounding, since that is what F and the gradient will see.
            self.step[j] = (x[j] + length * direction[j]) - x[j];
            if bounds.room_along(j, x[j], direction[j])[1] < length {
                if behind.is_empty() {
                    behind = zeros(x.len())?;
                }
                (behind[j], self.step[j]) = (-self.step[j], 0.0);
            }
        }
        let mut near = std::mem::take(&mut self.near);
        let mut near_f = sampler.point().f;
        near.copy_from_slice(&sampler.point().g);
        if !behind.is_empty() {
            near_f = gradient_at(sampler, self.axes, &behind, &mut near)?;
        }
        let far_f = gradient_at(sampler, self.axes, &self.step, change)?;
        if !behind.is_empty() {
            add_scaled(&mut self.step, -1.0, &behind);
        }
        self.multipliers.watch(&near, change);

        let (mut mean_slope, mut gross_rise) = (0.0, 0.0);
        for (j, (change, near)) in change.iter_mut().zip(&near).enumerate() {
            if self.step[j] != 0.0 {
                mean_slope += 0.5 * (*change + near) * self.step[j];
                gross_rise += self.step[j] * sampler.curvature(j) * self.step[j];
            }
            *change -= near;
        }
        self.near = near;
        keep_only(self.variables, change);
        let rise = if all_finite(change) { 0.5 * dot(change, &self.step) } else { f64::NAN };

        let (errors, f) = (sampler.errors(), sampler.point().f);
        let by_rounding = errors.rounding_at_sample(rise, gross_rise);
        let by_noise =
            self.variables.iter().map(|&j| self.step[j] * sampler.noise().in_slope(j, f));
        // A sum over many variables has the rounding errors of them all.
        let noise = errors.noise.max(EPS * f.abs() * (self.variables.len() as f64).sqrt());
        let mismatch = (far_f - near_f - mean_slope).abs();
        Ok(GradientDifference {
            rise,
            error: by_rounding + norm_of(by_noise),
            mismatch: mismatch - mismatch.min(VALUE_DEVIATIONS * noise + by_rounding),
        })
    }
}

/// Sets to zero every entry but those of `variables`, which are ascending.
pub fn keep_only(variables: &[usize], vector: &mut [f64]) {
    let mut from = 0;
    for &j in variables {
        vector[from..j].fill(0.0);
        from = j + 1;
    }
    vector[from..].fill(0.0);
}

/// Sets `gradient` to that at `offset` from the point, and returns F there. From values, that takes a
/// parabola along each of the `axes`.
pub fn gradient_at(
    sampler: &mut Sampler,
    axes: Option<&Lines>,
    offset: &[f64],
    gradient: &mut [f64],
) -> Result<f64, Stop> {
    let f = sampler.sample_at(offset, gradient)?;
    let Some(axes) = axes else { return Ok(f) };

    let curved = axes.select(|line| line.is_parabola())?;
    let place = |at: usize, x: &mut [f64]| {
        add_scaled(x, 1.0, offset);
        axes.advance(curved[at / 2], axes.lines[curved[at / 2]].nodes()[at % 2], x);
    };
    let (changes, shift) = (sampler.changes(2 * curved.len(), &place)?, f - sampler.point().f);
    for (&k, changes) in curved.iter().zip(changes.as_chunks::<2>().0) {
        let line = &axes.lines[k];
        let parabola = LineParabola::through(line.nodes(), changes.map(|change| change - shift));
        gradient[axes.directions.variables[k]] = (parabola.slope - line.fit.cubic) / line.step();
    }
    Ok(f)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_product_must_curve_clearly_upwards_and_agree_with_f() {
        let good = GradientDifference { rise: 1.0, error: 0.01, mismatch: 0.01 };
        let off = GradientDifference { mismatch: 0.1, ..good };
        let no_quadratic = |cause| Some(Flaw::NoQuadratic(cause));
        let unusable = Some(Flaw::Directions);
        assert_table(
            |(difference, is_noise_measured): (GradientDifference, _)| {
                difference.flaw(1.0, is_noise_measured)
            },
            [
                ("good", (good, false), None),
                (
                    "not finite",
                    (GradientDifference { rise: f64::NAN, ..good }, false),
                    no_quadratic(Cause::Wall),
                ),
                ("at odds with F", (off, false), Some(Flaw::Gradient)),
                ("and not by noise", (off, true), no_quadratic(Cause::Singular)),
                ("downwards", (GradientDifference { rise: -1.0, ..good }, false), unusable),
                ("within its error", (GradientDifference { error: 0.2, ..good }, false), unusable),
                (
                    "faint",
                    (GradientDifference { rise: 1e-3, error: 0.0, mismatch: 0.0 }, false),
                    unusable,
                ),
            ],
        );
    }
}
