//! The first and second derivatives along one variable, and the intervals that suit them (Gill,
//! Murray, Saunders and Wright, 1983).
//!
//! A search finds the *short* step, over which F bends just enough to stand clear of its error. That
//! gives the slope, and a rough curvature. A *wide* step then gives the curvature more accurately.
//! If the two show F to be noisier than was stated, it is all done again for a larger error.

use super::axis::{Axis, CentralDifference};
use crate::engine::Halt;
use crate::engine::differences::{IntervalSearch, Verdict, shortest_step_from};
use std::ops::RangeInclusive;

/// The short step bends F by at most this many times its error, and by less if F is imprecise.
const MAX_BEND_IN_ERRORS: f64 = 1e3;
/// The bends that are accepted, over the one wanted.
const ACCEPTED_BENDS: RangeInclusive<f64> = 0.1..=10.0;
/// No step is longer than this share of the larger of |x| and 1, unless the caller's guess is.
const MAX_STEP_SHARE: f64 = 0.1;
/// A change in F of no more than this many times its error may be nothing else.
const MAX_CONSTANT_CHANGE_IN_ERRORS: f64 = 10.0;
/// The slope is measured again if a step this many times shorter would do. Near an inflection, the
/// short step is far too long for it.
const MIN_RESAMPLING_RATIO: f64 = 10.0;
/// Halving a step removes three quarters of its truncation error, and should remove this at least.
const MIN_SHARE_OF_GAP_CLOSED: f64 = 0.25;
/// A truncation error may be this many times what its leading term predicts.
const TRUNCATION_MARGIN: f64 = 3.0;
/// If F seems rougher than its precision allows, that precision is made worse by this factor...
const PRECISION_GROWTH: f64 = 1e3;
/// ...but not beyond this.
const MAX_GROWN_PRECISION: f64 = 1e-3;

/// How far the derivatives along a variable can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quality {
    Good,
    /// F did not change by more than its error.
    Constant,
    /// F changed, but did not bend: it is linear, or odd about the point.
    Straight,
    /// F bends too much, or is not finite, however short the step.
    Rough,
    /// Differences over different steps disagree.
    Inconsistent,
}

#[derive(Clone, Copy)]
pub struct VariableEstimate {
    pub slope: f64,
    pub curvature: f64,
    /// The best intervals for the slope, by a forward and by a central difference.
    pub forward_interval: f64,
    pub central_interval: f64,
    pub quality: Quality,
    /// The difference whose step suits the cross derivatives.
    pub(super) wide: CentralDifference,
}

impl VariableEstimate {
    /// All from one difference.
    fn of(difference: CentralDifference, quality: Quality) -> Self {
        Self {
            slope: difference.slope(),
            curvature: difference.curvature(),
            forward_interval: difference.step,
            central_interval: difference.step,
            quality,
            wide: difference,
        }
    }

    /// Whether errors in F beyond the precision given could be what spoilt it.
    fn may_be_noisy(&self) -> bool {
        matches!(self.quality, Quality::Rough | Quality::Inconsistent) && self.slope.is_finite()
    }
}

/// `precision` is the error in F over 1 + |F|. If that seems to be understated, the derivatives come
/// from longer steps.
pub fn estimate_variable(
    axis: &mut Axis,
    mut precision: f64,
    forward_guess: f64,
) -> Result<VariableEstimate, Halt> {
    let first = estimate_at(axis, Errors::new(axis.f, precision), forward_guess)?;
    let mut estimate = first;
    while estimate.may_be_noisy() {
        precision *= PRECISION_GROWTH;
        if precision > MAX_GROWN_PRECISION {
            return Ok(first);
        }
        let errors = Errors { is_stated: false, ..Errors::new(axis.f, precision) };
        estimate = estimate_at(axis, errors, 0.0)?;
    }
    // Beside a large enough error, any F is constant.
    let quality =
        if estimate.quality == Quality::Constant { first.quality } else { estimate.quality };
    Ok(VariableEstimate { quality, ..estimate })
}

/// The error in F, and the steps that follow from it.
#[derive(Clone, Copy)]
struct Errors {
    precision: f64,
    /// 1 + |F|.
    size: f64,
    /// Their product.
    absolute: f64,
    /// Whether the precision is the caller's, and has not been made worse.
    is_stated: bool,
}

impl Errors {
    fn new(f: f64, precision: f64) -> Self {
        let size = 1.0 + f.abs();
        Self { precision, size, absolute: precision * size, is_stated: true }
    }

    /// The bend of the short step, over the error.
    fn bend_in_errors(self) -> f64 {
        self.precision.cbrt().recip().min(MAX_BEND_IN_ERRORS)
    }

    /// The step over which a `slope` changes F by its own size.
    fn reach(self, slope: f64) -> f64 {
        self.size / slope.abs()
    }

    /// The step that balances rounding and truncation in a second difference, for a reach of 1.
    fn wide_share(self) -> f64 {
        self.precision.sqrt().sqrt()
    }

    /// The wide step, by what the `short` one has shown of F.
    fn wide_step(self, short: CentralDifference) -> f64 {
        let curving_distance = (self.size / short.curvature().abs()).sqrt();
        self.wide_share() * curving_distance.min(self.reach(short.slope()))
    }
}

