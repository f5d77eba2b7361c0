//! The minimisers and the derivative checks.

pub mod e04hcf;
pub mod e04hdf;
pub mod e04kdf;
pub mod e04kzf;
pub mod e04lbf;
pub mod e04lyf;
