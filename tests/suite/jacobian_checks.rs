//! What `check_derivatives` says of a Jacobian, and of a Hessian, through the C interface.

use crate::checks_in_units::BY_CHANCE;
use crate::disguise::{Flaw, Units, units};
use crate::objectives::dot;
use crate::sampling::assert_nearly_always;
use proptest::collection::vec;
use proptest::prelude::*;
use std::ffi::{CStr, c_int};
use std::slice::{from_raw_parts, from_raw_parts_mut};

const WRONG_DERIVATIVE: c_int = -3;

/// `BoxnewtonOptions`, as far as `max_calls`.
#[repr(C)]
#[derive(Default)]
struct Options {
    size: usize,
    unused_limits: [u64; 4],
    values_only: c_int,
    check_derivatives: c_int,
    unused_choices: [u64; 2],
    hessian: Option<extern "C" fn(usize, &f64, *mut f64, &mut f64, *const ()) -> c_int>,
    observer: Option<extern "C" fn() -> c_int>,
    unused_batch: usize,
    max_calls: usize,
}

/// `BoxnewtonResult`, as far as `message`.
#[repr(C)]
struct Outcome {
    size: usize,
    unused_arrays: [usize; 5],
    calls: usize,
    value: f64,
    termination: c_int,
    error_bars: c_int,
    message: [u8; 512],
}

#[rustfmt::skip]
unsafe extern "C-unwind" {
    fn boxnewton_least_squares(m: usize, n: usize, x: *mut f64, residuals: *const (),
        context: *const (), lower: *const f64, upper: *const f64, options: &Options,
        result: &mut Outcome) -> c_int;
    fn boxnewton_minimise(n: usize, x: *mut f64, objective: *const (), context: *const (),
        lower: *const f64, upper: *const f64, options: &Options, result: &mut Outcome) -> c_int;
}

impl Options {
    /// The run that follows the check stops at once.
    fn checking() -> Self {
        extern "C" fn stop() -> c_int {
            1
        }
        let size = size_of::<Self>();
        Self { size, check_derivatives: 1, observer: Some(stop), ..Self::default() }
    }
}

impl Outcome {
    fn new() -> Self {
        // SAFETY: it holds only numbers.
        Self { size: size_of::<Self>(), ..unsafe { std::mem::zeroed() } }
    }

    fn message(&self) -> &str {
        CStr::from_bytes_until_nul(&self.message).unwrap().to_str().unwrap()
    }

    /// The number that follows `words` in the message.
    fn number_after(&self, words: &str) -> Option<f64> {
        let word = self.message().split_once(words)?.1.split(' ').next()?;
        word.trim_end_matches(['.', ',']).parse().ok()
    }

    /// Whether the figure that differences give is `truth`, to the accuracy that is stated.
    fn gives(&self, truth: f64) -> bool {
        let allowed = self.number_after("to within ").unwrap_or(0.0) + 1e-5 * truth.abs();
        self.number_after("differences give ").is_some_and(|given| (given - truth).abs() <= allowed)
    }

    fn says_by_rows(&self) -> bool {
        self.message().contains("stored by rows")
    }
}

/// Gives residual i at a point, and sets its row of the Jacobian.
type Row<'a> = &'a dyn Fn(usize, &[f64], &mut [f64]) -> f64;

#[derive(Clone, Copy)]
struct Fit<'a> {
    m: usize,
    start: &'a [f64],
    row: Row<'a>,
    is_by_rows: bool,
    is_on_lower_bounds: bool,
    max_calls: usize,
}

#[rustfmt::skip]
unsafe extern "C-unwind" fn residuals(m: usize, n: usize, x: *const f64, values: *mut f64, jacobian: *mut f64, fit: &Fit) -> c_int {
    // SAFETY: the library passes arrays of these sizes.
    let (x, values, jacobian) = unsafe { (from_raw_parts(x, n), from_raw_parts_mut(values, m), from_raw_parts_mut(jacobian, m * n)) };
    assert!(!fit.is_on_lower_bounds || x.iter().zip(fit.start).all(|(x, lower)| x >= lower));
    let mut row = vec![0.0; n];
    for i in 0..m {
        values[i] = (fit.row)(i, x, &mut row);
        for j in 0..n {
            jacobian[if fit.is_by_rows { i * n + j } else { j * m + i }] = row[j];
        }
    }
    0
}

