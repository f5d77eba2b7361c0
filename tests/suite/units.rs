//! The minimisers in any units, from starts that say little of a variable's size, and with noise.

use crate::disguise::{Axis, Flaw, Units, units};
use crate::dual::{Dual, differentiated, sum};
use crate::harness::{Call, Objective, Routine, Run, assert_near, distance, is_classic, norm};
use crate::objectives::{of, powell, rosenbrock, rosenbrock_hessian, valley};
use crate::properties::config;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use std::cell::Cell;

pub const MINIMISERS: [Routine; 4] = [Routine::Kdf, Routine::Kzf, Routine::Kyf, Routine::Jyf];

/// Programs take an easy routine's 5 for success.
pub fn claims_success(routine: Routine, ifail: i32) -> bool {
    ifail == 0 || (ifail == 5 && routine != Routine::Kdf)
}

pub fn value(objective: Objective, x: &[f64]) -> f64 {
    objective(x, &mut vec![0.0; x.len()])
}

fn story(routine: Routine, run: &Run) -> String {
    let (ifail, calls, x, f) = (run.ifail, run.calls.len(), &run.x, run.f);
    format!("{routine:?}: IFAIL = {ifail} after {calls} calls at {x:?}, F = {f:e}")
}

/// Each variable ends within 1e-5 of its `width` from the answer. The classic strategy need not
/// get there, but must not claim to have.
#[track_caller]
fn assert_found(call: &Call, answer: &[f64], widths: &[f64]) {
    for routine in MINIMISERS {
        let run = call.run(routine);
        let is_right = (0..answer.len()).all(|j| (run.x[j] - answer[j]).abs() <= 1e-5 * widths[j]);
        let is_success = claims_success(routine, run.ifail);
        assert!(run.stayed_in_bounds() && run.ifail != 10, "{}", story(routine, &run));
        assert!(is_right || !is_success, "false success: {}", story(routine, &run));
        assert!(is_classic() || (is_right && is_success), "{}", story(routine, &run));
    }
}

fn unbounded<'a>(objective: Objective<'a>, start: &[f64]) -> Call<'a> {
    Call::new(objective, start).all_within(f64::NEG_INFINITY, f64::INFINITY)
}

fn banana(a: Dual, b: Dual) -> Dual {
    100.0 * (b - a.squared()).squared() + (1.0 - a).squared()
}

#[test]
fn rosenbrock_in_tiny_units() {
    let answer = [2f64.powi(-26), 2f64.powi(-20)];
    let objective = differentiated(|x| 2f64.powi(-53) * banana(x[0] / answer[0], x[1] / answer[1]));
    assert_found(&Call::new(&objective, &[-1.2 * answer[0], answer[1]]), &answer, &answer);
}

#[test]
fn rosenbrock_in_huge_units() {
    let answer = [3e12, 5e7];
    let objective = differentiated(|x| 1e25 * banana(x[0] / answer[0], x[1] / answer[1]));
    let call = Call { stepmx: 1e14, ..unbounded(&objective, &[-1.2 * answer[0], answer[1]]) };
    assert_found(&call, &answer, &answer);
}

#[test]
fn xtol_is_met_in_a_flat_valley() {
    let answer = [0.0951, 1.0, 0.8607, 3.0, 1.5576, 5.0];
    let curve = |x: &[Dual], t: f64| sum(x.chunks(2).map(|pair| pair[0] * (-t * pair[1]).exp()));
    let residual = |x: &[Dual], t| curve(x, t) - curve(&answer.map(Dual::from), t);
    let objective =
        differentiated(|x| sum((0..24).map(|k| residual(x, 0.05 * f64::from(k)).squared())));
    let call = Call::new(&objective, &[0.3, 1.5, 1.0, 3.5, 1.2, 5.5]);
    let run = Call { xtol: 1e-2, maxcal: 3000, ..call }.solve();
    let is_met = distance(&run.x, &answer) < 1e-2 * (1.0 + norm(&answer));
    assert!(run.ifail == 0 && is_met, "{}", story(Routine::Kdf, &run));
}

