//! Structs that begin with their own size, so that a program that was compiled with one release's
//! header can run with another release's library.

use crate::api::{Error, require};

/// No struct of ours will be larger, so a larger size is one that was never set.
const MAX_STRUCT_SIZE: usize = 4096;

/// A struct to whose end later releases may add fields.
///
/// # Safety
/// The type is `repr(C)`, begins with a `usize`, and is valid whatever its bits.
pub unsafe trait Growable: Copy {
    /// What messages call the argument.
    const ARGUMENT_NAME: &str;
    /// The name of its type in C.
    const TYPE_NAME: &str;
    /// Its size when first released.
    const FIRST_SIZE: usize;
}

/// The caller's struct, which may be shorter or longer than our `T`.
pub struct CallerStruct<T> {
    pointer: *mut T,
    /// The value of its `size` field.
    stated: usize,
    /// The bytes that we may touch.
    size: usize,
}

impl<T: Growable> CallerStruct<T> {
    /// A null pointer is taken for a struct with no fields at all. One whose size cannot be right
    /// is taken for that of the first release, so that a refusal can still be written in it.
    ///
    /// # Safety
    /// `pointer` is null or addresses a `T` of some release, for as long as the result is used.
    /// That is writable if `write` is called, and no smaller than any plausible size in it.
    pub unsafe fn new(pointer: *const T) -> Self {
        // SAFETY: by this function's contract.
        let Some(&stated) = (unsafe { pointer.cast::<usize>().as_ref() }) else {
            return Self { pointer: std::ptr::dangling_mut(), stated: 0, size: 0 };
        };
        let is_plausible = (T::FIRST_SIZE..=MAX_STRUCT_SIZE).contains(&stated);
        let size = if is_plausible { stated } else { T::FIRST_SIZE };
        Self { pointer: pointer.cast_mut(), stated, size }
    }

    /// A copy, in which the fields that the caller does not know are zero.
    pub fn read(&self) -> T {
        // SAFETY: any bits are a `T`, and both structs have the bytes that are copied.
        unsafe {
            let mut copy: T = std::mem::zeroed();
            (&raw mut copy).cast::<u8>().copy_from(self.pointer.cast(), self.shared_size());
            copy
        }
    }

    /// Writes only the fields that the caller knows.
    pub fn write(&self, value: &T) {
        // SAFETY: both structs have the bytes that are copied.
        unsafe {
            self.pointer.cast::<u8>().copy_from((&raw const *value).cast(), self.shared_size())
        };
    }

    /// Refuses a wrong size, and a request that we do not know and so would ignore.
    pub fn validate(&self) -> Result<(), Error> {
        let name = T::ARGUMENT_NAME;
        let stated = self.stated;
        let known = size_of::<T>();
        let text = format_args!("{name}.size = {stated}, but it must be sizeof({})", T::TYPE_NAME);
        require(stated == self.size, text)?;
        // SAFETY: these bytes are within the size that the caller gave.
        let is_zero = |at: usize| unsafe { self.pointer.cast::<u8>().add(at).read() } == 0;
        let text = format_args!(
            "{name} has a field set beyond the {known} bytes that this version of boxnewton knows"
        );
        require((known..self.size).all(is_zero), text)
    }

    /// The bytes that both structs have.
    fn shared_size(&self) -> usize {
        self.size.min(size_of::<T>())
    }
}
