//! One product of the Hessian with a direction v: H v = (g(x + t v) - g(x)) / t. The change in F
//! over the same step checks each one.

use super::placement::{longest_multiple, place_ends, shortest_multiple};
use crate::engine::certificate::exit::{Cause, Exit, Flaw};
use crate::engine::certificate::lines::{
    Line, LineParabola, Lines, MAX_MISMATCH_SHARE, hidden_gain,
};
use crate::engine::certificate::multipliers::Multipliers;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::differences::{IntervalSearch, Verdict};
use crate::engine::problem::Stop;
use crate::engine::sampler::{SIGNIFICANT_RATIO, Sampler};
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::lanes::{self, pass};
use crate::linalg::memory::{copied, filled, zeros};
use crate::linalg::vector::{add_scaled, all_finite};

/// The least rise at which a step is kept, as a multiple of the target. The range is wider than a
/// line's because each product is a single difference, which no other is compared with.
const MIN_PRODUCT_RESPONSE: f64 = 0.01;
/// The other end of that range.
const MAX_PRODUCT_RESPONSE: f64 = 100.0;
/// The difference of two values of F may be out by this many times the error in each.
const VALUE_DEVIATIONS: f64 = 4.0;
/// A cubic term c changes the rise by 3 c, and gives a mismatch of c / 2.
const MISFIT_PER_MISMATCH: f64 = 6.0;

/// The step that a product ends by using.
struct SettledStep {
    difference: GradientDifference,
    /// The step, as a multiple of the direction.
    length: f64,
}

/// What the samples at the two ends of one step show.
#[derive(Clone, Copy)]
struct GradientDifference {
    /// What F curves by between them, going by the gradient.
    rise: f64,
    /// The error in that, from the gradient's noise and from rounding.
    error: f64,
    /// How far the change in F is from what the gradient predicts, beyond F's own error.
    mismatch: f64,
}

impl GradientDifference {
    /// Why it cannot be used as a product, if it cannot.
    fn flaw(&self, target_rise: f64, is_noise_measured: bool) -> Option<Flaw> {
        let is_finite = self.rise.is_finite() && self.mismatch.is_finite();
        let disagrees_with_f = self.mismatch > MAX_MISMATCH_SHARE * self.rise.abs();
        // F cannot check a smaller rise, and the tail of an asymptote would pass for a minimum.
        let curves_clearly_up = self.rise > SIGNIFICANT_RATIO * self.error
            && self.rise >= MIN_PRODUCT_RESPONSE * target_rise;
        if !is_finite {
            Some(Flaw::NoQuadratic(Cause::Wall))
        } else if disagrees_with_f && is_noise_measured {
            Some(Flaw::NoQuadratic(Cause::NotShownDefinite))
        } else if disagrees_with_f {
            Some(Flaw::Gradient)
        } else if !curves_clearly_up {
            Some(Flaw::Directions)
        } else {
            None
        }
    }
}

/// Multiplies by the Hessian of the examined variables, and keeps the worst errors that it has
/// seen.
pub struct HessianOperator<'o> {
    /// Ascending.
    pub variables: &'o [usize],
    /// Each product shows them how the gradient changes.
    pub multipliers: Multipliers,
    /// From values, the parabolas along the axes, whose steps are used to difference F.
    pub axes: Option<&'o Lines>,
    /// What a product's step should make F curve by.
    pub target_rise: f64,
    /// The gain that the largest mismatch could hide.
    pub hidden_gain: f64,
    /// The most that the curvature was seen to change over a step, as a share of it.
    pub misfit: f64,
    /// The last step that was sampled. If a product failed, the search should explore along it.
    pub step: Vec<f64>,
    /// For each variable of the problem, whether it is one of `variables`.
    is_examined: Vec<bool>,
}

impl<'o> HessianOperator<'o> {
    pub fn new(
        sampler: &Sampler,
        variables: &'o [usize],
        multipliers: Multipliers,
        axes: Option<&'o Lines>,
        target_rise: f64,
    ) -> Result<Self, OutOfMemory> {
        let n = sampler.point().x.len();
        let mut is_examined = filled(n, false)?;
        for &j in variables {
            is_examined[j] = true;
        }
        Ok(Self {
            variables,
            multipliers,
            axes,
            target_rise,
            hidden_gain: 0.0,
            misfit: 0.0,
            step: zeros(n)?,
            is_examined,
        })
    }

    pub fn source(&self) -> SlopeSource {
        if self.axes.is_some() { SlopeSource::Values } else { SlopeSource::Gradients }
    }

    /// Sets `product` to H v for the `direction` v, and returns the curvature vᵀ H v, of which
    /// `guess` is a guess. Ends the round unless F is an upward parabola along v.
    pub fn multiply(
        &mut self,
        sampler: &mut Sampler,
        direction: &[f64],
        guess: f64,
        product: &mut [f64],
    ) -> Result<f64, Exit> {
        let SettledStep { difference, length } =
            self.settle_step(sampler, direction, guess, product)?;
        if let Some(flaw) = difference.flaw(self.target_rise, sampler.noise().is_measured()) {
            // Sample the other side too, so that the round leaves by whichever is lower.
            sampler.try_step(-1.0, &self.step)?;
            return Err(flaw.into());
        }
        // One direction shows about 1 / m of the gain that an error in the gradient could hide.
        let hidden = hidden_gain(difference.mismatch, difference.rise, f64::INFINITY);
        self.hidden_gain = self.hidden_gain.max(self.variables.len() as f64 * hidden);
        self.misfit = self.misfit.max(MISFIT_PER_MISMATCH * difference.mismatch / difference.rise);
        pass(
            product.len(),
            #[inline(always)]
            || {
                for entry in product {
                    *entry /= length;
                }
            },
        );
        Ok(2.0 * difference.rise / length / length)
    }

