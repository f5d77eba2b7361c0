//! The second stage of a check: moves one variable alone, by steps of many lengths.
//!
//! Its size is only a first guess. A start of 0 or 1e-20 says nothing, and a date may have a feature
//! an hour wide. So the steps go up and down from there, as far as `step_rules` says.

use super::evidence::{self, MAX_ERRATIC_ERROR, MIN_FIRM_SUPPORT, Quotient, Station};
use super::mismatch::{Derivative, MAX_DERIVATIVE_ERROR, StepRange};
use super::probe::{Change, Probe, ProbePoint};
use super::step_rules::{self, ShortestStep, StepEffect};
use crate::engine::{Halt, Objective, OutOfMemory};
use crate::linalg::memory::{filled, reserved};

/// The most steps up from the first, and down. That spans over 30 orders of magnitude each way.
const MAX_STEPS_EACH_WAY: usize = 32;
const MAX_RUNGS: usize = 2 * MAX_STEPS_EACH_WAY + 1;
/// The first step, over the variable's size. Each is longer than the screen's step, since noise is
/// the likeliest thing to have spoilt that.
const FIRST_GRADIENT_STEP: f64 = 1e-4;
const FIRST_HESSIAN_STEP: f64 = 1e-6;
/// A change in F or g of this share of itself shows that the step was not short for its variable.
const MIN_MARKED_SHARE: f64 = 1e-2;
/// The steps on the second side, over those on the first. Their lengths differ, so that they are new
/// steps even where a bound turns them round.
const SECOND_SIDE_FACTOR: f64 = -0.7;
/// A bound can force nearly the same step twice, which would then support itself. So each step up
/// must be at least this many times the last.
const MIN_STEP_GROWTH: f64 = 1.5;
/// The points at which a discrepancy is confirmed: enough for three second differences.
const STATIONS: usize = 5;
/// The step at a station is at least this share of their span, so that noise does not swamp it.
const MIN_STATION_STEP_SHARE: f64 = 1e-3;

/// One step of the ladder, and what it did to F.
#[derive(Clone, Copy)]
struct Rung {
    step: f64,
    /// The variable's own slope there.
    slope: f64,
    /// Whether F and the whole gradient were finite there.
    is_finite: bool,
    value: Change,
}

/// A row whose derivative the steps on one side contradict.
struct WrongRow {
    row: usize,
    quotient: Quotient,
}

/// A row whose derivative the steps on both sides contradict.
pub struct Contradiction {
    pub row: usize,
    pub steps: StepRange,
}

/// The steps of one variable on one side of the point, and what they show for each row.
pub struct CheckLadder {
    variable: usize,
    /// The steps at which all was finite.
    rungs: Vec<Rung>,
    /// For each row, a quotient at each rung.
    quotients: Vec<[Quotient; MAX_RUNGS]>,
    /// A row is open until a step has shown its derivative to be right.
    is_open: Vec<bool>,
    /// Room for the points of `confirm`.
    station: ProbePoint,
}

