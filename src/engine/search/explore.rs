//! Looks farther afield when the point is no regular minimum, along the directions that the
//! certificate left in doubt. That finds the way off plateaus, staircases, idle variables and the level
//! floors of curved valleys. It may find a lower point, and it claims nothing.

use crate::engine::leads::{Lead, Leads, Terrain};
use crate::engine::problem::{Sample, Stop};
use crate::engine::random::Random;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{collected, zeros};
use crate::linalg::vector::{add_scaled, largest_magnitude};

/// How far to look along an open lead, in the sizes of the variables. Each is at most about twice the
/// last, so that a dip which is as wide as it is far away cannot be stepped over.
const DISTANCES: [f64; 9] = [0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 4.0, 10.0];
/// A look that meets a bound within this share of its way would only repeat the one before.
const LEAST_ROOM: f64 = 0.5;
/// How far to follow a curved valley. Farther than this, the way to its floor is no longer known.
const BEND_DISTANCE: f64 = 0.03;
/// The most steps down to the floor. Each must win back this share of the height that is left.
const MOST_DROPS: usize = 4;
const LEAST_DROP: f64 = 0.5;
/// The random combinations of the leads that are tried, each both ways.
const COMBINATIONS: usize = 3;
/// A variable is moved off its bound by this share of its size, to see whether F falls from there.
const NUDGE: f64 = 1e-3;
/// The evaluations that are left to the search, to make use of what is found.
const RESERVE: usize = 4;

/// Returns whether it has moved the sampler to a lower point.
pub fn explore(sampler: &mut Sampler, leads: &Leads) -> Result<bool, Stop> {
    if leads.lines.is_empty() {
        return Ok(false);
    }
    let (point, bounds) = (sampler.point(), sampler.bounds());
    let mut on_bounds = collected(0..point.x.len())?;
    on_bounds.retain(|&j| point.multiplier(bounds, j).is_some());
    let mut explorer = Explorer { sampler, leads, on_bounds, nudges: 0 };
    let outcome = explorer.try_everything();
    match outcome {
        Ok(()) | Err(Stop::EvaluationLimit) => sampler.go_to_lowest(),
        Err(stop) => Err(stop),
    }
}

struct Explorer<'e, 's, 'a> {
    sampler: &'e mut Sampler<'s, 'a>,
    leads: &'e Leads,
    on_bounds: Vec<usize>,
    /// How many times one of those has been tried off its bound. They take turns.
    nudges: usize,
}