    /// Takes differences until one suits the target rise, or shows no upward curvature and a lower
    /// point has been found. Returns the last, and leaves its change in the gradient in `change`.
    fn settle_step(
        &mut self,
        sampler: &mut Sampler,
        direction: &[f64],
        guess: f64,
        change: &mut [f64],
    ) -> Result<SettledStep, Exit> {
        let longest = longest_multiple(sampler, direction);
        let shortest = shortest_multiple(sampler, direction).min(longest);
        let expected = (2.0 * self.target_rise).sqrt() / guess.sqrt();
        let mut interval = IntervalSearch::new(expected.min(longest).max(shortest));
        loop {
            let length = interval.step;
            if !(length > 0.0) {
                return Err(Flaw::NoQuadratic(Cause::NoRoom).into());
            }
            let difference = self.difference(sampler, direction, length, change)?;
            let response = difference.rise.abs() / self.target_rise;
            let accepted = MIN_PRODUCT_RESPONSE..=MAX_PRODUCT_RESPONSE;
            let verdict = interval.judge(response, accepted, shortest..=longest);
            // Where F curves upwards the Newton step will gain far more than any sample has.
            let is_way_down = sampler.has_lower() && !(difference.rise > 0.0);
            if verdict != Verdict::Again || is_way_down {
                return Ok(SettledStep { difference, length });
            }
        }
    }

    /// Sets `change` to that in the gradient over `length` times `direction`. The variables that
    /// have no room ahead start behind the point and end on it, which takes a second sample.
    fn difference(
        &mut self,
        sampler: &mut Sampler,
        direction: &[f64],
        length: f64,
        change: &mut [f64],
    ) -> Result<GradientDifference, Stop> {
        let start_offset = place_ends(sampler, direction, length, &mut self.step)?;
        let mut start_f = sampler.point().f;
        let mut gradient_behind = Vec::new();
        if let Some(offset) = &start_offset {
            gradient_behind = copied(&sampler.point().g)?;
            start_f = gradient_at(sampler, self.axes, offset, &mut gradient_behind)?;
        }
        let end_f = gradient_at(sampler, self.axes, &self.step, change)?;
        let mut start_gradient = &sampler.point().g;
        if let Some(offset) = &start_offset {
            add_scaled(&mut self.step, -1.0, offset);
            start_gradient = &gradient_behind;
        }
        self.multipliers.note_change(start_gradient, change);
        Ok(self.compare_ends(sampler, end_f - start_f, start_gradient, change))
    }

    /// Compares the gradients at the two ends of `step` with the `change_in_f` over it. `gradient`
    /// is that at the end, and becomes its change in the examined variables.
    fn compare_ends(
        &self,
        sampler: &Sampler,
        change_in_f: f64,
        start_gradient: &[f64],
        gradient: &mut [f64],
    ) -> GradientDifference {
        let [predicted_change, rise, gross_rise] = lanes::sums(
            [&self.step, start_gradient, gradient, sampler.curvatures()],
            #[inline(always)]
            |[step, at_start, at_end, curvature]| {
                // A variable that does not move may have an infinite slope.
                let if_moved = |term: f64| if step != 0.0 { term } else { 0.0 };
                [
                    // The trapezium rule, which is exact for a quadratic.
                    if_moved(0.5 * (at_end + at_start) * step),
                    if_moved(0.5 * (at_end - at_start) * step),
                    if_moved(step * curvature * step),
                ]
            },
        );
        let entries = gradient.iter_mut().zip(start_gradient).zip(&self.is_examined);
        pass(
            self.step.len(),
            #[inline(always)]
            || {
                for ((entry, at_start), &is_examined) in entries {
                    *entry = if is_examined { *entry - at_start } else { 0.0 };
                }
            },
        );
        let rise = if all_finite(gradient) { rise } else { f64::NAN };

        let errors = sampler.errors();
        let f = sampler.point().f;
        let rounding = errors.rounding_at_sample(rise, gross_rise);
        // A sum over many variables has the rounding errors of them all.
        let noise_in_f = errors.noise.max(EPS * f.abs() * (self.variables.len() as f64).sqrt());
        let mismatch = (change_in_f - predicted_change).abs();
        GradientDifference {
            rise,
            error: rounding + sampler.noise().in_slopes(&self.step, f),
            mismatch: mismatch - mismatch.min(VALUE_DEVIATIONS * noise_in_f + rounding),
        }
    }
}

/// Sets `gradient` to that at `offset` from the point, and returns F there. From values, that takes
/// a parabola along each of the `axes`.
pub fn gradient_at(
    sampler: &mut Sampler,
    axes: Option<&Lines>,
    offset: &[f64],
    gradient: &mut [f64],
) -> Result<f64, Stop> {
    let f = sampler.sample_at(offset, gradient)?;
    let Some(axes) = axes else { return Ok(f) };

    let parabolas = axes.select(Line::is_parabola)?;
    let place = |at: usize, x: &mut [f64]| {
        let k = parabolas[at / 2];
        add_scaled(x, 1.0, offset);
        axes.advance(k, axes[k].nodes()[at % 2], x);
    };
    let changes = sampler.changes(2 * parabolas.len(), &place)?;
    let change_at_offset = f - sampler.point().f;
    for (&k, changes) in parabolas.iter().zip(changes.as_chunks::<2>().0) {
        let line = &axes[k];
        let from_offset = changes.map(|change| change - change_at_offset);
        // The cubic term is taken to be what it was at the point.
        let slope = LineParabola::through(line.nodes(), from_offset).slope - line.fit.cubic;
        gradient[axes.directions.variables[k]] = slope / line.step.length;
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
                ("and not by noise", (off, true), no_quadratic(Cause::NotShownDefinite)),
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
