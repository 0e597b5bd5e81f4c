//! Why a study of the horizon gave no full result.

use super::{Outcome, Point, SizePoint};

/// Why a study of the horizon gave no full result.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A setting is out of range or conflicts with another. Nothing ran.
    #[error("invalid {setting}: {problem}")]
    #[non_exhaustive]
    Invalid {
        /// The setting at fault.
        setting: &'static str,
        /// What is wrong, and what is accepted.
        problem: String,
    },
    /// The progress callback asked to stop.
    #[error("interrupted")]
    Interrupted {
        /// From [`measure`](super::measure): the runs before the first unfinished one, if any.
        finished: Option<Box<Outcome>>,
        /// From [`measure`](super::measure): the first unfinished run, as far as it got.
        unfinished: Vec<Point>,
    },
    /// The progress callback stopped [`scan_sizes`](super::scan_sizes), which had finished these.
    #[error("interrupted")]
    ScanInterrupted(Vec<SizePoint>),
    /// The operating system refused a thread.
    #[error("cannot start a thread ({0}); use fewer threads")]
    Thread(#[source] std::io::Error),
}

impl Error {
    /// An interruption with no partial result.
    pub(super) fn interrupted() -> Self {
        Self::Interrupted { finished: None, unfinished: Vec::new() }
    }
}

/// Returns [`Error::Invalid`] for a setting unless a condition holds.
macro_rules! require {
    ($holds:expr, $setting:literal, $($problem:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            return Err(Error::Invalid { setting: $setting, problem: format!($($problem)+) });
        }
    };
}
pub(super) use require;
