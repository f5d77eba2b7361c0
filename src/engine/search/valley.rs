//! Follows the floor of a level valley of a sum of squares, whose Jacobian has lost rank there.
//!
//! The usual cause is a term that has died at all the data but one, so that its amplitude and its rate
//! can be traded. The valley then curves so much that no straight line finds where it ends. So one of
//! its variables is moved to a few *stations* on each side, and at each the others are fitted again.
//! Like `explore`, this may find a lower point, and it claims nothing.

use super::position::Position;
use crate::engine::OutOfMemory;
use crate::engine::model::source::LevelLimits;
use crate::engine::model::{Model, Quadratic, Region};
use crate::engine::problem::{Bounds, Evaluator, Point, Stop, Tolerance};
use crate::linalg::memory::{copied, indices, reserved, zeros};
use crate::linalg::vector::{distance, largest_magnitude};

/// A valley is level if a move of one unit along it changes the residuals by less than this share of
/// their norm.
const MAX_LEVEL_EFFECT: f64 = 1e-3;
/// Nor may the second-order term add more than this share to F, as it does where two terms of a model
/// have merged. Its estimate is rough, so the share is large.
const MAX_SECOND_ORDER_SHARE: f64 = 0.1;
/// The stations, in units of the variable and away from zero. Where the unit is |x|, they divide
/// or multiply x by a few at a time, and never reach zero.
const STATIONS: [&[f64]; 2] = [&[-0.5, -0.8, -0.95, -0.99], &[0.5, 2.0, 8.0]];
/// A station that is higher may have stepped over the way down, so the gap is halved this many times.
const MAX_BISECTIONS: usize = 2;
/// The most valleys that are followed, which bounds the cost if many variables are redundant.
const MAX_VALLEYS: usize = 3;
/// A valley counts as moving a variable if that goes this share as far as the one that goes farthest.
const MIN_MOVE_SHARE: f64 = 0.01;
/// The radius of the steps at a station, in units. An amplitude may have to change manyfold.
const REFIT_RADIUS: f64 = 10.0;
/// The most steps at all the stations together, each of which takes a Jacobian. A fit with a redundant
/// variable gains nothing from them, and must still end within the easy routines' limit on calls.
const MAX_REFIT_STEPS: usize = 16;
/// A step that leaves more than this share of the height shows that the floor has risen.
const MAX_HEIGHT_SHARE: f64 = 0.5;
/// A station is on the level floor if F is within this share of its value there.
const MAX_LEVEL_SHARE: f64 = 1e-3;
/// A station is lower if it gains this share of F, and this many times the noise. So far out the errors
/// in F are larger, and a redundant variable must not be moved for them.
const MIN_GAIN_SHARE: f64 = 1e-5;
const MIN_GAIN_IN_NOISE: f64 = 100.0;
/// Stations keep within this share of the caller's limit on steps. The rest is for differences.
const MAX_STATION_SHARE: f64 = 0.8;

/// The value of F in the valleys, and the least gain that counts.
#[derive(Clone, Copy)]
struct Floor {
    f: f64,
    min_gain: f64,
}

/// How a station compares with the floor.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Height {
    Lower,
    Level,
    Higher,
}

#[derive(Default)]
pub struct ValleySearch {
    /// F where the valleys were last followed in vain.
    level_f: Option<f64>,
}

impl ValleySearch {
    /// Returns a clearly lower point, if there are level valleys through the current one and it finds
    /// one along them. Otherwise the model is left as it was found.
    pub fn find_lower(
        &mut self,
        evaluator: &mut Evaluator,
        current: &mut Position,
        model: &mut Model,
        tolerance: &Tolerance,
    ) -> Result<Option<Point>, Stop> {
        let f = current.point.f;
        let hidden_gain =
            MIN_GAIN_IN_NOISE * current.noise_in_value() + tolerance.tolerated_gain(f);
        let floor = Floor { f, min_gain: MIN_GAIN_SHARE * f + hidden_gain };
        let is_repeat = self.level_f.is_some_and(|level_f| level_f - f <= MAX_LEVEL_SHARE * f);
        if is_repeat || floor.min_gain >= f {
            return Ok(None);
        }
        let valleys = find_valleys(current, model)?;
        if valleys.is_empty() {
            return Ok(None);
        }
        let lower = Walk {
            evaluator,
            current,
            model,
            floor,
            has_met_rise: false,
            steps_left: MAX_REFIT_STEPS,
        }
        .along_each(&valleys)?;
        if lower.is_none() {
            self.level_f = Some(f);
            model.return_to(&mut current.site(evaluator))?;
        }
        Ok(lower)
    }
}

