//! The interval over which the residuals are differenced in one variable (Gill, Murray and Wright,
//! *Practical Optimization*, §8.6). Nothing here makes a call.
//!
//! Let δ be the move that changes the residuals by as much as their error, and L the move over which
//! they curve. An interval h leaves a column with the relative errors δ / h and h / L, which balance
//! at √(δ L).

use crate::engine::EPS;
use crate::linalg::memory::{OutOfMemory, collected};
use crate::linalg::sort::sort_by;

/// The residuals are taken to curve before a variable has changed them by this many times the
/// *signal*, which is the size of their terms. Without this limit, L would grow with the distance from the variable's origin.
const MAX_LINEAR_SIGNALS: f64 = 3.0;
/// The signal is at most this many times the residuals at the start. That holds L down even if most
/// variables have a distant origin.
const MAX_SIGNAL_OVER_FIRST_NORM: f64 = 30.0;
/// However noisy the residuals are, intervals are chosen as if their relative error were at most this.
const MAX_RELATIVE_ERROR: f64 = 1e-3;
/// An interval serves if it loses no more than this share of the digits that the best one gives.
const MAX_SHARE_OF_DIGITS_LOST: f64 = 0.4;
/// For that test the best one counts as giving at least this accuracy, so that some range serves.
const MAX_COLUMN_ERROR: f64 = 0.1;
/// An interval is at most this share of the variable's size.
const MAX_SHARE_OF_SIZE: f64 = 0.1;
/// But a variable below this may stand for zero, in units of any size, so its interval may be as
/// long as the second.
const MAX_X_STANDING_FOR_ZERO: f64 = 1e-6;
const MAX_INTERVAL_AT_ZERO: f64 = 1e12;
/// An interval that gives residuals which are not finite is multiplied by this.
const NOT_FINITE_INTERVAL_FACTOR: f64 = 0.03;
/// An interval is at least this share of |x|, so that it survives the rounding of x.
pub const MIN_RELATIVE_INTERVAL: f64 = 16.0 * EPS;

/// The sizes that all the intervals at one point depend on. Each is a norm over the residuals.
#[derive(Clone, Copy)]
pub struct ResidualSizes {
    /// The terms of which the residuals are the small difference: see `size_of_terms`.
    pub terms: f64,
    /// The residuals at the start of the run.
    pub first_norm: f64,
    /// The error in the residuals, over `terms`.
    pub relative_error: f64,
}

/// What is known of one variable.
#[derive(Clone, Copy)]
pub struct Column {
    pub x: f64,
    /// See `Scale::size`.
    pub size: f64,
    /// The norm of its column of the Jacobian. Zero if that is not known.
    pub norm: f64,
}

