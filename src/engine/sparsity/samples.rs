//! Single columns of the Hessian, differenced to see where its entries lie. If they lead nowhere
//! they serve as columns of the dense Hessian, so that looking costs nothing.

use super::Site;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::Stop;
use crate::linalg::memory::{collected, make_room, reserved};

/// A change of this many times the measured error of a gradient component is not chance.
pub const NOISE_MARGIN: f64 = 12.0;

/// Noise is measured on the free variables, and may be larger elsewhere. So a noisy sample also
/// passes over entries below this share of its diagonal, and leaves them for the check to find.
const FAINT: f64 = 1e-3;

/// Without noise, a component that does not depend on what moved keeps every bit.
#[inline]
pub fn stands_out(change: f64, noise: f64) -> bool {
    change.abs() > NOISE_MARGIN * noise || change.is_nan()
}

/// The variables that one variable is coupled to, ascending, and without itself.
pub struct Neighbours {
    pub of: usize,
    pub rows: Vec<usize>,
}

impl Neighbours {
    pub fn new(of: usize, rows: impl Iterator<Item = usize> + Clone) -> Result<Self, OutOfMemory> {
        let mut listed = reserved(rows.clone().count())?;
        listed.extend(rows.filter(|&i| i != of));
        Ok(Self { of, rows: listed })
    }
}

struct Sample {
    variable: usize,
    step: f64,
    change: Vec<f64>,
}

#[derive(Default)]
pub struct Samples(Vec<Sample>);

impl Samples {
    /// Differences column `j`. A row whose difference is not finite counts as coupled.
    pub fn take(
        &mut self,
        site: &mut Site,
        movable: &[bool],
        j: usize,
    ) -> Result<Neighbours, Stop> {
        let Site { differencer, evaluator, point } = site;
        let is_active = |i: usize| movable[i] && point.g[i].is_finite();
        differencer.x.copy_from_slice(&point.x);
        if differencer.difference(evaluator, point, &[j], is_active)? {
            let change = collected(differencer.change.iter().copied())?;
            make_room(&mut self.0, 1)?;
            self.0.push(Sample { variable: j, step: differencer.steps[j], change });
        }
        let weighed = |i: usize| differencer.change[i].abs() * differencer.size(i);
        let least = if differencer.noise(j) > 0.0 { FAINT * weighed(j) } else { 0.0 };
        let rows = (0..movable.len()).filter(|&i| {
            is_active(i)
                && stands_out(differencer.change[i], differencer.noise(i))
                && (weighed(i) >= least || weighed(i).is_nan())
        });
        Ok(Neighbours::new(j, rows)?)
    }

    /// Drops all but the samples of `wanted`, which must be replayed before the point changes.
    #[inline]
    pub fn keep(&mut self, wanted: &[usize]) {
        self.0.retain(|sample| wanted.binary_search(&sample.variable).is_ok());
    }

    /// Stands in, once, for a difference in variable `j`. Returns false if there is no such sample.
    #[inline]
    pub fn replay(&mut self, differencer: &mut Differencer, j: usize) -> bool {
        let Some(sample) = self.0.iter().find(|sample| sample.variable == j) else { return false };
        differencer.steps[j] = sample.step;
        differencer.change.copy_from_slice(&sample.change);
        self.0.retain(|sample| sample.variable != j);
        true
    }
}

/// The `k`th of a sequence of places in `0..length` that stay well apart and clear of the ends, and
/// keep no regular distance that a periodic pattern could hide in.
pub fn spread(k: usize, length: usize) -> usize {
    const GOLDEN: f64 = 0.618_033_988_749_895;
    let fraction = (0.85 + GOLDEN * k as f64).fract();
    ((0.1 + 0.8 * fraction) * length as f64) as usize
}
