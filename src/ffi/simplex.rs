//! What E04CCF, E04CCA and E04CBF share. They minimise by Nelder and Mead's simplex.

use super::arguments::{Argument, Invalid, StartAndBounds, to_integer};
use super::callbacks::{CallerObjective, Routines, UserData};
use super::failure::Failure;
use super::float_state::Shield;
use super::types::{Integer, MonitCbf, MonitCca, MonitCcf};
use crate::engine::{EPS, Need, Objective};
use crate::linalg::memory::reserved;
use crate::simplex::{Simplex, SimplexEnding, SimplexTolerance, minimise};

/// The caller's MONIT. Whoever builds this must know that it is safe to call, or null.
#[derive(Clone, Copy)]
pub enum SimplexMonitor {
    Ccf(MonitCcf),
    Cca(MonitCca, UserData),
    Cbf(MonitCbf, UserData),
}

/// The arguments of one of these routines, of which none is null but MONIT.
pub struct SimplexCall {
    pub n: Argument<Integer>,
    pub x: Argument<f64>,
    pub f: Argument<f64>,
    pub tolerance: SimplexTolerance,
    pub routines: Routines,
    pub monitor: SimplexMonitor,
    pub maxcal: Argument<Integer>,
}

/// The one test of E04CCF and E04CCA. It cannot be turned off.
pub fn tolerance_on_spread(tol: Argument<f64>) -> Result<SimplexTolerance, Invalid> {
    Ok(SimplexTolerance { spread: tol.number()?.max(EPS), size: 0.0 })
}

impl SimplexCall {
    /// Checks the arguments, minimises, and writes the results.
    pub fn run(&self, shield: &Shield) -> Result<(), Failure> {
        let n = self.n.count()?;
        let max_calls = self.maxcal.count()?;
        let start = StartAndBounds::unbounded(n, self.x)?;
        self.solve(shield, &start, max_calls).map_err(|failure| failure.without_hessian(n))
    }

    fn solve(
        &self,
        shield: &Shield,
        start: &StartAndBounds,
        max_calls: usize,
    ) -> Result<(), Failure> {
        let n = start.n;
        let start = start.copy()?;
        // Left untouched for now, so that a simplex too large for the memory can still be refused.
        let mut sim = reserved(n.saturating_mul(n + 1))?;
        let mut objective = CallerObjective::new(self.routines, shield, n)?;
        let mut function = |x: &[f64]| {
            let mut value = 0.0;
            // FUNCT has no way to ask for a stop.
            let _ = objective.evaluate(x, &mut value, &mut [], Need::Value);
            value
        };
        let mut monitor =
            |simplex: &Simplex, calls| self.monitor.show(simplex, calls, &mut sim, shield);
        let outcome =
            minimise(&mut function, &mut monitor, start.start(), self.tolerance, max_calls)?;

        self.x.copy_from(&outcome.x);
        self.f.set_value(outcome.f);
        match outcome.ending {
            SimplexEnding::TestMet => Ok(()),
            SimplexEnding::CallLimit => Err(Failure::LargeSimplex { calls: outcome.calls }),
            SimplexEnding::NotFinite => Err(Failure::NoFiniteVertex),
        }
    }
}

impl SimplexMonitor {
    /// `sim` is room for a copy of the vertices, of which each is a row.
    fn show(self, simplex: &Simplex, calls: usize, sim: &mut Vec<f64>, shield: &Shield) {
        let vertices = simplex.variables() + 1;
        sim.clear();
        for j in 0..simplex.variables() {
            for i in 0..vertices {
                sim.push(simplex.vertex(i)[j]);
            }
        }
        let sim = sim.as_mut_ptr();
        // Copies, since MONIT may write to them.
        let fmin = &mut simplex.least_value();
        let fmax = &mut simplex.greatest_value();
        let serror = &mut simplex.spread();
        let vratio = &mut simplex.relative_size();
        let n = &mut to_integer(simplex.variables());
        let is = &mut to_integer(vertices);
        let ncall = &mut to_integer(calls);
        let [fmin, fmax, serror, vratio] = [fmin, fmax, serror, vratio].map(std::ptr::from_mut);
        let [n, is, ncall] = [n, is, ncall].map(std::ptr::from_mut);
        // SAFETY: by the rule of `SimplexMonitor`, and SIM has N (N + 1) elements.
        shield.lowered(|| unsafe {
            match self {
                Self::Ccf(Some(monit)) => monit(fmin, fmax, sim, n, is, ncall),
                Self::Cca(Some(monit), UserData { iuser, ruser }) => {
                    monit(fmin, fmax, sim, n, is, ncall, iuser, ruser);
                }
                Self::Cbf(Some(monit), UserData { iuser, ruser }) => {
                    monit(fmin, fmax, sim, n, ncall, serror, vratio, iuser, ruser);
                }
                Self::Ccf(None) | Self::Cca(None, _) | Self::Cbf(None, _) => {}
            }
        });
    }
}
