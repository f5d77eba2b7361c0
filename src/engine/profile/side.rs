//! Measures one side of a profile, at the distances that the search for its limit asks for.

use super::centre::{Centre, error_in_minimum};
use super::limit_search::{
    LimitSearch, LimitVerdict, MAX_RISE_ERROR, PROFILE_ACCURACY, ProfileMeasurement,
};
use crate::engine::{Bounds, Ending, OutOfMemory, Solution, Start, Status};
use crate::linalg::memory::{collected, copied, zeros};
use crate::linalg::vector::all_finite;

/// Each run may leave this share of the rise still to gain, which is well within the accuracy.
const RUN_GAIN_SHARE: f64 = 0.1 * PROFILE_ACCURACY;
/// A point counts as lower than the centre only beyond this many times the centre's error. Noise
/// would otherwise be taken for a second minimum.
const LOWER_POINT_MARGIN: f64 = 10.0;

/// Makes the runs of a profile. The caller supplies it, since it owns the objective and the trace.
pub trait Minimiser {
    /// Minimises until no more than `gain_tolerance` is left. `None` if no more runs can be made.
    fn minimise<'a>(
        &mut self,
        bounds: Bounds<'a>,
        start: &Start,
        gain_tolerance: f64,
    ) -> Option<Solution<'a>>;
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
    NotFound,
    /// F is clearly lower at this point than at the centre.
    LowerPoint(Vec<f64>),
}

/// Follows the profile out from `centre` until it has risen by `side.rise`.
pub fn find_limit(
    minimiser: &mut dyn Minimiser,
    bounds: Bounds,
    centre: &Centre,
    side: ProfileSide,
) -> Result<SideOutcome, OutOfMemory> {
    let ray = Ray::new(bounds, centre, side);
    if ray.room == 0.0 {
        return Ok(SideOutcome::Bound(ray.bound));
    }
    if centre.f_error > MAX_RISE_ERROR * side.rise {
        return Ok(SideOutcome::NotFound);
    }
    let first_distance = centre.first_distance(side.variable, side.rise, ray.starts_on_bound());
    let search = LimitSearch::new(first_distance, ray.room, centre.f_error / side.rise);
    follow_profile(minimiser, centre, &ray, search)
}

/// Makes a run at each distance that the `search` asks for, until it has a verdict or gives up.
fn follow_profile(
    minimiser: &mut dyn Minimiser,
    centre: &Centre,
    ray: &Ray,
    mut search: LimitSearch,
) -> Result<SideOutcome, OutOfMemory> {
    let rise = ray.side.rise;
    let mut runs = ProfileRuns::new(ray.bounds, centre, ray.side)?;
    let mut path = ProfilePath::new(centre, ray.side)?;
    while let Some(distance) = search.next_distance() {
        let value = if distance == ray.room { ray.bound } else { ray.value_at(distance) };
        path.predict(distance, &mut runs.start);
        // The warm start may be what spoilt an unusable run.
        let is_warm = !search.has_had_unusable_run();
        let Some(found) = runs.minimise(minimiser, value, is_warm) else { break };
        let last = found.progress();
        if is_clearly_lower(last.f, centre, rise) {
            return Ok(SideOutcome::LowerPoint(copied(last.x)?));
        }
        match search.record(measurement(found.ending, last.f, centre, rise)) {
            LimitVerdict::Found(distance) => return Ok(SideOutcome::Found(ray.value_at(distance))),
            LimitVerdict::AtBound => return Ok(SideOutcome::Bound(ray.bound)),
            LimitVerdict::Inside => path.advance_to(distance, last.x),
            LimitVerdict::Outside => path.aim_at(distance, last.x),
            LimitVerdict::Restart => path.tangent.fill(0.0),
            LimitVerdict::Retreat => {}
        }
    }
    Ok(SideOutcome::NotFound)
}

