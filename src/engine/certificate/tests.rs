//! The certificate alone, at chosen points, with a hint that knows nothing.

use super::*;
use crate::engine::differences::{Noise, Scale};
use crate::engine::model::source::Gradients;
use crate::engine::problem::{Evaluator, Point, Tolerance};
use crate::engine::sampler::Context;
use crate::engine::testing::{Formula, settings};
use crate::engine::{Bounds, Start};
use std::cell::RefCell;

type Function<'a> = &'a dyn Fn(&[f64], &mut [f64]) -> f64;

/// By gradients and by values, with every variable at least `lower_bound`.
fn findings(function: Function, x: &[f64], lower_bound: f64) -> [Finding; 2] {
    [true, false].map(|has_gradient| finding(function, x, lower_bound, has_gradient))
}

fn finding(function: Function, x: &[f64], lower_bound: f64, has_gradient: bool) -> Finding {
    let n = x.len();
    let settings = settings();
    let bounds = Bounds { lower: &vec![lower_bound; n], upper: &vec![f64::INFINITY; n] };
    let mut objective = Formula { function, has_gradient };
    let mut evaluator = Evaluator::new(&mut objective, bounds, &settings).unwrap();
    let mut point = Point::zero(n).unwrap();
    point.x.copy_from_slice(x);
    evaluator.evaluate(&mut point).unwrap();
    let mut source = Gradients::new(n, &settings);
    let scale = &Scale::new(x, &Start::cold(x), bounds).unwrap();
    let tolerance = Tolerance::new(&settings, has_gradient, x, point.f);
    let context = Context { origin: &point, scale, tolerance };
    let mut sampler = Sampler::new(&mut evaluator, context, Noise::default()).unwrap();
    let mut hint = Model::new(&mut source, &settings, x.len());
    certify(&mut sampler, &mut hint, &mut Notes::default()).unwrap()
}

/// 1 + (x + y - 2)² + `weak` (x - y)².
fn valley(weak: f64) -> impl Fn(&[f64], &mut [f64]) -> f64 {
    move |x, g| {
        let across = x[0] + x[1] - 2.0;
        let along = x[0] - x[1];
        g.copy_from_slice(&[2.0 * (across + weak * along), 2.0 * (across - weak * along)]);
        1.0 + across * across + weak * along * along
    }
}

fn shape(finding: Finding) -> Option<Shape> {
    if let Finding::Minimum(measured) = finding { Some(measured.shape()) } else { None }
}

#[test]
fn a_minimum_is_certified_and_a_point_along_its_valley_is_not() {
    for weak in [1.0, 1e-4, 1e-8] {
        assert_eq!(
            findings(&valley(weak), &[1.0, 1.0], -9.0).map(shape),
            [Some(Shape::Regular); 2]
        );
        assert_eq!(findings(&valley(weak), &[1.5, 0.5], -9.0), [Finding::Lower; 2], "{weak}");
    }
}

#[test]
fn a_saddle_that_the_axes_hide_gives_a_lower_point() {
    assert_eq!(findings(&valley(-1e-3), &[1.0, 1.0], -9.0), [Finding::Lower; 2]);
}

#[test]
fn a_level_floor_is_flat() {
    assert_eq!(findings(&valley(0.0), &[1.0, 1.0], -9.0).map(shape), [Some(Shape::Flat); 2]);
}

#[test]
fn a_multiplier_of_zero_is_probed() {
    let parabola = |sign: f64| {
        move |x: &[f64], g: &mut [f64]| {
            g[0] = 2.0 * sign * (x[0] - 1.0);
            1.0 + sign * (x[0] - 1.0).powi(2)
        }
    };
    assert_eq!(findings(&parabola(-1.0), &[1.0], 1.0), [Finding::Lower; 2]);
    assert_eq!(findings(&parabola(1.0), &[1.0], 1.0).map(shape), [Some(Shape::Regular); 2]);
}

#[test]
fn a_check_that_cannot_be_made_has_failed() {
    let island = |x: &[f64], _: &mut [f64]| if x == [1.0, 1.0] { 1.0 } else { f64::NAN };
    assert_eq!(findings(&island, &[1.0, 1.0], -9.0).map(shape), [None; 2]);
}

/// The offsets from `x` at which the example of `docs/method.md` is sampled, and the finding.
fn worked_example(x: [f64; 2]) -> (Vec<[f64; 2]>, Finding) {
    let offsets = RefCell::new(Vec::new());
    let function = |at: &[f64], g: &mut [f64]| {
        offsets.borrow_mut().push([at[0] - x[0], at[1] - x[1]]);
        g.copy_from_slice(&[at[1] + at[0].powi(3), at[0] + at[1].powi(3)]);
        1.0 + at[0] * at[1] + (at[0].powi(4) + at[1].powi(4)) / 4.0
    };
    let finding = finding(&function, &x, -99.0, true);
    (offsets.take().split_off(1), finding)
}

#[test]
fn the_documented_certificate_has_the_documented_numbers() {
    let is_about = |value: f64, expected: f64| (value / expected - 1.0).abs() < 1e-3;
    let (offsets, finding) = worked_example([1.000001, -1.0]);
    assert_eq!(offsets.len(), 9);
    assert!(is_about(offsets[1][0], 3e-4) && is_about(offsets[8][0], -1e-6), "{offsets:?}");
    assert!(is_about(offsets[5][0], 2.775e-6) && is_about(offsets[7][1], 2.775e-6), "{offsets:?}");
    let Finding::Minimum(measured) = finding else { panic!("{finding:?}") };
    assert!(measured.is_accurate() && measured.gain() < 1e-22, "{measured:?}");
    assert!((2.1e-12..2.3e-12).contains(&measured.distance()), "{measured:?}");

    let (offsets, finding) = worked_example([0.0, 0.0]);
    assert_eq!(finding, Finding::Lower);
    assert!(
        is_about(offsets[9][0], 2.607e-3) && is_about(offsets[12][1], -4.806e-6),
        "{offsets:?}"
    );
    assert!(is_about(offsets[offsets.len() - 2][0], 1.26), "{offsets:?}");
}
