//! The iteration (Gill, Murray and Wright, *Practical Optimization*, §4.4 and §5.5).

use super::active_set::ActiveSet;
use super::convergence::Tests;
use super::curvature::Curvature;
use super::descent::Descent;
use super::diagnosis::{Diagnosis, assess};
use super::direction::Direction;
use super::escape::{Flatness, Prober};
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
use crate::linalg::memory::reserved;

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
        descent: Descent::new(n, policy.steps, max_step)?,
        valley: if policy.steps == Steps::Bent { Some(Valley::new(n)?) } else { None },
        prober: Prober::new(n, max_step)?,
        slope_reduction: settings.slope_reduction,
        max_step,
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
    slope_reduction: f64,
    max_step: f64,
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
            debug!(
                "  it {} {:?} gain {:.1e} own {:.1e} ext {:.1e} rad {:.1e} fs {:.1e} g {:.1e} hold {} x {:?} span {:?}",
                walk.iteration,
                walk.curvature.age(),
                walk.direction.gain,
                walk.direction.length.own,
                walk.direction.extent,
                self.descent.radius(),
                walk.gauges.scale.f_size(walk.position.point().f),
                walk.tests.own_gradient,
                walk.tests.hold(),
                walk.position
                    .point()
                    .x
                    .iter()
                    .take(6)
                    .map(|x| format!("{x:.4e}"))
                    .collect::<Vec<_>>()
                    .join(" "),
                walk.position
                    .point()
                    .x
                    .iter()
                    .enumerate()
                    .take(6)
                    .map(|(j, &x)| format!("{:.1e}", walk.gauges.scale.span(j, x)))
                    .collect::<Vec<_>>()
                    .join(" ")
            );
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
                Verdict::NeedsNoise => {
                    if walk.measure_noise()? {
                        walk.position.stay(false);
                        self.descent.resume();
                        return Ok(None);
                    }
                    evidence = self.evidence(walk);
                }
                Verdict::NeedsCurvatureAtBounds => {
                    evidence.curves_up_from_bounds =
                        Some(walk.curvature.curves_up_from_bounds(walk.active));
                }
                Verdict::NeedsProbe { certain } => {
                    if self.escape(walk, Some(certain))? {
                        return Ok(None);
                    }
                    evidence = Evidence {
                        was_probed: true,
                        flatness: self.prober.flatness(),
                        curves_up_from_bounds: evidence.curves_up_from_bounds,
                        ..self.evidence(walk)
                    };
                }
                Verdict::NeedsTraverse => {
                    if self.escape(walk, None)? {
                        return Ok(None);
                    }
                    evidence.was_traversed = true;
                }
                Verdict::NeedsFinerHessian => {
                    walk.refine()?;
                    walk.position.stay(false);
                    self.descent.resume();
                    return Ok(None);
                }
            }
        }
    }

    fn evidence(&self, walk: &Walk) -> Evidence {
        let point = walk.position.point();
        let has_dead_variable =
            !walk.evaluator.has_gradient && walk.active.examined().iter().any(|&j| walk.is_dead(j));
        Evidence {
            tests: *walk.tests,
            length: walk.direction.length,
            gain: walk.direction.gain,
            vanishing_step: self.descent.vanishing_step(),
            is_fresh: walk.curvature.age().is_fresh(),
            is_definite: walk.curvature.is_definite(),
            has_stalled: self.descent.has_stalled(),
            has_negative_multiplier: walk.active.most_negative_multiplier(point).is_some(),
            has_doubtful_multiplier: walk.active.has_doubtful_multiplier(
                point,
                walk.tests,
                &walk.gauges.scale,
            ),
            has_dead_variable,
            is_discordant: self.descent.discord() > 0.0,
            knows_noise: walk.gauges.knows_noise(point.f),
            may_refine: walk.curvature.may_refine(walk.evaluator, point, walk.tests)
                && if walk.evaluator.has_gradient {
                    walk.gauges.noise.in_value(point.f) <= 1e-12 * point.f.abs()
                        && (self.descent.discord() == 0.0 || knob!("REFD", 0.0) > 0.0)
                        && knob!("REFINE", 1.0) > 0.0
                } else {
                    has_dead_variable
                },
            curves_up_from_bounds: None,
            was_probed: false,
            was_traversed: false,
            flatness: Flatness::Curved,
        }
    }

    fn diagnose(&self, walk: &Walk, ending: Ending) -> Diagnosis {
        let (point, scale, free) = (walk.position.point(), &walk.gauges.scale, walk.active.free());
        let is_dead = |j: usize| walk.is_dead(j);
        let evidence = Evidence { flatness: self.prober.flatness(), ..self.evidence(walk) };
        // A variable that F has never used is no sign of a plateau, if others have done their work.
        let is_unused = |j: usize| {
            walk.evaluator.has_gradient
                && scale.fall(point.f) > 0.0
                && point.g[j] == 0.0
                && point.x[j] == scale.start(j)
                && walk.curvature.hessian().peak_curvature(j) == 0.0
        };
        let plateau =
            evidence.has_dead_variable || free.iter().any(|&j| is_dead(j) && !is_unused(j));
        let (obstacle, confidence) = assess(
            &evidence,
            if walk.evaluator.has_gradient { self.descent.discord() } else { 0.0 },
            scale.variation(),
            plateau,
        );
        let mut flat_variables = Vec::new();
        if matches!(ending, Ending::NoLowerPoint | Ending::DoubtfulMultipliers)
            && obstacle == super::Obstacle::Flat
            && let Ok(room) = reserved(point.x.len())
        {
            flat_variables = room;
            flat_variables.extend(
                walk.active.examined().iter().filter(|&&j| self.prober.is_flat(j) || is_dead(j)),
            );
        }
        // It has grown a millionfold, and the model would send it a good deal farther.
        let has_run_away = |&j: &usize| {
            let x = point.x[j];
            x.abs() >= 1e6 * scale.start(j).abs().max(1.0)
                && walk.direction.vector[j] / x > 1e-2
                && x * point.g[j] < 0.0
        };
        let runaway = (0..point.x.len()).find(has_run_away).filter(|_| {
            ending != Ending::Minimum && confidence != Some(super::Confidence::Probable)
        });
        debug!(
            "end {ending:?} {obstacle:?} {confidence:?} gain={:e} len={:e} noise={:e} own_g={:e} fsize={:e} drowned={} hold={} plateau={plateau} level={:?} discord={:e}",
            evidence.gain,
            evidence.length.own,
            walk.tests.most_noise(),
            walk.tests.own_gradient,
            scale.f_size(point.f),
            walk.tests.is_drowned,
            walk.tests.hold(),
            evidence.flatness,
            self.descent.discord()
        );
        Diagnosis {
            obstacle,
            confidence,
            flat_variables,
            was_held_back: self.descent.was_held_back(),
            runaway,
        }
    }

    fn descend(&mut self, walk: &mut Walk) -> Result<(), Stop> {
        if walk.evaluator.evaluations_left() == 0 && walk.curvature.age().is_fresh() {
            return Err(Stop::EvaluationLimit);
        }
        if let Some(valley) = &mut self.valley
            && valley.leap(walk, &mut self.descent, self.max_step)?
        {
            return Ok(());
        }
        self.descent.search(walk, self.slope_reduction)
    }

    fn escape(&mut self, walk: &mut Walk, certain: Option<bool>) -> Result<bool, Stop> {
        let lower = match certain {
            Some(certain) => self.prober.propose(walk, certain)?,
            None => self.prober.traverse(walk)?,
        };
        let Some(lower) = lower else { return Ok(false) };
        let (from, scale) = (&walk.position.point().x, &walk.gauges.scale);
        self.descent
            .trust(4.0 * scale.extent(from, lower.x.iter().zip(from).map(|(to, from)| to - from)));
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
