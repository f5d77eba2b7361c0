//! Measures one side of a profile, at the distances that the search for its limit asks for.

use super::centre::{Centre, error_in_minimum};
use super::limit_search::{
    LimitSearch, LimitVerdict, MAX_RISE_ERROR, PROFILE_ACCURACY, ProfileMeasurement,
};
use super::obstacle::{Obstacle, Reached};
use super::path::{Degree, ProfilePath};
use crate::engine::random::Random;
use crate::engine::{Bounds, Measured, OutOfMemory, Solution, Start, Status};
use crate::linalg::memory::{collected, copied, zeros};
use crate::linalg::vector::all_finite;

/// Each run may leave this share of the rise still to gain, which is well within the accuracy.
const RUN_GAIN_SHARE: f64 = 0.1 * PROFILE_ACCURACY;
/// A point counts as lower than the centre only beyond this many times the errors of both. Noise or
/// rounding would otherwise be taken for a second minimum.
const LOWER_POINT_MARGIN: f64 = 10.0;
/// A change of this share of a variable is a few units in its last place.
const ROUNDING_SHARE: f64 = 4.0 * f64::EPSILON;
/// The rounding error in F at a point is judged from this many neighbours.
const ROUNDING_SAMPLES: usize = 4;

/// Makes the calls of a profile. The caller supplies it, since it owns the objective and the trace.
pub trait Minimiser {
    /// F at `x`.
    fn value(&mut self, x: &[f64]) -> Result<f64, Obstacle>;

    /// Minimises until no more than `gain_tolerance` is left.
    fn minimise(
        &mut self,
        bounds: Bounds,
        start: &Start,
        gain_tolerance: f64,
    ) -> Result<RunEnd, Obstacle>;
}

/// What a profile needs of a run. A whole `Solution` would take some kilobytes of stack.
pub struct RunEnd {
    x: Vec<f64>,
    f: f64,
    measured: Option<Measured>,
    undetermined: Vec<usize>,
}

impl RunEnd {
    pub fn of(found: &Solution) -> Result<Self, OutOfMemory> {
        let last = found.progress();
        Ok(Self {
            x: copied(last.x)?,
            f: last.f,
            measured: found.measured(),
            undetermined: copied(&found.undetermined)?,
        })
    }

    /// How far `f` may be from the least value. `None` unless it is a minimum that can place a limit.
    fn error(&self, centre: &Centre) -> Option<f64> {
        let measured = self.measured?;
        let is_regular = centre.trusts_for_limit(measured, &self.undetermined);
        if is_regular { Some(error_in_minimum(measured, self.f)) } else { None }
    }
}

/// Which limit is wanted.
#[derive(Clone, Copy)]
pub struct ProfileSide {
    pub variable: usize,
    /// The rise in F that marks the limit.
    pub rise: f64,
    /// 1 for the upper limit, and −1 for the lower.
    pub sign: f64,
}

pub enum SideOutcome {
    /// The limit is at this value of the variable.
    Found(f64),
    /// The variable met this bound first.
    Bound(f64),
    /// `Reached` is `None` if the profile was not begun.
    NotFound(Obstacle, Option<Reached>),
    /// F is clearly lower at this point than at the centre.
    LowerPoint(Vec<f64>),
}

/// Follows the profile out from `centre` until it has risen by `side.rise`.
pub fn find_limit(
    minimiser: &mut dyn Minimiser,
    bounds: Bounds,
    centre: &Centre,
    side: ProfileSide,
) -> SideOutcome {
    let ray = Ray::new(bounds, centre, side);
    if centre.is_undetermined(side.variable) {
        return SideOutcome::NotFound(Obstacle::Undetermined, None);
    }
    if ray.room == 0.0 {
        return SideOutcome::Bound(ray.bound);
    }
    if centre.f_error > MAX_RISE_ERROR * side.rise {
        return SideOutcome::NotFound(Obstacle::Noise, None);
    }
    let Ok(mut follower) = Follower::new(minimiser, centre, &ray) else {
        return SideOutcome::NotFound(Obstacle::OutOfMemory, None);
    };
    match follower.follow() {
        Ok(outcome) => outcome,
        Err(Obstacle::Wall) if follower.search.is_beside_bound() => SideOutcome::Bound(ray.bound),
        Err(obstacle) => {
            let inside = follower.search.inside();
            let rise = side.rise * inside.root.powi(2);
            let reached = Reached { value: ray.value_at(inside.distance), rise };
            SideOutcome::NotFound(obstacle, Some(reached))
        }
    }
}

