use super::*;
use crate::engine::testing::{Formula, settings};

/// Searches from 0 towards `upper`, where `curve` gives F and its slope. Returns where it ended, the
/// calls that took, and whether it met an obstacle.
fn search(
    curve: impl Fn(f64) -> (f64, f64),
    upper: f64,
    has_gradient: bool,
) -> (Option<f64>, usize, bool) {
    let function = |x: &[f64], g: &mut [f64]| {
        g[0] = curve(x[0]).1;
        curve(x[0]).0
    };
    let (mut objective, bounds) =
        (Formula(&function, has_gradient), Bounds { lower: &[0.0], upper: &[upper] });
    let mut evaluator = Evaluator::new(&mut objective, bounds, &settings()).unwrap();
    let line = Line {
        from: &Point { x: vec![0.0], f: curve(0.0).0, g: vec![curve(0.0).1] },
        direction: &[1.0],
        length: 1.0,
        extent: 1.0,
        first_step: 1.0,
        last_step: f64::INFINITY,
        max_length: 1e5,
        slope_reduction: 0.01,
        noise: (1e-15, 1e-12),
        headroom: 0.0,
    };
    let mut search = LineSearch::new(1).unwrap();
    let end = search.search(&mut evaluator, &line).unwrap().map(|_| search.found.x[0]);
    (end, evaluator.calls(), search.obstacle.is_some())
}

fn parabola(centre: f64) -> impl Fn(f64) -> (f64, f64) {
    move |t| ((t - centre).powi(2), 2.0 * (t - centre))
}

#[test]
fn a_parabola_takes_two_calls_whether_the_first_is_short_or_long() {
    for (centre, has_gradient) in [(0.2, true), (0.2, false), (7.0, true), (7.0, false)] {
        let (end, calls, _) = search(parabola(centre), 99.0, has_gradient);
        assert!((end.unwrap() - centre).abs() < 1e-9 && calls == 2, "{end:?} in {calls}");
    }
}

#[test]
fn a_bound_is_met_exactly_and_an_uphill_line_is_refused() {
    for has_gradient in [true, false] {
        assert_eq!(search(parabola(7.0), 0.3, has_gradient).0, Some(0.3));
        assert_eq!(search(parabola(-1.0), 9.0, has_gradient), (None, 0, false));
    }
}

#[test]
fn a_wall_is_reported_and_not_crept_up_to() {
    for (beyond, has_gradient) in [(f64::NAN, true), (1e10, true), (f64::NAN, false), (1e10, false)]
    {
        let walled = |t: f64| if t < 0.6 { parabola(7.0)(t) } else { (beyond, 0.0) };
        let (end, calls, is_blocked) = search(walled, 99.0, has_gradient);
        assert!(end.unwrap() < 0.6 && calls <= 6 && is_blocked, "{end:?} in {calls}");
    }
}

#[test]
fn the_foot_of_an_exponential_that_overflows_is_found() {
    let cliff = |t: f64| ((1e4 * (t - 0.3)).exp() - t, 1e4 * (1e4 * (t - 0.3)).exp() - 1.0);
    assert!((0.28..0.3).contains(&search(cliff, 99.0, true).0.unwrap()));
}
