//! The Rust interface, beyond its doc tests.

use crate::harness::assert_near;
use crate::objectives::{bowl, powell, powell_hessian, rosenbrock, separable};
use boxnewton::{
    Bounds, Error, Failure, GradientCheck, Hessian, Options, Problem, Solution, Status, Strategy,
    Termination, check_gradient, minimise,
};
use std::fmt::Debug;
use std::ops::ControlFlow;
use std::panic::{RefUnwindSafe, UnwindSafe};

#[test]
fn a_closure_may_keep_state_and_every_call_is_counted() {
    let mut calls = 0;
    let counted = |x: &[f64], g: &mut [f64]| {
        calls += 1;
        rosenbrock(x, g)
    };
    let solution = minimise(counted, &[-1.2, 1.0], Bounds::none(), Options::new()).unwrap();
    assert_eq!((solution.termination, solution.calls), (Termination::Minimum, calls));
    assert_near(&solution.x, &[1.0, 1.0], 1e-7);
}

#[test]
fn failure_to_converge_is_a_termination_and_not_an_error() {
    let ending = |value: f64| {
        minimise(separable(|_| (value, 0.0)), &[1.0], Bounds::none(), Options::new())
            .unwrap()
            .termination
    };
    assert_eq!(
        (ending(1.0), ending(f64::NAN)),
        (Termination::NoLowerPoint, Termination::NotFinite)
    );
}

#[test]
fn bad_input_is_named_with_its_value() {
    let (none, options) = (Bounds::none(), Options::new());
    for (start, bounds, options, expected) in [
        (&[][..], none, options, "start is empty"),
        (&[0.0, f64::NAN], none, options, "start[1] = NaN"),
        (&[0.0], Bounds::each(&[0.0; 2], &[1.0]), options, "2 lower and 1 upper"),
        (&[0.0], Bounds::uniform(f64::NAN, 1.0), options, "NaN and 1, but"),
        (&[0.0], none, options.max_evaluations(0), "max_evaluations = 0"),
        (&[0.0], none, options.max_step(0.0), "max_step = 0, but"),
        (&[0.0], none, options.x_tolerance(-1.0), "x_tolerance = -1, but"),
        (&[0.0], none, options.difference_interval(f64::NAN), "difference_interval = NaN"),
    ] {
        let error = minimise(bowl, start, bounds, options).unwrap_err();
        assert!(matches!(&error, Error::InvalidInput(text) if text.contains(expected)), "{error}");
    }
}

/// It compiles only while the released types keep their traits.
#[test]
fn the_types_of_the_first_release_keep_their_traits_and_values() {
    fn shareable<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    fn comparable<T: Eq>() {}
    fn copyable<T: Copy>() {}
    let _ = [shareable::<Bounds>, shareable::<Options>, shareable::<Solution>, shareable::<Error>];
    let _ = [comparable::<Error>, comparable::<Termination>];
    let _ = [copyable::<Bounds>, copyable::<Options>, copyable::<Termination>];
    assert_eq!([Termination::Minimum as i32, Termination::NotFinite as i32], [0, 3]);
}

fn values_of(objective: fn(&[f64], &mut [f64]) -> f64) -> impl Fn(&[f64]) -> f64 {
    move |x| objective(x, &mut vec![0.0; x.len()])
}

fn curvature(x: &[f64], matrix: &mut Hessian) {
    for i in 0..x.len() {
        // The upper triangle is the lower one, and each entry starts from zero.
        (0..=i).for_each(|j| matrix[(j, i)] += powell_hessian(x, i, j));
    }
}

const START: [f64; 4] = [3.0, -1.0, 0.0, 1.0];
const ANSWER: [f64; 4] = [1.0, -0.08523259, 0.40930359, 1.0];

fn published_box() -> Bounds<'static> {
    Bounds::each(&[1.0, -2.0, f64::NEG_INFINITY, 1.0], &[3.0, 0.0, f64::INFINITY, 3.0])
}

