//! What the routines for one variable share.

use super::arguments::{Argument, Invalid, require};
use super::failure::Failure;
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::EPS;
use crate::univariate::{Ending, Sample, Tolerance, minimise};
use crate::wording::UNSET;

pub struct Call {
    pub e1: Argument<f64>,
    pub e2: Argument<f64>,
    pub a: Argument<f64>,
    pub b: Argument<f64>,
    pub maxcal: Argument<Integer>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub g: Option<Argument<f64>>,
}

impl Call {
    /// `funct` calls the caller's routine with XC, FC and, if it has one, GC.
    pub fn run(
        &self,
        shield: &Shield,
        funct: &dyn Fn(*mut f64, *mut f64, *mut f64),
    ) -> Result<(), Failure> {
        let tolerance = Tolerance { relative: chosen(self.e1)?, absolute: chosen(self.e2)? };
        let interval = self.interval(tolerance.absolute)?;
        let maxcal = match self.g {
            Some(_) => self.maxcal.obeying(|calls| calls >= 2, "at least 2")?,
            None => self.maxcal.obeying(|calls| calls >= 3, "at least 3")?,
        };
        // They may be one variable, or constants that need no default.
        for (argument, value) in [(self.e1, tolerance.relative), (self.e2, tolerance.absolute)] {
            if argument.value() < EPS {
                argument.write([value]);
            }
        }

        let mut sample = |x| {
            let (mut xc, mut value, mut slope) = (x, UNSET, UNSET);
            shield.lowered(|| funct(&raw mut xc, &raw mut value, &raw mut slope));
            Sample { x, value, slope }
        };
        let max_calls = usize::try_from(maxcal).unwrap_or(usize::MAX);
        let outcome = minimise(&mut sample, interval, tolerance, max_calls);

        let (best, [a, b], calls) = (outcome.best, outcome.interval, outcome.calls);
        self.a.write([a]);
        self.b.write([b]);
        self.maxcal.write([Integer::try_from(calls).unwrap_or(maxcal)]);
        self.x.write([best.x]);
        self.f.write([best.value]);
        if let Some(g) = self.g {
            g.write([best.slope]);
        }
        match outcome.ending {
            Ending::Minimum => Ok(()),
            Ending::CallLimit => Err(Failure::WideInterval { calls, a, b }),
            Ending::NotFinite => Err(Failure::NowhereFinite { calls }),
        }
    }

    fn interval(&self, e2: f64) -> Result<[f64; 2], Invalid> {
        let a = self.a.obeying(f64::is_finite, "finite")?;
        let b = self.b.obeying(f64::is_finite, "finite")?;
        require(a + e2 < b, Invalid::Interval { a, b, e2 }).map(|()| [a, b])
    }
}

/// E1 or E2, or its default.
fn chosen(tolerance: Argument<f64>) -> Result<f64, Invalid> {
    let value = tolerance.obeying(f64::is_finite, "finite")?;
    Ok(if value < EPS { EPS.sqrt() } else { value })
}
