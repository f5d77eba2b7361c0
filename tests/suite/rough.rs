//! Objectives as people write them: with walls, wild starts, and a parameter too many.

use crate::disguise::scatter;
use crate::dual::{differentiated, sum};
use crate::harness::{Call, Objective, assert_near, is_classic};
use crate::objectives::{of, separable};
use crate::units::{MINIMISERS, claims_success};

#[track_caller]
fn assert_reached(objective: Objective, start: &[f64], answer: &[f64]) {
    for routine in MINIMISERS {
        let run = Call::new(objective, start).run(routine);
        assert!(claims_success(routine, run.ifail), "{routine:?}: {:?}", run.out);
        assert_near(&run.x, answer, 1e-4);
    }
}

#[test]
fn a_penalty_wall_behind_the_answer() {
    let walled = separable(|x| if x > 0.0 { (x - x.ln(), 1.0 - 1.0 / x) } else { (1e10, 0.0) });
    assert_reached(&walled, &[10.0], &[1.0]);
}

#[test]
fn a_wall_of_any_kind_beside_the_path() {
    for beyond in [1e10, 1e30, f64::INFINITY, f64::NAN] {
        let walled = of(|[x, y]| match x + y > 2.5 {
            true => (beyond, [0.0; 2]),
            false => {
                (1e4 * (x - 1.0).powi(2) + (y - 1.0).powi(2), [2e4 * (x - 1.0), 2.0 * (y - 1.0)])
            }
        });
        assert_reached(&walled, &[0.0, 2.0], &[1.0, 1.0]);
    }
}

#[test]
fn a_far_start_where_f_is_nearly_linear() {
    let cone = differentiated(|x| {
        (1.0 + (x[0] + x[1] - 3.0).squared()).sqrt() + (1.0 + (x[0] - 2.0 * x[1]).squared()).sqrt()
    });
    for start in [[3e3, -1e3], [-2e4, -5e4]] {
        assert_reached(&cone, &start, &[2.0, 1.0]);
    }
}

#[test]
fn a_redundant_parameter_stays_about_where_it_was_put() {
    for seed in 0..40 {
        let noise = |k: usize| scatter(&[f64::from(seed)], k);
        let misfit = differentiated(|x| {
            let residual = |t: f64| x[0] - 2.0 * x[1] + x[2] * t - 2.0 - 0.7 * t;
            sum((0..20).map(|k| (residual(0.5 * k as f64) - 0.3 * noise(k)).squared()))
        });
        let start = [20, 21, 22].map(|k| 1.0 + 0.5 * noise(k));
        for routine in MINIMISERS {
            let x = Call::new(&misfit, &start).run(routine).out.x;
            assert!(x[0].abs() + x[1].abs() < 30.0, "{routine:?} from {start:?}: {x:?}");
            assert!((x[0] - 2.0 * x[1] - 2.0).abs() < 0.5, "{routine:?} from {start:?}: {x:?}");
        }
    }
}

#[test]
fn an_amplitude_of_zero_does_not_hide_a_better_phase() {
    let wave = of(|[amplitude, phase]| {
        let (sine, cosine) = (phase - 2.0).sin_cos();
        let f = 2.0 + amplitude * amplitude - 2.0 * amplitude * cosine;
        (f, [2.0 * (amplitude - cosine), 2.0 * amplitude * sine])
    });
    for routine in MINIMISERS {
        let run = Call::new(&wave, &[0.0, -1.0]).within(&[0.0, -7.0], &[9.0, 7.0]).run(routine);
        assert_near(&[run.f], &[1.0], 1e-8);
    }
}

#[test]
fn a_jump_in_one_variable_does_not_stop_the_others() {
    let stepped = of(|[x, y]| {
        let jump = if x > 1.0 { 40.0 } else { 0.0 };
        (jump + (x - 2.0).powi(2) + (y - 3.0).cosh(), [2.0 * (x - 2.0), (y - 3.0).sinh()])
    });
    for routine in MINIMISERS {
        let run = Call { maxcal: 400, ..Call::new(&stepped, &[0.2, 0.5]) }.run(routine);
        assert!(!claims_success(routine, run.ifail), "{routine:?}: {:?}", run.out);
        // The classic strategy's Hessians are its only model, and say nothing of a jump.
        assert!(is_classic() || run.f < 2.01, "{routine:?}: {:?}", run.out);
    }
}
