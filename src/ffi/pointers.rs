//! The pointers that C callers pass. Null is always allowed.
//!
//! A value of one of these types comes only from an export's caller, who vouches for it. The
//! pointers stay raw because callers often pass one dummy variable for several results.

use std::ffi::{CStr, c_char, c_int};
use std::path::PathBuf;
use std::slice;

use crate::error::{Code, Error, Result};
use crate::paths::path_from_bytes;
use crate::text::shortened;

pub fn too_small(needed: usize) -> Error {
    Error::new(Code::BufferTooSmall, format!("{needed} bytes are needed"))
}

/// A real number as one of the two interfaces has it.
pub trait Real: Copy + Into<f64> {
    /// Whether this is the type of the legacy interface.
    const LEGACY: bool;

    fn narrow(value: f64) -> Self;
}

impl Real for f64 {
    const LEGACY: bool = false;

    #[inline]
    fn narrow(value: f64) -> Self {
        value
    }
}

impl Real for f32 {
    const LEGACY: bool = true;

    #[inline]
    fn narrow(value: f64) -> Self {
        value as f32
    }
}

/// Where one result goes. Null discards it.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T: Copy> Out<T> {
    /// # Safety
    /// `place` is null or valid.
    pub unsafe fn new(place: *mut T) -> Self {
        Self(place)
    }

    #[inline]
    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    #[inline]
    pub fn put(self, value: T) {
        if !self.is_null() {
            // SAFETY: the caller vouches for a pointer that is not null.
            unsafe { self.0.write(value) }
        }
    }

    /// Writes the value, or `on_error` in its place.
    #[inline]
    pub fn give(self, value: Result<T>, on_error: T) -> Result<()> {
        self.put(*value.as_ref().unwrap_or(&on_error));
        value.map(drop)
    }

    /// For a result that must not be discarded.
    pub fn required(self) -> Result<Self> {
        if self.is_null() { Err(Code::NullArgument.into()) } else { Ok(self) }
    }

    /// What the caller left here, for a parameter that is read and then written.
    pub fn current(self) -> Result<T> {
        // SAFETY: the caller vouches for a pointer that is not null, and has set its target.
        Ok(*unsafe { self.0.as_ref() }.ok_or(Code::NullArgument)?)
    }
}

impl<R: Real> Out<R> {
    #[inline]
    pub fn put_real(self, value: f64) {
        self.put(R::narrow(value));
    }

    /// Writes the value, or 0 in its place.
    #[inline]
    pub fn give_real(self, value: Result<f64>) -> Result<()> {
        self.give(value.map(R::narrow), R::narrow(0.0))
    }

    /// The legacy interface writes a real even where an error leaves the other's untouched.
    pub fn clear_if_legacy(self) {
        if R::LEGACY {
            self.put_real(0.0);
        }
    }
}

/// An array that the caller filled.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Array<T>(*const T);

impl<T> Array<T> {
    /// # Safety
    /// `start` is null, or points to as many items as will be read.
    pub unsafe fn new(start: *const T) -> Self {
        Self(start)
    }

    /// The first `len` items, unless the array is null.
    pub fn items(&self, len: usize) -> Option<&[T]> {
        // SAFETY: `len` is the length that the header asks of the caller.
        (!self.0.is_null()).then(|| unsafe { slice::from_raw_parts(self.0, len) })
    }
}

impl<R: Real> Array<R> {
    /// A copy of `len` items, none if that is negative, unless the array is null.
    pub fn widened(self, len: c_int) -> Option<Vec<f64>> {
        Some(self.items(len.max(0) as usize)?.iter().map(|&value| value.into()).collect())
    }
}

/// An array for results.
#[repr(transparent)]
pub struct OutArray<T>(*mut T);

impl<T> OutArray<T> {
    /// # Safety
    /// `start` is null, or has room for as many items as will be written.
    pub unsafe fn new(start: *mut T) -> Self {
        Self(start)
    }

    pub fn is_null(&self) -> bool {
        self.0.is_null()
    }

    /// The first `len` places, unless the array is null.
    #[inline]
    pub fn places(&mut self, len: usize) -> Option<&mut [std::mem::MaybeUninit<T>]> {
        // SAFETY: `len` is the length that the header asks of the caller.
        (!self.0.is_null()).then(|| unsafe { slice::from_raw_parts_mut(self.0.cast(), len) })
    }
}

/// A string that the caller wrote.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Str(*const c_char);

impl Str {
    /// # Safety
    /// `text` is null or a C string.
    pub unsafe fn new(text: *const c_char) -> Self {
        Self(text)
    }

    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// Null reads as empty.
    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: the caller vouches that a pointer that is not null leads to a C string.
        if self.is_null() { b"" } else { unsafe { CStr::from_ptr(self.0) }.to_bytes() }
    }

    /// At most `limit` bytes.
    pub fn cut(&self, limit: usize) -> &[u8] {
        shortened(self.bytes(), limit)
    }

    /// The bytes, unless there are none.
    pub fn named(&self) -> Option<&[u8]> {
        Some(self.bytes()).filter(|bytes| !bytes.is_empty())
    }

    pub fn path(self) -> PathBuf {
        path_from_bytes(self.bytes())
    }
}

/// A buffer for a string.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct OutStr(*mut c_char);

impl OutStr {
    /// # Safety
    /// `buffer` is null, or has room for all that will be written.
    pub unsafe fn new(buffer: *mut c_char) -> Self {
        Self(buffer)
    }

    pub fn is_null(self) -> bool {
        self.0.is_null()
    }

    /// Writes at most `limit` bytes and one NUL. It never pads: clients pass short buffers.
    pub fn put(self, text: &[u8], limit: usize) {
        if !self.0.is_null() {
            let text = shortened(text, limit);
            // SAFETY: `limit` is the length that the header asks of the caller, less the NUL.
            unsafe {
                self.0.copy_from(text.as_ptr().cast(), text.len());
                self.0.add(text.len()).write(0);
            }
        }
    }

    /// Writes into a buffer of `size` bytes, the NUL included.
    pub fn put_within(self, text: &[u8], size: c_int) {
        if size > 0 {
            self.put(text, size as usize - 1);
        }
    }

    /// Writes the text, or an empty one in its place.
    pub fn give(self, text: Result<&[u8]>, limit: usize) -> Result<()> {
        self.put(text.as_deref().unwrap_or_default(), limit);
        text.map(drop)
    }
}
