//! What the easy-to-use routines share: they have no settings, check any derivatives first, and
//! grade a doubtful minimum with IFAIL = 5 to 8.

use super::arguments::{Argument, NO_BOUND, StartAndBounds, state_codes, triangle};
use super::callbacks::{CallerObjective, Routines};
use super::failure::{Confidence, Failure, outcome};
use super::float_state::Shield;
use super::types::Integer;
use crate::engine::check::Checker;
use crate::engine::{Cause, Ending, Objective, Progress, Settings, Start, Status};
use crate::linalg::memory::zeros;
use crate::wording::{Account, Terms};
use crate::{environment, trace};

/// What sets one family of these routines apart from the others. The figures are those of NAG's
/// interfaces.
pub struct Family {
    /// The least LW for a given N.
    min_lw: fn(u128) -> u128,
    evaluations_per_variable: usize,
    /// Whether IW and W return results.
    fills_workspace: bool,
}

/// E04JYF, E04JAF and E04CGF.
pub const VALUES_ONLY: Family = Family {
    min_lw: |n| (12 * n + triangle(n)).max(13),
    evaluations_per_variable: 400,
    fills_workspace: true,
};
/// E04KYF and E04KAF.
pub const QUASI_NEWTON: Family = Family {
    min_lw: |n| (10 * n + triangle(n)).max(11),
    evaluations_per_variable: 100,
    fills_workspace: true,
};
/// E04KZF, E04LYF, E04KCF and E04LAF.
pub const MODIFIED_NEWTON: Family = Family {
    min_lw: |n| (n * (n + 7)).max(10),
    evaluations_per_variable: 50,
    fills_workspace: false,
};

impl Family {
    fn settings(&self, n: usize, has_gradient: bool) -> Settings {
        let limit = n.saturating_mul(self.evaluations_per_variable);
        Settings {
            // From values the limit is on all calls, so it must leave one for the X returned.
            max_evaluations: if has_gradient { limit } else { limit - 1 },
            max_step: f64::INFINITY,
            ..Settings::standard(environment::strategy(), n)
        }
    }
}

/// The arguments of an easy-to-use routine, of which none is null.
pub struct EasyCall {
    pub n: Argument<Integer>,
    pub ibound: Argument<Integer>,
    pub routines: Routines,
    pub bl: Argument<f64>,
    pub bu: Argument<f64>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    /// `None` for the routines that work from values.
    pub g: Option<Argument<f64>>,
    pub iw: Argument<Integer>,
    pub liw: Argument<Integer>,
    pub w: Argument<f64>,
    pub lw: Argument<Integer>,
}

impl EasyCall {
    /// Checks the arguments, minimises, and writes the results. The trace shows `routine`.
    pub fn run(&self, routine: &str, family: &Family, shield: &Shield) -> Result<(), Failure> {
        let n = self.n.count()?;
        let ibound = self.ibound.obeying(|value| (0..=3).contains(&value), "0, 1, 2 or 3")?;
        self.liw.at_least(n, |n| n + 2)?;
        self.lw.at_least(n, family.min_lw)?;
        let start_and_bounds = StartAndBounds::new(n, self.x, ibound, self.bl, self.bu)?;

        start_and_bounds.write_bounds(self.bl, self.bu);
        let Self { routines, x, f, g, iw, w, .. } = *self;
        let results = family.fills_workspace.then_some(WorkspaceResults { iw, w });
        EasyRun { routines, x, f, g, results }.run(routine, family, shield, &start_and_bounds)
    }
}

/// What is left of a call once its arguments are known to be valid.
pub struct EasyRun {
    pub routines: Routines,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub g: Option<Argument<f64>>,
    /// `None` if IW and W return nothing.
    pub results: Option<WorkspaceResults>,
}

impl EasyRun {
    /// Minimises, and writes the results.
    pub fn run(
        &self,
        routine: &str,
        family: &Family,
        shield: &Shield,
        start_and_bounds: &StartAndBounds,
    ) -> Result<(), Failure> {
        match self.solve(routine, family, shield, start_and_bounds) {
            Ok(account) => grade(account),
            Err(failure) => {
                // Programs index tables with the states, whatever IFAIL is.
                if let Some(results) = &self.results {
                    results.write_states(&mut start_and_bounds.statuses());
                }
                Err(failure)
            }
        }
    }

