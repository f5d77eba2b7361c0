//! The Jacobian at the end of a fit, by differences whose error is measured.
//!
//! Each column is differenced to second order with several steps, which `step_search` chooses. The
//! two estimates that agree best give the column, and their difference stands for its error.

use super::step_search::StepSearch;
use crate::engine::differences::parabola_slope;
use crate::engine::problem::{Evaluator, Stop};
use crate::engine::{Bounds, EPS, OutOfMemory};
use crate::linalg::ceiling;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{distance, largest_magnitude, norm};

/// The most steps that are tried for one column, at two calls each.
const MAX_STEPS_PER_COLUMN: usize = 10;
/// The memory that is needed, in Jacobians: four of estimates, two of samples, and one to spare.
const JACOBIANS_HELD: usize = 7;
/// A step is at most this share of the room for it, since a one-sided difference goes twice as far.
const MAX_ROOM_SHARE: f64 = 0.4;
/// A variable near zero is given the size at which it would change the residuals by this share of
/// the model's largest term. A step in proportion to its own value would be lost in rounding.
const MIN_TERM_SHARE: f64 = 1e-3;
/// The first step takes the relative error in F to be at least this, since the residuals take many
/// operations and each is rounded.
const MIN_RELATIVE_NOISE: f64 = 100.0 * EPS;
/// It takes that error to be at most this, since an F near zero makes the ratio meaningless.
const MAX_RELATIVE_NOISE: f64 = 1e-7;

/// The point at which the Jacobian is wanted, and what is known of the scales there.
pub struct JacobianRequest<'a> {
    pub x: &'a [f64],
    pub f: f64,
    /// The number of residuals.
    pub m: usize,
    /// The variable of each column.
    pub free: &'a [usize],
    /// Roughly, the norm of each column.
    pub column_norms: &'a [f64],
    /// The error in F, over F.
    pub relative_noise: f64,
    pub max_step: f64,
}

/// Both matrices are by columns, with one for each free variable.
pub struct MeasuredJacobian {
    pub residuals: Vec<f64>,
    pub jacobian: Vec<f64>,
    /// Each column less its estimate from the neighbouring step.
    pub error: Vec<f64>,
}

/// Differences the residuals. Each batch tries one more step for all the unfinished columns.
/// A batch that the limit on calls would cut short is not begun. `None` if some column is not
/// finite at any step.
pub fn measure(
    evaluator: &mut Evaluator,
    request: &JacobianRequest,
) -> Result<Option<MeasuredJacobian>, Stop> {
    let &JacobianRequest { x, m, free, .. } = request;
    ceiling::admit(m.saturating_mul(free.len()).saturating_mul(JACOBIANS_HELD))?;
    let mut estimates = JacobianEstimates::new(m, free.len())?;
    let mut pairs = PointPairs::new(request)?;
    let mut residuals = zeros(m)?;
    evaluator.residuals(x, &mut residuals)?;

    let mut unfinished = begin_columns(request, evaluator.bounds)?;
    for _ in 0..MAX_STEPS_PER_COLUMN {
        if unfinished.is_empty() {
            break;
        }
        pairs.evaluate(evaluator, &unfinished)?;
        for (k, column) in unfinished.iter_mut().enumerate() {
            pairs.write_slopes(k, column.variable, &residuals, &mut estimates.current);
            estimates.record(column, request.column_norms[column.index]);
        }
        unfinished.retain(|column| !column.search.is_done);
    }
    // A search that has had no finite error is never done.
    if unfinished.iter().any(|column| !column.search.has_estimate()) {
        return Ok(None);
    }
    Ok(Some(MeasuredJacobian { residuals, jacobian: estimates.best, error: estimates.error }))
}

/// A column whose best step is still being sought.
struct UnfinishedColumn {
    /// Its place among the free variables.
    index: usize,
    variable: usize,
    search: StepSearch,
}