/// The variables that may lead the walk along one valley.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Leaders {
    /// Of the variables that the valley moves, the one that it moves by the fewest units. Its stations
    /// span the longest stretch. It is usually a rate, and not the amplitude that goes with it.
    slowest: usize,
    /// The next slowest, which is tried if the others could not follow the first.
    reserve: Option<usize>,
}

impl Leaders {
    /// For a valley that moves the first of `variables` at these `speeds`, in their units.
    fn of(variables: &[usize], speeds: &[f64]) -> Option<Self> {
        let least = MIN_MOVE_SHARE * largest_magnitude(speeds.iter().copied());
        let slowest_but = |excluded: Option<usize>| {
            let moved =
                (0..speeds.len()).filter(|&a| speeds[a].abs() > least && Some(a) != excluded);
            moved.min_by(|&a, &b| speeds[a].abs().total_cmp(&speeds[b].abs()))
        };
        let first = slowest_but(None)?;
        Some(Self {
            slowest: variables[first],
            reserve: slowest_but(Some(first)).map(|a| variables[a]),
        })
    }
}

/// The first few level valleys. Those of linear residuals are left out, since they never end.
fn find_valleys(current: &Position, model: &mut Model) -> Result<Vec<Leaders>, OutOfMemory> {
    let Some(model) = model.gauss_newton().filter(|model| !model.is_exact) else {
        return Ok(Vec::new());
    };
    // A valley may end on a bound, so the variables that are held there count too.
    let mut variables = indices(current.point.x.len())?;
    variables.retain(|&j| model.known()[j]);
    let mut valleys: Vec<Leaders> = reserved(MAX_VALLEYS)?;
    let f = current.point.f;
    let limits =
        LevelLimits { effect: MAX_LEVEL_EFFECT * f.sqrt(), rise: MAX_SECOND_ORDER_SHARE * f };
    model.find_level_directions(&variables, &|j| current.unit(j), limits, &mut |speeds| {
        if let Some(leaders) = Leaders::of(&variables, speeds)
            && valleys.iter().all(|other| other.slowest != leaders.slowest)
            && valleys.len() < MAX_VALLEYS
        {
            valleys.push(leaders);
        }
    });
    Ok(valleys)
}

impl Floor {
    /// A value that is not finite is higher.
    fn height_of(&self, f: f64) -> Height {
        let rise = f - self.f;
        if rise < -self.min_gain {
            Height::Lower
        } else if rise <= MAX_LEVEL_SHARE * self.f {
            Height::Level
        } else {
            Height::Higher
        }
    }
}

struct Walk<'w, 'a, 'm> {
    evaluator: &'w mut Evaluator<'a>,
    current: &'w mut Position,
    model: &'w mut Model<'m>,
    floor: Floor,
    /// Whether a station of the present valley has been higher.
    has_met_rise: bool,
    steps_left: usize,
}

