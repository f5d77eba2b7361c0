//! Structs that begin with their own size, so that a program and the library may differ in age.

use crate::api::{Error, require};

/// No struct of ours will be larger, so a larger size is one that was never set.
const LARGEST: usize = 4096;

/// # Safety
/// The type is `repr(C)`, begins with a `usize`, and is valid whatever its bits.
pub unsafe trait Growable: Copy {
    /// The name of the argument, and that of its type.
    const NAMES: (&str, &str);
    /// Its size when first released.
    const FIRST_SIZE: usize;
}

/// The caller's struct, of which we know no more than it does.
pub struct Lent<T> {
    pointer: *mut T,
    size: usize,
}

impl<T: Growable> Lent<T> {
    /// A null pointer is taken for a struct with no fields at all.
    ///
    /// # Safety
    /// `pointer` is null or addresses as many bytes as it says, for as long as the result is used.
    /// They are writable if `write` is called.
    pub unsafe fn new(pointer: *const T) -> Result<Self, Error> {
        // SAFETY: by this function's contract.
        let Some(&size) = (unsafe { pointer.cast::<usize>().as_ref() }) else {
            return Ok(Self { pointer: std::ptr::dangling_mut(), size: 0 });
        };
        let (name, kind) = T::NAMES;
        let text = format_args!("{name}.size = {size}, but it must be sizeof({kind})");
        require((T::FIRST_SIZE..=LARGEST).contains(&size), text)?;
        Ok(Self { pointer: pointer.cast_mut(), size })
    }

    /// Fields that the caller does not know are zero.
    pub fn read(&self) -> T {
        // SAFETY: any bits are a `T`, and both structs have the bytes that are copied.
        unsafe {
            let mut copy: T = std::mem::zeroed();
            (&raw mut copy).cast::<u8>().copy_from(self.pointer.cast(), self.shared());
            copy
        }
    }

    pub fn write(&self, value: &T) {
        // SAFETY: both structs have the bytes that are copied.
        unsafe { self.pointer.cast::<u8>().copy_from((&raw const *value).cast(), self.shared()) };
    }

    /// A request that we do not know must not be ignored.
    pub fn refuse_unknown_fields(&self) -> Result<(), Error> {
        // SAFETY: these bytes are within the size that the caller gave.
        let is_zero = |at: usize| unsafe { self.pointer.cast::<u8>().add(at).read() } == 0;
        let (name, known) = (T::NAMES.0, size_of::<T>());
        let text = format_args!(
            "{name} has a field set beyond the {known} bytes that this version of boxnewton knows"
        );
        require((known..self.size).all(is_zero), text)
    }

    fn shared(&self) -> usize {
        self.size.min(size_of::<T>())
    }
}
