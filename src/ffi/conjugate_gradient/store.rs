//! Where options are kept between calls: in one set for the whole process, or in the caller's arrays.

use super::options::{GivenOptions, Keyword};
use crate::ffi::arguments::{Argument, Invalid, arguments};
use crate::ffi::types::Integer;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// Element k of IWSAV has this value if element k of RWSAV holds a given option. Arrays that E04WBF
/// has never filled are most unlikely to have it, and so give the defaults.
const IS_GIVEN: Integer = 0x0e04_d6a1;

static SHARED: Mutex<GivenOptions> = Mutex::new(GivenOptions::NONE);

#[derive(Clone, Copy)]
pub enum OptionStore {
    /// Of E04DGF, E04DKF and E04DJF.
    Shared,
    /// Of E04DGA, E04DKA and E04DJA.
    Arrays { iwsav: Argument<Integer>, rwsav: Argument<f64> },
}

impl OptionStore {
    /// # Safety
    /// Each pointer is null, or addresses an array of the length that E04DGA documents.
    pub unsafe fn in_arrays(iwsav: *mut Integer, rwsav: *mut f64) -> Result<Self, Invalid> {
        arguments!(iwsav "IWSAV", rwsav "RWSAV");
        Ok(Self::Arrays { iwsav, rwsav })
    }

    /// Whether it is that of E04DGF. Those routines echo options and print a report by default.
    pub(super) fn is_f_form(self) -> bool {
        matches!(self, Self::Shared)
    }

    pub(super) fn load(self) -> GivenOptions {
        match self {
            Self::Shared => *shared(),
            Self::Arrays { iwsav, rwsav } => GivenOptions(std::array::from_fn(|k| {
                (iwsav.get(k) == IS_GIVEN).then(|| rwsav.get(k))
            })),
        }
    }

    /// `None` gives the option its default.
    pub(super) fn set(self, keyword: Keyword, value: Option<f64>) {
        match self {
            Self::Shared => shared().set(keyword, value),
            Self::Arrays { iwsav, rwsav } => {
                iwsav.set(keyword as usize, if value.is_some() { IS_GIVEN } else { 0 });
                rwsav.set(keyword as usize, value.unwrap_or(0.0));
            }
        }
    }

    /// Gives every option its default.
    pub fn reset(self) {
        match self {
            Self::Shared => *shared() = GivenOptions::NONE,
            Self::Arrays { iwsav, .. } => iwsav.write(GivenOptions::NONE.0.map(|_| 0)),
        }
    }
}

fn shared() -> MutexGuard<'static, GivenOptions> {
    SHARED.lock().unwrap_or_else(PoisonError::into_inner)
}
