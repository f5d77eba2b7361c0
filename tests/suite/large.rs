//! Problems far too large for a dense matrix. The classic strategy would need one, so these all
//! ask for the default.

use crate::disguise::scatter;
use crate::sparsity::{add_running_sums, coupled, scattered_pairs};
use boxnewton::{
    Bounds, Convention, Options, Problem, Solution, Strategy, Termination, Unavailable, minimise,
};
use std::ops::ControlFlow;

/// A dense matrix of this order would take 480 GB with its factor.
const HUGE: usize = 200_000;

fn options() -> Options {
    Options::new().strategy(Strategy::Default)
}

#[track_caller]
fn assert_minimum(solution: &Solution, upper: &[f64], tolerance: f64, most_calls: usize) {
    assert_eq!(solution.termination, Termination::Minimum);
    assert!(solution.calls <= most_calls, "{} calls", solution.calls);
    for ((x, upper), slope) in solution.x.iter().zip(upper).zip(&solution.gradient) {
        assert!(x <= upper && if x == upper { *slope } else { slope.abs() } <= tolerance);
    }
}

#[test]
fn a_membrane_finds_its_contact_with_an_obstacle_in_a_few_hessians() {
    const SIDE: usize = 120;
    let (n, area) = (SIDE * SIDE, (SIDE as f64).powi(-2));
    let energy = |u: &[f64], g: &mut [f64]| {
        let mut f = 0.0;
        for k in 0..n {
            let beside = [(k % SIDE > 0, k.wrapping_sub(1)), ((k + 1) % SIDE > 0, k + 1)];
            let around = beside
                .into_iter()
                .chain([(k >= SIDE, k.wrapping_sub(SIDE)), (k + SIDE < n, k + SIDE)]);
            let bend = 4.0 * u[k] - around.filter(|next| next.0).map(|next| u[next.1]).sum::<f64>();
            f += u[k] * (0.5 * bend + area * (0.25 * u[k].powi(3) - 10.0));
            g[k] = bend + area * (u[k].powi(3) - 10.0);
        }
        f
    };
    let (lower, upper) = (vec![-1.0; n], vec![0.3; n]);
    let solution =
        minimise(energy, &vec![0.0; n], Bounds::each(&lower, &upper), options()).unwrap();
    assert_minimum(&solution, &upper, 1e-5 * area, 70);
    assert!((n / 10..n / 2).contains(&solution.x.iter().filter(|&&u| u == 0.3).count()));
}

#[test]
fn an_irregular_pattern_is_surveyed_in_a_few_hundred_calls() {
    const N: usize = 40_000;
    // A tree, with each variable hung from an earlier one.
    let objective = coupled(
        scattered_pairs(N, N).into_iter().zip(1..N).map(|((i, _), j)| (i % j, j)).collect(),
    );
    let options = options().x_tolerance(1e-9);
    let solution = minimise(objective, &vec![0.0; N], Bounds::none(), options).unwrap();
    assert_minimum(&solution, &vec![f64::INFINITY; N], 1e-6, 500);
}

#[test]
fn a_noisy_gradient_does_not_hide_the_sparsity() {
    const N: usize = 3000;
    let exact = coupled((1..N).map(|j| (j - 1, j)).collect());
    let noisy = |x: &[f64], g: &mut [f64]| {
        let (f, seed) = (exact(x, g), [scatter(x, 0)]);
        g.iter_mut().enumerate().for_each(|(j, g)| *g += 1e-10 * scatter(&seed, j));
        f
    };
    let solution = minimise(noisy, &vec![0.0; N], Bounds::none(), options().x_tolerance(1e-6));
    assert_minimum(&solution.unwrap(), &vec![f64::INFINITY; N], 1e-5, 200);
}

#[test]
fn a_dense_hessian_is_no_obstacle_while_few_variables_are_free() {
    let objective = |x: &[f64], g: &mut [f64]| {
        let mut f = 0.0;
        for (j, (x, g)) in x.iter().zip(&mut *g).enumerate() {
            let offset = x - if j % 50_000 == 7 { -1.0 } else { 9.0 };
            (f, *g) = (f + offset * offset - 81.0, 2.0 * offset);
        }
        f + add_running_sums(x, g)
    };
    let (start, lower, upper) = (vec![0.0; HUGE], vec![-5.0; HUGE], vec![0.0; HUGE]);
    let solution = minimise(objective, &start, Bounds::each(&lower, &upper), options()).unwrap();
    assert_minimum(&solution, &upper, 1e-5, 60);
    assert_eq!(solution.x.iter().filter(|&&x| x < 0.0).count(), 4);
}

#[test]
fn a_huge_dense_problem_is_solved_without_its_hessian() {
    let (bowl, mut calls) = (coupled(vec![]), 0);
    let objective = |x: &[f64], g: &mut [f64]| {
        calls += 1;
        bowl(x, g) + add_running_sums(x, g)
    };
    let options = options().standard_errors(Convention::ChiSquared);
    let solution = minimise(objective, &vec![0.5; HUGE], Bounds::none(), options).unwrap();
    assert_eq!(solution.termination, Termination::Minimum);
    assert_eq!(solution.standard_errors, Err(Unavailable::OutOfMemory));
    assert!(calls < 100, "{calls} calls");
}

