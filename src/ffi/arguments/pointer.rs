//! `Argument`, through which the caller's memory is read and written, and the rules for scalars.

use super::invalid::{Invalid, require};
use crate::ffi::types::Integer;

/// A pointer from the caller that is not null, with the name that messages give it.
#[derive(Clone, Copy)]
pub struct Argument<T> {
    name: &'static str,
    pointer: *mut T,
}

/// Shadows each named pointer with its [`Argument`], or returns `Invalid::Null` if one is null.
macro_rules! arguments {
    ($($pointer:ident $name:literal),* $(,)?) => {
        // SAFETY: the export that uses this passes the contract on to its caller.
        $(let $pointer = unsafe { $crate::ffi::arguments::Argument::new($name, $pointer) }?;)*
    };
}
pub(in crate::ffi) use arguments;

impl<T: Copy> Argument<T> {
    /// # Safety
    /// `pointer` is null, or addresses as many elements as the routine's documentation says, for as
    /// long as the result is used. They are writable if the routine is documented to write them.
    /// Users of the result keep within that length, having first checked any stated length.
    pub unsafe fn new(name: &'static str, pointer: *const T) -> Result<Self, Invalid> {
        require(!pointer.is_null(), Invalid::Null(name))?;
        Ok(Self { name, pointer: pointer.cast_mut() })
    }

    pub fn name(self) -> &'static str {
        self.name
    }

    pub fn pointer(self) -> *mut T {
        self.pointer
    }

    /// The part of an array that begins at `index`.
    pub fn starting_at(self, index: usize) -> Self {
        Self { pointer: self.pointer.wrapping_add(index), ..self }
    }

    /// Reads a scalar, or the first element of an array.
    pub fn value(self) -> T {
        self.get(0)
    }

    /// Writes a scalar.
    pub fn set_value(self, value: T) {
        self.set(0, value);
    }

    pub fn get(self, index: usize) -> T {
        // SAFETY: by the contract of `new`.
        unsafe { self.pointer.add(index).read() }
    }

    pub fn set(self, index: usize, value: T) {
        // SAFETY: by the contract of `new`.
        unsafe { self.pointer.add(index).write(value) };
    }

    /// Writes `values` to the first elements of an array.
    pub fn write(self, values: impl IntoIterator<Item = T>) {
        for (index, value) in values.into_iter().enumerate() {
            self.set(index, value);
        }
    }

    /// The same, from a slice of our own.
    pub fn copy_from(self, values: &[T]) {
        self.write(values.iter().copied());
    }

    /// Lends the first `length` elements to `fill`, which must neither read them first nor touch
    /// any other argument.
    pub fn fill_with(self, length: usize, fill: impl FnOnce(&mut [T])) {
        // SAFETY: by the contract of `new`, and no callback runs while the slice lives.
        fill(unsafe { std::slice::from_raw_parts_mut(self.pointer, length) });
    }
}

impl Argument<Integer> {
    /// The value of a count such as N, which must be at least 1.
    pub fn count(self) -> Result<usize, Invalid> {
        let value = self.obeying(|value| value >= 1, "at least 1")?;
        Ok(usize::try_from(value).unwrap_or(usize::MAX))
    }

    /// The value, if `holds` is true of it. `rule` says the same in words, after "it must be".
    pub fn obeying(
        self,
        holds: impl Fn(Integer) -> bool,
        rule: &'static str,
    ) -> Result<Integer, Invalid> {
        let value = self.value();
        require(holds(value), Invalid::Integer { name: self.name, value, rule })?;
        Ok(value)
    }

    /// Checks a stated length against `least(N)`, which is wide enough not to overflow.
    pub fn at_least(self, n: usize, least: impl Fn(u128) -> u128) -> Result<(), Invalid> {
        let value = self.value();
        let least = least(n as u128);
        let is_enough = u128::try_from(value).is_ok_and(|value| value >= least);
        require(is_enough, Invalid::Length { name: self.name, value, n, least })
    }
}

impl Argument<f64> {
    /// The value, unless it is NaN.
    pub fn number(self) -> Result<f64, Invalid> {
        self.obeying(|value| !value.is_nan(), "a number")
    }

    /// The value, if `holds` is true of it. `rule` says the same in words, after "it must be".
    pub fn obeying(self, holds: impl Fn(f64) -> bool, rule: &'static str) -> Result<f64, Invalid> {
        let value = self.value();
        require(holds(value), Invalid::Real { name: self.name, value, rule })?;
        Ok(value)
    }

    /// Checks the same of each of the first `length` elements of an array.
    pub fn each_obeying(
        self,
        length: usize,
        holds: impl Fn(f64) -> bool,
        rule: &'static str,
    ) -> Result<(), Invalid> {
        for j in 0..length {
            let value = self.get(j);
            require(holds(value), Invalid::Element { name: self.name, j, value, rule })?;
        }
        Ok(())
    }
}
