//! Seeded fits with one minimum, which can be posed to the Rust interface in each of its forms.

use boxnewton::{Bounds, Options, Problem, Solution};
use proptest::collection::vec;
use proptest::prelude::*;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Values,
    Gradient,
    Hessian,
    Residuals,
    Jacobian,
}

pub const FORMS: [Form; 5] =
    [Form::Values, Form::Gradient, Form::Hessian, Form::Residuals, Form::Jacobian];

/// Each residual is sinh(row · x - offset), so F is convex. The first N rows are the identity's.
#[derive(Clone, Debug)]
pub struct Model {
    pub form: Form,
    rows: Vec<(Vec<f64>, f64)>,
    pub start: Vec<f64>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

pub fn models() -> impl Strategy<Value = Model> {
    let sizes = prop_oneof![9 => 1..7_usize, 1 => 17..22_usize];
    (sizes, prop::sample::select(&FORMS)).prop_flat_map(|(n, form)| {
        let limits = prop_oneof![
            6 => Just((f64::NEG_INFINITY, f64::INFINITY)),
            3 => (-1.0..0.3, 0.1..2.0).prop_map(|(lower, width): (f64, f64)| (lower, lower + width)),
            1 => Just((0.25, 0.25)),
        ];
        let rows = vec((vec(-0.5..0.5, n), -1.0..1.0), n + 3..2 * n + 5);
        (rows, vec(-1.0..1.0, n), vec(limits, n)).prop_map(move |(mut rows, start, limits)| {
            (0..n).for_each(|j| rows[j].0 = (0..n).map(|i| f64::from(i == j)).collect());
            let (lower, upper) = limits.into_iter().unzip();
            Model { form, rows, start, lower, upper }
        })
    })
}

impl Model {
    fn arguments(&self, x: &[f64]) -> impl Iterator<Item = (&[f64], f64)> {
        self.rows.iter().map(|(row, offset)| (&row[..], crate::objectives::dot(row, x) - offset))
    }

    /// Sets F or the residuals, and their derivatives unless `slopes` is empty.
    pub fn evaluate(&self, x: &[f64], values: &mut [f64], slopes: &mut [f64]) {
        assert!((0..x.len()).all(|j| (self.lower[j]..=self.upper[j]).contains(&x[j])));
        values.fill(0.0);
        slopes.fill(0.0);
        for (i, (row, u)) in self.arguments(x).enumerate() {
            if values.len() == 1 {
                values[0] += u.sinh().powi(2);
                slopes.iter_mut().zip(row).for_each(|(g, a)| *g += (2.0 * u).sinh() * a);
            } else {
                values[i] = u.sinh();
                slopes.chunks_mut(values.len()).zip(row).for_each(|(g, a)| g[i] = u.cosh() * a);
            }
        }
    }

    pub fn evaluate_all(&self, points: &[f64], values: &mut [f64], slopes: &mut [f64]) {
        let count = points.len() / self.start.len();
        let (m, width) = (values.len() / count, slopes.len() / count);
        for (k, x) in points.chunks(self.start.len()).enumerate() {
            self.evaluate(x, &mut values[k * m..][..m], &mut slopes[k * width..][..width]);
        }
    }

    /// `note` is shown each single point.
    pub fn problem<'a, E: 'a>(
        &'a self,
        note: impl Fn(&[f64]) -> Result<(), E> + 'a,
    ) -> Problem<'a, E> {
        let all =
            move |x: &[f64], r: &mut [f64], j: &mut [f64]| note(x).map(|()| self.evaluate(x, r, j));
        match self.form {
            Form::Values => Problem::from_values(move |x| sum(&all, x, &mut [])),
            Form::Gradient => Problem::from_gradient(move |x, g| sum(&all, x, g)),
            Form::Hessian => Problem::from_hessian(
                move |x, g| sum(&all, x, g),
                |x, matrix| {
                    for (row, u) in self.arguments(x) {
                        for (i, j) in (0..x.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                            matrix[(i, j)] += 2.0 * (2.0 * u).cosh() * row[i] * row[j];
                        }
                    }
                },
            ),
            Form::Residuals => {
                Problem::from_residuals(self.rows.len(), move |x, r| all(x, r, &mut []))
            }
            Form::Jacobian => Problem::from_jacobian(self.rows.len(), all),
        }
    }

    pub fn plain(&self) -> Problem<'_> {
        self.problem(|_| Ok(()))
    }

    pub fn bounds(&self) -> Bounds<'_> {
        Bounds::each(&self.lower, &self.upper)
    }

    pub fn solve(&self, mut problem: Problem, options: Options) -> Solution {
        problem.minimise(&self.start, self.bounds(), options).unwrap()
    }
}

fn sum<E>(
    all: &impl Fn(&[f64], &mut [f64], &mut [f64]) -> Result<(), E>,
    x: &[f64],
    gradient: &mut [f64],
) -> Result<f64, E> {
    let mut f = [0.0];
    all(x, &mut f, gradient).map(|()| f[0])
}
