//! Hints save calls if they are right, and cost nothing else if they are wrong. Each answer is judged
//! by `oracle`, or by a closed form.

use crate::models::{Form, Model, models};
use crate::oracle::{minimum_of, value_and_gradient};
use crate::properties::config;
use boxnewton::{Bounds, Options, Problem, Solution, Status, Termination};
use proptest::collection::vec;
use proptest::prelude::*;
use std::ops::ControlFlow;

/// Sizes and variances, from the plausible to the absurd.
fn magnitudes() -> impl Strategy<Value = f64> {
    let odd = prop::sample::select(&[0.0, f64::NAN, 1e-300, 1e300, 5e-324, f64::MAX]);
    prop_oneof![6 => (-14.0..14.0).prop_map(|power| 10f64.powf(power)), 1 => odd]
}

/// Requires a success, at which both the F that is reported and the true F are the model's least.
fn check_minimum(model: &Model, fit: &Solution) -> Result<(), TestCaseError> {
    prop_assert_eq!(fit.termination, Termination::Minimum, "{}", fit.message);
    let least = minimum_of(model);
    let (at_x, _) = value_and_gradient(model, &fit.x);
    for value in [fit.value, at_x] {
        prop_assert!((value - least).abs() <= 1e-7 * least, "{value} is not {least}");
    }
    Ok(())
}

/// What an observer can keep from one iteration, to resume from.
struct Checkpoint {
    x: Vec<f64>,
    sizes: Vec<f64>,
    statuses: Vec<Status>,
    inverse_hessian: Option<Vec<f64>>,
}

proptest! {
    #![proptest_config(config(300))]

    #[test]
    fn wrong_sizes_give_the_same_minimum(model in models(), sizes in vec(magnitudes(), 22)) {
        let warm = model.plain().start_sizes(&sizes[..model.start.len()]);
        check_minimum(&model, &model.solve(warm, Options::new()))?;
    }

    /// A coupling beyond 1 makes the matrix indefinite.
    #[test]
    fn a_wrong_inverse_hessian_gives_the_same_minimum(
        model in models(),
        variances in vec(magnitudes(), 22),
        coupling in prop::sample::select(&[0.0, 0.5, 1.0 - 1e-9, -3.0, f64::NAN, f64::INFINITY]),
    ) {
        let n = model.start.len();
        let entry = |i: usize, j: usize| {
            variances[i].sqrt() * variances[j].sqrt() * if i == j { 1.0 } else { coupling }
        };
        let matrix: Vec<_> = (0..n * n).map(|at| entry(at / n, at % n)).collect();
        let statuses = vec![Status::Free; n];
        let warm = model.plain().start_inverse_hessian(&matrix, &statuses);
        check_minimum(&model, &model.solve(warm, Options::new()))?;
    }

    #[test]
    fn a_result_is_accepted_as_it_was_given(model in models()) {
        let first = model.solve(model.plain(), Options::new().inverse_hessian(true));
        let matrix = first.inverse_hessian.as_ref().unwrap();
        let warm = model.plain().start_inverse_hessian(matrix, &first.statuses);
        check_minimum(&model, &model.solve(warm, Options::new()))?;
    }

    #[test]
    fn saving_hints_changes_nothing_and_a_run_resumes_from_them(model in models(), pick in 0..99_usize) {
        let mut saved = Vec::new();
        let watched = model.plain().observer(|now| {
            saved.push(Checkpoint {
                x: now.x.to_vec(),
                sizes: now.sizes().collect(),
                statuses: now.statuses().collect(),
                inverse_hessian: now.inverse_hessian().ok(),
            });
            ControlFlow::Continue(())
        });
        let [watched, plain] = [watched, model.plain()].map(|p| model.solve(p, Options::new()));
        prop_assert_eq!(format!("{watched:?}"), format!("{plain:?}"));
        if plain.statuses.contains(&Status::Free) && plain.iterations > 4 && model.form != Form::Gradient {
            let is_offered = saved.iter().any(|checkpoint| checkpoint.inverse_hessian.is_some());
            prop_assert!(is_offered, "no inverse Hessian was offered");
        }

        let Checkpoint { x, sizes, statuses, inverse_hessian } = &saved[pick % saved.len()];
        let mut resumed = model.plain().start_sizes(sizes);
        if let Some(matrix) = inverse_hessian {
            resumed = resumed.start_inverse_hessian(matrix, statuses);
        }
        check_minimum(&model, &resumed.minimise(x, model.bounds(), Options::new()).unwrap())?;
    }
}

#[test]
fn the_right_inverse_hessian_saves_calls() {
    let valley = |x: &[f64]| {
        let links = x.windows(2).map(|pair| 50.0 * (pair[1] - pair[0]).powi(2));
        links.sum::<f64>() + x.iter().map(|x| (x - 1.0).cosh()).sum::<f64>()
    };
    let solve = |mut problem: Problem, options| {
        problem
            .minimise(&[1.1, 0.9, 1.2, 1.0, 0.8, 1.3, 1.1, 1.2], Bounds::none(), options)
            .unwrap()
    };
    let first = solve(Problem::from_values(valley), Options::new().inverse_hessian(true));
    let matrix = first.inverse_hessian.unwrap();
    let hinted = Problem::from_values(valley).start_inverse_hessian(&matrix, &first.statuses);
    let [warm, cold] = [hinted, Problem::from_values(valley)].map(|p| solve(p, Options::new()));
    assert_eq!(warm.termination, Termination::Minimum);
    // Every term is least where all the variables are 1, and F is then 8.
    assert!((warm.value - 8.0).abs() <= 1e-7, "{warm:?}");
    assert!(warm.x.iter().all(|x| (x - 1.0).abs() < 1e-4), "{warm:?}");
    assert!(3 * warm.calls < 2 * cold.calls, "{} and {}", warm.calls, cold.calls);
}

#[test]
fn a_hint_does_not_make_a_minimum_of_a_saddle() {
    // F is 1 at the saddle, where the run starts, and 0 at the minima (0, ±1).
    let saddle = |x: &[f64]| x[0] * x[0] + (x[1] * x[1] - 1.0).powi(2);
    let fit = Problem::from_values(saddle)
        .start_inverse_hessian(&[0.5, 0.0, 0.0, 0.5], &[Status::Free; 2])
        .minimise(&[0.0; 2], Bounds::none(), Options::new());
    assert!(fit.unwrap().value < 1e-8);
}