/// The values that the variable takes on one side, from the centre out to its bound.
struct Ray<'a> {
    bounds: Bounds<'a>,
    side: ProfileSide,
    /// The variable's value at the centre.
    origin: f64,
    /// The bound on this side, and the distance to it.
    bound: f64,
    room: f64,
}

impl<'a> Ray<'a> {
    fn new(bounds: Bounds<'a>, centre: &Centre, side: ProfileSide) -> Self {
        let j = side.variable;
        let origin = centre.x[j];
        let bound = if side.sign > 0.0 { bounds.upper[j] } else { bounds.lower[j] };
        Self { bounds, side, origin, bound, room: (bound - origin).abs() }
    }

    fn starts_on_bound(&self) -> bool {
        self.bounds.status(self.side.variable, self.origin) != Status::Free
    }

    fn value_at(&self, distance: f64) -> f64 {
        if distance >= self.room {
            return self.bound;
        }
        self.bounds.clamp(self.side.variable, self.origin + self.side.sign * distance)
    }
}

/// Follows one side of a profile.
struct Follower<'a> {
    minimiser: &'a mut dyn Minimiser,
    centre: &'a Centre,
    ray: &'a Ray<'a>,
    search: LimitSearch,
    path: ProfilePath,
    /// Where the next run starts, and then where it ended.
    x: Vec<f64>,
    /// Room for any other point.
    trial: Vec<f64>,
    /// The bounds of the runs, which hold the variable constant.
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The inverse Hessian of the other variables at the centre; or empty.
    warm_start: Vec<f64>,
}

/// What the samples along a step show.
enum Walk {
    /// They were as predicted, and the last has this root.
    Arrived(f64),
    /// The search has cut the step.
    Cut,
    /// The last is clearly below the centre.
    Lower,
}

impl<'a> Follower<'a> {
    fn new(
        minimiser: &'a mut dyn Minimiser,
        centre: &'a Centre,
        ray: &'a Ray,
    ) -> Result<Self, OutOfMemory> {
        let ProfileSide { variable, rise, sign } = ray.side;
        let n = centre.x.len();
        let first_guess = centre.first_guess(variable, rise, ray.starts_on_bound());
        let resolution = (f64::EPSILON * ray.origin.abs()).max(f64::MIN_POSITIVE);
        let tangent = collected((0..n).map(|i| sign * centre.regression(i, variable)))?;
        Ok(Self {
            minimiser,
            centre,
            ray,
            search: LimitSearch::new(first_guess, ray.room, resolution, centre.f_error / rise),
            path: ProfilePath::new(&centre.x, tangent)?,
            x: zeros(n)?,
            trial: zeros(n)?,
            lower: copied(ray.bounds.lower)?,
            upper: copied(ray.bounds.upper)?,
            warm_start: centre.inverse_hessian_with_constant(variable)?,
        })
    }

    /// Takes the steps that the search asks for, until it has a verdict or meets an obstacle.
    fn follow(&mut self) -> Result<SideOutcome, Obstacle> {
        loop {
            if let Some(obstacle) = self.search.obstacle() {
                return Err(obstacle);
            }
            let distance = self.search.distance();
            let start_root = match self.walk()? {
                Walk::Arrived(root) => root,
                Walk::Cut => continue,
                Walk::Lower => return Ok(SideOutcome::LowerPoint(std::mem::take(&mut self.x))),
            };
            let end = self.correct()?;
            let f = end.f;
            let error = end.error(self.centre);
            if self.is_clearly_lower(f, error.unwrap_or(0.0))? {
                return Ok(SideOutcome::LowerPoint(std::mem::take(&mut self.x)));
            }
            let error = error.map(|error| error / self.ray.side.rise);
            match self.search.record(ProfileMeasurement { start_root, root: self.root(f), error }) {
                LimitVerdict::Found(limit) => {
                    return Ok(SideOutcome::Found(self.ray.value_at(limit)));
                }
                LimitVerdict::AtBound => return Ok(SideOutcome::Bound(self.ray.bound)),
                LimitVerdict::Inside => self.path.advance_to(distance, &self.x),
                LimitVerdict::Discard => {}
            }
        }
    }

