//! E04ABA and E04BBA. Every run is held to the whole contract by `Search::run`.

use crate::harness::{EPS, UNSET};
use proptest::prelude::*;

#[rustfmt::skip]
unsafe extern "C-unwind" {
    fn e04aba_(funct: *const (), e1: &mut f64, e2: &mut f64, a: &mut f64, b: &mut f64,
        maxcal: &mut i32, x: &mut f64, f: &mut f64, iuser: *mut (), ruser: *mut f64, ifail: &mut i32);
    fn e04bba_(funct: *const (), e1: &mut f64, e2: &mut f64, a: &mut f64, b: &mut f64,
        maxcal: &mut i32, x: &mut f64, f: &mut f64, g: &mut f64, iuser: *mut (), ruser: *mut f64,
        ifail: &mut i32);
}

/// Gives the value and the slope.
type Curve<'a> = &'a dyn Fn(f64) -> (f64, f64);

struct Record<'a> {
    curve: Curve<'a>,
    points: Vec<f64>,
}

extern "C" fn with_slope(xc: &f64, fc: &mut f64, gc: &mut f64, record: &mut Record, _: *mut f64) {
    record.points.push(*xc);
    (*fc, *gc) = (record.curve)(*xc);
}

extern "C" fn from_values(xc: &f64, fc: &mut f64, record: &mut Record, ruser: *mut f64) {
    with_slope(xc, fc, &mut 0.0, record, ruser);
}

/// The arguments, before or after a call.
#[derive(Clone, Copy, Debug)]
struct Search {
    has_slope: bool,
    e1: f64,
    e2: f64,
    a: f64,
    b: f64,
    maxcal: i32,
    x: f64,
    f: f64,
    g: f64,
    ifail: i32,
}

/// One search from values, and one with slopes.
fn both(a: f64, b: f64, maxcal: i32) -> [Search; 2] {
    let (e1, e2, x, f, g) = (0.0, 0.0, UNSET, UNSET, UNSET);
    [false, true].map(|has_slope| Search { has_slope, e1, e2, a, b, maxcal, x, f, g, ifail: 1 })
}

impl Search {
    fn tolerance(&self, x: f64) -> f64 {
        self.e1 * x.abs() + self.e2
    }

    fn call(mut self, curve: Curve) -> (Self, Vec<f64>) {
        let mut record = Record { curve, points: Vec::new() };
        let (iuser, ruser) = ((&raw mut record).cast(), std::ptr::null_mut());
        let Search { has_slope, e1, e2, a, b, maxcal, x, f, g, ifail } = &mut self;
        // SAFETY: each callback is of the type declared, and takes IUSER for the record.
        unsafe {
            if *has_slope {
                e04bba_(with_slope as _, e1, e2, a, b, maxcal, x, f, g, iuser, ruser, ifail);
            } else {
                e04aba_(from_values as _, e1, e2, a, b, maxcal, x, f, iuser, ruser, ifail);
            }
        }
        (self, record.points)
    }

    fn run(self, curve: Curve) -> Self {
        let (end, points) = self.call(curve);
        assert!(end.maxcal as usize == points.len() && end.maxcal <= self.maxcal, "{end:?}");
        assert!([self.a, end.a, end.x, end.b, self.b].is_sorted() && end.a < end.b, "{end:?}");
        assert_eq!(end.f.to_bits(), curve(end.x).0.to_bits());
        assert!(!self.has_slope || end.g.to_bits() == curve(end.x).1.to_bits());
        for (k, &x) in points.iter().enumerate() {
            assert!((self.a..=self.b).contains(&x), "{x} in {self:?}");
            let gap = points[..k].iter().map(|&x| end.tolerance(x)).fold(f64::INFINITY, f64::min);
            assert!(points[..k].iter().all(|earlier| (x - earlier).abs() >= gap), "{points:?}");
            let value = curve(x).0;
            assert!(!value.is_finite() || end.f <= value + 1e-14 * value.abs(), "{x}: {end:?}");
        }
        if end.ifail == 0 {
            let reach = 3.0 * end.tolerance(end.x).max(2.0 * EPS * end.x.abs());
            assert!(end.x - end.a < reach && end.b - end.x < reach && end.f.is_finite(), "{end:?}");
        }
        end
    }

    #[track_caller]
    fn finds(self, least: f64, curve: Curve) -> Self {
        let end = self.run(curve);
        assert!(end.ifail == 0 && (end.x - least).abs() < 3.0 * end.tolerance(least), "{end:?}");
        end
    }
}

#[track_caller]
fn both_find(searches: [Search; 2], least: f64, curve: Curve) {
    for search in searches {
        search.finds(least, curve);
    }
}

fn power(centre: f64, exponent: f64) -> impl Fn(f64) -> (f64, f64) {
    move |x| {
        let distance = (x - centre).abs();
        (distance.powf(exponent), (exponent * distance.powf(exponent - 1.0)).copysign(x - centre))
    }
}