#[test]
fn xtol_is_met_at_a_singular_minimum() {
    for xtol in [1e-2, 1e-5] {
        let run = Call { xtol, ibound: 1, ..Call::new(&powell, &[3.0, -1.0, 0.0, 1.0]) }.solve();
        assert!(run.ifail == 0 && norm(&run.x) < xtol, "{xtol}: {}", story(Routine::Kdf, &run));
    }
}

#[test]
fn a_redundant_parameter_stays_near_its_start() {
    let objective = differentiated(|x| (x[0] + x[1] - 1.0).squared());
    for (start, routine) in [[2.0, 3.0], [3.0, 1.0]].iter().flat_map(|s| MINIMISERS.map(|r| (s, r)))
    {
        let run = Call { ibound: 1, ..Call::new(&objective, start) }.run(routine);
        let is_right = run.f < 1e-14 && distance(&run.x, start) < 5.0;
        assert!(is_right && [0, 3, 5].contains(&run.ifail), "{}", story(routine, &run));
    }
}

#[test]
fn a_binding_stepmx_is_honoured_and_wastes_no_calls() {
    let bowl = differentiated(|x| (x[0] - 1.0).squared() + (x[1] - 1.0).squared());
    let far = Call { stepmx: 1.0, ..Call::new(&bowl, &[61.0, 1.0]) };
    for call in [far, Call { stepmx: 0.05, ..valley() }] {
        let run = call.solve();
        assert_eq!(run.ifail, 0, "{}", story(Routine::Kdf, &run));
        assert_near(&run.x, &[1.0, 1.0], 1e-6);
        for (index, evaluation) in run.calls.iter().enumerate() {
            // A point is current from its acceptance, which comes a little before its report.
            let next = run.reports.partition_point(|report| report.calls <= index);
            let current = &run.reports[next.saturating_sub(1)..run.reports.len().min(next + 1)];
            let reach = call.stepmx * (1.0 + 1e-12);
            assert!(current.iter().any(|report| distance(&report.x, &evaluation.x) <= reach));
        }
    }
}

#[test]
fn a_funct_that_never_sets_fc_is_no_success() {
    let run = Call { sets_fc: false, ..Call::new(&rosenbrock, &[1.0, 1.0]) }.solve();
    assert_eq!(run.ifail, 3);
}

#[test]
fn the_factors_at_the_limit_are_of_the_hessian_at_x() {
    let run = Call { eta: 0.1, maxcal: 6, ..valley() }.run(Routine::Lbf);
    assert!(run.ifail == 2 && run.reports.last().unwrap().cond >= 1.0, "{:?}", run.out);
    let entries = [(0, 0), (1, 0), (1, 1)];
    let exact = entries.map(|(i, j)| rosenbrock_hessian(&run.x, i, j));
    let factored = entries.map(|(i, j)| run.factored(i, j));
    if exact[0] * exact[2] > exact[1] * exact[1] {
        assert_near(&factored, &exact, 1e-9);
    } else {
        // Only the diagonal may be raised, to make the matrix definite.
        assert_near(&factored[1..2], &exact[1..2], 1e-9);
        assert!(factored[0] >= exact[0] && factored[2] >= exact[2] && run.hesd[1] > 0.0);
    }
}

#[track_caller]
fn assert_found_from(start: f64, unit_pairs: &[[f64; 2]]) {
    for units in unit_pairs {
        let objective = differentiated(|x| banana(x[0] / units[0], x[1] / units[1]) + 3.0);
        let call = Call { stepmx: 1e12, ..unbounded(&objective, &[start; 2]) };
        assert_found(&call, units, units);
    }
}

#[test]
fn a_start_of_zero_says_nothing_of_size() {
    assert_found_from(0.0, &[[1.0, 1.0], [1e-9, 1e-9], [1e-12, 1e3], [1e8, 1e-6], [1e9, 1e9]]);
}

#[test]
fn a_start_of_1e_minus_20_may_mean_zero() {
    assert_found_from(1e-20, &[[1.0, 1.0], [1e-6, 1e3], [1e-20, 1e-19]]);
}

