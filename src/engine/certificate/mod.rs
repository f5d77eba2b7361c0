//! Finds out what a point is, from calls that are made at and around it. Nothing else can claim a
//! minimum. The search's model is a hint, which may save calls and is never believed.
//!
//! There are three ways to measure, and each hands over to the next if a check of its own fails:
//! `products` for many variables, `by_gradients`, and `by_values`. A check that cannot be made has
//! failed.

mod by_gradients;
mod by_values;
mod cross_checks;
mod error_bars;
mod examination;
mod flat;
mod held;
mod newton;
mod products;
mod stencil;
#[cfg(test)]
mod tests;

pub use error_bars::{Covariance, Refusal, error_bars};

use super::differences::{Noise, Scale, Submatrix};
use super::model::Model;
use super::problem::{Evaluator, Point, Stop, Tolerance};
use examination::Examination;

/// With no more variables than this to examine, every direction is sampled.
pub const FEW: usize = 16;
/// With more than this, sampling every direction takes too many calls and too much arithmetic.
pub const MOST_SAMPLED: usize = 200;

/// What was measured at a minimum. Only this module can make one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measured {
    shape: Shape,
    is_accurate: bool,
    gain: f64,
    distance: f64,
    noise: f64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// F is a definite quadratic.
    Regular,
    /// F rises in every direction, but along some more slowly than any quadratic.
    Singular,
    /// F does not change along some directions, as far as they were followed.
    Flat,
}

impl Measured {
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// Whether the tolerance is met. If not, the point is as good as the noise allows.
    pub fn is_accurate(&self) -> bool {
        self.is_accurate
    }

    /// The most that F could still fall by.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    /// How far the minimum may be, in the terms of the tolerance on x. Flat directions do not count.
    pub fn distance(&self) -> f64 {
        self.distance
    }

    /// The error in F.
    pub fn noise(&self) -> f64 {
        self.noise
    }
}

/// Why a point with no lower one in sight could not be shown to be a minimum.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    /// F falls towards values that are not finite, or that jump up.
    Wall,
    /// F or its gradient says that there is more to gain, and no step gains it.
    Slope,
    /// The gradient is far from what the changes in F make it.
    Gradient,
    /// F is not smooth enough for a quadratic to describe it.
    Rough,
    /// F does not depend on some variables here, though it may elsewhere.
    Plateau,
    /// The Hessian is not definite, or too nearly singular to be measured.
    Singular,
    /// The bounds, or the limit on steps, leave no room to measure.
    NoRoom,
    /// The gradient proved too rough, and to measure by values would take too many evaluations.
    Budget,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Finding {
    /// There is a better point, from which the search should go on.
    Lower,
    Minimum(Measured),
    Unresolved(Cause),
}

/// What the search believes.
pub struct Hint<'h, 's> {
    pub model: &'h mut Model<'s>,
    pub scale: &'h Scale,
    /// Whether an earlier certificate had to go by values.
    pub doubts_gradient: bool,
}

pub struct Report {
    pub finding: Finding,
    /// The point that the finding is about. It may be a Newton step on, among the samples.
    pub point: Point,
    pub noise: Noise,
    /// `None` if only products with it were measured.
    pub hessian: Option<Submatrix>,
    /// How far those products were from the hint's fresh Hessian, as a fraction. Infinite if it has none.
    pub hint_error: f64,
    /// The variables that make up the directions along which F did not change.
    pub flat: Vec<usize>,
    pub went_by_values: bool,
}

/// Examines `point`. If `may_tie`, a point may count as lower because its gradient is, or because
/// it is on another bound, though F cannot show it.
pub fn certify(
    evaluator: &mut Evaluator,
    point: &Point,
    mut hint: Hint,
    (tolerance, noise): (&Tolerance, f64),
    may_tie: bool,
) -> Result<Report, Stop> {
    let has_gradient = evaluator.has_gradient;
    let mut exam = Examination::new(evaluator, point, *tolerance, noise, may_tie)?;
    let m = (0..point.x.len()).filter(|&j| point.can_descend(exam.evaluator.bounds, j)).count();
    let can_sample = m <= if has_gradient { MOST_SAMPLED } else { MOST_SAMPLED / 2 };
    // A Hessian that cost no calls is checked for less than one could be measured.
    let is_free = has_gradient && hint.model.is_fresh() && !hint.model.is_dear(point.x.len());
    let degenerate = point.g.iter().filter(|&&slope| slope == 0.0).count();
    let prefers_products =
        (m.max(degenerate) > FEW || (is_free && m > 2)) && has_gradient && !hint.doubts_gradient;
    let mut finding = Finding::Unresolved(Cause::NoRoom);
    let pressed = exam.press_pinned()?;
    if let Some(pressed) = pressed {
        finding = pressed;
    } else if prefers_products || !can_sample {
        finding = products::examine(&mut exam, &mut hint)?;
    }
    let is_open = |finding: Finding| matches!(finding, Finding::Unresolved(_));
    let mut went_by_values = false;
    if is_open(finding) && can_sample && pressed.is_none() {
        let mut by_gradients = None;
        if has_gradient && !hint.doubts_gradient {
            by_gradients = by_gradients::examine(&mut exam, &hint)?;
        }
        // A Hessian from values is not begun if it would use up the evaluations, or dwarf the run.
        let is_affordable = !has_gradient
            || by_values::price(m)
                < exam.evaluator.evaluations_left().min(500 + exam.evaluator.calls());
        went_by_values = by_gradients.is_none() && is_affordable;
        finding = match by_gradients {
            None if is_affordable => match by_values::examine(&mut exam, &hint) {
                Err(Stop::EvaluationLimit) if has_gradient => Finding::Unresolved(Cause::Budget),
                finding => finding?,
            },
            finding => finding.unwrap_or(Finding::Unresolved(Cause::Budget)),
        };
    }
    let may_go_on =
        finding != Finding::Unresolved(Cause::Gradient) && exam.evaluator.evaluations_left() > 0;
    if is_open(finding) && may_go_on && exam.pursue_lowest()? {
        finding = Finding::Lower;
    }
    let Examination { point, noise, hessian, hint_error, flat, .. } = exam;
    Ok(Report { finding, point, noise, hessian, hint_error, flat, went_by_values })
}
