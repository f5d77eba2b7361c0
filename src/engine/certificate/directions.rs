//! Step 1: directions that are conjugate for a guess at the Hessian.
//!
//! Each can then have a step of its own, so the stiffest curvature does not swamp a valley. They
//! come from Lagrange's reduction of a quadratic form to a sum of squares, with Bunch and Parlett's
//! choice of pivots. It works for an indefinite form too, so negative curvature becomes a
//! direction. For a sum of squares they may come from the Jacobian instead.
//!
//! Here j is a variable, a and b are positions in `variables`, and i and k are directions. A
//! direction's *speed* in a variable is its component there.

use crate::engine::differences::Submatrix;
use crate::engine::model::source::GaussNewton;
use crate::engine::problem::slope_along;
use crate::engine::{EPS, OutOfMemory};
use crate::linalg::lanes;
use crate::linalg::memory::{collected, copied, indices};
use crate::linalg::square::Square;
use crate::linalg::vector::{add_scaled, dot, norm};

/// A direction's curvature may be nothing but rounding if it is below this share of its gross
/// curvature, Σ |Hⱼⱼ| speedⱼ². Dividing by it would add huge multiples of that direction to the
/// others.
pub const MIN_SHARE_OF_GROSS_CURVATURE: f64 = 16.0 * EPS;
/// A pair is replaced by its diagonals if its coupling is over this many times the curvature of
/// every direction. Without that, x y would have no pivot, and would look level.
const MAX_COUPLING_OVER_PIVOT: f64 = 2.0;

/// Direction k belongs to `variables[k]`, its *own* variable, and may move the others too.
pub struct Directions {
    /// Ascending.
    pub variables: Vec<usize>,
    /// The second derivative that is expected along each direction.
    pub curvatures: Vec<f64>,
    is_from_jacobian: bool,
    /// `None` for the axes, which take no memory.
    frame: Option<Frame>,
}

/// The change of basis between the axes and the directions, both ways.
struct Frame {
    /// Row k is direction k.
    vectors: Square,
    /// The inverse of their transpose. Row k says how much of direction k each axis holds.
    duals: Square,
}

impl Frame {
    /// Adds `factor` times direction `source` to direction `target`.
    fn add(&mut self, target: usize, factor: f64, source: usize) {
        let [to, from] = self.vectors.two_rows(target, source);
        add_scaled(to, factor, from);
        let [to, from] = self.duals.two_rows(source, target);
        add_scaled(to, -factor, from);
    }
}

