//! Chooses the lines on which the noise is measured, and decides which of them to believe.
//!
//! On too short a line a coarsely rounded F does not change at all. On too long a line the third
//! derivative of F passes for noise. So there are three stages after the first line:
//!
//! 1. `lengthen_until_f_changes`, which shows the height of a stair in F.
//! 2. `shorten_until_errors_persist`: noise is the same on a shorter line, and the shape of F is not.
//! 3. `discard_unconfirmed`, which sets to zero an error in F that is not known to be noise.
//!
//! Nothing here calls F, except through a `LineReader`.

use super::line::{ApparentError, LineErrors};
use crate::engine::problem::Stop;

/// The most lines that one stage reads. Each takes five or six calls.
const MAX_LINES_PER_STAGE: usize = 6;
/// A line on which F does not change is made this many times longer.
const LENGTHENING_FACTOR: f64 = 30.0;
/// A line whose error needs confirming is made this many times shorter, which would divide the
/// third differences of a smooth F by its cube.
const SHORTENING_FACTOR: f64 = 200.0;
/// Where no `wall` is known, a stair above this share of |F| is a jump in F, and not its rounding.
const MAX_STAIR_SHARE: f64 = 0.02;
/// Two lines show the same noise if their deviations are within this factor. An estimate from so
/// few differences is rough.
const MAX_DEVIATION_RATIO: f64 = 10.0;
/// An error in the gradient below this share of its change along the line cannot spoil a
/// difference, so no calls are spent on confirming it.
const HARMLESS_GRADIENT_SHARE: f64 = 1e-8;

/// The sizes of an error in F that need no second line.
#[derive(Clone, Copy)]
pub struct NoiseLimits {
    /// An error up to this changes no decision, so it is believed at once.
    pub harmless: f64,
    /// An error above this is a wall, and not noise. Infinite if F has no size to judge by.
    pub wall: f64,
}

/// Reads the line that is a given multiple of the first.
type LineReader<'r> = dyn FnMut(f64) -> Result<LineErrors, Stop> + 'r;

/// The errors so far, and whether each is known to be noise.
struct NoiseEstimate {
    errors: LineErrors,
    is_value_confirmed: bool,
    is_gradient_confirmed: bool,
}

/// The noise at a point where F is `f`. The deviation of F and the errors of the components are finite.
pub fn measure(read: &mut LineReader, f: f64, limits: NoiseLimits) -> Result<LineErrors, Stop> {
    let first = read(1.0)?;
    let mut estimate = lengthen_until_f_changes(read, first, f, limits)?;
    shorten_until_errors_persist(read, &mut estimate, limits)?;
    Ok(discard_unconfirmed(estimate))
}

/// Stage 1. A quantity that moves in stairs is confirmed here, since a shorter line would miss them.
fn lengthen_until_f_changes(
    read: &mut LineReader,
    first: LineErrors,
    f: f64,
    limits: NoiseLimits,
) -> Result<NoiseEstimate, Stop> {
    let is_value_coarse = first.value.is_stuck && !first.value.is_spike;
    let needs_longer_line = is_constant(first.value);
    let mut errors = first;
    let mut multiple = 1.0;
    for _ in 0..MAX_LINES_PER_STAGE {
        if !is_constant(errors.value) {
            break;
        }
        multiple *= LENGTHENING_FACTOR;
        let longer = read(multiple)?;
        if !could_be_rounding(longer.value.deviation, f, limits) {
            break;
        }
        errors.value = longer.value;
        // The gradient's error is best read from the shortest line on which it changed.
        if errors.gradient.norm.is_stuck {
            errors.gradient = longer.gradient;
        }
    }
    let is_gradient_coarse = needs_longer_line && errors.gradient.norm.is_stuck;
    Ok(NoiseEstimate {
        errors,
        is_value_confirmed: is_value_coarse,
        is_gradient_confirmed: is_gradient_coarse,
    })
}

/// Stage 2. Each line is also turned round, in case the last one met a wall.
fn shorten_until_errors_persist(
    read: &mut LineReader,
    estimate: &mut NoiseEstimate,
    limits: NoiseLimits,
) -> Result<(), Stop> {
    estimate.confirm_if_harmless(limits);
    let mut multiple = 1.0;
    for _ in 0..MAX_LINES_PER_STAGE {
        if estimate.is_value_confirmed && estimate.is_gradient_confirmed {
            break;
        }
        multiple /= -SHORTENING_FACTOR;
        estimate.compare_with(read(multiple)?);
        estimate.confirm_if_harmless(limits);
    }
    Ok(())
}

/// Stage 3. An error in F that never persisted is the shape of F, and one that is not finite is a wall.
fn discard_unconfirmed(estimate: NoiseEstimate) -> LineErrors {
    let finite_or_zero = |error: f64| if error.is_finite() { error } else { 0.0 };
    let mut errors = estimate.errors;
    errors.value.deviation =
        if estimate.is_value_confirmed { finite_or_zero(errors.value.deviation) } else { 0.0 };
    for component in &mut errors.gradient.components {
        *component = component.map(finite_or_zero);
    }
    errors
}

impl NoiseEstimate {
    fn confirm_if_harmless(&mut self, limits: NoiseLimits) {
        let LineErrors { value, gradient } = &self.errors;
        self.is_value_confirmed |= value.deviation <= limits.harmless;
        self.is_gradient_confirmed |=
            gradient.norm.deviation <= HARMLESS_GRADIENT_SHARE * gradient.change;
    }

