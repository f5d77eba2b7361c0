//! What E04KDF and E04LBF share. They are "comprehensive": the caller gives every setting.

use super::arguments::{
    Argument, Invalid, NO_BOUND, StartAndBounds, require, require_routine, state_codes,
};
use super::callbacks::{CallerObjective, Routines, Workspace};
use super::failure::{Failure, outcome};
use super::float_state::Shield;
use super::monitor::CallerMonitor;
use super::types::{Funct, Hess, Integer, Monit};
use crate::engine::{Ending, Observer, Settings, Solution, Start};
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use crate::wording::{Account, COMPREHENSIVE};
use crate::{environment, trace};

/// A call whose N and array lengths have been checked.
pub struct ComprehensiveCall {
    pub n: usize,
    pub funct: Funct,
    /// Null for E04KDF.
    pub h: Hess,
    pub monit: Monit,
    pub iprint: Argument<Integer>,
    pub maxcal: Argument<Integer>,
    pub eta: Argument<f64>,
    pub xtol: Argument<f64>,
    /// Zero for E04LBF, which has no such argument.
    pub delta: f64,
    pub stepmx: Argument<f64>,
    pub ibound: Argument<Integer>,
    pub bl: Argument<f64>,
    pub bu: Argument<f64>,
    pub x: Argument<f64>,
    pub hesl: Argument<f64>,
    pub hesd: Argument<f64>,
    pub istate: Argument<Integer>,
    pub f: Argument<f64>,
    pub g: Argument<f64>,
    pub workspace: Workspace,
}

impl ComprehensiveCall {
    /// Checks the other arguments, minimises, and writes the results. `routine` is the name for the
    /// trace.
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        require_routine("FUNCT", self.funct)?;
        if self.iprint.value() >= 0 {
            require_routine("MONIT", self.monit)?;
        }
        let settings = self.settings()?;
        let ibound = self.ibound.obeying(|value| (0..=4).contains(&value), "0, 1, 2, 3 or 4")?;
        let start_and_bounds = StartAndBounds::new(self.n, self.x, ibound, self.bl, self.bu)?;

        start_and_bounds.write_bounds(self.bl, self.bu);
        match self.solve(routine, shield, &start_and_bounds, &settings) {
            Ok(account) => outcome(account),
            Err(failure) => {
                // Programs index tables with ISTATE, whatever IFAIL is.
                self.istate.write(state_codes(start_and_bounds.statuses()));
                Err(failure)
            }
        }
    }

    fn settings(&self) -> Result<Settings, Invalid> {
        let max_evaluations = self.maxcal.count()?;
        let eta =
            self.eta.obeying(|eta| (0.0..1.0).contains(&eta), "at least 0 and less than 1")?;
        let xtol = self.xtol.obeying(|xtol| xtol >= 0.0, "at least 0")?;
        let stepmx = self.stepmx.value();
        require(stepmx >= xtol, Invalid::StepLimit { stepmx, xtol })?;
        Ok(Settings {
            max_evaluations,
            slope_reduction: eta,
            x_tolerance: xtol,
            interval: self.delta,
            max_step: stepmx,
            natural_factors: true,
            ..Settings::standard(environment::strategy(), self.n)
        })
    }

    /// An error means that there was no memory to begin with.
    fn solve(
        &self,
        routine: &str,
        shield: &Shield,
        start_and_bounds: &StartAndBounds,
        settings: &Settings,
    ) -> Result<Account, Failure> {
        let Self { n, funct, h, workspace, .. } = *self;
        let copy = start_and_bounds.copy()?;
        let mut pivots = zeros(n)?;
        let mut objective =
            CallerObjective::new(Routines::Comprehensive { funct, h, workspace }, shield, n)?;
        let mut monitor =
            CallerMonitor::new(self.monit, self.iprint.value(), workspace, shield, n)?;
        let solution = trace::minimise(
            routine,
            &COMPREHENSIVE,
            &mut objective,
            &mut monitor,
            copy.bounds(),
            &Start::cold(copy.start()),
            settings,
        )?;

        self.write_results(&solution, &mut pivots);
        let last = solution.progress();
        if !matches!(solution.ending, Ending::Halted(_) | Ending::OutOfMemory) {
            // The last call of MONIT, which has no way to ask for a stop.
            let _ = monitor.observe(&last);
        }
        Ok(Account::new(&solution, settings, &COMPREHENSIVE).noting_no_bound(&last, NO_BOUND))
    }

    /// `pivots` is room for HESD, which cannot be lent beside HESL, since the two might overlap.
    fn write_results(&self, solution: &Solution, pivots: &mut [f64]) {
        let last = solution.progress();
        let entries = strict_triangle(last.free.len());
        self.hesl.fill_with(entries, |lower| solution.write_factors(lower, pivots));
        self.hesd.copy_from(pivots);
        self.istate.write(state_codes(last.statuses()));
        self.x.copy_from(last.x);
        self.f.set_value(last.f);
        self.g.copy_from(last.g);
    }
}
