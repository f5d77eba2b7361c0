//! The predictor: where the minimum over the other variables should lie at the next distance.

use crate::engine::OutOfMemory;
use crate::linalg::memory::{copied, zeros};

/// The degree of a polynomial through the last points of the path.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Degree {
    Constant,
    Linear,
    Quadratic,
}

/// The last three minima inside the interval, as Newton's divided differences. No point outside the
/// interval is among them, since it may lie on another branch.
pub struct ProfilePath {
    /// The last minimum.
    anchor: Vec<f64>,
    anchor_distance: f64,
    /// That of the minimum before it.
    previous_distance: f64,
    first_differences: Vec<f64>,
    second_differences: Vec<f64>,
}

impl ProfilePath {
    /// A path from `x`, along which each variable changes by its `tangent` for a unit of distance.
    pub fn new(x: &[f64], tangent: Vec<f64>) -> Result<Self, OutOfMemory> {
        Ok(Self {
            anchor: copied(x)?,
            anchor_distance: 0.0,
            previous_distance: 0.0,
            first_differences: tangent,
            second_differences: zeros(x.len())?,
        })
    }

    /// Sets `x` to the prediction for this `distance`.
    pub fn predict(&self, degree: Degree, distance: f64, x: &mut [f64]) {
        let step = distance - self.anchor_distance;
        let span = distance - self.previous_distance;
        for (i, x) in x.iter_mut().enumerate() {
            let slope = match degree {
                Degree::Constant => 0.0,
                Degree::Linear => self.first_differences[i],
                Degree::Quadratic => self.first_differences[i] + span * self.second_differences[i],
            };
            *x = self.anchor[i] + step * slope;
        }
    }

    /// Adds `x`, the minimum at this `distance`.
    pub fn advance_to(&mut self, distance: f64, x: &[f64]) {
        let step = distance - self.anchor_distance;
        let span = distance - self.previous_distance;
        for (i, &x) in x.iter().enumerate() {
            let slope = (x - self.anchor[i]) / step;
            self.second_differences[i] = (slope - self.first_differences[i]) / span;
            self.first_differences[i] = slope;
        }
        self.anchor.copy_from_slice(x);
        self.previous_distance = self.anchor_distance;
        self.anchor_distance = distance;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_parabola_is_predicted_exactly_from_its_tangent_and_one_point() {
        let parabola = |distance: f64| [1.0 + 2.0 * distance + distance * distance];
        let mut path = ProfilePath::new(&parabola(0.0), vec![2.0]).unwrap();
        path.advance_to(1.0, &parabola(1.0));
        let predicted = |degree| {
            let mut x = [0.0];
            path.predict(degree, 3.0, &mut x);
            x
        };
        assert_table(
            predicted,
            [
                ("constant", Degree::Constant, [4.0]),
                ("linear", Degree::Linear, [10.0]),
                ("quadratic", Degree::Quadratic, parabola(3.0)),
            ],
        );
    }
}
