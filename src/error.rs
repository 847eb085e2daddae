//! The one error type: a file, a cause and a cure.

use std::fmt;
use std::path::{Path, PathBuf};

/// The result of anything in this library that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The data is damaged, inconsistent or unfit for the work.
    Input,
    /// An option is unknown, missing or out of range.
    Usage,
    /// A file could not be opened, read or written.
    Io,
    /// The caller asked for the work to stop.
    Cancelled,
    /// A fault of ours.
    Internal,
    /// The work needs more memory than the process may have.
    Memory,
}

/// A failure, displayed as `file: cause. Cure.`
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    file: Option<PathBuf>,
    cause: String,
    cure: String,
    memory_needed: Option<usize>,
}

impl Error {
    fn new(kind: ErrorKind, cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self { kind, file: None, cause: cause.into(), cure: cure.into(), memory_needed: None }
    }

    /// `cause` starts in lower case, `cure` in upper case; neither ends in a full stop.
    pub(crate) fn input(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, cause, cure)
    }

    pub(crate) fn usage(cause: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, cause, cure)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled", "Nothing was written")
    }

    /// Both are in bytes.
    pub(crate) fn memory(needed: usize, limit: Option<usize>) -> Self {
        let limit = limit.map(|limit| format!(", and the limit is {} MB", limit >> 20)).unwrap_or_default();
        let cause = format!("there is no room in memory: at least {} MB are needed{limit}", needed.div_ceil(1 << 20));
        let cure = "Allow more memory, or ask for less, such as fewer streamlines or larger voxels";
        Self { memory_needed: Some(needed), ..Self::new(ErrorKind::Memory, cause, cure) }
    }

    pub(crate) fn internal(cause: impl Into<String>) -> Self {
        Self::new(ErrorKind::Internal, cause, "This is a fault in Fascicle; please report it")
    }

    pub(crate) fn from_panic(payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
        Self::internal(format!("internal error: {}", text.unwrap_or("unknown")))
    }

    /// Names the file, unless a deeper layer already has.
    pub(crate) fn in_file(mut self, path: impl AsRef<Path>) -> Self {
        if self.file.is_none() && self.kind != ErrorKind::Cancelled {
            self.file = Some(path.as_ref().to_owned());
        }
        self
    }

    /// Whose fault this is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// For [`ErrorKind::Memory`], the bytes that the process needs at least. Later steps may need more.
    pub fn memory_needed(&self) -> Option<usize> {
        self.memory_needed
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(file) = &self.file {
            write!(f, "{}: ", file.display())?;
        }
        write!(f, "{}. {}.", self.cause, self.cure)
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(error: std::io::Error) -> Self {
        use std::io::ErrorKind::*;
        match error.kind() {
            NotFound => Self::new(ErrorKind::Io, "no such file or folder", "Check the path"),
            PermissionDenied => Self::new(ErrorKind::Io, "permission denied", "Check who may read and write there"),
            StorageFull | QuotaExceeded => {
                Self::new(ErrorKind::Io, "the disk is full", "Free some space and run again")
            }
            OutOfMemory => Self::new(ErrorKind::Memory, "there is no room in memory", "Allow more memory"),
            UnexpectedEof => Self::input("the file ends too early", "Copy or export it again"),
            InvalidData | InvalidInput => {
                Self::input(format!("the file is damaged ({error})"), "Copy or export it again")
            }
            _ => Self::new(ErrorKind::Io, error.to_string(), "Check the path and the disk"),
        }
    }
}

/// [`Error::in_file`] on a result.
pub(crate) trait InFile<T> {
    fn in_file(self, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<Error>> InFile<T> for std::result::Result<T, E> {
    fn in_file(self, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|error| error.into().in_file(path))
    }
}

/// The cure for an unknown name: the known one that is spelled most like it.
pub(crate) fn suggest<'a>(unknown: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let unknown = unknown.to_lowercase();
    let likeness = |name: &str| {
        let name = name.to_lowercase();
        strsim::normalized_damerau_levenshtein(&unknown, &name) + strsim::sorensen_dice(&unknown, &name)
    };
    match known.into_iter().map(|name| (likeness(name), name)).max_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((_, name)) => format!("The nearest known name is \"{name}\""),
        None => "There are no names to choose from".to_owned(),
    }
}
