//! The layout of a dense matrix under elimination.

/// Rows are padded with zeros to a multiple of this, which every vector width divides.
pub const ROW_BLOCK: usize = 8;

/// A column-major matrix whose columns are padded to a multiple of `ROW_BLOCK`.
pub struct Columns<'a> {
    pub entries: &'a mut [f64],
    pub stride: usize,
    pub order: usize,
}

/// Columns a multiple of 1 KiB apart would all compete for the same few cache sets.
#[inline(always)]
pub fn stride_for(order: usize) -> usize {
    let padded = order.next_multiple_of(ROW_BLOCK);
    if padded.is_multiple_of(128) { padded + ROW_BLOCK } else { padded }
}