impl Walk<'_, '_, '_> {
    fn along_each(&mut self, valleys: &[Leaders]) -> Result<Option<Point>, Stop> {
        for leaders in valleys {
            self.has_met_rise = false;
            let mut lower = self.both_ways(leaders.slowest)?;
            if let Some(reserve) = leaders.reserve
                && self.has_met_rise
                && lower.is_none()
            {
                lower = self.both_ways(reserve)?;
            }
            if lower.is_some() {
                return Ok(lower);
            }
        }
        Ok(None)
    }

    fn both_ways(&mut self, j: usize) -> Result<Option<Point>, Stop> {
        for stations in STATIONS {
            let end = self.along(j, stations)?;
            if self.floor.height_of(end.f) == Height::Lower {
                return Ok(Some(end));
            }
        }
        Ok(None)
    }

    /// Takes variable `j` through the `stations` until F rises. Returns the last before that.
    fn along(&mut self, j: usize, stations: &[f64]) -> Result<Point, Stop> {
        let origin = self.current.point.x[j];
        let unit = self.current.unit(j).copysign(origin);
        let mut last = self.current.point.copied()?;
        for offset in stations {
            let x = self.evaluator.bounds.clamp(j, origin + offset * unit);
            if x == last.x[j] || self.steps_left == 0 {
                break;
            }
            let station = self.station(&last, j, x)?;
            if self.floor.height_of(last.f) == Height::Lower && !(station.f < last.f) {
                break;
            }
            if self.floor.height_of(station.f) == Height::Higher {
                self.has_met_rise = true;
                return self.bisect(last, j, x);
            }
            last = station;
        }
        Ok(last)
    }

    /// Looks between a station that is `level` and one that is higher, where variable `j` is `beyond`.
    fn bisect(&mut self, mut level: Point, j: usize, mut beyond: f64) -> Result<Point, Stop> {
        for _ in 0..MAX_BISECTIONS.min(self.steps_left) {
            let station = self.station(&level, j, level.x[j].midpoint(beyond))?;
            match self.floor.height_of(station.f) {
                Height::Lower => return Ok(station),
                Height::Level => level = station,
                Height::Higher => beyond = station.x[j],
            }
        }
        Ok(level)
    }

    /// Moves variable `j` of the station `from` to `x`, and fits the others until they reach the floor
    /// or cannot. F is NaN if that place is of no use.
    fn station(&mut self, from: &Point, j: usize, x: f64) -> Result<Point, Stop> {
        let mut station = from.copied()?;
        station.x[j] = x;
        self.evaluate(&mut station, from)?;
        let mut trial = station.copied()?;
        while self.steps_left > 0 && station.f.is_finite() {
            self.steps_left -= 1;
            let step = self.step_of_others(&mut station, j)?;
            self.evaluator.bounds.advance_all(&mut trial.x, &station.x, 1.0, &step);
            self.evaluate(&mut trial, &station)?;
            let level = self.floor.f;
            let is_dropping = trial.f - level <= MAX_HEIGHT_SHARE * (station.f - level);
            if trial.f < station.f {
                station.copy_from(&trial);
            }
            if !is_dropping || self.floor.height_of(station.f) != Height::Higher {
                break;
            }
        }
        Ok(station)
    }

    /// Sets F at `point` to NaN if it is too far away to call, or the search could not go on from it.
    fn evaluate(&mut self, point: &mut Point, from: &Point) -> Result<(), Stop> {
        let reach = MAX_STATION_SHARE * self.evaluator.max_step;
        let is_within_reach = distance(&point.x, &self.current.point.x) < reach;
        if !(is_within_reach && self.evaluator.evaluate_trial(point, from)?) {
            point.f = f64::NAN;
        }
        Ok(())
    }

    /// The model's step from `station`, with variable `j` held.
    fn step_of_others(&mut self, station: &mut Point, j: usize) -> Result<Vec<f64>, Stop> {
        self.model.return_to(&mut self.current.site_at(self.evaluator, station))?;
        let mut lower = copied(self.evaluator.bounds.lower)?;
        let mut upper = copied(self.evaluator.bounds.upper)?;
        lower[j] = station.x[j];
        upper[j] = station.x[j];
        let bounds = Bounds { lower: &lower, upper: &upper };
        let mut free = indices(station.x.len())?;
        free.retain(|&i| station.can_descend(bounds, i));
        let scale = &self.current.scale;
        let region = Region { x: &station.x, free: &free, bounds, scale, radius: REFIT_RADIUS };
        let mut step = zeros(station.x.len())?;
        self.model.step(&station.g, region, &mut step)?;
        Ok(step)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_station_is_lower_only_by_a_gain_that_counts() {
        let floor = Floor { f: 1.0, min_gain: 1e-9 };
        assert_table(
            |f| floor.height_of(f),
            [
                ("clearly lower", 1.0 - 1e-8, Height::Lower),
                ("hardly lower", 1.0 - 1e-10, Height::Level),
                ("hardly higher", 1.0001, Height::Level),
                ("higher", 1.01, Height::Higher),
                ("not finite", f64::NAN, Height::Higher),
            ],
        );
    }

    #[test]
    fn a_valley_is_led_by_the_slowest_variable_that_it_moves() {
        assert_table(
            |speeds: [f64; 3]| Leaders::of(&[3, 4, 5], &speeds),
            [
                ("two move", [2.0, -1.0, 1e-9], Some(Leaders { slowest: 4, reserve: Some(3) })),
                ("one moves", [0.0, 0.0, 1.0], Some(Leaders { slowest: 5, reserve: None })),
                ("none moves", [0.0; 3], None),
            ],
        );
    }
}
