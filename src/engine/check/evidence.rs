//! Weighs what differences say about one derivative.
//!
//! Truncation error grows with the step and noise shrinks with it. Only a slip gives the same
//! discrepancy at different steps.

use super::TOLERANCE;
use super::probe::Change;
use std::cmp::Ordering;

/// Two discrepancies are the same if they differ by less than this fraction.
const ALIKE: f64 = 0.05;
/// So many readings are never alike by chance.
pub const FIRM: usize = 3;
/// A relative change that would show even in single precision.
const PLAIN: f64 = 1e-5;

/// The comparison at one step.
#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub step: f64,
    pub estimate: f64,
    /// The estimate less the supplied derivative.
    pub discrepancy: f64,
    /// How much of that rounding and curvature could explain.
    excuse: f64,
    bend: f64,
    /// Whether the unexplained change is too large to have been lost in a coarse value.
    is_plain: bool,
    /// Whether the change is lost in rounding, so that no shorter step can show anything.
    pub is_spent: bool,
}

impl Reading {
    /// `bend` is how much the derivative is known to have changed over the step.
    pub fn new(change: Change, step: f64, bend: f64) -> Self {
        // A value that has not changed at all may be a coarse one.
        let hidden = if change.actual == 0.0 { PLAIN * change.from.abs() } else { 0.0 };
        Self {
            step,
            estimate: change.actual / step,
            discrepancy: change.unexplained / step,
            excuse: (change.rounding + hidden) / step.abs() + bend.abs(),
            bend: bend.abs(),
            is_plain: change.unexplained.abs() > PLAIN * change.from.abs(),
            is_spent: change.actual.abs().max(change.unexplained.abs()) <= change.rounding,
        }
    }

    fn unexplained(&self) -> f64 {
        (self.discrepancy * self.step).abs()
    }

    fn is_telling(&self) -> bool {
        self.discrepancy.abs() > self.excuse
    }

    /// An estimate of zero may only mean that the step was too short to register. One that fades
    /// as the step grows means that both steps overshot the feature whose slope is supplied.
    fn echoes(&self, other: &Reading) -> bool {
        let (short, long) = if self.is_longer(other) { (other, self) } else { (self, other) };
        let fades = short.estimate.abs() > (1.0 + ALIKE) * long.estimate.abs();
        let counts = other.is_telling() && other.estimate != 0.0 && !fades;
        counts && (other.discrepancy - self.discrepancy).abs() <= ALIKE * self.discrepancy.abs()
    }

    fn is_longer(&self, other: &Reading) -> bool {
        self.step.abs() > other.step.abs()
    }

    fn cures(&self, other: &Reading) -> bool {
        self.discrepancy.abs() + self.excuse < 0.25 * other.discrepancy.abs()
    }
}

/// How many readings, itself included, bear out `reading`.
pub fn echoes(reading: &Reading, readings: &[Reading]) -> usize {
    if reading.echoes(reading) { readings.iter().filter(|r| reading.echoes(r)).count() } else { 0 }
}

pub fn has_echo(readings: &[Reading]) -> bool {
    readings.iter().any(|reading| echoes(reading, readings) >= 2)
}

/// The reading that best shows a slip, once all the steps are in.
pub fn mismatch(readings: &[Reading]) -> Option<Reading> {
    let shown = firm(readings).or_else(|| gross(readings)).or_else(|| ignored(readings));
    shown.filter(|mismatch| !is_cured(mismatch, readings)).copied()
}

fn by_length(a: &&Reading, b: &&Reading) -> Ordering {
    a.step.abs().total_cmp(&b.step.abs())
}

/// The shortest firm reading is the likeliest to be local.
fn firm(readings: &[Reading]) -> Option<&Reading> {
    readings.iter().filter(|reading| echoes(reading, readings) >= FIRM).min_by(by_length)
}

/// Noise may leave room for only two readings, which is enough if the slip is gross.
fn gross(readings: &[Reading]) -> Option<&Reading> {
    let registered = readings.iter().filter(|reading| reading.estimate != 0.0);
    let noise = registered.min_by(by_length).map_or(0.0, Reading::unexplained);
    let is_gross = |reading: &&Reading| {
        reading.discrepancy.abs() > ALIKE * reading.estimate.abs()
            && reading.unexplained() > 5.0 * noise
            && echoes(reading, readings) >= 2
    };
    readings.iter().filter(is_gross).max_by(by_length)
}

/// The value does not depend on the variable, though the derivative says that it does.
fn ignored(readings: &[Reading]) -> Option<&Reading> {
    readings.iter().max_by(by_length).filter(|longest| {
        let is_still = longest.estimate.abs() <= TOLERANCE * longest.discrepancy.abs();
        // Long steps across an oscillation also leave the value as it was.
        let is_calm = readings.iter().all(|reading| reading.bend < 0.5 * longest.discrepancy.abs());
        is_still && is_calm && longest.is_plain && longest.is_telling()
    })
}

/// An error may cancel a firm slip at one step, but not at two. And any derivative that is wrongly
/// zero looks right from far enough away.
fn is_cured(mismatch: &Reading, readings: &[Reading]) -> bool {
    let mut cures = readings.iter().filter(|reading| reading.cures(mismatch));
    if echoes(mismatch, readings) < FIRM {
        return cures.next().is_some();
    }
    let is_real = |cure: &&Reading| {
        !cure.is_longer(mismatch) || cure.discrepancy.abs() < 0.25 * cure.estimate.abs()
    };
    cures.filter(is_real).count() >= 2
}

/// A slope and its discrepancy at one of several equally spaced points.
#[derive(Clone, Copy, Default)]
pub struct Station {
    pub slope: f64,
    pub discrepancy: f64,
}

/// The most that an adaptive method's slope is taken to be out by.
pub const ERRATIC: f64 = 0.1;

/// Whether a gradient that is truly not F's slope is still as good as F allows. `steepest` is the
/// largest slope seen nearby, since at a minimum any error is large beside the slope itself.
///
/// - A slope that the caller differences is off by a small, smooth amount.
/// - An adaptive method, such as an ODE solver, makes F wander about the function whose slope is
///   supplied. That error may be larger, but it is erratic, as no slip in a formula is.
pub fn is_fair(stations: &[Station], steepest: f64) -> bool {
    const SMOOTH: f64 = 1e-3;
    let largest = |size: fn(&Station) -> f64| stations.iter().map(size).fold(0.0, f64::max);
    let error = largest(|station| station.discrepancy.abs());
    let steepest = steepest.max(largest(|station| station.slope.abs()));
    let factor = stations[0].discrepancy / stations[0].slope;
    let is_factor = stations.iter().all(|station| {
        (station.discrepancy - factor * station.slope).abs() <= ALIKE * station.discrepancy.abs()
    });
    let is_erratic = stations.windows(3).any(|three| {
        let bend = three[0].discrepancy - 2.0 * three[1].discrepancy + three[2].discrepancy;
        bend.abs() > 0.25 * error
    });
    // An erratic error has spikes, so one is excused.
    let spikes = stations.iter().filter(|station| station.discrepancy.abs() > ERRATIC * steepest);
    !is_factor && if is_erratic { spikes.count() <= 1 } else { error <= SMOOTH * steepest }
}
