//! The X02 functions that describe the machine by an integer.

pub mod x02bbf {
    use crate::ffi::types::Integer;

    /// X02BBF: the largest integer.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02bbf_() -> Integer {
        Integer::MAX
    }
}

pub mod x02bef {
    use crate::ffi::types::Integer;

    /// X02BEF: the decimal digits that a real always holds, 15.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02bef_() -> Integer {
        f64::DIGITS as Integer
    }
}

pub mod x02bhf {
    use crate::ffi::types::Integer;

    /// X02BHF: the base of the reals, 2.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02bhf_() -> Integer {
        f64::RADIX as Integer
    }
}

pub mod x02bjf {
    use crate::ffi::types::Integer;

    /// X02BJF: the digits of a real in that base, 53.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02bjf_() -> Integer {
        f64::MANTISSA_DIGITS as Integer
    }
}

pub mod x02bkf {
    use crate::ffi::types::Integer;

    /// X02BKF: the least exponent of a real, -1021.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02bkf_() -> Integer {
        f64::MIN_EXP as Integer
    }
}

pub mod x02blf {
    use crate::ffi::types::Integer;

    /// X02BLF: the greatest exponent of a real, 1024.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02blf_() -> Integer {
        f64::MAX_EXP as Integer
    }
}
