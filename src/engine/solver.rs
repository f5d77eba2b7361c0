//! The iteration (Gill, Murray and Wright, *Practical Optimization*, §4.4 and §5.5).

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::curvature::Curvature;
use super::descent::{Descent, Limits};
use super::diagnosis::Diagnosis;
use super::direction::Direction;
use super::escape::Prober;
use super::evaluator::{Evaluator, Point, Stop};
use super::gauges::Gauges;
use super::noise::Noise;
use super::policy::{Policy, Steps};
use super::position::Position;
use super::scale::Scale;
use super::valley::Valley;
use super::verdict::{Evidence, Verdict, is_exhausted, judge};
use super::walk::Walk;
use super::{
    Bounds, Ending, Move, Objective, Observer, OutOfMemory, Progress, Settings, Solution, Summary,
};

/// Minimises `objective` within `bounds`, from the finite point `start`, which need not lie in them.
/// Fails only if there is no memory to begin with, and then nothing has been evaluated.
pub fn minimise<'a>(
    objective: &mut dyn Objective,
    observer: &mut dyn Observer,
    bounds: Bounds<'a>,
    start: &[f64],
    settings: &Settings,
) -> Result<Solution<'a>, OutOfMemory> {
    let (n, policy) = (start.len(), Policy::of(settings.strategy, objective.has_gradient()));
    let mut point = Point::zero(n)?;
    point.x.copy_from_slice(start);
    bounds.project(&mut point.x);
    // A hair short, so that a step passes however its length is summed.
    let max_step = settings.max_step * (1.0 - (n + 8) as f64 * f64::EPSILON);
    let mut evaluator = Evaluator::new(objective, bounds, settings)?;
    let mut gauges = Gauges { scale: Scale::new(&point.x, bounds)?, noise: Noise::default() };
    let mut tests = Tests::new(settings.x_tolerance, evaluator.has_gradient);
    let mut curvature = Curvature::new(&mut evaluator, settings, policy)?;
    let mut moves = Moves {
        descent: Descent::new(n, policy.steps)?,
        valley: if policy.steps == Steps::Bent { Some(Valley::new(n)?) } else { None },
        prober: Prober::new(n, max_step)?,
        limits: Limits::new(n, settings.slope_reduction, max_step),
    };
    let (mut position, mut active) =
        (Position::new(point)?, ActiveSet::new(bounds, policy.release)?);
    let mut walk = Walk {
        evaluator: &mut evaluator,
        position: &mut position,
        active: &mut active,
        curvature: &mut curvature,
        direction: &mut Direction::new(n)?,
        gauges: &mut gauges,
        tests: &mut tests,
        iteration: 0,
    };
    let mut ending = moves.iterate(&mut walk, observer).unwrap_or_else(|stop| match stop {
        Stop::Halted(halt) => Ending::Halted(halt),
        Stop::EvaluationLimit => Ending::EvaluationLimit,
        Stop::OutOfMemory => Ending::OutOfMemory,
    });

    walk.active.collect(walk.position.point());
    walk.read();
    let has_hessian = walk
        .curvature
        .settle(walk.active.free(), settings.natural_factors)
        .unwrap_or_else(|OutOfMemory| {
            ending = Ending::OutOfMemory;
            false
        });
    // Another elimination order can tip a nearly singular matrix over.
    if ending == Ending::Minimum && !walk.curvature.is_definite() {
        ending = Ending::NoLowerPoint;
    }
    let (summary, diagnosis) = (summary(&walk), moves.diagnose(&walk, ending));
    let (free, model) = (active.into_free(), has_hessian.then(|| curvature.into_model()));
    let (point, spread) = position.into_point();
    Ok(Solution { ending, point, bounds, free, summary, model, diagnosis, spread })
}

/// The ways of finding a lower point.
struct Moves {
    descent: Descent,
    valley: Option<Valley>,
    prober: Prober,
    limits: Limits,
}

impl Moves {
    fn iterate(&mut self, walk: &mut Walk, observer: &mut dyn Observer) -> Result<Ending, Stop> {
        walk.evaluator.evaluate(walk.position.point_mut())?;
        if !walk.position.point().is_finite() {
            return Ok(Ending::NotFiniteAtStart);
        }
        walk.gauges.scale.begin(walk.position.point());
        walk.curvature.begin(walk.evaluator, walk.position.point_mut(), walk.gauges)?;
        if !walk.position.point().is_finite() {
            return Ok(Ending::NotFiniteAtStart);
        }
        loop {
            walk.aim(&mut self.descent)?;
            confirm_if_exhausted(walk)?;
            report(walk, observer)?;
            walk.evaluator.begin_iteration();
            if let Some(ending) = self.advance(walk)? {
                return Ok(ending);
            }
            walk.iteration += 1;
        }
    }

