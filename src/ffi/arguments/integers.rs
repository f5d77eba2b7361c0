//! The integers of the Fortran interface: counts, least lengths, and the codes of ISTATE.

use crate::engine::Status;
use crate::ffi::types::Integer;

/// A count as a Fortran integer. One that is too large becomes the largest.
pub fn to_integer(count: usize) -> Integer {
    Integer::try_from(count).unwrap_or(Integer::MAX)
}

/// N (N - 1) / 2, the entries below the diagonal, in a type so wide that no N overflows it.
pub fn triangle(n: u128) -> u128 {
    n * (n - 1) / 2
}

/// The elements of ISTATE. A free variable's is its position among the free ones, from 1.
pub fn state_codes(statuses: impl Iterator<Item = Status>) -> impl Iterator<Item = Integer> {
    let mut position = 0;
    statuses.map(move |status| match status {
        Status::Upper => -1,
        Status::Lower => -2,
        Status::Constant => -3,
        Status::Free => {
            position += 1;
            position
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_free_variables_are_numbered() {
        use Status::*;
        let codes = state_codes([Lower, Free, Constant, Free, Upper].into_iter());
        assert_eq!(codes.collect::<Vec<_>>(), [-2, 1, -3, 2, -1]);
    }
}
