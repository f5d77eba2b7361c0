//! Evaluates F at a few points on one line, and estimates its errors from their third differences.
//!
//! On a short line the third differences of a smooth function vanish, so what is left is error.

use crate::engine::problem::{Evaluation, Evaluator, Point, Stop};
use crate::linalg::memory::filled;
use crate::linalg::vector::{norm, norm_of};

/// Where the points lie. Even spacing can fall into step with a pattern of rounding, and hide it.
const NODES: [f64; 7] = [0.0, 19.0, 47.0, 71.0, 100.0, 129.0, 151.0];
/// A gradient gives a difference for each component, so one point fewer will do.
const NODES_WITH_GRADIENT: usize = 6;
/// The line is shortened by this factor, so that rounding its spacing cannot carry it past a bound.
const LENGTH_MARGIN: f64 = 1.1;
/// A first third difference this many times all the others is a feature of F at the point itself.
const MIN_SPIKE_RATIO: f64 = 10.0;

/// The error that one line shows in one quantity: F, or the gradient as a whole.
#[derive(Clone, Copy)]
pub struct ApparentError {
    /// The standard deviation. It is not finite if F was not, or the line met a wall.
    pub deviation: f64,
    /// Whether most steps left the quantity as it was.
    pub is_stuck: bool,
    /// Whether its third differences change sign, as those of noise do.
    pub is_erratic: bool,
    /// Whether only the point itself stands out. F then has features finer than the line.
    pub is_spike: bool,
}

/// What one line shows of the gradient. In the norms, each component is multiplied by the move of
/// its variable, so that all have the units of F.
pub struct GradientErrors {
    /// The first and the last third difference of each component.
    pub components: Vec<[f64; 2]>,
    /// The norm of those errors.
    pub norm: ApparentError,
    /// The norm of the change in the gradient from one end of the line to the other.
    pub change: f64,
}

/// What one line shows.
pub struct LineErrors {
    pub value: ApparentError,
    pub gradient: GradientErrors,
}

/// Reads the line from `point` that moves each variable j by about `extent(j)`. An error in F above
/// `wall` is reported as NaN. `watch` is shown every call.
pub fn read_line(
    evaluator: &mut Evaluator,
    point: &Point,
    extent: &dyn Fn(usize) -> f64,
    wall: f64,
    watch: &mut dyn FnMut(Evaluation),
) -> Result<LineErrors, Stop> {
    let has_gradient = evaluator.has_gradient;
    let nodes = if has_gradient { &NODES[..NODES_WITH_GRADIENT] } else { &NODES };
    let last = nodes.len() - 1;
    let bounds = evaluator.bounds;
    let longest = evaluator.longest_interval();
    // Node 0 is the point itself, so call k is at node k + 1.
    let place = |k: usize, x: &mut [f64]| {
        for (j, x) in x.iter_mut().enumerate() {
            let end = bounds.neighbour(j, *x, extent(j).clamp(-longest, longest));
            // A spacing that x can take exactly, so that the points lie where the weights expect.
            let spacing = (*x + (end - *x) / (LENGTH_MARGIN * nodes[last])) - *x;
            *x += nodes[k + 1] * spacing;
        }
    };

    let mut changes = [0.0; NODES.len()];
    let mut gradient = GradientErrors::zero(if has_gradient { point.x.len() } else { 0 })?;
    evaluator.evaluate_each(&point.x, last, evaluator.full_need(), &place, &mut |k, sample| {
        watch(sample);
        changes[k + 1] = sample.f - point.f;
        gradient.add_node(nodes, k + 1, sample.g, &point.g);
        if k + 1 == last {
            let change = |j: usize| sample.g[j] - point.g[j];
            gradient.change = weighted_norm(gradient.components.len(), &change, extent);
        }
    })?;

    let value = error_in_values(nodes, &changes[..nodes.len()], wall);
    if !gradient.components.is_empty() {
        let error = |j: usize| root_mean_square(gradient.components[j]);
        gradient.norm.deviation = if value.deviation.is_nan() {
            f64::NAN
        } else {
            weighted_norm(gradient.components.len(), &error, extent)
        };
    }
    Ok(LineErrors { value, gradient })
}

