//! What a scan's name tells: whose it is, and its visit and run, as in `sub-01_ses-2_run-1`.

/// The entities of BIDS by which one person's scans differ.
const MARKS: [&str; 6] = ["_ses-", "_run-", "_acq-", "_dir-", "_rec-", "_task-"];

/// A way in which scans repeat, with its mark in names and the titles that its column may have.
pub(super) struct Repetition {
    pub mark: &'static str,
    pub titles: &'static [&'static str],
}

/// In the order in which names have them.
pub(super) const REPETITIONS: [Repetition; 2] = [
    Repetition { mark: "_ses-", titles: &["session", "session_id", "visit", "visit_id"] },
    Repetition { mark: "_run-", titles: &["run", "run_id"] },
];

impl Repetition {
    pub fn within<'a>(&self, name: &'a str) -> Option<&'a str> {
        name.split_once(self.mark)?.1.split('_').next()
    }

    /// Adds a column's cell to a name that does not tell this yet.
    pub fn append(&self, name: &mut String, cell: &str) {
        if self.within(name).is_none() {
            name.extend([self.mark, unmarked(cell)]);
        }
    }
}

/// `ses-2` is `2`.
pub(super) fn unmarked(cell: &str) -> &str {
    REPETITIONS.iter().find_map(|repetition| cell.trim().strip_prefix(&repetition.mark[1..])).unwrap_or(cell.trim())
}

/// The name up to its first mark; all of it if it has none.
pub(super) fn person(name: &str) -> &str {
    &name[..MARKS.iter().filter_map(|mark| name.find(mark)).min().unwrap_or(name.len())]
}

/// Spreadsheets drop leading zeros, and people drop `sub-`.
pub(super) fn loose(name: &str) -> String {
    let lower = name.trim().to_lowercase();
    let mut loose = lower.trim_start_matches("sub-").trim_start_matches('0').to_owned();
    for mark in MARKS {
        if let Some((before, after)) = loose.split_once(mark) {
            loose = format!("{before}{mark}{}", after.trim_start_matches('0'));
        }
    }
    loose
}
