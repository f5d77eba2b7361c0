//! Where the model's derivatives come from. A run chooses one `Source`, by what the caller gives.
//!
//! | The caller gives | Source | It uses |
//! |---|---|---|
//! | A gradient | `gradients` | `columns`, and the engine's `sparsity` |
//! | A Hessian | `supplied` | |
//! | Values alone | `values` | `forward` |
//! | Residuals | `residuals` | `jacobian`, `gauss_newton`, `second_order`, `correction` |

mod columns;
mod correction;
mod forward;
mod gauss_newton;
mod gradients;
mod interface;
mod jacobian;
mod residuals;
mod second_order;
mod site;
mod supplied;
mod values;

pub use correction::Corrector;
pub use gradients::Gradients;
pub use interface::{FirstModel, Source};
pub use residuals::Jacobians;
pub use site::Site;
pub use supplied::Supplied;
pub use values::Values;
