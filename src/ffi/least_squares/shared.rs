//! What the families of least-squares routines have in common.

use crate::ffi::arguments::{Argument, Invalid, MatrixArgument};
use crate::ffi::failure::Failure;
use crate::ffi::types::Integer;
use crate::linalg::svd::Svd;
use std::iter::repeat_n;

/// The numbers of residuals and of variables.
#[derive(Clone, Copy)]
pub struct FitShape {
    pub m: usize,
    pub n: usize,
}

impl FitShape {
    /// An error unless 1 <= N <= M.
    pub fn new(m: Argument<Integer>, n: Argument<Integer>) -> Result<Self, Invalid> {
        let n = n.count()?;
        m.at_least(n, |n| n)?;
        Ok(Self { m: m.count()?, n })
    }

    /// Makes a lack of memory say what a fit needs.
    pub fn explain(self, failure: Failure) -> Failure {
        match failure {
            Failure::OutOfMemory => Failure::NoRoomForJacobian { m: self.m, n: self.n },
            failure => failure,
        }
    }
}

/// Writes the `n` singular values and their vectors. If there are none it writes those of a Jacobian
/// of zeros, which E04YCF then reports.
pub fn write_decomposition(s: Argument<f64>, v: MatrixArgument, n: usize, svd: Option<&Svd>) {
    if let Some(svd) = svd {
        s.copy_from(svd.values());
        v.copy_from(svd.right_vectors());
        return;
    }
    s.write(repeat_n(0.0, n));
    for j in 0..n {
        v.column(j).write((0..n).map(|i| if i == j { 1.0 } else { 0.0 }));
    }
}
