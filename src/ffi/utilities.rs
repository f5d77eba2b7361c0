//! The small routines that programs call beside the minimisers: real constants, F06EAF and A00AAF.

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

pub mod f06eaf {
    use crate::ffi::arguments::{Argument, Invalid, arguments};
    use crate::ffi::types::Integer;

    /// F06EAF: the dot product of two vectors, as the BLAS's DDOT gives it.
    ///
    /// - n: the number of terms. The result is 0 unless that is positive.
    /// - x, incx: one vector, and the distance between its elements. If that is negative, they are
    ///   taken from the last to the first.
    /// - y, incy: the other vector likewise.
    ///
    /// # Safety
    /// Every pointer is null, which gives NaN, or addresses as many elements as stated.
    #[unsafe(no_mangle)]
    pub unsafe extern "C-unwind" fn f06eaf_(
        n: *const Integer,
        x: *const f64,
        incx: *const Integer,
        y: *const f64,
        incy: *const Integer,
    ) -> f64 {
        // The arithmetic is the caller's own, so there is no `Shield`.
        let product = || -> Result<f64, Invalid> {
            arguments!(n "N", x "X", incx "INCX", y "Y", incy "INCY");
            let n = n.count().unwrap_or(0);
            let mut sum = 0.0;
            for k in 0..n {
                sum += element(x, incx.value(), k, n) * element(y, incy.value(), k, n);
            }
            Ok(sum)
        };
        product().unwrap_or(f64::NAN)
    }

    /// Element `k` of `n`.
    fn element(vector: Argument<f64>, increment: Integer, k: usize, n: usize) -> f64 {
        let position = if increment < 0 { n - 1 - k } else { k };
        vector.get(position * increment.unsigned_abs() as usize)
    }
}

pub mod a00aaf {
    use crate::ffi::output::Printer;
    use crate::ffi::types::Integer;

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