    /// Confirms each error that persists on a shorter line, and replaces each that does not.
    fn compare_with(&mut self, shorter: LineErrors) {
        let LineErrors { value, gradient } = &mut self.errors;
        if !self.is_value_confirmed {
            if persists(*value, shorter.value) {
                self.is_value_confirmed = true;
                value.deviation = value.deviation.max(shorter.value.deviation);
            } else {
                *value = shorter.value;
            }
        }
        if !self.is_gradient_confirmed {
            // This norm is in proportion to the length of its line.
            let mut rescaled = shorter.gradient.norm;
            rescaled.deviation *= SHORTENING_FACTOR;
            if persists(gradient.norm, rescaled) {
                self.is_gradient_confirmed = true;
            } else {
                *gradient = shorter.gradient;
            }
        }
    }
}

fn is_constant(error: ApparentError) -> bool {
    error.is_stuck && error.deviation == 0.0
}

/// Whether the deviation on a lengthened line could come from the rounding of F, whose value is `f`.
fn could_be_rounding(deviation: f64, f: f64, limits: NoiseLimits) -> bool {
    let is_jump = limits.wall.is_infinite() && f != 0.0 && deviation > MAX_STAIR_SHARE * f.abs();
    deviation.is_finite() && !is_jump
}

/// Whether a shorter line bears out that an error is noise. It does if it shows noise of about the
/// same size, or if it falls within one stair of a rounded quantity.
fn persists(longer: ApparentError, shorter: ApparentError) -> bool {
    let are_finite = longer.deviation.is_finite() && shorter.deviation.is_finite();
    let ratio = shorter.deviation / longer.deviation;
    let is_same_noise =
        shorter.is_erratic && (MAX_DEVIATION_RATIO.recip()..MAX_DEVIATION_RATIO).contains(&ratio);
    are_finite && !shorter.is_spike && (shorter.is_stuck || is_same_noise)
}

#[cfg(test)]
mod tests {
    use super::super::line::GradientErrors;
    use super::*;
    use crate::engine::testing::assert_table;

    const LIMITS: NoiseLimits = NoiseLimits { harmless: 1e-14, wall: 1.0 };
    const CONSTANT: ApparentError = ApparentError { is_stuck: true, ..noise(0.0) };

    const fn noise(deviation: f64) -> ApparentError {
        ApparentError { deviation, is_stuck: false, is_erratic: true, is_spike: false }
    }

    /// The noise that is found in an F with no gradient, and the multiples of the lines read.
    fn measured(error_on: &dyn Fn(f64) -> ApparentError) -> (f64, Vec<f64>) {
        let mut multiples = Vec::new();
        let mut read = |multiple: f64| {
            multiples.push(multiple);
            let gradient = GradientErrors { components: Vec::new(), norm: noise(0.0), change: 0.0 };
            Ok(LineErrors { value: error_on(multiple), gradient })
        };
        let deviation = measure(&mut read, 1.0, LIMITS).unwrap().value.deviation;
        (deviation, multiples)
    }

    #[test]
    fn a_harmless_error_takes_one_line_and_noise_takes_two() {
        assert_eq!(measured(&|_| noise(1e-15)), (1e-15, vec![1.0]));
        assert_eq!(measured(&|_| noise(1e-6)), (1e-6, vec![1.0, -0.005]));
    }

    #[test]
    fn a_constant_f_is_followed_to_its_first_stair() {
        let coarse = |multiple: f64| if multiple < 100.0 { CONSTANT } else { noise(1e-7) };
        assert_eq!(measured(&coarse), (1e-7, vec![1.0, 30.0, 900.0]));
    }

    #[test]
    fn the_shape_of_f_is_not_noise() {
        let (deviation, multiples) = measured(&|multiple| noise(multiple.abs().sqrt()));
        assert_eq!((deviation, multiples.len()), (0.0, 1 + MAX_LINES_PER_STAGE));
        assert_eq!(measured(&|_| noise(f64::NAN)).0, 0.0);
    }

    #[test]
    fn an_error_persists_only_if_it_still_looks_like_noise() {
        assert_table(
            |shorter| persists(noise(1.0), shorter),
            [
                ("about the same", noise(0.3), true),
                ("within one stair", CONSTANT, true),
                ("much smaller", noise(0.01), false),
                ("much larger", noise(100.0), false),
                ("smooth", ApparentError { is_erratic: false, ..noise(1.0) }, false),
                ("at the point alone", ApparentError { is_spike: true, ..noise(1.0) }, false),
                ("a wall", noise(f64::NAN), false),
            ],
        );
    }

    #[test]
    fn a_high_stair_is_rounding_only_if_f_has_another_size() {
        let no_wall = NoiseLimits { wall: f64::INFINITY, ..LIMITS };
        assert!(could_be_rounding(0.01, 1.0, no_wall));
        assert!(!could_be_rounding(0.1, 1.0, no_wall));
        assert!(could_be_rounding(0.1, 0.0, no_wall));
        assert!(could_be_rounding(0.1, 1.0, LIMITS));
        assert!(!could_be_rounding(f64::NAN, 1.0, LIMITS));
    }
}
