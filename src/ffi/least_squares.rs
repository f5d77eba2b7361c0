//! What the routines that minimise a sum of squares share.

use super::arguments::{Argument, Invalid, Region, require};
use super::easy::grade_ending;
use super::failure::Failure;
use super::float_state::Shield;
use super::lsfun::{CallerResiduals, Lsfun};
use super::types::Integer;
use crate::engine::check::find_jacobian_mismatch;
use crate::engine::{Ending, Settings, Start, Strategy, SumOfSquares};
use crate::linalg::qr::Qr;
use crate::linalg::svd::Svd;
use crate::linalg::vector::dot;
use crate::trace;
use crate::wording::{Account, Terms};

pub struct Fit {
    pub m: Argument<Integer>,
    pub n: Argument<Integer>,
    pub lsfun: Lsfun,
    pub x: Argument<f64>,
    pub fsumsq: Argument<f64>,
    /// Only the withdrawn routines have one.
    pub liw: Option<Argument<Integer>>,
    pub w: Argument<f64>,
    pub lw: Argument<Integer>,
}

/// What depends on M, N and whether there is a Jacobian.
#[derive(Clone, Copy)]
struct Sizes {
    m: usize,
    n: usize,
    has_jacobian: bool,
}

impl Sizes {
    /// Where NAG's documents give two figures, this is the smaller.
    fn least_lw(self) -> u128 {
        let (m, n) = (self.m as u128, self.n as u128);
        let per_variable = match self.has_jacobian {
            _ if n == 1 => 9,
            true => 8 + 2 * n,
            false => 7 + n + (n - 1) / 2,
        };
        n.saturating_mul(per_variable + 2 * m).saturating_add(3 * m)
    }

    /// Where S begins in W, counting from 0. Later editions may put it M N further on for the
    /// routines with a Jacobian, so there is a second copy if that leaves the first whole.
    fn places_of_s(self) -> impl Iterator<Item = usize> {
        let Self { m, n, has_jacobian } = self;
        let from_values = 6 * n + 2 * m + m * n + (n * (n - 1) / 2).max(1);
        let first = from_values + if has_jacobian { n * (n + 3) / 2 } else { 0 };
        std::iter::once(first).chain((has_jacobian && m > n).then_some(first + m * n))
    }

    fn calls_per_variable(self) -> usize {
        if self.has_jacobian { 50 } else { 400 }
    }

    /// The limit on calls, less those for the check or the last Jacobian, and one at the last X.
    fn max_evaluations(self) -> usize {
        let kept_back = 1 + if self.has_jacobian { 1 } else { self.n + 1 };
        self.n.saturating_mul(self.calls_per_variable()) - kept_back
    }
}

impl Fit {
    pub fn run(&self, routine: &str, shield: &Shield) -> Result<(), Failure> {
        let n = self.n.count()?;
        self.m.at_least(n, |n| n)?;
        let (m, lw) = (self.m.count()?, self.lw.value());
        self.liw.map(Argument::count).transpose()?;
        let sizes = Sizes { m, n, has_jacobian: self.lsfun.has_jacobian() };
        let least = sizes.least_lw();
        let is_enough = u128::try_from(lw).is_ok_and(|lw| lw >= least);
        require(is_enough, Invalid::FitWorkspace { lw, m, n, least })?;
        let region = Region::unbounded(n, self.x)?;

        let mut svd = None;
        let outcome = self.solve(routine, shield, (&region, sizes), &mut svd);
        self.write_decomposition(sizes, svd.as_ref());
        outcome.map_err(|failure| match failure {
            Failure::OutOfMemory => Failure::NoRoomForJacobian { m, n },
            failure => failure,
        })
    }

    /// Leaves in `found` the decomposition of the Jacobian at the X returned, if there is one.
    fn solve(
        &self,
        routine: &str,
        shield: &Shield,
        (region, sizes): (&Region, Sizes),
        found: &mut Option<Svd>,
    ) -> Result<(), Failure> {
        let Sizes { m, n, has_jacobian } = sizes;
        let (problem, mut svd) = (region.copy()?, Svd::reserve(n, n)?);
        let mut residuals = CallerResiduals::new(self.lsfun, shield, n)?;
        let mut squares = SumOfSquares::new(&mut residuals, (m, n), has_jacobian)?;
        let (bounds, start) = (problem.bounds(), problem.start());
        if has_jacobian
            && let Some(mismatch) = find_jacobian_mismatch(&mut squares, bounds, start)??
        {
            let ((fvec, fjac), mut qr) = (squares.visit(start)?, Qr::reserve(m, n)?);
            self.fsumsq.write([dot(fvec, fvec)]);
            let is_found = qr.factorise(fjac, fvec) && svd.decompose(qr.triangle(), n).is_ok();
            *found = is_found.then_some(svd);
            return Err(Failure::WrongJacobian(mismatch));
        }

        let settings = Settings {
            max_evaluations: sizes.max_evaluations(),
            max_step: f64::INFINITY,
            ..Settings::standard(Strategy::Fast, n)
        };
        let terms = Terms::easy(sizes.calls_per_variable()).given_gradient(has_jacobian);
        let start = Start::cold(start);
        let solution =
            trace::minimise(routine, &terms, &mut squares, &mut (), bounds, &start, &settings)?;
        let last = solution.progress();
        // Programs keep by-products of their last call, and take them to belong to the answer.
        let (fvec, fjac) = squares.visit(last.x)?;
        self.x.write(last.x.iter().copied());
        self.fsumsq.write([last.f]);
        if solution.ending == Ending::NotFiniteAtStart {
            require_finite(fvec, fjac)?;
        }
        let is_found = solution.triangle.as_ref().is_some_and(|r| svd.decompose(r, n).is_ok());
        *found = is_found.then_some(svd);
        grade_ending(Account::new(&solution, &settings, &terms))?;
        if is_found { Ok(()) } else { Err(Failure::NoSingularValues) }
    }

    /// Writes S and V: those of a Jacobian of zeros if there are none, which E04YCF then reports.
    fn write_decomposition(&self, sizes: Sizes, svd: Option<&Svd>) {
        let n = sizes.n;
        for s in sizes.places_of_s().map(|place| self.w.starting_at(place)) {
            let v = s.starting_at(n);
            s.write((0..n).map(|k| svd.map_or(0.0, |svd| svd.values()[k])));
            let identity = |k: usize| f64::from(k.is_multiple_of(n + 1));
            v.write((0..n * n).map(|k| svd.map_or(identity(k), |svd| svd.right_vectors()[k])));
        }
    }
}

/// Names the first residual or derivative that is not finite.
fn require_finite(fvec: &[f64], fjac: &[f64]) -> Result<(), Failure> {
    let m = fvec.len();
    let mut entries = fvec.iter().chain(fjac).enumerate();
    entries.find(|(_, value)| !value.is_finite()).map_or(Ok(()), |(k, &value)| {
        Err(Failure::UnusableResidual { row: k % m, column: (k / m).checked_sub(1), value })
    })
}
