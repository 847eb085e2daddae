//! Everything that turns a caller's pointer into a reference, with the checks that are possible.

use std::any::Any;
use std::ffi::{CStr, CString, OsStr};
use std::mem::MaybeUninit;

use libc::c_char;

use crate::error::{Error, Result};

pub(super) fn misuse(cause: impl Into<String>) -> Error {
    Error::usage(cause, "See fascicle.h")
}

pub(super) fn given<T>(pointer: Option<T>, what: &str) -> Result<T> {
    pointer.ok_or_else(|| misuse(format!("{what} is null")))
}

/// The place for a new handle, which is null unless the call succeeds.
pub(super) fn cleared<T>(place: Option<&mut MaybeUninit<Option<Box<T>>>>) -> Result<&mut Option<Box<T>>> {
    Ok(given(place, "the place for the new handle")?.write(None))
}

/// # Safety
/// `pointer` is null or a NUL-terminated string that outlives `'a`.
pub(super) unsafe fn text<'a>(pointer: *const c_char, what: &str) -> Result<&'a str> {
    // SAFETY: as this function's.
    given(unsafe { optional_text(pointer, what) }?, what)
}

/// # Safety
/// As [`text`].
pub(super) unsafe fn optional_text<'a>(pointer: *const c_char, what: &str) -> Result<Option<&'a str>> {
    // SAFETY: not null, and otherwise as this function's.
    let text = (!pointer.is_null()).then(|| unsafe { CStr::from_ptr(pointer) }.to_str());
    text.transpose().map_err(|_| misuse(format!("{what} is not UTF-8")))
}

/// As [`text`], but where file names are bytes, any will do.
///
/// # Safety
/// As [`text`].
pub(super) unsafe fn path<'a>(pointer: *const c_char, what: &str) -> Result<&'a OsStr> {
    #[cfg(unix)]
    if !pointer.is_null() {
        // SAFETY: not null, and otherwise as this function's.
        return Ok(std::os::unix::ffi::OsStrExt::from_bytes(unsafe { CStr::from_ptr(pointer) }.to_bytes()));
    }
    // SAFETY: as this function's.
    unsafe { text(pointer, what) }.map(OsStr::new)
}

/// # Safety
/// `pointer` is null or the start of `count` values that stay unchanged for `'a`.
pub(super) unsafe fn slice<'a, T>(pointer: *const T, count: usize, what: &str) -> Result<&'a [T]> {
    if count == 0 {
        return Ok(&[]);
    }
    given((!pointer.is_null()).then_some(()), what)?;
    if !pointer.is_aligned() {
        return Err(misuse(format!("{what} is not aligned for its type")));
    }
    if std::alloc::Layout::array::<T>(count).is_err() {
        return Err(misuse(format!("{what} cannot have {count} items")));
    }
    // SAFETY: not null, aligned and of a possible size, and otherwise as this function's.
    Ok(unsafe { std::slice::from_raw_parts(pointer, count) })
}

/// A struct that starts with its own size. Each has had one size so far; when one grows, its older sizes are taken here.
///
/// # Safety
/// `pointer` is null or a struct that starts with its size as a `usize`, and stays unchanged for `'a`.
pub(super) unsafe fn sized<'a, T>(pointer: *const T, what: &str) -> Result<&'a T> {
    // SAFETY: as this function's; nothing past the size is read until that is known to be right.
    let size = unsafe { slice(pointer.cast::<usize>(), 1, what) }?[0];
    if size != size_of::<T>() {
        let cause = format!("the struct_size of {what} is {size}, not {}", size_of::<T>());
        return Err(Error::usage(cause, "Set it with sizeof, and use a library as new as the header"));
    }
    // SAFETY: the caller's struct is a whole `T`.
    Ok(unsafe { &*pointer })
}

/// Fills in a struct that starts with its own size.
///
/// # Safety
/// As [`sized`], and the struct is writable.
pub(super) unsafe fn fill<T>(pointer: *mut T, value: T) -> Result<()> {
    // SAFETY: as this function's.
    unsafe { sized(pointer, "the view") }?;
    // SAFETY: `sized` found a whole `T` there.
    unsafe { pointer.write(value) };
    Ok(())
}

pub(super) fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "\u{fffd}")).unwrap_or_default()
}

/// Owns whatever the pointers of a view lead to, unless the data itself does.
#[derive(Default)]
pub(super) struct Store(Vec<Box<dyn Any>>);

impl Store {
    pub fn hold<T: 'static>(&mut self, values: Vec<T>) -> *const T {
        let start = if values.is_empty() { std::ptr::null() } else { values.as_ptr() };
        self.0.push(Box::new(values));
        start
    }

    pub fn text(&mut self, text: &str) -> *const c_char {
        self.hold(c_string(text).into_bytes_with_nul()).cast()
    }
}
