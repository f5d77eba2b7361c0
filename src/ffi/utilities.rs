//! The small routines that programs call beside the minimisers: real constants, and A00AAF.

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
