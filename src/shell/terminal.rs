//! Progress and warnings on standard error, and cancelling by signal.

use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::pipeline::Monitor;

const STEPS: u64 = 1000;
static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub(super) struct Terminal {
    bar: ProgressBar,
}

impl Terminal {
    pub fn new() -> Self {
        // The first signal cancels tidily; a second does not wait. Without a handler, outputs are still never partial.
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED.swap(true, Ordering::Relaxed) {
                std::process::exit(130);
            }
        });
        let style = ProgressStyle::with_template("{msg:24} {wide_bar} {percent:>3}%");
        let bar = ProgressBar::new(STEPS).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        Self { bar: bar.with_finish(ProgressFinish::AndClear) }
    }
}

impl Monitor for Terminal {
    fn progress(&mut self, fraction: f64, stage: &str) -> bool {
        self.bar.set_message(stage.to_owned());
        self.bar.set_position((fraction * STEPS as f64) as u64);
        !INTERRUPTED.load(Ordering::Relaxed)
    }

    fn warning(&mut self, message: &str) {
        let _ = self.bar.suspend(|| writeln!(std::io::stderr(), "warning: {message}"));
    }
}
