//! Which variables are examined, and whether the others stay held on their bounds.
//!
//! A variable with a large multiplier is left out of the samples, which saves their calls. But its
//! multiplier changes as the other variables move, and may be zero at their minimum. So it is watched
//! at every sample, and judged again after every step.

use super::finding::{Cause, Exit, Finding};
use super::plan::{Plan, SlopeSource};
use crate::engine::problem::Point;
use crate::engine::sampler::{CLEAR, Sampler};
use crate::engine::{Bounds, EPS, OutOfMemory};
use crate::linalg::memory::{make_room, reserved, zeros};

/// A multiplier is in doubt if, over its variable's size, it changes F by less than this part of
/// that variable's share. F could then turn down again before it had risen by a gain that counts.
const DOUBTFUL: f64 = 1e-6;
/// A multiplier holds if it keeps this share of itself. One that loses more may be on its way to 0.
const KEPT_SHARE: f64 = 0.5;
/// The step to come may change a multiplier this many times more than the samples suggest, since
/// products sample only some directions.
const SAFETY: f64 = 10.0;
/// A variable whose box is narrower than this share of it holds too few numbers to be sampled.
const PINNED: f64 = 256.0 * EPS;

/// Whether a positive multiplier still holds after it has become `after`.
pub fn keeps_multiplier(before: f64, after: f64) -> bool {
    before > 0.0 && after >= KEPT_SHARE * before
}

/// A variable on a bound, and what its multiplier is compared with.
pub struct MultiplierTest {
    pub multiplier: f64,
    /// The error in the multiplier.
    pub noise: f64,
    pub size: f64,
    pub curvature: f64,
}

impl MultiplierTest {
    /// Whether the variable can be left out of the samples. `level` and `negligible` are its shares
    /// of F's level and of a negligible gain.
    pub fn is_firm(&self, magnitude: f64, negligible: f64) -> bool {
        // If F curved down as fast as it is thought to curve, it would first rise by a real amount.
        let barrier = self.curvature.sqrt() * negligible.sqrt();
        self.multiplier > (DOUBTFUL * magnitude / self.size).max(barrier).max(CLEAR * self.noise)
    }
}

/// A variable that the gradient holds on its bound.
struct Held {
    variable: usize,
    /// The most that any sample has changed its multiplier by.
    swing: f64,
}

/// The held variables. From values there are none, since every variable then has a line.
#[derive(Default)]
pub struct Multipliers {
    held: Vec<Held>,
}

impl Multipliers {
    /// Divides the variables that can move into those to examine, ascending, and those that are held.
    pub fn divide(sampler: &Sampler, plan: &Plan) -> Result<(Vec<usize>, Self), OutOfMemory> {
        let (point, bounds, errors) = (sampler.point(), sampler.bounds(), sampler.errors());
        let n = point.x.len();
        let (magnitude, negligible) = (errors.magnitude / n as f64, errors.negligible() / n as f64);
        let (mut examined, mut held) = (reserved(n)?, Vec::new());
        for j in (0..n).filter(|&j| !is_pinned(point, bounds, j)) {
            let multiplier =
                point.multiplier(bounds, j).filter(|_| plan.method == SlopeSource::Gradients);
            let Some(multiplier) = multiplier else {
                examined.push(j);
                continue;
            };
            let noise = sampler.noise().in_slope(j, point.f);
            let pressure = MultiplierTest {
                multiplier,
                noise,
                size: sampler.size(j),
                curvature: sampler.curvature(j),
            };
            if plan.is_isolated(j) || !pressure.is_firm(magnitude, negligible) {
                examined.push(j);
            }
            make_room(&mut held, 1)?;
            held.push(Held { variable: j, swing: 0.0 });
        }
        Ok((examined, Self { held }))
    }

    /// Stops watching the variables that have proved to be free to move.
    pub fn release(&mut self, is_free: impl Fn(usize) -> bool) {
        self.held.retain(|held| !is_free(held.variable));
    }

    /// Notes how the gradient differs between the point and a sample.
    pub fn watch(&mut self, here: &[f64], there: &[f64]) {
        for held in &mut self.held {
            held.swing = held.swing.max((there[held.variable] - here[held.variable]).abs());
        }
    }