impl<'a> Fit<'a> {
    fn new(m: usize, start: &'a [f64], row: Row<'a>) -> Self {
        Self { m, start, row, is_by_rows: false, is_on_lower_bounds: false, max_calls: 0 }
    }

    fn check(self) -> Outcome {
        let mut x = self.start.to_vec();
        let mut outcome = Outcome::new();
        let options = Options { max_calls: self.max_calls, ..Options::checking() };
        let none = std::ptr::null();
        let lower = if self.is_on_lower_bounds { self.start.as_ptr() } else { none };
        let (routine, context) = (residuals as _, (&raw const self).cast());
        let (m, n, point) = (self.m, x.len(), x.as_mut_ptr());
        // SAFETY: the routine is of the type declared, and takes the context for a `Fit`.
        unsafe {
            boxnewton_least_squares(
                m,
                n,
                point,
                routine,
                context,
                lower,
                none,
                &options,
                &mut outcome,
            )
        };
        assert!(outcome.termination != WRONG_DERIVATIVE || x == self.start);
        outcome
    }

    /// Whether the outcome names an entry, and gives for it the figure that `right` does.
    fn is_told_truly(&self, outcome: &Outcome, right: Row) -> bool {
        let Some(i) = outcome.number_after("In row ") else { return false };
        let Some(j) = outcome.number_after("and column ") else { return false };
        let mut row = vec![0.0; self.start.len()];
        right(i as usize, self.start, &mut row);
        outcome.gives(row[j as usize])
    }
}

/// a / (1 + e), with e = exp((v - t) / w). Columns 1 and 2 are multiplied by (1 + e) to this power.
fn logistic(power: i32) -> impl Fn(usize, &[f64], &mut [f64]) -> f64 {
    move |i, x, row| {
        let z = (x[1] - (i + 1) as f64) / x[2];
        let slope = -x[0] * z.exp() / x[2] * (1.0 + z.exp()).powi(power - 2);
        row.copy_from_slice(&[1.0 / (1.0 + z.exp()), slope, -z * slope]);
        x[0] / (1.0 + z.exp()) - 0.5 * i as f64
    }
}

#[test]
fn a_hugely_wrong_entry_is_named_with_its_true_value() {
    let outcome = Fit::new(5, &[4.0, 5.0, 1.0], &logistic(4)).check();
    assert_eq!(
        outcome.message(),
        "The Jacobian is very probably wrong. In row 0 and column 1, \
         jacobian[1 * m + 0] = -675085, but differences give -0.0706508."
    );
}

#[test]
fn storage_by_rows_is_named_only_if_it_is_the_whole_mistake() {
    for m in [2, 3, 5] {
        for (power, is_only_mistake) in [(0, true), (1, false)] {
            let row = logistic(power);
            let outcome = Fit { is_by_rows: true, ..Fit::new(m, &[4.0, 5.0, 1.0], &row) }.check();
            assert_eq!(outcome.termination, WRONG_DERIVATIVE);
            assert_eq!(outcome.says_by_rows(), is_only_mistake, "{}", outcome.message());
        }
    }
}

#[test]
fn the_check_of_a_jacobian_keeps_to_max_calls() {
    let row = logistic(0);
    let fit = Fit { is_by_rows: true, ..Fit::new(5, &[4.0, 5.0, 1.0], &row) };
    let needed = fit.check().calls;
    for max_calls in 1..needed + 2 {
        let outcome = Fit { max_calls, ..fit }.check();
        assert!(outcome.calls <= max_calls);
        assert_eq!(outcome.says_by_rows(), max_calls > needed, "{}", outcome.message());
    }
}

/// Residual i is a function of `rows[i] · t`, posed in some units and with some flaw.
#[derive(Clone, Debug)]
struct Model {
    rows: Vec<Vec<f64>>,
    units: Units,
    flaw: Flaw,
}

impl Model {
    fn row(&self, flaw: Flaw) -> impl Fn(usize, &[f64], &mut [f64]) -> f64 {
        move |i, x, slopes| {
            let tidy = |t: &[f64], slopes: &mut [f64]| {
                let z = dot(&self.rows[i], t);
                let [value, slope] = [[z.exp(); 2], [z - 0.3, 1.0], [z.sin(), z.cos()]][i % 3];
                for (entry, weight) in slopes.iter_mut().zip(&self.rows[i]) {
                    *entry = slope * weight;
                }
                value
            };
            self.units.pose(flaw.spoil(tidy))(x, slopes)
        }
    }
}

