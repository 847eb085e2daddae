//! Statuses, the error object, and the guard that keeps panics in and quiet.

use std::ffi::CString;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

use libc::c_char;

use super::pointers::c_string;
use crate::error::{Error, ErrorKind, Result};

/// How a call ended. Later versions may add numbers: take any but 0 as a failure.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Ok = 0,
    /// The data is damaged, inconsistent or unfit for the work.
    BadInput = 1,
    /// An argument or option is null, unknown, missing or out of range.
    BadUsage = 2,
    /// A file could not be opened, read or written.
    Io = 3,
    /// A callback asked for the work to stop.
    Cancelled = 4,
    /// A fault in Fascicle. The handles stay usable.
    Internal = 5,
    /// The work needs more memory than the process may have; see fsc_error_memory_needed(). What it took is freed.
    OutOfMemory = 6,
}

/// Holds the message of the latest call that it was given to. For one thread at a time.
#[derive(Default)]
pub struct ErrorHandle {
    message: CString,
    memory_needed: usize,
}

/// A new error object, to be freed with fsc_error_free().
#[unsafe(no_mangle)]
pub extern "C" fn fsc_error_new() -> Box<ErrorHandle> {
    Box::default()
}

/// One line that names the file, the cause and the cure; "" after a success. Never null.
/// Valid until `error` is used again or freed.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_error_message(error: Option<&ErrorHandle>) -> *const c_char {
    error.map_or(c"".as_ptr(), |error| error.message.as_ptr())
}

/// After FSC_STATUS_OUT_OF_MEMORY, the bytes that the process needs at least; later steps may need more. Otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_error_memory_needed(error: Option<&ErrorHandle>) -> usize {
    error.map_or(0, |error| error.memory_needed)
}

/// Frees an error object.
#[unsafe(no_mangle)]
pub extern "C" fn fsc_error_free(error: Option<Box<ErrorHandle>>) {
    drop(error);
}

static CALLS_UNDER_WAY: AtomicUsize = AtomicUsize::new(0);

/// Runs `body`, turning a panic into an error. Rust would print the panic, on whichever of our threads it arose.
pub(super) fn contained<T>(body: impl FnOnce() -> Result<T>) -> Result<T> {
    static SILENCE: Once = Once::new();
    SILENCE.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if CALLS_UNDER_WAY.load(Ordering::SeqCst) == 0 {
                earlier(info);
            }
        }));
    });
    CALLS_UNDER_WAY.fetch_add(1, Ordering::SeqCst);
    let outcome = panic::catch_unwind(AssertUnwindSafe(body));
    CALLS_UNDER_WAY.fetch_sub(1, Ordering::SeqCst);
    outcome.unwrap_or_else(|panic| Err(Error::from_panic(&*panic)))
}

/// The body of every function that returns a status.
pub(super) fn guard(error: Option<&mut ErrorHandle>, body: impl FnOnce() -> Result<()>) -> Status {
    let failure = contained(body).err();
    if let Some(error) = error {
        error.message = failure.as_ref().map(|failure| c_string(&failure.to_string())).unwrap_or_default();
        error.memory_needed = failure.as_ref().and_then(Error::memory_needed).unwrap_or(0);
    }
    match failure.map(|failure| failure.kind()) {
        None => Status::Ok,
        Some(ErrorKind::Input) => Status::BadInput,
        Some(ErrorKind::Usage) => Status::BadUsage,
        Some(ErrorKind::Io) => Status::Io,
        Some(ErrorKind::Cancelled) => Status::Cancelled,
        Some(ErrorKind::Internal) => Status::Internal,
        Some(ErrorKind::Memory) => {
            return_free_heap();
            Status::OutOfMemory
        }
    }
}

/// The C library keeps freed memory for later, which a host that is short of it needs back now.
fn return_free_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: it touches only memory that is free, under the allocator's own locks.
    unsafe {
        libc::malloc_trim(0);
    }
}
