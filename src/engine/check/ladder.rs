//! Moves one variable alone, by steps of many lengths.
//!
//! Its size is only a first guess. A start of 0 or 1e-20 says nothing, and a date may have a
//! feature an hour wide. So the steps go up and down from there until F itself says to stop.

use super::evidence::{self, Reading, Station};
use super::probe::{Change, Probe, Sample};
use super::{Derivative, Mismatch, TOLERANCE};
use crate::engine::{Halt, Objective, OutOfMemory};
use crate::linalg::memory::{filled, reserved};

/// The most steps each way from the first.
const REACH: usize = 32;
/// One step over the last. With a round ratio, coarse values would repeat the same error.
const RATIO: f64 = 9.37;
/// The longest step, as a fraction of the size, for a variable that has some effect.
const TOP: f64 = 0.1;
/// A relative change in F or g which shows that a variable has moved a good way.
const MARKED: f64 = 1e-2;
/// The steps on the second side, over those on the first. They differ so as to be a second
/// opinion even where a bound turns them round.
const OTHER_SIDE: f64 = -0.7;

/// One step, as F and the gradient felt it.
#[derive(Clone, Copy)]
struct Rung {
    step: f64,
    /// The variable's own slope there.
    slope: f64,
    is_finite: bool,
    value: Change,
}

pub struct Ladder {
    variable: usize,
    /// The steps at which all was finite.
    rungs: Vec<Rung>,
    /// For each row, a reading at each rung.
    readings: Vec<[Reading; 2 * REACH + 1]>,
    /// The rows that have yet to agree.
    is_open: Vec<bool>,
    station: Sample,
}

