//! Makes an indefinite model convex by adding a multiple of a diagonal matrix.
//!
//! Unlike Gill and Murray's E, a near-least shift keeps the step leaning along the most negative
//! curvature, and it works the same way for dense and sparse factors.

use super::Model;

/// Below this, a shift is lost in the rounding of the diagonal.
const NEGLIGIBLE: f64 = 1e-15;
/// The least shift that works is bracketed to within this factor, and then raised by `MARGIN`.
const BRACKET: f64 = 4.1;
const MARGIN: f64 = 1.3;
/// A variable with a slope but no curvature may be sent this many times its own size.
const FLAT_REACH: f64 = 100.0;

impl Model {
    /// Factorises the submatrix, shifted if need be. Returns whether it needed no shift.
    /// `size(j)` is a typical magnitude of variable j.
    pub fn convexify(
        &mut self,
        subset: &[usize],
        gradient: &[f64],
        size: impl Fn(usize) -> f64,
    ) -> bool {
        if self.factorise(subset, 0.0) {
            return true;
        }
        self.weigh(gradient, &size);
        let for_slope = |&j: &usize| {
            (gradient[j].abs() / (FLAT_REACH * size(j)) - self.diagonal(j).abs()) / self.weights[j]
        };
        let mut too_small = subset.iter().map(for_slope).fold(NEGLIGIBLE, f64::max).min(1.0);
        // By Gershgorin's theorem the weighted matrix has no eigenvalue below -1.
        let mut enough = 1.0_f64;
        let (mut trial, mut stride) = (self.last_shift.max(too_small), 2.0_f64);
        while enough > BRACKET * too_small {
            let definite = self.factorise(subset, trial);
            *(if definite { &mut enough } else { &mut too_small }) = trial;
            // Gallop away from the last shift, then bisect the logarithm.
            let middle = (too_small * enough).sqrt();
            trial = if definite { middle.max(trial / stride) } else { middle.min(trial * stride) };
            stride *= stride;
        }
        self.last_shift = enough.min(0.5);
        if !self.factorise(subset, MARGIN * enough) {
            self.forget(subset, size);
        }
        false
    }

    /// The share of the shift that variable `j` gets.
    #[inline]
    pub fn weight(&self, j: usize) -> f64 {
        self.weights[j]
    }

    /// Weighs each variable by its slope and the absolute sum of its row, in units of the
    /// variables' sizes.
    fn weigh(&mut self, gradient: &[f64], size: impl Fn(usize) -> f64) {
        let Self { weights, subset, packed: [sizes, _], .. } = self;
        weights.fill(0.0);
        sizes.fill(0.0);
        subset.iter().for_each(|&j| (weights[j], sizes[j]) = (gradient[j].abs(), size(j)));
        for (position, &j) in subset.iter().enumerate() {
            if let Some(sparse) = &self.sparse {
                weights[j] +=
                    sparse.matrix.column(j).map(|(i, value)| value.abs() * sizes[i]).sum::<f64>();
                continue;
            }
            let column = self.dense.column(j);
            let mut sum = column[0].abs() * sizes[j];
            for &i in &subset[position + 1..] {
                weights[i] += column[i - j].abs() * sizes[j];
                sum += column[i - j].abs() * sizes[i];
            }
            weights[j] += sum;
        }
        let heaviest = subset.iter().map(|&j| weights[j] * sizes[j]).fold(0.0, f64::max);
        let least = if heaviest > 0.0 { 1e-6 * heaviest } else { 1.0 };
        for &j in subset.iter() {
            weights[j] = within_range(weights[j].max(least / sizes[j]) / sizes[j]);
        }
    }

    /// The last resort, for entries so large that the elimination overflows: steepest descent, in
    /// units of the variables' sizes.
    fn forget(&mut self, subset: &[usize], size: impl Fn(usize) -> f64) {
        match &mut self.sparse {
            Some(sparse) => sparse.matrix.values.fill(0.0),
            None => self.dense.clear(),
        }
        let heaviest =
            subset.iter().map(|&j| self.weights[j] * size(j) * size(j)).fold(0.0, f64::max);
        for &j in subset {
            self.weights[j] = within_range(heaviest / size(j) / size(j));
        }
        self.factorise(subset, 1.0);
    }
}

/// A weight that can be a pivot.
fn within_range(weight: f64) -> f64 {
    if weight >= 1e-280 { weight.min(1e300) } else { 1e-280 }
}
