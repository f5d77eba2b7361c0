//! The derivative checks in any units, and with noise.

use crate::disguise::{Axis, Flaw, Units, units};
use crate::harness::{Call, Hessian, Objective, Routine};
use crate::objectives::{dot, of, rosenbrock, separable};
use crate::sampling::assert_nearly_always;
use boxnewton::{Bounds, GradientCheck, check_gradient};
use proptest::collection::vec;
use proptest::prelude::*;

/// The share of cases in which noise happens to look smaller than it is, and spoils an estimate.
pub const BY_CHANCE: f64 = 2e-4;

/// A sum of functions of `row · t`, each given with its first two derivatives.
#[derive(Clone, Debug)]
struct Sum(Vec<(usize, Vec<f64>)>);

const SHAPES: [fn(f64) -> [f64; 3]; 5] = [
    |t| [t * t, 2.0 * t, 2.0],
    |t| [t.powi(4), 4.0 * t.powi(3), 12.0 * t * t],
    |t| [t.hypot(1.0), t / t.hypot(1.0), t.hypot(1.0).powi(-3)],
    |t| [t.exp(); 3],
    |t| [-1.0, t, 1.0 - t * t].map(|factor| factor * (-t * t / 2.0).exp()),
];

impl Sum {
    fn evaluate(&self, t: &[f64], g: &mut [f64]) -> f64 {
        g.fill(0.0);
        self.0.iter().fold(0.0, |f, (shape, row)| {
            let [value, slope, _] = SHAPES[*shape](dot(row, t));
            g.iter_mut().zip(row).for_each(|(g, entry)| *g += slope * entry);
            f + value
        })
    }

    fn curvature(&self, t: &[f64], i: usize, j: usize) -> f64 {
        self.0.iter().map(|(shape, row)| SHAPES[*shape](dot(row, t))[2] * row[i] * row[j]).sum()
    }

    fn posed_curvature(&self, units: &Units, x: &[f64], i: usize, j: usize) -> f64 {
        self.curvature(&units.tidy(x), i, j) * units.scale / units.axes[i].unit / units.axes[j].unit
    }
}

fn problem(coordinate: BoxedStrategy<f64>) -> impl Strategy<Value = (Sum, Units)> {
    (1..5_usize).prop_flat_map(move |n| {
        let entry = prop_oneof![1 => Just(0.0), 4 => -1.0..1.0];
        let terms = vec((0..SHAPES.len(), vec(entry, n)), 1..=2 * n).prop_map(Sum);
        (terms, vec(coordinate.clone(), n).prop_flat_map(units))
    })
}

/// Starts of all zeros are stationary for most shapes.
fn any_problem() -> impl Strategy<Value = (Sum, Units)> {
    prop_oneof![3 => problem((-1.5..1.5).boxed()), 1 => problem(Just(0.0).boxed())]
}

fn rough_flaw() -> impl Strategy<Value = Flaw> {
    let noise = (-14.0..-7.0).prop_map(|power| Flaw::Noise(10f64.powf(power)));
    prop_oneof![Just(Flaw::None), Just(Flaw::Single), noise]
}

/// Within `reach` of the start, in tidy units, and on the lower bounds if `is_on_bound`.
fn boxed<'a>(call: Call<'a>, units: &Units, reach: f64, is_on_bound: bool) -> Call<'a> {
    let side = |by: f64| -> Vec<f64> {
        units.axes.iter().map(|axis| axis.origin + by * axis.unit).collect()
    };
    call.within(&side(if is_on_bound { 0.0 } else { -reach }), &side(reach))
}

#[derive(Clone, Copy, Debug)]
enum Mistake {
    Factor(f64),
    /// The entry is that of the next variable.
    Index,
    /// The first term is left out.
    Omission,
}

fn mistake() -> impl Strategy<Value = Mistake> {
    let factor = proptest::sample::select(&[-1.0, 0.0, 0.5, 2.0, 1.2, 1e3, 1e-3][..]);
    prop_oneof![3 => factor.prop_map(Mistake::Factor), 1 => Just(Mistake::Index), 1 => Just(Mistake::Omission)]
}

