//! Writes a real as people do: 0.5, 1500, 2.5e-7.

use std::fmt::{self, Display, Formatter, Write};
use std::ops::Range;

/// Enough to recognise a value by, and few enough to read at a glance.
const USUAL_DIGITS: usize = 6;

/// This many significant digits tell any two doubles apart.
const MAX_DIGITS: usize = 17;

/// Sizes that are written without an exponent. Beyond them the reader would have to count zeros.
const PLAIN_SIZES: Range<f64> = 1e-4..1e6;

/// A real that has been rounded for a message. It displays with no trailing zeros.
#[derive(Clone, Copy)]
pub struct Number(f64);

impl Number {
    /// Rounded to `USUAL_DIGITS` significant digits.
    pub fn new(value: f64) -> Self {
        Self::with_digits(value, USUAL_DIGITS)
    }

    /// Not rounded: the fewest digits that read back as `value`. It is for an argument that might
    /// seem to keep its rule if it were rounded.
    pub fn exact(value: f64) -> Self {
        Self(value)
    }

    /// Rounded to `digits` significant digits, which is at least 1.
    pub fn with_digits(value: f64, digits: usize) -> Self {
        // The standard library rounds to decimal digits only when it makes text.
        let mut text = Digits { bytes: [0; 32], length: 0 };
        let _ = write!(text, "{value:.*e}", digits.min(MAX_DIGITS) - 1);
        match text.parse() {
            Some(rounded) if rounded.is_finite() => Self(rounded),
            _ => Self(value),
        }
    }

    /// A positive value, rounded up to one digit, so that a tolerance copied from a message is met.
    pub fn rounded_up(value: f64) -> Self {
        let unit = 10f64.powf(value.log10().floor());
        let rounded = (value / unit).ceil() * unit;
        Self::with_digits(if rounded.is_finite() { rounded } else { value }, 1)
    }

    /// Two values that a message compares, with as many more digits as it takes to tell them apart.
    pub fn pair(first: f64, second: f64) -> [Self; 2] {
        let mut digits = USUAL_DIGITS;
        loop {
            let pair = [Self::with_digits(first, digits), Self::with_digits(second, digits)];
            if pair[0].0 != pair[1].0 || first == second {
                return pair;
            }
            digits += 1;
        }
    }
}

impl Display for Number {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let Self(value) = *self;
        if value == 0.0 {
            out.write_str("0")
        } else if value.is_infinite() {
            out.write_str(if value > 0.0 { "Inf" } else { "-Inf" })
        } else if PLAIN_SIZES.contains(&value.abs()) {
            write!(out, "{value}")
        } else {
            write!(out, "{value:e}")
        }
    }
}

/// Room on the stack for the text of one real in exponent form, which takes at most 24 bytes.
struct Digits {
    bytes: [u8; 32],
    length: usize,
}

impl Digits {
    fn parse(&self) -> Option<f64> {
        str::from_utf8(&self.bytes[..self.length]).ok()?.parse().ok()
    }
}

impl Write for Digits {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let end = self.length + text.len();
        self.bytes.get_mut(self.length..end).ok_or(fmt::Error)?.copy_from_slice(text.as_bytes());
        self.length = end;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_written_as_people_write_it() {
        let table = [
            (0.5, "0.5"),
            (1.0, "1"),
            (-1500.0, "-1500"),
            (-0.0, "0"),
            (0.1 + 0.2, "0.3"),
            (2.0 / 3.0, "0.666667"),
            (1e-4, "0.0001"),
            (9e-5, "9e-5"),
            (2.5e-7, "2.5e-7"),
            (999_999.0, "999999"),
            (999_999.9, "1e6"),
            (f64::MAX, "1.79769e308"),
            (5e-324, "5e-324"),
            (f64::INFINITY, "Inf"),
            (f64::NEG_INFINITY, "-Inf"),
            (f64::NAN, "NaN"),
        ];
        for (value, text) in table {
            assert_eq!(Number::new(value).to_string(), text);
        }
    }

    #[test]
    fn the_digits_can_be_chosen() {
        assert_eq!(Number::with_digits(1234.5, 2).to_string(), "1200");
        assert_eq!(Number::with_digits(-1.26e-300, 2).to_string(), "-1.3e-300");
        assert_eq!(Number::exact(0.1).to_string(), "0.1");
        assert_eq!(Number::exact(1.0 + f64::EPSILON).to_string(), "1.0000000000000002");
    }

    #[test]
    fn rounding_up_gives_one_digit() {
        for (value, text) in [(0.21, "0.3"), (0.0091, "0.01"), (1.01e-7, "2e-7"), (2.0, "2")] {
            assert_eq!(Number::rounded_up(value).to_string(), text);
        }
    }

    #[test]
    fn a_pair_has_just_the_digits_that_tell_it_apart() {
        let table = [
            ([2.0 / 3.0, 1e-7], ["0.666667", "1e-7"]),
            ([1.000_000_123, 1.0], ["1.0000001", "1"]),
            ([1.0 + f64::EPSILON, 1.0], ["1.0000000000000002", "1"]),
            ([2.0 / 3.0, 2.0 / 3.0], ["0.666667", "0.666667"]),
            ([f64::INFINITY, f64::INFINITY], ["Inf", "Inf"]),
            ([f64::NAN, f64::NAN], ["NaN", "NaN"]),
        ];
        for ([first, second], texts) in table {
            assert_eq!(Number::pair(first, second).map(|number| number.to_string()), texts);
        }
    }
}
