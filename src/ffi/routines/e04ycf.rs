//! E04YCF, which gives the error bars of a least-squares fit.

use crate::engine::fit::{SvdCovariance, numerical_rank, residual_variance};
use crate::ffi::arguments::{Argument, Invalid, arguments, require};
use crate::ffi::failure::{Failure, run_routine};
use crate::ffi::types::Integer;
use crate::linalg::memory::{collected, reserved};

/// What messages say of a number that fails `is_size`.
const SIZE_RULE: &str = "finite and not negative";

/// E04YCF: the error bars of a least-squares fit. It gives the covariance C of the estimates, from
/// the singular values and right singular vectors of the fit's Jacobian J. C is fsumsq / (m - rank)
/// times the pseudo-inverse of J'J, and the standard errors are the square roots of its diagonal.
///
/// - job: -1 for all of C, in v; 0 for its diagonal, in cj; or 1 to n for that column, in cj.
/// - m, n: the numbers of residuals and of variables; 1 <= n <= m.
/// - fsumsq: the sum of the squared residuals; not negative.
/// - s: the n singular values. The rank counts those above 10 eps times the largest.
/// - v, ldv: the n vectors, as columns that begin ldv apart; ldv is at least n.
/// - cj: receives n results, unless job is -1.
/// - work: never touched.
/// - ifail: on entry as for e04kdf_. On exit 0 for full rank, 1 a bad argument, 2 if s is all zero,
///   -999 no memory. Above 2 it is a warning: the results are given, and the rank is ifail - 2.
///
/// # Safety
/// Every pointer is null or addresses as many elements as stated.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn e04ycf_(
    job: *const Integer,
    m: *const Integer,
    n: *const Integer,
    fsumsq: *const f64,
    s: *const f64,
    v: *mut f64,
    ldv: *const Integer,
    cj: *mut f64,
    work: *mut f64,
    ifail: *mut Integer,
) {
    let _ = work;
    let body = |_: &_| {
        arguments!(job "JOB", m "M", n "N", fsumsq "FSUMSQ", s "S", v "V", ldv "LDV", cj "CJ");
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
        validate_singular_values(&singular_values)?;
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
    };
    // SAFETY: by this function's contract.
    unsafe { run_routine("e04ycf", ifail, body) }
}

fn is_size(value: f64) -> bool {
    value.is_finite() && value >= 0.0
}

fn validate_singular_values(values: &[f64]) -> Result<(), Invalid> {
    for (j, &value) in values.iter().enumerate() {
        require(is_size(value), Invalid::Element { name: "S", j, value, rule: SIZE_RULE })?;
    }
    Ok(())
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