fn estimate_at(
    axis: &mut Axis,
    errors: Errors,
    forward_guess: f64,
) -> Result<VariableEstimate, Halt> {
    let size = if axis.x.is_normal() { axis.x.abs() } else { 1.0 };
    let forward = if forward_guess > 0.0 { forward_guess } else { errors.precision.sqrt() * size };
    let longest = (MAX_STEP_SHARE * size.max(1.0)).max(forward);
    let first = (forward * errors.bend_in_errors().sqrt()).min(longest);
    let (short, verdict) = find_short_step(axis, errors, first, longest)?;
    let is_constant =
        short.change.abs().max(short.bend.abs()) <= MAX_CONSTANT_CHANGE_IN_ERRORS * errors.absolute;
    match verdict {
        Verdict::Fits => refine(axis, errors, short, longest, Quality::Good),
        // The error may be overstated, as it is for a tiny F. The usual step then serves.
        Verdict::TooShort if is_constant => {
            Ok(VariableEstimate::of(axis.central(errors.wide_share() * size)?, Quality::Constant))
        }
        Verdict::TooShort => refine(axis, errors, short, longest, Quality::Straight),
        _ => Ok(VariableEstimate::of(short, Quality::Rough)),
    }
}

fn find_short_step(
    axis: &mut Axis,
    errors: Errors,
    first: f64,
    longest: f64,
) -> Result<(CentralDifference, Verdict), Halt> {
    let wanted_bend = errors.bend_in_errors() * errors.absolute;
    let mut search = IntervalSearch::new(first);
    loop {
        let difference = axis.central(search.step)?;
        // Beyond the reach, the error in F would grow with the step.
        let farthest = longest.min(errors.reach(difference.slope())).max(search.step);
        let allowed_steps = shortest_step_from(axis.x)..=farthest;
        match search.judge(difference.bend.abs() / wanted_bend, ACCEPTED_BENDS, allowed_steps) {
            Verdict::Again => {}
            verdict => return Ok((difference, verdict)),
        }
    }
}

/// Improves on the `short` difference, and checks its slope by a forward one.
fn refine(
    axis: &mut Axis,
    errors: Errors,
    short: CentralDifference,
    longest: f64,
    quality: Quality,
) -> Result<VariableEstimate, Halt> {
    let slope_step = errors.precision.cbrt() * errors.reach(short.slope());
    let is_too_long = short.step > MIN_RESAMPLING_RATIO * slope_step;
    let central = if is_too_long { axis.central(slope_step)? } else { short };

    let wide = axis.central(errors.wide_step(short).min(longest))?;
    let does_wide_agree = do_curvatures_agree(short, wide, errors);
    // Once F is known to be noisy, that is the likelier reason for any disagreement.
    let is_trusted = does_wide_agree || (errors.is_stated && is_truncated(axis, wide, short)?);
    let slope_truncation = slope_truncation(central, wide);
    let wide = if does_wide_agree { wide } else { short };
    let curvature = if wide.step > short.step { wide.curvature() } else { short.curvature() };

    let balanced = 2.0 * (errors.absolute / curvature.abs()).sqrt();
    let forward_interval = axis.exact_step(balanced.min(0.5 * central.step));
    let forward_slope =
        axis.change(forward_interval)? / forward_interval - 0.5 * forward_interval * curvature;
    let allowed = TRUNCATION_MARGIN * slope_truncation
        + errors.absolute * (2.0 / forward_interval + 1.0 / central.step);
    let is_consistent = (forward_slope - central.slope()).abs() <= allowed;
    Ok(VariableEstimate {
        slope: central.slope(),
        curvature,
        forward_interval,
        central_interval: central.step,
        quality: if is_consistent && is_trusted { quality } else { Quality::Inconsistent },
        wide,
    })
}

/// The truncation error in the slope of `central`, to judge from a `wide` difference. It grows as
/// the square of the step. A step that is no wider would only make noise pass for truncation.
fn slope_truncation(central: CentralDifference, wide: CentralDifference) -> f64 {
    let share = central.step / wide.step;
    if share < 1.0 { (wide.slope() - central.slope()).abs() * share * share } else { 0.0 }
}

/// Whether truncation in `wide` is why it disagrees with `short`, as happens if F has a large
/// constant. Half its step then closes much of the gap. Otherwise noise has spoilt `short`.
fn is_truncated(
    axis: &mut Axis,
    wide: CentralDifference,
    short: CentralDifference,
) -> Result<bool, Halt> {
    let halved = axis.central(0.5 * wide.step)?;
    let gap = short.curvature() - wide.curvature();
    Ok((halved.curvature() - wide.curvature()) / gap >= MIN_SHARE_OF_GAP_CLOSED)
}

/// Whether the errors in F can explain how they differ.
fn do_curvatures_agree(
    first: CentralDifference,
    second: CentralDifference,
    errors: Errors,
) -> bool {
    let allowed = first.curvature_error(errors.absolute) + second.curvature_error(errors.absolute);
    (second.curvature() - first.curvature()).abs() <= allowed
}
