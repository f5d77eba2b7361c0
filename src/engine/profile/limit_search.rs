//! The search for the distance from the minimum at which a profile reaches the rise wanted.
//!
//! Each step goes from the farthest point inside the interval towards the guess at the limit, but
//! no farther than the step before it justifies. It is judged twice: by F at the predictions along
//! it, which costs a few calls, and then by the run from the last of those.

use super::bracket::{LimitBracket, ProfilePoint};
use super::centre::FirstGuess;
use super::obstacle::Obstacle;
use super::step_control::{Departure, MAX_ROOT_ERROR};

/// The relative error that is aimed at, in the rise and in the distance to a limit.
pub const PROFILE_ACCURACY: f64 = 1e-3;
/// A minimum whose error is over this share of the rise is too rough to place a limit.
pub const MAX_RISE_ERROR: f64 = 0.02;
/// The most runs for one limit.
const MAX_RUNS: usize = 200;
/// The search gives up once more of its runs than this have ended with no regular minimum.
const MAX_DOUBTFUL_RUNS: usize = 12;
/// A step that must be shorter than this share of the distance has met a wall or a jump. It is small
/// because a limit may be very near a bound at which F is infinite, as for a Poisson mean.
const MIN_STEP_SHARE: f64 = 1e-10;
/// A wall that is within this many of the least steps of the bound is taken to be on it.
const BESIDE_BOUND_STEPS: f64 = 100.0;
/// A profile is rising while its root grows by more than this factor.
const RISING_ROOT_RATIO: f64 = 1.01;
/// It has levelled off if it has not done so while the distance grew by this factor.
const LEVEL_DISTANCE_RATIO: f64 = 10.0;
/// With no bound ahead, a level profile is followed until the distance has grown by this factor.
const MAX_LEVEL_DISTANCE_RATIO: f64 = 1e6;

/// What one run, with the variable constant, says of the profile.
#[derive(Clone, Copy)]
pub struct ProfileMeasurement {
    /// The root at the start of the run.
    pub start_root: f64,
    /// That at its end.
    pub root: f64,
    /// The error in the rise measured, over the rise wanted. `None` unless the run ended at a
    /// minimum that can place a limit.
    pub error: Option<f64>,
}

/// What the search makes of a measurement.
#[derive(Debug, PartialEq)]
pub enum LimitVerdict {
    /// The limit is at this distance.
    Found(f64),
    /// The profile is still below the rise wanted at the variable's bound.
    AtBound,
    /// The point is inside the interval, and is the next of the path.
    Inside,
    /// The point is outside the interval, or is not known to be on the branch.
    Discard,
}

/// The state of the search for one limit.
pub struct LimitSearch {
    bracket: LimitBracket,
    first_guess: FirstGuess,
    /// The guess at the limit.
    target: f64,
    /// The longest step that is justified.
    max_step: f64,
    /// The distance to the variable's bound.
    room: f64,
    /// The least distance that changes the variable.
    resolution: f64,
    /// The error in F at the minimum, over the rise wanted.
    centre_error: f64,
    /// The last point at which the profile was seen to be rising.
    last_rising: ProfilePoint,
    /// What last cut a step short.
    last_obstacle: Obstacle,
    runs: usize,
    doubtful_runs: usize,
}

impl LimitSearch {
    pub fn new(first_guess: FirstGuess, room: f64, resolution: f64, centre_error: f64) -> Self {
        let bracket = LimitBracket::new();
        Self {
            last_rising: bracket.inside,
            bracket,
            first_guess,
            target: f64::INFINITY,
            max_step: first_guess.distance().max(resolution),
            room,
            resolution,
            centre_error,
            last_obstacle: Obstacle::TooManyRuns,
            runs: 0,
            doubtful_runs: 0,
        }
    }

    /// The farthest point inside the interval.
    pub fn inside(&self) -> ProfilePoint {
        self.bracket.inside
    }

    /// Where to measure the profile next. It is finite, since an infinite step could never be cut.
    pub fn distance(&self) -> f64 {
        self.target.min(self.inside().distance + self.max_step).min(self.room).min(f64::MAX)
    }