/// Gives each column the usual step of a central difference: the variable's size times the cube
/// root of the relative noise.
fn begin_columns(
    request: &JacobianRequest,
    bounds: Bounds,
) -> Result<Vec<UnfinishedColumn>, OutOfMemory> {
    let &JacobianRequest { x, f, free, column_norms, relative_noise, max_step, .. } = request;
    let terms = free.iter().zip(column_norms).map(|(&j, norm)| norm * x[j]);
    let min_term = MIN_TERM_SHARE * largest_magnitude(terms).max(f.sqrt());
    let relative_step = relative_noise.clamp(MIN_RELATIVE_NOISE, MAX_RELATIVE_NOISE).cbrt();
    collected(free.iter().enumerate().map(|(index, &j)| {
        let size = variable_size(x[j], min_term / column_norms[index]);
        let room = bounds.room(j, x[j]);
        let longest = MAX_ROOM_SHARE * max_step.min(room.above.max(-room.below));
        let search = StepSearch::new((relative_step * size).min(longest));
        UnfinishedColumn { index, variable: j, search }
    }))
}

/// The larger of |x| and `min_size`. If that is zero or infinite it is |x|, or failing that 1.
fn variable_size(x: f64, min_size: f64) -> f64 {
    let candidates = [x.abs().max(min_size), x.abs()];
    candidates.into_iter().find(|size| size.is_normal()).unwrap_or(1.0)
}

/// Two other values for variable `j`: one on each side of `x` if there is room, and otherwise both
/// on the side that has more.
fn neighbours(bounds: Bounds, j: usize, x: f64, step: f64) -> [f64; 2] {
    let room = bounds.room(j, x);
    let steps = if step <= room.to_nearer_bound() {
        [-step, step]
    } else {
        let inward = if room.above > -room.below {
            step.min(0.5 * room.above)
        } else {
            (-step).max(0.5 * room.below)
        };
        [inward, 2.0 * inward]
    };
    steps.map(|step| bounds.clamp(j, x + step).clamp(f64::MIN, f64::MAX))
}

/// The samples of one batch: two points for each unfinished column, and the results there.
struct PointPairs<'a> {
    request: &'a JacobianRequest<'a>,
    points: Vec<f64>,
    values: Vec<f64>,
    residuals: Vec<f64>,
}

impl<'a> PointPairs<'a> {
    fn new(request: &'a JacobianRequest<'a>) -> Result<Self, OutOfMemory> {
        let count = 2 * request.free.len();
        Ok(Self {
            request,
            points: zeros(count * request.x.len())?,
            values: zeros(count)?,
            residuals: zeros(count * request.m)?,
        })
    }

    /// Places pair k at the step that `columns[k]` is to try, and evaluates all the pairs.
    fn evaluate(
        &mut self,
        evaluator: &mut Evaluator,
        columns: &[UnfinishedColumn],
    ) -> Result<(), Stop> {
        let &JacobianRequest { x, m, max_step, .. } = self.request;
        let n = x.len();
        for (pair, column) in self.points.chunks_exact_mut(2 * n).zip(columns) {
            let j = column.variable;
            let step = column.search.step().min(MAX_ROOM_SHARE * max_step);
            let moved = neighbours(evaluator.bounds, j, x[j], step);
            for (point, value) in pair.chunks_exact_mut(n).zip(moved) {
                point.copy_from_slice(x);
                point[j] = value;
            }
        }
        let count = 2 * columns.len();
        evaluator.residuals_at_all(
            &self.points[..count * n],
            &mut self.values[..count],
            &mut self.residuals[..count * m],
        )
    }

    /// Writes the slope of each residual by variable `j`, from pair `k` and the residuals at x.
    fn write_slopes(&self, k: usize, j: usize, at_x: &[f64], slopes: &mut [f64]) {
        let &JacobianRequest { x, m, .. } = self.request;
        let n = x.len();
        let a = self.points[2 * k * n + j] - x[j];
        let b = self.points[(2 * k + 1) * n + j] - x[j];
        let (at_a, at_b) = self.residuals[2 * k * m..][..2 * m].split_at(m);
        for i in 0..m {
            slopes[i] = parabola_slope(a, at_a[i] - at_x[i], b, at_b[i] - at_x[i]);
        }
    }
}

/// The estimates of the columns. All but `current` hold every column, one after another.
struct JacobianEstimates {
    /// The one column that has just been differenced.
    current: Vec<f64>,
    /// From the first step.
    first: Vec<f64>,
    /// From the step before the current one.
    previous: Vec<f64>,
    /// Those with the least error so far.
    best: Vec<f64>,
    /// `best`, less the estimates that it was compared with.
    error: Vec<f64>,
}