impl CheckLadder {
    pub fn new(n: usize, rows: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variable: 0,
            rungs: reserved(MAX_RUNGS)?,
            quotients: filled(rows, [Quotient::default(); MAX_RUNGS])?,
            is_open: filled(rows, false)?,
            station: ProbePoint::zero(n)?,
        })
    }

    /// Looks for a wrong derivative with respect to `variable`. Its discrepancy must have the same sign
    /// on both sides of the point, since opposite signs only show a kink.
    pub fn examine(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        variable: usize,
    ) -> Result<Option<Contradiction>, Halt> {
        self.variable = variable;
        self.is_open.fill(false);
        self.is_open[..probe.rows()].fill(true);
        let Some(ahead) = self.examine_side(probe, objective, 1.0)? else { return Ok(None) };
        let row = ahead.row;
        let lengths = || self.rungs.iter().map(|rung| rung.step.abs());
        let steps = StepRange {
            shortest: lengths().fold(f64::INFINITY, f64::min),
            longest: lengths().fold(0.0, f64::max),
        };
        self.is_open.fill(false);
        self.is_open[row] = true;
        let Some(behind) = self.examine_side(probe, objective, SECOND_SIDE_FACTOR)? else {
            return Ok(None);
        };
        if !(behind.quotient.discrepancy / ahead.quotient.discrepancy > 0.0) {
            return Ok(None);
        }
        Ok(Some(Contradiction { row, steps }))
    }

    /// Looks for a wrong derivative in any open row. The first step is `side` times the usual one.
    fn examine_side(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        side: f64,
    ) -> Result<Option<WrongRow>, Halt> {
        let is_gradient = probe.subject == Derivative::Gradient;
        let fraction = if is_gradient { FIRST_GRADIENT_STEP } else { FIRST_HESSIAN_STEP };
        self.rungs.clear();
        probe.moved.x.copy_from_slice(&probe.base.x);
        probe.displace(self.variable, side * fraction * probe.sizes[self.variable]);
        let first = self.take_step(probe, objective)?;
        // Go first the way that is likelier to close the rows, since the other is then skipped.
        if first.value.actual.abs() <= MIN_MARKED_SHARE * probe.base.f.abs() {
            self.climb(probe, objective, first)?;
            self.descend(probe, objective, first)?;
        } else {
            self.descend(probe, objective, first)?;
            self.climb(probe, objective, first)?;
        }

        let Some(wrong) = self.first_wrong_row() else { return Ok(None) };
        if is_gradient && !self.confirm(probe, objective, wrong.quotient)? {
            return Ok(None);
        }
        Ok(Some(wrong))
    }

    fn open_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.is_open.len()).filter(|&row| self.is_open[row])
    }

    fn quotients_of(&self, row: usize) -> &[Quotient] {
        &self.quotients[row][..self.rungs.len()]
    }

    fn first_wrong_row(&self) -> Option<WrongRow> {
        for row in self.open_rows() {
            if let Some(quotient) = evidence::mismatch(self.quotients_of(row)) {
                return Some(WrongRow { row, quotient });
            }
        }
        None
    }

    /// Evaluates the displaced point, records it if it is finite, and closes the rows that agree there.
    fn take_step(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
    ) -> Result<Rung, Halt> {
        probe.moved.evaluate(objective)?;
        let j = self.variable;
        let step = probe.step(j);
        let rung = Rung {
            step,
            slope: probe.moved.g[j],
            is_finite: probe.moved.is_finite(),
            value: Change::of_value(&probe.base, &probe.moved, j..j + 1),
        };
        if !rung.is_finite {
            return Ok(rung);
        }
        let slope_change = match probe.subject {
            Derivative::Gradient => rung.slope - probe.base.g[j],
            // The Hessian is known only at the base.
            Derivative::Hessian => 0.0,
        };
        let is_shortest = self.rungs.iter().all(|earlier| earlier.step.abs() > step.abs());
        for row in 0..probe.rows() {
            let change = probe.change(row, j..j + 1);
            self.quotients[row][self.rungs.len()] = Quotient::new(change, step, slope_change);
            let allowed = MAX_DERIVATIVE_ERROR * probe.entry_size(row, j) * step.abs();
            if self.is_open[row] && change.unexplained.abs() + change.rounding < allowed {
                // At a long step, truncation may happen to cancel what shorter ones showed.
                self.is_open[row] =
                    !is_shortest && evidence::has_repeated_discrepancy(self.quotients_of(row));
            }
        }
        self.rungs.push(rung);
        Ok(rung)
    }

    /// Takes ever longer steps after `last`, while any row is open.
    fn climb(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        mut last: Rung,
    ) -> Result<(), Halt> {
        let j = self.variable;
        let size = probe.sizes[j];
        let side = last.step.signum();
        let mut length = last.step.abs();
        for _ in 0..MAX_STEPS_EACH_WAY {
            if !last.is_finite || self.open_rows().next().is_none() {
                break;
            }
            let is_lost_in_rounding = last.value.actual.abs() <= last.value.rounding;
            length = step_rules::longer_step(length, size, is_lost_in_rounding);
            probe.displace(j, side * length);
            if probe.step(j).abs() < MIN_STEP_GROWTH * last.step.abs() {
                break;
            }
            last = self.take_step(probe, objective)?;
            if step_rules::has_reached_top(length, size)
                && !self.effect_of(probe, last).calls_for_longer_step(last.step.abs(), size)
            {
                break;
            }
        }
        Ok(())
    }

    /// What `rung`, the step just taken, did.
    fn effect_of(&self, probe: &Probe, rung: Rung) -> StepEffect {
        let j = self.variable;
        let is_missing = |row: usize| {
            let change = probe.change(row, j..j + 1);
            change.actual == 0.0 && change.unexplained != 0.0
        };
        StepEffect {
            is_marked: has_marked_effect(probe, j, rung),
            is_claimed: self.open_rows().any(|row| probe.supplied(row, j) != 0.0),
            is_missing: self.open_rows().any(is_missing),
        }
    }

    /// Takes ever shorter steps after `last`, while they can show anything new.
    fn descend(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        mut last: Rung,
    ) -> Result<(), Halt> {
        let mut previous_unexplained = f64::INFINITY;
        for _ in 0..MAX_STEPS_EACH_WAY {
            let Some(divisor) = self.describe_shortest(probe, last).divisor() else { break };
            probe.displace(self.variable, last.step / divisor);
            let length = probe.step(self.variable).abs();
            let is_stopped_by_rounding = length == 0.0 || length > 0.5 * last.step.abs();
            if is_stopped_by_rounding {
                break;
            }
            last = self.take_step(probe, objective)?;
            let unexplained = last.value.unexplained.abs();
            if probe.subject == Derivative::Gradient
                && step_rules::has_reached_noise(unexplained, previous_unexplained, probe.base.f)
            {
                break;
            }
            previous_unexplained = unexplained;
        }
        Ok(())
    }

    /// What the open rows show at `rung`, the shortest step so far.
    fn describe_shortest(&self, probe: &Probe, rung: Rung) -> ShortestStep {
        let mut is_lost_in_rounding = true;
        let mut is_steady = true;
        for row in self.open_rows() {
            let all = self.quotients_of(row);
            // A step that was not finite has no quotient.
            let quotient = all.iter().find(|quotient| quotient.step == rung.step);
            if !quotient.is_some_and(|quotient| quotient.is_lost_in_rounding) {
                is_lost_in_rounding = false;
                let support = quotient.map_or(0, |quotient| evidence::support(quotient, all));
                is_steady &= support >= MIN_FIRM_SUPPORT;
            }
        }
        // A small change in F says nothing of the features of a gradient component.
        let is_local = probe.subject == Derivative::Gradient
            && rung.value.actual.abs() <= MAX_DERIVATIVE_ERROR * probe.base.f.abs();
        ShortestStep { is_finite: rung.is_finite, is_lost_in_rounding, is_steady, is_local }
    }

    /// Measures a gradient's discrepancy again, at points across the variable's range. Returns whether
    /// it is more than the accuracy of F itself can explain.
    fn confirm(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        shown: Quotient,
    ) -> Result<bool, Halt> {
        let j = self.variable;
        let x = probe.base.x[j];
        let slope = probe.base.g[j];
        let steepest = explained(&self.rungs).map(|rung| rung.slope.abs()).fold(0.0, f64::max);
        let span = span_of_feature(&self.rungs, slope).unwrap_or(shown.step);
        let step = shown.step.abs().max(MIN_STATION_STEP_SHARE * span.abs()).copysign(-span);

        let mut stations = [Station { slope, discrepancy: shown.discrepancy }; STATIONS];
        self.station.x.copy_from_slice(&probe.base.x);
        for (k, station) in stations.iter_mut().enumerate().skip(1) {
            let share = k as f64 / (STATIONS - 1) as f64;
            self.station.x[j] = probe.bounds.clamp(j, x + share * span);
            self.station.evaluate(objective)?;
            probe.moved.x[j] = probe.bounds.neighbour(j, self.station.x[j], step);
            probe.moved.evaluate(objective)?;
            let change = Change::of_value(&self.station, &probe.moved, j..j + 1);
            *station = Station {
                slope: 0.5 * self.station.g[j] + 0.5 * probe.moved.g[j],
                discrepancy: change.unexplained / (probe.moved.x[j] - self.station.x[j]),
            };
        }
        Ok(!evidence::is_within_accuracy_of_f(&stations, steepest))
    }
}