fn every_kind() -> [Problem<'static>; 3] {
    [
        Problem::from_values(values_of(powell)),
        Problem::from_gradient(powell),
        Problem::from_hessian(powell, curvature),
    ]
}

#[test]
fn every_kind_of_problem_solves_the_published_example_under_either_strategy() {
    for mut problem in every_kind() {
        for strategy in [Strategy::Default, Strategy::Classic] {
            let options = Options::new().strategy(strategy);
            let solution = problem.minimise(&START, published_box(), options).unwrap();
            assert_eq!(solution.message, "Converged to a minimum.");
            assert_near(&solution.x, &ANSWER, 1e-6);
            assert_near(&solution.gradient, &[0.2953, 0.0, 0.0, 5.907], 1e-3);
        }
    }
}

#[test]
fn the_strategy_that_is_asked_for_is_used_whatever_the_environment_says() {
    let calls_per_iteration = |strategy| {
        let options = Options::new().strategy(strategy);
        let solution = minimise(rosenbrock, &[-1.2; 8], Bounds::none(), options).unwrap();
        solution.calls / solution.iterations
    };
    assert!(calls_per_iteration(Strategy::Classic) >= 8);
    assert!(calls_per_iteration(Strategy::Default) < 8);
}

#[test]
fn statuses_say_which_variable_is_on_which_bound() {
    let bounds = Bounds::each(&[-1.0, 1.0, -2.0, 3.0], &[1.0, 2.0, -1.0, 3.0]);
    let solution = minimise(bowl, &[0.5; 4], bounds, Options::new()).unwrap();
    assert_eq!(solution.statuses, [Status::Free, Status::Lower, Status::Upper, Status::Constant]);
}

#[test]
fn by_default_no_step_is_too_long() {
    let far = separable(|x| ((x - 1e12).powi(2), 2.0 * (x - 1e12)));
    let solution = minimise(far, &[1.0], Bounds::none(), Options::new()).unwrap();
    assert_eq!(solution.termination, Termination::Minimum);
    assert_near(&solution.x, &[1e12], 1e-7);
}

