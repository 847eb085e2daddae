//! Progress, warnings and cancelling, as the methods see them, and what a call has made use of.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};
use crate::memory::Watch;

#[derive(Default)]
struct News {
    fraction: f64,
    stage: &'static str,
    warnings: Vec<String>,
    files_read: BTreeSet<FileRead>,
    heeded: BTreeSet<&'static str>,
}

/// A file that was read for an input: that input itself, or one that belongs with it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct FileRead {
    pub input: PathBuf,
    pub file: PathBuf,
}

#[derive(Default)]
struct Shared {
    cancelled: AtomicBool,
    news: Mutex<News>,
    memory: Option<Watch>,
}

/// One stretch of a call's work. Any thread may report through it.
#[derive(Clone)]
pub(crate) struct Context {
    shared: Arc<Shared>,
    start: f64,
    span: f64,
    stage: &'static str,
}

impl Default for Context {
    fn default() -> Self {
        Self { shared: Arc::default(), start: 0.0, span: 1.0, stage: "" }
    }
}

impl Context {
    /// For a whole call, which it stops before a limit on memory is reached.
    pub fn watching_memory() -> Self {
        Self { shared: Arc::new(Shared { memory: Watch::new(), ..Shared::default() }), ..Self::default() }
    }

    /// How many of the threads that are wanted the memory allows.
    pub fn affordable_threads(&self, wanted: usize) -> usize {
        self.shared.memory.as_ref().map_or(wanted, |watch| watch.most_threads.min(wanted))
    }

    /// Keeps room, for the rest of the call, for a copy of data of this many bytes.
    pub fn allow_for(&self, bytes: usize) -> Result<()> {
        self.shared.memory.as_ref().map_or(Ok(()), |watch| watch.allow_for(bytes))
    }

    fn news(&self) -> MutexGuard<'_, News> {
        self.shared.news.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The share `from..to` of this stretch, under the name that users see.
    pub fn part(&self, from: f64, to: f64, stage: &'static str) -> Self {
        Self { shared: self.shared.clone(), start: self.start + from * self.span, span: (to - from) * self.span, stage }
    }

    /// Reports that `fraction` of this stretch is done; fails once the call is cancelled.
    pub fn progress(&self, fraction: f64) -> Result<()> {
        let overall = self.start + fraction.clamp(0.0, 1.0) * self.span;
        let mut news = self.news();
        if overall >= news.fraction {
            (news.fraction, news.stage) = (overall, self.stage);
        }
        self.check()
    }

    /// Fails once the call is cancelled, or short of memory.
    pub fn check(&self) -> Result<()> {
        if self.shared.cancelled.load(Ordering::Relaxed) {
            return Err(Error::cancelled());
        }
        self.shared.memory.as_ref().map_or(Ok(()), Watch::check)
    }

    /// Progress over `total` items that finish in any order.
    pub fn counter(&self, total: usize) -> Counter<'_> {
        Counter { context: self, done: AtomicUsize::new(0), total: total.max(1) }
    }

    /// Tells the user something, once, in whole sentences.
    pub fn warn(&self, message: impl Into<String>) {
        let (message, mut news) = (message.into(), self.news());
        if !news.warnings.contains(&message) {
            news.warnings.push(message);
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.news().warnings.clone()
    }

    pub fn note_read(&self, input: &Path, file: &Path) {
        self.news().files_read.insert(FileRead { input: input.to_owned(), file: file.to_owned() });
    }

    pub fn files_read(&self) -> Vec<FileRead> {
        self.news().files_read.iter().cloned().collect()
    }

    /// Records that the work has looked at this option or input.
    pub fn heed(&self, name: &'static str) {
        self.news().heeded.insert(name);
    }

    pub fn has_heeded(&self, name: &str) -> bool {
        self.news().heeded.contains(name)
    }

    pub fn latest(&self) -> (f64, &'static str) {
        let news = self.news();
        (news.fraction, news.stage)
    }

    pub fn cancel(&self) {
        self.shared.cancelled.store(true, Ordering::Relaxed);
    }
}

pub(crate) struct Counter<'a> {
    context: &'a Context,
    done: AtomicUsize,
    total: usize,
}

impl Counter<'_> {
    pub fn add(&self, items: usize) -> Result<()> {
        let done = self.done.fetch_add(items, Ordering::Relaxed) + items;
        self.context.progress(done as f64 / self.total as f64)
    }
}