/// A bowl whose minimum is `least`, at x[j] = j. Its Hessian's eigenvalues are 2, 4, ... 2 `condition`.
fn bowl_on_a_ramp(least: f64, condition: usize) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let mut f = least;
        for (j, (x, g)) in x.iter().zip(g).enumerate() {
            let (weight, offset) = ((1 + j % condition) as f64, x - j as f64);
            f += weight * offset * offset;
            *g = 2.0 * weight * offset;
        }
        f
    }
}

#[test]
fn a_run_from_the_answer_succeeds_though_a_zero_in_it_is_not_exact() {
    // The first has a Hessian for its hint, and the second has limited memory.
    for n in [300, 6000] {
        for (least, nearly_zero) in [(1.0, 1e-18), (0.0, 1e-18), (0.0, 1e-9)] {
            let mut start = Vec::from_iter((0..n).map(f64::from));
            start[0] = nearly_zero;
            let bowl = bowl_on_a_ramp(least, 5);
            let found = minimise(bowl, &start, Bounds::none(), options()).unwrap();
            assert_minimum(&found, &vec![f64::INFINITY; start.len()], 1e-9, 50);
        }
    }
}

#[test]
fn a_run_from_the_answer_may_take_the_products_that_it_needs() {
    let start = Vec::from_iter((0..6000).map(f64::from));
    let found = minimise(bowl_on_a_ramp(1.0, 1000), &start, Bounds::none(), options()).unwrap();
    assert_minimum(&found, &[f64::INFINITY; 6000], 0.0, 400);
}

#[test]
fn products_measure_the_noise_before_they_follow_a_lower_sample() {
    for n in 250..270 {
        let bowl = bowl_on_a_ramp(10.0, 5);
        let noisy = |x: &[f64], g: &mut [f64]| bowl(x, g) * (1.0 + 1e-10 * scatter(x, 0));
        let start = Vec::from_iter((0..n).map(|j| j as f64 + 0.5));
        let found = minimise(noisy, &start, Bounds::none(), options()).unwrap();
        assert_minimum(&found, &vec![f64::INFINITY; n], 1e-4, 100);
    }
}

#[test]
fn the_standard_errors_of_a_long_chain_match_their_closed_form() {
    const N: usize = 30_000;
    let decay = 0.01_f64;
    let chain = |x: &[f64], g: &mut [f64]| {
        let at = |j: usize| if (1..=N).contains(&j) { x[j - 1] - 1.0 } else { 0.0 };
        (1..=N).for_each(|j| g[j - 1] = 2.0 * decay.cosh() * at(j) - at(j - 1) - at(j + 1));
        (1..=N).map(|j| 0.5 * at(j) * g[j - 1]).sum::<f64>()
    };
    let options = options().standard_errors(Convention::NegativeLogLikelihood);
    let solution = minimise(chain, &vec![1.25; N], Bounds::none(), options).unwrap();
    let freedom = |links: usize| 1.0 - (-2.0 * decay * links as f64).exp();
    for (error, j) in solution.standard_errors.unwrap().into_iter().zip(1..) {
        let variance = freedom(j) * freedom(N + 1 - j) / (2.0 * decay.sinh());
        assert!((error.unwrap() / variance.sqrt() - 1.0).abs() < 1e-3, "variable {j}: {error:?}");
    }
}

/// A survey of this pattern takes some hundreds of calls, and its factor is too full to use.
#[test]
fn a_quick_run_does_not_pay_for_a_survey() {
    const N: usize = 5000;
    let pairs = scattered_pairs(N, 10 * N);
    // Strengths from paired comparisons, with a weak ridge.
    let ranking = |x: &[f64], g: &mut [f64]| {
        let mut f = 0.0;
        for (x, g) in x.iter().zip(&mut *g) {
            (f, *g) = (f + 1e-3 * x * x, 2e-3 * x);
        }
        for &(i, j) in &pairs {
            let (winner, loser) = if (i + j) % 4 == 0 { (i, j) } else { (i.min(j), i.max(j)) };
            let odds = (x[loser] - x[winner]).exp();
            f += odds.ln_1p();
            g[winner] -= odds / (1.0 + odds);
            g[loser] += odds / (1.0 + odds);
        }
        f
    };
    let mut longest_wait = 0;
    let mut calls_before = 0;
    let mut value_before = f64::INFINITY;
    let mut problem = Problem::from_gradient(ranking).observer(|now| {
        // The last iterations are the certificate's, and gain next to nothing.
        if value_before - now.value > 1e-9 * now.value {
            longest_wait = longest_wait.max(now.calls - calls_before);
        }
        (calls_before, value_before) = (now.calls, now.value);
        ControlFlow::Continue(())
    });
    let found = problem.minimise(&vec![0.0; N], Bounds::uniform(-4.0, 4.0), options()).unwrap();
    drop(problem);
    assert_eq!(found.termination, Termination::Minimum);
    assert!(longest_wait <= 10 && found.calls < 250, "{longest_wait} of {} calls", found.calls);
}

