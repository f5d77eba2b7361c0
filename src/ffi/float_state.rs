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

/// Only SSE state matters here, since Rust never uses the x87 unit on this target.
#[cfg(target_arch = "x86_64")]
mod platform {
    use std::arch::asm;

    pub type State = u32;
    /// All traps masked, round to nearest, no flushing to zero.
    const DEFAULT: State = 0x1f80;
    const FLAGS: State = 0x3f;

    #[inline]
    fn read() -> State {
        let mut state = 0;
        // SAFETY: this stores four bytes to a local.
        unsafe { asm!("stmxcsr [{}]", in(reg) &raw mut state, options(nostack, preserves_flags)) };
        state
    }

    #[inline]
    fn write(state: State) {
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
        state
    }

    #[inline]
    pub fn restore(state: State) {
        if read() != state {
            write(state);
        }
    }
}

#[cfg(not(target_arch = "x86_64"))]
mod platform {
    use std::ffi::c_int;

    /// Room for any platform's `fenv_t`.
    #[derive(Clone, Copy)]
    #[repr(C, align(16))]
    pub struct State([u8; 64]);

    unsafe extern "C" {
        fn feholdexcept(state: *mut State) -> c_int;
        fn fesetenv(state: *const State) -> c_int;
    }

    pub fn hold() -> State {
        let mut state = State([0; 64]);
        // SAFETY: `state` is at least as large and as aligned as `fenv_t`.
        unsafe { feholdexcept(&raw mut state) };
        state
    }

    pub fn restore(state: State) {
        // SAFETY: `state` was filled by `feholdexcept`.
        unsafe { fesetenv(&raw const state) };
    }
}
