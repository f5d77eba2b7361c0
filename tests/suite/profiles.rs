//! Profile intervals, against profiles that have a closed form, or that `oracle` finds again.

use crate::disguise::scatter;
use crate::dual::Dual;
use crate::models::models;
use crate::oracle::minimum_of;
use crate::posing::{posed_four_ways, two_decays};
use crate::properties::config;
use boxnewton::{Bounds, Convention, Limit, Options, Problem, Solution, Termination};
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

#[test]
fn a_first_guess_far_beyond_the_limit_does_not_place_it() {
    // The standard error is 100, and F overflows long before that.
    let f = |x: &[f64]| (x[0].exp() - 0.01).powi(2);
    let (fit, [lower, upper]) = profile(f, &[0.0], Bounds::none());
    assert_found(upper, 1.01f64.ln(), 4.6);
    assert_eq!(lower, Limit::NotFound);
    let opening = "No limit was found for x[0] (lower): the profile levels off. At -";
    assert!(fit.message.starts_with(opening), "{}", fit.message);
    assert!(fit.message.contains("F had risen by 0.0001."), "{}", fit.message);
}

#[test]
fn two_decays_that_merge_have_a_limit_on_one_side_only() {
    let y = [-2.45, -2.71, -2.91, -3.00, -3.03, -2.59, -2.22, -1.81];
    let misfits = |x: &[Dual], i: usize| (two_decays(x, i) - y[i]) / 0.05;
    for problem in posed_four_ways(8, &misfits) {
        let start = [5.0, -5.0, 2.0, 5.0];
        let fit = problem.profile(0, 1.0).minimise(&start, Bounds::none(), Options::new()).unwrap();
        assert_found(fit.intervals[0].lower, 3.278475, 2.3);
        assert_eq!(fit.intervals[0].upper, Limit::NotFound);
        assert!(fit.message.contains("F had risen by 0.317."), "{}", fit.message);
    }
}

#[test]
fn a_bound_is_reached_even_if_f_is_not_finite_at_the_first_guess_or_on_it() {
    let signal_and_background = |x: &[f64]| x[0] + 2.0 * x[1] - 3.0 * (x[0] + x[1]).ln();
    let entropy = |x: &[f64]| x[0] * x[0].ln() + (x[1] - x[0]).powi(2);
    for f in [&signal_and_background as &dyn Fn(&[f64]) -> f64, &entropy] {
        let mut problem = Problem::from_values(f).profile(0, 4.5);
        let fit = problem.minimise(&[1.0; 2], Bounds::uniform(0.0, 99.0), Options::new()).unwrap();
        assert_eq!(fit.intervals[0].lower, Limit::Bound(0.0), "{}", fit.message);
    }
}

#[test]
fn a_limit_is_found_very_near_a_bound_at_which_f_is_infinite() {
    let mut problem = Problem::from_values(|mean| mean[0] - mean[0].ln()).profile(0, 12.5);
    let fit = problem.minimise(&[2.0], Bounds::uniform(0.0, 99.0), Options::new()).unwrap();
    assert_found(fit.intervals[0].lower, (-13.5f64).exp(), 1e-4);
}

#[test]
fn the_nearest_crossing_is_the_limit() {
    // The well has so flat a floor that its curvature points far beyond the next one.
    let f = |x: &[f64]| 2.0 * x[0].sin().powi(4) + 0.025 * x[0] * x[0];
    let (_, [_, Limit::Found(upper)]) = profile(f, &[0.3], Bounds::none()) else { panic!() };
    assert!(upper < 1.0 && (f(&[upper]) - 1.0).abs() < 2e-3, "{upper}");
}

#[test]
fn a_branch_that_ends_gives_no_limit() {
    // x[0] tilts a double well in x[1], whose left well vanishes at a tilt of 8 / √27.
    let f = |x: &[f64]| {
        0.2 * ((x[1] * x[1] - 1.0).powi(2) - x[0] * (x[1] + 1.0)) + 0.4 * (x[0] + 0.2).powi(2)
    };
    let mut problem = Problem::from_values(f).profile(0, 2.0);
    let fit = problem.minimise(&[0.0, -1.0], Bounds::none(), Options::new()).unwrap();
    assert_eq!(fit.intervals[0].upper, Limit::NotFound);
    assert!(fit.message.contains("jumps. At 1.5"), "{}", fit.message);
}