impl GradientErrors {
    /// The errors before any node has been added.
    fn zero(n: usize) -> Result<Self, Stop> {
        // Two differences are too few to show a pattern, so they are taken to look like noise.
        let norm =
            ApparentError { deviation: 0.0, is_stuck: true, is_erratic: true, is_spike: false };
        Ok(Self { components: filled(n, [0.0; 2])?, norm, change: 0.0 })
    }

    /// Adds the terms of the two third differences that come from `gradient`, at `nodes[node]`.
    /// `base` is the gradient at node 0.
    fn add_node(&mut self, nodes: &[f64], node: usize, gradient: &[f64], base: &[f64]) {
        self.norm.is_stuck &= gradient == base;
        for (draw, first) in [0, nodes.len() - 4].into_iter().enumerate() {
            if (first..first + 4).contains(&node) {
                let weight = third_difference_weights(&nodes[first..])[node - first];
                for (j, errors) in self.components.iter_mut().enumerate() {
                    errors[draw] += weight * (gradient[j] - base[j]);
                }
            }
        }
    }
}

/// The error that F shows, given its change from the point at each of `nodes`.
fn error_in_values(nodes: &[f64], changes: &[f64], wall: f64) -> ApparentError {
    let mut thirds = [0.0; NODES.len() - 3];
    let thirds = &mut thirds[..nodes.len() - 3];
    for (first, third) in thirds.iter_mut().enumerate() {
        let weights = third_difference_weights(&nodes[first..]);
        *third = (0..4).map(|k| weights[k] * (changes[first + k] - changes[first])).sum();
    }
    let deviation = norm(thirds) / (thirds.len() as f64).sqrt();
    let is_below_wall = deviation <= wall;
    let repeats = changes.windows(2).filter(|pair| pair[0] == pair[1]).count();
    ApparentError {
        deviation: if is_below_wall { deviation } else { f64::NAN },
        is_stuck: 2 * repeats >= nodes.len() && is_below_wall,
        is_erratic: thirds.windows(2).any(|pair| pair[1] * pair[0].signum() <= 0.0),
        is_spike: thirds[1..].iter().all(|third| thirds[0].abs() > MIN_SPIKE_RATIO * third.abs()),
    }
}

/// The weights of the third divided difference on the first four `nodes`. They have unit norm, so
/// that independent errors keep their standard deviation.
fn third_difference_weights(nodes: &[f64]) -> [f64; 4] {
    let mut weights = [0.0; 4];
    for k in 0..4 {
        let mut product = 1.0_f64;
        for i in 0..4 {
            if i != k {
                product *= nodes[k] - nodes[i];
            }
        }
        weights[k] = product.recip();
    }
    let length = norm(&weights);
    weights.map(|weight| weight / length)
}

/// The norm of the products `term(j) * extent(j)`, leaving out any that is NaN.
fn weighted_norm(n: usize, term: &dyn Fn(usize) -> f64, extent: &dyn Fn(usize) -> f64) -> f64 {
    norm_of((0..n).map(|j| term(j) * extent(j)).filter(|product| !product.is_nan()))
}

pub fn root_mean_square(errors: [f64; 2]) -> f64 {
    norm(&errors) / 2f64.sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error_of(changes: [f64; 7]) -> ApparentError {
        error_in_values(&NODES, &changes, 100.0)
    }

    #[test]
    fn a_parabola_shows_no_error() {
        assert!(error_of(NODES.map(|t| t * (t - 3.0))).deviation < 1e-10);
    }

    #[test]
    fn noise_is_erratic_and_a_cubic_is_not() {
        let noise = error_of([0.0, 1.0, -1.0, 1.0, -1.0, 1.0, -1.0]);
        assert!(noise.is_erratic && !noise.is_spike && (1.0..2.0).contains(&noise.deviation));
        assert!(!error_of(NODES.map(|t| 1e-6 * t * t * t)).is_erratic);
    }

    #[test]
    fn a_staircase_is_stuck_and_a_lone_first_point_is_a_spike() {
        let staircase = error_of([0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
        assert!(staircase.is_stuck && !staircase.is_spike);
        assert!(error_of([0.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0]).is_spike);
    }

    #[test]
    fn a_wall_has_no_deviation() {
        let wall = error_of([0.0, 0.0, 0.0, 1e9, 1e9, 1e9, 1e9]);
        assert!(wall.deviation.is_nan() && !wall.is_stuck);
    }
}
