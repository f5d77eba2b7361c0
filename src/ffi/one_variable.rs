//! What E04ABF, E04ABA, E04BBF and E04BBA share. They minimise in one variable, within an interval.

use super::arguments::{Argument, Invalid, require};
use super::failure::Failure;
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::EPS;
use crate::univariate::{ScalarEnding, ScalarOutcome, ScalarPoint, ScalarTolerance, minimise};
use crate::wording::UNSET;

/// The arguments of one of these routines, of which none is null.
pub struct OneVariableCall {
    pub e1: Argument<f64>,
    pub e2: Argument<f64>,
    pub a: Argument<f64>,
    pub b: Argument<f64>,
    pub maxcal: Argument<Integer>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    /// `None` for the routines that work from values.
    pub g: Option<Argument<f64>>,
}

impl OneVariableCall {
    /// Checks the arguments, minimises, and writes the results.
    /// `funct` calls the caller's routine with XC, FC and, if it has one, GC.
    pub fn run(
        &self,
        shield: &Shield,
        funct: &dyn Fn(*mut f64, *mut f64, *mut f64),
    ) -> Result<(), Failure> {
        let tolerance =
            ScalarTolerance { relative: or_default(self.e1)?, absolute: or_default(self.e2)? };
        let interval = self.interval(tolerance.absolute)?;
        let maxcal = match self.g {
            Some(_) => self.maxcal.obeying(|calls| calls >= 2, "at least 2")?,
            None => self.maxcal.obeying(|calls| calls >= 3, "at least 3")?,
        };
        write_if_defaulted(self.e1, tolerance.relative);
        write_if_defaulted(self.e2, tolerance.absolute);

        let mut evaluate = |x| {
            // A copy, since FUNCT may write to it.
            let mut xc = x;
            let mut value = UNSET;
            let mut slope = UNSET;
            shield.lowered(|| funct(&raw mut xc, &raw mut value, &raw mut slope));
            ScalarPoint { x, value, slope }
        };
        let max_calls = usize::try_from(maxcal).unwrap_or(usize::MAX);
        let outcome = minimise(&mut evaluate, interval, tolerance, max_calls);

        self.write_results(&outcome, maxcal);
        let ScalarOutcome { ending, interval: [a, b], calls, .. } = outcome;
        match ending {
            ScalarEnding::Minimum => Ok(()),
            ScalarEnding::CallLimit => Err(Failure::WideInterval { calls, a, b }),
            ScalarEnding::NotFinite => Err(Failure::NowhereFinite { calls }),
        }
    }

    /// A and B, which must be more than `e2` apart.
    fn interval(&self, e2: f64) -> Result<[f64; 2], Invalid> {
        let a = self.a.obeying(f64::is_finite, "finite")?;
        let b = self.b.obeying(f64::is_finite, "finite")?;
        require(a + e2 < b, Invalid::Interval { a, b, e2 })?;
        Ok([a, b])
    }

    fn write_results(&self, outcome: &ScalarOutcome, maxcal: Integer) {
        let [a, b] = outcome.interval;
        self.a.set_value(a);
        self.b.set_value(b);
        self.maxcal.set_value(Integer::try_from(outcome.calls).unwrap_or(maxcal));
        self.x.set_value(outcome.best.x);
        self.f.set_value(outcome.best.value);
        if let Some(g) = self.g {
            g.set_value(outcome.best.slope);
        }
    }
}

/// E1 or E2; or, if it is below the machine precision, the square root of that.
fn or_default(tolerance: Argument<f64>) -> Result<f64, Invalid> {
    let value = tolerance.obeying(f64::is_finite, "finite")?;
    Ok(if value < EPS { EPS.sqrt() } else { value })
}

/// Returns the default in E1 or E2. One that needed none is not written, since it may be a literal
/// in read-only memory.
fn write_if_defaulted(tolerance: Argument<f64>, used: f64) {
    if tolerance.value() < EPS {
        tolerance.set_value(used);
    }
}
