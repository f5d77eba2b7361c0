//! What the easy-to-use routines share.

use super::arguments::{Argument, NO_BOUND, Region, state_codes, triangle};
use super::callbacks::{CallerObjective, Routines};
use super::failure::{Confidence, Failure, outcome};
use super::float_state::Shield;
use super::types::Integer;
use crate::api::first_mismatch;
use crate::engine::check::Checker;
use crate::engine::{Cause, Ending, Need, Objective, Progress, Settings, Solution, Start, Status};
use crate::linalg::memory::zeros;
use crate::wording::{Account, COMPREHENSIVE, Runaway, Terms};
use crate::{environment, trace};

/// What sets one family of these routines apart from the others.
pub struct Family {
    least_lw: fn(u128) -> u128,
    evaluations_per_variable: usize,
    /// Whether IW and W return results.
    fills_workspace: bool,
}

/// E04JYF and E04JAF.
pub const FROM_VALUES: Family = Family {
    least_lw: |n| (12 * n + triangle(n)).max(13),
    evaluations_per_variable: 400,
    fills_workspace: true,
};
/// E04KYF and E04KAF.
pub const QUASI_NEWTON: Family = Family {
    least_lw: |n| (10 * n + triangle(n)).max(11),
    evaluations_per_variable: 100,
    fills_workspace: true,
};
/// E04KZF, E04LYF, E04KCF and E04LAF.
pub const MODIFIED_NEWTON: Family = Family {
    least_lw: |n| (n * (n + 7)).max(10),
    evaluations_per_variable: 50,
    fills_workspace: false,
};

pub struct Call {
    pub n: Argument<Integer>,
    pub ibound: Argument<Integer>,
    pub routines: Routines,
    pub bl: Argument<f64>,
    pub bu: Argument<f64>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub g: Option<Argument<f64>>,
    pub iw: Argument<Integer>,
    pub liw: Argument<Integer>,
    pub w: Argument<f64>,
    pub lw: Argument<Integer>,
}

impl Call {
    pub fn run(&self, routine: &str, family: &Family, shield: &Shield) -> Result<(), Failure> {
        let n = self.n.count()?;
        let ibound = self.ibound.obeying(|value| (0..=3).contains(&value), "0, 1, 2 or 3")?;
        self.liw.at_least(n, |n| n + 2)?;
        self.lw.at_least(n, family.least_lw)?;
        let region = Region::new(n, self.x, ibound, self.bl, self.bu)?;

        region.write_bounds(self.bl, self.bu);
        self.solve(routine, family, shield, &region).unwrap_or_else(|failure| {
            if family.fills_workspace {
                self.write_states(region.statuses());
            }
            Err(failure)
        })
    }

    /// The outer error means that the run never began.
    fn solve(
        &self,
        routine: &str,
        family: &Family,
        shield: &Shield,
        region: &Region,
    ) -> Result<Result<(), Failure>, Failure> {
        let n = region.n;
        let (problem, mut scratch) = (region.copy()?, zeros(n)?);
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let has_gradient = objective.has_gradient();
        if has_gradient {
            let checker = Checker::new(&mut objective, problem.bounds(), problem.start())?;
            self.check(checker, &mut objective)?;
        }

        let limit = n.saturating_mul(family.evaluations_per_variable);
        let settings = Settings {
            // A limit on all calls must leave one for the X returned.
            max_evaluations: if has_gradient { limit } else { limit - 1 },
            max_step: f64::INFINITY,
            ..Settings::standard(environment::strategy(), n)
        };
        let terms = Terms::easy(family.evaluations_per_variable).given_gradient(has_gradient);
        let solution = trace::minimise(
            routine,
            &terms,
            &mut objective,
            &mut (),
            problem.bounds(),
            &Start::cold(problem.start()),
            &settings,
        )?;
        let last = solution.progress();
        // Programs keep by-products of their last call, and take them to belong to the answer.
        if objective.last_point() != last.x {
            let need = if has_gradient { Need::ValueAndGradient } else { Need::Value };
            objective.evaluate(last.x, &mut 0.0, &mut scratch, need)?;
        }
        self.write_point(last.x, last.f, last.g);
        if family.fills_workspace {
            self.write_workspace(&last);
        }
        Ok(grade(&solution, Account::new(&solution, &settings, &terms)))
    }

    /// A start that is not finite passes, and is left for the engine to report.
    fn check(&self, mut checker: Checker, objective: &mut dyn Objective) -> Result<(), Failure> {
        let mismatch = first_mismatch(&mut checker, objective)?;
        let (x, f, g) = checker.base();
        self.write_point(x, f, g);
        mismatch.map_or(Ok(()), |mismatch| Err(Failure::WrongAtStart(mismatch)))
    }

    fn write_point(&self, x: &[f64], f: f64, g: &[f64]) {
        self.x.write(x.iter().copied());
        self.f.write([f]);
        if let Some(argument) = self.g {
            argument.write(g.iter().copied());
        }
    }

    /// IW: the states, then the number of free variables.
    fn write_states(&self, statuses: impl Iterator<Item = Status>) {
        let (mut n, mut free) = (0, 0);
        self.iw.write(state_codes(statuses).inspect(|&code| (n, free) = (n + 1, code.max(free))));
        self.iw.set(n, free);
    }

    /// IW, and in W the projected gradient, then the condition number.
    fn write_workspace(&self, last: &Progress) {
        self.write_states(last.statuses());
        let slopes = last.statuses().zip(last.g);
        let projected = slopes.map(|(status, &g)| if status == Status::Free { g } else { 0.0 });
        self.w.write(projected.chain([last.summary.condition]));
    }
}

/// Turns the doubts of the comprehensive routines into grades.
fn grade(solution: &Solution, account: Account) -> Result<(), Failure> {
    if matches!(solution.ending, Ending::NotFiniteAtStart | Ending::OutOfMemory) {
        return outcome(account);
    }
    let last = solution.progress();
    let is_held = |status| matches!(status, Status::Lower | Status::Upper);
    let mut places = last.statuses().zip(last.x);
    let on_stand_in = places.position(|(status, x)| is_held(status) && x.abs() == NO_BOUND);
    if let Some(j) = on_stand_in {
        let variable = COMPREHENSIVE.variable(j);
        return Err(Failure::ReachedNoBound(Runaway { variable, value: last.x[j] }));
    }
    if let Some(runaway) = account.runaway {
        return Err(Failure::RanAway(runaway));
    }
    grade_ending(account)
}

/// The grade that the certificate alone gives.
pub fn grade_ending(account: Account) -> Result<(), Failure> {
    let confidence = match account.ending {
        Ending::Minimum(_) if !account.is_success => Confidence::Probable,
        Ending::Unresolved(Cause::NoRoom) => Confidence::Possible,
        Ending::Unresolved(Cause::Singular) => Confidence::Unlikely,
        Ending::Unresolved(Cause::Rough | Cause::Budget) => Confidence::VeryUnlikely,
        Ending::Unresolved(_) => return Err(Failure::NoLowerPoint(account)),
        _ => return outcome(account),
    };
    Err(Failure::Unconfirmed(account, confidence))
}
