//! The step to the model's minimum within the box, or near it, by projected searches on the model
//! (Moré and Toraldo, 1991). That costs no evaluations, and fixes and releases any number of
//! variables at once. A sparse model is relaxed between searches, which saves factorisations.
//!
//! A *face* of the box is given by the set of variables that are free on it.

use super::quadratic::{Quadratic, Shift};
use crate::engine::problem::{Bounds, Status, slope_along};
use crate::linalg::memory::{OutOfMemory, reserved, zeros};
use crate::linalg::vector::dot;

/// The most faces that are tried for one step. Each may cost a factorisation.
const MAX_FACES: usize = 30;
/// The fractions of a face's Newton step that are tried in turn. None is taken shorter than the
/// fraction at which a bound is first met, so the last stands for that one.
const TRIAL_FRACTIONS: [f64; 5] = [1.0, 0.5, 0.125, 0.01, 0.0];
/// That fraction is lengthened by this factor, so that rounding cannot leave it short of the bound.
const CONTACT_OVERSHOOT: f64 = 1.0 + 1e-12;

/// Minimise gᵀp + ½ pᵀ(H + shift) p over the steps p that keep x + p within the bounds.
#[derive(Clone, Copy)]
pub struct BoxProblem<'a> {
    pub x: &'a [f64],
    pub bounds: Bounds<'a>,
    pub gradient: &'a [f64],
    pub shift: Shift<'a>,
}

impl BoxProblem<'_> {
    /// Whether variable `j` stays within its bounds after a step of `step`.
    fn allows(&self, j: usize, step: f64) -> bool {
        let room = self.bounds.room(j, self.x[j]);
        (room.below..=room.above).contains(&step)
    }

    /// Where variable `j` stands after a step of `step`.
    fn status(&self, j: usize, step: f64) -> Status {
        let room = self.bounds.room(j, self.x[j]);
        Status::of(step, room.below, room.above)
    }

    /// The known variables that the model would move from the end of `step`, where its gradient is
    /// `residual`.
    fn descending(
        &self,
        known: &[bool],
        step: &[f64],
        residual: &[f64],
    ) -> impl Iterator<Item = usize> {
        (0..step.len())
            .filter(move |&j| known[j] && self.status(j, step[j]).can_descend(residual[j]))
    }
}

/// How a projected search along a face's Newton step ended.
#[derive(Clone, Copy, PartialEq, Eq)]
enum FaceSearch {
    /// The model fell, and no bound was in the way.
    Straight,
    /// A bound was in the way.
    Bent,
    /// The model would not fall, and no bound was to blame.
    Failed,
}

/// Takes no memory until a bound is in the way.
#[derive(Default)]
pub struct BoxStep {
    /// The model's value and gradient at the end of the step so far.
    value: f64,
    residual: Vec<f64>,
    /// The free variables, ascending, and their Newton step from the end of the step so far.
    face: Vec<usize>,
    newton: Vec<f64>,
    /// A step that is being tried, or one to go back to.
    candidate: Vec<f64>,
}

impl BoxStep {
    /// Replaces `step`, the Newton step of the variables `free`, with one that solves `problem`, or
    /// nearly does.
    pub fn fit(
        &mut self,
        model: &mut dyn Quadratic,
        problem: BoxProblem,
        free: &[usize],
        step: &mut Vec<f64>,
    ) -> Result<(), OutOfMemory> {
        let is_inside = free.iter().all(|&j| problem.allows(j, step[j]));
        let could_release = || model.known().iter().filter(|&&known| known).count() > free.len();
        if is_inside && !could_release() {
            return Ok(());
        }
        self.begin(free, step)?;
        for _ in 0..MAX_FACES {
            let search = self.search_face(model, problem, step);
            let is_over = match search {
                FaceSearch::Straight => self.is_face_optimal(model.known(), problem, step),
                FaceSearch::Bent => false,
                FaceSearch::Failed => true,
            };
            if is_over || !self.change_face(model, problem, search, step) {
                break;
            }
        }
        Ok(())
    }

    /// Takes over the Newton step of the face `free` from `step`, and sets `step` to zero.
    fn begin(&mut self, free: &[usize], step: &mut Vec<f64>) -> Result<(), OutOfMemory> {
        if self.newton.is_empty() {
            let n = step.len();
            self.residual = zeros(n)?;
            self.candidate = zeros(n)?;
            self.face = reserved(n)?;
            self.newton = zeros(n)?;
        }
        std::mem::swap(step, &mut self.newton);
        step.fill(0.0);
        self.face.clear();
        self.face.extend_from_slice(free);
        self.value = 0.0;
        Ok(())
    }

    /// Adds to `step` as much of the face's Newton step, projected into the box, as lowers the
    /// model.
    fn search_face(
        &mut self,
        model: &mut dyn Quadratic,
        problem: BoxProblem,
        step: &mut Vec<f64>,
    ) -> FaceSearch {
        // Up to the first new contact with a bound the model is sure to fall, so the search stops
        // there.
        let contacts = self.face.iter().map(|&j| self.contact(problem, step, j));
        let first_contact = contacts.filter(|&fraction| fraction > 0.0).fold(1.0, f64::min);
        let shortest = (first_contact * CONTACT_OVERSHOOT).min(1.0);
        let mut is_bent = false;
        for fraction in TRIAL_FRACTIONS {
            let fraction = fraction.max(shortest);
            is_bent |= self.place_candidate(problem, step, fraction);
            problem.shift.multiply(model, &self.candidate, &mut self.residual);
            let value = slope_along(problem.gradient, &self.candidate)
                + 0.5 * dot(&self.candidate, &self.residual);
            // A first step that meets no bound is kept even if rounding hides its gain.
            let is_plain_newton_step = !is_bent && self.value == 0.0;
            if value < self.value || is_plain_newton_step {
                self.value = value;
                std::mem::swap(step, &mut self.candidate);
                self.add_to_residual(problem.gradient);
                return if is_bent { FaceSearch::Bent } else { FaceSearch::Straight };
            }
            if fraction == shortest {
                break;
            }
        }
        // The model did not fall. That can be mended only if the Newton step pushes some variable
        // straight out of the box, which the next face will then fix.
        if !self.face.iter().any(|&j| self.contact(problem, step, j) == 0.0) {
            return FaceSearch::Failed;
        }
        problem.shift.multiply(model, step, &mut self.residual);
        self.add_to_residual(problem.gradient);
        FaceSearch::Bent
    }

