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
    let ProfileSide { variable: j, rise, sign } = side;
    let bound = if sign > 0.0 { bounds.upper[j] } else { bounds.lower[j] };
    let room = (bound - centre.x[j]).abs();
    if room == 0.0 {
        return Ok(SideOutcome::Bound(bound));
    }
    if centre.f_error > MAX_RISE_ERROR * rise {
        return Ok(SideOutcome::NotFound);
    }
    let value_at = |distance: f64| bounds.clamp(j, centre.x[j] + sign * distance);
    let is_on_bound = bounds.status(j, centre.x[j]) != Status::Free;
    let first_distance = centre.first_distance(j, rise, is_on_bound);
    let mut search = LimitSearch::new(first_distance, room, centre.f_error / rise);
    let mut runs = HeldRuns::new(bounds, centre, side)?;
    let mut path = ProfilePath::new(centre, side)?;

    while let Some(distance) = search.next_distance() {
        let held = if distance == room { bound } else { value_at(distance) };
        path.predict(distance, &mut runs.start);
        // The hint may be what spoilt an unusable run.
        let uses_hint = !search.has_had_unusable_run();
        let Some(found) = runs.minimise(minimiser, held, uses_hint) else { break };
        let last = found.progress();
        if is_clearly_lower(last.f, centre, rise) {
            return Ok(SideOutcome::LowerPoint(copied(last.x)?));
        }
        match search.record(measurement(found.ending, last.f, centre, rise)) {
            LimitVerdict::Found(distance) => return Ok(SideOutcome::Found(value_at(distance))),
            LimitVerdict::AtBound => return Ok(SideOutcome::Bound(bound)),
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

/// The inputs of the runs in which one variable is held.
struct HeldRuns {
    variable: usize,
    gain_tolerance: f64,
    /// Where the next run starts, but for the variable that is held.
    start: Vec<f64>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    /// The inverse Hessian of the other variables at the centre; or empty.
    hint: Vec<f64>,
}

impl HeldRuns {
    fn new(bounds: Bounds, centre: &Centre, side: ProfileSide) -> Result<Self, OutOfMemory> {
        Ok(Self {
            variable: side.variable,
            gain_tolerance: RUN_GAIN_SHARE * side.rise,
            start: zeros(centre.x.len())?,
            lower: copied(bounds.lower)?,
            upper: copied(bounds.upper)?,
            hint: centre.inverse_hessian_holding(side.variable)?,
        })
    }

    /// Minimises with the variable at `held`. `None` if the start has overflowed, or no more runs
    /// can be made.
    fn minimise(
        &mut self,
        minimiser: &mut dyn Minimiser,
        held: f64,
        uses_hint: bool,
    ) -> Option<Solution<'_>> {
        self.start[self.variable] = held;
        self.lower[self.variable] = held;
        self.upper[self.variable] = held;
        if !all_finite(&self.start) {
            return None;
        }
        let inverse_hessian = if uses_hint { &self.hint[..] } else { &[] };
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
