//! The settings that pick one of a few mechanisms.

use crate::{Error, error::require};
use std::{fmt, str::FromStr};

macro_rules! named_choices {
    (
        $(#[$doc:meta])* $name:ident, $noun:literal {
            $($(#[$variant_doc:meta])* $variant:ident = $text:literal),+ $(,)?
        }
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$variant_doc])* $variant),+
        }

        impl fmt::Display for $name {
            fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str(match self { $(Self::$variant => $text),+ })
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                match text.trim().to_ascii_lowercase().as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(Error::Settings(format!(
                        "`{text}` is not {}; use one of {}", $noun, [$($text),+].join(", ")
                    ))),
                }
            }
        }
    };
}

named_choices! {
    /// The way that workers keep to the event order. All commit the same trajectory.
    Engine, "an engine" {
        /// Run ahead, and roll back when a message arrives late.
        #[default]
        TimeWarp = "timewarp",
        /// One event at a time on one thread: the oracle that the others are tested against.
        Sequential = "sequential",
        /// Synchronous relaxation: repeat a cycle until no message between workers changes.
        Relaxation = "relaxation",
        /// Wait until the model's [`Promise`](crate::Promise) makes an event safe.
        Conservative = "conservative",
    }
}

named_choices! {
    /// When Time Warp cancels the messages to other workers that an undone event sent.
    Cancellation, "a kind of cancellation" {
        /// At once.
        #[default]
        Aggressive = "aggressive",
        /// Only once it is clear that they will not be sent again unchanged.
        Lazy = "lazy",
    }
}

named_choices! {
    /// How much a run records about itself. The [`Counters`](crate::Counters) are always kept.
    TelemetryLevel, "a telemetry level" {
        /// Nothing more.
        Off = "off",
        /// Series over time, counts for each LP, rollback lengths and thrashing episodes.
        #[default]
        Standard = "standard",
        /// Also what each worker did when, up to a bounded number of spans.
        Trace = "trace",
    }
}

/// How an LP's state is saved for rollback. Written `incremental` or `copy:N`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StateSaving {
    /// Containers log each write.
    #[default]
    Incremental,
    /// The whole state is copied once in this many events. A rollback restores a copy, and runs
    /// the events since then again (coasting forward).
    Copy(u32),
}

impl StateSaving {
    const MAX_INTERVAL: u32 = 1 << 20;

    pub(super) fn validate(self) -> Result<(), Error> {
        let Self::Copy(interval) = self else { return Ok(()) };
        require((1..=Self::MAX_INTERVAL).contains(&interval), || {
            format!("the copy interval is {interval} events; use 1 to {}", Self::MAX_INTERVAL)
        })
    }
}

impl fmt::Display for StateSaving {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Incremental => formatter.write_str("incremental"),
            Self::Copy(interval) => write!(formatter, "copy:{interval}"),
        }
    }
}

impl FromStr for StateSaving {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let saving = match text.trim().to_ascii_lowercase().as_str() {
            "incremental" => Some(Self::Incremental),
            word => word.strip_prefix("copy:").and_then(|count| count.parse().ok()).map(Self::Copy),
        };
        let saving = saving.ok_or_else(|| {
            Error::Settings(format!(
                "`{text}` is not a way to save state; use incremental, or copy:N for a copy \
                 every N events"
            ))
        })?;
        saving.validate().map(|()| saving)
    }
}
