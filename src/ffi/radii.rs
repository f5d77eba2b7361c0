//! The body of E04JCF. NAG's routine is Powell's BOBYQA, whose *radius* falls in stages from RHOBEG
//! to RHOEND. We run the engine from values, and show MONFUN those same radii as the steps shorten.

use super::arguments::{Argument, StartAndBounds, to_integer};
use super::callbacks::{CallerObjective, Routines, UserData, halt_if_negative};
use super::failure::{Failure, outcome};
use super::float_state::Shield;
use super::types::{Integer, Monfun};
use crate::engine::{Ending, Halt, Observer, Progress, Settings, Shape, Solution, Start, Strategy};
use crate::linalg::memory::{filled, zeros};
use crate::linalg::vector::norm;
use crate::trace;
use crate::wording::{Account, QUADRATIC_MODELS};

/// A radius of more than this many times RHOEND is divided by `RADIUS_REDUCTION` (Powell, 2009).
const MIN_RATIO_FOR_FULL_REDUCTION: f64 = 250.0;
const RADIUS_REDUCTION: f64 = 10.0;
/// A smaller one, if it is more than this many times RHOEND, goes half way there in the logarithm.
const MIN_RATIO_FOR_HALF_WAY: f64 = 16.0;

/// A call whose arguments keep their rules.
pub struct RadiiCall {
    pub routines: Routines,
    pub start: StartAndBounds,
    pub rhobeg: f64,
    pub rhoend: f64,
    /// Safe to call, or null.
    pub monfun: Monfun,
    pub maxcal: usize,
    pub user: UserData,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub nf: Argument<Integer>,
}

impl RadiiCall {
    /// Minimises, and writes the results.
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let n = self.start.n;
        let problem = self.start.copy()?;
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let mut monitor = RadiusMonitor { call: self, shield, rho: self.rhobeg, x: zeros(n)? };
        let sizes = filled(n, self.rhobeg)?;
        let start = Start { sizes: &sizes, ..Start::cold(problem.start()) };
        let callers = Settings {
            max_evaluations: self.maxcal,
            max_step: f64::INFINITY,
            ..Settings::standard(Strategy::Default, n)
        };
        // One call is kept back for the X returned.
        let settings = Settings { max_evaluations: (self.maxcal - 1).max(1), ..callers };
        let terms = &QUADRATIC_MODELS;
        let bounds = problem.bounds();
        let solution = trace::minimise(
            routine,
            terms,
            &mut objective,
            &mut monitor,
            bounds,
            &start,
            &settings,
        )?;

        let last = solution.progress();
        let mut conclude = || {
            objective.end_at(&solution, &mut [])?;
            if !is_within_last_radius(&solution, self.rhoend) {
                outcome(Account::new(&solution, &settings, terms).quoting(&callers))?;
            }
            Ok(monitor.show_remaining_radii(&last, objective.calls)?)
        };
        let verdict = conclude();
        self.x.copy_from(last.x);
        self.f.set_value(last.f);
        self.nf.set_value(to_integer(objective.calls));
        verdict
    }
}

/// Whether the certificate has placed a minimum within `rhoend`. That is all that the caller asked
/// for, so it is a success even if noise hides the engine's own tolerance.
fn is_within_last_radius(solution: &Solution, rhoend: f64) -> bool {
    let Ending::Minimum(measured) = solution.ending else { return false };
    let distance = measured.distance() * (1.0 + norm(solution.progress().x));
    measured.shape() != Shape::Flat && distance <= rhoend
}

fn next_radius(rho: f64, rhoend: f64) -> f64 {
    let ratio = rho / rhoend;
    if ratio > MIN_RATIO_FOR_FULL_REDUCTION {
        rho / RADIUS_REDUCTION
    } else if ratio > MIN_RATIO_FOR_HALF_WAY {
        rhoend * ratio.sqrt()
    } else {
        rhoend
    }
}

/// The caller's MONFUN, as the engine's `Observer`.
struct RadiusMonitor<'a> {
    call: &'a RadiiCall,
    shield: &'a Shield,
    /// The radius that was last shown, or RHOBEG.
    rho: f64,
    /// Room for the copy of X that MONFUN is given.
    x: Vec<f64>,
}

impl RadiusMonitor<'_> {
    /// After a success.
    fn show_remaining_radii(&mut self, last: &Progress, calls: usize) -> Result<(), Halt> {
        while self.rho > self.call.rhoend {
            self.show_next_radius(last, calls)?;
        }
        Ok(())
    }

    fn show_next_radius(&mut self, progress: &Progress, calls: usize) -> Result<(), Halt> {
        self.rho = next_radius(self.rho, self.call.rhoend);
        let Some(monfun) = self.call.monfun else { return Ok(()) };
        self.x.copy_from_slice(progress.x);
        let mut n = to_integer(self.x.len());
        let mut nf = to_integer(calls);
        let mut f = progress.f;
        let mut rho = self.rho;
        let mut inform = 0;
        let x = self.x.as_mut_ptr();
        let UserData { iuser, ruser } = self.call.user;
        // SAFETY: by the rule of `RadiiCall`, and X has N elements.
        self.shield.lowered(|| unsafe {
            let inform = &raw mut inform;
            monfun(&raw mut n, &raw mut nf, x, &raw mut f, &raw mut rho, iuser, ruser, inform);
        });
        halt_if_negative(inform)
    }
}

impl Observer for RadiusMonitor<'_> {
    fn wants(&self, _: usize) -> bool {
        true
    }

    /// A program may take a radius for the accuracy reached. So it falls by only one stage in an
    /// iteration, and RHOEND itself waits for the certificate.
    fn observe(&mut self, progress: &Progress) -> Result<(), Halt> {
        let step = progress.summary.step_length;
        let is_short = step > 0.0 && step < self.rho;
        if is_short && next_radius(self.rho, self.call.rhoend) > self.call.rhoend {
            self.show_next_radius(progress, progress.summary.evaluations)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_radius_falls_by_tenths_and_ends_on_the_last() {
        for (rho, next) in [(1000.0, 100.0), (100.0, 10.0), (25.0, 5.0), (16.0, 1.0), (1.5, 1.0)] {
            assert_eq!(next_radius(rho, 1.0), next);
        }
    }
}
