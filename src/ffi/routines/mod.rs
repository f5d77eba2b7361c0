//! The exports of chapter E04: the minimisers, the derivative checks and the covariance.
//!
//! Each has a file of its own name. It turns its pointers into `Argument`s, and hands them to the
//! code that its family shares.

pub mod e04aba;
pub mod e04abf;
pub mod e04bba;
pub mod e04bbf;
pub mod e04fdf;
pub mod e04fyf;
pub mod e04gcf;
pub mod e04gef;
pub mod e04gyf;
pub mod e04gzf;
pub mod e04hcf;
pub mod e04hdf;
pub mod e04jaf;
pub mod e04jyf;
pub mod e04kaf;
pub mod e04kcf;
pub mod e04kdf;
pub mod e04kyf;
pub mod e04kzf;
pub mod e04laf;
pub mod e04lbf;
pub mod e04lyf;
pub mod e04ycf;