    /// The fraction of the Newton step that takes variable `j` from the end of `step` to a bound.
    fn contact(&self, problem: BoxProblem, step: &[f64], j: usize) -> f64 {
        let room = problem.bounds.room(j, problem.x[j]);
        let limit = if self.newton[j] > 0.0 { room.above } else { room.below };
        (limit - step[j]) / self.newton[j]
    }

    /// Sets `candidate` to `step` plus a fraction of the Newton step, projected into the box.
    /// Returns whether the projection changed it.
    fn place_candidate(&mut self, problem: BoxProblem, step: &[f64], fraction: f64) -> bool {
        self.candidate.copy_from_slice(step);
        let mut is_bent = false;
        for &j in &self.face {
            let room = problem.bounds.room(j, problem.x[j]);
            let unbounded = step[j] + fraction * self.newton[j];
            self.candidate[j] = unbounded.clamp(room.below, room.above);
            is_bent |= self.candidate[j] != unbounded;
        }
        is_bent
    }

    fn add_to_residual(&mut self, gradient: &[f64]) {
        for (residual, slope) in self.residual.iter_mut().zip(gradient) {
            *residual += slope;
        }
    }

    /// Whether the face has just those variables that the model would move from the end of `step`.
    fn is_face_optimal(&self, known: &[bool], problem: BoxProblem, step: &[f64]) -> bool {
        problem.descending(known, step, &self.residual).eq(self.face.iter().copied())
    }

    /// Relaxes `step` if the model can, chooses the next face, and solves for its Newton step.
    /// Returns false, with `step` as it was, if the model is not definite on that face.
    fn change_face(
        &mut self,
        model: &mut dyn Quadratic,
        problem: BoxProblem,
        search: FaceSearch,
        step: &mut Vec<f64>,
    ) -> bool {
        self.candidate.copy_from_slice(step);
        let is_relaxed =
            model.relax(step, &mut self.residual, problem.shift, problem.x, problem.bounds);
        // Without relaxation, variables are fixed until a step fits in the box, and only then
        // released.
        let may_release = is_relaxed || search == FaceSearch::Straight;
        if !may_release {
            self.fix_blocked_variables(problem, step);
        }
        if may_release || self.face.is_empty() {
            self.face.clear();
            self.face.extend(problem.descending(model.known(), step, &self.residual));
        }
        if !model.refactorise(&self.face, problem.shift) {
            // Where the model is not convex, relaxation may have diverged.
            std::mem::swap(step, &mut self.candidate);
            return false;
        }
        if is_relaxed {
            // Variables that do not move may have infinite slopes.
            let moved = (0..step.len()).filter(|&j| step[j] != 0.0);
            self.value =
                moved.map(|j| 0.5 * step[j] * (problem.gradient[j] + self.residual[j])).sum();
        }
        model.newton_step(&mut self.newton, &self.residual, &self.face);
        true
    }

    /// Takes out of the face each variable on a bound that the Newton step does not move inwards.
    fn fix_blocked_variables(&mut self, problem: BoxProblem, step: &[f64]) {
        self.face.retain(|&j| {
            let inward_speed = problem.status(j, step[j]).multiplier(self.newton[j]);
            !inward_speed.is_some_and(|speed| speed <= 0.0)
        });
    }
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
            let mut draw =
                || -> Vec<f64> { (0..n).map(|_| 2.0 * random.uniform() - 1.0).collect() };
            let g = draw();
            let rows: Vec<_> = (0..n).map(|_| draw()).collect();
            let mut dense = Symmetric::reserve(n).unwrap();
            dense.activate();
            for (i, j) in (0..n).flat_map(|i| (0..=i).map(move |j| (i, j))) {
                *dense.entry(i, j) = dot(&rows[i], &rows[j]) + 0.1 * f64::from(i == j);
            }
            let mut model = Matrix::from_dense(dense).unwrap();
            let free: Vec<_> = (0..n).collect();
            let x = vec![0.0; n];
            let mut step = vec![0.0; n];
            let mut slopes = vec![0.0; n];
            let bounds = Bounds { lower: &vec![-0.3; n], upper: &vec![0.1; n] };
            assert!(model.factorise(&free, Shift::NONE));
            model.newton_step(&mut step, &g, &free);
            let problem = BoxProblem { x: &x, bounds, gradient: &g, shift: Shift::NONE };
            let fitted = BoxStep::default().fit(&mut model, problem, &free, &mut step);
            assert!(fitted.is_ok() && bounds.contains(&step));
            model.multiply(&step, &mut slopes);
            for j in 0..n {
                let slope = slopes[j] + g[j];
                assert!(slope.abs() < 1e-9 || !bounds.status(j, step[j]).can_descend(slope));
            }
        }
    }
}
