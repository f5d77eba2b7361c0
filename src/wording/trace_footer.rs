//! The last line of a trace.

use super::account::{Account, MAX_NAMED_VARIABLES};
use super::number::Number;
use crate::engine::{Ending, Measured, Shape};
use std::fmt::{self, Display, Formatter};

/// More than the default tolerance on x promises, so that two runs can be compared.
const DIGITS_OF_X: usize = 10;

/// The outcome of a run, its last point, and what the certificate measured there.
pub struct TraceFooter<'a> {
    pub account: &'a Account,
    pub x: &'a [f64],
}

impl Display for TraceFooter<'_> {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Ending::Minimum(measured) = self.account.ending else {
            write!(out, "no minimum confirmed")?;
            return write_point(self.x, out);
        };
        out.write_str(if self.account.is_success { "success" } else { "nothing lower" })?;
        write_point(self.x, out)?;
        write_measurements(measured, out)
    }
}

fn write_point(x: &[f64], out: &mut Formatter) -> fmt::Result {
    write!(out, " at X = (")?;
    for (j, &value) in x.iter().take(MAX_NAMED_VARIABLES).enumerate() {
        let separator = if j == 0 { "" } else { ", " };
        write!(out, "{separator}{}", Number::with_digits(value, DIGITS_OF_X))?;
    }
    out.write_str(if x.len() > MAX_NAMED_VARIABLES { ", ...)" } else { ")" })
}

fn write_measurements(measured: Measured, out: &mut Formatter) -> fmt::Result {
    let shape = match measured.shape() {
        Shape::Regular => "regular",
        Shape::Singular => "singular",
        Shape::Flat => "flat",
        Shape::Zero => "an exact fit",
    };
    let gain = Number::with_digits(measured.gain(), 2);
    let distance = Number::with_digits(measured.distance(), 2);
    let noise = Number::with_digits(measured.noise(), 2);
    write!(out, ": {shape}, gain left {gain}, distance left {distance}, noise in F {noise}")
}
