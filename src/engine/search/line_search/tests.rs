//! Whole line searches on functions of one variable.

use super::*;
use crate::engine::problem::{Bounds, Point};
use crate::engine::search::value_error::ValueError;
use crate::engine::testing::{Formula, settings};

#[derive(Debug, PartialEq)]
struct Searched {
    /// Where the search ended, if it found a better point.
    end: Option<f64>,
    calls: usize,
    is_blocked: bool,
}

/// Searches from 0 towards `upper`, where `curve` gives F and its slope.
fn search_curve(curve: &dyn Fn(f64) -> (f64, f64), upper: f64, has_gradient: bool) -> Searched {
    let function = |x: &[f64], g: &mut [f64]| {
        let (f, slope) = curve(x[0]);
        g[0] = slope;
        f
    };
    let mut objective = Formula { function: &function, has_gradient };
    let bounds = Bounds { lower: &[0.0], upper: &[upper] };
    let mut evaluator = Evaluator::new(&mut objective, bounds, &settings()).unwrap();
    let (f, slope) = curve(0.0);
    let line = SearchLine {
        from: &Point { x: vec![0.0], f, g: vec![slope] },
        direction: &[1.0],
        slope,
        length: 1.0,
        extent: 1.0,
        limits: StepLimits {
            first_step: 1.0,
            longest_step: f64::INFINITY,
            max_length: 1e5,
            slope_reduction: 0.01,
        },
        error: ValueError { likely: 1e-15, worst: 1e-12 },
        max_increase: 0.0,
    };
    let mut points = TrialPoints::new(1).unwrap();
    let outcome = search(&mut evaluator, &line, &mut points).unwrap();
    Searched {
        end: outcome.step.map(|_| points.best.x[0]),
        calls: evaluator.calls(),
        is_blocked: outcome.obstacle.is_some(),
    }
}

fn parabola(centre: f64) -> impl Fn(f64) -> (f64, f64) {
    move |t| ((t - centre).powi(2), 2.0 * (t - centre))
}

#[test]
fn a_parabola_takes_two_calls_whether_the_first_is_short_or_long() {
    for (centre, has_gradient) in [(0.2, true), (0.2, false), (7.0, true), (7.0, false)] {
        let Searched { end, calls, .. } = search_curve(&parabola(centre), 99.0, has_gradient);
        assert!((end.unwrap() - centre).abs() < 1e-9 && calls == 2, "{end:?} in {calls}");
    }
}

#[test]
fn a_bound_is_met_exactly_and_an_uphill_line_is_refused() {
    for has_gradient in [true, false] {
        assert_eq!(search_curve(&parabola(7.0), 0.3, has_gradient).end, Some(0.3));
        let refused = Searched { end: None, calls: 0, is_blocked: false };
        assert_eq!(search_curve(&parabola(-1.0), 9.0, has_gradient), refused);
    }
}

#[test]
fn a_wall_is_reported_and_not_crept_up_to() {
    for (beyond, has_gradient) in [(f64::NAN, true), (1e10, true), (f64::NAN, false), (1e10, false)]
    {
        let walled = |t: f64| if t < 0.6 { parabola(7.0)(t) } else { (beyond, 0.0) };
        let Searched { end, calls, is_blocked } = search_curve(&walled, 99.0, has_gradient);
        assert!(end.unwrap() < 0.6 && calls <= 6 && is_blocked, "{end:?} in {calls}");
    }
}

#[test]
fn the_foot_of_an_exponential_that_overflows_is_found() {
    let cliff = |t: f64| ((1e4 * (t - 0.3)).exp() - t, 1e4 * (1e4 * (t - 0.3)).exp() - 1.0);
    assert!((0.28..0.3).contains(&search_curve(&cliff, 99.0, true).end.unwrap()));
}
