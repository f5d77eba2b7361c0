//! Second derivatives by differences of the gradient: by groups of columns where the Hessian has
//! structure, and otherwise a column at a time.

use super::{Opening, Site, Source};
use crate::engine::differences::{Differencer, Submatrix};
use crate::engine::model::secant::Secant;
use crate::engine::model::{Matrix, Price, Quadratic};
use crate::engine::problem::{Evaluator, Point, Stop};
use crate::engine::sparsity::{Outcome, Samples, Sparsity};
use crate::engine::{OutOfMemory, Settings, Strategy};
use crate::linalg::memory::make_room;

/// The most times that differences are taken again because of what they showed.
const MOST_ROUNDS: usize = 8;
/// More columns than this are never differenced twice, so the noise is measured first.
const DEAR: usize = 200;
/// The most times that a sign of noise is looked into. An exact F can show the same sign for ever.
const MOST_ALARMS: usize = 2;
/// A secant update scales the matrix by no less than this.
const LEAST_SCALE: f64 = 0.4;
/// A slope that changes by less than this part of itself over its interval is all but constant.
const STRAIGHT: f64 = 1e-12;

pub struct Gradients<'a> {
    settings: &'a Settings,
    /// Claimed with the first Hessian.
    differencer: Option<Differencer>,
    sparsity: Sparsity,
    secant: Secant,
    alarms_left: usize,
    missing: Vec<usize>,
}

impl<'a> Gradients<'a> {
    pub fn new(n: usize, settings: &'a Settings) -> Self {
        Self {
            settings,
            differencer: None,
            sparsity: Sparsity::new(n, settings.strategy == Strategy::Fast),
            secant: Secant::default(),
            alarms_left: MOST_ALARMS,
            missing: Vec::new(),
        }
    }

    fn prepare(&mut self, site: &Site) -> Result<Differencer, OutOfMemory> {
        let n = site.point.x.len();
        let mut differencer =
            self.differencer.take().map_or_else(|| Differencer::new(n, self.settings), Ok)?;
        differencer.prepare(site.evaluator, site.point, site.scale, site.noise);
        Ok(differencer)
    }

    /// Gets the variables of `wanted` that the matrix does not know, in the cheapest way.
    fn fill(
        &mut self,
        differencer: &mut Differencer,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        terms: (bool, f64),
    ) -> Result<bool, Stop> {
        let missing = wanted.iter().filter(|&&j| !matrix.known[j]).count();
        let is_whole = missing == wanted.len()
            || matrix.sparse.is_some()
            || missing > self.sparsity.expected_calls(wanted.len());
        if missing > 0 && is_whole {
            match self.sparsity.difference(
                differencer,
                matrix,
                site.evaluator,
                site.point,
                wanted,
                terms,
            )? {
                Outcome::ByColumns => {}
                outcome => return Ok(outcome == Outcome::Done),
            }
        }
        if missing > DEAR && !site.noise.is_current(site.point.f) {
            site.measure_noise(wanted)?;
            differencer.prepare(site.evaluator, site.point, site.scale, site.noise);
        }
        if missing > 0 {
            columns(
                differencer,
                &mut self.sparsity.samples,
                &mut self.missing,
                matrix,
                site,
                wanted,
            )?;
        }
        Ok(true)
    }
}

impl Source for Gradients<'_> {
    fn begin(
        &mut self,
        _: &mut Matrix,
        _: &mut Site,
        _: Option<&Submatrix>,
    ) -> Result<Opening, Stop> {
        Ok(Opening::LimitedMemory)
    }

    fn price(&self, n: usize, wanted: usize) -> Price {
        self.sparsity.price(n, wanted)
    }

    /// The right intervals depend on the sizes and the noise, and those are learnt from the
    /// Hessian. So it is differenced again wherever it shows its own intervals to be unfit.
    fn hessian(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
        funds: f64,
    ) -> Result<bool, Stop> {
        let mut differencer = self.prepare(site)?;
        let mut is_wary = self.alarms_left > 0 && !site.noise.is_current(site.point.f);
        matrix.forget();
        let mut is_bought = false;
        for round in 1..=MOST_ROUNDS {
            is_wary &= round < MOST_ROUNDS && site.evaluator.evaluations_left() > 20;
            is_bought = self.fill(&mut differencer, matrix, site, wanted, (is_wary, funds))?;
            if !is_bought {
                break;
            }
            if matrix.knows(wanted) {
                site.scale.learn(site.point, wanted, |j| matrix.diagonal(j));
                widen_straight(&differencer, site, wanted);
            }
            let is_expensive = wanted.len() > DEAR && matrix.is_dense() && matrix.knows(wanted);
            if round == MOST_ROUNDS || is_expensive {
                break;
            }
            if !discard_unfit(&mut differencer, matrix, site, wanted) {
                if !(is_wary && differencer.is_suspect) {
                    break;
                }
                (is_wary, self.alarms_left) = (false, self.alarms_left - 1);
                site.measure_noise(wanted)?;
                discard_unfit(&mut differencer, matrix, site, wanted);
            }
            differencer.is_suspect = false;
        }
        self.differencer = Some(differencer);
        Ok(is_bought)
    }

    fn extend(
        &mut self,
        matrix: &mut Matrix,
        site: &mut Site,
        wanted: &[usize],
    ) -> Result<bool, Stop> {
        if matrix.sparse.is_some() {
            return Ok(false);
        }
        let mut differencer = self.prepare(site)?;
        columns(
            &mut differencer,
            &mut self.sparsity.samples,
            &mut self.missing,
            matrix,
            site,
            wanted,
        )?;
        self.differencer = Some(differencer);
        Ok(true)
    }

    fn carry(
        &mut self,
        matrix: &mut Matrix,
        old: &Point,
        new: &Point,
    ) -> Result<bool, OutOfMemory> {
        self.secant.claim(old.x.len())?;
        Ok(match matrix.sparse {
            // An update would fill the matrix in, and differencing it takes only a few calls.
            Some(_) => self.secant.was_predicted(matrix, old, new),
            None => self.secant.update(matrix, old, new, LEAST_SCALE),
        })
    }

    /// Secant steps go on until they have cost about as many calls as a fresh Hessian.
    fn is_worn(&self, matrix: &Matrix, evaluator: &Evaluator, free: usize, steps: usize) -> bool {
        let price = self.sparsity.expected_calls(free);
        let is_due = steps > price + 1;
        matrix.sparse.is_none() && is_due && evaluator.allowance >= price
    }
}

