//! Running short of memory is an error, since a failed allocation would end the host's process.
//!
//! Rust cannot recover from one, so none may fail. Buffers that outgrow their inputs are reserved here or announced
//! with [`require`]. For the rest, a [`Watch`] stops the call while there is still room for them.

mod limit;

use std::hint::black_box;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use self::limit::{Limits, Usage};
use crate::error::{Error, Result};

/// Bytes that stay free for the small allocations between two looks, and for winding a call down.
const SPARE: usize = 24 << 20;
/// A buffer of fewer bytes is one of those small allocations.
const SMALL: usize = 1 << 20;
/// A thread fills about a megabyte of new memory in this time, and a look takes a fiftieth of it.
const MICROSECONDS_A_LOOK: u64 = 500;
/// The C library sets 64 MB of addresses aside for each thread. This keeps those to a quarter of the room.
const ROOM_A_THREAD: usize = 256 << 20;

fn fits(usage: Option<Usage>, bytes: usize) -> Result<()> {
    match usage {
        Some(usage) if usage.room() < bytes && !heap_has(usage, bytes) => Err(shortage(Some(usage), bytes)),
        _ => Ok(()),
    }
}

/// A thread's heap holds addresses that count as used and are free. They serve that thread alone, so only a call's sole
/// worker may count on them.
fn heap_has(usage: Usage, bytes: usize) -> bool {
    let is_sole_worker = rayon::current_thread_index().is_some() && rayon::current_num_threads() == 1;
    let mut trial = Vec::<u8>::new();
    is_sole_worker && usage.room() >= SMALL && trial.try_reserve_exact(bytes).is_ok() && black_box(trial).is_empty()
}

fn shortage(usage: Option<Usage>, bytes: usize) -> Error {
    Error::memory(bytes.saturating_add(usage.map_or(0, |usage| usage.used)), usage.map(|usage| usage.limit))
}

fn usage() -> Option<Usage> {
    Limits::now()?.usage()
}

/// Fails unless this many more bytes are within the process's limits.
pub(crate) fn require(bytes: usize) -> Result<()> {
    if bytes < SMALL { Ok(()) } else { fits(usage(), bytes.saturating_add(SPARE)) }
}

/// Makes room for exactly `more` items.
pub(crate) fn reserve<T>(values: &mut Vec<T>, more: usize) -> Result<()> {
    let bytes = more.saturating_sub(values.capacity() - values.len()).saturating_mul(size_of::<T>());
    require(bytes)?;
    values.try_reserve_exact(more).map_err(|_| shortage(usage(), bytes))
}

pub(crate) fn zeros<T: bytemuck::Zeroable>(count: usize) -> Result<Vec<T>> {
    let bytes = count.saturating_mul(size_of::<T>());
    require(bytes)?;
    bytemuck::allocation::try_zeroed_vec(count).map_err(|()| shortage(usage(), bytes))
}

pub(crate) fn collect<T>(items: impl ExactSizeIterator<Item = T>) -> Result<Vec<T>> {
    let mut values = Vec::new();
    reserve(&mut values, items.len())?;
    values.extend(items);
    Ok(values)
}

/// Keeps an eye on one call of a process whose memory is limited.
pub(crate) struct Watch {
    limits: Limits,
    pub most_threads: usize,
    /// The bytes of the call's largest data, which any step may copy.
    largest: AtomicUsize,
    start: Instant,
    next_look: AtomicU64,
    shortage: OnceLock<Error>,
}

impl Watch {
    /// `None` if memory is not limited.
    pub fn new() -> Option<Self> {
        let limits = Limits::now()?;
        Some(Self {
            limits,
            most_threads: (limits.usage()?.room() / ROOM_A_THREAD).max(1),
            largest: AtomicUsize::new(0),
            start: Instant::now(),
            next_look: AtomicU64::new(0),
            shortage: OnceLock::new(),
        })
    }

    /// From now on, keeps room for a copy of data of this size.
    pub fn allow_for(&self, bytes: usize) -> Result<()> {
        self.largest.fetch_max(bytes, Relaxed);
        self.look();
        self.check()
    }

    /// Once it has failed, it always does. Only the call's workers look.
    pub fn check(&self) -> Result<()> {
        let now = self.start.elapsed().as_micros() as u64;
        if now >= self.next_look.load(Relaxed) && rayon::current_thread_index().is_some() {
            self.next_look.store(now + MICROSECONDS_A_LOOK, Relaxed);
            self.look();
        }
        self.shortage.get().cloned().map_or(Ok(()), Err)
    }

    fn look(&self) {
        if let Err(error) = fits(self.limits.usage(), SPARE + self.largest.load(Relaxed)) {
            self.shortage.get_or_init(|| error);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;

    #[test]
    fn a_buffer_that_no_machine_has_is_an_error_with_its_size() {
        for error in [zeros::<f32>(1 << 50).unwrap_err(), reserve(&mut Vec::<f32>::new(), 1 << 50).unwrap_err()] {
            assert_eq!(error.kind(), ErrorKind::Memory);
            assert!(error.memory_needed().is_some_and(|bytes| bytes >= 1 << 52));
        }
    }
}