    /// An error means that the run never began: a derivative is wrong, or there was no memory.
    fn solve(
        &self,
        routine: &str,
        family: &Family,
        shield: &Shield,
        start_and_bounds: &StartAndBounds,
    ) -> Result<Account, Failure> {
        let n = start_and_bounds.n;
        let copy = start_and_bounds.copy()?;
        let mut spare_gradient = zeros(n)?;
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let has_gradient = objective.has_gradient();
        if has_gradient {
            let checker = Checker::new(&mut objective, copy.bounds(), copy.start())?;
            self.check_derivatives(checker, &mut objective)?;
        }

        let settings = family.settings(n, has_gradient);
        let terms = Terms::easy(family.evaluations_per_variable).given_gradient(has_gradient);
        let solution = trace::minimise(
            routine,
            &terms,
            &mut objective,
            &mut (),
            copy.bounds(),
            &Start::cold(copy.start()),
            &settings,
        )?;

        let last = solution.progress();
        objective.end_at(&solution, &mut spare_gradient)?;
        self.write_point(last.x, last.f, last.g);
        if let Some(results) = &self.results {
            results.write(&last);
        }
        Ok(Account::new(&solution, &settings, &terms).noting_no_bound(&last, NO_BOUND))
    }

    /// A start that is not finite passes, and is left for the engine to report.
    fn check_derivatives(
        &self,
        mut checker: Checker,
        objective: &mut dyn Objective,
    ) -> Result<(), Failure> {
        let mismatch = checker.first_mismatch(objective)?;
        let start = checker.base();
        self.write_point(&start.x, start.f, &start.g);
        match mismatch {
            Some(mismatch) => Err(Failure::WrongAtStart(mismatch)),
            None => Ok(()),
        }
    }

    fn write_point(&self, x: &[f64], f: f64, g: &[f64]) {
        self.x.copy_from(x);
        self.f.set_value(f);
        if let Some(argument) = self.g {
            argument.copy_from(g);
        }
    }
}

/// IW and W, where they return results.
pub struct WorkspaceResults {
    iw: Argument<Integer>,
    w: Argument<f64>,
}

impl WorkspaceResults {
    /// IW: the states, then the number of free variables.
    fn write_states(&self, statuses: &mut dyn Iterator<Item = Status>) {
        let mut index = 0;
        let mut free_count = 0;
        for code in state_codes(statuses) {
            self.iw.set(index, code);
            index += 1;
            // The free variables are numbered from 1, and the others' codes are negative.
            free_count = code.max(free_count);
        }
        self.iw.set(index, free_count);
    }

    /// IW, and in W the projected gradient, then the condition number.
    fn write(&self, last: &Progress) {
        self.write_states(&mut last.statuses());
        for (j, status) in last.statuses().enumerate() {
            self.w.set(j, if status == Status::Free { last.g[j] } else { 0.0 });
        }
        self.w.set(last.x.len(), last.summary.condition);
    }
}

/// A variable that has run away gives IFAIL = 9, even if the point is a minimum within the bounds.
fn grade(account: Account) -> Result<(), Failure> {
    if matches!(account.ending, Ending::NotFiniteAtStart | Ending::OutOfMemory) {
        outcome(account)
    } else if let Some(at_no_bound) = account.at_no_bound {
        Err(Failure::ReachedNoBound(at_no_bound))
    } else if let Some(runaway) = account.runaway {
        Err(Failure::RanAway(runaway))
    } else {
        grade_ending(account)
    }
}

/// As `outcome`, but most runs that found no lower point get one of the grades IFAIL = 5 to 8.
/// Programs take 5 for a success, so only `Ending::Minimum`, which has a certificate, may give it.
pub fn grade_ending(account: Account) -> Result<(), Failure> {
    let confidence = match account.ending {
        Ending::Minimum(_) if !account.is_success => Confidence::Probable,
        Ending::Unresolved(Cause::NoRoom) => Confidence::Possible,
        Ending::Unresolved(Cause::NotShownDefinite) => Confidence::Unlikely,
        Ending::Unresolved(Cause::Rough | Cause::Budget) => Confidence::VeryUnlikely,
        Ending::Unresolved(_) => return Err(Failure::NoLowerPoint(account)),
        _ => return outcome(account),
    };
    Err(Failure::Unconfirmed(account, confidence))
}
