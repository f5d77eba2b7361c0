//! The facts about the end of a run, copied out of its `Solution`. `ending.rs` puts them in words.

use super::notation::Element;
use super::residual::UnusableResidual;
use super::terms::Terms;
use crate::engine::{Ending, Progress, Settings, Solution, Status};

/// A message names no more variables than this, so that it fits the 512 bytes of a C result.
pub const MAX_NAMED_VARIABLES: usize = 8;

/// The facts about the end of a run. It displays as whole sentences, on several lines.
/// It borrows nothing and owns no memory, so it can be reported after the run has been dropped.
pub struct Account {
    pub ending: Ending,
    /// See `Solution::is_success`.
    pub is_success: bool,
    /// See `Solution::has_doubtful_multiplier`.
    pub has_doubtful_multiplier: bool,
    pub runaway: Option<Runaway>,
    /// A variable that is held by the bound which stands for none in NAG's routines.
    pub at_no_bound: Option<AtNoBound>,
    /// What made a fit not finite at its start, if the interface has looked.
    pub unusable_residual: Option<UnusableResidual>,
    pub(super) terms: Terms,
    pub(super) settings: Settings,
    pub(super) n: usize,
    pub(super) undetermined: UndeterminedVariables,
    /// Whether the limit on steps cut the last one short.
    pub(super) was_cut_by_max_step: bool,
    /// Whether F is lower than it was at the start.
    pub(super) has_fallen: bool,
    /// See `Solution::doubts_gradient`.
    pub(super) doubts_gradient: bool,
    /// See `Solution::has_fallen_to_zero`.
    pub(super) has_fallen_to_zero: bool,
    /// See `Solution::has_met_non_finite`.
    pub(super) has_met_non_finite: bool,
    /// Whether `max_calls` was reached, which counts the calls for a gradient alone too.
    pub(super) has_used_all_calls: bool,
    pub(super) f: f64,
    /// What the tolerance compares a change in F with.
    pub(super) magnitude: f64,
    /// Of the free variables.
    pub(super) gradient_norm: f64,
}

/// A variable that has grown so large that F may have no minimum.
#[derive(Clone, Copy)]
pub struct Runaway {
    pub variable: Element,
    pub value: f64,
}

/// A variable that has run away until a bound stopped it, where the bound stands for none.
#[derive(Clone, Copy)]
pub struct AtNoBound(pub Runaway);

/// The variables that make up the directions along which F did not change.
#[derive(Clone, Copy)]
pub struct UndeterminedVariables {
    first: [usize; MAX_NAMED_VARIABLES],
    /// Of all of them, named or not.
    pub count: usize,
}

impl UndeterminedVariables {
    pub fn new(variables: &[usize]) -> Self {
        let mut first = [0; MAX_NAMED_VARIABLES];
        let named = variables.len().min(MAX_NAMED_VARIABLES);
        first[..named].copy_from_slice(&variables[..named]);
        Self { first, count: variables.len() }
    }

    /// Those that a message names.
    pub fn named(&self) -> &[usize] {
        &self.first[..self.count.min(MAX_NAMED_VARIABLES)]
    }
}

impl Account {
    pub fn new(solution: &Solution, settings: &Settings, terms: &Terms) -> Self {
        let last = solution.progress();
        let calls = last.summary.evaluations + last.summary.gradient_calls;
        let runaway = |j: usize| Runaway { variable: terms.variable(j), value: last.x[j] };
        Self {
            ending: solution.ending,
            is_success: solution.is_success(),
            has_doubtful_multiplier: solution.has_doubtful_multiplier(),
            runaway: solution.runaway.map(runaway),
            at_no_bound: None,
            unusable_residual: None,
            terms: *terms,
            settings: *settings,
            n: last.x.len(),
            undetermined: UndeterminedVariables::new(&solution.undetermined),
            was_cut_by_max_step: solution.was_cut_by_max_step,
            has_fallen: solution.has_fallen,
            doubts_gradient: solution.doubts_gradient,
            has_fallen_to_zero: solution.has_fallen_to_zero,
            has_met_non_finite: solution.has_met_non_finite,
            has_used_all_calls: calls >= settings.max_calls,
            f: last.f,
            magnitude: solution.magnitude,
            gradient_norm: last.summary.gradient_norm,
        }
    }

    /// For NAG's routines, in which a bound of size `no_bound` stands for none. Notes the first
    /// variable of `last` that such a bound holds.
    pub fn noting_no_bound(mut self, last: &Progress, no_bound: f64) -> Self {
        for (j, status) in last.statuses().enumerate() {
            let is_held = matches!(status, Status::Lower | Status::Upper);
            if is_held && last.x[j].abs() == no_bound {
                let runaway = Runaway { variable: self.terms.variable(j), value: last.x[j] };
                self.at_no_bound = Some(AtNoBound(runaway));
                break;
            }
        }
        self
    }

    /// Makes the message quote the limits of `settings`. A run that follows others is given only
    /// what they left of the caller's limits, and the caller would not recognise those figures.
    pub fn quoting(self, settings: &Settings) -> Self {
        Self { settings: *settings, ..self }
    }
}
