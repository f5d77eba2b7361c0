//! Profile intervals: where F, minimised over the other variables, has risen by a given amount.
//!
//! Each point of a profile is a run of the engine with the variable held. The square root of the
//! rise is linear in the variable if F is quadratic, so that is what the secant method is given.

use super::task::Runs;
use super::warm_start::unpacked;
use super::{Error, Solution, require};
use crate::engine::{self, EPS, Ending, Measured, OutOfMemory, Start};
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::all_finite;

/// The relative error that is aimed at, in the rise and in the distance to a limit.
pub const ACCURACY: f64 = 1e-3;
/// A minimum serves if the gain left and the noise come to no more than this part of the rise.
const MOST_DOUBT: f64 = 0.02;
/// With more variables than this, a dense inverse Hessian costs more than it saves.
pub const MOST_GUIDED: usize = 200;
const MOST_RUNS: usize = 40;
/// The most runs on one side that may end without a minimum.
const MOST_FAILURES: usize = 8;
/// Until the limit is bracketed, the distance grows by no more than this factor.
const MOST_GROWTH: f64 = 4.0;

/// One end of a [`ProfileInterval`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Limit {
    /// At this value of the variable, the minimum over the others has risen by the amount asked.
    Found(f64),
    /// The variable met its bound, which is this, before F had risen so far.
    Bound(f64),
    /// F did not rise so far, a minimum could not be certified, or the calls ran out.
    NotFound,
    /// A profile met a point below the minimum. The solution is that of a run from there.
    LowerMinimum,
}

/// What [`Problem::profile`](super::Problem::profile) asked for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ProfileInterval {
    /// The index of the variable.
    pub variable: usize,
    /// The rise in F that marks the ends.
    pub rise: f64,
    /// The end below the variable's best value.
    pub lower: Limit,
    /// The end above it.
    pub upper: Limit,
}

impl ProfileInterval {
    pub(super) fn unknown((variable, rise): (usize, f64)) -> Self {
        Self { variable, rise, lower: Limit::NotFound, upper: Limit::NotFound }
    }

    pub(super) fn validate(&self, n: usize) -> Result<(), Error> {
        let Self { variable, rise, .. } = *self;
        let text = format_args!("a profile has variable = {variable}, but it must be below {n}");
        require(variable < n, text)?;
        let text =
            format_args!("a profile has rise = {rise:?}, but it must be positive and finite");
        require(rise > 0.0 && rise.is_finite(), text)
    }
}

/// The certified minimum that profiles start from.
pub struct Centre {
    x: Vec<f64>,
    f: f64,
    gradient: Vec<f64>,
    /// How far `f` may be from the least value.
    doubt: f64,
    /// N × N with NaN for the variables that are not free; or empty.
    inverse_hessian: Vec<f64>,
}

/// Why a side has no limit.
enum Detour {
    Lower(Vec<f64>),
    OutOfMemory,
}

impl From<OutOfMemory> for Detour {
    fn from(_: OutOfMemory) -> Self {
        Detour::OutOfMemory
    }
}

/// A point of a profile.
#[derive(Clone, Copy)]
struct Sample {
    distance: f64,
    /// The square root of its rise over the one wanted.
    root: f64,
}

fn doubt(measured: Measured, f: f64) -> f64 {
    measured.gain() + measured.noise().max(EPS * f.abs())
}

impl Centre {
    /// `inverse` is that of the free variables.
    pub fn new(
        solution: &Solution,
        measured: Measured,
        inverse: Option<Vec<f64>>,
    ) -> Result<Self, OutOfMemory> {
        let whole = inverse.map(|inverse| unpacked(&inverse, &solution.statuses));
        Ok(Self {
            x: collected(solution.x.iter().copied())?,
            f: solution.value,
            gradient: collected(solution.gradient.iter().copied())?,
            doubt: doubt(measured, solution.value),
            inverse_hessian: whole.transpose()?.unwrap_or_default(),
        })
    }

    /// Sets the limits. If it meets a point below the minimum, it returns that at once.
    pub fn profile(&self, runs: &mut Runs, intervals: &mut [ProfileInterval]) -> Option<Vec<f64>> {
        for ProfileInterval { variable, rise, lower, upper } in intervals {
            for (limit, sign) in [(lower, -1.0), (upper, 1.0)] {
                match self.side(runs, (*variable, sign), *rise) {
                    Ok(found) => *limit = found,
                    Err(Detour::Lower(x)) => return Some(x),
                    Err(Detour::OutOfMemory) => {}
                }
            }
        }
        None
    }

    fn covariance(&self, i: usize, j: usize) -> f64 {
        self.inverse_hessian.get(i * self.x.len() + j).copied().unwrap_or(f64::NAN)
    }

    /// How each variable follows variable `j`, if F is quadratic.
    fn regression(&self, i: usize, j: usize) -> f64 {
        Some(self.covariance(i, j) / self.covariance(j, j)).filter(|r| r.is_finite()).unwrap_or(0.0)
    }

    /// The inverse Hessian of the others while variable `j` is held: a Schur complement.
    fn conditional(&self, j: usize) -> Result<Vec<f64>, OutOfMemory> {
        let n = self.x.len();
        collected(self.inverse_hessian.iter().enumerate().map(|(at, entry)| {
            let share = self.regression(at / n, j);
            if share == 0.0 { *entry } else { entry - share * self.covariance(j, at % n) }
        }))
    }

