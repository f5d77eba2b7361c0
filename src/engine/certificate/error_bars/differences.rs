//! The Hessian by central differences along conjugate directions. Each direction has a *base step*,
//! and a *distance* is a multiple of those steps.

use super::estimate::HessianEstimate;
use crate::engine::OutOfMemory;
use crate::engine::certificate::plan::SlopeSource;
use crate::engine::differences::{Basis, Submatrix};
use crate::engine::problem::{Evaluation, Stop};
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, copied};
use crate::linalg::strict_triangle;
use crate::linalg::symmetric::Symmetric;
use crate::linalg::vector::largest_magnitude;

/// Each distance is this many times the next shorter one.
pub const DISTANCE_RATIO: f64 = 4.0;
/// A base step changes the gradient by at least this many times its noise, if there is room.
const MIN_GRADIENT_CHANGE_IN_NOISE: f64 = 3e3;
/// The square of a shorter step would underflow.
const MIN_BASE_STEP: f64 = 1e-150;
/// In place of a step that is so short, the base step is this share of the variable's size.
const GUESSED_BASE_STEP: f64 = 1e-5;
/// A further distance may overrun its room by this factor, so that one which fills the room exactly
/// is not ruled out by rounding.
const ROOM_ROUNDING_MARGIN: f64 = 1.01;

/// The directions and their base steps.
pub struct CentralDifferences {
    source: SlopeSource,
    /// What a base step should make F curve by.
    rise: f64,
    basis: Basis,
    /// How far each direction can be followed backwards, and forwards.
    rooms: Vec<[f64; 2]>,
    base_steps: Vec<f64>,
}

impl CentralDifferences {
    /// Chooses directions that are conjugate for `guess`, and their steps. It makes no calls.
    pub fn new(
        sampler: &Sampler,
        guess: &Submatrix,
        source: SlopeSource,
    ) -> Result<Self, OutOfMemory> {
        let rise = source.best_rise(&sampler.errors());
        let x = &sampler.point().x[..];
        let bounds = sampler.bounds();
        let mut basis = Basis::default();
        let entry = |i: usize, j: usize| guess.get(i, j).unwrap_or(0.0);
        basis.make_conjugate(&guess.variables, &entry, x, bounds, rise)?;

        let m = basis.len();
        let rooms = collected((0..m).map(|k| basis.room(k, x, bounds, sampler.longest_step())))?;
        let base_steps = collected((0..m).map(|k| {
            // Leave room for the second distance: see `has_room_for`.
            let longest = rooms[k][0].max(rooms[k][1]) / (2.0 * DISTANCE_RATIO * (m + 1) as f64);
            wanted_step(sampler, &basis, k, source, rise).min(longest)
        }))?;
        Ok(Self { source, rise, basis, rooms, base_steps })
    }

    /// Whether every direction has room for this `distance` on one side. Beside a bound a
    /// difference reaches two steps that way, and the moves of all m directions may add up in one
    /// variable.
    pub fn has_room_for(&self, distance: f64) -> bool {
        let m = self.basis.len();
        self.base_steps.iter().zip(&self.rooms).all(|(step, [behind, ahead])| {
            2.0 * distance * step * (m + 1) as f64 <= ROOM_ROUNDING_MARGIN * behind.max(*ahead)
        })
    }

    /// The relative error that noise and the rounding of x should give an estimate at distance 1.
    pub fn relative_noise(&self, sampler: &Sampler) -> f64 {
        let errors = sampler.errors();
        let by_noise = match self.source {
            SlopeSource::Values => errors.noise / self.rise,
            SlopeSource::Gradients => largest_magnitude((0..self.basis.len()).map(|k| {
                let change_in_slope = self.basis.curvatures[k] * self.base_steps[k];
                sampler.noise().along(self.basis.direction(k)) / change_in_slope
            })),
        };
        (errors.x_rounding / self.rise).sqrt() + by_noise
    }

    /// Takes the differences at this `distance`.
    pub fn measure(&self, sampler: &mut Sampler, distance: f64) -> Result<HessianEstimate, Stop> {
        let centre = self.centre(sampler, distance)?;
        match self.source {
            SlopeSource::Gradients => self.difference_gradients(sampler, &centre, distance),
            SlopeSource::Values => self.difference_values(sampler, &centre, distance),
        }
    }

    /// The centre of the differences: the point, moved by a step away from any bound that is within
    /// two.
    fn centre(&self, sampler: &Sampler, distance: f64) -> Result<Vec<f64>, OutOfMemory> {
        let x = &sampler.point().x;
        let mut centre = copied(x)?;
        for (k, &[behind, ahead]) in self.rooms.iter().enumerate() {
            if behind.min(ahead) < 2.0 * distance * self.base_steps[k] {
                let step = (distance * self.base_steps[k]).copysign(ahead - behind);
                self.basis.advance(k, step, &mut centre);
            }
        }
        sampler.bounds().confine(&mut centre, x);
        Ok(centre)
    }

    /// Takes two opposite samples along each direction.
    fn difference_gradients(
        &self,
        sampler: &mut Sampler,
        centre: &[f64],
        distance: f64,
    ) -> Result<HessianEstimate, Stop> {
        let Self { basis, base_steps, .. } = self;
        let m = basis.len();
        let gradient = copied(&sampler.point().g)?;
        let mut estimate = HessianEstimate::zero(m)?;
        let place = |at: usize, x: &mut [f64]| {
            x.copy_from_slice(centre);
            basis.advance(at / 2, signed(distance, at) * base_steps[at / 2], x);
        };
        let mut take = |at: usize, sample: Evaluation| {
            let k = at / 2;
            // Where a constant penalty replaces F the gradient is zero, and says nothing of H.
            let is_beyond_wall = sample.g.iter().all(|&slope| slope == 0.0);
            for (i, step) in base_steps.iter().enumerate() {
                // Each entry is the mean of four: both sides of direction k, and both of direction
                // i.
                let change = basis.project(i, |j| sample.g[j] - gradient[j]);
                let quarter = 0.25 * step * change / signed(distance, at);
                estimate.entries[i][k] += if is_beyond_wall { f64::NAN } else { quarter };
                estimate.entries[k][i] += quarter;
            }
        };
        sampler.sample_each(2 * m, &place, &mut take)?;
        Ok(estimate)
    }