/// Whether `f` is below the centre's by enough to move the limits, and by more than its error.
fn is_clearly_lower(f: f64, centre: &Centre, rise: f64) -> bool {
    f.is_finite() && f < centre.f - PROFILE_ACCURACY * rise - LOWER_POINT_MARGIN * centre.f_error
}

/// Puts a run that ended with the value `f` in terms of the `rise` wanted.
fn measurement(ending: Ending, f: f64, centre: &Centre, rise: f64) -> ProfileMeasurement {
    let error = match ending {
        Ending::Minimum(measured) => error_in_minimum(measured, f) / rise,
        _ => f64::INFINITY,
    };
    ProfileMeasurement {
        root: ((f - centre.f).max(0.0) / rise).sqrt(),
        error,
        is_start_undefined: ending == Ending::NotFiniteAtStart,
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
        self.bounds.clamp(self.side.variable, self.origin + self.side.sign * distance)
    }
}

/// The inputs of the runs in which one variable is constant.
struct ProfileRuns {
    variable: usize,
    gain_tolerance: f64,
    /// Where the next run starts, but for the variable that is constant.
    start: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The inverse Hessian of the other variables at the centre; or empty.
    warm_start: Vec<f64>,
}

impl ProfileRuns {
    fn new(bounds: Bounds, centre: &Centre, side: ProfileSide) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variable: side.variable,
            gain_tolerance: RUN_GAIN_SHARE * side.rise,
            start: zeros(centre.x.len())?,
            lower: copied(bounds.lower)?,
            upper: copied(bounds.upper)?,
            warm_start: centre.inverse_hessian_with_constant(side.variable)?,
        })
    }

    /// Minimises with the variable at `value`. `None` if the start has overflowed, or no more runs
    /// can be made.
    fn minimise(
        &mut self,
        minimiser: &mut dyn Minimiser,
        value: f64,
        is_warm: bool,
    ) -> Option<Solution<'_>> {
        self.start[self.variable] = value;
        self.lower[self.variable] = value;
        self.upper[self.variable] = value;
        if !all_finite(&self.start) {
            return None;
        }
        let inverse_hessian = if is_warm { &self.warm_start[..] } else { &[] };
        let start = Start { inverse_hessian, ..Start::cold(&self.start) };
        let bounds = Bounds { lower: &self.lower, upper: &self.upper };
        minimiser.minimise(bounds, &start, self.gain_tolerance)
    }
}

/// A straight line that predicts where the minimum over the other variables lies at each distance.
struct ProfilePath {
    /// The last minimum that was inside the interval.
    anchor: Vec<f64>,
    anchor_distance: f64,
    /// The change in each variable for a unit of distance.
    tangent: Vec<f64>,
}

impl ProfilePath {
    fn new(centre: &Centre, side: ProfileSide) -> Result<Self, OutOfMemory> {
        let slope = |i| side.sign * centre.regression(i, side.variable);
        Ok(Self {
            anchor: copied(&centre.x)?,
            anchor_distance: 0.0,
            tangent: collected((0..centre.x.len()).map(slope))?,
        })
    }

    fn predict(&self, distance: f64, x: &mut [f64]) {
        let step = distance - self.anchor_distance;
        for (i, x) in x.iter_mut().enumerate() {
            *x = self.anchor[i] + step * self.tangent[i];
        }
    }

    /// Turns the line to pass through `x`, the minimum at `distance`.
    fn aim_at(&mut self, distance: f64, x: &[f64]) {
        let step = distance - self.anchor_distance;
        for (i, slope) in self.tangent.iter_mut().enumerate() {
            *slope = (x[i] - self.anchor[i]) / step;
        }
    }

    /// The same, and makes `x` the anchor.
    fn advance_to(&mut self, distance: f64, x: &[f64]) {
        self.aim_at(distance, x);
        self.anchor.copy_from_slice(x);
        self.anchor_distance = distance;
    }
}