/// An entry that is wrongly zero shows only if F or g stirs within a step that is safe to take.
fn is_within_reach(axis: &Axis) -> bool {
    axis.unit <= axis.origin.abs().max(1.0) * 1e2
}

/// Whether E04HCF, and E04KZF within bounds, refuse the gradient.
fn refusals(objective: Objective, units: &Units, is_on_bound: bool) -> [bool; 2] {
    let call = Call::new(objective, &units.start());
    let alone = call.run(Routine::Hcf);
    let bounded = boxed(call, units, 3.0, is_on_bound).run(Routine::Kzf);
    assert!(bounded.stayed_in_bounds());
    [alone.ifail == 2, bounded.ifail == 10]
}

#[test]
fn a_gradient_as_good_as_its_f_is_accepted() {
    let cases = (any_problem(), rough_flaw(), any::<bool>());
    assert_nearly_always(0.0, cases, |((sum, units), flaw, is_on_bound)| {
        let objective = units.pose(flaw.spoil(|t, g| sum.evaluate(t, g)));
        Some(refusals(&objective, units, *is_on_bound) == [false; 2])
    });
}

#[test]
fn a_gradient_that_the_user_differences_is_accepted() {
    let cases = (problem((-1.5..1.5).boxed()), any::<bool>());
    // Very near a minimum, the error of a difference can be much of the slope.
    assert_nearly_always(1e-4, cases, |((sum, units), is_on_bound)| {
        let objective = units.pose(Flaw::Differenced(1e-7).spoil(|t, g| sum.evaluate(t, g)));
        Some(refusals(&objective, units, *is_on_bound) == [false; 2])
    });
}

#[test]
fn a_wrong_gradient_is_refused() {
    let cases = (problem((-1.5..1.5).boxed()), rough_flaw(), mistake(), 0..12_usize, any::<bool>());
    // The usual miss is half the slope of a quartic, which a very long step takes for the whole.
    assert_nearly_always(0.015, cases, |((sum, units), flaw, mistake, place, is_on_bound)| {
        let n = units.axes.len();
        let (j, rest) = (place % n, Sum(sum.0[1..].to_vec()));
        let mistaken = |t: &[f64], g: &mut [f64]| {
            let (f, mut without) = (sum.evaluate(t, g), vec![0.0; n]);
            rest.evaluate(t, &mut without);
            g[j] = match mistake {
                Mistake::Factor(factor) => factor * g[j],
                Mistake::Index => g[(j + 1) % n],
                Mistake::Omission => without[j],
            };
            f
        };
        let (start, mut right, mut wrong) =
            (units.tidy(&units.start()), vec![0.0; n], vec![0.0; n]);
        let f = sum.evaluate(&start, &mut right);
        mistaken(&start, &mut wrong);
        let error = (wrong[j] - right[j]).abs();
        let is_plain = error > 0.15 * right[j].abs() && error > 0.05 * (1.0 + f.abs());
        (is_plain && (wrong[j] != 0.0 || is_within_reach(&units.axes[j])))
            .then(|| refusals(&units.pose(flaw.spoil(mistaken)), units, *is_on_bound) == [true; 2])
    });
}

#[test]
fn the_estimate_of_a_wrong_entry_is_true_however_wrong_the_entry_is() {
    let factor = proptest::sample::select(&[-1.0, 0.0, 1.2, 1e3, 1e7, -1e12][..]);
    let cases = (problem((-1.5..1.5).boxed()), rough_flaw(), factor, 0..12_usize);
    assert_nearly_always(BY_CHANCE, cases, |((sum, units), flaw, factor, place)| {
        let j = place % units.axes.len();
        if *factor == 0.0 && !is_within_reach(&units.axes[j]) {
            return None;
        }
        let mistaken = units.pose(flaw.spoil(|t, g| {
            let f = sum.evaluate(t, g);
            g[j] *= factor;
            f
        }));
        let mut right = vec![0.0; units.axes.len()];
        let f = sum.evaluate(&units.tidy(&units.start()), &mut right);
        let found = check_gradient(mistaken, &units.start(), Bounds::none()).unwrap();
        let GradientCheck::Wrong { variable, estimate, .. } = found else { return None };
        let error = (estimate * units.axes[j].unit / units.scale - right[j]).abs();
        let accuracy = if matches!(flaw, Flaw::None) { 1e-6 } else { 1e-2 };
        Some(variable == j && error <= accuracy * (1.0 + f.abs() + right[j].abs()))
    });
}