/// Whether `rung`, the step of variable `j` just taken, changed F or any slope markedly.
fn has_marked_effect(probe: &Probe, j: usize, rung: Rung) -> bool {
    let base = &probe.base;
    if base.f == 0.0 && base.g[j] != 0.0 {
        // The terms of F have cancelled, so only the slope has a size to judge by.
        return (rung.slope - base.g[j]).abs() > MIN_MARKED_SHARE * base.g[j].abs();
    }
    let has_slope_changed = |i: usize| {
        let change = (probe.moved.g[i] - base.g[i]).abs();
        // Any change is marked beside a slope of zero, so it must also be one that F could show.
        let distance = probe.sizes[i].max(probe.step(i).abs());
        let is_above_rounding = MAX_DERIVATIVE_ERROR * change * distance > rung.value.rounding;
        change > MIN_MARKED_SHARE * base.g[i].abs() && is_above_rounding
    };
    rung.value.actual.abs() > MIN_MARKED_SHARE * base.f.abs()
        || (0..probe.variables()).any(has_slope_changed)
}

/// The rungs at which the gradient roughly explains the change in F. They mark the variable's range.
fn explained(rungs: &[Rung]) -> impl Iterator<Item = &Rung> {
    rungs.iter().filter(|rung| {
        rung.value.unexplained.abs() <= MAX_ERRATIC_ERROR * (rung.slope * rung.step).abs()
    })
}

/// The shortest step in range that changes the `slope` by half as much as any does. Beyond that step, a
/// narrow feature has died out.
fn span_of_feature(rungs: &[Rung], slope: f64) -> Option<f64> {
    let slope_change = |rung: &Rung| (rung.slope - slope).abs();
    let largest = explained(rungs).map(slope_change).fold(0.0, f64::max);
    let long_enough = explained(rungs).filter(|rung| slope_change(rung) >= 0.5 * largest);
    long_enough.map(|rung| rung.step).min_by(|a, b| a.abs().total_cmp(&b.abs()))
}
