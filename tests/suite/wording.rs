//! What the messages say. `c_tests/messages.c` and `fortran_tests/check_wording.f90` show the same
//! words in Fortran's terms.

use crate::dual::Dual;
use crate::objectives::{bowl, of, rosenbrock, separable};
use crate::posing::posed_four_ways;
use boxnewton::{Bounds, Options, Problem, Solution, Termination, minimise};

fn run(objective: impl Fn(&[f64], &mut [f64]) -> f64, start: &[f64], options: Options) -> Solution {
    minimise(objective, start, Bounds::none(), options).unwrap()
}

#[track_caller]
fn assert_says(solution: &Solution, text: &str) {
    assert!(solution.message.contains(text), "{:?} lacks {text:?}", solution.message);
}

#[test]
fn the_limit_is_named_and_the_step_limit_only_if_it_held_the_run_back() {
    let options = Options::new().max_evaluations(5);
    let held = run(bowl, &[60.0, 1.0], options.max_step(0.5));
    assert_says(&held, "max_evaluations = 5");
    assert_says(&held, "max_step = 0.5 held back");
    let unheld = run(rosenbrock, &[-1.2, 1.0], options.max_step(1e3));
    assert!(
        unheld.termination == Termination::EvaluationLimit && !unheld.message.contains("max_step")
    );
}

#[test]
fn flat_variables_are_named() {
    let redundant = of(|[x, y, z]| {
        let r = x + z - 1.0;
        (r * r + y * y, [2.0 * r, 2.0 * y, 2.0 * r])
    });
    let solution = run(redundant, &[2.0, 1.0, 3.0], Options::new());
    assert_eq!(
        solution.message,
        "F is as low as it can be made here, but it does not determine x[0] and x[2] separately. \
         Hold at least one of them constant. \
         F did not change with some combination of them, over the range tried."
    );

    let only_the_first = |x: &[f64], g: &mut [f64]| {
        g.fill(0.0);
        bowl(&x[..1], g)
    };
    assert_says(&run(only_the_first, &[1.0; 2], Options::new()), "F did not change with x[1].");
    assert_says(&run(only_the_first, &[1.0; 12], Options::new()), "x[7], x[8] and 3 more.");
}

#[test]
fn under_noise_the_tolerance_that_is_offered_is_met() {
    let noise = |x: f64| {
        (x.to_bits().wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40) as f64 / 2f64.powi(24) - 0.5
    };
    let noisy =
        separable(|x| ((x - 2.0).cosh() + 1e-5 * noise(x), (x - 2.0).sinh() + 1e-4 * noise(-x)));
    let first = run(&noisy, &[1.0, 3.5], Options::new());
    assert_says(&first, "as low as noise or rounding error allows");
    let offer =
        first.message.split("x_tolerance = ").nth(1).and_then(|rest| rest.split(' ').next());
    let tolerance: f64 = offer.unwrap().parse().unwrap();
    assert!(tolerance < 0.1, "{}", first.message);
    let second = run(&noisy, &[1.0, 3.5], Options::new().x_tolerance(tolerance));
    assert_eq!(second.termination, Termination::Minimum, "{}", second.message);
}

#[test]
fn a_wrong_gradient_and_a_bad_start_are_told_apart() {
    let options = Options::new();
    assert_says(&run(separable(|x| (x * x, -2.0 * x)), &[1.0], options), "It may be wrong");
    assert_says(
        &run(separable(|x| (x.ln(), 1.0 / x)), &[-1.0], options),
        "F = NaN at the starting point. Start where",
    );
    assert_says(
        &run(separable(|x| (x, f64::NAN)), &[1.0], options),
        "every element of the gradient",
    );
}

#[test]
fn a_caller_who_gives_no_gradient_is_not_blamed_for_one() {
    let only_at_1 = |x: &[f64]| if x[0] == 1.0 { 7.0 } else { f64::NAN };
    let mut problem = Problem::from_values(only_at_1);
    let solution = problem.minimise(&[1.0], Bounds::none(), Options::new()).unwrap();
    assert_says(&solution, "F = 7. Start where F is defined nearby too");
}