/// With from 2 to 7 residuals and from 2 to 4 variables.
fn model() -> impl Strategy<Value = Model> {
    (2..8_usize, 2..5_usize).prop_flat_map(|(m, n)| {
        let entry = prop_oneof![0.2..1.0, -1.0..-0.2];
        let noise = (-14.0..-7.0).prop_map(|power| Flaw::Noise(10f64.powf(power)));
        let flaw = prop_oneof![Just(Flaw::None), Just(Flaw::Single), noise];
        (vec(vec(entry, n), m), vec(-1.5..1.5, n).prop_flat_map(units), flaw)
            .prop_map(|(rows, units, flaw)| Model { rows, units, flaw })
    })
}

#[test]
fn a_right_jacobian_is_accepted() {
    assert_nearly_always(
        0.0,
        (model(), any::<[bool; 2]>()),
        |(model, [is_on_bounds, is_rough])| {
            let flaw = if *is_rough { Flaw::Differenced(1e-7) } else { model.flaw };
            let (start, row) = (model.units.start(), model.row(flaw));
            let fit = Fit::new(model.rows.len(), &start, &row);
            Some(Fit { is_on_lower_bounds: *is_on_bounds, ..fit }.check().termination >= 0)
        },
    );
}

#[test]
fn a_jacobian_stored_by_rows_is_recognised() {
    assert_nearly_always(BY_CHANCE, (model(), any::<bool>()), |(model, is_on_bounds)| {
        let (start, row) = (model.units.start(), model.row(model.flaw));
        let fit = Fit::new(model.rows.len(), &start, &row);
        let outcome = Fit { is_by_rows: true, is_on_lower_bounds: *is_on_bounds, ..fit }.check();
        Some(outcome.says_by_rows() && fit.is_told_truly(&outcome, &model.row(Flaw::None)))
    });
}

#[test]
fn a_wrong_entry_is_named_with_a_true_figure() {
    let factor = proptest::sample::select(&[-1.0, 0.5, 2.0, 1e3, 1e7][..]);
    let cases = (model(), factor, 0..420_usize, 0..12_usize, any::<bool>());
    assert_nearly_always(BY_CHANCE, cases, |(model, factor, i, j, is_on_bounds)| {
        let (start, row) = (model.units.start(), model.row(model.flaw));
        let (i, j) = (i % model.rows.len(), j % start.len());
        let mistaken = |k: usize, x: &[f64], slopes: &mut [f64]| {
            let value = row(k, x, slopes);
            slopes[j] *= if k == i { *factor } else { 1.0 };
            value
        };
        let fit = Fit::new(model.rows.len(), &start, &mistaken);
        let outcome = Fit { is_on_lower_bounds: *is_on_bounds, ..fit }.check();
        let is_named = outcome.message().contains(&format!("In row {i} and column {j},"));
        let is_true = fit.is_told_truly(&outcome, &model.row(Flaw::None));
        (outcome.termination < 0).then(|| is_named && is_true && !outcome.says_by_rows())
    });
}

#[test]
fn a_hugely_wrong_hessian_is_given_its_true_value() {
    extern "C" fn objective(_: usize, x: &f64, f: &mut f64, g: &mut f64, _: *const ()) -> c_int {
        *f = (30.0 * x).exp();
        *g = 30.0 * *f;
        0
    }
    extern "C" fn hessian(_: usize, x: &f64, _: *mut f64, h: &mut f64, _: *const ()) -> c_int {
        *h = 1e9 * (30.0 * x).exp();
        0
    }
    let options = Options { hessian: Some(hessian), ..Options::checking() };
    for mut x in [0.0, 0.3, -2.0, 11.0] {
        let mut outcome = Outcome::new();
        let (none, context) = (std::ptr::null(), std::ptr::null());
        // SAFETY: the routines are of the types declared, for one variable.
        unsafe {
            boxnewton_minimise(
                1,
                &mut x,
                objective as _,
                context,
                none,
                none,
                &options,
                &mut outcome,
            )
        };
        let is_precise = !outcome.message().contains("to within");
        assert!(is_precise && outcome.gives(900.0 * (30.0 * x).exp()), "{}", outcome.message());
    }
}