fn hessian_check(objective: Objective, hessian: Hessian, units: &Units) -> i32 {
    Call { hessian: Some(hessian), ..Call::new(objective, &units.start()) }.run(Routine::Hdf).ifail
}

#[test]
fn a_right_hessian_is_accepted() {
    assert_nearly_always(0.0, (any_problem(), rough_flaw()), |((sum, units), flaw)| {
        let objective = units.pose(flaw.spoil(|t, g| sum.evaluate(t, g)));
        Some(hessian_check(&objective, &|x, i, j| sum.posed_curvature(units, x, i, j), units) == 0)
    });
}

#[test]
fn a_wrong_hessian_is_refused() {
    let factor = proptest::sample::select(&[-1.0, 0.0, 0.5, 2.0, 1.01][..]);
    let cases = (problem((-1.5..1.5).boxed()), factor, 0..12_usize, 0..12_usize);
    assert_nearly_always(0.005, cases, |((sum, units), factor, row, column)| {
        let (n, start) = (units.axes.len(), units.tidy(&units.start()));
        let (i, j) = ((row % n).max(column % n), (row % n).min(column % n));
        let size = |i, j| sum.curvature(&start, i, j).abs();
        let mistaken = |x: &[f64], k, l| {
            sum.posed_curvature(units, x, k, l) * if (k, l) == (i, j) { *factor } else { 1.0 }
        };
        let is_plain = size(i, j) > 0.05 * (1.0 + size(i, i) + size(j, j));
        (is_plain && (*factor != 0.0 || is_within_reach(&units.axes[j])))
            .then(|| hessian_check(&units.pose(|t, g| sum.evaluate(t, g)), &mistaken, units) == 2)
    });
}

#[test]
fn a_differenced_gradient_is_accepted_at_the_minimum_where_it_is_all_error() {
    for interval in [1e-8, 1e-7, 1e-6, 1e-5] {
        let objective = Flaw::Differenced(interval).spoil(rosenbrock);
        assert_eq!(Call::new(&objective, &[1.0; 3]).run(Routine::Hcf).ifail, 0, "{interval}");
    }
}

#[test]
fn a_large_problem_with_many_zero_slopes_is_checked_in_few_calls() {
    let objective = separable(|x| (x.cosh(), x.sinh()));
    let mut x = vec![0.0; 1000];
    x[0] = 1.0;
    let run = Call::new(&objective, &x).run(Routine::Hcf);
    assert!(run.ifail == 0 && run.calls.len() < 40, "{} calls", run.calls.len());
}

#[test]
fn a_variable_that_has_no_effect_is_not_sent_far_away() {
    let objective = of(|[x, _]| (x * x, [2.0 * x, 0.0]));
    for unused in [0.0, 1e-20, 0.5, 300.0] {
        let run = Call::new(&objective, &[1.0, unused]).run(Routine::Hcf);
        assert_eq!(run.ifail, 0);
        assert!(run.calls.iter().all(|call| (call.x[1] - unused).abs() < 0.11 * unused.max(1.0)));
    }
}

#[test]
fn a_variable_that_another_masks_is_not_sent_far_away() {
    let objective = of(|[height, rate]| {
        let residual = height * rate.exp() - 2.0;
        (residual * residual, [1.0, height].map(|factor| 2.0 * residual * factor * rate.exp()))
    });
    let run = Call::new(&objective, &[0.0, 3.0]).run(Routine::Hcf);
    assert_eq!(run.ifail, 0);
    assert!(run.calls.iter().all(|call| (call.x[1] - 3.0).abs() < 0.31));
}
