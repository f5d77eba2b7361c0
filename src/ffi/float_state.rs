//! Keeps our arithmetic and the caller's floating-point environment apart.
//!
//! The engine overflows and makes NaNs on purpose, and the optimiser divides speculatively. So it
//! runs with traps off, and its flags are thrown away. Callbacks get the caller's environment back,
//! and whatever they do to it stays done.

use std::cell::Cell;

/// The caller's environment, set aside while ours is in force.
pub struct Shield(Cell<platform::State>);

impl Shield {
    /// Runs `work` in the default environment.
    #[inline]
    pub fn around<R>(work: impl FnOnce(&Shield) -> R) -> R {
        let shield = Shield(Cell::new(platform::hold()));
        out_of_line(|| work(&shield))
    }

    /// Runs `callback` in the caller's environment. It must do no arithmetic of ours.
    #[inline(never)]
    pub fn lowered(&self, callback: impl FnOnce()) {
        struct Raise<'a>(&'a Shield);
        impl Drop for Raise<'_> {
            #[inline]
            fn drop(&mut self) {
                self.0.0.set(platform::hold());
            }
        }
        platform::restore(self.0.get());
        let _raise = Raise(self);
        callback();
    }
}

impl Drop for Shield {
    #[inline]
    fn drop(&mut self) {
        platform::restore(self.0.get());
    }
}

/// The compiler thinks that arithmetic has no side effects, but it does not move any across a call.
#[inline(never)]
fn out_of_line<R>(work: impl FnOnce() -> R) -> R {
    work()
}

/// Rust computes with SSE alone. Only MinGW's `exp`, `pow` and the like use the x87 unit.
#[cfg(target_arch = "x86_64")]
mod platform {
    use super::x87;
    use std::arch::asm;

    pub type State = (u32, Option<x87::State>);
    /// All traps masked, round to nearest, no flushing to zero.
    const DEFAULT: u32 = 0x1f80;
    const FLAGS: u32 = 0x3f;

    #[inline]
    fn read() -> u32 {
        let mut state = 0;
        // SAFETY: this stores four bytes to a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        state
    }

    #[inline]
    fn write(state: u32) {
        // SAFETY: `state` is the default, or one that was read earlier. Only foreign code runs
        // while anything but the default is in force.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }

    /// Writing the register stalls the processor, so both of these avoid it when they can.
    #[inline]
    pub fn hold() -> State {
        let state = read();
        if state & !FLAGS != DEFAULT {
            write(DEFAULT);
        }
        (state, cfg!(windows).then(x87::hold))
    }

    #[inline]
    pub fn restore((state, x87): State) {
        if read() != state {
            write(state);
        }
        if let (true, Some(state)) = (cfg!(windows), x87) {
            x87::restore(state);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x87 {
    use std::arch::asm;

    /// The control word, and the flags of the status word.
    pub type State = [u16; 2];
    /// All traps masked, round to nearest, full precision.
    const DEFAULT: u16 = 0x37f;
    const FLAGS: u16 = 0xff;

    fn read() -> State {
        let mut state = [0; 2];
        // SAFETY: this stores four bytes to a local.
        unsafe {
            asm!("fnstcw [{0}]", "fnstsw [{0} + 2]", in(reg) &raw mut state, options(nostack))
        };
        [state[0], state[1] & FLAGS]
    }

    /// The flags can be set only as a part of the whole environment.
    fn write([control, flags]: State) {
        let mut environment = [0_u16; 14];
        // SAFETY: the environment takes 28 bytes, and is otherwise loaded just as it was stored.
        unsafe {
            asm!("fnstenv [{}]", in(reg) &raw mut environment, options(nostack));
            environment[0] = control;
            environment[2] = environment[2] & !FLAGS | flags;
            asm!("fldenv [{}]", in(reg) &raw const environment, options(nostack));
        }
    }

    pub fn hold() -> State {
        let state = read();
        if state[0] != DEFAULT {
            write([DEFAULT, 0]);
        }
        state
    }

    pub fn restore(state: State) {
        if read() != state {
            write(state);
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod platform {
    use std::arch::asm;

    /// The control register and the status register.
    pub type State = (u64, u64);
    /// No traps, round to nearest, no flushing to zero.
    const DEFAULT: u64 = 0;

    #[inline]
    fn read() -> State {
        let (control, status);
        // SAFETY: this only reads the two registers.
        unsafe {
            asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack))
        };
        (control, status)
    }

    #[inline]
    fn write_control(control: u64) {
        // SAFETY: `control` is the default, or one that was read earlier. Only foreign code runs
        // while anything but the default is in force.
        unsafe { asm!("msr fpcr, {}", in(reg) control, options(nostack)) };
    }

    /// Writing a register stalls the processor, so both of these avoid it when they can.
    #[inline]
    pub fn hold() -> State {
        let state = read();
        if state.0 != DEFAULT {
            write_control(DEFAULT);
        }
        state
    }

    #[inline]
    pub fn restore((control, status): State) {
        let now = read();
        if now.0 != control {
            write_control(control);
        }
        if now.1 != status {
            // SAFETY: this sets only the flags, to what they once were.
            unsafe { asm!("msr fpsr, {}", in(reg) status, options(nostack)) };
        }
    }
}

#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod platform {
    use std::ffi::c_int;

    /// Room for any platform's `fenv_t`.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    pub struct State([u8; 64]);
    /// `FE_TONEAREST`, in glibc and musl.
    const TO_NEAREST: c_int = 0;

    unsafe extern "C" {
        fn feholdexcept(state: *mut State) -> c_int;
        fn fesetenv(state: *const State) -> c_int;
        safe fn fesetround(mode: c_int) -> c_int;
    }

    pub fn hold() -> State {
        let mut state = State([0; 64]);
        // SAFETY: `state` is at least as large and as aligned as `fenv_t`.
        unsafe { feholdexcept(&raw mut state) };
        fesetround(TO_NEAREST);
        state
    }

    pub fn restore(state: State) {
        // SAFETY: `state` was filled by `feholdexcept`.
        unsafe { fesetenv(&raw const state) };
    }
}
