//! E04HCF and E04HDF.

use crate::arguments::assert_refused;
use crate::harness::{Call, Objective, Routine, UNSET, assert_near};
use crate::objectives::{example, of, powell, powell_hessian, rosenbrock, separable};

const CHECK_POINT: [f64; 4] = [1.46, -0.82, 0.57, 1.21];

fn at_check_point() -> Call<'static> {
    Call { x: CHECK_POINT.to_vec(), ..example() }
}

fn check(objective: Objective, x: &[f64]) -> i32 {
    Call::new(objective, x).run(Routine::Hcf).ifail
}

#[test]
fn e04hcf_gives_the_published_figures_in_three_calls() {
    let run = at_check_point().run(Routine::Hcf);
    assert_eq!((run.ifail, run.count(2), run.calls.len()), (0, 3, 3));
    assert_eq!(
        (run.calls[0].x.as_slice(), run.x.as_slice()),
        (CHECK_POINT.as_slice(), CHECK_POINT.as_slice())
    );
    assert_near(&[run.f], &[62.273], 1e-5);
    assert_near(&run.g, &[-12.855, -164.9, 53.84, 5.775], 2e-4);
}

#[test]
fn e04hcf_catches_an_error_in_any_one_component() {
    for n in [2, 3, 4, 41] {
        let x: Vec<f64> = (0..n).map(|j| 0.3 + (j as f64).sin()).collect();
        for (j, factor) in (0..n).flat_map(|j| [-1.0, 0.0, 2.0, 1.01].map(|factor| (j, factor))) {
            let mistaken = |x: &[f64], g: &mut [f64]| {
                let f = rosenbrock(x, g);
                g[j] *= factor;
                f
            };
            assert_eq!(check(&mistaken, &x), 2, "N = {n}, component {j} times {factor}");
        }
    }
}

#[test]
fn e04hcf_catches_errors_that_something_could_hide() {
    let one_variable = separable(|x| (x * x, 3.0 * x));
    let beside_a_giant = of(|[x, y]| (1e8 * x * x + y * y, [2e8 * x, y]));
    let under_an_offset = of(|[x]| (1e9 + x * x, [0.0]));
    let all_tiny = of(|[x]| (1e-20 * x * x, [1e-20 * x]));
    let swapped = of(|[x, y]| (x * x + 2.0 * y * y, [4.0 * y, 2.0 * x]));
    assert_eq!(check(&one_variable, &[0.7]), 2);
    assert_eq!(check(&beside_a_giant, &[1.0, 1.0]), 2);
    assert_eq!(check(&under_an_offset, &[1.0]), 2);
    assert_eq!(check(&all_tiny, &[1.0]), 2);
    assert_eq!(check(&swapped, &[1.0, 1.0]), 2);
    assert_eq!(check(&separable(|x| (x, f64::NAN)), &[1.0]), 2);
}

#[test]
fn e04hcf_raises_no_false_alarm() {
    type Term = fn(f64) -> (f64, f64);
    let terms: [Term; 9] = [
        |x| (x * x, 2.0 * x),
        |x| (1e10 * x * x, 2e10 * x),
        |x| (x.powi(4), 4.0 * x.powi(3)),
        |x| (1e12 + x.sin(), x.cos()),
        |x| ((1e9 + x * x) - 1e9, 2.0 * x),
        |x| ((1e4 * x).sin(), 1e4 * (1e4 * x).cos()),
        |x| (x.abs(), x.signum()),
        |x| (f64::from((x as f32).powi(2) + 1.0), f64::from(2.0 * x as f32)),
        |_| (3.0, 0.0),
    ];
    for (index, term) in terms.into_iter().enumerate() {
        for x in [0.0, 1e-9, -0.37, 1.0, 123.456, 1e9] {
            assert_eq!(check(&separable(term), &[x]), 0, "term {index} at {x}");
            assert_eq!(check(&separable(term), &[x, 1.0, -x]), 0, "term {index} at {x}, 1, {}", -x);
        }
    }
}

#[test]
fn e04hcf_stops_when_asked_and_keeps_f_and_g_if_it_has_them() {
    for (call, has_values) in [(0, false), (1, true), (2, true)] {
        let run = Call { stop: Some((call, -9)), ..at_check_point() }.run(Routine::Hcf);
        assert_eq!((run.ifail, run.calls.len(), run.f != UNSET), (-9, call + 1, has_values));
    }
}

#[test]
fn e04hcf_refuses_small_sizes() {
    assert_refused(Routine::Hcf, |call| call.n = 0);
    assert_refused(Routine::Hcf, |call| call.liw = Some(0));
    assert_refused(Routine::Hcf, |call| call.lw = Some(11));
    assert_refused(Routine::Hcf, |call| call.x[1] = f64::NAN);
}

#[test]
fn e04hdf_gives_the_published_figures_in_three_calls() {
    let (run, mut g) = (at_check_point().run(Routine::Hdf), vec![0.0; 4]);
    powell(&CHECK_POINT, &mut g);
    assert_eq!((run.ifail, run.calls.len(), &run.g), (0, 3, &g));
    assert_near(&run.hesd, &[9.5, 246.1, 194.4, 17.5], 2e-4);
    assert_near(&run.hesl, &[20.0, 0.0, -92.2, -7.5, 0.0, -10.0], 2e-4);
}

#[test]
fn e04hdf_catches_an_error_in_any_one_entry() {
    for entry in (0..4).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let mistaken =
            |x: &[f64], i, j| powell_hessian(x, i, j) + if (i, j) == entry { 0.1 } else { 0.0 };
        assert_eq!(
            Call { hessian: Some(&mistaken), ..at_check_point() }.run(Routine::Hdf).ifail,
            2,
            "{entry:?}"
        );
    }
}

#[test]
fn e04hdf_raises_no_false_alarm() {
    for x in [[0.0; 4], [1e-5, 0.0, 1e-5, 0.0], [1e4, -3e3, 0.5, 1e4], [1.0; 4]] {
        assert_eq!(Call { x: x.to_vec(), ..example() }.run(Routine::Hdf).ifail, 0, "at {x:?}");
    }
}

#[test]
fn e04hdf_stops_when_asked_and_refuses_small_sizes() {
    for callback in 0..4 {
        assert_eq!(
            Call { stop: Some((callback, -2)), ..at_check_point() }.run(Routine::Hdf).ifail,
            -2
        );
    }
    assert_refused(Routine::Hdf, |call| call.n = 0);
    assert_refused(Routine::Hdf, |call| call.lh = Some(5));
}
