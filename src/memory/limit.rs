//! The limits that a scheduler or `ulimit` has set on this process's memory. Only Linux enforces them, and tells of
//! them in `/proc`; elsewhere there are none.

use std::fs::read_to_string;

/// Each limit's title in `limits`, and that of what counts against it in `status`.
const KINDS: [[&str; 2]; 2] = [["Max address space", "VmSize:"], ["Max data size", "VmData:"]];

/// In bytes, in the order of [`KINDS`].
#[derive(Clone, Copy)]
pub(super) struct Limits([Option<usize>; 2]);

/// In bytes, for the limit that leaves the least room.
#[derive(Clone, Copy)]
pub(super) struct Usage {
    pub used: usize,
    pub limit: usize,
}

impl Usage {
    pub fn room(self) -> usize {
        self.limit.saturating_sub(self.used)
    }
}

impl Limits {
    /// `None` if memory is not limited. A host may change that between calls.
    pub fn now() -> Option<Self> {
        let text = read_to_string("/proc/self/limits").ok()?;
        Some(Self(KINDS.map(|[title, _]| number_after(&text, title)))).filter(|limits| limits.0 != [None; 2])
    }

    pub fn usage(self) -> Option<Usage> {
        let text = read_to_string("/proc/self/status").ok()?;
        let of_kind = |(limit, [_, title]): (Option<usize>, [&str; 2])| {
            Some(Usage { used: number_after(&text, title)?.saturating_mul(1024), limit: limit? })
        };
        self.0.into_iter().zip(KINDS).filter_map(of_kind).min_by_key(|usage| usage.room())
    }
}

fn number_after(text: &str, title: &str) -> Option<usize> {
    text.lines().find_map(|line| line.strip_prefix(title))?.split_whitespace().next()?.parse().ok()
}
