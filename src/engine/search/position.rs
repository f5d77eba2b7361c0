//! The position of the search: where it is, how it got there, and the scale and noise of F there.

use crate::engine::differences::{Noise, Scale};
use crate::engine::model::Site;
use crate::engine::problem::{Bounds, Evaluator, Point};
use crate::engine::{Move, OutOfMemory, Start};
use crate::linalg::vector::{largest_magnitude, norm_of};

pub struct Position {
    pub point: Point,
    /// The point from which the last move was made.
    pub previous: Point,
    pub iteration: usize,
    pub arrival: Move,
    pub scale: Scale,
    noise: Noise,
}

impl Position {
    /// `stated_noise` is `Settings::noise`.
    pub fn new(
        point: Point,
        start: &Start,
        bounds: Bounds,
        stated_noise: f64,
    ) -> Result<Self, OutOfMemory> {
        Ok(Self {
            previous: point.copied()?,
            iteration: 0,
            arrival: Move::Start,
            scale: Scale::new(&point.x, start, bounds)?,
            noise: Noise::new(stated_noise),
            point,
        })
    }

    /// Lends the parts with which the model takes derivatives here.
    pub fn site<'s, 'a>(&'s mut self, evaluator: &'s mut Evaluator<'a>) -> Site<'s, 'a> {
        self.site_and_previous(evaluator).0
    }

    /// The same, with the previous point, from which the model is to be brought here.
    pub fn site_and_previous<'s, 'a>(
        &'s mut self,
        evaluator: &'s mut Evaluator<'a>,
    ) -> (Site<'s, 'a>, &'s Point) {
        let Self { point, previous, scale, noise, .. } = self;
        (Site { evaluator, point, scale, noise }, previous)
    }

    /// The same, for derivatives at another `point`.
    pub fn site_at<'s, 'a>(
        &'s mut self,
        evaluator: &'s mut Evaluator<'a>,
        point: &'s mut Point,
    ) -> Site<'s, 'a> {
        Site { evaluator, point, scale: &mut self.scale, noise: &mut self.noise }
    }

    /// Undoes the last move, and returns its extent.
    pub fn move_back(&mut self) -> f64 {
        std::mem::swap(&mut self.point, &mut self.previous);
        let extent = self.extent_between(&self.point.x, &self.previous.x);
        self.previous.copy_from(&self.point);
        self.arrival = Move::Stay;
        extent
    }

    /// Moves to `point`, which is left holding scratch.
    pub fn move_to(&mut self, point: &mut Point, arrival: Move) {
        std::mem::swap(&mut self.point, &mut self.previous);
        std::mem::swap(&mut self.point, point);
        self.arrival = arrival;
    }

    /// Makes each variable's size at least its last move, which may show that the guess was too small.
    pub fn widen_sizes_to_last_move(&mut self) {
        for (j, (new, old)) in self.point.x.iter().zip(&self.previous.x).enumerate() {
            self.scale.widen(j, (new - old).abs());
        }
    }

    pub fn noise(&self) -> &Noise {
        &self.noise
    }

    /// Takes over `noise` if that was measured.
    pub fn adopt_noise(&mut self, noise: Noise) {
        if noise.is_measured() {
            self.noise = noise;
        }
    }

    /// The standard deviation of the error in F here.
    pub fn noise_in_value(&self) -> f64 {
        self.noise.in_value(self.point.f)
    }

    /// See `Scale::f_size`.
    pub fn f_size(&self) -> f64 {
        self.scale.f_size(self.point.f)
    }

    /// See `Scale::unit`.
    pub fn unit(&self, j: usize) -> f64 {
        self.scale.unit(j, self.point.x[j])
    }

    /// The length of a step, in the units that the variables have here.
    pub fn extent(&self, step: &[f64]) -> f64 {
        self.scale.length(&self.point.x, step)
    }

    /// The same for the step between two points.
    pub fn extent_between(&self, from: &[f64], to: &[f64]) -> f64 {
        largest_magnitude((0..to.len()).map(|j| (to[j] - from[j]) / self.unit(j)))
    }

    /// The norm of the gradient of the variables `free`, with each measured in its unit.
    pub fn scaled_gradient_norm(&self, free: &[usize]) -> f64 {
        norm_of(free.iter().map(|&j| self.point.g[j] * self.unit(j)))
    }
}
