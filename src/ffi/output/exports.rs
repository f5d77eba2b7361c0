//! Our own X04AAF, X04ABF and X04BAF. Each has its own module, so a program can replace it.

pub mod x04aaf {
    use crate::ffi::output::units::ERROR_UNIT;
    use crate::ffi::types::Integer;

    /// X04AAF: reads or sets the unit for error messages, which is 6 at first.
    ///
    /// - iflag: 0 to read the unit into nerr, 1 to set it from nerr.
    /// - nerr: a Fortran unit number. A negative one silences the messages.
    ///
    /// # Safety
    /// Each pointer is null or addresses an integer.
    #[unsafe(no_mangle)]
    pub unsafe extern "C-unwind" fn x04aaf_(iflag: *const Integer, nerr: *mut Integer) {
        // SAFETY: by this function's contract.
        unsafe { ERROR_UNIT.read_or_set(iflag, nerr) }
    }
}

pub mod x04abf {
    use crate::ffi::output::units::ADVISORY_UNIT;
    use crate::ffi::types::Integer;

    /// X04ABF: reads or sets the unit for advisory messages, which is 6 at first.
    ///
    /// - iflag, nadv: as iflag and nerr are for x04aaf_.
    ///
    /// # Safety
    /// Each pointer is null or addresses an integer.
    #[unsafe(no_mangle)]
    pub unsafe extern "C-unwind" fn x04abf_(iflag: *const Integer, nadv: *mut Integer) {
        // SAFETY: by this function's contract.
        unsafe { ADVISORY_UNIT.read_or_set(iflag, nadv) }
    }
}

pub mod x04baf {
    use crate::ffi::arguments::characters;
    use crate::ffi::output::units::write_record;
    use crate::ffi::types::Integer;
    use std::ffi::c_char;

    /// X04BAF: writes one record as WRITE (nout, '(A)') does, without its trailing blanks.
    ///
    /// - nout: the Fortran unit; if negative, nothing is written. The record goes to standard error
    ///   if the unit is not one of gfortran's runtime, or refuses a formatted WRITE.
    /// - rec: the text, which needs no terminator.
    /// - rec_length: its length, by value. Fortran passes this unseen.
    ///
    /// # Safety
    /// Each pointer is null or addresses as many elements as stated.
    #[unsafe(no_mangle)]
    pub unsafe extern "C-unwind" fn x04baf_(
        nout: *const Integer,
        rec: *const c_char,
        rec_length: usize,
    ) {
        // SAFETY: by this function's contract.
        if let (Some(&unit), Some(text)) = unsafe { (nout.as_ref(), characters(rec, rec_length)) } {
            write_record(unit, text);
        }
    }
}
