//! Minimisation in one variable, by safeguarded interpolation within a shrinking bracket.
//!
//! From values it follows Brent, *Algorithms for Minimization without Derivatives*, chapter 5.
//! With slopes the interpolant is a cubic, and each slope rules out one side.
//!
//! | File | Job |
//! |---|---|
//! | `point` | A point on the line, and when two points count as different |
//! | `bracket` | The best point, and the interval round it |
//! | `steps`, `interpolate` | The choice of the next point, and the polynomials that guide it |
//! | `level` | The look along a stretch where F is level |
#![forbid(unsafe_code)]

mod bracket;
mod interpolate;
mod level;
mod point;
mod steps;

use bracket::{Bracket, BracketEnd};
use level::{Record, leads_lower};
pub use point::{ScalarPoint, ScalarTolerance};
use steps::{GOLDEN_SECTION, StepHistory, between};

/// Why a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScalarEnding {
    /// The interval reaches less than two tolerances to each side of the best point.
    Minimum,
    /// The calls ran out first.
    CallLimit,
    /// No value was finite. The interval is as it was given.
    NotFinite,
}

/// The result of a run.
#[derive(Clone, Copy, Debug)]
pub struct ScalarOutcome {
    pub ending: ScalarEnding,
    pub best: ScalarPoint,
    /// The ends of the narrowed interval, which holds `best`.
    pub interval: [f64; 2],
    pub calls: usize,
}

/// Finds a local minimum in `interval`, whose ends are finite and ascending, in at most
/// `max_calls` calls, which is at least 1. A value that is not finite counts as higher than any other.
pub fn minimise(
    function: &mut dyn FnMut(f64) -> ScalarPoint,
    interval: [f64; 2],
    tolerance: ScalarTolerance,
    max_calls: usize,
) -> ScalarOutcome {
    let first = function(between(interval[0], interval[1], GOLDEN_SECTION));
    let mut record = Record::new(interval, tolerance);
    record.add(first);
    let mut counted = CountedFunction { function, calls: 1, max_calls, record };
    let Some(mut bracket) = first_bracket(&mut counted, first, interval, tolerance) else {
        return ScalarOutcome {
            ending: ScalarEnding::NotFinite,
            best: first,
            interval,
            calls: counted.calls,
        };
    };
    let mut ending = close(&mut counted, &mut bracket);
    while ending == ScalarEnding::Minimum
        && let Some(lead) = look_along_level(&mut counted, bracket.best)
    {
        bracket = counted.record.bracket_round(lead);
        ending = close(&mut counted, &mut bracket);
    }
    ScalarOutcome { ending, best: bracket.best, interval: bracket.interval(), calls: counted.calls }
}

/// Narrows `bracket` until it has no room for another point, or the calls run out.
fn close(function: &mut CountedFunction, bracket: &mut Bracket) -> ScalarEnding {
    let mut steps = StepHistory::new();
    while let Some(x) = steps.next(bracket) {
        let Some(point) = function.evaluate(x) else { return ScalarEnding::CallLimit };
        bracket.narrow(point);
    }
    ScalarEnding::Minimum
}

/// A point to go on from, if `best` is on a level stretch and the calls that are left find one there.
/// The look comes after the bracket has closed, so that a constant F is a success in few calls.
fn look_along_level(function: &mut CountedFunction, best: ScalarPoint) -> Option<ScalarPoint> {
    loop {
        let point = function.evaluate(function.record.next_on_level(best)?)?;
        if leads_lower(point, best) {
            return Some(point);
        }
    }
}

/// F, with a limit on its calls and a record of them.
struct CountedFunction<'a> {
    function: &'a mut dyn FnMut(f64) -> ScalarPoint,
    calls: usize,
    max_calls: usize,
    record: Record,
}

impl CountedFunction<'_> {
    /// `None` once the calls have run out.
    fn evaluate(&mut self, x: f64) -> Option<ScalarPoint> {
        if self.calls >= self.max_calls {
            return None;
        }
        self.calls += 1;
        let point = (self.function)(x);
        self.record.add(point);
        Some(point)
    }
}

/// A bracket round a point at which F is finite. If `first` is not one, tries ever finer grids on both
/// sides of it, until their spacing is below the tolerance or the calls run out.
fn first_bracket(
    function: &mut CountedFunction,
    first: ScalarPoint,
    interval: [f64; 2],
    tolerance: ScalarTolerance,
) -> Option<Bracket> {
    if first.value.is_finite() {
        let ends = interval.map(|x| BracketEnd { x, is_evaluated: false });
        return Some(Bracket::new(first, ends, tolerance));
    }
    let [lower, upper] = interval;
    let min_spacing = tolerance.at(lower.abs().max(upper.abs()));
    for halvings in 1..usize::BITS {
        let parts = 1_usize << halvings;
        let node = |end, k| between(first.x, end, k as f64 / parts as f64);
        // The first point is nearer the lower end, so that side has the finer grid.
        if (node(lower, 1) - first.x).abs() < min_spacing {
            break;
        }
        // The even nodes were on the last grid.
        for k in (1..parts).step_by(2) {
            for end in [upper, lower] {
                let point = function.evaluate(node(end, k))?;
                if point.value.is_finite() {
                    let mut ends = [k - 1, k + 1]
                        .map(|k| BracketEnd { x: node(end, k), is_evaluated: k < parts });
                    if ends[1].x.total_cmp(&ends[0].x).is_lt() {
                        ends.swap(0, 1);
                    }
                    return Some(Bracket::new(point, ends, tolerance));
                }
            }
        }
    }
    None
}