    /// Samples the predictions along the next step, and leaves `x` at the last that it samples.
    fn walk(&mut self) -> Result<Walk, Obstacle> {
        let mut root = f64::INFINITY;
        for distance in self.search.waypoints() {
            let f = self.predict(distance)?;
            if self.is_clearly_lower(f, 0.0)? {
                return Ok(Walk::Lower);
            }
            root = self.root(f);
            if !self.search.accepts_waypoint(distance, root) {
                return Ok(Walk::Cut);
            }
        }
        Ok(Walk::Arrived(root))
    }

    /// √(rise / rise wanted), at a point where F is `f`. Infinite if that is not finite.
    fn root(&self, f: f64) -> f64 {
        let rise = if f.is_finite() { (f - self.centre.f).max(0.0) } else { f64::INFINITY };
        (rise / self.ray.side.rise).sqrt()
    }

    /// Sets `x` to the lowest of the path's predictions, and returns F there. A high degree is best
    /// in a smooth valley, and a low one after a bend or beside a wall.
    fn predict(&mut self, distance: f64) -> Result<f64, Obstacle> {
        let mut lowest = f64::INFINITY;
        for degree in [Degree::Constant, Degree::Linear, Degree::Quadratic] {
            self.path.predict(degree, distance, &mut self.trial);
            self.trial[self.ray.side.variable] = self.ray.value_at(distance);
            if !all_finite(&self.trial) {
                continue;
            }
            self.ray.bounds.project(&mut self.trial);
            if lowest.is_finite() && self.trial == self.x {
                continue;
            }
            let f = self.minimiser.value(&self.trial)?;
            if f.is_finite() && f < lowest {
                lowest = f;
                self.x.copy_from_slice(&self.trial);
            }
        }
        Ok(lowest)
    }

    /// Minimises over the other variables from `x`, and moves `x` to the end of that run.
    fn correct(&mut self) -> Result<RunEnd, Obstacle> {
        let ProfileSide { variable, rise, .. } = self.ray.side;
        self.lower[variable] = self.x[variable];
        self.upper[variable] = self.x[variable];
        // The warm start may be what spoilt a doubtful run.
        let is_warm = !self.search.has_had_doubtful_run();
        let inverse_hessian = if is_warm { &self.warm_start[..] } else { &[] };
        let start = Start { inverse_hessian, ..Start::cold(&self.x) };
        let bounds = Bounds { lower: &self.lower, upper: &self.upper };
        let end = self.minimiser.minimise(bounds, &start, RUN_GAIN_SHARE * rise)?;
        self.x.copy_from_slice(&end.x);
        Ok(end)
    }

    /// Whether `f`, the value at `x`, is below the centre's by enough to move the limits, and by
    /// more than the errors of both.
    fn is_clearly_lower(&mut self, f: f64, error: f64) -> Result<bool, Obstacle> {
        let depth = self.centre.f - f - PROFILE_ACCURACY * self.ray.side.rise;
        let error = self.centre.f_error + error;
        if !(f.is_finite() && depth > LOWER_POINT_MARGIN * error) {
            return Ok(false);
        }
        Ok(depth > LOWER_POINT_MARGIN * (error + self.measure_rounding(f)?))
    }

    /// The most that F changes from `f` when `x` changes in its last places. Far along a valley,
    /// large terms may cancel, and that is then far above the error at the centre.
    fn measure_rounding(&mut self, f: f64) -> Result<f64, Obstacle> {
        let mut random = Random::default();
        let mut rounding: f64 = 0.0;
        for _ in 0..ROUNDING_SAMPLES {
            for (trial, &x) in self.trial.iter_mut().zip(&self.x) {
                *trial = x + ROUNDING_SHARE * random.signed_weight() * x;
            }
            self.ray.bounds.confine(&mut self.trial, &self.x);
            let change = (self.minimiser.value(&self.trial)? - f).abs();
            // A wall beside the point is no error in F at it.
            if change.is_finite() {
                rounding = rounding.max(change);
            }
        }
        Ok(rounding)
    }
}