impl Explorer<'_, '_, '_> {
    fn try_everything(&mut self) -> Result<(), Stop> {
        let leads = self.leads;
        self.combine()?;
        for lead in leads.lines.iter().filter(|lead| lead.terrain == Terrain::Bend) {
            self.follow_floor(lead, BEND_DISTANCE)?;
            self.follow_floor(lead, -BEND_DISTANCE)?;
        }
        for distance in DISTANCES {
            for lead in leads.lines.iter().filter(|lead| lead.terrain == Terrain::Open) {
                self.look_along(lead, distance)?;
                self.look_along(lead, -distance)?;
            }
        }
        Ok(())
    }

    fn is_over(&self) -> bool {
        self.sampler.has_lower() || self.sampler.evaluations_left() <= RESERVE
    }

    /// The greater of the variable's sizes here and at the start.
    fn size(&self, j: usize) -> f64 {
        self.sampler.size(j).max(self.sampler.tolerance().start[j].abs())
    }

    /// The length of a lead's step, in the sizes of the variables.
    fn length(&self, lead: &Lead) -> f64 {
        largest_magnitude(
            self.leads.variables.iter().zip(&lead.step).map(|(&j, step)| step / self.size(j)),
        )
    }

    /// The move that goes `distance` sizes along a lead.
    fn offset(&self, lead: &Lead, distance: f64) -> Result<Vec<f64>, Stop> {
        let mut offset = zeros(self.sampler.point().x.len())?;
        self.leads.advance(lead, distance / self.length(lead), &mut offset);
        Ok(offset)
    }

    /// The change in F at `offset` from the point.
    fn look(&mut self, offset: &[f64]) -> Result<f64, Stop> {
        Ok(self.sampler.changes(1, &|_, x| add_scaled(x, 1.0, offset))?[0])
    }

    /// F may be level or rise along each lead, and yet fall between them, as x y z does.
    fn combine(&mut self) -> Result<(), Stop> {
        let leads = self.leads;
        let doubtful =
            || leads.lines.iter().filter(|lead| !matches!(lead.terrain, Terrain::Bowl { .. }));
        let (mut random, mut offset) = (Random::default(), zeros(self.sampler.point().x.len())?);
        for _ in 0..COMBINATIONS {
            if doubtful().count() < 2 || self.is_over() {
                break;
            }
            offset.fill(0.0);
            for lead in doubtful() {
                leads.advance(
                    lead,
                    random.signed_weight() / self.length(lead).max(1.0),
                    &mut offset,
                );
            }
            self.sampler.changes(2, &|side, x| add_scaled(x, [1.0, -1.0][side], &offset))?;
        }
        Ok(())
    }

    /// Looks `distance` sizes along a lead. F may also fall off a bound from there, as when an
    /// amplitude of zero has made a phase idle.
    fn look_along(&mut self, lead: &Lead, distance: f64) -> Result<(), Stop> {
        let mut offset = self.offset(lead, distance)?;
        let room = self.sampler.bounds().first_contact(&self.sampler.point().x, &offset);
        if self.is_over() || room < LEAST_ROOM {
            return Ok(());
        }
        self.look(&offset)?;
        if self.on_bounds.is_empty() || self.is_over() {
            return Ok(());
        }
        // Each variable in turn is tried on both sides of the point.
        let j = self.on_bounds[self.nudges / 2 % self.on_bounds.len()];
        self.nudges += 1;
        let is_at_lower = self.sampler.point().x[j] == self.sampler.bounds().lower[j];
        offset[j] += if is_at_lower { NUDGE } else { -NUDGE } * self.size(j);
        self.look(&offset).map(drop)
    }

    /// Goes `distance` sizes along a lead, and then down to the floor of the valley by Newton steps
    /// along the leads that are parabolas.
    fn follow_floor(&mut self, lead: &Lead, distance: f64) -> Result<(), Stop> {
        let (mut offset, mut height) = (self.offset(lead, distance)?, f64::INFINITY);
        for _ in 0..=MOST_DROPS {
            if self.is_over() {
                break;
            }
            let previous = height;
            height = self.drop_to_floor(&mut offset)?;
            let is_gaining = height < (1.0 - LEAST_DROP) * previous;
            if !(is_gaining && height > self.sampler.errors().negligible()) {
                break;
            }
        }
        Ok(())
    }

    /// A lead less its parts along the bent ones. Those cost nothing at the point, but farther along a
    /// valley they would no longer follow its floor.
    fn across_valleys(&self, lead: &Lead) -> Result<Lead, Stop> {
        let mut step = collected(lead.step.iter().copied())?;
        let product = |one: &[f64], other: &[f64]| -> f64 {
            let terms = self.leads.variables.iter().zip(one).zip(other);
            terms.map(|((&j, a), b)| a / self.size(j) * (b / self.size(j))).sum()
        };
        for bent in self.leads.lines.iter().filter(|lead| lead.terrain == Terrain::Bend) {
            let share = product(&step, &bent.step) / product(&bent.step, &bent.step);
            add_scaled(&mut step, -share, &bent.step);
        }
        Ok(Lead { step, terrain: lead.terrain })
    }

    /// Returns the change in F at `offset`, and moves that towards the floor.
    fn drop_to_floor(&mut self, offset: &mut [f64]) -> Result<f64, Stop> {
        let (leads, f) = (self.leads, self.sampler.point().f);
        let (mut height, mut gradient) = (0.0, zeros(offset.len())?);
        let mut take = |_: usize, sample: Sample| {
            height = sample.f - f;
            gradient[..sample.g.len()].copy_from_slice(sample.g);
        };
        self.sampler.sample_each(1, &|_, x| add_scaled(x, 1.0, offset), &mut take)?;
        let mut correction = zeros(offset.len())?;
        for lead in &leads.lines {
            let Terrain::Bowl { rise } = lead.terrain else { continue };
            let lead = &self.across_valleys(lead)?;
            let slope = if self.sampler.has_gradient() {
                leads.variables.iter().zip(&lead.step).map(|(&j, step)| gradient[j] * step).sum()
            } else {
                let place = |_: usize, x: &mut [f64]| {
                    add_scaled(x, 1.0, offset);
                    leads.advance(lead, 1.0, x);
                };
                self.sampler.changes(1, &place)?[0] - height - rise
            };
            leads.advance(lead, -slope / (2.0 * rise), &mut correction);
        }
        add_scaled(offset, 1.0, &correction);
        Ok(height)
    }
}
