//! The body of E04YCF, which gives the error bars of a fit.

use crate::engine::fit::{SvdCovariance, numerical_rank, residual_variance};
use crate::ffi::arguments::{Argument, Invalid, require};
use crate::ffi::failure::Failure;
use crate::ffi::types::Integer;
use crate::linalg::memory::{collected, reserved};

/// What messages say of a number that fails `is_size`.
const SIZE_RULE: &str = "finite and not negative";

/// The arguments of one call, under their Fortran names.
pub struct CovarianceCall {
    pub job: Argument<Integer>,
    pub m: Argument<Integer>,
    pub n: Argument<Integer>,
    pub fsumsq: Argument<f64>,
    pub s: Argument<f64>,
    pub v: Argument<f64>,
    pub ldv: Argument<Integer>,
    pub cj: Argument<f64>,
}

impl CovarianceCall {
    /// Checks the arguments, and writes the results.
    pub fn run(&self) -> Result<(), Failure> {
        let Self { job, m, n, fsumsq, s, v, ldv, cj } = *self;
        let job = job.value();
        let last_column = n.value();
        let n = n.count()?;
        require((-1..=last_column).contains(&job), Invalid::Job { job, n })?;
        m.at_least(n, |n| n)?;
        ldv.at_least(n, |n| n)?;
        let m = m.count()?;
        let ldv = ldv.count()?;
        let fsumsq = fsumsq.obeying(is_size, SIZE_RULE)?;

        let no_room = |_| Failure::NoRoomForVectors { n };
        let mut vectors = reserved(n.saturating_mul(n)).map_err(no_room)?;
        let singular_values = collected((0..n).map(|j| s.get(j))).map_err(no_room)?;
        s.each_obeying(n, is_size, SIZE_RULE)?;
        let rank = numerical_rank(&singular_values);
        if rank == 0 {
            // V then means nothing, so it is not examined.
            return Err(Failure::ZeroJacobian);
        }
        read_vectors(v, ldv, n, &mut vectors)?;

        let variance = residual_variance(fsumsq, m, rank);
        let covariance = SvdCovariance::new(&singular_values, vectors, variance);
        match usize::try_from(job) {
            Ok(0) => cj.fill_with(n, |cj| covariance.diagonal(cj)),
            Ok(j) => cj.fill_with(n, |cj| covariance.column(j - 1, cj)),
            // JOB is -1.
            Err(_) => {
                for j in 0..n {
                    v.starting_at(j * ldv).fill_with(n, |column| covariance.column(j, column));
                }
            }
        }
        if rank == n { Ok(()) } else { Err(Failure::LowRank { rank, n }) }
    }
}

fn is_size(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

/// Appends the `n` columns of V to `vectors`, which has room for them.
fn read_vectors(
    v: Argument<f64>,
    ldv: usize,
    n: usize,
    vectors: &mut Vec<f64>,
) -> Result<(), Invalid> {
    for j in 0..n {
        for i in 0..n {
            let value = v.get(j * ldv + i);
            require(value.is_finite(), Invalid::Entry { name: "V", i, j, value })?;
            vectors.push(value);
        }
    }
    Ok(())
}
