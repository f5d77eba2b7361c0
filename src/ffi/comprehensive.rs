//! What E04KDF and E04LBF share.

use super::arguments::{Argument, Invalid, Region, require, state_codes, write_point};
use super::callbacks::{CallerMonitor, CallerObjective, Routines, Workspace, supplied};
use super::failure::{Failure, outcome};
use super::float_state::Shield;
use super::types::{Funct, Hess, Integer, Monit};
use crate::engine::{Ending, Observer, Settings, Start};
use crate::linalg::memory::zeros;
use crate::linalg::strict_triangle;
use crate::wording::{Account, COMPREHENSIVE};
use crate::{environment, trace};

/// A call whose N and array lengths have been checked.
pub struct Call {
    pub n: usize,
    pub funct: Funct,
    pub h: Hess,
    pub monit: Monit,
    pub iprint: Argument<Integer>,
    pub maxcal: Argument<Integer>,
    pub eta: Argument<f64>,
    pub xtol: Argument<f64>,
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

impl Call {
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        supplied("FUNCT", self.funct)?;
        if self.iprint.value() >= 0 {
            supplied("MONIT", self.monit)?;
        }
        let settings = self.settings()?;
        let ibound = self.ibound.obeying(|value| (0..=4).contains(&value), "0, 1, 2, 3 or 4")?;
        let region = Region::new(self.n, self.x, ibound, self.bl, self.bu)?;

        region.write_bounds(self.bl, self.bu);
        let account = self.solve(routine, shield, &region, &settings);
        outcome(account.inspect_err(|_| self.istate.write(state_codes(region.statuses())))?)
    }

    fn settings(&self) -> Result<Settings, Invalid> {
        let max_evaluations = self.maxcal.count()?;
        let eta =
            self.eta.obeying(|eta| (0.0..1.0).contains(&eta), "at least 0 and less than 1")?;
        let (xtol, stepmx) =
            (self.xtol.obeying(|xtol| xtol >= 0.0, "at least 0")?, self.stepmx.value());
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
        region: &Region,
        settings: &Settings,
    ) -> Result<Account, Failure> {
        let Self { n, funct, h, workspace, .. } = *self;
        let (problem, mut pivots) = (region.copy()?, zeros(n)?);
        let mut objective =
            CallerObjective::new(Routines::Comprehensive { funct, h, workspace }, shield, n)?;
        let mut monitor =
            CallerMonitor::new(self.monit, self.iprint.value(), workspace, shield, n)?;
        let solution = trace::minimise(
            routine,
            &COMPREHENSIVE,
            &mut objective,
            &mut monitor,
            problem.bounds(),
            &Start::cold(problem.start()),
            settings,
        )?;

        let entries = strict_triangle(solution.progress().free.len());
        self.hesl.fill_with(entries, |lower| solution.write_factors(lower, &mut pivots));
        self.hesd.write(pivots);
        let last = solution.progress();
        self.istate.write(state_codes(last.statuses()));
        write_point(&last, self.x, self.f, self.g);
        if !matches!(solution.ending, Ending::Halted(_) | Ending::OutOfMemory) {
            // MONIT has no way to ask for a stop.
            let _ = monitor.observe(&last);
        }
        Ok(Account::new(&solution, settings, &COMPREHENSIVE))
    }
}