impl Directions {
    /// The axes of `variables`, with the expected `curvature` of each variable.
    pub fn axes(
        variables: &[usize],
        curvature: &dyn Fn(usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variables: copied(variables)?,
            curvatures: collected(variables.iter().map(|&j| curvature(j)))?,
            is_from_jacobian: false,
            frame: None,
        })
    }

    /// Directions that are conjugate for `hessian`, except that a variable that `is_isolated` is
    /// moved only by its own. `default_length(j)` is how far variable j moves to change F by about 1,
    /// and is used if it has no curvature to go by.
    pub fn conjugate(
        hessian: &Submatrix,
        default_length: &dyn Fn(usize) -> f64,
        is_isolated: &dyn Fn(usize) -> bool,
    ) -> Result<Self, OutOfMemory> {
        let variables = copied(&hessian.variables)?;
        let mut reduction = Reduction::new(hessian, default_length)?;
        let mut remaining = indices(variables.len())?;
        // A pivot is added to the other directions, so an isolated variable's may never be one.
        let mut candidates = indices(variables.len())?;
        candidates.retain(|&k| !is_isolated(variables[k]));
        while let Some(pivot) = reduction.choose_pivot(&candidates) {
            candidates.retain(|&k| k != pivot);
            remaining.retain(|&k| k != pivot);
            reduction.eliminate(pivot, &remaining);
        }
        let curvatures = collected((0..variables.len()).map(|k| reduction.form[k][k]))?;
        Ok(Self { variables, curvatures, is_from_jacobian: false, frame: Some(reduction.frame) })
    }

    /// Directions that are conjugate for 2 JᵀJ, by modified Gram–Schmidt on the columns of its root.
    /// This resolves twice as many digits of a valley as `conjugate` can. A direction along which J is
    /// lost in its errors is expected to be level.
    pub fn from_jacobian(
        model: &GaussNewton,
        variables: &[usize],
        is_isolated: &dyn Fn(usize) -> bool,
    ) -> Result<Self, OutOfMemory> {
        let m = variables.len();
        let mut frame = Frame { vectors: Square::zero(m)?, duals: Square::zero(m)? };
        // Row k is the root times direction k.
        let mut images = Square::zero(model.column_errors.len())?;
        for (k, &j) in variables.iter().enumerate() {
            let length = norm(model.column(j));
            let length = if length.is_normal() { length } else { 1.0 };
            frame.vectors[k][k] = length.recip();
            frame.duals[k][k] = length;
            add_scaled(&mut images[k], length.recip(), model.column(j));
        }
        let curvature = |frame: &Frame, images: &Square, k: usize| {
            let length = norm(&images[k]);
            if model.resolves(length, variables, &frame.vectors[k]) { length * length } else { 0.0 }
        };
        let mut remaining = indices(m)?;
        loop {
            let pivot_size = |k: usize| {
                if is_isolated(variables[k]) { 0.0 } else { curvature(&frame, &images, k) }
            };
            let largest =
                remaining.iter().copied().max_by(|&i, &k| pivot_size(i).total_cmp(&pivot_size(k)));
            let Some(pivot) = largest.filter(|&k| pivot_size(k) > 0.0) else { break };
            remaining.retain(|&k| k != pivot);
            for &k in &remaining {
                let [image, of_pivot] = images.two_rows(k, pivot);
                let factor = -dot(image, of_pivot) / dot(of_pivot, of_pivot);
                add_scaled(image, factor, of_pivot);
                frame.add(k, factor, pivot);
            }
        }
        Ok(Self {
            variables: copied(variables)?,
            curvatures: collected((0..m).map(|k| curvature(&frame, &images, k)))?,
            is_from_jacobian: true,
            frame: Some(frame),
        })
    }

    /// Whether a Jacobian has shown the curvature along direction `k`, however small that is beside
    /// the gross curvature.
    pub fn is_resolved_by_jacobian(&self, k: usize) -> bool {
        self.is_from_jacobian && self.curvatures[k] > 0.0
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }

    /// The variables that direction `k` moves, each with its speed.
    pub fn moves(&self, k: usize) -> impl Iterator<Item = (usize, f64)> + Clone {
        let (variables, speeds) = match &self.frame {
            Some(frame) => (&self.variables[..], &frame.vectors[k]),
            None => (&self.variables[k..=k], &[1.0][..]),
        };
        variables.iter().copied().zip(speeds.iter().copied()).filter(|&(_, speed)| speed != 0.0)
    }

    /// How fast direction `k` moves variable `j`, which must be one of `variables`.
    pub fn speed(&self, k: usize, j: usize) -> f64 {
        let a = self.position(j);
        match &self.frame {
            Some(frame) => frame.vectors[k][a],
            None => f64::from(a == k),
        }
    }

    /// Whether direction `k` is the only one that moves its own variable.
    pub fn is_sole_mover(&self, k: usize) -> bool {
        let Some(Frame { vectors, .. }) = &self.frame else { return true };
        (0..self.len()).all(|i| (vectors[i][k] != 0.0) == (i == k))
    }

    /// The direction that belongs to variable `j`, which must be one of `variables`.
    pub fn position(&self, j: usize) -> usize {
        self.variables.partition_point(|&i| i < j)
    }

    /// Adds `step` times direction `k` to `x`.
    pub fn advance(&self, k: usize, step: f64, x: &mut [f64]) {
        for (j, speed) in self.moves(k) {
            x[j] += step * speed;
        }
    }

    /// The product of direction `k` with a vector that has an entry for every variable.
    pub fn project(&self, k: usize, vector: impl Fn(usize) -> f64) -> f64 {
        self.moves(k).map(|(j, speed)| speed * vector(j)).sum()
    }

    /// Sets `products` to that of each direction with `vector`, which is indexed by position.
    pub fn project_on_all(&self, vector: &[f64], products: &mut [f64]) {
        let Some(Frame { vectors, .. }) = &self.frame else {
            return products.copy_from_slice(vector);
        };
        for (k, product) in products.iter_mut().enumerate() {
            *product = slope_along(vector, &vectors[k]);
        }
    }

    /// Writes into `gradient` the derivatives whose product with each direction k is
    /// `derivative(k)`.
    pub fn write_gradient(&self, derivative: impl Fn(usize) -> f64, gradient: &mut [f64]) {
        for (a, &j) in self.variables.iter().enumerate() {
            gradient[j] = match &self.frame {
                Some(frame) => (0..self.len()).map(|k| derivative(k) * frame.duals[k][a]).sum(),
                None => derivative(a),
            };
        }
    }

    /// The Hessian in the variables, given the second derivatives `along` the directions.
    pub fn hessian(&self, along: &Square) -> Result<Submatrix, OutOfMemory> {
        let Some(Frame { duals, .. }) = &self.frame else {
            return Submatrix::by_position(&self.variables, |a, b| along[a][b]);
        };
        let matrix = duals.transpose_times(&along.times(duals)?)?;
        Submatrix::by_position(&self.variables, |a, b| matrix[a][b])
    }
}

