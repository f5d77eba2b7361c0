//! Finds the Hessian's sparsity in far fewer calls than there are variables.
//!
//! Moving a class of variables at once shows which gradient components depend on none of them:
//! they keep every bit. Each round deals the variables into new classes, and strikes out the
//! entries that it clears. The classes are random, not residues modulo a prime, so that row i and
//! row j give independent evidence on entry (i, j) even when the matrix is banded.

use super::difference::Differencer;
use super::pattern::{BitRows, Classes, NO_CLASS, Pattern};
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::random::Random;
use crate::linalg::memory::{collected, filled, zeros};
use crate::linalg::vector::all_finite;

/// Probes are long, so that a weak coupling is not lost in rounding.
const PROBE_FRACTION: f64 = 1e-4;
const FEWEST_CALLS: usize = 20;

pub struct Survey<'s, 'a> {
    evaluator: &'s mut Evaluator<'a>,
    /// Just off the iterate, where no coupling vanishes by coincidence, as it often does at zero.
    base: Point,
    /// Where each variable goes when its class is moved.
    probe: Vec<f64>,
    x: Vec<f64>,
    g: Vec<f64>,
    random: Random,
    calls_left: usize,
}

impl<'s, 'a> Survey<'s, 'a> {
    pub fn new(
        differencer: &Differencer,
        evaluator: &'s mut Evaluator<'a>,
        point: &Point,
    ) -> Result<Self, Stop> {
        let (n, bounds) = (point.x.len(), evaluator.bounds);
        let (mut base, mut probe, mut random) = (Point::zero(n)?, zeros(n)?, Random::default());
        for (j, &x) in point.x.iter().enumerate() {
            probe[j] = bounds.neighbour(j, x, differencer.interval(j, x, PROBE_FRACTION));
            let between = bounds.clamp(j, x + 0.5 * random.weight() * (probe[j] - x));
            base.x[j] = if between == probe[j] { x } else { between };
        }
        Ok(Self { evaluator, base, probe, x: zeros(n)?, g: zeros(n)?, random, calls_left: 0 })
    }

    /// `None` if the Hessian is too full for its pattern to be worth the calls.
    pub fn run(mut self) -> Result<Option<Pattern>, Stop> {
        let n = self.x.len();
        let movable = collected((0..n).map(|j| !self.evaluator.bounds.is_constant(j)))?;
        let movable_count = movable.iter().filter(|&&movable| movable).count();
        // If the survey fails, full differences overrun the iteration's allowance by its calls.
        self.calls_left = (3 * movable_count / 4).min(self.evaluator.evaluations_left() / 2);
        if self.calls_left < FEWEST_CALLS {
            return Ok(None);
        }
        self.evaluator.gradient(&self.base.x, &mut self.base.g)?;
        if !all_finite(&self.base.g) {
            return Ok(None);
        }
        let degree = self.typical_degree(&movable)?;
        // With this many classes a row is touched by half of them, which tells the most.
        let mut classes = Classes { of: filled(n, NO_CLASS)?, count: (3 * degree / 2 + 1).max(3) };
        let likely_rounds = movable_count.ilog2() as usize / 2 + 2;
        if likely_rounds * classes.count > self.calls_left {
            return Ok(None);
        }

        let dense_degree = 4 * degree + 16;
        let mut pattern = Pattern { entries: BitRows::empty(n, n)?, movable, dense_degree };
        (0..n).filter(|&i| pattern.movable[i]).for_each(|i| pattern.entries.row_mut(i).fill(!0));
        let mut remaining = usize::MAX;
        loop {
            for j in (0..n).filter(|&j| pattern.movable[j]) {
                classes.of[j] = self.random.below(classes.count);
            }
            if !self.strike_out(&mut pattern, &classes)? {
                return Ok(None);
            }
            let before = std::mem::replace(&mut remaining, pattern.entries.count());
            if before - remaining <= 2 * movable_count {
                break;
            }
        }
        // Columns that share no row leave no doubt, so one last round clears every false entry.
        let Some(groups) = pattern.colour(self.calls_left)? else { return Ok(None) };
        Ok(self.strike_out(&mut pattern, &groups)?.then_some(pattern))
    }

    /// The median length of three columns.
    fn typical_degree(&mut self, movable: &[bool]) -> Result<usize, Stop> {
        let (n, mut degrees) = (movable.len(), [0; 3]);
        for (degree, first) in degrees.iter_mut().zip([n / 5, n / 2 + 3, n - n / 7]) {
            let column = (first..n).chain(0..first).find(|&j| movable[j]);
            self.move_class(|j| Some(j) == column)?;
            *degree = (0..n).filter(|&i| movable[i] && self.g[i] != self.base.g[i]).count();
        }
        degrees.sort_unstable();
        Ok(degrees[1])
    }

    fn move_class(&mut self, is_member: impl Fn(usize) -> bool) -> Result<(), Stop> {
        for (j, (x, (&probe, &base))) in
            self.x.iter_mut().zip(self.probe.iter().zip(&self.base.x)).enumerate()
        {
            *x = if is_member(j) { probe } else { base };
        }
        self.calls_left -= 1;
        self.evaluator.gradient(&self.x, &mut self.g)
    }

    /// Keeps entry (i, j) only if the class of j changed gᵢ and the class of i changed gⱼ.
    /// Returns false if there are too few calls left.
    fn strike_out(&mut self, pattern: &mut Pattern, classes: &Classes) -> Result<bool, Stop> {
        if classes.count > self.calls_left {
            return Ok(false);
        }
        let n = self.x.len();
        let mut members = BitRows::empty(classes.count, n)?;
        let mut changed = BitRows::empty(classes.count, n)?;
        for class in 0..classes.count {
            self.move_class(|j| classes.of[j] == class)?;
            let blocks = self.g.chunks(64).zip(self.base.g.chunks(64));
            for (word, (moved, base)) in changed.row_mut(class).iter_mut().zip(blocks) {
                *word =
                    moved.iter().zip(base).rfold(0, |word, (a, b)| word << 1 | u64::from(a != b));
            }
        }
        let movable = || (0..n).filter(|&j| classes.of[j] != NO_CLASS);
        movable().for_each(|j| members.insert(classes.of[j], j));
        let mut suspects = BitRows::empty(1, n)?;
        for i in movable() {
            let suspects = suspects.row_mut(0);
            suspects.fill(0);
            for class in (0..classes.count).filter(|&class| changed.contains(class, i)) {
                suspects.iter_mut().zip(members.row(class)).for_each(|(word, more)| *word |= more);
            }
            let evidence = suspects.iter().zip(changed.row(classes.of[i]));
            pattern
                .entries
                .row_mut(i)
                .iter_mut()
                .zip(evidence)
                .for_each(|(word, (a, b))| *word &= a & b);
        }
        Ok(true)
    }
}
