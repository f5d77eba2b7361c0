//! Large problems: the sparsity is found, watched, and never shows in the results.

use crate::harness::{Call, Objective, Run, assert_near, is_classic};
use crate::objectives::rosenbrock;

const N: usize = 200;

/// A bowl with a smooth coupling across each of the pairs.
fn coupled(pairs: Vec<(usize, usize)>) -> impl Fn(&[f64], &mut [f64]) -> f64 {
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