/// Lagrange's reduction in progress.
struct Reduction {
    /// The directions so far.
    frame: Frame,
    /// The Hessian along them, which the reduction makes diagonal.
    form: Square,
    /// |Hⱼⱼ|, by position.
    diagonal: Vec<f64>,
}

impl Reduction {
    /// Begins with the axes, each scaled to a curvature of 1 so that pivots do not depend on units.
    fn new(
        hessian: &Submatrix,
        default_length: &dyn Fn(usize) -> f64,
    ) -> Result<Self, OutOfMemory> {
        let m = hessian.variables.len();
        let diagonal = collected((0..m).map(|a| hessian.matrix.get(a, a).abs()))?;
        let mut frame = Frame { vectors: Square::zero(m)?, duals: Square::zero(m)? };
        for (a, curvature) in diagonal.iter().enumerate() {
            let j = hessian.variables[a];
            let length =
                if curvature.is_normal() { curvature.sqrt().recip() } else { default_length(j) };
            frame.vectors[a][a] = if length.is_normal() { length } else { 1.0 };
            frame.duals[a][a] = frame.vectors[a][a].recip();
        }
        let lengths = &frame.vectors;
        let form = Square::new(m, |a, b| lengths[a][a] * hessian.matrix.get(a, b) * lengths[b][b])?;
        Ok(Self { frame, form, diagonal })
    }

    /// The candidate that curves most, once the most strongly coupled pair has been replaced by its
    /// diagonals if it needs to be.
    fn choose_pivot(&mut self, candidates: &[usize]) -> Option<usize> {
        let pivot = self.most_curved(candidates)?;
        let max_coupling = MAX_COUPLING_OVER_PIVOT * self.form[pivot][pivot].abs();
        let Some([i, k]) = self.most_coupled(candidates, max_coupling) else { return Some(pivot) };
        // Directions u and v become u + v and (v - u) / 2.
        self.add(i, 1.0, k);
        self.add(k, -0.5, i);
        self.most_curved(candidates)
    }

    fn most_curved(&self, candidates: &[usize]) -> Option<usize> {
        let curvature = |k: usize| self.form[k][k].abs();
        candidates.iter().copied().max_by(|&i, &k| curvature(i).total_cmp(&curvature(k)))
    }

    /// The pair of candidates with the largest coupling, if that is above `threshold`.
    fn most_coupled(&self, candidates: &[usize], threshold: f64) -> Option<[usize; 2]> {
        let mut largest = threshold;
        let mut pair = None;
        for (place, &i) in candidates.iter().enumerate() {
            for &k in &candidates[..place] {
                if self.form[i][k].abs() > largest {
                    largest = self.form[i][k].abs();
                    pair = Some([i, k]);
                }
            }
        }
        pair
    }

