//! The model that serves until a Hessian is worth its price: limited-memory BFGS (Nocedal and
//! Wright, *Numerical Optimization*, §7.2), on the variables that are free.

use super::evaluator::Point;
use super::scale::Scale;
use super::{Bounds, OutOfMemory};
use crate::linalg::memory::{make_room, zeros};
use crate::linalg::vector::{add_scaled, dot, vectorised};

const MOST_PAIRS: usize = 10;
/// The most that the largest span may be, over the smallest.
const ALIKE: f64 = 1e3;
/// The length of the first step, in spans.
const FIRST_EXTENT: f64 = 0.5;

pub struct Opening {
    n: usize,
    /// Steps and the changes in the gradient over them, alternately, in a ring.
    pairs: Vec<f64>,
    products: [f64; MOST_PAIRS],
    /// How many pairs have been stored, including those since overwritten.
    count: usize,
    /// The inverse of the curvature along directions that no step has taken.
    spread: f64,
    scratch: Vec<f64>,
}

impl Opening {
    /// `None` if the variables' sizes are so unlike that the gradient is no guide to a direction.
    pub fn begin(
        point: &Point,
        bounds: Bounds,
        scale: &Scale,
    ) -> Result<Option<Self>, OutOfMemory> {
        let (n, Point { x, g, f }) = (point.x.len(), point);
        let (mut least, mut most, mut pace, mut square) = (f64::INFINITY, 0.0_f64, 0.0_f64, 0.0);
        for j in (0..n).filter(|&j| bounds.status(j, x[j]).can_descend(g[j])) {
            let span = scale.span(j, x[j]);
            (least, most, pace) = (least.min(span), most.max(span), pace.max(g[j].abs() / span));
            square += g[j] * g[j];
        }
        let mut spread = FIRST_EXTENT / pace;
        // An F that is positive seldom falls below zero (Fletcher, 1987, §2.6).
        if *f > 0.0 {
            spread = spread.min(2.0 * f / square);
        }
        if !(most <= ALIKE * least && spread.is_normal()) {
            return Ok(None);
        }
        Ok(Some(Self {
            n,
            pairs: Vec::new(),
            products: [0.0; MOST_PAIRS],
            count: 0,
            spread,
            scratch: zeros(2 * n)?,
        }))
    }

    /// What the model takes a typical second derivative to be.
    pub fn curvature(&self) -> f64 {
        self.spread.recip()
    }

    /// Sets `step` to the model's step in the variables `free`.
    pub fn solve(&mut self, step: &mut [f64], point: &Point, free: &[usize]) {
        let (n, work) = (self.n, &mut self.scratch[..self.n]);
        work.fill(0.0);
        free.iter().for_each(|&j| work[j] = -point.g[j]);
        let slots = (self.count.saturating_sub(MOST_PAIRS)..self.count).map(|k| k % MOST_PAIRS);
        let pair = |slot: usize| self.pairs[2 * n * slot..][..2 * n].split_at(n);
        vectorised(
            #[inline(always)]
            || {
                let mut shares = [0.0; MOST_PAIRS];
                for slot in slots.clone().rev() {
                    let (s, y) = pair(slot);
                    shares[slot] = dot(s, work) / self.products[slot];
                    add_scaled(work, -shares[slot], y);
                }
                work.iter_mut().for_each(|value| *value *= self.spread);
                for slot in slots {
                    let (s, y) = pair(slot);
                    let share = shares[slot] - dot(y, work) / self.products[slot];
                    add_scaled(work, share, s);
                }
            },
        );
        step.fill(0.0);
        free.iter().for_each(|&j| step[j] = work[j]);
    }

    /// Learns nothing if the step met no positive curvature.
    pub fn update(&mut self, old: &Point, new: &Point) -> Result<(), OutOfMemory> {
        let (s, y) = self.scratch.split_at_mut(self.n);
        for j in 0..self.n {
            s[j] = new.x[j] - old.x[j];
            // The slope of a variable that is held on its bound is none of this model's business.
            let is_held = s[j] == 0.0 && (old.g[j] != 0.0 || !new.g[j].is_finite());
            y[j] = if is_held { 0.0 } else { new.g[j] - old.g[j] };
        }
        let (product, square) = (dot(s, y), dot(y, y));
        let spread = product / square;
        if !(product > 0.0 && spread.is_normal()) {
            return Ok(());
        }
        let slot = self.count % MOST_PAIRS;
        if self.count < MOST_PAIRS {
            make_room(&mut self.pairs, self.scratch.len())?;
            self.pairs.extend_from_slice(&self.scratch);
        } else {
            self.pairs[2 * self.n * slot..][..2 * self.n].copy_from_slice(&self.scratch);
        }
        (self.products[slot], self.spread, self.count) = (product, spread, self.count + 1);
        Ok(())
    }
}