#[test]
fn a_narrow_feature_is_found_on_a_large_origin() {
    let (date, width) = (2459000.5, 0.05);
    let objective = differentiated(|x| {
        (x[1] - 2.0).squared() - x[1] * (-0.5 * ((x[0] - date) / width).squared()).exp()
    });
    for offset in [-0.06, 0.01, 0.04] {
        let call = unbounded(&objective, &[date + offset, 1.0]);
        assert_found(&call, &[date, 2.5], &[width, 1.0]);
        let call = call.within(&[date - 0.5, 0.0], &[date + 0.5, 10.0]);
        assert_found(&call, &[date, 2.5], &[width, 1.0]);
    }
}

#[test]
fn a_variable_may_move_ten_orders_of_magnitude() {
    for (start, answer) in [(1.0, 1e-10), (1e-10, 1.0), (1e-5, 1e5), (1e4, 1e-6)] {
        let objective = differentiated(|x| {
            let decades = (x[0] / answer).ln() / 10f64.ln();
            decades.squared() + (x[1] - 1.0 - 0.1 * decades).squared()
        });
        let call = Call::new(&objective, &[start, 0.5]).within(&[1e-30, -10.0], &[1e30, 10.0]);
        assert_found(&Call { stepmx: 1e7, ..call }, &[answer, 1.0], &[answer, 1.0]);
    }
}

#[test]
fn a_large_constant_in_f_does_not_end_the_run_early() {
    for constant in [1e6, -1e9] {
        let objective = differentiated(|x| banana(x[0], x[1]) + constant);
        for routine in MINIMISERS {
            let run = Call::new(&objective, &[-1.2, 1.0]).run(routine);
            let is_right = value(&rosenbrock, &run.x) < 1e-14 * constant.abs();
            assert!(is_right && [0, 3, 5].contains(&run.ifail), "{}", story(routine, &run));
        }
    }
}

#[test]
fn a_noisy_run_gets_as_far_as_the_noise_allows_and_stops_soon() {
    let raised = of(|[a, b]| {
        let mut g = [0.0; 2];
        (1.0 + rosenbrock(&[a, b], &mut g), g)
    });
    let flaws = [
        (Flaw::Noise(1e-12), 1e-10),
        (Flaw::Noise(1e-9), 1e-7),
        (Flaw::Noise(1e-6), 1e-4),
        (Flaw::Single, 1e-5),
        (Flaw::Differenced(1e-7), 1e-8),
    ];
    for ((flaw, excess), routine) in flaws.iter().flat_map(|f| MINIMISERS.map(|r| (*f, r))) {
        let objective = flaw.spoil(&raised);
        let run = Call::new(&objective, &[-1.2, 1.0]).run(routine);
        let is_there = |x: &[f64]| value(&rosenbrock, x) <= excess;
        let story = format!("{flaw:?}, {}", story(routine, &run));
        assert!(run.ifail != 10 && (run.ifail != 0 || is_there(&run.x)), "{story}");
        if !is_classic() {
            let is_told =
                claims_success(routine, run.ifail) || routine == Routine::Kdf && run.ifail == 3;
            assert!(is_there(&run.x) && is_told, "{story}");
            let arrival = run.calls.iter().position(|call| is_there(&call.x)).unwrap();
            assert!(run.calls.len() <= 2 * arrival, "arrived after {arrival} calls: {story}");
        }
    }
}

/// Each has one stationary point, its minimum of 0 at 0.
const SHAPES: [fn(Dual) -> Dual; 6] = [
    |u| u.squared(),
    |u| u.squared().squared() + 0.1 * u.squared(),
    |u| (1.0 + u.squared()).sqrt() - 1.0,
    |u| u.exp() - 1.0 - u,
    |u| (1.0 + u.squared()).ln(),
    |u| 1.0 - (-0.1 * u.squared()).exp(),
];

/// The term that brings in one variable, tied to the one before by a parabola.
#[derive(Clone, Copy, Debug)]
struct Term {
    shape: usize,
    weight: f64,
    slant: f64,
    bend: f64,
    answer: f64,
    /// How far the bounds lie below and above the start.
    room: [f64; 2],
}

/// The terms' arguments are a one-to-one map of t, so F has one stationary point too.
#[derive(Clone, Debug)]
struct Landscape {
    terms: Vec<Term>,
    constant: f64,
    units: Units,
}