#[test]
fn with_values_only_the_limit_is_on_all_calls() {
    for limit in 1..40 {
        let mut calls = 0;
        let counted = |x: &[f64]| {
            calls += 1;
            values_of(rosenbrock)(x)
        };
        let options = Options::new().max_evaluations(limit);
        let solution =
            Problem::from_values(counted).minimise(&[-1.2; 3], Bounds::none(), options).unwrap();
        assert_eq!((solution.termination, solution.calls), (Termination::EvaluationLimit, calls));
        assert!(calls <= limit && solution.value == values_of(rosenbrock)(&solution.x));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn with_values_only_many_variables_cost_a_few_gradients_and_no_hessian() {
    const N: usize = 600;
    let mut problem = Problem::from_values(|x| {
        let mean = x.iter().sum::<f64>() / N as f64;
        1.0 + x.iter().map(|x| (x - 1.0).cosh()).sum::<f64>() + N as f64 * (mean - 1.0).powi(2)
    });
    let start: Vec<f64> = (0..N).map(|j| 1.0 + 0.5 * (j as f64).sin()).collect();
    let solution = problem.minimise(&start, Bounds::none(), Options::new()).unwrap();
    assert_eq!(solution.termination, Termination::Minimum, "{}", solution.message);
    assert!(solution.x.iter().all(|x| (x - 1.0).abs() < 1e-4));
    assert!(solution.calls < 60 * N, "{} calls", solution.calls);
}

#[test]
fn an_observer_sees_every_iteration_and_changes_nothing() {
    for (mut plain, watched) in every_kind().into_iter().zip(every_kind()) {
        let mut seen = Vec::new();
        let watched = watched
            .observer(|now| {
                assert_eq!(now.value, values_of(powell)(now.x));
                seen.push(now.number);
                ControlFlow::Continue(())
            })
            .minimise(&START, published_box(), Options::new())
            .unwrap();
        let plain = plain.minimise(&START, published_box(), Options::new()).unwrap();
        assert_eq!((plain.x, plain.calls), (watched.x, watched.calls));
        assert_eq!(seen, Vec::from_iter(0..=watched.iterations));
    }
}

#[test]
fn an_observer_that_stops_the_run_gets_back_the_point_it_was_shown() {
    for (problem, last) in every_kind().into_iter().zip([0, 2, 3]) {
        let mut shown = None;
        let solution = problem
            .observer(|now| {
                shown = Some((now.x.to_vec(), now.value, now.calls));
                if now.number == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            })
            .minimise(&START, published_box(), Options::new())
            .unwrap();
        assert_eq!((solution.termination, solution.iterations), (Termination::Stopped, last));
        assert_eq!(solution.message, "The observer asked for a stop.");
        assert_eq!(shown, Some((solution.x, solution.value, solution.calls)));
    }
}

/// It is neither `Clone` nor an `Error`, and need not be.
#[derive(Debug, PartialEq)]
struct Broke(usize);

#[test]
fn an_error_of_the_objective_ends_the_run_and_comes_back_with_the_best_point() {
    for (values_only, fatal) in (1..25).flat_map(|fatal| [(true, fatal), (false, fatal)]) {
        let mut calls = 0;
        let mut fragile = |x: &[f64], g: &mut [f64]| {
            calls += 1;
            let value = rosenbrock(x, g);
            if calls == fatal { Err(Broke(calls)) } else { Ok(value) }
        };
        let outcome = if values_only {
            Problem::from_values(|x| fragile(x, &mut [0.0; 2]))
        } else {
            Problem::from_gradient(fragile)
        }
        .try_minimise(&[-1.2, 1.0], Bounds::none(), Options::new());
        let Err(Failure::Objective { error, best }) = outcome else { panic!("{outcome:?}") };
        assert_eq!((error, calls, best.calls), (Broke(fatal), fatal, fatal));
        assert_eq!(best.termination, Termination::ObjectiveFailed);
        if fatal == 1 {
            assert!(best.value.is_nan() && best.x == [-1.2, 1.0]);
        } else {
            assert!(best.value == values_of(rosenbrock)(&best.x) && best.value <= 24.2);
        }
    }
}

#[test]
fn a_hessian_may_fail_too_and_the_problem_can_then_be_used_again() {
    let mut first = Some(Broke(7));
    let fragile = |x: &[f64], matrix: &mut Hessian| {
        curvature(x, matrix);
        first.take().map_or(Ok(()), Err)
    };
    let mut problem = Problem::from_hessian(|x, g| Ok(powell(x, g)), fragile);
    let mut run = |start| problem.try_minimise(start, published_box(), Options::new());
    assert!(matches!(run(&START), Err(Failure::Objective { error: Broke(7), .. })));
    assert!(matches!(run(&[0.0]), Err(Failure::Solver(Error::InvalidInput(_)))));
    assert_near(&run(&START).unwrap().x, &ANSWER, 1e-6);
}

#[test]
fn the_gradient_check_keeps_within_the_bounds_and_names_an_error() {
    let check = |factor: f64| {
        let objective = |x: &[f64], g: &mut [f64]| {
            assert!(x[0] <= 3.0 && x[3] >= 1.0, "{x:?} is outside");
            let f = powell(x, g);
            g[2] *= factor;
            f
        };
        check_gradient(objective, &START, published_box()).unwrap()
    };
    assert_eq!(
        (check(1.0), check(f64::NAN)),
        (GradientCheck::Consistent, GradientCheck::NotFinite)
    );
    let GradientCheck::Wrong { variable: 2, supplied, estimate, .. } = check(2.0) else { panic!() };
    assert_near(&[supplied, estimate], &[-4.0, -2.0], 1e-3);
    assert!(check_gradient(bowl, &[f64::NAN], Bounds::none()).is_err());
}
