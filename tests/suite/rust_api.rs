//! The Rust interface, beyond its doc tests.

use crate::harness::assert_near;
use crate::objectives::{bowl, rosenbrock, separable};
use boxnewton::{Bounds, Error, Options, Termination, minimise};

#[test]
fn a_closure_may_keep_state_and_every_call_is_counted() {
    let mut calls = 0;
    let counted = |x: &[f64], g: &mut [f64]| {
        calls += 1;
        rosenbrock(x, g)
    };
    let solution = minimise(counted, &[-1.2, 1.0], Bounds::none(), Options::new()).unwrap();
    assert_eq!((solution.termination, solution.calls), (Termination::Minimum, calls));
    assert_near(&solution.x, &[1.0, 1.0], 1e-7);
}

#[test]
fn failure_to_converge_is_a_termination_and_not_an_error() {
    let ending = |value: f64| {
        minimise(separable(|_| (value, 0.0)), &[1.0], Bounds::none(), Options::new())
            .unwrap()
            .termination
    };
    assert_eq!(
        (ending(1.0), ending(f64::NAN)),
        (Termination::NoLowerPoint, Termination::NotFinite)
    );
}

#[test]
fn bad_input_is_named_with_its_value() {
    let (none, options) = (Bounds::none(), Options::new());
    for (start, bounds, options, expected) in [
        (&[][..], none, options, "start is empty"),
        (&[0.0, f64::NAN], none, options, "start[1] = NaN"),
        (&[0.0], Bounds::each(&[0.0; 2], &[1.0]), options, "2 lower and 1 upper"),
        (&[0.0], Bounds::uniform(f64::NAN, 1.0), options, "NaN and 1.0"),
        (&[0.0], none, options.max_evaluations(0), "max_evaluations = 0"),
        (&[0.0], none, options.max_step(0.0), "max_step = 0.0"),
        (&[0.0], none, options.x_tolerance(-1.0), "x_tolerance = -1.0"),
        (&[0.0], none, options.difference_interval(f64::NAN), "difference_interval = NaN"),
    ] {
        let error = minimise(bowl, start, bounds, options).unwrap_err();
        assert!(matches!(&error, Error::InvalidInput(text) if text.contains(expected)), "{error}");
    }
}