impl JacobianEstimates {
    fn new(m: usize, columns: usize) -> Result<Self, OutOfMemory> {
        let entries = m.saturating_mul(columns);
        Ok(Self {
            current: zeros(m)?,
            first: zeros(entries)?,
            previous: zeros(entries)?,
            best: zeros(entries)?,
            error: zeros(entries)?,
        })
    }

    /// Compares `current` with the column's estimate from the neighbouring step, keeps it if the
    /// two agree best so far, and moves the column's search on.
    fn record(&mut self, column: &mut UnfinishedColumn, expected_norm: f64) {
        let Self { current, first, previous, best, error } = self;
        let m = current.len();
        let start = column.index * m;
        let search = &mut column.search;
        if search.power == 0 {
            first[start..][..m].copy_from_slice(current);
            search.leave_first_step();
        } else {
            // Power 1 follows the shorter steps, but its neighbour is power 0.
            let neighbour = if search.power == 1 { &first[start..] } else { &previous[start..] };
            if search.record(relative_difference(current, &neighbour[..m], expected_norm)) {
                for i in 0..m {
                    best[start + i] = current[i];
                    error[start + i] = current[i] - neighbour[i];
                }
            }
        }
        previous[start..][..m].copy_from_slice(current);
    }
}

/// How far apart two estimates of a column are, over the longer. Two columns of zeros agree only if
/// zeros were expected. Otherwise the steps may have been lost in rounding, and the result is NaN.
fn relative_difference(one: &[f64], other: &[f64], expected_norm: f64) -> f64 {
    let length = norm(one).max(norm(other));
    if length == 0.0 && expected_norm == 0.0 { 0.0 } else { distance(one, other) / length }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::{assert_near, assert_table};
    use crate::engine::{Callback, Halt, SumOfSquares};

    #[test]
    fn neighbours_stay_within_the_bounds() {
        let bounds = Bounds { lower: &[0.0], upper: &[8.0] };
        assert_table(
            |[x, step]: [f64; 2]| neighbours(bounds, 0, x, step),
            [
                ("room on both sides", [4.0, 1.0], [3.0, 5.0]),
                ("near the lower bound", [0.5, 1.0], [1.5, 2.5]),
                ("on the upper bound", [8.0, 1.0], [7.0, 6.0]),
                ("a step wider than the box", [0.0, 99.0], [4.0, 8.0]),
            ],
        );
    }

    #[test]
    fn columns_of_zeros_agree_only_if_they_were_expected() {
        assert_eq!(relative_difference(&[3.0], &[4.0], 1.0), 0.25);
        assert_eq!(relative_difference(&[0.0], &[0.0], 0.0), 0.0);
        assert!(relative_difference(&[0.0], &[0.0], 1.0).is_nan());
    }

    struct Curves;

    impl Callback for Curves {
        fn evaluate(&mut self, x: &[f64], r: &mut [f64], _: &mut [f64]) -> Result<(), Halt> {
            r.copy_from_slice(&[x[0].exp() * x[1], x[0].sin() + x[1].ln()]);
            Ok(())
        }
    }

    fn measure_curves(max_calls: usize) -> Result<Option<MeasuredJacobian>, Stop> {
        let mut curves = Curves;
        let mut squares = SumOfSquares::new(&mut curves, 2, 2, false)?;
        let bounds = Bounds { lower: &[-9.0; 2], upper: &[9.0; 2] };
        let request = JacobianRequest {
            x: &[0.0, 2.0],
            f: 4.0,
            m: 2,
            free: &[0, 1],
            column_norms: &[2.0, 1.0],
            relative_noise: EPS,
            max_step: f64::INFINITY,
        };
        measure(&mut Evaluator::outside_run(&mut squares, bounds, max_calls), &request)
    }

    #[test]
    fn the_measured_jacobian_is_the_analytic_one() {
        let measured = measure_curves(usize::MAX).unwrap().unwrap();
        assert!(distance(&measured.jacobian, &[2.0, 1.0, 1.0, 0.5]) < 1e-7);
        assert!(norm(&measured.error) < 1e-7);
        assert_near(measured.residuals[1], 2f64.ln());
        assert_eq!(measure_curves(8).err(), Some(Stop::EvaluationLimit));
    }
}
