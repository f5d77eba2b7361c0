//! Looks farther afield when the point is no regular minimum, along the directions that the
//! certificate left in doubt. That finds the way off plateaus, staircases, idle variables and the
//! level floors of curved valleys. It may find a lower point, and it claims nothing.
//!
//! Distances are in the sizes of the variables. The sampler remembers the lowest point, so no function
//! here returns one: each only stops making calls once the sampler `has_lower`.

use crate::engine::OutOfMemory;
use crate::engine::leads::{Lead, LeadKind, Leads};
use crate::engine::problem::Stop;
use crate::engine::random::Random;
use crate::engine::sampler::Sampler;
use crate::linalg::memory::{copied, indices, reserved, zeros};
use crate::linalg::vector::{add_scaled, largest_magnitude};

/// How far to look along an open lead. Most are about twice the last, so that a dip which is as wide
/// as it is far away cannot be stepped over.
const DISTANCES: [f64; 11] = [0.03, 0.1, 0.2, 0.35, 0.6, 1.0, 2.0, 4.0, 8.0, 16.0, 32.0];
/// If the run has come farther than this along a lead, the looks are repeated round its start. It may
/// have overshot a dip there, which from so far away is too narrow to hit.
const MAX_TRAVEL_FROM_START: f64 = 4.0;
/// A lead counts as moving a variable if that goes this share as far as the one that goes farthest.
/// Smaller entries may be rounding error.
const MIN_MOVE_SHARE: f64 = 0.01;
/// A look that meets a bound within this share of its way would only repeat the one before.
const MIN_ROOM_SHARE: f64 = 0.5;
/// How far to follow a curved valley. Farther than this, the way to its floor is not known.
const BEND_DISTANCE: f64 = 0.03;
/// A step down that leaves more than this share of the height has reached the floor, or lost it.
const MAX_HEIGHT_SHARE: f64 = 0.5;
/// The random combinations of the leads that are tried, each both ways. If F falls along half of
/// them, one in eight such points is missed.
const COMBINATIONS: usize = 3;
/// A variable is moved off its bound by this share of its size, to see whether F falls from there.
const NUDGE_SHARE: f64 = 1e-3;

/// How exploring ended.
pub enum Explored {
    /// The sampler has moved to a lower point.
    Lower,
    NothingLower,
    /// The evaluations ran out first.
    CutShort,
}

/// Explores round the sampler's point, and moves the sampler if it finds a lower one.
pub fn explore(sampler: &mut Sampler, leads: &Leads) -> Result<Explored, Stop> {
    if leads.lines.is_empty() {
        return Ok(Explored::NothingLower);
    }
    let point = sampler.point();
    let mut on_bounds = indices(point.x.len())?;
    on_bounds.retain(|&j| point.multiplier(sampler.bounds(), j).is_some());
    let mut explorer = Explorer { sampler, leads, on_bounds, nudges: 0 };
    let is_cut_short = match explorer.try_everything() {
        Ok(()) => false,
        Err(Stop::EvaluationLimit) => true,
        Err(stop) => return Err(stop),
    };
    Ok(if sampler.go_to_lowest()? {
        Explored::Lower
    } else if is_cut_short {
        Explored::CutShort
    } else {
        Explored::NothingLower
    })
}

/// Offsets are from the sampler's point, and have an entry for every variable.
struct Explorer<'e, 's, 'a> {
    sampler: &'e mut Sampler<'s, 'a>,
    leads: &'e Leads,
    /// The variables that are on a bound.
    on_bounds: Vec<usize>,
    /// How many times one of those has been tried off its bound. They take turns.
    nudges: usize,
}

