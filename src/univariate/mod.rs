//! Minimisation in one variable, by safeguarded interpolation within a shrinking bracket.
//!
//! From values it follows Brent, *Algorithms for Minimization without Derivatives*, chapter 5.
//! With slopes the interpolant is a cubic, and each slope rules out one side.
#![forbid(unsafe_code)]

mod bracket;
mod interpolate;
mod steps;

use bracket::{Bracket, End};
use steps::Steps;

/// The shorter part of the golden section.
const GOLDEN: f64 = 0.381_966_011_250_105_1;

/// One evaluation. A slope of NaN is one that is not known.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub x: f64,
    pub value: f64,
    pub slope: f64,
}

/// Two points are told apart if they differ by `relative |x| + absolute`. Both are positive.
#[derive(Clone, Copy, Debug)]
pub struct Tolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl Tolerance {
    pub fn at(self, x: f64) -> f64 {
        self.relative * x.abs() + self.absolute
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// The interval reaches less than two tolerances to each side of the best point.
    Minimum,
    CallLimit,
    /// No value was finite. The interval is as it was given.
    NotFinite,
}

#[derive(Clone, Copy, Debug)]
pub struct Outcome {
    pub ending: Ending,
    pub best: Sample,
    pub interval: [f64; 2],
    pub calls: usize,
}

/// Finds a local minimum in `interval`, whose ends are finite and ascending, in at most
/// `max_calls` calls, which is at least 1. A value that is not finite counts as higher than any other.
pub fn minimise(
    function: &mut dyn FnMut(f64) -> Sample,
    interval: [f64; 2],
    tolerance: Tolerance,
    max_calls: usize,
) -> Outcome {
    let first = function(between(interval[0], interval[1], GOLDEN));
    let mut budget = Budget { function, calls: 1, max_calls };
    let Some(mut bracket) = finite_start(&mut budget, first, interval, tolerance) else {
        return Outcome { ending: Ending::NotFinite, best: first, interval, calls: budget.calls };
    };
    let mut steps = Steps::new();
    let ending = loop {
        let Some(x) = steps.next(&bracket) else { break Ending::Minimum };
        let Some(sample) = budget.sample(x) else { break Ending::CallLimit };
        bracket.narrow(sample);
    };
    Outcome { ending, best: bracket.best, interval: bracket.interval(), calls: budget.calls }
}

struct Budget<'a> {
    function: &'a mut dyn FnMut(f64) -> Sample,
    calls: usize,
    max_calls: usize,
}

impl Budget<'_> {
    fn sample(&mut self, x: f64) -> Option<Sample> {
        (self.calls < self.max_calls).then(|| {
            self.calls += 1;
            (self.function)(x)
        })
    }
}

/// If `first` is not finite, tries ever finer grids on both sides of it.
fn finite_start(
    budget: &mut Budget,
    first: Sample,
    interval: [f64; 2],
    tolerance: Tolerance,
) -> Option<Bracket> {
    if first.value.is_finite() {
        let ends = interval.map(|x| End { x, is_sampled: false });
        return Some(Bracket::new(first, ends, tolerance));
    }
    let least_gap = tolerance.at(interval[0].abs().max(interval[1].abs()));
    for parts in (1..usize::BITS).map(|level| 1_usize << level) {
        let node = |end, k| between(first.x, end, k as f64 / parts as f64);
        if (node(interval[0], 1) - first.x).abs() < least_gap {
            break;
        }
        for (k, end) in (1..parts).step_by(2).flat_map(|k| [(k, interval[1]), (k, interval[0])]) {
            let sample = budget.sample(node(end, k))?;
            if sample.value.is_finite() {
                let mut ends =
                    [k - 1, k + 1].map(|k| End { x: node(end, k), is_sampled: k < parts });
                ends.sort_unstable_by(|a, b| a.x.total_cmp(&b.x));
                return Some(Bracket::new(sample, ends, tolerance));
            }
        }
    }
    None
}

/// The point `fraction` of the way, even if `to - from` would overflow.
fn between(from: f64, to: f64, fraction: f64) -> f64 {
    ((1.0 - fraction) * from + fraction * to).clamp(from.min(to), from.max(to))
}