/// A variable whose slope is constant across its size, and which F would hardly feel, is larger
/// than it seemed. A start of 1e-20 that means 0 is found so.
fn widen_straight(differencer: &Differencer, site: &mut Site, wanted: &[usize]) {
    for &j in wanted {
        let (size, width) = (site.scale.size(j, site.point.x[j]), site.scale.width(j));
        let change = site.scale.curvature(j) * differencer.steps[j].abs();
        let is_straight = change <= STRAIGHT * site.point.g[j].abs() + 3.0 * differencer.noise(j);
        if is_straight && width > 100.0 * size && width.is_finite() {
            site.scale.widen(j, (0.1 * width).min(1e6 * size));
        }
    }
}

/// Chooses the intervals afresh, and returns whether any column has to be differenced again.
fn discard_unfit(
    differencer: &mut Differencer,
    matrix: &mut Matrix,
    site: &Site,
    wanted: &[usize],
) -> bool {
    let mut any = false;
    for &j in wanted {
        if differencer.choose(j, site.point, site.scale, site.noise) && matrix.known[j] {
            (matrix.known[j], any) = (false, true);
        }
    }
    if any {
        differencer.quality.fill(0.0);
    }
    any
}

/// Fills in the variables of `wanted` that a dense matrix does not know. One whose differences are
/// not finite on either side gets a zero column, so that the matrix cannot pass for definite.
fn columns(
    differencer: &mut Differencer,
    samples: &mut Samples,
    missing: &mut Vec<usize>,
    matrix: &mut Matrix,
    site: &mut Site,
    wanted: &[usize],
) -> Result<(), Stop> {
    let point = &*site.point;
    matrix.discard_factors();
    matrix.make_dense()?;
    missing.clear();
    make_room(missing, point.x.len())?;
    for &j in wanted {
        if matrix.known[j] {
        } else if samples.replay(differencer, j) {
            store_column(differencer, matrix, point, j);
        } else {
            missing.push(j);
        }
    }
    let (matters, alone) =
        (|i: usize| wanted.binary_search(&i).is_ok(), |k: usize| &missing[k..=k]);
    differencer.difference_each(
        site.evaluator,
        point,
        (missing.len(), alone),
        matters,
        |differencer, k, is_sound| {
            if !is_sound {
                differencer.change.fill(0.0);
            }
            let (j, per_step) = (missing[k], differencer.steps[missing[k]].recip());
            differencer.grade(point, j, differencer.change[j] * per_step);
            // A few neighbours are enough to show noise, which spares no entry.
            let conflicts = |&i: &usize| {
                let estimates =
                    ((i, matrix.dense.get(i, j)), (j, differencer.change[i] * per_step));
                let diagonals = differencer.change[j] * per_step * matrix.dense.get(i, i);
                matrix.known[i] && differencer.conflict(estimates.0, estimates.1, diagonals)
            };
            differencer.is_suspect |= missing[..k].iter().rev().take(8).any(conflicts);
            store_column(differencer, matrix, point, j);
        },
    )
}

fn store_column(differencer: &mut Differencer, matrix: &mut Matrix, point: &Point, j: usize) {
    let per_step = differencer.steps[j].recip();
    differencer.grade(point, j, differencer.change[j] * per_step);
    matrix.dense.for_each_in_row(j, |i, entry| {
        let slope = differencer.change[i] * per_step;
        let estimate = if slope.is_finite() { slope } else { 0.0 };
        *entry =
            if matrix.known[i] { differencer.blend((i, *entry), (j, estimate)) } else { estimate };
    });
    matrix.known[j] = true;
}
