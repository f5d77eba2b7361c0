//! Where the model's derivatives come from. A run chooses one `Source`, by what the caller gives.
//!
//! | File | Job |
//! |---|---|
//! | `interface`, `site` | The trait `Source`, and what the search lends to a source |
//! | `gradients` | The source for a gradient. It differences that, with the engine's `sparsity` |
//! | `columns` | Its dense Hessian, one column for each call |
//! | `understated` | The variables that its Hessian shows to be larger than they seemed |
//! | `supplied` | The source for a Hessian that the caller gives |
//! | `values` | The source for values alone |
//! | `forward` | Its slopes, from forward differences |
//! | `residuals` | The source for a sum of squares |
//! | `jacobian` | Its Jacobian J, supplied or differenced |
//! | `residual_differences`, `residual_noise` | Those differences, and whether noise has spoilt them |
//! | `linearity` | Whether J is the same everywhere |
//! | `gauss_newton`, `second_order` | Its Hessian 2 JᵀJ + S, and the secant estimate of S |
//! | `correction` | Its second-order correction of a step |

mod columns;
mod correction;
mod forward;
mod gauss_newton;
mod gradients;
mod interface;
mod jacobian;
mod linearity;
mod residual_differences;
mod residual_noise;
mod residuals;
mod second_order;
mod site;
mod supplied;
mod understated;
mod values;

pub use correction::Corrector;
pub use gauss_newton::{GaussNewton, LevelLimits};
pub use gradients::Gradients;
pub use interface::{FirstModel, Source};
pub use residuals::Residuals;
pub use site::Site;
pub use supplied::Supplied;
pub use values::Values;
