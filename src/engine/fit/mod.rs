//! The error bars of a finished run, and the rank of a least-squares fit.
//!
//! For a sum of squares both come from the singular value decomposition of the Jacobian J.
//!
//! | File | Job |
//! |---|---|
//! | `analysis` | Takes a finished fit through the files below, for the C and Rust interfaces |
//! | `decomposition` | The SVD of J: as it is for the Fortran routines, or with scaled columns |
//! | `jacobian`, `step_search` | J again, by differences whose error is measured |
//! | `rank` | Which singular values count, and which variables the others leave undetermined |
//! | `covariance` | σ² (JᵀJ)⁺ from the SVD, and the estimate of σ² |
//! | `inverse` | Standard errors and the inverse Hessian, from J or from the certificate's Hessian |
//! | `long_range`, `jumps` | Whether error bars from differences hold over their own range |
//! | `no_error_bars` | Why there may be none |

mod analysis;
mod covariance;
mod decomposition;
mod inverse;
mod jacobian;
mod jumps;
mod long_range;
mod no_error_bars;
mod rank;
mod step_search;

pub use analysis::analyse;
pub use covariance::{SvdCovariance, residual_variance, scatter_factor};
pub use decomposition::JacobianSvd;
pub use inverse::InverseHessian;
pub use long_range::{LongRange, check_over_long_range};
pub use no_error_bars::NoErrorBars;
pub use rank::numerical_rank;
