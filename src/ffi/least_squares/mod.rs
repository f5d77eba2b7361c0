//! The Fortran routines for a sum of squares.
//!
//! | File | Job |
//! |---|---|
//! | `easy` | E04FYF, E04GZF, E04HYF and the like, which have no settings |
//! | `comprehensive` | E04FCF, E04GBF, E04GDF and E04HEF, which have |
//! | `checks` | E04YAF and E04YBF, which check the derivatives |
//! | `covariance` | E04YCF |
//! | `lsfun` | The caller's routines for the residuals and their derivatives |
//! | `monitor` | The caller's LSQMON |
//! | `shared` | What the families have in common: the sizes, and S and V |

mod checks;
mod comprehensive;
mod covariance;
mod easy;
mod lsfun;
mod monitor;
mod shared;

pub use checks::{FitCheck, SecondOrderArguments};
pub use comprehensive::ComprehensiveFit;
pub use covariance::CovarianceCall;
pub use easy::LeastSquaresCall;
pub use lsfun::{Lsfun, Lshes, Lsqfun};
