//! One iteration, as Lagarias, Reeds, Wright and Wright state it (1998). The coefficients are Gao and
//! Han's (2012), which are the classic ones for two variables, and stall less often with many.

use super::function::{CountedFunction, OutOfCalls};
use super::vertices::{Ranking, Simplex};
use crate::linalg::memory::{OutOfMemory, zeros};
use crate::linalg::vector::add_scaled;

/// The multiple of the way from the worst vertex to the centroid by which a reflection passes it.
const REFLECTION: f64 = 1.0;

/// The coefficients of the other moves, and room for their points.
pub struct Mover {
    expansion: f64,
    contraction: f64,
    shrinkage: f64,
    /// Of all the vertices but the worst.
    centroid: Vec<f64>,
    trial: Vec<f64>,
}

impl Mover {
    pub fn new(n: usize) -> Result<Self, OutOfMemory> {
        // With N = 1 the formulae would shrink the simplex to a point.
        let dimension = n.max(2) as f64;
        Ok(Self {
            expansion: 1.0 + 2.0 / dimension,
            contraction: 0.75 - 0.5 / dimension,
            shrinkage: 1.0 - 1.0 / dimension,
            centroid: zeros(n)?,
            trial: zeros(n)?,
        })
    }

    /// Replaces the worst vertex by a point on its line through the centroid. If that line has no
    /// better point, it shrinks the simplex towards the best vertex.
    pub fn iterate(
        &mut self,
        simplex: &mut Simplex,
        function: &mut CountedFunction,
    ) -> Result<(), OutOfCalls> {
        let ranking = simplex.ranking();
        self.find_centroid(simplex, ranking.worst);
        match self.search_line(simplex, function, &ranking)? {
            Some(Step { multiple, value }) => {
                self.place_trial(simplex.vertex(ranking.worst), multiple);
                simplex.replace(ranking.worst, &self.trial, value, multiple.abs());
                Ok(())
            }
            None => self.shrink(simplex, function, ranking.best),
        }
    }

    /// Moves the worst vertex to the centre, if F is lower there than at any vertex. Without this,
    /// vertices at equal heights on either side of a minimum would pass for it.
    pub fn try_centre(
        &mut self,
        simplex: &mut Simplex,
        function: &mut CountedFunction,
    ) -> Result<(), OutOfCalls> {
        let Ranking { best, worst, .. } = simplex.ranking();
        let share = 1.0 / (simplex.variables() + 1) as f64;
        self.find_centroid(simplex, worst);
        self.place_trial(simplex.vertex(worst), -share);
        let value = function.evaluate(&self.trial)?;
        if value < simplex.values[best] {
            simplex.replace(worst, &self.trial, value, share);
        }
        Ok(())
    }

    /// Reflects, and then expands or contracts if the reflection calls for that.
    fn search_line(
        &mut self,
        simplex: &Simplex,
        function: &mut CountedFunction,
        ranking: &Ranking,
    ) -> Result<Option<Step>, OutOfCalls> {
        let Self { expansion, contraction, .. } = *self;
        let values = &simplex.values;
        let mut try_step = |multiple| {
            self.place_trial(simplex.vertex(ranking.worst), multiple);
            Ok(Step { multiple, value: function.evaluate(&self.trial)? })
        };
        let reflected = try_step(REFLECTION)?;
        if reflected.value < values[ranking.best] {
            let expanded = try_step(expansion)?;
            Ok(Some(if expanded.value < reflected.value { expanded } else { reflected }))
        } else if reflected.value < values[ranking.second_worst] {
            Ok(Some(reflected))
        } else if reflected.value < values[ranking.worst] {
            let outside = try_step(contraction)?;
            Ok((outside.value <= reflected.value).then_some(outside))
        } else {
            let inside = try_step(-contraction)?;
            Ok((inside.value < values[ranking.worst]).then_some(inside))
        }
    }

    fn find_centroid(&mut self, simplex: &Simplex, worst: usize) {
        let n = simplex.variables();
        self.centroid.fill(0.0);
        for i in (0..=n).filter(|&i| i != worst) {
            add_scaled(&mut self.centroid, 1.0 / n as f64, simplex.vertex(i));
        }
    }

    fn place_trial(&mut self, worst: &[f64], multiple: f64) {
        for (j, trial) in self.trial.iter_mut().enumerate() {
            *trial = self.centroid[j] + multiple * (self.centroid[j] - worst[j]);
        }
    }

    fn shrink(
        &mut self,
        simplex: &mut Simplex,
        function: &mut CountedFunction,
        best: usize,
    ) -> Result<(), OutOfCalls> {
        for i in (0..=simplex.variables()).filter(|&i| i != best) {
            for (j, trial) in self.trial.iter_mut().enumerate() {
                let anchor = simplex.vertex(best)[j];
                *trial = anchor + self.shrinkage * (simplex.vertex(i)[j] - anchor);
            }
            let value = function.evaluate(&self.trial)?;
            simplex.replace(i, &self.trial, value, self.shrinkage);
        }
        Ok(())
    }
}

/// A point on the line from the worst vertex through the centroid, with F there.
struct Step {
    /// 0 is the centroid, and -1 is that vertex.
    multiple: f64,
    value: f64,
}
