//! Weighs what differences at several steps say about one derivative.
//!
//! Truncation error grows with the step and rounding error shrinks with it. Only a slip gives the
//! same discrepancy at different steps.

#[derive(Clone, Copy, Default)]
pub struct Reading {
    pub estimate: f64,
    /// The estimate less the supplied derivative.
    pub discrepancy: f64,
    /// How much of that rounding and curvature could explain.
    pub excuse: f64,
}

impl Reading {
    fn is_telling(&self) -> bool {
        self.discrepancy.abs() > self.excuse
    }

    fn echoes(&self, other: &Reading) -> bool {
        let size = self.discrepancy.abs();
        let allowed = 0.05 * size.min(self.estimate.abs()) + 1e-9 * size;
        other.is_telling() && (other.discrepancy - self.discrepancy).abs() <= allowed
    }
}

/// A reading that two others bear out. One in which nothing changed may only mean that the step
/// was too small to register, so it does not count here.
pub fn conclusive(readings: &[Reading]) -> Option<&Reading> {
    let registered = || readings.iter().filter(|reading| reading.estimate != 0.0);
    registered().find(|reading| registered().filter(|other| reading.echoes(other)).count() >= 3)
}

/// When all the steps are in: a reading that one other bears out, and none does much to cure.
pub fn on_balance(readings: &[Reading]) -> Option<&Reading> {
    readings.iter().find(|reading| {
        let cures = |other: &Reading| {
            other.discrepancy.abs() + other.excuse < 0.25 * reading.discrepancy.abs()
        };
        readings.iter().filter(|other| reading.echoes(other)).count() >= 2
            && !readings.iter().any(cures)
    })
}