#[test]
fn a_lower_point_that_a_profile_met_is_told_first() {
    // The shallower well, at x = -0.9304, has F = 0.096649.
    let wells = |x: &[f64]| 0.2 * (x[0] * x[0] - 1.0).powi(2) - 0.1 * x[0] + (x[1] - x[0]).powi(2);
    let mut problem = Problem::from_values(wells).profile(0, 1.0);
    let message = problem.minimise(&[-1.0, -1.0], Bounds::none(), Options::new()).unwrap().message;
    let opening = "A profile met a point below the first minimum (F = 0.0966";
    let close =
        "), and the run went on from there. Call again for intervals. Converged to a minimum.";
    assert!(message.starts_with(opening) && message.ends_with(close), "{message}");
}

#[test]
fn what_cut_short_the_intervals_is_told_before_the_minimum() {
    let squares = |x: &[f64]| (x[0] - 1.0).powi(2) + (x[1] - x[0]).powi(2);
    let start = [3.0, 0.0];
    let plain = Problem::from_values(squares).minimise(&start, Bounds::none(), Options::new());
    let limit = plain.unwrap().calls + 1;
    let options = Options::new().max_calls(limit);
    let cut =
        Problem::from_values(squares).profile(0, 1.0).minimise(&start, Bounds::none(), options);
    assert_eq!(
        cut.unwrap().message,
        format!(
            "max_calls = {limit} left too few calls for the error bars or intervals. \
             Before that: Converged to a minimum."
        )
    );
}

#[test]
fn a_residual_or_a_derivative_that_is_not_finite_at_the_start_is_named() {
    let message = |residual: f64, slope: f64| {
        let fill = |_: &[f64], r: &mut [f64], jacobian: &mut [f64]| {
            r.copy_from_slice(&[1.0, 1.0, residual]);
            jacobian.copy_from_slice(&[1.0, 1.0, 1.0, 1.0, slope, 1.0]);
        };
        let mut problem = Problem::from_jacobian(3, fill);
        problem.minimise(&[1.0; 2], Bounds::none(), Options::new()).unwrap().message
    };
    assert!(message(f64::NAN, 1.0).starts_with("residuals[2] = NaN at the starting point"));
    assert!(message(1.0, f64::INFINITY).starts_with("jacobian[1 * 3 + 1] = Inf at the start"));
    let mut problem = Problem::from_residuals(2, |x, r| r.copy_from_slice(&[x[0], x[0].ln()]));
    let fit = problem.minimise(&[-1.0], Bounds::none(), Options::new()).unwrap();
    assert!(fit.message.starts_with("residuals[1] = NaN"), "{}", fit.message);
}

#[test]
fn no_other_start_is_advised_after_an_exact_fit() {
    // The second amplitude is zero, which leaves its phase with no effect.
    let misfits = |x: &[Dual], k: usize| {
        let t = k as f64 * std::f64::consts::PI / 6.0;
        x[0] + x[1] * (t + x[2]).sin() + x[3] * (2.0 * t + x[4]).sin() - t.cos()
    };
    let bounds = Bounds::each(&[-9.0, 0.0, -9.0, 0.0, -9.0], &[9.0, 2.0, 9.0, 2.0, 9.0]);
    for (way, mut problem) in posed_four_ways(12, &misfits).into_iter().enumerate().skip(1) {
        let fit = problem.minimise(&[0.0, 0.7, 0.0, 1.0, 0.0], bounds, Options::new()).unwrap();
        assert_eq!(fit.undetermined, [4], "{fit:?}");
        assert!(!fit.message.contains("start") && !fit.message.contains("accurate"), "{fit:?}");
        // Only a sum of squares is known to be nowhere negative.
        assert_eq!(fit.message.starts_with("The fit is exact"), way >= 2, "{fit:?}");
    }
}
