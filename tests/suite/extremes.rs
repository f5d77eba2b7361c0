//! Starts, bounds, options and values at the ends of their ranges, with and without a gradient.

use crate::objectives::separable;
use crate::properties::config;
use boxnewton::{Bounds, Convention, Options, Problem, Termination};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const SIZES: &[f64] = &[0.0, 5e-324, 1e-300, 1e-20, 1e-7, 0.5, 1.0, 3.0, 1e20, 1e300, f64::MAX];
const SPOILT: &[f64] = &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY, f64::MAX, -1e300, 0.0];

fn extreme() -> impl Strategy<Value = f64> {
    (select(SIZES), select(&[1.0, -1.0][..])).prop_map(|(size, sign)| size * sign)
}

fn setting() -> impl Strategy<Value = f64> {
    prop_oneof![4 => Just(0.0), 3 => select(SIZES), 1 => Just(f64::INFINITY)]
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn no_valid_input_or_value_breaks_a_promise(
        variables in vec((extreme(), prop::option::of((extreme(), extreme()))), 1..5),
        (tolerance, step, interval) in (setting(), setting(), setting()),
        (limit, values_only, scale) in (1..300_usize, any::<bool>(), extreme()),
        spoilt in prop::collection::btree_map(1..60_usize, select(SPOILT), 0..4),
    ) {
        let side = |pick: fn(f64, f64) -> f64, none: f64| -> Vec<f64> {
            variables.iter().map(|(_, ends)| ends.map_or(none, |(a, b)| pick(a, b))).collect()
        };
        let (lower, upper) = (side(f64::min, f64::NEG_INFINITY), side(f64::max, f64::INFINITY));
        let start = Vec::from_iter(variables.iter().map(|variable| variable.0));
        let is_inside =
            |x: &[f64]| (0..x.len()).all(|j| x[j].is_finite() && lower[j] <= x[j] && x[j] <= upper[j]);
        let mut calls = 0;
        let mut objective = |x: &[f64], g: &mut [f64]| {
            assert!(is_inside(x), "{x:?} is outside");
            calls += 1;
            let f = separable(|x| (scale * (x - 2.0).hypot(1.0), scale * (x - 2.0) / (x - 2.0).hypot(1.0)))(x, g);
            spoilt.get(&calls).copied().unwrap_or(f)
        };
        let options = Options::new()
            .max_evaluations(limit)
            .x_tolerance(tolerance)
            .max_step(if step > 0.0 { step } else { f64::INFINITY })
            .difference_interval(interval)
            .standard_errors(Convention::ChiSquared);
        let solution = if values_only {
            Problem::from_values(|x| objective(x, &mut [0.0; 4]))
        } else {
            Problem::from_gradient(objective)
        }
        .minimise(&start, Bounds::each(&lower, &upper), options)?;

        prop_assert!(is_inside(&solution.x) && solution.calls == calls, "{solution:?}");
        // Error bars are measured after the run.
        let was_cut_short = solution.termination == Termination::EvaluationLimit;
        prop_assert!(calls <= limit || !(values_only && was_cut_short));
        prop_assert!(solution.value.is_finite() || solution.termination == Termination::NotFinite);
        let errors = solution.standard_errors.iter().flatten().flatten();
        prop_assert!(errors.copied().all(|error| error > 0.0 && error.is_finite()));
    }
}
