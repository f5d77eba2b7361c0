//! A point on the line, and when two points count as different.

/// One evaluation of F.
#[derive(Clone, Copy, Debug)]
pub struct ScalarPoint {
    pub x: f64,
    pub value: f64,
    /// NaN if it is not known.
    pub slope: f64,
}

/// Two points are told apart if they differ by `relative |x| + absolute`. Both are positive.
#[derive(Clone, Copy, Debug)]
pub struct ScalarTolerance {
    pub relative: f64,
    pub absolute: f64,
}

impl ScalarTolerance {
    /// The least distance from `x` to a point that differs from it.
    pub fn at(self, x: f64) -> f64 {
        self.relative * x.abs() + self.absolute
    }
}