impl Landscape {
    fn height(&self, t: &[Dual]) -> Dual {
        let offset = |j: usize| t[j] - self.terms[j].answer;
        sum(self.terms.iter().enumerate().map(|(j, term)| {
            let before = if j == 0 { 0.0.into() } else { offset(j - 1) };
            term.weight * SHAPES[term.shape](offset(j) + before * (term.slant + term.bend * before))
        }))
    }

    /// Whether a run claimed success, which it may do only at a minimum.
    fn run(&self, routine: Routine, tolerance: f64) -> Result<bool, TestCaseError> {
        let objective = self.units.pose(differentiated(|t| self.height(t) + self.constant));
        let side = |k: usize| -> Vec<f64> {
            let bound = |(axis, term): (&Axis, &Term)| axis.origin + term.room[k] * axis.unit;
            self.units.axes.iter().zip(&self.terms).map(bound).collect()
        };
        let stepmx = self.units.long_step();
        let call = Call { stepmx, ..Call::new(&objective, &self.units.start()) };
        let run = call.within(&side(0), &side(1)).run(routine);
        prop_assert!(run.stayed_in_bounds(), "{}", story(routine, &run));
        if !claims_success(routine, run.ifail) {
            return Ok(false);
        }

        let (t, mut g) = (self.units.tidy(&run.x), vec![0.0; run.x.len()]);
        let height = differentiated(|t| self.height(t))(&t, &mut g);
        let tolerance = tolerance * (1.0 + height) + 1e-13 * self.constant.abs();
        // A bound can hold x at a minimum of its own.
        let is_held = |j: usize| run.x[j] == if g[j] > 0.0 { run.bl[j] } else { run.bu[j] };
        let is_level = |j: usize| is_held(j) || g[j] * g[j] <= 1e3 * tolerance;
        let is_minimum =
            height <= tolerance || (0..t.len()).any(is_held) && (0..t.len()).all(is_level);
        prop_assert!(is_minimum, "{height:e} too high at t = {t:?}. {}", story(routine, &run));
        Ok(true)
    }
}

fn landscape() -> impl Strategy<Value = Landscape> {
    let room =
        || prop_oneof![4 => Just(f64::INFINITY), 2 => 0.1..10.0, 1 => Just(1e6), 1 => Just(0.0)];
    let tie = || prop_oneof![1 => Just(0.0), 2 => -1.0..1.0];
    let term = (0..SHAPES.len(), -1.0..2.0, tie(), tie(), -1.0..1.0, room(), room()).prop_map(
        |(shape, power, slant, bend, answer, below, above)| Term {
            shape,
            weight: 10f64.powf(power),
            slant,
            bend,
            answer,
            room: [-below, above],
        },
    );
    let constant = proptest::sample::select(&[0.0, 0.0, 1.0, -30.0, 1e4][..]);
    (vec((term, -1.5..1.5), 1..6), constant).prop_flat_map(|(variables, constant)| {
        let (terms, start): (Vec<Term>, Vec<f64>) = variables.into_iter().unzip();
        units(start).prop_map(move |units| Landscape { terms: terms.clone(), constant, units })
    })
}

/// The default strategy must also succeed nearly always, or the property would say nothing.
fn assert_success_means_a_minimum(routine: Routine, tolerance: f64) {
    let (config, successes) = (config(600), Cell::new(0));
    let cases = config.cases;
    let outcome = TestRunner::new(config).run(&landscape(), |landscape| {
        successes.set(successes.get() + u32::from(landscape.run(routine, tolerance)?));
        Ok(())
    });
    outcome.unwrap_or_else(|failure| panic!("{failure}"));
    let least = if is_classic() { 0.1 } else { 0.95 } * f64::from(cases);
    assert!(f64::from(successes.get()) >= least, "{} successes in {cases}", successes.get());
}

#[test]
fn in_any_units_e04kdf_claims_success_only_at_a_minimum() {
    assert_success_means_a_minimum(Routine::Kdf, 1e-8);
}

#[test]
fn in_any_units_e04kzf_claims_success_only_at_a_minimum() {
    assert_success_means_a_minimum(Routine::Kzf, 1e-8);
}

#[test]
fn in_any_units_e04jyf_claims_success_only_at_a_minimum() {
    assert_success_means_a_minimum(Routine::Jyf, 1e-6);
}
