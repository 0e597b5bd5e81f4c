//! Tells the user of each step of a search, on standard error.

use crate::output;
use indicatif::{ProgressBar, ProgressFinish};

/// A spinner on a terminal, which leaves no trace; in a pipe or a log file, a line for each step.
pub(super) struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Self {
        Self(ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear))
    }

    pub fn step(&self, line: String) {
        if self.0.is_hidden() { output::note(line) } else { self.0.set_message(line) }
    }
}
