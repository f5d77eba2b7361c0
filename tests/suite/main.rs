//! Tests of the exported routines, called as a C program would call them.
//! `make test` runs them once for each value of `BOXNEWTON_STRATEGY`.

mod arguments;
mod batches;
mod budgets;
mod callbacks;
mod cases;
mod checks;
mod checks_in_units;
mod companions;
mod covariance;
mod disguise;
mod dual;
mod endings;
mod error_bars;
mod extremes;
mod fits;
mod harness;
mod header;
mod known;
mod large;
mod least_squares;
mod memory_limit;
mod models;
mod objectives;
mod one_variable;
mod parameters;
mod profiles;
mod properties;
mod random_fits;
mod residual_fits;
mod rust_api;
mod sampling;
mod sparsity;
mod units;
mod warm_starts;
mod wording;
