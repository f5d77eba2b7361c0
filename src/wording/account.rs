//! The facts about the end of a run, copied out of its `Solution`. `ending.rs` puts them in words.

use super::terms::{Terms, VariableName};
use crate::engine::{Ending, Settings, Solution};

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
    pub(super) terms: Terms,
    pub(super) settings: Settings,
    pub(super) n: usize,
    pub(super) undetermined: UndeterminedVariables,
    /// Whether the limit on steps cut the last one short.
    pub(super) was_cut_by_max_step: bool,
    /// Whether F is lower than it was at the start.
    pub(super) has_fallen: bool,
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
    pub variable: VariableName,
    pub value: f64,
}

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
            terms: *terms,
            settings: *settings,
            n: last.x.len(),
            undetermined: UndeterminedVariables::new(&solution.undetermined),
            was_cut_by_max_step: solution.was_cut_by_max_step,
            has_fallen: solution.has_fallen,
            has_used_all_calls: calls >= settings.max_calls,
            f: last.f,
            magnitude: solution.magnitude,
            gradient_norm: last.summary.gradient_norm,
        }
    }

    /// Makes the message quote the limits of `settings`. A run that follows others is given only
    /// what they left of the caller's limits, and the caller would not recognise those figures.
    pub fn quoting(self, settings: &Settings) -> Self {
        Self { settings: *settings, ..self }
    }
}
