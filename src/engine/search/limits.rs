//! Sets up the line search along the model's step: its first and longest step, and how exact it is to
//! be. Nothing here makes a call.

use super::line_search::{SearchLine, StepLimits};
use super::position::Position;
use super::subproblem::Subproblem;
use super::value_error::{MIN_VISIBLE_GAIN_RATIO, ValueError, worst_rounding};
use super::watchdog::Landing;
use crate::engine::problem::{Evaluator, Tolerance};
use crate::engine::{Settings, Strategy};
use crate::linalg::vector::norm;

/// The share of its slope that a loose search may leave. Exact searches are usual only because they
/// save Hessians, and secant updates save those anyway.
const LOOSE_SLOPE_REDUCTION: f64 = 0.9;
/// The same for a limited-memory model, whose updates need better steps.
const LIMITED_MEMORY_SLOPE_REDUCTION: f64 = 0.5;
/// The first trial of a landing step is at most this share of the leap, so that it cannot undo the leap.
const MAX_LANDING_STEP_SHARE: f64 = 0.75;

/// The kinds of line search.
#[derive(Clone, Copy)]
enum LineMode {
    /// Gill and Murray's. It tries the whole step, and goes no farther than the first bound.
    Classic { first_bound: f64 },
    /// A loose search after a leap.
    Landing(Landing),
    /// For a caller who asks for a tighter search than is usual. It finds the minimum along the line,
    /// even beyond the radius.
    Exact,
    /// The usual kind. It keeps within the radius, and may leave at least this share of the slope.
    Loose { slope_reduction: f64 },
}

/// The figures from which the limits follow. Steps are multiples of the model's step.
#[derive(Clone, Copy)]
struct LineFacts {
    /// The length of the model's step, in units.
    extent: f64,
    /// The step that reaches the radius.
    radius_step: f64,
    /// The step that promises a visible gain.
    visible_step: f64,
    /// False if F is exactly zero, and has shown no error. `visible_step` then means nothing.
    is_error_known: bool,
    /// Whether the model's step was changed to keep it from a wall.
    is_deflected: bool,
    /// The caller's limit on the Euclidean length, and its choice of `slope_reduction`.
    max_length: f64,
    slope_reduction: f64,
}

/// The line along the subproblem's step. `landing` is `Some` while a leap is open.
#[inline]
pub fn search_line<'a>(
    evaluator: &Evaluator,
    current: &'a Position,
    subproblem: &'a Subproblem,
    settings: &Settings,
    tolerance: &Tolerance,
    landing: Option<Landing>,
) -> SearchLine<'a> {
    let from = &current.point;
    let direction = &subproblem.step[..];
    let fall = (tolerance.start_f - from.f).max(0.0);
    let error = ValueError::new(from.f, current.noise_in_value(), fall, current.f_size());
    let extent = current.extent(direction);
    let mode = if settings.strategy == Strategy::Classic {
        LineMode::Classic { first_bound: evaluator.bounds.first_contact(&from.x, direction) }
    } else if let Some(landing) = landing {
        LineMode::Landing(landing)
    } else if settings.slope_reduction < usual_slope_reduction(from.x.len()) {
        LineMode::Exact
    } else if subproblem.model.is_limited() {
        LineMode::Loose { slope_reduction: LIMITED_MEMORY_SLOPE_REDUCTION }
    } else {
        LineMode::Loose { slope_reduction: LOOSE_SLOPE_REDUCTION }
    };
    let facts = LineFacts {
        extent,
        radius_step: subproblem.radius.get() / extent,
        visible_step: MIN_VISIBLE_GAIN_RATIO * error.worst / subproblem.gain,
        is_error_known: error.worst > 0.0,
        is_deflected: subproblem.walls.has_deflected(),
        max_length: evaluator.max_step,
        slope_reduction: settings.slope_reduction,
    };
    SearchLine {
        from,
        direction,
        slope: -2.0 * subproblem.gain,
        length: norm(direction),
        extent,
        limits: step_limits(mode, facts),
        error,
        max_increase: fall + worst_rounding(from.f),
    }
}

fn step_limits(mode: LineMode, facts: LineFacts) -> StepLimits {
    let mut limits = StepLimits {
        // However wrong the units are, the first trial promises a gain that can be seen.
        first_step: facts.radius_step.max(facts.visible_step).min(1.0),
        longest_step: f64::INFINITY,
        max_length: facts.max_length,
        slope_reduction: facts.slope_reduction,
    };
    match mode {
        LineMode::Classic { first_bound } => {
            limits.first_step = 1.0;
            limits.longest_step = first_bound;
        }
        LineMode::Landing(Landing { leap_extent, max_length }) => {
            limits.first_step =
                limits.first_step.min(MAX_LANDING_STEP_SHARE * leap_extent / facts.extent);
            limits.longest_step = limits.first_step.max(facts.radius_step);
            limits.max_length = max_length;
            limits.slope_reduction = LOOSE_SLOPE_REDUCTION;
        }
        LineMode::Exact => {}
        LineMode::Loose { slope_reduction } => {
            if facts.is_error_known {
                limits.longest_step = limits.first_step.max(facts.radius_step);
            }
            limits.slope_reduction = limits.slope_reduction.max(slope_reduction);
        }
    }
    if facts.is_deflected {
        // A longer step would run into the wall.
        limits.longest_step = limits.first_step;
    }
    limits
}

/// What the E04KDF routine document suggests for ETA, with `n` variables.
fn usual_slope_reduction(n: usize) -> f64 {
    match n {
        ..10 => 0.5,
        10..=20 => 0.1,
        _ => 0.01,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    const INSIDE: LineFacts = LineFacts {
        extent: 1.0,
        radius_step: 4.0,
        visible_step: 1e-6,
        is_error_known: true,
        is_deflected: false,
        max_length: 1e5,
        slope_reduction: 0.1,
    };
    const LOOSE: LineMode = LineMode::Loose { slope_reduction: 0.9 };

    #[test]
    fn each_kind_of_search_has_its_own_limits() {
        let limits = |first_step, longest_step, slope_reduction| StepLimits {
            first_step,
            longest_step,
            max_length: 1e5,
            slope_reduction,
        };
        let outside = LineFacts { radius_step: 0.25, ..INSIDE };
        let invisible = LineFacts { visible_step: 0.5, ..outside };
        let at_zero = LineFacts { is_error_known: false, ..INSIDE };
        let deflected = LineFacts { is_deflected: true, ..INSIDE };
        let classic = LineMode::Classic { first_bound: 3.0 };
        let landing = LineMode::Landing(Landing { leap_extent: 1.0, max_length: 1e5 });
        assert_table(
            |(mode, facts)| step_limits(mode, facts),
            [
                ("inside the radius", (LOOSE, INSIDE), limits(1.0, 4.0, 0.9)),
                ("beyond the radius", (LOOSE, outside), limits(0.25, 0.25, 0.9)),
                ("with no visible gain there", (LOOSE, invisible), limits(0.5, 0.5, 0.9)),
                ("with F exactly zero", (LOOSE, at_zero), limits(1.0, f64::INFINITY, 0.9)),
                ("at a wall", (LOOSE, deflected), limits(1.0, 1.0, 0.9)),
                ("exact", (LineMode::Exact, outside), limits(0.25, f64::INFINITY, 0.1)),
                ("classic", (classic, outside), limits(1.0, 3.0, 0.1)),
                ("landing", (landing, INSIDE), limits(0.75, 4.0, 0.9)),
            ],
        );
    }
}
