//! A whole run: search until no more is expected, then certify, and go on if that finds a lower point.
//!
//! `solve` is the loop.
//!
//! | File | Job |
//! |---|---|
//! | `run` | The state of a run, and the steps of the loop |
//! | `next` | The rule that chooses among them |
//! | `finish` | Makes the solution |
//! | `factors` | The factors of the Hessian at the last point |
//! | `error_bars` | Whether the run gets error bars, and what follows if they meet a lower point |

mod error_bars;
mod factors;
mod finish;
mod next;
mod run;

use super::model::source::{Gradients, Residuals, Supplied, Values};
use super::model::{Model, Source};
use super::problem::{Evaluator, Point, Stop, Tolerance};
use super::search::Search;
use super::{
    Bounds, Ending, Objective, Observer, OutOfMemory, Settings, Solution, Start, Strategy,
};
use crate::linalg::memory::copied;
use finish::finish;
use next::{History, Next};
use run::Run;

/// Minimises `objective` within `bounds`. Fails only if there is no memory to begin with, and then
/// nothing has been evaluated.
pub fn minimise<'a>(
    objective: &mut dyn Objective,
    observer: &mut dyn Observer,
    bounds: Bounds<'a>,
    start: &Start,
    settings: &Settings,
) -> Result<Solution<'a>, OutOfMemory> {
    let n = start.x.len();
    let has_gradient = objective.has_gradient();
    let residual_count = objective.residuals().map(|last| last.residuals.len());
    let settings = &Settings { strategy: strategy_for(objective, settings.strategy), ..*settings };

    // The source is chosen here, and not in a function, so that it can live on the stack.
    let source: &mut dyn Source = match residual_count {
        Some(residual_count) => &mut Residuals::new(residual_count, n, has_gradient, settings)?,
        None if objective.second_derivatives().is_some() => &mut Supplied::default(),
        None if has_gradient => &mut Gradients::new(n, settings),
        None => &mut Values::new(bounds, settings)?,
    };
    let model = Model::new(source, settings, n);

    let point = first_point(start, bounds)?;
    let moved_start = if point.x == start.x { None } else { Some(copied(&point.x)?) };
    let first_x = moved_start.as_deref().unwrap_or(start.x);
    // F at the start is not known until `Run::begin`.
    let mut tolerance = Tolerance::new(settings, has_gradient, first_x, f64::NAN);
    if residual_count.is_some() {
        tolerance = tolerance.for_squares();
    }

    let mut evaluator = Evaluator::new(objective, bounds, settings)?;
    let search = Search::new(point, model, bounds, start, settings)?;
    let mut run = Run::new(&mut evaluator, search, settings, tolerance);
    let ending = solve(&mut run, observer, start).unwrap_or_else(Ending::from);
    Ok(finish(run, ending, bounds))
}

fn solve(run: &mut Run, observer: &mut dyn Observer, start: &Start) -> Result<Ending, Stop> {
    if !run.begin(start)? {
        return Ok(Ending::NotFiniteAtStart);
    }
    let mut history = History::new();
    loop {
        run.search(observer)?;
        let examined = run.examine()?;
        match history.next(run.describe_pass(&examined)) {
            Next::End(ending) => return run.end_at(&examined.point, observer).map(|()| ending),
            Next::GoOnFromThere => run.go_on_from(&examined.point)?,
            Next::SearchHarder => run.search_harder(),
        }
    }
}

/// The classic strategy is defined only for an objective that has a gradient and no residuals.
fn strategy_for(objective: &dyn Objective, wanted: Strategy) -> Strategy {
    if objective.has_gradient() && objective.residuals().is_none() {
        wanted
    } else {
        Strategy::Default
    }
}

/// The start, moved into the bounds, and not yet evaluated.
fn first_point(start: &Start, bounds: Bounds) -> Result<Point, OutOfMemory> {
    let mut point = Point::zero(start.x.len())?;
    point.x.copy_from_slice(start.x);
    bounds.project(&mut point.x);
    Ok(point)
}
