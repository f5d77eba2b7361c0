//! The search for the distance from the minimum at which a profile reaches the rise wanted.
//!
//! It solves root = 1, where root = √(rise measured / rise wanted). That is linear in the distance
//! if F is quadratic, so the secant method suits it. Bisection is the safeguard.

/// The relative error that is aimed at, in the rise and in the distance to a limit.
pub const PROFILE_ACCURACY: f64 = 1e-3;
/// A minimum whose error is over this share of the rise is too rough to place a limit.
pub const MAX_RISE_ERROR: f64 = 0.02;
/// The most runs for one limit. A profile that levels off would otherwise be followed for ever.
const MAX_RUNS: usize = 40;
/// The search gives up once more of its runs than this have been unusable.
const MAX_UNUSABLE_RUNS: usize = 8;
/// Until the limit is bracketed, the distance grows by no more than this factor, so that each run
/// starts near its minimum.
const MAX_DISTANCE_GROWTH: f64 = 4.0;
/// If no distance has been usable, the next is this share of the last: a first guess may be out by
/// orders of magnitude.
const FIRST_RETREAT_SHARE: f64 = 0.1;

/// What one run, with the variable constant, says of the profile.
#[derive(Clone, Copy)]
pub struct ProfileMeasurement {
    /// √(rise measured / rise wanted).
    pub root: f64,
    /// The error in the rise measured, over the rise wanted. Infinite if no minimum was found.
    pub error: f64,
    /// Whether F was NaN or infinite where the run started.
    pub is_start_undefined: bool,
}

impl ProfileMeasurement {
    /// Whether the error is small beside the rise wanted, or beside the rise measured.
    fn is_usable(self) -> bool {
        self.error <= MAX_RISE_ERROR * self.root.powi(2).max(1.0) && self.root.is_finite()
    }
}

/// What the search makes of a measurement.
#[derive(Debug, PartialEq)]
pub enum LimitVerdict {
    /// The limit is at this distance.
    Found(f64),
    /// The profile is still below the rise wanted at the variable's bound.
    AtBound,
    /// The point is inside the interval, and the search goes on.
    Inside,
    /// The point is outside the interval, and the search goes on.
    Outside,
    /// The run was unusable, and a shorter distance is next.
    Retreat,
    /// The run could not start. The same distance is next, with the other variables left where
    /// they were at the last point inside.
    Restart,
}

/// The state of the search for one limit.
pub struct LimitSearch {
    bracket: LimitBracket,
    /// The distance to try. It is at most `room`.
    distance: f64,
    /// The distance to the variable's bound.
    room: f64,
    /// The error in F at the minimum, over the rise wanted.
    centre_error: f64,
    runs: usize,
    unusable_runs: usize,
}

impl LimitSearch {
    pub fn new(first_distance: f64, room: f64, centre_error: f64) -> Self {
        Self {
            bracket: LimitBracket::new(),
            distance: first_distance.min(room),
            room,
            centre_error,
            runs: 0,
            unusable_runs: 0,
        }
    }

    /// Where to measure the profile next. `None` if the search has given up.
    pub fn next_distance(&self) -> Option<f64> {
        let may_go_on = self.runs < MAX_RUNS && self.unusable_runs <= MAX_UNUSABLE_RUNS;
        if may_go_on { Some(self.distance) } else { None }
    }

    pub fn has_had_unusable_run(&self) -> bool {
        self.unusable_runs > 0
    }

    /// Takes the measurement at `next_distance`, and chooses the distance after it.
    pub fn record(&mut self, measurement: ProfileMeasurement) -> LimitVerdict {
        self.runs += 1;
        if !measurement.is_usable() {
            return self.record_unusable(measurement.is_start_undefined);
        }
        let ProfileMeasurement { root, error, .. } = measurement;
        let distance = self.distance;
        let is_inside = root < 1.0;
        if distance == self.room && is_inside {
            return LimitVerdict::AtBound;
        }
        let next = self.bracket.narrow(ProfilePoint { distance, root });
        // The test on the step keeps a nearly level profile from passing far from its limit.
        let tolerance = PROFILE_ACCURACY + error + self.centre_error;
        if (root - 1.0).abs() <= tolerance && (next - distance).abs() <= tolerance * distance {
            return LimitVerdict::Found(next);
        }
        self.distance = next.min(self.room);
        if is_inside { LimitVerdict::Inside } else { LimitVerdict::Outside }
    }

    /// A start at which F is undefined may be the fault of the other variables, and not of the
    /// distance. So the two remedies take turns.
    fn record_unusable(&mut self, is_start_undefined: bool) -> LimitVerdict {
        let is_turn_to_restart = self.unusable_runs.is_multiple_of(2);
        self.unusable_runs += 1;
        if is_start_undefined && is_turn_to_restart {
            return LimitVerdict::Restart;
        }
        self.distance = self.bracket.retreat(self.distance).min(self.room);
        LimitVerdict::Retreat
    }
}

#[derive(Clone, Copy)]
struct ProfilePoint {
    distance: f64,
    root: f64,
}