    /// Why the search cannot go on, if it cannot.
    pub fn obstacle(&self) -> Option<Obstacle> {
        let reached = self.inside().distance;
        let is_level_for = |ratio: f64| reached > ratio * self.last_rising.distance;
        let has_stalled = !(self.distance() - reached >= self.min_step().min(self.room - reached));
        let obstacle = if has_stalled || self.doubtful_runs > MAX_DOUBTFUL_RUNS {
            self.last_obstacle
        } else if self.runs >= MAX_RUNS {
            Obstacle::TooManyRuns
        } else if self.room.is_infinite() && is_level_for(MAX_LEVEL_DISTANCE_RATIO) {
            Obstacle::Level
        } else {
            return None;
        };
        // What stops a level profile far out, such as rounding, is not why it has no limit.
        Some(if is_level_for(LEVEL_DISTANCE_RATIO) { Obstacle::Level } else { obstacle })
    }

    fn min_step(&self) -> f64 {
        (MIN_STEP_SHARE * self.inside().distance).max(self.resolution)
    }

    /// Whether the profile has been followed all but to the bound. F may be undefined on the bound
    /// itself, as x ln x is at 0.
    pub fn is_beside_bound(&self) -> bool {
        self.room - self.inside().distance <= BESIDE_BOUND_STEPS * self.min_step()
    }

    pub fn has_had_doubtful_run(&self) -> bool {
        self.doubtful_runs > 0
    }

    fn predicted_root(&self, distance: f64) -> f64 {
        self.bracket.predicted_root(distance).unwrap_or(self.first_guess.root_at(distance))
    }

    /// The distances at which F is to be sampled before the next run. The last is `distance()`.
    /// Those before it keep a long step from passing over a crossing of the level.
    pub fn waypoints(&self) -> impl Iterator<Item = f64> + use<> {
        let inside = self.inside();
        let end = self.distance();
        let climb = self.predicted_root(end) - inside.root;
        let count = (climb / MAX_ROOT_ERROR).ceil().min(1.0 / MAX_ROOT_ERROR);
        let count = count.max(1.0);
        let spacing = (end - inside.distance) / count;
        (0..count as usize).rev().map(move |left| end - left as f64 * spacing)
    }

    /// Takes the root at the prediction for a waypoint, and returns whether the step may go on. If
    /// it may not, it is shortened.
    pub fn accepts_waypoint(&mut self, distance: f64, root: f64) -> bool {
        if !root.is_finite() {
            self.shorten(distance, Departure::UNKNOWN, Obstacle::Wall);
            return false;
        }
        let departure = Departure::of_start(self.predicted_root(distance), root);
        if !departure.is_justified() {
            self.shorten(distance, departure, Obstacle::Jump);
        }
        departure.is_justified()
    }

    /// Takes the measurement at `distance()`, and chooses the distance after it.
    pub fn record(&mut self, measurement: ProfileMeasurement) -> LimitVerdict {
        let ProfileMeasurement { start_root, root, error } = measurement;
        self.runs += 1;
        let is_trusted = error.is_some_and(|error| error <= MAX_RISE_ERROR);
        self.doubtful_runs += usize::from(!is_trusted);
        let known_error = error.unwrap_or(0.0).max(self.centre_error);
        let distance = self.distance();
        let departure =
            Departure::of_run(self.predicted_root(distance), start_root, root, known_error);
        if !departure.is_justified() {
            return self.shorten(distance, departure, Obstacle::Jump);
        }
        if !is_trusted {
            self.last_obstacle =
                if error.is_some() { Obstacle::Noise } else { Obstacle::Unconfirmed };
            // Any point below the level shows that the minimum is below it. Nothing less than a
            // minimum shows that the level has been reached.
            if !(root < 1.0 - MAX_RISE_ERROR) {
                return self.shorten(distance, Departure::UNKNOWN, self.last_obstacle);
            }
        }
        self.accept(ProfilePoint { distance, root }, error.filter(|_| is_trusted), departure)
    }

