//! Single columns of the Hessian, differenced to see where its entries lie. If no pattern is found
//! they serve as columns of the dense Hessian, so that looking costs no calls.

use super::site::DifferenceSite;
use crate::engine::OutOfMemory;
use crate::engine::differences::Differencer;
use crate::engine::problem::Stop;
use crate::linalg::memory::{copied, make_room, reserved};

/// A change of more than this many times the measured noise of a gradient component is not chance.
pub const MIN_CHANGE_OVER_NOISE: f64 = 12.0;

/// Noise is measured on the free variables, and may be larger elsewhere. So a noisy column also
/// ignores entries below this share of its diagonal, and leaves them for the check to find.
const MIN_NOISY_ENTRY_SHARE: f64 = 1e-3;

/// Whether a change in a gradient component shows that it depends on what moved. Without noise, a
/// component that does not keeps every bit.
pub fn shows_coupling(change: f64, noise: f64) -> bool {
    change.abs() > MIN_CHANGE_OVER_NOISE * noise || change.is_nan()
}

/// Where one column has its entries.
pub struct Neighbours {
    pub variable: usize,
    /// The other variables that it is coupled to, ascending.
    pub rows: Vec<usize>,
    /// The rows of any other entries, which were left out for being faint.
    pub faint_rows: Vec<usize>,
}

impl Neighbours {
    /// `rows` ascend, and may include `variable` itself.
    pub fn new(
        variable: usize,
        rows: impl Iterator<Item = usize> + Clone,
    ) -> Result<Self, OutOfMemory> {
        let mut listed = reserved(rows.clone().count())?;
        listed.extend(rows.filter(|&i| i != variable));
        Ok(Self { variable, rows: listed, faint_rows: Vec::new() })
    }

    pub fn contains(&self, row: usize) -> bool {
        self.rows.binary_search(&row).is_ok()
    }
}

struct SampledColumn {
    variable: usize,
    step: f64,
    /// The change in the gradient over the step.
    change: Vec<f64>,
}

/// The single columns that have been differenced at the present point.
#[derive(Default)]
pub struct SampledColumns(Vec<SampledColumn>);

impl SampledColumns {
    /// Differences column `j`, and keeps it if it is sound. A row whose difference is not finite
    /// counts as coupled.
    pub(super) fn difference(
        &mut self,
        site: &mut DifferenceSite,
        is_movable: &[bool],
        j: usize,
    ) -> Result<Neighbours, Stop> {
        site.reset();
        let DifferenceSite { differencer, evaluator, point } = site;
        let is_usable = |i: usize| is_movable[i] && point.g[i].is_finite();
        if differencer.difference(evaluator, point, &[j], is_usable)? {
            let change = copied(&differencer.change)?;
            make_room(&mut self.0, 1)?;
            self.0.push(SampledColumn { variable: j, step: differencer.steps[j], change });
        }
        // Times its variable's size, a row is in the units of F, and can be compared with another.
        let scaled = |i: usize| differencer.change[i].abs() * differencer.unit(i);
        let min_scaled =
            if differencer.slope_error(j) > 0.0 { MIN_NOISY_ENTRY_SHARE * scaled(j) } else { 0.0 };
        let is_large = |i: usize| scaled(i) >= min_scaled || scaled(i).is_nan();
        let is_coupled =
            |i: usize| shows_coupling(differencer.change[i], differencer.slope_error(i));
        let rows = (0..is_movable.len()).filter(|&i| is_usable(i) && is_coupled(i));
        let faint_rows = Neighbours::new(j, rows.clone().filter(|&i| !is_large(i)))?.rows;
        Ok(Neighbours { faint_rows, ..Neighbours::new(j, rows.filter(|&i| is_large(i)))? })
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }

    /// Drops all but the columns of `wanted`, which must be replayed before the point changes.
    pub(super) fn keep_only(&mut self, wanted: &[usize]) {
        self.0.retain(|column| wanted.binary_search(&column.variable).is_ok());
    }

    /// Sets `differencer` as if variable `j` had just been differenced, and drops that column.
    /// Returns false if it is not held.
    pub fn replay(&mut self, differencer: &mut Differencer, j: usize) -> bool {
        let Some(column) = self.0.iter().find(|column| column.variable == j) else { return false };
        differencer.steps[j] = column.step;
        differencer.change.copy_from_slice(&column.change);
        self.0.retain(|column| column.variable != j);
        true
    }
}

/// The `k`th of a sequence of places in `0..length` that stay well apart and clear of the ends, and
/// keep no regular distance that a periodic pattern could hide in.
pub fn spread(k: usize, length: usize) -> usize {
    /// Multiples of the golden ratio's fractional part fill an interval most evenly.
    const GOLDEN_FRACTION: f64 = 0.618_033_988_749_895;
    const FIRST_FRACTION: f64 = 0.85;
    /// The places keep to the middle of the range, since columns near its ends are often shorter.
    const END_SHARE: f64 = 0.1;
    const MIDDLE_SHARE: f64 = 0.8;
    let fraction = (FIRST_FRACTION + GOLDEN_FRACTION * k as f64).fract();
    ((END_SHARE + MIDDLE_SHARE * fraction) * length as f64) as usize
}
