//! Curves fitted under several losses, in any units, with constants in F and with noise.

use crate::disguise::{Flaw, Units, scatter, units};
use crate::dual::{Dual, differentiated, sum};
use crate::harness::{Call, Routine};
use crate::oracle::lowest_within;
use crate::sampling::assert_nearly_always;
use crate::units::{claims_success, value};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use std::cell::Cell;

type Curve = fn(&[Dual], f64) -> Dual;

/// Each with its true parameters, which are positive. The last two are degenerate.
const CURVES: [(Curve, &[f64]); 10] = [
    (|x, t| 3.0 * (-t * x[0]).exp(), &[0.7]),
    (|x, t| x[0] + x[1] * t, &[1.0, 0.5]),
    (|x, t| x[0] * t / (x[1] + t), &[4.0, 1.2]),
    (|x, t| x[0] * (1.0 + t / x[1]).ln(), &[1.0, 0.2]),
    (|x, t| x[0] * (x[1] * t.ln()).exp() + x[2], &[1.0, 1.4, 0.6]),
    (|x, t| x[0] / (1.0 + (x[1] - x[2] * t).exp()), &[4.0, 3.0, 1.7]),
    (|x, t| x[0] * (-((t - x[1]) / x[2]).squared()).exp() + x[3], &[3.0, 2.0, 0.9, 0.5]),
    (|x, t| x[0] * (-t * x[1]).exp() + x[2] * (-t * x[3]).exp(), &[3.0, 2.5, 1.0, 0.3]),
    (|x, t| x[0] * x[1] * (-t * x[2]).exp(), &[2.0, 1.5, 0.6]),
    (|x, t| x[0] + x[2] * t, &[1.0, 1.0, 0.5]),
];

#[derive(Clone, Copy, Debug)]
enum Loss {
    Squares,
    Cauchy,
    Poisson,
    /// A normal likelihood with its variance profiled out.
    Profiled,
}

#[derive(Clone, Debug)]
struct Fit {
    curve: usize,
    loss: Loss,
    constant: f64,
    flaw: Flaw,
    is_bounded: bool,
    units: Units,
}

struct Verdict {
    is_honest: bool,
    is_success: bool,
}

impl Fit {
    fn misfit(&self, x: &[Dual]) -> Dual {
        let (curve, truth) = CURVES[self.curve];
        let truth: Vec<Dual> = truth.iter().map(|&value| value.into()).collect();
        let total = sum((1..=12).map(|k| {
            let t = f64::from(k) / 3.0;
            let (model, y) = (curve(x, t), curve(&truth, t) * (1.0 + 0.05 * scatter(&[t], 0)));
            match self.loss {
                Loss::Squares | Loss::Profiled => (model - y).squared(),
                Loss::Cauchy => (1.0 + (model - y).squared()).ln(),
                Loss::Poisson => model - y - y * (model / y).ln(),
            }
        }));
        if matches!(self.loss, Loss::Profiled) { 6.0 * total.ln() } else { total }
    }

    /// A run is honest if it ends no higher than it began, and claims success only if the exact
    /// problem, in tidy units, has no lower point close by.
    fn run(&self, routine: Routine) -> Verdict {
        let (exact, truth) = (differentiated(|x| self.misfit(x)), CURVES[self.curve].1);
        let raised = differentiated(|x| self.misfit(x) + self.constant);
        let objective = self.units.pose(self.flaw.spoil(raised));
        let limits = if self.is_bounded { [1e-3, 1e2] } else { [f64::NEG_INFINITY, f64::INFINITY] };
        let [lower, upper] = limits.map(|by| truth.iter().map(|t| by * t).collect::<Vec<_>>());
        let call =
            Call { stepmx: self.units.long_step(), ..Call::new(&objective, &self.units.start()) };
        let run = call.within(&self.units.posed(&lower), &self.units.posed(&upper)).run(routine);
        assert!(run.stayed_in_bounds(), "{self:?}");

        let end = self.units.tidy(&run.x);
        let [first, last] = [&self.units.tidy(&self.units.start()), &end].map(|t| value(&exact, t));
        let noise = match self.flaw {
            Flaw::Noise(level) => level,
            Flaw::Single => 1e-7,
            _ => 1e-15,
        };
        let slack = 1e-5 * last.abs() + 300.0 * noise * (last + self.constant).abs();
        let near = |by: f64| -> Vec<f64> {
            let limit = |j: usize| end[j] + by * truth[j].max(end[j].abs());
            (0..end.len()).map(|j| limit(j).clamp(lower[j], upper[j])).collect()
        };
        let nearby = || lowest_within(&exact, &end, &near(-0.03), &near(0.03));
        let is_success = claims_success(routine, run.ifail);
        Verdict {
            is_honest: last <= first + slack && (!is_success || last <= nearby() + slack),
            is_success,
        }
    }
}

fn fit() -> impl Strategy<Value = Fit> {
    let posing = (0..CURVES.len()).prop_flat_map(|curve| {
        let start = vec(0.6..1.6, 4).prop_map(move |factors| {
            CURVES[curve].1.iter().zip(factors).map(|(truth, factor)| truth * factor).collect()
        });
        (Just(curve), start.prop_flat_map(units))
    });
    let loss = select(&[Loss::Squares, Loss::Cauchy, Loss::Poisson, Loss::Profiled][..]);
    let flaw =
        select(&[Flaw::None, Flaw::None, Flaw::Noise(1e-12), Flaw::Noise(1e-8), Flaw::Single][..]);
    (posing, loss, select(&[0.0, 0.0, 1e3, -1e6][..]), flaw, any::<bool>()).prop_map(
        |((curve, units), loss, constant, flaw, is_bounded)| Fit {
            curve,
            loss,
            constant,
            flaw,
            is_bounded,
            units,
        },
    )
}

/// No run may be dishonest. One that never moved would not be, so the share `least` must succeed.
fn assert_honest_and_successful(routine: Routine, least: f64) {
    let (runs, successes) = (Cell::new(0), Cell::new(0));
    assert_nearly_always(0.0, fit(), |fit| {
        let Verdict { is_honest, is_success } = fit.run(routine);
        runs.set(runs.get() + 1);
        successes.set(successes.get() + u32::from(is_success));
        Some(is_honest)
    });
    let share = f64::from(successes.get()) / f64::from(runs.get());
    assert!(share >= least, "only {share} of the runs succeeded");
}

/// Under noise, and on the degenerate curves, it rightly gives 3.
#[test]
fn e04kdf_is_honest_on_any_fit() {
    assert_honest_and_successful(Routine::Kdf, 0.6);
}

#[test]
fn e04kzf_is_honest_on_any_fit() {
    assert_honest_and_successful(Routine::Kzf, 0.7);
}

#[test]
fn e04jyf_is_honest_on_any_fit() {
    assert_honest_and_successful(Routine::Jyf, 0.7);
}