    /// Takes in a point of the branch. Its `error` is `None` if it cannot place a limit.
    fn accept(
        &mut self,
        point: ProfilePoint,
        error: Option<f64>,
        departure: Departure,
    ) -> LimitVerdict {
        let ProfilePoint { distance, root } = point;
        if distance == self.room && root < 1.0 {
            return LimitVerdict::AtBound;
        }
        self.max_step = departure.step_ratio() * (distance - self.inside().distance);
        self.target = self.bracket.narrow(point);
        if let Some(error) = error {
            // The test on the step keeps a nearly level profile from passing far from its limit.
            let tolerance = PROFILE_ACCURACY + error + self.centre_error;
            let step_left = (self.target - distance).abs();
            if (root - 1.0).abs() <= tolerance && step_left <= tolerance * distance {
                return LimitVerdict::Found(self.target);
            }
        }
        if root >= 1.0 {
            return LimitVerdict::Discard;
        }
        // A rise that errors could hide may have been growing unseen.
        let is_hidden = root * root <= self.centre_error + error.unwrap_or(0.0);
        if root > RISING_ROOT_RATIO * self.last_rising.root || is_hidden {
            self.last_rising = point;
        }
        LimitVerdict::Inside
    }

    /// Cuts a step that had gone wrong by this `distance`.
    fn shorten(&mut self, distance: f64, departure: Departure, obstacle: Obstacle) -> LimitVerdict {
        self.max_step = departure.step_ratio() * (distance - self.inside().distance);
        self.last_obstacle = obstacle;
        LimitVerdict::Discard
    }
}

#[cfg(test)]
mod tests {
    use super::LimitVerdict::*;
    use super::*;
    use crate::engine::testing::assert_table;

    type Root = fn(f64) -> f64;

    const NO_BOUND: f64 = f64::INFINITY;

    /// Searches a profile with these roots and this error, whose limit is guessed to be at 1.
    fn search(root: Root, error: Option<f64>, room: f64) -> Result<f64, Obstacle> {
        let mut search = LimitSearch::new(FirstGuess::FromCurvature(1.0), room, 1e-16, 0.0);
        loop {
            if let Some(obstacle) = search.obstacle() {
                return Err(obstacle);
            }
            if !search.waypoints().all(|at| search.accepts_waypoint(at, root(at))) {
                continue;
            }
            let root = root(search.distance());
            match search.record(ProfileMeasurement { start_root: root, root, error }) {
                Found(distance) => return Ok(distance),
                AtBound => return Ok(room),
                Inside | Discard => {}
            }
        }
    }

    #[test]
    fn the_nearest_crossing_is_found_however_wrong_the_first_guess() {
        let profiles: [(Root, f64); 4] = [
            (|distance| (distance / 30.0).powi(3), 30.0),
            (|distance| 1e9 * distance, 1e-9),
            (|distance| (1e3 * distance).exp_m1() / 100.0, 101f64.ln() / 1e3),
            // The first guess is in the next valley.
            (|distance| 2.0 * (3.0 * distance).sin().abs(), 0.5f64.asin() / 3.0),
        ];
        for (root, limit) in profiles {
            let found = search(root, Some(0.0), NO_BOUND).unwrap();
            assert!((found / limit - 1.0).abs() <= PROFILE_ACCURACY, "{found} is not {limit}");
        }
    }

    #[test]
    fn a_profile_that_never_has_the_rise_says_why() {
        let exact = Some(0.0);
        let level: Root = |distance| 0.9 * distance.tanh();
        let jump: Root = |distance| if distance < 0.5 { distance } else { 2.0 };
        let wall: Root = |distance| if distance < 0.5 { distance } else { f64::NAN };
        let straight: Root = |distance| distance;
        assert_table(
            |(root, error, room)| search(root, error, room),
            [
                ("a bound", (straight, exact, 0.5), Ok(0.5)),
                ("level, up to a far bound", (level, exact, 1e12), Ok(1e12)),
                ("level", (level, exact, NO_BOUND), Err(Obstacle::Level)),
                ("a jump", (jump, exact, 9.0), Err(Obstacle::Jump)),
                ("a wall", (wall, exact, 9.0), Err(Obstacle::Wall)),
                ("noise", (straight, Some(0.1), 9.0), Err(Obstacle::Noise)),
                ("no minimum", (straight, None, 9.0), Err(Obstacle::Unconfirmed)),
                ("no minimum, but a bound", (straight, None, 0.5), Ok(0.5)),
            ],
        );
    }
}
