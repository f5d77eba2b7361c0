//! Structured Hessians: the structure is found, watched, and never shows in the results.

use crate::disguise::scatter;
use crate::harness::{Call, Objective, Run, assert_near, is_classic};
use crate::objectives::rosenbrock;

const N: usize = 200;

/// A bowl with a smooth coupling across each of the pairs.
pub fn coupled(pairs: Vec<(usize, usize)>) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let mut f = 0.0;
        for j in 0..x.len() {
            let offset = x[j] - (j as f64).sin();
            (f, g[j]) = (f + offset * offset, 2.0 * offset);
        }
        for &(i, j) in &pairs {
            let gap = x[i] - x[j];
            (f, g[i], g[j]) = (f + gap.cosh(), g[i] + gap.sinh(), g[j] - gap.sinh());
        }
        f
    }
}

/// Pairs of `n` variables that follow no rule.
pub fn scattered_pairs(n: usize, count: usize) -> Vec<(usize, usize)> {
    let pick = |k: usize, end| (scatter(&[k as f64], end).abs() * 1e9) as usize % n;
    (0..count).map(|k| (pick(k, 1), pick(k, 2))).collect()
}

/// The mean square of the running means of `x`, whose Hessian is dense and of full rank.
pub fn add_running_sums(x: &[f64], g: &mut [f64]) -> f64 {
    let weight = (x.len() as f64).powi(-2);
    let sums: Vec<f64> =
        x.iter().scan(0.0, |sum, x| Some(*sum + x).inspect(|next| *sum = *next)).collect();
    let mut slope = 0.0;
    for (g, sum) in g.iter_mut().zip(&sums).rev() {
        slope += 2.0 * weight * sum;
        *g += slope;
    }
    sums.iter().map(|sum| weight * sum * sum).sum()
}

/// `objective`, plus a smooth function of each of `rank` weighted means of the variables.
fn with_means(
    objective: impl Fn(&[f64], &mut [f64]) -> f64,
    rank: usize,
) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let (mut f, n) = (objective(x, g), x.len() as f64);
        for k in 0..rank {
            let weight = |j: usize| (0.5 + (0.7 * (k * j) as f64).cos()) / n;
            let mean = 1.0 + x.iter().enumerate().map(|(j, x)| weight(j) * x).sum::<f64>();
            f += n * mean.cosh();
            g.iter_mut().enumerate().for_each(|(j, g)| *g += n * mean.sinh() * weight(j));
        }
        f
    }
}

/// Holds HESL and HESD against central differences at X.
#[track_caller]
fn assert_true_factors(objective: Objective, run: &Run) {
    assert!(run.ifail == 0 && run.stayed_in_bounds(), "IFAIL = {}", run.ifail);
    assert!(run.most_gradient_calls_in_an_iteration() <= run.x.len());
    let free = run.free();
    for (b, &j) in free.iter().enumerate() {
        let [ahead, behind] = [1e-5, -1e-5].map(|step| {
            let (mut x, mut g) = (run.x.clone(), run.g.clone());
            x[j] += step;
            objective(&x, &mut g);
            g
        });
        for (a, &i) in free.iter().enumerate().skip(b) {
            assert_near(&[run.factored(a, b)], &[(ahead[i] - behind[i]) / 2e-5], 1e-4);
        }
    }
}

#[test]
fn sparse_hessians_take_fewer_calls_in_all_than_one_dense_one() {
    let patterns: [Vec<_>; 5] = [
        vec![],
        (1..N).map(|j| (j - 1, j)).collect(),
        (1..N).map(|j| (0, j)).collect(),
        (1..N).map(|j| (N - 1, j - 1)).collect(),
        (0..N).flat_map(|j| [(j, (j + 1) % N), (j, (j + 14) % N)]).collect(),
    ];
    for (index, pairs) in patterns.into_iter().enumerate() {
        let objective = coupled(pairs);
        let run = Call::new(&objective, &[0.0; N]).solve();
        assert_true_factors(&objective, &run);
        assert_eq!(
            run.calls.len() < N,
            !is_classic(),
            "pattern {index}: {} calls",
            run.calls.len()
        );
    }
}

#[test]
fn a_band_saves_calls_even_among_a_dozen_variables() {
    let objective = coupled((1..12).map(|j| (j - 1, j)).collect());
    let run = Call::new(&objective, &[0.0; 12]).solve();
    assert_true_factors(&objective, &run);
    assert_eq!(run.most_gradient_calls_in_an_iteration() < 12, !is_classic());
}

#[test]
fn a_pattern_that_two_columns_do_not_foretell_is_still_found() {
    const N: usize = 400;
    let band = || (1..N).map(|j| (j - 1, j));
    let patterns: [Vec<_>; 5] = [
        band().chain([(0, N - 1), (3, 150)]).collect(),
        band().chain((0..40).map(|j| (j, j + 9))).collect(),
        band().chain((0..30).map(|j| (j, 2))).collect(),
        (0..N).flat_map(|j| (j / 5 * 5..j).map(move |i| (i, j))).collect(),
        scattered_pairs(N, N),
    ];
    for (index, pairs) in patterns.into_iter().enumerate() {
        let objective = coupled(pairs);
        let run = Call::new(&objective, &[0.0; N]).solve();
        assert_true_factors(&objective, &run);
        assert_eq!(run.calls.len() < N, !is_classic(), "pattern {index}: {}", run.calls.len());
    }
}