    /// The held variables whose multipliers the move from `before` to `after` put in doubt.
    pub fn turned(
        &self,
        before: &Point,
        after: &Point,
        bounds: Bounds,
    ) -> impl Iterator<Item = usize> {
        self.held.iter().map(|held| held.variable).filter(move |&j| {
            let [before, after] = [before, after].map(|point| point.multiplier(bounds, j));
            !keeps_multiplier(before.unwrap_or(0.0), after.unwrap_or(0.0))
        })
    }

    /// Those whose multipliers a step to come could put in doubt, if it is `samples` times as long as
    /// a sample.
    pub fn at_risk(
        &self,
        point: &Point,
        bounds: Bounds,
        samples: f64,
    ) -> impl Iterator<Item = usize> {
        let is_at_risk = move |held: &&Held| {
            let multiplier = point.multiplier(bounds, held.variable).unwrap_or(0.0);
            multiplier < f64::INFINITY
                && !keeps_multiplier(multiplier, multiplier - SAFETY * samples * held.swing)
        };
        self.held.iter().filter(is_at_risk).map(|held| held.variable)
    }
}

fn is_pinned(point: &Point, bounds: Bounds, j: usize) -> bool {
    bounds.upper[j] - bounds.lower[j] <= PINNED * point.x[j].abs()
}

/// Moves each pinned variable to the bound that the gradient presses it towards. F cannot show the
/// gain, but a success needs a small gradient.
pub fn press_pinned(sampler: &mut Sampler) -> Result<(), Exit> {
    let (point, bounds) = (sampler.point(), sampler.bounds());
    let is_loose = |&j: &usize| {
        is_pinned(point, bounds, j)
            && point.can_descend(bounds, j)
            && !sampler.tolerance().is_small(point.g[j].abs(), point.f)
    };
    if !(sampler.has_gradient() && (0..point.x.len()).any(|j| is_loose(&j))) {
        return Ok(());
    }
    let mut step = zeros(point.x.len())?;
    for j in (0..point.x.len()).filter(is_loose) {
        step[j] = (bounds.lower[j] - bounds.upper[j]) * point.g[j].signum();
    }
    if sampler.try_step(1.0, &step)?.is_none() {
        return Err(Exit::Found(Finding::Unresolved(Cause::Wall)));
    }
    sampler.move_to_trial();
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_multiplier_must_be_positive_and_keep_half_of_itself() {
        assert_table(
            |(before, after)| keeps_multiplier(before, after),
            [
                ("most of it", (1.0, 0.6), true),
                ("too little", (1.0, 0.4), false),
                ("zero", (0.0, 1.0), false),
            ],
        );
    }

    #[test]
    fn a_variable_is_left_out_only_if_its_multiplier_is_beyond_doubt() {
        const FIRM: MultiplierTest =
            MultiplierTest { multiplier: 1e-3, noise: 0.0, size: 1.0, curvature: 1.0 };
        assert_table(
            |pressure: MultiplierTest| pressure.is_firm(1.0, 1e-12),
            [
                ("firm", FIRM, true),
                ("slight over its size", MultiplierTest { size: 1e-4, ..FIRM }, false),
                ("soon overturned by curvature", MultiplierTest { curvature: 1e7, ..FIRM }, false),
                ("within the noise", MultiplierTest { noise: 2e-4, ..FIRM }, false),
            ],
        );
    }

    #[test]
    fn a_multiplier_that_the_samples_swing_is_at_risk_from_a_long_step() {
        let bounds = Bounds { lower: &[0.0], upper: &[1.0] };
        let mut point = Point::zero(1).unwrap();
        point.g[0] = 1.0;
        let mut multipliers = Multipliers { held: vec![Held { variable: 0, swing: 0.0 }] };
        multipliers.watch(&[1.0], &[1.1]);
        let table = [("short", 0.4, 0), ("long", 0.6, 1)];
        assert_table(|samples| multipliers.at_risk(&point, bounds, samples).count(), table);
    }
}