#[test]
fn an_undetermined_variable_is_not_profiled_and_the_fit_is_untouched() {
    let y = [1.26, 1.42, 1.63, 1.81, 2.01];
    let misfits = |x: &[Dual], i: usize| x[0] + x[1] + x[2] * i as f64 - y[i];
    for mut problem in posed_four_ways(5, &misfits) {
        let plain = problem.minimise(&[1.0; 3], Bounds::none(), Options::new()).unwrap();
        let mut problem = problem.profile(2, 1.0).profile(1, 1.0);
        let fit = problem.minimise(&[1.0; 3], Bounds::none(), Options::new()).unwrap();
        assert_eq!(fit.x, plain.x);
        assert_found(fit.intervals[0].upper, 0.189 + 0.1f64.sqrt(), 0.3);
        assert_eq!([fit.intervals[1].lower, fit.intervals[1].upper], [Limit::NotFound; 2]);
        assert!(fit.message.contains("x[1]: an undetermined variable"), "{}", fit.message);
    }
}

#[test]
fn standard_deviations_give_the_rise_of_each_convention() {
    // The mean is 3, the least sum of squares is 14, and so σ² is 7.
    let y = [1.0, 2.0, 6.0];
    let misfits = |x: &[Dual], i: usize| x[0] - y[i];
    for (convention, rise) in [
        (Convention::NegativeLogLikelihood, 2.0),
        (Convention::ChiSquared, 4.0),
        (Convention::SumOfSquares { observations: 3 }, 28.0),
    ] {
        for problem in posed_four_ways(3, &misfits) {
            let mut problem = problem.profile_deviations(0, 2.0, convention);
            let options = Options::new().gain_tolerance(9.0);
            let fit = problem.minimise(&[0.0], Bounds::none(), options).unwrap();
            assert!((fit.intervals[0].rise / rise - 1.0).abs() < 1e-6, "{fit:?}");
            assert_found(fit.intervals[0].upper, 3.0 + (rise / 3.0).sqrt(), 0.8);
        }
    }
}

#[test]
fn standard_deviations_must_be_positive_and_need_some_scatter() {
    let run = |deviations, observations| {
        let convention = Convention::SumOfSquares { observations };
        let problem = Problem::from_values(|x| x[0] * x[0] + 1.0);
        let mut problem = problem.profile_deviations(0, deviations, convention);
        problem.minimise(&[1.0], Bounds::none(), Options::new())
    };
    let refusal = run(-1.0, 5).unwrap_err().to_string();
    assert!(refusal.contains("standard_deviations = -1, but it must be positive"), "{refusal}");
    let fit = run(1.0, 1).unwrap();
    assert!(fit.intervals[0].rise.is_nan() && fit.intervals[0].upper == Limit::NotFound);
    assert!(fit.message.contains("the scatter of the data"), "{}", fit.message);
}

#[test]
fn noise_that_is_small_beside_the_rise_leaves_the_limits_and_more_is_named() {
    let run = |noise: f64| {
        let f = |x: &[f64]| 30.0 + x[0] * x[0] + (x[1] - x[0]).powi(2) + noise * scatter(x, 1);
        profile(f, &[3.0, -2.0], Bounds::none())
    };
    let (_, [lower, upper]) = run(1e-4);
    assert_found(lower, -1.0, 10.0);
    assert_found(upper, 1.0, 10.0);
    let (fit, limits) = run(0.1);
    assert_eq!(limits, [Limit::NotFound; 2]);
    assert!(fit.message.contains("No limit was found"), "{}", fit.message);
}

#[test]
fn a_profile_that_rises_until_the_variable_overflows_comes_to_an_end() {
    let f = |x: &[f64]| 1e-3 * (x[0] / 1e290).hypot(1.0).ln();
    let (_, limits) = profile(f, &[3e290], Bounds::none());
    assert_eq!(limits, [Limit::NotFound; 2]);
}