#[test]
fn a_dense_part_of_low_rank_takes_a_few_calls_more() {
    let band = || (1..N).map(|j| (j - 1, j));
    let patterns: [Vec<_>; 3] =
        [vec![], band().collect(), band().chain((1..N).map(|j| (0, j))).collect()];
    for (index, pairs) in patterns.into_iter().enumerate() {
        for rank in 1..=3 {
            let objective = with_means(coupled(pairs.clone()), rank);
            let run = Call::new(&objective, &[0.0; N]).solve();
            assert_true_factors(&objective, &run);
            let calls = run.calls.len();
            assert_eq!(calls < N, !is_classic(), "pattern {index}, rank {rank}: {calls} calls");
        }
    }
}

#[test]
fn structure_is_found_in_any_units() {
    if is_classic() {
        return;
    }
    let unit = |j: usize| 2_f64.powi((j * 7 % 41) as i32 - 30);
    let band = || (1..N).map(|j| (j - 1, j)).collect();
    for (pairs, rank) in [(band(), 0), (scattered_pairs(N, N / 2), 0), (band(), 1)] {
        let tidy = with_means(coupled(pairs), rank);
        let expected = Call::new(&tidy, &[0.5; N]).solve();
        for f_unit in [1e-30, 1e30] {
            let posed = |t: &[f64], g: &mut [f64]| {
                let f =
                    tidy(&t.iter().enumerate().map(|(j, t)| t / unit(j)).collect::<Vec<_>>(), g);
                g.iter_mut().enumerate().for_each(|(j, g)| *g *= f_unit / unit(j));
                f * f_unit
            };
            let run = Call::new(&posed, &(0..N).map(|j| 0.5 * unit(j)).collect::<Vec<_>>()).solve();
            let x: Vec<_> = run.x.iter().enumerate().map(|(j, t)| t / unit(j)).collect();
            assert_near(&x, &expected.x, 1e-6);
            assert!(run.calls.len() < N, "rank {rank}: {} calls", run.calls.len());
        }
    }
}

#[test]
fn bounds_and_constants_are_left_out_of_sparse_factors() {
    let objective = coupled((0..N).map(|j| (j, (7 * j + 1) % N)).collect());
    let mut call = Call::new(&objective, &[0.0; N]).all_within(-0.4, 0.45);
    (0..N).step_by(9).for_each(|j| call.bu[j] = -0.4);
    let run = call.solve();
    assert_true_factors(&objective, &run);
    assert!([-1, -2, -3].iter().all(|state| run.istate.contains(state)));
}

#[test]
fn a_dense_hessian_is_differenced_in_full() {
    let objective = coupled((0..N).flat_map(|i| (0..i).step_by(2).map(move |j| (i, j))).collect());
    assert_true_factors(&objective, &Call::new(&objective, &[0.0; N]).solve());
    let bowl = coupled(vec![]);
    let objective = |x: &[f64], g: &mut [f64]| bowl(x, g) + add_running_sums(x, g);
    assert_true_factors(&objective, &Call::new(&objective, &[0.0; N]).solve());
}

#[test]
fn a_coupling_that_appears_later_is_noticed() {
    // The penalty on a sum is exactly zero near the start, and active at the answer.
    let groupings: [Vec<Vec<usize>>; 3] = [
        vec![vec![3, 150]],
        (0..N / 2).map(|j| vec![j, j + N / 2]).collect(),
        vec![(0..N).collect()],
    ];
    for groups in groupings {
        let objective = |x: &[f64], g: &mut [f64]| {
            let mut f = 0.0;
            for j in 0..N {
                (f, g[j]) = (f + (x[j] - 1.0).cosh(), (x[j] - 1.0).sinh());
            }
            for group in &groups {
                let excess = (group.iter().map(|&j| x[j]).sum::<f64>() - 1.0).max(0.0);
                f += excess.powi(3);
                group.iter().for_each(|&j| g[j] += 3.0 * excess * excess);
            }
            f
        };
        assert_true_factors(&objective, &Call::new(&objective, &[-1.0; N]).solve());
    }
}

#[test]
fn a_sparse_run_keeps_to_a_small_maxcal_and_repeats_exactly() {
    for maxcal in [1, 30, 90] {
        let call = Call { maxcal, ..Call::new(&rosenbrock, &[0.0; N]) };
        let run = call.solve();
        assert_eq!((run.ifail, run.count(2)), (2, maxcal as usize));
        assert!(run.hesd.iter().all(|&pivot| pivot > 0.0));
        assert_eq!(run.out, call.solve().out);
    }
}

#[test]
fn any_mixture_of_structures_and_bounds_gives_the_true_factors() {
    let scale = std::env::var("BOXNEWTON_TEST_SCALE").map_or(1, |text| text.parse().unwrap());
    for case in 0..40 * scale {
        let draw = |stream, limit: usize| {
            (scatter(&[f64::from(case)], stream).abs() * limit as f64) as usize
        };
        let n = 10 + draw(1, 150);
        let offsets = (0..draw(2, 4)).map(|k| 1 + draw(10 + k, [3, n / 4, n][k]));
        let mut pairs: Vec<_> =
            offsets.flat_map(|offset| (offset..n).map(move |j| (j - offset, j))).collect();
        pairs.extend((0..draw(3, 3)).flat_map(|k| (0..n).map(move |j| (draw(20 + k, n), j))));
        pairs.extend(scattered_pairs(n, [0, 0, 2, n / 2][draw(4, 4)]));
        let objective = with_means(coupled(pairs), draw(5, 5).saturating_sub(2));
        let (lower, upper) = [(-9.0, 9.0), (-0.3, 0.2), (0.1, 9.0)][draw(6, 3)];
        let mut call = Call::new(&objective, &vec![0.15; n]).all_within(lower, upper);
        (0..n).step_by(2 + draw(7, 2 * n)).for_each(|j| (call.bl[j], call.bu[j]) = (0.15, 0.15));
        println!("case {case}");
        assert_true_factors(&objective, &call.solve());
    }
}