    /// Gathers the evidence that the verdict asks for, and then makes one move or ends the run.
    fn advance(&mut self, walk: &mut Walk) -> Result<Option<Ending>, Stop> {
        let mut evidence = self.evidence(walk);
        loop {
            match judge(&evidence) {
                Verdict::End(ending) => return Ok(Some(ending)),
                Verdict::GoOn => return self.descend(walk).map(|()| None),
                Verdict::NeedsNoise if walk.measure_noise()? => break,
                Verdict::NeedsNoise => evidence = self.evidence(walk),
                Verdict::NeedsCurvatureAtBounds => {
                    evidence.curves_up_from_bounds =
                        Some(walk.curvature.curves_up_from_bounds(walk.active));
                }
                Verdict::NeedsProbe { certain } if self.escape(walk, certain)? => return Ok(None),
                Verdict::NeedsProbe { .. } => {
                    evidence = Evidence {
                        flatness: Some(self.prober.flatness()),
                        curves_up_from_bounds: evidence.curves_up_from_bounds,
                        ..self.evidence(walk)
                    };
                }
                Verdict::NeedsFinerDifferences => break walk.refine()?,
            }
        }
        walk.position.stay(false);
        self.descent.resume();
        Ok(None)
    }

    #[inline]
    fn evidence(&self, walk: &Walk) -> Evidence {
        let (point, tests, active) = (walk.position.point(), &*walk.tests, &*walk.active);
        let (has_unseen_variable, discord) = (walk.has_unseen_variable(), self.descent.discord());
        // Central differences of the gradient cure truncation error, but not noise.
        let is_exact =
            discord == 0.0 && walk.gauges.noise.in_value(point.f) <= 1e-12 * point.f.abs();
        Evidence {
            tests: *tests,
            length: walk.direction.length,
            gain: walk.direction.gain,
            vanishing_step: self.descent.vanishing_step(),
            is_fresh: walk.curvature.age().is_fresh(),
            is_definite: walk.curvature.is_definite(),
            has_stalled: self.descent.has_stalled(),
            discord,
            has_negative_multiplier: active.most_negative_multiplier(point).is_some(),
            has_doubtful_multiplier: active.has_doubtful_multiplier(
                point,
                tests,
                &walk.gauges.scale,
            ),
            has_unseen_variable,
            knows_noise: walk.gauges.knows_noise(point.f),
            may_refine: walk.curvature.may_refine(walk.evaluator, point.f, tests)
                && if tests.has_gradient { is_exact } else { has_unseen_variable },
            curves_up_from_bounds: None,
            flatness: None,
        }
    }

    fn diagnose(&self, walk: &Walk, ending: Ending) -> Diagnosis {
        let evidence = Evidence { flatness: Some(self.prober.flatness()), ..self.evidence(walk) };
        Diagnosis::new(walk, ending, &evidence, &self.prober, self.descent.was_held_back())
    }

    fn descend(&mut self, walk: &mut Walk) -> Result<(), Stop> {
        if walk.evaluator.evaluations_left() == 0 && walk.curvature.age().is_fresh() {
            return Err(Stop::EvaluationLimit);
        }
        if let Some(valley) = &mut self.valley
            && valley.leap(walk, &mut self.descent, self.limits.max_length)?
        {
            return Ok(());
        }
        self.descent.search(walk, self.limits)
    }

    fn escape(&mut self, walk: &mut Walk, certain: bool) -> Result<bool, Stop> {
        let Some(lower) = self.prober.propose(walk, certain)? else { return Ok(false) };
        self.descent.arrive(walk, Some(lower), Move::Escape)?;
        walk.curvature.expire();
        Ok(true)
    }
}

fn confirm_if_exhausted(walk: &mut Walk) -> Result<(), Stop> {
    if !walk.curvature.age().is_fresh()
        && walk.curvature.is_affordable(walk.evaluator, walk.active.free())
        && is_exhausted(walk.tests, walk.direction.length, walk.direction.gain)
    {
        walk.refresh()?;
    }
    Ok(())
}

fn summary(walk: &Walk) -> Summary {
    let ((least, most), stride) = (walk.curvature.pivot_range(), walk.position.stride());
    Summary {
        iteration: walk.iteration,
        evaluations: walk.evaluator.evaluations,
        gradient_calls: walk.evaluator.gradient_calls,
        arrival: stride.kind,
        step_length: if walk.iteration == 0 { 0.0 } else { stride.length },
        gradient_norm: walk.tests.gradient_norm,
        condition: (most / least).min(f64::MAX),
        definite: walk.curvature.is_definite(),
    }
}

fn report(walk: &Walk, observer: &mut dyn Observer) -> Result<(), Stop> {
    if observer.wants(walk.iteration) {
        let Point { x, f, g } = walk.position.point();
        let (bounds, free) = (walk.evaluator.bounds, walk.active.free());
        observer.observe(&Progress { x, f: *f, g, bounds, free, summary: summary(walk) })?;
    }
    Ok(())
}