/// The norm of the terms that cancel in the residuals, which sets their rounding error. A variable
/// contributes about |x| times its column. That overstates it if the origin is distant, so the lower
/// median is taken. It is at least `residual_norm`.
pub fn size_of_terms(x: &[f64], norms: &[f64], residual_norm: f64) -> Result<f64, OutOfMemory> {
    let mut terms = collected(x.iter().zip(norms).map(|(x, norm)| x.abs() * norm))?;
    terms.retain(|term| term.is_normal());
    sort_by(&mut terms, |a, b| a < b);
    let median = terms.get(terms.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
    Ok(median.max(residual_norm))
}

impl ResidualSizes {
    fn usable_relative_error(&self) -> f64 {
        self.relative_error.min(MAX_RELATIVE_ERROR)
    }

    /// The move δ, for a column that is not zero.
    fn error_as_move(&self, column: Column) -> f64 {
        let from_x = EPS * column.x.abs().max(self.linear_range(column));
        from_x.max(self.usable_relative_error() * self.terms / column.norm)
    }

    /// The move L.
    pub fn linear_range(&self, column: Column) -> f64 {
        let signal = self.terms.min(MAX_SIGNAL_OVER_FIRST_NORM * self.first_norm);
        column.size.min(MAX_LINEAR_SIGNALS * signal / column.norm)
    }

    /// The interval that balances the two errors.
    pub fn balanced_interval(&self, column: Column) -> f64 {
        let best_accuracy = self.usable_relative_error().sqrt();
        if !column.norm.is_normal() {
            return best_accuracy * column.size;
        }
        let error = self.error_as_move(column);
        let balanced = error.sqrt() * self.linear_range(column).sqrt();
        // L is only a guess, and may be far too short. The column must then still have half of the
        // digits that it could have.
        balanced.max(error / best_accuracy.sqrt()).min(column.longest_interval())
    }

    /// Whether an `interval` that gave this `column` is near enough to the one that is `wanted`.
    pub fn is_near_enough(&self, column: Column, interval: f64, wanted: f64) -> bool {
        let accuracy = (self.error_as_move(column) / wanted).clamp(EPS.sqrt(), MAX_COLUMN_ERROR);
        let factor = accuracy.powf(MAX_SHARE_OF_DIGITS_LOST);
        (factor..=factor.recip()).contains(&(interval / wanted))
    }
}

impl Column {
    /// The interval to try after one that gave residuals which are not finite. The size may be to blame,
    /// so it goes by x alone.
    pub fn after_overflow(&self, interval: f64) -> f64 {
        let by_x = Self { size: self.x.abs(), ..*self }.longest_interval();
        (NOT_FINITE_INTERVAL_FACTOR * interval).min(by_x)
    }

    pub fn longest_interval(&self) -> f64 {
        if self.x.abs() < MAX_X_STANDING_FOR_ZERO {
            MAX_INTERVAL_AT_ZERO
        } else {
            MAX_SHARE_OF_SIZE * self.size
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    const NOISY: ResidualSizes =
        ResidualSizes { terms: 1.0, first_norm: 1.0, relative_error: 1e-8 };
    const PLAIN: Column = Column { x: 1.0, size: 1.0, norm: 1.0 };

    #[test]
    fn an_interval_suits_the_noise_and_not_the_origin() {
        assert_table(
            |column| NOISY.balanced_interval(column).log10().round(),
            [
                ("plain", PLAIN, -4.0),
                ("not yet differenced", Column { norm: 0.0, ..PLAIN }, -4.0),
                ("in other units", Column { x: 1e6, size: 1e6, norm: 1e-6 }, 2.0),
                ("with a distant origin", Column { x: 1e6, size: 1e6, norm: 1.0 }, -4.0),
                ("with little effect", Column { norm: 1e-4, ..PLAIN }, -2.0),
                ("with hardly any", Column { norm: 1e-20, ..PLAIN }, -1.0),
                ("at zero, in huge units", Column { x: 0.0, size: 1.0, norm: 1e-12 }, 6.0),
            ],
        );
    }

    #[test]
    fn the_size_of_the_terms_ignores_distant_origins_and_zeros() {
        assert_table(
            |(x, residual_norm): ([f64; 3], f64)| size_of_terms(&x, &[2.0; 3], residual_norm),
            [
                ("one distant origin", ([1.0, 1e6, -3.0], 0.1), Ok(6.0)),
                ("and one zero", ([1.0, 1e6, 0.0], 0.1), Ok(2.0)),
                ("all zero", ([0.0; 3], 0.1), Ok(0.1)),
            ],
        );
    }

    #[test]
    fn noise_narrows_the_range_of_intervals_that_serve() {
        let exact = ResidualSizes { relative_error: EPS, ..NOISY };
        assert!(
            exact.is_near_enough(PLAIN, 1e-6, 1e-8) && !exact.is_near_enough(PLAIN, 1e-12, 1e-8)
        );
        assert!(
            NOISY.is_near_enough(PLAIN, 1e-5, 1e-4) && !NOISY.is_near_enough(PLAIN, 1e-2, 1e-4)
        );
    }
}