    /// Makes each of `others` conjugate to `pivot`, unless the pivot's curvature may be rounding.
    fn eliminate(&mut self, pivot: usize, others: &[usize]) {
        let gross_curvature =
            lanes::sum([&self.frame.vectors[pivot], &self.diagonal], |[speed, curvature]| {
                speed * speed * curvature
            });
        let curvature = self.form[pivot][pivot];
        if !(curvature.abs() > MIN_SHARE_OF_GROSS_CURVATURE * gross_curvature) {
            return;
        }
        for &k in others {
            let factor = -self.form[k][pivot] / curvature;
            if factor.is_normal() {
                self.add(k, factor, pivot);
            }
        }
    }

    /// Adds `factor` times direction `source` to direction `target`, and updates the form to match.
    fn add(&mut self, target: usize, factor: f64, source: usize) {
        self.frame.add(target, factor, source);
        let [to, from] = self.form.two_rows(target, source);
        add_scaled(to, factor, from);
        for k in 0..self.diagonal.len() {
            self.form[k][target] += factor * self.form[k][source];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reduce<const N: usize>(rows: [[f64; N]; N], isolated: &[usize]) -> Directions {
        let hessian = Submatrix::new(&Vec::from_iter(0..N), |i, j| rows[i][j]).unwrap();
        Directions::conjugate(&hessian, &|_| 1.0, &|j| isolated.contains(&j)).unwrap()
    }

    const MIXED: [[f64; 3]; 3] = [[4e6, 1e3, -2.0], [1e3, 1.0, 3e-3], [-2.0, 3e-3, -1e-6]];

    #[test]
    fn directions_are_conjugate_and_give_back_the_hessian() {
        let directions = reduce(MIXED, &[]);
        let second = |i, k| directions.project(i, |a| directions.project(k, |b| MIXED[a][b]));
        let hessian = directions.hessian(&Square::new(3, second).unwrap()).unwrap();
        for (i, row) in MIXED.iter().enumerate() {
            for (k, entry) in row.iter().enumerate() {
                let expected = if i == k { directions.curvatures[k] } else { 0.0 };
                assert!((second(i, k) - expected).abs() < 1e-12, "{i}, {k}");
                assert!((hessian.matrix.get(i, k) / entry - 1.0).abs() < 1e-12, "{i}, {k}");
            }
        }
    }

    #[test]
    fn a_jacobian_gives_the_valley_that_its_square_would_lose() {
        // The columns are (1, 0), (1, 1e-12) and their sum.
        let mut model = GaussNewton::new(3).unwrap();
        model.set_first_order(&[1.0, 0.0, 0.0, 1.0, 1e-12, 0.0, 2.0, 1e-12, 0.0], |_| true);
        model.column_errors.fill(1e-15);
        let directions = Directions::from_jacobian(&model, &[0, 1, 2], &|_| false).unwrap();
        let mut curvatures = directions.curvatures.clone();
        curvatures.sort_by(f64::total_cmp);
        assert!(curvatures[0] == 0.0 && (1e-25..1e-23).contains(&curvatures[1]), "{curvatures:?}");
        assert_eq!((0..3).filter(|&k| directions.is_resolved_by_jacobian(k)).count(), 2);
    }

    #[test]
    fn a_saddle_with_no_diagonal_gets_a_direction_that_curves_down() {
        assert_eq!(reduce([[0.0, 1.0], [1.0, 0.0]], &[]).curvatures, [-0.5, 2.0]);
    }

    #[test]
    fn an_isolated_variable_is_moved_only_by_its_own_direction() {
        for j in 0..3 {
            assert!(reduce(MIXED, &[j]).is_sole_mover(j), "{j}");
        }
    }

    #[test]
    fn a_pivot_that_may_be_rounding_is_not_divided_by() {
        // Once the last variable is eliminated, the other two are left with nothing but rounding.
        let a = 1.0 + 4.0 * EPS;
        let b = 1.0 + 2.0 * EPS;
        let directions = reduce([[1.0, a, 1.0], [a, 1.0, b], [1.0, b, 1.0]], &[0]);
        assert!(directions.is_sole_mover(0) && directions.is_sole_mover(1));
    }
}
