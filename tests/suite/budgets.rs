//! The options that say when enough has been done.

use crate::models::models;
use crate::properties::config;
use boxnewton::{Bounds, Convention, Error, Iteration, Options, Problem, Termination, Unavailable};
use proptest::prelude::*;
use std::cell::Cell;

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn max_calls_is_never_exceeded(model in models(), share in 0.0..1.2) {
        let options = Options::new().covariance(Convention::ChiSquared);
        let whole = model.solve(model.plain().profile(0, 1.0), options);
        let (limit, calls) = (1 + (share * whole.calls as f64) as usize, Cell::new(0));
        let counted = model.problem(|_| {
            calls.set(calls.get() + 1);
            Ok(())
        });
        let cut = model.solve(counted.profile(0, 1.0), options.max_calls(limit));
        prop_assert!(cut.calls == calls.get() && cut.calls <= limit);
        if cut.termination == Termination::Minimum {
            prop_assert!(cut.value <= whole.value * (1.0 + 1e-7));
        }
        if cut.termination == Termination::EvaluationLimit {
            prop_assert!(cut.message.contains(&format!("max_calls = {limit} ")), "{}", cut.message);
        }
    }

    #[test]
    fn no_more_than_the_gain_tolerance_is_left(model in models(), exponent in -6..0) {
        let gain = 10f64.powi(exponent);
        let exact = model.solve(model.plain(), Options::new());
        let rough = model.solve(model.plain(), Options::new().gain_tolerance(gain));
        prop_assert_eq!(rough.termination, Termination::Minimum, "{}", rough.message);
        prop_assert!(rough.value <= exact.value + gain, "{} over {}", rough.value, exact.value);
    }
}

#[test]
fn a_stated_noise_and_a_gain_above_it_give_a_success() {
    let smooth = |x: &[f64]| 10.0 + (x[0] - 1.0).cosh() + 3.0 * (x[1] - x[0]).powi(2);
    let noisy = |x: &[f64]| smooth(x) + 1e-5 * (1e9 * (x[0] + 0.7 * x[1]).powi(2)).sin();
    let options = Options::new().noise(1e-5).gain_tolerance(1e-3);
    let fit = Problem::from_values(noisy).minimise(&[3.0, -1.0], Bounds::none(), options).unwrap();
    assert_eq!(fit.termination, Termination::Minimum, "{}", fit.message);
    assert!(smooth(&fit.x) <= 11.0 + 1e-3);

    // An F that is said to be this rough cannot place x to the default tolerance.
    let doubted = Options::new().noise(1e-3);
    let fit = Problem::from_values(smooth).minimise(&[3.0, -1.0], Bounds::none(), doubted).unwrap();
    assert_eq!(fit.termination, Termination::NoLowerPoint);
}

#[test]
fn error_bars_that_the_budget_cuts_short_are_withheld() {
    let mut problem = Problem::from_values(|x| x[0].cosh() + (x[1] - x[0] - 1.0).cosh());
    let mut solve = |options| problem.minimise(&[1.0, 0.0], Bounds::none(), options).unwrap();
    let limit = solve(Options::new()).calls + 3;
    let fit = solve(Options::new().max_calls(limit).standard_errors(Convention::ChiSquared));
    assert_eq!(fit.termination, Termination::Minimum);
    assert_eq!((fit.calls, fit.standard_errors), (limit, Err(Unavailable::Stale)));
    assert!(fit.message.contains(&format!("max_calls = {limit}")), "{}", fit.message);
}

#[test]
fn the_difference_interval_is_the_step_of_forward_differences() {
    let steps_of = |interval: f64, options: Options| {
        let mut seen = Vec::new();
        let fit = Problem::from_values(|x| {
            seen.push(x[0]);
            x[0].cosh() - x[0]
        })
        .minimise(&[4.0], Bounds::none(), options);
        assert!((fit.unwrap().x[0] - 1f64.asinh()).abs() < 1e-4);
        seen.windows(2).filter(|x| ((x[1] - x[0]) / interval - 1.0).abs() < 1e-6).count()
    };
    for interval in [1e-3, 3e-6] {
        assert!(steps_of(interval, Options::new().difference_interval(interval)) >= 2);
        assert_eq!(steps_of(interval, Options::new()), 0);
    }
}

#[test]
fn a_bad_option_is_named_and_nothing_is_called() {
    let never = || Problem::from_values(|_| -> f64 { panic!("the objective was called") });
    let (new, free) = (Options::new(), [boxnewton::Status::Free; 2]);
    for (mut problem, options, text) in [
        (never(), new.max_calls(0), "max_calls = 0, but it must be at least 1"),
        (never(), new.gain_tolerance(-1.0), "gain_tolerance = -1, but"),
        (never(), new.gain_tolerance(f64::INFINITY), "gain_tolerance = Inf, but"),
        (never(), new.noise(f64::NAN), "noise = NaN, but"),
        (never().start_sizes(&[1.0]), new, "1 start_sizes, but 2 variables"),
        (never().start_sizes(&[1.0, -2.0]), new, "start_sizes[1] = -2, but"),
        (never().start_inverse_hessian(&[1.0], &free[..1]), new, "1 statuses, but 2"),
        (never().start_inverse_hessian(&[1.0], &free), new, "1 entries, but"),
        (never().profile(2, 1.0), new, "variable = 2, but it must be below 2"),
        (never().profile(0, 0.0), new, "rise = 0, but"),
        (Problem::from_residuals(0, |_, _| {}), new, "m = 0, but"),
    ] {
        let refusal = problem.minimise(&[0.0; 2], Bounds::none(), options).unwrap_err();
        assert!(matches!(&refusal, Error::InvalidInput(said) if said.contains(text)), "{refusal}");
    }
    let mut huge = Problem::from_jacobian(usize::MAX / 32, |_, _, _| {});
    assert_eq!(huge.minimise(&[0.0; 2], Bounds::none(), new).unwrap_err(), Error::OutOfMemory);
}

#[test]
fn released_types_keep_their_traits() {
    fn plain<T: Copy + Send + Sync + std::fmt::Debug + std::panic::UnwindSafe + 'static>() {}
    plain::<Options>();
    plain::<Iteration>();
}
