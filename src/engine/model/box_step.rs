//! The step to the model's minimum within the box, or near it, by projected searches on the model
//! (Moré and Toraldo, 1991). That costs no evaluations, and fixes and releases any number of
//! variables at once. A sparse model is relaxed between searches, which saves factorisations.

use super::{Quadratic, Shift};
use crate::engine::problem::{Bounds, Status, slope_along};
use crate::linalg::memory::{OutOfMemory, reserved, zeros};
use crate::linalg::vector::dot;

/// The most sets of free variables that are tried, and factorised, for one step.
const MOST_FACES: usize = 30;

/// Takes no memory until a bound is in the way.
#[derive(Default)]
pub struct BoxStep {
    /// The model's gradient at the end of the step so far.
    residual: Vec<f64>,
    newton: Vec<f64>,
    candidate: Vec<f64>,
    face: Vec<usize>,
}

impl BoxStep {
    /// Replaces the Newton step `vector`, for which `model` holds the factors.
    pub fn fit(
        &mut self,
        vector: &mut Vec<f64>,
        (model, shift): (&mut dyn Quadratic, Shift),
        (x, g): (&[f64], &[f64]),
        bounds: Bounds,
        free: &[usize],
    ) -> Result<(), OutOfMemory> {
        let room = |j: usize| bounds.room(j, x[j]);
        let inside = |&j: &usize| (room(j).0..=room(j).1).contains(&vector[j]);
        let could_release = || model.known().iter().filter(|&&known| known).count() > free.len();
        if free.iter().all(inside) && !could_release() {
            return Ok(());
        }
        if self.newton.is_empty() {
            let n = x.len();
            (self.residual, self.candidate, self.face) = (zeros(n)?, zeros(n)?, reserved(n)?);
            self.newton = zeros(n)?;
        }
        std::mem::swap(vector, &mut self.newton);
        vector.fill(0.0);
        self.face.clear();
        self.face.extend_from_slice(free);
        let mut value = 0.0;
        for _ in 0..MOST_FACES {
            let Some(bent) = self.search_model(vector, (model, shift), (x, g), bounds, &mut value)
            else {
                break;
            };
            let is_same = descending(vector, &self.residual, model.known(), room)
                .eq(self.face.iter().copied());
            if !bent && is_same {
                break;
            }
            self.candidate.copy_from_slice(vector);
            let is_relaxed = model.relax(vector, &mut self.residual, shift, (x, bounds));
            // Otherwise fix variables until a step fits in the box, and only then release any.
            if bent && !is_relaxed {
                self.face.retain(|&j| {
                    let status = Status::of(vector[j], room(j).0, room(j).1);
                    !status.multiplier(self.newton[j]).is_some_and(|inward| inward <= 0.0)
                });
            }
            if !bent || is_relaxed || self.face.is_empty() {
                self.face.clear();
                self.face.extend(descending(vector, &self.residual, model.known(), room));
            }
            if !model.factorise(&self.face, shift) {
                // Where the model is not convex, relaxation may have run away.
                std::mem::swap(vector, &mut self.candidate);
                break;
            }
            if is_relaxed {
                let moved = (0..vector.len()).filter(|&j| vector[j] != 0.0);
                value = moved.map(|j| 0.5 * vector[j] * (g[j] + self.residual[j])).sum();
            }
            model.newton_step(&mut self.newton, &self.residual, &self.face);
        }
        Ok(())
    }

    /// Adds to `vector` as much of `newton`, projected, as lowers the model from `value`.
    /// Returns whether a bound got in the way, or `None` if the model would not fall.
    fn search_model(
        &mut self,
        vector: &mut Vec<f64>,
        (model, shift): (&dyn Quadratic, Shift),
        (x, g): (&[f64], &[f64]),
        bounds: Bounds,
        value: &mut f64,
    ) -> Option<bool> {
        let room = |j: usize| bounds.room(j, x[j]);
        // Up to the first new contact the model is sure to fall, so the search stops there.
        let contact = |&j: &usize| {
            let limit = if self.newton[j] > 0.0 { room(j).1 } else { room(j).0 };
            (limit - vector[j]) / self.newton[j]
        };
        let first_contact =
            self.face.iter().map(contact).filter(|&step| step > 0.0).fold(1.0, f64::min);
        let shortest = (first_contact * (1.0 + 1e-12)).min(1.0);
        let mut bent = false;
        for step in [1.0, 0.5, 0.125, 0.01, 0.0].map(|step: f64| step.max(shortest)) {
            self.candidate.copy_from_slice(vector);
            for &j in &self.face {
                let wanted = vector[j] + step * self.newton[j];
                self.candidate[j] = wanted.clamp(room(j).0, room(j).1);
                bent |= self.candidate[j] != wanted;
            }
            shift.multiply(model, &self.candidate, &mut self.residual);
            let lowered =
                slope_along(g, &self.candidate) + 0.5 * dot(&self.candidate, &self.residual);
            if lowered < *value || (!bent && *value == 0.0) {
                *value = lowered;
                std::mem::swap(vector, &mut self.candidate);
                self.residual.iter_mut().zip(g).for_each(|(residual, g)| *residual += g);
                return Some(bent);
            }
            if step == shortest {
                break;
            }
        }
        // Only variables that the step pushes straight out of the box can be to blame: fix them.
        let blocked = |&j: &usize| contact(&j) == 0.0;
        if !self.face.iter().any(blocked) {
            return None;
        }
        shift.multiply(model, vector, &mut self.residual);
        self.residual.iter_mut().zip(g).for_each(|(residual, g)| *residual += g);
        Some(true)
    }
}

/// The variables that the model, with the gradient `residual`, would move from the end of `step`.
fn descending(
    step: &[f64],
    residual: &[f64],
    known: &[bool],
    room: impl Fn(usize) -> (f64, f64),
) -> impl Iterator<Item = usize> {
    (0..step.len()).filter(move |&j| {
        known[j] && Status::of(step[j], room(j).0, room(j).1).can_descend(residual[j])
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::model::Matrix;
    use crate::engine::random::Random;
    use crate::linalg::symmetric::Symmetric;

    #[test]
    fn the_step_meets_the_conditions_for_a_minimum_in_the_box() {
        let mut random = Random::default();
        for n in (1..9).cycle().take(200) {
            let mut draw = || -> Vec<f64> { (0..n).map(|_| 2.0 * random.unit() - 1.0).collect() };
            let (g, rows) = (draw(), (0..n).map(|_| draw()).collect::<Vec<_>>());
            let mut dense = Symmetric::reserve(n).unwrap();
            dense.activate();
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                *dense.entry(i, j) = dot(&rows[i], &rows[j]) + 0.1 * f64::from(i == j);
            }
            let (mut model, free) =
                (Matrix::from_dense(dense).unwrap(), (0..n).collect::<Vec<_>>());
            let (x, mut step, mut slopes) = (vec![0.0; n], vec![0.0; n], vec![0.0; n]);
            let bounds = Bounds { lower: &vec![-0.3; n], upper: &vec![0.1; n] };
            assert!(model.factorise(&free, Shift::NONE));
            model.newton_step(&mut step, &g, &free);
            let fitted = BoxStep::default().fit(
                &mut step,
                (&mut model, Shift::NONE),
                (&x, &g),
                bounds,
                &free,
            );
            assert!(fitted.is_ok() && bounds.contains(&step));
            model.multiply(&step, &mut slopes);
            for j in 0..n {
                let slope = slopes[j] + g[j];
                assert!(slope.abs() < 1e-9 || !bounds.status(j, step[j]).can_descend(slope));
            }
        }
    }
}