#[test]
fn smooth_minima_take_few_calls() {
    both_find(both(-3.0, 10.0, 6), 1.0, &power(1.0, 2.0));
    both_find(both(-1.0, 1.0, 6), 0.0, &power(0.0, 2.0));
    both_find(both(-30.0, 50.0, 20), 2.0, &|x| ((x - 2.0).cosh(), (x - 2.0).sinh()));
    both_find(both(0.0, 10.0, 20), (-1.0_f64).exp(), &|x| (x * x.ln(), x.ln() + 1.0));
}

#[test]
fn a_minimum_at_an_end_is_found_exactly() {
    let falling: [Curve; 5] = [
        &|x| (-x, -1.0),
        &|x| (-x * x, -2.0 * x),
        &|x| ((-x).exp(), -(-x).exp()),
        &|x| (1.0 / x, -1.0 / (x * x)),
        &|x| ((100.0 - x).sqrt(), -0.5 / (100.0 - x).sqrt()),
    ];
    for curve in falling {
        let mirrored = |x: f64| (curve(-x).0, -curve(-x).1);
        for (upper, lower) in both(0.0, 100.0, 20).into_iter().zip(both(-100.0, 0.0, 20)) {
            assert_eq!(upper.finds(100.0, curve).x, 100.0);
            assert_eq!(lower.finds(-100.0, &mirrored).x, -100.0);
        }
    }
}

#[test]
fn coarse_values_do_not_fake_a_minimum_at_an_end() {
    let single = |x: f64| (f64::from((1.0 + (x - 0.02).abs()) as f32), (x - 0.02).signum());
    for end in both(0.0, 10.0, 100).map(|search| search.run(&single)) {
        assert!(end.ifail == 0 && (end.x - 0.02).abs() < 1e-3, "{end:?}");
    }
}

#[test]
fn what_is_not_finite_is_a_wall() {
    for wall in [f64::NAN, f64::INFINITY, f64::NEG_INFINITY] {
        for centre in [-7.0, 1.0, 2.9] {
            let is_defined = |x: f64| (x - centre).abs() < 0.5;
            let island = |x| if is_defined(x) { power(centre, 2.0)(x) } else { (wall, wall) };
            both_find(both(-8.0, 3.0, 100), centre, &island);
        }
        let cliff = |x| if x < 1.0 { (wall, wall) } else { (x, 1.0) };
        both_find(both(0.0, 3.0, 100), 1.0, &cliff);
        for end in both(0.0, 3.0, 30).map(|search| search.run(&|_| (wall, 0.0))) {
            assert_eq!((end.ifail, end.maxcal, end.a, end.b), (2, 30, 0.0, 3.0));
        }
    }
}

#[test]
fn values_serve_where_the_slope_is_not_a_number() {
    both(-3.0, 10.0, 10)[1].finds(1.0, &|x| ((x - 1.0).powi(2), f64::NAN));
}

#[test]
fn a_level_point_that_is_no_minimum_is_left() {
    let [_, search] = both(-1.0, 2.0, 30);
    let first = search.call(&|x| (x, 1.0)).1[0];
    search.finds(-1.0, &|x| ((x - first).powi(3), 3.0 * (x - first).powi(2)));
    let end = search.run(&|x| (-(x - first).powi(2), -2.0 * (x - first)));
    assert!(end.ifail == 0 && [-1.0, 2.0].contains(&end.x), "{end:?}");
}

#[test]
fn a_constant_is_soon_done_with() {
    assert_eq!(both(0.0, 1.0, 6).map(|search| search.run(&|_| (1.0, 0.0)).ifail), [0, 0]);
}

/// A Gaussian well of depth 1 below `level`.
fn well(level: f64, centre: f64, width: f64) -> impl Fn(f64) -> (f64, f64) {
    move |x| {
        let z = (x - centre) / width;
        (level - (-z * z).exp(), 2.0 * z / width * (-z * z).exp())
    }
}

#[test]
fn a_well_in_a_level_stretch_is_found() {
    both_find(both(0.0, 1.0, 30), 0.9, &well(1.0, 0.9, 0.04));
    for level in [0.0, 1.0, -1e3] {
        for width in [0.04, 0.01, 0.004] {
            for centre in (0..=100).map(|k| f64::from(k) / 100.0) {
                for search in both(0.0, 1.0, 100) {
                    let end = search.run(&well(level, centre, width));
                    let is_found = end.ifail == 0 && (end.x - centre).abs() < 1e-4 * width;
                    assert!(is_found, "{level}, {width}, {centre}: {end:?}");
                }
            }
        }
    }
}

