//! The options of E04DGF and E04DGA: as the caller has given them, and as a run uses them.

use crate::engine::EPS;
use crate::ffi::precision::default_precision;
use std::ops::Range;

/// The default Optimality Tolerance asks for this share of the digits that F has.
const SHARE_OF_DIGITS_WANTED: f64 = 0.8;
const DEFAULT_LINESEARCH_TOLERANCE: f64 = 0.9;
/// The default Iteration Limit is this many for each variable, and at least the second figure.
const ITERATIONS_PER_VARIABLE: usize = 5;
const MIN_DEFAULT_ITERATIONS: usize = 50;
/// The least Print Levels that print the solution, the iterations, and both.
const PRINTS_SOLUTION: f64 = 1.0;
const PRINTS_ITERATIONS: f64 = 5.0;
const PRINTS_BOTH: f64 = 10.0;

/// The options that have a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keyword {
    EstimatedValue,
    FunctionPrecision,
    IterationLimit,
    LinesearchTolerance,
    /// 1 for List, and 0 for Nolist.
    List,
    MaximumStepLength,
    OptimalityTolerance,
    PrintLevel,
    StartCheck,
    StopCheck,
    VerifyLevel,
}

pub const KEYWORDS: usize = Keyword::VerifyLevel as usize + 1;

/// The value that the caller has given each `Keyword`, if any. It may be out of range.
#[derive(Clone, Copy)]
pub struct GivenOptions(pub [Option<f64>; KEYWORDS]);

impl GivenOptions {
    pub const NONE: Self = Self([None; KEYWORDS]);

    pub fn get(&self, keyword: Keyword) -> Option<f64> {
        self.0[keyword as usize]
    }

    pub fn set(&mut self, keyword: Keyword, value: Option<f64>) {
        self.0[keyword as usize] = value;
    }

    /// The value, if it has been given and is within `range`.
    fn within(&self, keyword: Keyword, range: Range<f64>) -> Option<f64> {
        self.get(keyword).filter(|value| range.contains(value))
    }

    /// A whole number, if one has been given and is within `range`.
    fn count(&self, keyword: Keyword, range: Range<f64>) -> Option<usize> {
        self.within(keyword, range).map(|value| value as usize)
    }
}

/// How the gradient is checked.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verification {
    None = -1,
    /// Along two directions, and further only if those show a fault.
    Cheap = 0,
    EachElement = 1,
}

/// The options of one run. One that was not given, or is out of range, has its default.
pub struct Options {
    pub estimated_value: Option<f64>,
    pub function_precision: f64,
    pub iteration_limit: usize,
    pub linesearch_tolerance: f64,
    pub maximum_step_length: f64,
    pub optimality_tolerance: f64,
    pub print_level: f64,
    /// The variables whose elements `Verification::EachElement` checks, counting from 0.
    pub checked: Range<usize>,
    pub verification: Verification,
}

impl Options {
    /// For `n` variables. E04DGF, which `is_f_form`, prints by default, and E04DGA does not.
    pub fn new(given: &GivenOptions, n: usize, is_f_form: bool) -> Self {
        use Keyword::*;
        let function_precision =
            given.within(FunctionPrecision, EPS..1.0).unwrap_or_else(default_precision);
        let default_limit = n.saturating_mul(ITERATIONS_PER_VARIABLE).max(MIN_DEFAULT_ITERATIONS);
        let variables = 1.0..n as f64 + 1.0;
        let first_checked = given.count(StartCheck, variables.clone()).unwrap_or(1);
        Self {
            estimated_value: given.get(EstimatedValue),
            function_precision,
            iteration_limit: given
                .count(IterationLimit, 0.0..f64::INFINITY)
                .unwrap_or(default_limit),
            linesearch_tolerance: given
                .within(LinesearchTolerance, 0.0..1.0)
                .unwrap_or(DEFAULT_LINESEARCH_TOLERANCE),
            maximum_step_length: given
                .within(MaximumStepLength, f64::MIN_POSITIVE..f64::INFINITY)
                .unwrap_or(f64::INFINITY),
            optimality_tolerance: given
                .within(OptimalityTolerance, function_precision..1.0)
                .unwrap_or(function_precision.powf(SHARE_OF_DIGITS_WANTED)),
            print_level: given.get(PrintLevel).unwrap_or(if is_f_form { PRINTS_BOTH } else { 0.0 }),
            checked: first_checked - 1..given.count(StopCheck, variables).unwrap_or(n),
            verification: match given.get(VerifyLevel) {
                Some(-1.0) => Verification::None,
                Some(1.0) => Verification::EachElement,
                _ => Verification::Cheap,
            },
        }
    }

    pub fn prints(&self) -> bool {
        self.print_level >= PRINTS_SOLUTION
    }

    pub fn prints_iterations(&self) -> bool {
        self.print_level >= PRINTS_ITERATIONS
    }

    pub fn prints_solution(&self) -> bool {
        self.prints() && !(PRINTS_ITERATIONS..PRINTS_BOTH).contains(&self.print_level)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with(keyword: Keyword, value: f64) -> Options {
        let mut given = GivenOptions::NONE;
        given.set(keyword, Some(value));
        Options::new(&given, 20, true)
    }

    #[test]
    fn the_defaults_are_the_documented_ones() {
        let options = Options::new(&GivenOptions::NONE, 3, true);
        assert!((options.function_precision / 4.37e-15 - 1.0).abs() < 1e-3);
        assert!((options.optimality_tolerance / 3.26e-12 - 1.0).abs() < 1e-2);
        assert_eq!((options.iteration_limit, options.checked.clone()), (50, 0..3));
        assert!(options.prints_iterations() && options.prints_solution());
        assert!(!Options::new(&GivenOptions::NONE, 3, false).prints());
    }

    #[test]
    fn a_value_out_of_range_means_the_default() {
        assert_eq!(with(Keyword::IterationLimit, 0.0).iteration_limit, 0);
        assert_eq!(with(Keyword::IterationLimit, -1.0).iteration_limit, 100);
        assert_eq!(with(Keyword::LinesearchTolerance, 1.0).linesearch_tolerance, 0.9);
        assert_eq!(with(Keyword::MaximumStepLength, 0.0).maximum_step_length, f64::INFINITY);
        assert!(with(Keyword::OptimalityTolerance, 1e-16).optimality_tolerance > 1e-12);
        assert_eq!(with(Keyword::StartCheck, 20.0).checked, 19..20);
        assert_eq!(with(Keyword::StopCheck, 21.0).checked, 0..20);
        assert_eq!(with(Keyword::VerifyLevel, 7.0).verification, Verification::Cheap);
    }

    #[test]
    fn an_imprecise_function_loosens_the_default_tolerance() {
        let tolerance = with(Keyword::FunctionPrecision, 1e-5).optimality_tolerance;
        assert!((tolerance / 1e-4 - 1.0).abs() < 1e-12);
    }
}
