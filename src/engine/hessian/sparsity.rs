//! Whether a Hessian can be had for less than a call for each variable, and at what price.

use super::difference::Differencer;
use super::groups::Groups;
use super::survey::Survey;
use crate::engine::evaluator::{Evaluator, Point, Stop};
use crate::engine::model::Model;

/// With fewer variables than this, looking for sparsity costs more calls than it saves.
const LEAST_SURVEYED: usize = 96;
/// A pattern that has had to be found this often is given up.
const MOST_SURVEYS: usize = 4;
/// What a first Hessian costs if it is banded, or comes from a grid.
const HOPED_FOR_CALLS: usize = 10;

pub struct Sparsity {
    /// Present exactly when the model is sparse.
    groups: Option<Groups>,
    surveys_left: usize,
}

impl Sparsity {
    pub fn new(movable: usize, is_sought: bool) -> Self {
        let may_be_sparse = is_sought && movable >= LEAST_SURVEYED;
        Self { groups: None, surveys_left: if may_be_sparse { MOST_SURVEYS } else { 0 } }
    }

    /// The likely calls for the next Hessian of `wanted` variables, any survey included.
    pub fn expected_calls(&self, wanted: usize) -> usize {
        match &self.groups {
            Some(groups) => groups.calls(),
            None if self.surveys_left > 0 => wanted.min(HOPED_FOR_CALLS),
            None => wanted,
        }
    }

    /// Tries to get a sparse Hessian. If that fails, the model is dense for the rest of the run.
    pub fn difference(
        &mut self,
        differencer: &mut Differencer,
        model: &mut Model,
        evaluator: &mut Evaluator,
        point: &Point,
        _wanted: &[usize],
    ) -> Result<bool, Stop> {
        loop {
            if let (Some(groups), Some(sparse)) = (&mut self.groups, &mut model.sparse)
                && groups.difference(differencer, &mut sparse.matrix, evaluator, point)?
            {
                for (j, known) in model.known.iter_mut().enumerate() {
                    *known = !evaluator.bounds.is_constant(j) && point.g[j].is_finite();
                }
                return Ok(true);
            }
            self.groups = None;
            let outgrown = model.sparse.take().map(|sparse| sparse.matrix);
            if self.surveys_left == 0 {
                return Ok(false);
            }
            self.surveys_left -= 1;
            let survey = Survey::new(differencer, evaluator, point)?;
            if let Some(pattern) = survey.run()? {
                (self.groups, model.sparse) = pattern.into_model(outgrown)?.unzip();
            }
            if self.groups.is_none() {
                self.surveys_left = 0;
            }
        }
    }
}
