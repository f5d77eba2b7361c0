//! Makes the solution once the loop has ended: the last measurements, any change that they force on the
//! ending, and the facts for messages.

use super::error_bars;
use super::factors::{Conditioning, factorise};
use super::run::Run;
use crate::engine::certificate::{Cause, Covariance, Refusal};
use crate::engine::problem::{Point, Stop};
use crate::engine::sampler::{Context, Sampler};
use crate::engine::solution::Factors;
use crate::engine::{Bounds, EPS, Ending, Solution, Summary};
use crate::linalg::memory::copied;

/// A variable may have run away once it has grown by this factor, with as much room again to its bound.
const MIN_RUNAWAY_GROWTH: f64 = 1e6;

/// The parts of the solution that are still to be settled. See the same fields of `Solution`.
struct Conclusion {
    ending: Ending,
    factors: Option<Factors>,
    covariance: Result<Covariance, Refusal>,
    triangle: Option<Vec<f64>>,
}

pub fn finish<'b>(mut run: Run, ending: Ending, bounds: Bounds<'b>) -> Solution<'b> {
    run.search.subproblem.active.release_all(&run.search.current.point);
    let last_summary = run.search.summary(run.evaluator);
    let conclusion = conclude(&mut run, ending);
    let summary = final_summary(last_summary, &run, &conclusion);

    let Conclusion { ending, factors, covariance, triangle } = conclusion;
    let Run { evaluator, search, tolerance, notes, .. } = run;
    let was_cut_by_max_step = search.was_cut_by_max_step();
    let point = search.current.point;
    Solution {
        ending,
        covariance,
        triangle,
        undetermined: notes.undetermined,
        doubts_gradient: notes.doubts_gradient,
        plateau: notes.plateau,
        has_fallen_to_zero: point.f.abs() < EPS * (tolerance.start_f - point.f).min(1.0),
        runaway: if is_minimum(ending) { None } else { runaway(&point, tolerance.start, bounds) },
        was_cut_by_max_step,
        has_fallen: point.f < tolerance.start_f - tolerance.slight_gain(point.f),
        has_met_non_finite: evaluator.has_met_non_finite,
        magnitude: tolerance.magnitude(point.f),
        point,
        bounds,
        free: search.subproblem.active.into_free(),
        summary,
        factors,
    }
}

fn is_minimum(ending: Ending) -> bool {
    matches!(ending, Ending::Minimum(_))
}

/// Makes the last measurements, and settles the ending.
fn conclude(run: &mut Run, ending: Ending) -> Conclusion {
    let requires_factors = run.settings.natural_factors;
    let mut conclusion = Conclusion::new(ending);
    if let Err(stop) = take_measurements(run, &mut conclusion) {
        conclusion.note_stop(stop, requires_factors);
    }
    // A success promises the factors. Only the evaluations or the memory can have run out.
    let lacks_factors = conclusion.factors.is_none() && !run.search.subproblem.free().is_empty();
    if requires_factors && lacks_factors && is_minimum(conclusion.ending) {
        let has_evaluations = run.evaluator.evaluations_left() > 0;
        conclusion.ending =
            if has_evaluations { Ending::OutOfMemory } else { Ending::EvaluationLimit };
    }
    conclusion
}

/// Each may make calls. If one is stopped, `conclusion` keeps the results of those before it.
fn take_measurements(run: &mut Run, conclusion: &mut Conclusion) -> Result<(), Stop> {
    conclusion.factors = hessian_factors(run, conclusion.ending)?;
    measure_error_bars(run, conclusion)?;
    conclusion.triangle = jacobian_triangle(run, conclusion.ending)?;
    Ok(())
}

fn hessian_factors(run: &mut Run, ending: Ending) -> Result<Option<Factors>, Stop> {
    let site = &mut run.search.current.site(run.evaluator);
    let model = &mut run.search.subproblem.model;
    let free = run.search.subproblem.active.free();
    factorise(site, model, free, run.notes.hessian.as_ref(), ending, run.settings.natural_factors)
}

/// Sets the covariance. If a sample is clearly lower, the run ends there instead, with no minimum.
fn measure_error_bars(run: &mut Run, conclusion: &mut Conclusion) -> Result<(), Stop> {
    let wanted = run.settings.error_bars;
    let minimum = match error_bars::minimum_to_measure(conclusion.ending, run.notes.plateau, wanted)
    {
        Ok(minimum) => minimum,
        Err(refusal) => {
            conclusion.covariance = Err(refusal);
            return Ok(());
        }
    };
    run.evaluator.waive_evaluation_limit();
    let current = &run.search.current;
    let context =
        Context { origin: &current.point, scale: &current.scale, tolerance: run.tolerance };
    let sampler = Sampler::new(run.evaluator, context, std::mem::take(&mut run.noise))?;
    let model = &mut run.search.subproblem.model;
    let free = run.search.subproblem.active.free();
    let outcome = error_bars::measure(sampler, &minimum, &run.notes, free, model)?;
    conclusion.covariance = outcome.covariance;
    if let Some(lower) = outcome.lower {
        run.search.arrive(&lower, run.evaluator.bounds);
        conclusion.ending = Ending::Unresolved(Cause::Slope);
    }
    Ok(())
}

