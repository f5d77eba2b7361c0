//! Keeps our arithmetic and the caller's floating-point environment apart.
//!
//! The engine overflows and makes NaNs on purpose, and the optimiser divides speculatively. So it
//! runs with traps off, and its flags are thrown away. Callbacks get the caller's environment back,
//! and whatever they do to it stays done.

use std::cell::Cell;

/// The caller's environment, set aside while ours is in force.
pub struct Shield {
    callers_state: Cell<platform::State>,
}

impl Shield {
    /// Runs `work` in the default environment, and then restores the caller's.
    pub fn around<R>(work: impl FnOnce(&Shield) -> R) -> R {
        let shield = Shield { callers_state: Cell::new(platform::hold()) };
        out_of_line(|| work(&shield))
    }

    /// Runs `callback` in the caller's environment. It must do no arithmetic of ours.
    #[inline(never)]
    pub fn lowered(&self, callback: impl FnOnce()) {
        platform::restore(self.callers_state.get());
        let _raise = RaiseOnDrop { shield: self };
        callback();
    }
}

/// Puts our environment back in force after a callback, even one that throws a C++ exception.
struct RaiseOnDrop<'a> {
    shield: &'a Shield,
}

impl Drop for RaiseOnDrop<'_> {
    fn drop(&mut self) {
        self.shield.callers_state.set(platform::hold());
    }
}

impl Drop for Shield {
    fn drop(&mut self) {
        platform::restore(self.callers_state.get());
    }
}

/// Keeps the arithmetic of `work` inside the shield. The compiler takes arithmetic to have no side
/// effects, so it may move some past a change of the environment, but not out of a call.
#[inline(never)]
fn out_of_line<R>(work: impl FnOnce() -> R) -> R {
    work()
}

// Each `platform` has two functions. `hold` puts the default environment in force, and returns the
// one that it found. `restore` puts that one back, with its flags.

/// Rust computes with SSE alone. Only MinGW's `exp`, `pow` and the like use the x87 unit.
#[cfg(target_arch = "x86_64")]
mod platform {
    use super::x87;
    use std::arch::asm;

    #[derive(Clone, Copy)]
    pub struct State {
        /// SSE's register of controls and flags.
        mxcsr: u32,
        /// Only on Windows.
        x87: Option<x87::State>,
    }

    /// All traps masked, round to nearest, no flushing to zero.
    const DEFAULT_MXCSR: u32 = 0x1f80;
    /// The bits that record exceptions, and control nothing.
    const MXCSR_FLAGS: u32 = 0x3f;

    fn read() -> u32 {
        let mut state = 0;
        // SAFETY: this stores four bytes to a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        state
    }

    fn write(state: u32) {
        // SAFETY: `state` is the default, or one that was read earlier. Only foreign code runs
        // while anything but the default is in force.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &raw const state, options(nostack)) };
    }

    /// Writing the register stalls the processor, so this and `restore` write only to change it.
    pub fn hold() -> State {
        let mxcsr = read();
        if mxcsr & !MXCSR_FLAGS != DEFAULT_MXCSR {
            write(DEFAULT_MXCSR);
        }
        State { mxcsr, x87: if cfg!(windows) { Some(x87::hold()) } else { None } }
    }

    pub fn restore(state: State) {
        if read() != state.mxcsr {
            write(state.mxcsr);
        }
        if cfg!(windows)
            && let Some(x87) = state.x87
        {
            x87::restore(x87);
        }
    }
}

#[cfg(target_arch = "x86_64")]
mod x87 {
    use std::arch::asm;

    #[derive(Clone, Copy, PartialEq)]
    pub struct State {
        /// The control word.
        control: u16,
        /// The `STATUS_FLAGS` of the status word.
        flags: u16,
    }

    /// All traps masked, round to nearest, full precision.
    const DEFAULT_CONTROL: u16 = 0x37f;
    /// The bits of the status word that record exceptions.
    const STATUS_FLAGS: u16 = 0xff;

    fn read() -> State {
        let mut words = [0_u16; 2];
        // SAFETY: this stores four bytes to a local.
        unsafe {
            asm!("fnstcw [{0}]", "fnstsw [{0} + 2]", in(reg) &raw mut words, options(nostack))
        };
        let [control, status] = words;
        State { control, flags: status & STATUS_FLAGS }
    }

    /// The flags can be set only as a part of the whole environment.
    fn write(State { control, flags }: State) {
        let mut environment = [0_u16; 14];
        // SAFETY: the environment takes 28 bytes, and is otherwise loaded just as it was stored.
        unsafe {
            asm!("fnstenv [{}]", in(reg) &raw mut environment, options(nostack));
            environment[0] = control;
            environment[2] = environment[2] & !STATUS_FLAGS | flags;
            asm!("fldenv [{}]", in(reg) &raw const environment, options(nostack));
        }
    }

    pub fn hold() -> State {
        let state = read();
        if state.control != DEFAULT_CONTROL {
            write(State { control: DEFAULT_CONTROL, flags: 0 });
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

    #[derive(Clone, Copy)]
    pub struct State {
        /// The register FPCR.
        control: u64,
        /// The register FPSR, which holds the flags.
        status: u64,
    }

    /// No traps, round to nearest, no flushing to zero.
    const DEFAULT_CONTROL: u64 = 0;

    fn read() -> State {
        let (control, status);
        // SAFETY: this only reads the two registers.
        unsafe {
            asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack))
        };
        State { control, status }
    }

    fn write_control(control: u64) {
        // SAFETY: `control` is the default, or one that was read earlier. Only foreign code runs
        // while anything but the default is in force.
        unsafe { asm!("msr fpcr, {}", in(reg) control, options(nostack)) };
    }

    /// Writing a register stalls the processor, so this and `restore` write only to change it.
    pub fn hold() -> State {
        let state = read();
        if state.control != DEFAULT_CONTROL {
            write_control(DEFAULT_CONTROL);
        }
        state
    }

    pub fn restore(State { control, status }: State) {
        let now = read();
        if now.control != control {
            write_control(control);
        }
        if now.status != status {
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