#[test]
fn a_hessian_of_a_few_variables_commits_the_run_to_none_of_them_all() {
    const N: usize = 20_000;
    // Rosenbrock's valley in the first two variables, which takes Hessians. Near its end it draws
    // all the others off their bounds at once.
    let objective = |x: &[f64], g: &mut [f64]| {
        let (side, floor) = (x[1] - x[0] * x[0], 1.0 - x[0]);
        let mut f = 100.0 * side * side + floor * floor;
        (g[0], g[1]) = (-400.0 * side * x[0] - 2.0 * floor, 200.0 * side);
        let weight = 1.0 / N as f64;
        let target = x[0] - 0.5;
        for j in 2..N {
            let pull = x[j] - target;
            f += weight * (pull * pull - target.min(0.0).powi(2));
            g[j] = 2.0 * weight * pull;
            g[0] -= 2.0 * weight * (pull + target.min(0.0));
        }
        let mut slopes = vec![0.0; N - 2];
        f += 1e-9 * add_running_sums(&x[2..], &mut slopes);
        g[2..].iter_mut().zip(slopes).for_each(|(g, slope)| *g += 1e-9 * slope);
        f
    };
    let (mut start, mut lower) = (vec![0.0; N], vec![0.0; N]);
    start[..2].copy_from_slice(&[-1.2, 1.0]);
    lower[..2].fill(-9.0);
    let upper = vec![9.0; N];
    let found = minimise(objective, &start, Bounds::each(&lower, &upper), options()).unwrap();
    assert!(found.x.iter().all(|&x| x > 0.4) && found.calls < 2000, "{} calls", found.calls);
    assert_eq!(found.termination, Termination::Minimum, "{}", found.message);
}

#[test]
fn a_chain_of_quartics_keeps_its_pattern() {
    // Its Hessian vanishes at the minimum, and is singular everywhere.
    let chain = |x: &[f64], g: &mut [f64]| {
        let mut f = 0.0;
        g.fill(0.0);
        for j in 1..x.len() {
            let gap = x[j] - x[j - 1];
            f += gap.powi(4);
            g[j] += 4.0 * gap.powi(3);
            g[j - 1] -= 4.0 * gap.powi(3);
        }
        f
    };
    for n in [300, 600, 900] {
        let start = Vec::from_iter((0..n).map(|j| 2.0 * scatter(&[n as f64], j)));
        let found = minimise(chain, &start, Bounds::none(), options()).unwrap();
        // A run that goes over to dense Hessians takes over ten thousand calls.
        assert!(found.value < 1e-11 && found.calls < 4000, "{n}: {}, {}", found.value, found.calls);
    }
}

#[test]
fn a_saddle_at_a_tiny_bound_is_left_though_the_hessian_is_singular() {
    const N: usize = 400;
    // All but the last variable lie in level valleys, x y = 1. The last starts on its bound, next to
    // the top of a hill.
    let objective = |x: &[f64], g: &mut [f64]| {
        let hill = x[N] * x[N] - 1.0;
        let mut f = 300.0 + hill * hill;
        g[N] = 4.0 * hill * x[N];
        for j in (0..N).step_by(2) {
            let side = x[j] * x[j + 1] - 1.0;
            f += side * side;
            (g[j], g[j + 1]) = (2.0 * side * x[j + 1], 2.0 * side * x[j]);
        }
        f
    };
    for bound in [1e-4, 1e-6, 1e-8, 1e-12, 1e-20] {
        let mut start = Vec::from_iter((0..N).map(|j| 1.5 + 0.5 * scatter(&[bound], j)));
        start.push(bound);
        let found = minimise(objective, &start, Bounds::uniform(bound, 9.0), options()).unwrap();
        assert!(found.value - 300.0 < 1e-8, "{bound}: {}", found.value);
    }
}

#[test]
fn error_bars_of_a_few_hundred_free_variables_do_not_wait_for_a_pattern_of_them_all() {
    const N: usize = 50_000;
    const FREE: usize = 250;
    // A cube's stencil, whose factor would be far too costly. Bounds hold all but the first few.
    let cube = [1, 37, 37 * 37].into_iter().flat_map(|step| (step..N).map(move |j| (j - step, j)));
    let bowl = coupled(cube.collect());
    let objective = |x: &[f64], g: &mut [f64]| {
        let f = bowl(x, g) + 50.0 * x[FREE..].iter().sum::<f64>();
        g[FREE..].iter_mut().for_each(|slope| *slope += 50.0);
        f
    };
    let mut lower = vec![0.0; N];
    lower[..FREE].fill(-9.0);
    let (upper, options) = (vec![9.0; N], options().standard_errors(Convention::ChiSquared));
    let found = minimise(objective, &vec![0.0; N], Bounds::each(&lower, &upper), options).unwrap();
    assert_eq!(found.termination, Termination::Minimum, "{}", found.message);
    assert_eq!(found.standard_errors.unwrap().into_iter().flatten().count(), FREE);
}