/// See `Solution::triangle`.
fn jacobian_triangle(run: &mut Run, ending: Ending) -> Result<Option<Vec<f64>>, Stop> {
    if matches!(ending, Ending::Halted(_) | Ending::NotFiniteAtStart | Ending::OutOfMemory) {
        return Ok(None);
    }
    run.evaluator.waive_evaluation_limit();
    let site = &mut run.search.current.site(run.evaluator);
    match run.search.subproblem.model.jacobian_triangle(site)? {
        Some(triangle) => Ok(Some(copied(triangle)?)),
        None => Ok(None),
    }
}

impl Conclusion {
    fn new(ending: Ending) -> Self {
        Self { ending, factors: None, covariance: Err(Refusal::NoMinimum), triangle: None }
    }

    /// Records that the measurements were cut short. The ending changes only if the caller stopped the
    /// run, or if memory ran out for a caller who `requires_factors`.
    fn note_stop(&mut self, stop: Stop, requires_factors: bool) {
        match stop {
            Stop::Halted(halt) => self.ending = Ending::Halted(halt),
            Stop::OutOfMemory if requires_factors => self.ending = Ending::OutOfMemory,
            Stop::OutOfMemory => self.covariance = Err(Refusal::TooLarge),
            Stop::EvaluationLimit => {}
        }
    }
}

/// The search's `last` summary, with the final counts of calls and the final factors.
fn final_summary(last: Summary, run: &Run, conclusion: &Conclusion) -> Summary {
    let Conditioning { definite, condition } = match &conclusion.factors {
        Some(factors) => Conditioning::of(factors),
        None => Conditioning::without_factors(
            &last,
            run.settings.natural_factors,
            is_minimum(conclusion.ending),
            !run.search.subproblem.free().is_empty(),
        ),
    };
    Summary {
        evaluations: run.evaluator.evaluations,
        gradient_calls: run.evaluator.gradient_calls,
        definite,
        condition,
        ..last
    }
}

/// The first variable that has grown hugely since the `start`, with neither F nor a bound to hold it.
fn runaway(point: &Point, start: &[f64], bounds: Bounds) -> Option<usize> {
    (0..start.len()).find(|&j| {
        let x = point.x[j];
        let has_grown = x.abs() >= MIN_RUNAWAY_GROWTH * start[j].abs().max(1.0);
        let falls_outwards = point.g[j] * x <= 0.0;
        let outer_bound = if x > 0.0 { bounds.upper[j] } else { -bounds.lower[j] };
        has_grown && falls_outwards && outer_bound >= MIN_RUNAWAY_GROWTH * x.abs()
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::testing::assert_table;

    #[test]
    fn a_lack_of_memory_changes_the_ending_only_if_factors_are_required() {
        let rough = Ending::Unresolved(Cause::Rough);
        let after = |(stop, requires_factors)| {
            let mut conclusion = Conclusion::new(rough);
            conclusion.note_stop(stop, requires_factors);
            (conclusion.ending, conclusion.covariance.err().unwrap())
        };
        assert_table(
            after,
            [
                ("required", (Stop::OutOfMemory, true), (Ending::OutOfMemory, Refusal::NoMinimum)),
                ("not required", (Stop::OutOfMemory, false), (rough, Refusal::TooLarge)),
                ("no evaluations", (Stop::EvaluationLimit, true), (rough, Refusal::NoMinimum)),
            ],
        );
    }

    #[test]
    fn a_variable_has_run_away_if_it_is_huge_and_nothing_holds_it() {
        let has_run_away = |(x, slope, lower): (f64, f64, f64)| {
            let bounds = Bounds { lower: &[lower], upper: &[f64::INFINITY] };
            runaway(&Point { x: vec![x], f: 0.0, g: vec![slope] }, &[2.0], bounds).is_some()
        };
        assert_table(
            has_run_away,
            [
                ("upwards", (1e7, -1.0, 0.0), true),
                ("downwards", (-1e7, 1.0, f64::NEG_INFINITY), true),
                ("not far enough", (1e6, -1.0, 0.0), false),
                ("held by F", (1e7, 1.0, 0.0), false),
                ("held by a bound", (-1e7, 1.0, -1e9), false),
            ],
        );
    }
}