impl Explorer<'_, '_, '_> {
    fn try_everything(&mut self) -> Result<(), Stop> {
        let leads = self.leads;
        self.try_combinations()?;
        for lead in leads.of_kind(LeadKind::Bent) {
            self.follow_floor(lead, BEND_DISTANCE)?;
            self.follow_floor(lead, -BEND_DISTANCE)?;
        }
        for distance in DISTANCES {
            for lead in leads.of_kind(LeadKind::Unclear) {
                self.look_both_ways(lead, 0.0, distance)?;
                self.look_round_start(lead, distance)?;
            }
        }
        Ok(())
    }

    /// Looks `distance` each way from where the run began, if it has come far along the lead.
    fn look_round_start(&mut self, lead: &Lead, distance: f64) -> Result<(), Stop> {
        let back = self.steps_to_start(lead)?;
        let length = self.length(lead, 0.0).max(self.length(lead, back));
        if back.abs() * length > MAX_TRAVEL_FROM_START {
            self.look_both_ways(lead, back, distance)?;
        }
        Ok(())
    }

    /// The size of variable `j` once it has moved by `offset`, or at the start if that was greater.
    fn size(&self, j: usize, offset: f64) -> f64 {
        let there = self.sampler.scale().size(j, self.sampler.point().x[j] + offset);
        there.max(self.sampler.tolerance().start[j].abs())
    }

    /// The length of a lead's step, in the sizes that the variables have `centre` steps along it.
    fn length(&self, lead: &Lead, centre: f64) -> f64 {
        let moves = self.leads.variables.iter().zip(&lead.step);
        largest_magnitude(moves.map(|(&j, step)| step / self.size(j, centre * step)))
    }

    /// The multiple of a lead's step that is nearest to an `other` step of the same variables, by least
    /// squares in their sizes.
    fn projection(&self, lead: &Lead, other: &[f64]) -> f64 {
        let mut product = 0.0;
        let mut square = 0.0;
        for (a, (&j, step)) in self.leads.variables.iter().zip(&lead.step).enumerate() {
            let size = self.size(j, 0.0);
            product += step / size * (other[a] / size);
            square += step / size * (step / size);
        }
        product / square
    }

    /// The steps along a lead that undo the run's travel. Each variable that it moves is back at its
    /// start after a different number. The median is taken: a mean would follow one that is near zero.
    fn steps_to_start(&self, lead: &Lead) -> Result<f64, OutOfMemory> {
        let x = &self.sampler.point().x;
        let start = self.sampler.tolerance().start;
        let min_move = MIN_MOVE_SHARE * self.length(lead, 0.0);
        let mut steps: Vec<f64> = reserved(lead.step.len())?;
        for (&j, step) in self.leads.variables.iter().zip(&lead.step) {
            if step.abs() / self.size(j, 0.0) >= min_move {
                steps.push((start[j] - x[j]) / step);
            }
        }
        steps.sort_unstable_by(|a, b| a.abs().total_cmp(&b.abs()));
        Ok(steps.get(steps.len() / 2).copied().unwrap_or(0.0))
    }

    /// The offset that is so many `steps` along a lead.
    fn offset(&self, lead: &Lead, steps: f64) -> Result<Vec<f64>, OutOfMemory> {
        let mut offset = zeros(self.sampler.point().x.len())?;
        self.leads.advance(lead, steps, &mut offset);
        Ok(offset)
    }

    /// The change in F at `offset`.
    fn look(&mut self, offset: &[f64]) -> Result<f64, Stop> {
        Ok(self.sampler.changes(1, &|_, x| add_scaled(x, 1.0, offset))?[0])
    }

    /// Tries random combinations of the leads that are no parabolas. F may be level or go up along each,
    /// and yet fall between them, as x y z does.
    fn try_combinations(&mut self) -> Result<(), Stop> {
        let leads = self.leads;
        let doubtful =
            || leads.lines.iter().filter(|lead| !matches!(lead.kind, LeadKind::Parabola { .. }));
        let mut random = Random::default();
        let mut offset = zeros(self.sampler.point().x.len())?;
        for _ in 0..COMBINATIONS {
            if doubtful().count() < 2 || self.sampler.has_lower() {
                break;
            }
            offset.fill(0.0);
            for lead in doubtful() {
                let steps = random.signed_weight() / self.length(lead, 0.0).max(1.0);
                leads.advance(lead, steps, &mut offset);
            }
            self.sampler.changes(2, &|side, x| add_scaled(x, [1.0, -1.0][side], &offset))?;
        }
        Ok(())
    }

    /// Looks `distance` each way from the place that is `centre` steps along a lead.
    fn look_both_ways(&mut self, lead: &Lead, centre: f64, distance: f64) -> Result<(), Stop> {
        for distance in [distance, -distance] {
            let mut offset = self.offset(lead, centre + distance / self.length(lead, centre))?;
            let room = self.sampler.bounds().first_contact(&self.sampler.point().x, &offset);
            if room < MIN_ROOM_SHARE || self.sampler.has_lower() {
                continue;
            }
            self.look(&offset)?;
            if !self.on_bounds.is_empty() && !self.sampler.has_lower() {
                self.nudge_off_bound(&mut offset);
                self.look(&offset)?;
            }
        }
        Ok(())
    }

    /// Adds to `offset` a small move of one variable off its bound. F may fall that way from there and
    /// not from the point, as when an amplitude of zero has made a phase idle.
    fn nudge_off_bound(&mut self, offset: &mut [f64]) {
        // Each variable has two turns running, one for each way along the lead.
        let j = self.on_bounds[self.nudges / 2 % self.on_bounds.len()];
        self.nudges += 1;
        let is_on_lower = self.sampler.point().x[j] == self.sampler.bounds().lower[j];
        let inward = if is_on_lower { 1.0 } else { -1.0 };
        offset[j] += inward * NUDGE_SHARE * self.size(j, 0.0);
    }

    /// Goes `distance` along a lead, and then down to the floor of the valley.
    fn follow_floor(&mut self, lead: &Lead, distance: f64) -> Result<(), Stop> {
        let mut offset = self.offset(lead, distance / self.length(lead, 0.0))?;
        let mut previous = f64::INFINITY;
        while !self.sampler.has_lower() {
            let height = self.drop_towards_floor(&mut offset)?;
            let is_dropping = height < MAX_HEIGHT_SHARE * previous;
            if !(is_dropping && height > self.sampler.errors().negligible()) {
                break;
            }
            previous = height;
        }
        Ok(())
    }

    /// Returns the change in F at `offset`, and then moves `offset` by a Newton step along each lead
    /// that is a parabola.
    fn drop_towards_floor(&mut self, offset: &mut [f64]) -> Result<f64, Stop> {
        let leads = self.leads;
        let mut gradient = zeros(offset.len())?;
        let height = self.sampler.sample_at(offset, &mut gradient)? - self.sampler.point().f;
        let mut correction = zeros(offset.len())?;
        for lead in &leads.lines {
            let LeadKind::Parabola { rise } = lead.kind else { continue };
            let lead = &self.across_valleys(lead)?;
            let slope = if self.sampler.has_gradient() {
                leads.variables.iter().zip(&lead.step).map(|(&j, step)| gradient[j] * step).sum()
            } else {
                let mut beside = self.offset(lead, 1.0)?;
                add_scaled(&mut beside, 1.0, offset);
                self.look(&beside)? - height - rise
            };
            leads.advance(lead, -slope / (2.0 * rise), &mut correction);
        }
        add_scaled(offset, 1.0, &correction);
        Ok(height)
    }

    /// A lead less its parts along the bent ones. At the point those parts run along the valley's floor,
    /// and change nothing. Farther on the floor has turned, and they would climb its side.
    fn across_valleys(&self, lead: &Lead) -> Result<Lead, OutOfMemory> {
        let mut step = copied(&lead.step)?;
        for bent in self.leads.of_kind(LeadKind::Bent) {
            let multiple = self.projection(bent, &step);
            add_scaled(&mut step, -multiple, &bent.step);
        }
        Ok(Lead { step, kind: lead.kind })
    }
}