impl Ladder {
    pub fn new(n: usize, rows: usize) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variable: 0,
            rungs: reserved(2 * REACH + 1)?,
            readings: filled(rows, [Reading::default(); 2 * REACH + 1])?,
            is_open: filled(rows, false)?,
            station: Sample::zero(n)?,
        })
    }

    /// At a kink each side disagrees with the other. A slip is the same on both.
    pub fn examine(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        variable: usize,
    ) -> Result<Option<Mismatch>, Halt> {
        self.variable = variable;
        self.is_open.fill(false);
        self.is_open[..probe.rows()].fill(true);
        let Some((row, ahead)) = self.search(probe, objective, 1.0)? else { return Ok(None) };
        self.is_open.fill(false);
        self.is_open[row] = true;
        let behind = self.search(probe, objective, OTHER_SIDE)?;
        let is_mismatch =
            behind.is_some_and(|(_, behind)| behind.discrepancy / ahead.discrepancy > 0.0);
        let supplied = probe.supplied(row, variable);
        let estimate = supplied + ahead.discrepancy;
        Ok(is_mismatch.then_some(Mismatch {
            subject: probe.subject,
            row,
            variable,
            supplied,
            estimate,
        }))
    }

    /// Looks to one side for a slip in any open row.
    fn search(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        side: f64,
    ) -> Result<Option<(usize, Reading)>, Halt> {
        // Longer than the screen's step, which noise is the likeliest thing to have spoilt.
        let fraction = if probe.subject == Derivative::Gradient { 1e-4 } else { 1e-6 };
        self.rungs.clear();
        probe.moved.x.copy_from_slice(&probe.base.x);
        probe.displace(self.variable, side * fraction * probe.sizes[self.variable]);
        let first = self.take(probe, objective)?;
        if first.value.actual.abs() <= MARKED * probe.base.f.abs() {
            self.climb(probe, objective, first)?;
            self.descend(probe, objective, first)?;
        } else {
            self.descend(probe, objective, first)?;
            self.climb(probe, objective, first)?;
        }
        let slip_in = |row| Some((row, evidence::mismatch(self.readings_of(row))?));
        let found = self.open_rows().find_map(slip_in);
        match found {
            Some((_, reading)) if probe.subject == Derivative::Gradient => {
                Ok(self.confirm(probe, objective, reading)?.then_some((0, reading)))
            }
            _ => Ok(found),
        }
    }

    fn open_rows(&self) -> impl Iterator<Item = usize> {
        (0..self.is_open.len()).filter(|&row| self.is_open[row])
    }

    fn readings_of(&self, row: usize) -> &[Reading] {
        &self.readings[row][..self.rungs.len()]
    }

    /// Evaluates the displaced point, and closes the rows that agree there.
    fn take(&mut self, probe: &mut Probe, objective: &mut dyn Objective) -> Result<Rung, Halt> {
        probe.moved.evaluate(objective)?;
        let j = self.variable;
        let (step, slope) = (probe.step(j), probe.moved.g[j]);
        let value = Change::of_value(&probe.base, &probe.moved, j..j + 1);
        let rung = Rung { step, slope, is_finite: probe.moved.is_finite(), value };
        if rung.is_finite {
            let is_gradient = probe.subject == Derivative::Gradient;
            let bend = if is_gradient { slope - probe.base.g[j] } else { 0.0 };
            for row in 0..probe.rows() {
                let change = probe.change(row, j..j + 1);
                self.readings[row][self.rungs.len()] = Reading::new(change, step, bend);
                let allowed = TOLERANCE * probe.yardstick(row, j) * step.abs();
                if self.is_open[row] && change.unexplained.abs() + change.rounding < allowed {
                    // At a long step, truncation may happen to cancel what shorter ones showed.
                    let is_shortest = self.rungs.iter().all(|rung| rung.step.abs() > step.abs());
                    self.is_open[row] = !is_shortest && evidence::has_echo(self.readings_of(row));
                }
            }
            self.rungs.push(rung);
        }
        Ok(rung)
    }

    fn climb(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        mut last: Rung,
    ) -> Result<(), Halt> {
        let (j, side) = (self.variable, last.step.signum());
        let top = TOP * probe.sizes[j];
        let mut length = last.step.abs();
        for _ in 0..REACH {
            if !last.is_finite || self.open_rows().next().is_none() {
                break;
            }
            let is_unfelt = last.value.actual.abs() <= last.value.rounding;
            let factor = RATIO.powi(if is_unfelt { 3 } else { 1 });
            length = if length < 0.5 * top { top.min(factor * length) } else { factor * length };
            probe.displace(j, side * length);
            // A bound can force nearly the same step twice, and that is no second opinion.
            if probe.step(j).abs() < 1.5 * last.step.abs() {
                break;
            }
            last = self.take(probe, objective)?;
            if length >= 0.5 * top && !self.is_short(probe, last) {
                break;
            }
        }
        Ok(())
    }

    /// Whether the step just taken, though long beside the variable's size, was short in truth.
    /// One that has stirred nothing is safe to lengthen. So, up to a point, is one without which
    /// the check must fail.
    fn is_short(&self, probe: &Probe, rung: Rung) -> bool {
        let (base, j) = (&probe.base, self.variable);
        let is_stirred = |i: usize| {
            let change = (probe.moved.g[i] - base.g[i]).abs();
            let reach = probe.sizes[i].max(probe.step(i).abs());
            change > MARKED * base.g[i].abs() && TOLERANCE * change * reach > rung.value.rounding
        };
        let is_ignored = |row: usize| {
            let change = probe.change(row, j..j + 1);
            change.actual == 0.0 && change.unexplained != 0.0
        };
        let has_effect = if base.f == 0.0 && base.g[j] != 0.0 {
            // F's terms have cancelled, so it has no size to judge by.
            (rung.slope - base.g[j]).abs() > MARKED * base.g[j].abs()
        } else {
            rung.value.actual.abs() > MARKED * base.f.abs()
                || (0..probe.variables()).any(is_stirred)
        };
        // The caller's tiny number may stand for 0, whose size is taken to be 1.
        // Only a derivative that claims some effect is worth a call farther off than that.
        let is_claimed = self.open_rows().any(|row| probe.supplied(row, j) != 0.0);
        let limit = match (has_effect, is_claimed) {
            (true, _) => 1.0,
            (false, true) => 1e30 * probe.sizes[j],
            (false, false) => TOP / RATIO.powi(3),
        };
        rung.step.abs() < limit && (!has_effect || self.open_rows().any(is_ignored))
    }

    fn descend(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        mut last: Rung,
    ) -> Result<(), Halt> {
        let mut left_over = f64::INFINITY;
        for _ in 0..REACH {
            let shortest = |row| self.readings_of(row).iter().find(|r| r.step == last.step);
            let is_spent = |row| shortest(row).is_some_and(|reading| reading.is_spent);
            let is_steady = |row| {
                let support = |reading| evidence::echoes(reading, self.readings_of(row));
                is_spent(row) || shortest(row).map_or(0, support) >= evidence::FIRM
            };
            let is_steady = self.open_rows().all(is_steady);
            // Steps that hardly change F or its slope have not overshot a narrow feature. A
            // Hessian has no such witness.
            let is_local = probe.subject == Derivative::Gradient
                && last.value.actual.abs() <= TOLERANCE * probe.base.f.abs();
            if self.open_rows().all(is_spent) || is_steady && is_local {
                break;
            }
            let factor = RATIO.powi(if last.is_finite && !is_steady { 1 } else { 2 });
            probe.displace(self.variable, last.step / factor);
            let step = probe.step(self.variable).abs();
            if step == 0.0 || step > 0.5 * last.step.abs() {
                break;
            }
            last = self.take(probe, objective)?;
            let before = std::mem::replace(&mut left_over, last.value.unexplained.abs());
            let is_noise = left_over > 0.3 * before && left_over <= TOLERANCE * probe.base.f.abs();
            if is_noise && probe.subject == Derivative::Gradient {
                break;
            }
        }
        Ok(())
    }

    /// Measures a gradient's discrepancy again, at points across the variable's range, to tell a
    /// slip from an error that F's own accuracy excuses.
    fn confirm(
        &mut self,
        probe: &mut Probe,
        objective: &mut dyn Objective,
        reading: Reading,
    ) -> Result<bool, Halt> {
        let (j, bounds) = (self.variable, probe.bounds);
        let (x, slope) = (probe.base.x[j], probe.base.g[j]);
        // The range is as far as the gradient accounts for F at all well.
        let in_range = self.rungs.iter().filter(|rung| {
            rung.value.unexplained.abs() <= evidence::ERRATIC * (rung.slope * rung.step).abs()
        });
        let largest = |size: &dyn Fn(&Rung) -> f64| in_range.clone().map(size).fold(0.0, f64::max);
        let steepest = largest(&|rung| rung.slope.abs());
        let bend = largest(&|rung| (rung.slope - slope).abs());
        // Beyond the step that bends the slope most, a narrow feature has died out.
        let bending = in_range.filter(|rung| (rung.slope - slope).abs() >= 0.5 * bend);
        let span = bending.map(|rung| rung.step).min_by(|a, b| a.abs().total_cmp(&b.abs()));
        let span = span.unwrap_or(reading.step);
        let step = reading.step.abs().max(1e-3 * span.abs()).copysign(-span);

        let mut stations = [Station { slope, discrepancy: reading.discrepancy }; 5];
        self.station.x.copy_from_slice(&probe.base.x);
        for (place, station) in stations.iter_mut().enumerate().skip(1) {
            self.station.x[j] = bounds.clamp(j, x + 0.25 * place as f64 * span);
            self.station.evaluate(objective)?;
            probe.moved.x[j] = bounds.neighbour(j, self.station.x[j], step);
            probe.moved.evaluate(objective)?;
            let change = Change::of_value(&self.station, &probe.moved, j..j + 1);
            *station = Station {
                slope: 0.5 * self.station.g[j] + 0.5 * probe.moved.g[j],
                discrepancy: change.unexplained / (probe.moved.x[j] - self.station.x[j]),
            };
        }
        Ok(!evidence::is_fair(&stations, steepest))
    }
}
