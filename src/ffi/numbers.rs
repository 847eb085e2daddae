//! Bulk numbers from the caller: their types, and whether they are copied or borrowed.

use std::sync::Arc;

use libc::c_void;

use crate::buffer::Buffer;
use crate::error::Result;
use crate::memory;

/// The type of bulk numbers, in the machine's byte order.
#[repr(C)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum NumberType {
    Float32 = 0,
    Float64 = 1,
    Int8 = 2,
    Uint8 = 3,
    Int16 = 4,
    Uint16 = 5,
    Int32 = 6,
    Uint32 = 7,
    Int64 = 8,
}

impl NumberType {
    pub(super) fn from_code(code: i32) -> Result<Self> {
        use NumberType::*;
        let known = [Float32, Float64, Int8, Uint8, Int16, Uint16, Int32, Uint32, Int64];
        let found = known.into_iter().find(|known| *known as i32 == code);
        found.ok_or_else(|| super::pointers::misuse(format!("{code} is no fsc_type")))
    }
}

/// Lets the library use the caller's bulk numbers where they lie. They must stay in place and unchanged until the data
/// is freed, along with every handle made from it: options, results and their outputs may all share them.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct Loan {
    /// Called exactly once, when the numbers are no longer needed: inside the call that frees the last such handle,
    /// or inside the lending call itself if that fails or has to copy. May be null.
    pub release: Option<unsafe extern "C" fn(owner: *mut c_void)>,
    /// Passed to `release`.
    pub owner: *mut c_void,
}

struct Debt(Loan);

// SAFETY: `owner` is never read, only handed back. A call holds its inputs until its threads have ended,
// so the last reference is dropped on a thread of the caller's.
unsafe impl Send for Debt {}
// SAFETY: a shared `Debt` gives access to nothing.
unsafe impl Sync for Debt {}

impl Drop for Debt {
    fn drop(&mut self) {
        if let Some(release) = self.0.release {
            // SAFETY: the caller gave this function for this owner.
            unsafe { release(self.0.owner) }
        }
    }
}

struct Borrowed<T: 'static> {
    values: &'static [T],
    _debt: Arc<Debt>,
}

impl<T> AsRef<[T]> for Borrowed<T> {
    fn as_ref(&self) -> &[T] {
        self.values
    }
}

/// Makes buffers of the caller's numbers: borrowed if there is a loan, and otherwise copied.
pub(super) struct Lender(Option<Arc<Debt>>);

impl Lender {
    pub fn new(loan: Option<&Loan>) -> Self {
        Self(loan.map(|loan| Arc::new(Debt(*loan))))
    }

    /// `values` is `'static` only in that the loan keeps it alive.
    pub fn buffer<T: Copy + Send + Sync>(&self, values: &'static [T]) -> Result<Buffer<T>> {
        Ok(match &self.0 {
            Some(debt) => Buffer::new(Borrowed { values, _debt: debt.clone() }),
            None => memory::collect(values.iter().copied())?.into(),
        })
    }
}