    /// From the curvature, or on a bound from the slope, or else from nothing.
    fn first_distance(&self, j: usize, rise: f64, is_on_bound: bool) -> f64 {
        let by_slope = if is_on_bound { rise / self.gradient[j].abs() } else { f64::NAN };
        let guesses =
            [(2.0 * rise * self.covariance(j, j)).sqrt(), by_slope, 0.01 * self.x[j].abs()];
        guesses.into_iter().find(|guess| guess.is_normal()).unwrap_or(0.01)
    }

    fn side(&self, runs: &mut Runs, (j, sign): (usize, f64), rise: f64) -> Result<Limit, Detour> {
        let (bounds, n) = (runs.bounds(), self.x.len());
        let bound = if sign > 0.0 { bounds.upper[j] } else { bounds.lower[j] };
        let room = (bound - self.x[j]).abs();
        if room == 0.0 {
            return Ok(Limit::Bound(bound));
        } else if self.doubt > MOST_DOUBT * rise {
            return Ok(Limit::NotFound);
        }
        let copy = |numbers: &[f64]| collected(numbers.iter().copied());
        let (mut lower, mut upper) = (copy(bounds.lower)?, copy(bounds.upper)?);
        // Each run starts on the line through the last point inside the interval.
        let (mut anchor, mut x) = (copy(&self.x)?, zeros(n)?);
        let mut tangent = collected((0..n).map(|i| sign * self.regression(i, j)))?;
        let hint = self.conditional(j)?;
        let mut bracket = Bracket::default();
        let is_on_bound = bounds.status(j, self.x[j]) != engine::Status::Free;
        let (mut distance, mut failures) = (self.first_distance(j, rise, is_on_bound), 0);
        for _ in 0..MOST_RUNS {
            distance = distance.min(room);
            let held =
                if distance == room { bound } else { bounds.clamp(j, self.x[j] + sign * distance) };
            let step = distance - bracket.inside.distance;
            (0..n).for_each(|i| x[i] = anchor[i] + step * tangent[i]);
            (x[j], lower[j], upper[j]) = (held, held, held);
            if !all_finite(&x) || failures > MOST_FAILURES || runs.ledger.has_failed() {
                break;
            }
            let inverse_hessian = if failures == 0 { &hint[..] } else { &[] };
            let start = Start { inverse_hessian, ..Start::cold(&x) };
            let slice = engine::Bounds { lower: &lower, upper: &upper };
            let Some(found) = runs.explore(slice, &start, 0.1 * ACCURACY * rise) else { break };
            let last = found.progress();
            if last.f.is_finite() && last.f < self.f - ACCURACY * rise - 10.0 * self.doubt {
                return Err(Detour::Lower(copy(last.x)?));
            }
            let blur = match found.ending {
                Ending::Minimum(measured) => doubt(measured, last.f) / rise,
                _ => f64::INFINITY,
            };
            let root = ((last.f - self.f).max(0.0) / rise).sqrt();
            if !(blur <= MOST_DOUBT * root.powi(2).max(1.0) && root.is_finite()) {
                // The fault may lie with the line, and not with the distance.
                if found.ending == Ending::NotFiniteAtStart && failures % 2 == 0 {
                    tangent.fill(0.0);
                } else {
                    distance = bracket.retreat(distance);
                }
                failures += 1;
                continue;
            } else if distance == room && root < 1.0 {
                return Ok(Limit::Bound(bound));
            }
            (0..n).for_each(|i| tangent[i] = (last.x[i] - anchor[i]) / step);
            if root < 1.0 {
                anchor.copy_from_slice(last.x);
            }
            let next = bracket.narrow(Sample { distance, root });
            let allowed = ACCURACY + blur + self.doubt / rise;
            if (root - 1.0).abs() <= allowed && (next - distance).abs() <= allowed * distance {
                return Ok(Limit::Found(bounds.clamp(j, self.x[j] + sign * next)));
            }
            distance = next;
        }
        Ok(Limit::NotFound)
    }
}

/// What is known of where the root is 1.
struct Bracket {
    inside: Sample,
    /// The least distance that is too far, or at which no minimum was found.
    outside: f64,
    latest: Sample,
    /// The last two steps. Steps that do not halve give way to bisection, as in Brent's method.
    steps: [f64; 2],
}

impl Default for Bracket {
    fn default() -> Self {
        let centre = Sample { distance: 0.0, root: 0.0 };
        Self { inside: centre, outside: f64::INFINITY, latest: centre, steps: [f64::INFINITY; 2] }
    }
}

impl Bracket {
    /// Notes that there was no minimum at `distance`, and returns the next one to try.
    fn retreat(&mut self, distance: f64) -> f64 {
        self.outside = distance;
        // A first guess may be out by orders of magnitude.
        let share = if self.inside.distance > 0.0 { 0.5 } else { 0.1 };
        self.inside.distance + share * (self.outside - self.inside.distance)
    }

    /// Takes in a sample, and returns the next distance to try.
    fn narrow(&mut self, sample: Sample) -> f64 {
        let (Sample { distance, root }, earlier) = (sample, self.latest);
        let secant =
            distance + (1.0 - root) * (distance - earlier.distance) / (root - earlier.root);
        self.latest = sample;
        if root < 1.0 {
            self.inside = sample;
        } else {
            self.outside = distance;
        }
        if self.outside.is_infinite() {
            let farthest = MOST_GROWTH * distance;
            return if secant >= distance { secant.min(farthest) } else { farthest };
        }
        let is_good = secant > self.inside.distance
            && secant <= self.outside
            && (secant - distance).abs() <= 0.5 * self.steps[0];
        let next = if is_good { secant } else { 0.5 * (self.inside.distance + self.outside) };
        self.steps = [self.steps[1], (next - distance).abs()];
        next
    }
}