#[test]
fn a_level_stretch_is_looked_along_in_any_units_and_beside_a_slope_or_a_wall() {
    both_find(both(-3e12, 7e12, 60), 6e12, &well(1.0, 6e12, 2e11));
    let beyond = |edge: (f64, f64)| move |x| if x < 0.45 { edge } else { well(1.0, 0.95, 0.02)(x) };
    both_find(both(0.0, 1.0, 60), 0.95, &beyond((f64::NAN, f64::NAN)));
    both_find(both(0.0, 1.0, 60), 0.95, &|x| beyond((1.45 - x, -1.0))(x));
    // A ledge, and then a lower one with a notch in it.
    let ledges = |x: f64| match x {
        ..0.7 => (2.0, 0.0),
        0.9..0.96 => ((x - 0.93).abs(), (x - 0.93).signum()),
        _ => (1.0, 0.0),
    };
    both_find(both(0.0, 1.0, 100), 0.93, &ledges);
}

#[test]
fn a_level_minimum_is_a_success_after_a_bounded_look() {
    let trough = |x: f64| if x < 0.8 { (0.0, 0.0) } else { ((x - 0.8).powi(2), 2.0 * (x - 0.8)) };
    for curve in [&trough as Curve, &|_| (0.0, 0.0)] {
        for search in [6, 7, 30, 1000].into_iter().flat_map(|maxcal| both(0.0, 1.0, maxcal)) {
            let end = search.run(curve);
            assert!(end.ifail == 0 && end.f == 0.0 && end.maxcal < 70, "{end:?}");
        }
    }
}

#[test]
fn the_widest_interval_and_the_finest_tolerance_work() {
    both_find(both(-f64::MAX, f64::MAX, 2000), 1.0, &power(1.0, 1.0));
    for search in both(1.0, 1e9, 500) {
        Search { e1: 2.0 * EPS, e2: EPS, ..search }.finds(3e8, &power(3e8, 1.5));
    }
}

#[test]
fn a_run_that_is_cut_short_can_go_on() {
    let curve = power(1.0, 1.5);
    for search in (3..9).flat_map(|maxcal| both(-3.0, 10.0, maxcal)) {
        let end = search.run(&curve);
        assert!(end.ifail == 2 && end.maxcal == search.maxcal && end.a < 1.0 && 1.0 < end.b);
        Search { maxcal: 100, ifail: 1, ..end }.finds(1.0, &curve);
    }
}

#[test]
fn a_refused_call_changes_nothing() {
    for good in both(0.0, 1.0, 30) {
        for bad in [
            Search { a: 1.0, ..good },
            Search { b: 1e-8, ..good },
            Search { e2: 1.0, ..good },
            Search { a: f64::NEG_INFINITY, ..good },
            Search { b: f64::NAN, ..good },
            Search { e1: f64::NAN, ..good },
            Search { e2: f64::INFINITY, ..good },
            Search { maxcal: if good.has_slope { 1 } else { 2 }, ..good },
        ] {
            let (end, points) = bad.call(&|x| (x, 1.0));
            assert!(points.is_empty());
            assert_eq!(format!("{end:?}"), format!("{bad:?}"));
        }
    }
}

proptest! {
    #![proptest_config(crate::properties::config(2000))]

    #[test]
    fn a_unimodal_minimum_is_bracketed(
        (start, place) in (-2.0..2.0, -0.2..1.2),
        (exponents, units) in ([0.5..6.0, 0.5..6.0], [-3.0..12.0, -100.0..100.0]),
        tolerances in [-15.0..-1.0, -15.0..-3.1],
    ) {
        let ([width, height], [e1, e2]) =
            (units.map(|u| 10_f64.powf(u)), tolerances.map(|t| 10_f64.powf(t)));
        let (a, b, centre) = (start * width, (start + 1.0) * width, (start + place) * width);
        let lopsided = |x: f64| {
            let (value, slope) = power(0.0, exponents[usize::from(x > centre)])((x - centre) / width);
            (height * value, height * slope / width)
        };
        for search in both(a, b, 400) {
            let end = Search { e1, e2, ..search }.run(&lopsided);
            let least = centre.clamp(a, b);
            // Beside an end that is not level, F may change by less than its rounding.
            let is_level = (end.f / lopsided(least).0 - 1.0).abs() < 1e-13;
            prop_assert!(end.ifail == 0 && ((end.a..=end.b).contains(&least) || is_level), "{end:?}");
        }
    }

    #[test]
    fn any_curve_keeps_the_contract(seed: u64, maxcal in 3..200) {
        let erratic = |x: f64| {
            let bits = (x.to_bits() ^ seed).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29);
            let pick = |k: u64| [f64::NAN, f64::INFINITY, 0.0, x, -1e308 * x, 1e-310][k as usize % 6];
            (pick(bits), pick(bits >> 8))
        };
        for search in both(-1.0, 1.5, maxcal) {
            search.run(&erratic);
        }
    }
}
