//! Recursive blocking of the dense factorisation, with faer's matrix product doing the updates.

use super::memory::reserved;
use super::panel::{Elimination, ROW_BLOCK};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::prelude::Reborrow;
use faer::{Accum, MatMut, MatRef, Par};
use std::cell::Cell;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

/// Up to this order the panel kernel alone is the faster.
const UNBLOCKED_ORDER: usize = 160;
/// A multiple of `ROW_BLOCK`, and of the height of faer's own kernel.
const PANEL_WIDTH: usize = 24;
const WIDEST_UPDATE: usize = 384;

impl Elimination<'_> {
    pub fn eliminate(&mut self) {
        let order = self.pivots.len();
        if order > UNBLOCKED_ORDER && matrix_product_is_ready() {
            self.eliminate_blocked(0..order);
        } else {
            self.eliminate_panel(0..order);
        }
    }

    fn eliminate_blocked(&mut self, mut range: Range<usize>) {
        while range.len() > PANEL_WIDTH {
            let width = (range.len() / 2).next_multiple_of(PANEL_WIDTH).min(WIDEST_UPDATE);
            let left = range.start..range.start + width;
            self.eliminate_blocked(left.clone());
            if self.is_abandoned() {
                return;
            }
            range.start = left.end;
            self.subtract(left, range.len());
        }
        self.eliminate_panel(range);
    }

    /// Subtracts the finished columns `left` from the `width` columns that follow them.
    fn subtract(&mut self, left: Range<usize>, width: usize) {
        let (order, stride) = (self.pivots.len(), self.stride);
        let (finished, pending) = self.columns.split_at_mut(left.end * stride);
        // D Lᵀ goes in the block above the diagonal, which is otherwise unused.
        for (tile, columns) in pending[..width * stride].chunks_mut(ROW_BLOCK * stride).enumerate()
        {
            for k in left.clone() {
                let (row, pivot) = (
                    &finished[k * stride + left.end + tile * ROW_BLOCK..][..ROW_BLOCK],
                    self.pivots[k],
                );
                columns[k..]
                    .iter_mut()
                    .step_by(stride)
                    .zip(row)
                    .for_each(|(entry, l)| *entry = l * pivot);
            }
        }

        let all = MatMut::from_column_major_slice_mut(self.columns, stride, order);
        let active = all.get_mut(left.start..order, left.start..left.end + width);
        let (_, scaled, factor, target) = active.split_at_mut(left.len(), left.len());
        let (factor_top, factor_below) = factor.rb().split_at_row(width);
        let (target_top, target_below) = target.split_at_row_mut(width);
        subtract_product(target_top, BlockStructure::TriangularLower, factor_top, scaled.rb());
        subtract_product(target_below, BlockStructure::Rectangular, factor_below, scaled.rb());
    }
}

fn subtract_product(target: MatMut<f64>, shape: BlockStructure, a: MatRef<f64>, b: MatRef<f64>) {
    let full = BlockStructure::Rectangular;
    triangular::matmul(target, shape, Accum::Add, a, full, b, full, -1.0, Par::Seq);
}

/// A thread's first matrix product makes faer reserve twice the machine's last-level cache, and
/// abort if it cannot. So try that reservation first, and do without faer if it is refused.
fn matrix_product_is_ready() -> bool {
    thread_local!(static READY: Cell<bool> = const { Cell::new(false) });
    static ONE_THREAD_AT_A_TIME: Mutex<()> = Mutex::new(());
    static CACHE_BYTES: OnceLock<usize> = OnceLock::new();
    const MARGIN: usize = 8 << 20;
    const ORDER: usize = 32; // Smaller products take a path that reserves nothing.

    let has_room = |bytes| std::hint::black_box(reserved::<u8>(bytes)).is_ok();
    if !READY.get() {
        let _turn = ONE_THREAD_AT_A_TIME.lock();
        if has_room(MARGIN)
            && has_room(2 * CACHE_BYTES.get_or_init(last_level_cache_bytes) + MARGIN)
        {
            let operand = faer::Mat::zeros(ORDER, ORDER);
            let shape = BlockStructure::Rectangular;
            subtract_product(operand.clone().as_mut(), shape, operand.as_ref(), operand.as_ref());
            READY.set(true);
        }
    }
    READY.get()
}

/// The last-level cache of all processors together, or a generous guess.
fn last_level_cache_bytes() -> usize {
    let share_of = |cpu: usize| -> Option<usize> {
        let folder = format!("/sys/devices/system/cpu/cpu{cpu}/cache/index3");
        let read = |name| std::fs::read_to_string(format!("{folder}/{name}")).ok();
        let kibibytes: usize = read("size")?.trim().strip_suffix('K')?.parse().ok()?;
        let mask = read("shared_cpu_map")?;
        let sharers: u32 = mask.chars().filter_map(|c| c.to_digit(16)).map(u32::count_ones).sum();
        (kibibytes * 1024).checked_div(sharers as usize)
    };
    (0..).map_while(share_of).reduce(|total, share| total + share).unwrap_or(256 << 20)
}
