//! What the engine's unit tests share.

use super::problem::Tolerance;
use super::sampler::{Cancellation, Errors};
use super::{Halt, Need, Objective, Settings, Strategy};

/// An objective for tests.
pub struct Formula<'a> {
    /// Returns F, and writes its gradient.
    pub function: &'a dyn Fn(&[f64], &mut [f64]) -> f64,
    /// Whether the engine is given that gradient.
    pub has_gradient: bool,
}

impl Objective for Formula<'_> {
    fn evaluate(&mut self, x: &[f64], f: &mut f64, g: &mut [f64], need: Need) -> Result<(), Halt> {
        let Self { function, has_gradient } = *self;
        let mut gradient = vec![0.0; x.len()];
        *f = function(x, &mut gradient);
        if has_gradient && need != Need::Value {
            g.copy_from_slice(&gradient);
        }
        Ok(())
    }

    fn has_gradient(&self) -> bool {
        self.has_gradient
    }
}

/// The standard settings, with enough evaluations for any unit test.
pub fn settings() -> Settings {
    Settings::standard(Strategy::Default, 1000)
}

/// An exact F of size 1, which has fallen by 1.
pub const EXACT: Errors = Errors {
    magnitude: 1.0,
    fall: 1.0,
    noise: 0.0,
    x_rounding: 0.0,
    tolerated: 0.0,
    residual_rounding: 0.0,
    cancellation: Cancellation::InF,
    condition: 0.0,
};

/// The default tolerance for a run with a gradient, from F = 1. Its `max_distance` is 1.05e-7.
pub fn tolerance() -> Tolerance<'static> {
    Tolerance::new(&settings(), true, &[], 1.0)
}

/// Asserts that `value` has nine correct digits.
#[track_caller]
pub fn assert_near(value: f64, expected: f64) {
    assert!((value - expected).abs() <= 1e-9 * expected.abs(), "{value} is not {expected}");
}

/// Asserts that `rule` gives each row of a table its expected result. A row is a name, a case and that
/// result.
#[track_caller]
pub fn assert_table<Case, Outcome: PartialEq + std::fmt::Debug>(
    rule: impl Fn(Case) -> Outcome,
    table: impl IntoIterator<Item = (&'static str, Case, Outcome)>,
) {
    for (name, case, expected) in table {
        assert_eq!(rule(case), expected, "{name}");
    }
}
