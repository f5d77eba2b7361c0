//! Batches change how points are evaluated, and nothing else.

use crate::models::models;
use crate::properties::config;
use boxnewton::{Bounds, Convention, Failure, Options, Problem, Termination};
use proptest::prelude::*;
use std::cell::{Cell, RefCell};

fn options() -> impl Strategy<Value = Options> {
    let limit = || prop::option::weighted(0.3, 1..150_usize);
    (limit(), limit(), any::<[bool; 3]>()).prop_map(|(evaluations, calls, [bars, gain, step])| {
        let mut options = Options::new().inverse_hessian(bars);
        options = evaluations.map_or(options, |limit| options.max_evaluations(limit));
        options = calls.map_or(options, |limit| options.max_calls(limit));
        options = if bars { options.covariance(Convention::ChiSquared) } else { options };
        options = if step { options.max_step(0.7) } else { options };
        if gain { options.gain_tolerance(0.01) } else { options }
    })
}

proptest! {
    #![proptest_config(config(400))]

    /// Debug prints the shortest digits that identify a number, so equal text means equal bits.
    #[test]
    fn the_points_and_the_result_have_the_same_bits(
        model in models(), options in options(), has_profile in prop::bool::weighted(0.3),
    ) {
        let [alone, together] = [false, true].map(|has_batch| {
            let seen = RefCell::new(Vec::new());
            let note = |points: &[f64]| seen.borrow_mut().extend(points.iter().map(|x| x.to_bits()));
            let mut problem = model.problem(|x| {
                note(x);
                Ok(())
            });
            if has_profile {
                problem = problem.profile(0, 0.5);
            }
            if has_batch {
                problem = problem.batch(|points, values, slopes| {
                    assert!(points.len() > model.start.len(), "a single point in a batch");
                    note(points);
                    model.evaluate_all(points, values, slopes);
                });
            }
            let solution = model.solve(problem, options);
            assert_eq!(solution.calls * model.start.len(), seen.borrow().len());
            (format!("{solution:?}"), seen.take())
        });
        prop_assert_eq!(alone.0, together.0);
        prop_assert!(alone.1 == together.1);
    }

    #[test]
    fn a_batch_that_fails_is_counted_and_is_the_last(model in models(), fatal in 1..6_usize) {
        let (calls, batches) = (Cell::new(0), Cell::new(0));
        let count = |points: &[f64]| {
            assert!(batches.get() < fatal, "a call after the failure");
            calls.set(calls.get() + points.len() / model.start.len());
            Ok(())
        };
        let batch = |points: &[f64], values: &mut [f64], slopes: &mut [f64]| {
            count(points)?;
            batches.set(batches.get() + 1);
            model.evaluate_all(points, values, slopes);
            if batches.get() < fatal { return Ok(()); }
            values.fill(-1.0);
            Err("lost")
        };
        let mut problem = model.problem(count).batch(batch).profile(0, 1.0);
        match problem.try_minimise(&model.start, model.bounds(), Options::new()) {
            Err(Failure::Objective { error, best }) => {
                prop_assert_eq!((error, best.calls), ("lost", calls.get()));
                prop_assert_eq!(best.termination, Termination::ObjectiveFailed);
                let mut value = [0.0];
                model.evaluate(&best.x, &mut value, &mut []);
                prop_assert!((best.value - value[0]).abs() <= 1e-13 * value[0]);
            }
            outcome => prop_assert!(outcome.is_ok() && batches.get() < fatal),
        }
    }
}

#[test]
fn a_batch_holds_at_most_32_megabytes() {
    let (largest, most) = (Cell::new(0), 4 << 20);
    let note =
        |numbers: [&[f64]; 3]| largest.set(largest.get().max(numbers.map(<[_]>::len).iter().sum()));

    let (n, options) = (3000, Options::new().max_calls(7000));
    let bowl = |x: &[f64]| x.iter().map(|x| x * x).sum::<f64>();
    let mut wide = Problem::from_values(bowl).batch(|points, values, slopes| {
        note([points, values, slopes]);
        points.chunks(n).zip(values).for_each(|(x, value)| *value = bowl(x));
    });
    assert!(wide.minimise(&vec![1.0; n], Bounds::none(), options).unwrap().calls > n);
    drop(wide);
    assert!((most / 2..=most).contains(&largest.replace(0)));

    let (m, n) = (600_000, 8);
    let offsets = |x: &[f64], r: &mut [f64]| (0..m).for_each(|i| r[i] = x[i % n] - (i % 3) as f64);
    let mut tall = Problem::from_residuals(m, offsets).batch(|points, values, slopes| {
        note([points, values, slopes]);
        points.chunks(n).zip(values.chunks_mut(m)).for_each(|(x, r)| offsets(x, r));
    });
    let _ = tall.minimise(&[0.5; 8], Bounds::none(), options.max_calls(12)).unwrap();
    assert!((most / 2..=most).contains(&largest.get()));
}
