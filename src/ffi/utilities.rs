//! The small routines that programs call beside the minimisers.

pub mod x04aaf {
    use crate::ffi::{output::ERROR_UNIT, types::Integer};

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
        unsafe { ERROR_UNIT.exchange(iflag, nerr) }
    }
}

pub mod x04abf {
    use crate::ffi::{output::ADVISORY_UNIT, types::Integer};

    /// X04ABF: reads or sets the unit for advisory messages, which is 6 at first.
    ///
    /// - iflag, nadv: as iflag and nerr are for x04aaf_.
    ///
    /// # Safety
    /// Each pointer is null or addresses an integer.
    #[unsafe(no_mangle)]
    pub unsafe extern "C-unwind" fn x04abf_(iflag: *const Integer, nadv: *mut Integer) {
        // SAFETY: by this function's contract.
        unsafe { ADVISORY_UNIT.exchange(iflag, nadv) }
    }
}

pub mod x04baf {
    use crate::ffi::{output::write_record, types::Integer};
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
        // Older compilers, and C programs written for them, pass an int and leave the top half unset.
        let length = usize::try_from(rec_length as i32).unwrap_or(0);
        if !nout.is_null() && !rec.is_null() {
            // SAFETY: by this function's contract.
            unsafe { write_record(*nout, std::slice::from_raw_parts(rec.cast(), length)) }
        }
    }
}

pub mod x02ajf {
    /// X02AJF: the machine precision, 2^-53.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02ajf_() -> f64 {
        crate::engine::EPS
    }
}

pub mod x02akf {
    /// X02AKF: the smallest positive normal number, 2^-1022.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02akf_() -> f64 {
        f64::MIN_POSITIVE
    }
}

pub mod x02alf {
    /// X02ALF: the largest finite number.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02alf_() -> f64 {
        f64::MAX
    }
}

pub mod x02amf {
    /// X02AMF: the safe range: a tiny number whose reciprocal is also safe to use.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x02amf_() -> f64 {
        const { f64::MIN_POSITIVE.next_up() }
    }
}

pub mod x01aaf {
    /// X01AAF: pi.
    ///
    /// - x: not used.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn x01aaf_(x: *const f64) -> f64 {
        let _ = x;
        std::f64::consts::PI
    }
}

pub mod a00aaf {
    use crate::ffi::{output::Printer, types::Integer};

    /// A00AAF: describes this library on the advisory unit.
    #[unsafe(no_mangle)]
    pub extern "C-unwind" fn a00aaf_() {
        use std::env::consts::{ARCH, OS};
        Printer::for_advice().print(format_args!(
            "*** Start of boxnewton implementation details ***\n\n\
             Implementation title: boxnewton for {OS} {ARCH}, not affiliated with NAG\n\
             {:>20}: FORTRAN double precision, {}-bit integers\n\
             {:>20}: boxnewton {}\n\
             {:>20}: the interfaces of Mark 20\n\n\
             *** End of boxnewton implementation details ***",
            "Precision",
            Integer::BITS,
            "Product code",
            env!("CARGO_PKG_VERSION"),
            "Mark",
        ));
    }
}