/// The distances between which the root is 1.
struct LimitBracket {
    /// The last distance whose root was below 1.
    inside: f64,
    /// The last distance whose root was not, or whose run was unusable. Infinite at first.
    outside: f64,
    /// The other end of the next secant.
    latest: ProfilePoint,
    last_step: f64,
    step_before_last: f64,
}

impl LimitBracket {
    fn new() -> Self {
        Self {
            inside: 0.0,
            outside: f64::INFINITY,
            latest: ProfilePoint { distance: 0.0, root: 0.0 },
            last_step: f64::INFINITY,
            step_before_last: f64::INFINITY,
        }
    }

    /// Notes that the run at `distance` was unusable, and returns the next distance to try.
    fn retreat(&mut self, distance: f64) -> f64 {
        self.outside = distance;
        let share = if self.inside > 0.0 { 0.5 } else { FIRST_RETREAT_SHARE };
        self.inside + share * (self.outside - self.inside)
    }

    /// Takes in a point, and returns the next distance to try.
    fn narrow(&mut self, point: ProfilePoint) -> f64 {
        let ProfilePoint { distance, root } = point;
        let earlier = std::mem::replace(&mut self.latest, point);
        let secant =
            distance + (1.0 - root) * (distance - earlier.distance) / (root - earlier.root);
        if root < 1.0 {
            self.inside = distance;
        } else {
            self.outside = distance;
        }
        if self.outside.is_infinite() {
            let farthest = MAX_DISTANCE_GROWTH * distance;
            return if secant >= distance { secant.min(farthest) } else { farthest };
        }
        let is_in_bracket = secant > self.inside && secant <= self.outside;
        // Steps that do not halve give way to bisection, as in Brent's method.
        let is_converging = (secant - distance).abs() <= 0.5 * self.step_before_last;
        let middle = 0.5 * (self.inside + self.outside);
        let next = if is_in_bracket && is_converging { secant } else { middle };
        self.step_before_last = self.last_step;
        self.last_step = (next - distance).abs();
        next
    }
}

#[cfg(test)]
mod tests {
    use super::LimitVerdict::*;
    use super::*;
    use crate::engine::testing::assert_table;

    const UNDEFINED: ProfileMeasurement =
        ProfileMeasurement { root: 0.0, error: f64::INFINITY, is_start_undefined: true };

    fn measured(root: f64, error: f64) -> ProfileMeasurement {
        ProfileMeasurement { root, error, is_start_undefined: false }
    }

    /// Searches an exact profile from a distance of 1, and returns how that ends.
    fn search(root: fn(f64) -> f64, room: f64) -> Option<LimitVerdict> {
        let mut search = LimitSearch::new(1.0, room, 0.0);
        loop {
            let verdict = search.record(measured(root(search.next_distance()?), 0.0));
            if matches!(verdict, Found(_) | AtBound) {
                return Some(verdict);
            }
        }
    }

    #[test]
    fn one_measurement_decides_the_next_distance() {
        let after = |measurement| {
            let mut search = LimitSearch::new(1.0, 9.0, 0.0);
            (search.record(measurement), search.distance)
        };
        assert_table(
            after,
            [
                ("on the limit", measured(1.0, 0.0), (Found(1.0), 1.0)),
                ("half way", measured(0.5, 0.0), (Inside, 2.0)),
                ("far short", measured(0.01, 0.0), (Inside, 4.0)),
                ("twice as far", measured(2.0, 0.0), (Outside, 0.5)),
                ("too rough", measured(0.5, 0.05), (Retreat, 0.1)),
                ("rough, but plainly too far", measured(2.0, 0.05), (Outside, 0.5)),
                ("an undefined start", UNDEFINED, (Restart, 1.0)),
            ],
        );
    }

    #[test]
    fn a_curved_profile_gives_its_limit() {
        let Some(Found(distance)) = search(|distance| (distance / 30.0).powi(3), 1e9) else {
            panic!("no limit was found");
        };
        assert!((distance / 30.0 - 1.0).abs() <= PROFILE_ACCURACY);
    }

    #[test]
    fn a_profile_that_never_has_the_rise_gives_no_limit() {
        assert_eq!(search(|distance| distance / 30.0, 20.0), Some(AtBound));
        assert_eq!(search(|distance| 0.9 * distance.tanh(), f64::INFINITY), None);
        assert_eq!(search(|distance| if distance < 3.0 { 0.5 } else { 2.0 }, 9.0), None);
    }

    #[test]
    fn undefined_starts_alternate_the_remedies_until_the_search_gives_up() {
        let mut search = LimitSearch::new(1.0, 9.0, 0.0);
        let mut verdicts = Vec::new();
        while search.next_distance().is_some() {
            verdicts.push(search.record(UNDEFINED));
        }
        assert_eq!(verdicts[..4], [Restart, Retreat, Restart, Retreat]);
        assert_eq!(verdicts.len(), MAX_UNUSABLE_RUNS + 1);
    }
}