    /// Takes two opposite samples along each direction and along the sum of each pair, and last one
    /// at the centre.
    fn difference_values(
        &self,
        sampler: &mut Sampler,
        centre: &[f64],
        distance: f64,
    ) -> Result<HessianEstimate, Stop> {
        let Self { basis, base_steps, .. } = self;
        let centre_sample = 2 * strict_triangle(basis.len() + 1);
        let place = |at: usize, x: &mut [f64]| {
            x.copy_from_slice(centre);
            if at < centre_sample {
                let [i, k] = pair_at(at / 2);
                if i != k {
                    basis.advance(i, signed(distance, at) * base_steps[i], x);
                }
                basis.advance(k, signed(distance, at) * base_steps[k], x);
            }
        };
        let f = sampler.point().f;
        let mut sums = HessianEstimate::zero(basis.len())?;
        let mut change_at_centre = 0.0;
        let mut take = |at: usize, sample: Evaluation| {
            if at < centre_sample {
                let [i, k] = pair_at(at / 2);
                sums.entries[i][k] += sample.f - f;
            } else {
                change_at_centre = sample.f - f;
            }
        };
        sampler.sample_each(centre_sample + 1, &place, &mut take)?;
        Ok(second_differences(sums, change_at_centre, distance))
    }

    /// Turns an estimate along the directions into the Hessian of `variables`, which are ascending.
    pub fn in_variables(
        &self,
        estimate: &HessianEstimate,
        variables: &[usize],
    ) -> Result<Symmetric, OutOfMemory> {
        let mut hessian = Submatrix::new(variables, |_, _| 0.0)?.matrix;
        let position = |j: usize| variables.partition_point(|&i| i < j);
        let along =
            |i: usize, k: usize| estimate.entries[i][k] / self.base_steps[i] / self.base_steps[k];
        let store = |i: usize, j: usize, entry| *hessian.entry(position(i), position(j)) = entry;
        self.basis.hessian_on_axes(along, &mut Vec::new(), store)?;
        Ok(hessian)
    }
}

/// The base step that direction `k` would have with unlimited room.
fn wanted_step(sampler: &Sampler, basis: &Basis, k: usize, source: SlopeSource, rise: f64) -> f64 {
    let for_rise = basis.step_for(k, rise);
    let step = if for_rise > MIN_BASE_STEP {
        for_rise
    } else {
        GUESSED_BASE_STEP * sampler.size(basis.members[k])
    };
    let for_noise = MIN_GRADIENT_CHANGE_IN_NOISE * sampler.noise().along(basis.direction(k))
        / basis.curvatures[k];
    if source == SlopeSource::Gradients && for_noise.is_finite() {
        step.max(for_noise)
    } else {
        step
    }
}

/// Samples come in opposite pairs: the even one goes forwards, and the odd one backwards.
fn signed(distance: f64, sample: usize) -> f64 {
    if sample.is_multiple_of(2) { distance } else { -distance }
}

/// The pairs i ≤ k, in the order [0, 0], [0, 1], [1, 1], [0, 2] and so on.
fn pair_at(index: usize) -> [usize; 2] {
    // k (k + 1) / 2 pairs come before the first that ends in k.
    let k = (8 * index + 1).isqrt().div_ceil(2) - 1;
    [index - strict_triangle(k + 1), k]
}

/// Turns `sums` into the Hessian. On entry, each entry i ≤ k is the sum of the changes in F at the
/// two opposite samples of that pair.
fn second_differences(
    mut sums: HessianEstimate,
    change_at_centre: f64,
    distance: f64,
) -> HessianEstimate {
    let curvature = |sum: f64| (sum - 2.0 * change_at_centre) / (distance * distance);
    let entries = &mut sums.entries;
    for k in 0..sums.order {
        entries[k][k] = curvature(entries[k][k]);
        for i in 0..k {
            // Along the sum of two directions the curvature is Hᵢᵢ + 2 Hᵢₖ + Hₖₖ.
            let coupling = 0.5 * (curvature(entries[i][k]) - entries[i][i] - entries[k][k]);
            entries[i][k] = coupling;
            entries[k][i] = coupling;
        }
    }
    sums
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_pairs_are_numbered_column_by_column() {
        let pairs = (0..40).flat_map(|k| (0..=k).map(move |i| [i, k]));
        for (index, pair) in pairs.enumerate() {
            assert_eq!(pair_at(index), pair);
        }
    }

    #[test]
    fn second_differences_of_a_quadratic_are_its_hessian() {
        let change = |[a, b]: [f64; 2]| 7.0 + a - b + 2.0 * a * a + 3.0 * a * b + 4.0 * b * b;
        let both_ways = |[a, b]: [f64; 2]| change([a, b]) + change([-a, -b]);
        let mut sums = HessianEstimate::zero(2).unwrap();
        sums.entries[0][0] = both_ways([4.0, 0.0]);
        sums.entries[0][1] = both_ways([4.0, 4.0]);
        sums.entries[1][1] = both_ways([0.0, 4.0]);
        let hessian = second_differences(sums, change([0.0, 0.0]), 4.0).entries;
        assert_eq!([&hessian[0], &hessian[1]], [[4.0, 3.0], [3.0, 8.0]]);
    }
}
