//! Profile intervals, against profiles that have a closed form, or that `oracle` finds again.

use crate::models::models;
use crate::oracle::minimum_of;
use crate::properties::config;
use boxnewton::{Bounds, Limit, Options, Problem, Solution, Termination};
use proptest::prelude::*;

/// The fit, and the lower and upper limit of x[0] for a rise of 1.
fn profile(f: impl Fn(&[f64]) -> f64, start: &[f64], bounds: Bounds) -> (Solution, [Limit; 2]) {
    let fit =
        Problem::from_values(f).profile(0, 1.0).minimise(start, bounds, Options::new()).unwrap();
    let limits = [fit.intervals[0].lower, fit.intervals[0].upper];
    (fit, limits)
}

/// `width` is the distance from the minimum to the `exact` limit, or a little less.
#[track_caller]
fn assert_found(limit: Limit, exact: f64, width: f64) {
    assert!(matches!(limit, Limit::Found(x) if (x - exact).abs() < 1e-3 * width), "{limit:?}");
}

proptest! {
    #![proptest_config(config(200))]

    #[test]
    fn f_has_risen_as_asked_at_each_limit(model in models(), rise in 0.01..9.0) {
        let fit = model.solve(model.plain().profile(0, rise), Options::new());
        let least = minimum_of(&model);
        let interval = fit.intervals[0];
        for (limit, sign, bound) in
            [(interval.lower, -1.0, model.lower[0]), (interval.upper, 1.0, model.upper[0])]
        {
            let (Limit::Found(end) | Limit::Bound(end)) = limit else {
                return Err(TestCaseError::fail(format!("{fit:?}")));
            };
            let mut held = model.clone();
            held.lower[0] = end;
            held.upper[0] = end;
            let risen = (minimum_of(&held) - least) / rise;
            prop_assert!(sign * (end - fit.x[0]) >= 0.0);
            match limit {
                Limit::Found(_) => prop_assert!((risen - 1.0).abs() < 2e-3, "{risen}"),
                _ => prop_assert!(end == bound && risen < 1.0),
            }
        }
    }
}

#[test]
fn a_straight_line_fit_has_the_limits_of_the_textbook() {
    let times = [1.0, 2.0, 4.0, 7.0, 11.0];
    let values = [2.9, 5.2, 8.8, 15.3, 22.9];
    let squares = |x: &[f64]| -> f64 {
        times.iter().zip(values).map(|(t, y)| (x[0] * t + x[1] - y).powi(2)).sum()
    };
    // With the intercept eliminated, F is its least value plus spread (x[0] - slope)².
    let mean = times.iter().sum::<f64>() / 5.0;
    let spread: f64 = times.iter().map(|t| (t - mean).powi(2)).sum();
    let slope = times.iter().zip(values).map(|(t, y)| (t - mean) * y).sum::<f64>() / spread;
    let width = spread.sqrt().recip();

    let (_, [lower, upper]) = profile(squares, &[0.0, 0.0], Bounds::none());
    assert_found(lower, slope - width, width);
    assert_found(upper, slope + width, width);
}

#[test]
fn a_skewed_and_curved_valley_in_any_units() {
    // The best x[1] makes the second term zero, which leaves the profile ln²(x[0] / unit).
    for unit in [1e-9, 1.0, 1e7] {
        let f =
            |x: &[f64]| (x[0] / unit).ln().powi(2) + 30.0 * (x[1] - (x[0] / unit).powi(2)).powi(2);
        let (_, [lower, upper]) = profile(f, &[1.5 * unit, 1.0], Bounds::none());
        assert_found(lower, unit * (-1f64).exp(), 0.6 * unit);
        assert_found(upper, unit * 1f64.exp(), 1.7 * unit);
    }
}

#[test]
fn a_minimum_on_a_bound_has_one_side() {
    // The profile is (x[0] + 1)², which is 1 on the bound.
    let f = |x: &[f64]| (x[0] + 1.0).powi(2) + (x[1] - x[0] - 3.0).powi(2);
    let (_, [lower, upper]) = profile(f, &[1.0, 1.0], Bounds::uniform(0.0, 9.0));
    assert_eq!(lower, Limit::Bound(0.0));
    assert_found(upper, 2f64.sqrt() - 1.0, 0.4);
}

#[test]
fn a_profile_that_levels_off_or_jumps_or_ends_has_no_limit() {
    let beyond: [fn(f64) -> f64; 3] = [
        |x| 0.5 * x * x / (0.5 + x * x),
        |x| x * x + f64::from(x > 0.5) * 5.0,
        |x| {
            if x > 0.5 { f64::NAN } else { x * x }
        },
    ];
    for beyond in beyond {
        let f =
            |x: &[f64]| (x[1] - 2.0).powi(2) + if x[0] < 0.0 { x[0] * x[0] } else { beyond(x[0]) };
        let (_, [lower, upper]) = profile(f, &[-0.3, 1.0], Bounds::none());
        assert_found(lower, -1.0, 1.0);
        assert_eq!(upper, Limit::NotFound);
    }
}

#[test]
fn no_limit_is_found_without_a_certified_minimum_there() {
    // Beyond x[0] = 0.5, the best x[1] is against a wall.
    let f = |x: &[f64]| if x[1] > 0.5 { f64::NAN } else { x[0] * x[0] + (x[1] - x[0]).powi(2) };
    let (_, [lower, upper]) = profile(f, &[-0.3, 0.2], Bounds::none());
    assert_found(lower, -1.0, 1.0);
    assert_eq!(upper, Limit::NotFound);

    let cut = Options::new().max_evaluations(4);
    let fit = Problem::from_values(f).profile(0, 1.0).minimise(&[-3.0, 0.2], Bounds::none(), cut);
    assert_eq!(fit.unwrap().intervals[0].lower, Limit::NotFound);
}

#[test]
fn a_lower_minimum_is_reported_and_returned() {
    let exact_profile = |x: f64| 0.2 * (x * x - 1.0).powi(2) - 0.1 * x;
    let wells = |x: &[f64]| exact_profile(x[0]) + (x[1] - x[0]).powi(2);
    // The largest root of the profile's derivative, 0.8 (x³ - x - 1/8), by Viète's formula.
    let best = 2.0 / 3f64.sqrt() * ((3.0 * 3f64.sqrt() / 16.0).acos() / 3.0).cos();

    let (fit, limits) = profile(wells, &[-1.0, -1.0], Bounds::none());
    assert_eq!((fit.termination, limits), (Termination::Minimum, [Limit::LowerMinimum; 2]));
    assert!((fit.x[0] - best).abs() < 1e-4, "{fit:?}");
    assert!((fit.value - exact_profile(best)).abs() < 1e-8, "{fit:?}");

    let (_, again) = profile(wells, &fit.x, Bounds::none());
    let [Limit::Found(lower), Limit::Found(upper)] = again else { panic!("{again:?}") };
    assert!(lower < best && best < upper, "{again:?}");
    for end in [lower, upper] {
        let risen = exact_profile(end) - exact_profile(best);
        assert!((risen - 1.0).abs() < 2e-3, "{risen}");
    }
}
