//! The setting that bounds optimism.

use crate::{Error, WindowPolicy, error::require};
use std::{fmt, str::FromStr, sync::Arc};

/// The virtual time window: how far beyond GVT a Time Warp worker may run.
///
/// Written `auto`, `off`, `0.5` or `3000ev`.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Window {
    /// Adapts to give the most committed events a second.
    #[default]
    Auto,
    /// No bound but the memory limit.
    Off,
    /// A span of virtual time. With 0, only the events at GVT run.
    Time(f64),
    /// The span in which an LP commits this many events, on average, as measured during the run.
    Events(f64),
    /// A policy of your own: see [`Window::policy`]. It equals only its clones.
    #[non_exhaustive]
    Policy {
        #[doc(hidden)]
        make: Arc<dyn Fn() -> Box<dyn WindowPolicy> + Send + Sync>,
    },
}

impl Window {
    /// Lets `policy` choose the window after each GVT round. Each worker runs a clone of it.
    pub fn policy(policy: impl WindowPolicy + Clone + Sync + 'static) -> Self {
        Self::Policy { make: Arc::new(move || Box::new(policy.clone())) }
    }

    pub(super) fn validate(&self) -> Result<(), Error> {
        let (Self::Time(size) | Self::Events(size)) = self else { return Ok(()) };
        require(size.is_finite() && *size >= 0.0, || {
            format!("the window is {self}; use a finite size of 0 or more, or off")
        })
    }
}

impl PartialEq for Window {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Auto, Self::Auto) | (Self::Off, Self::Off) => true,
            (Self::Time(own), Self::Time(other)) | (Self::Events(own), Self::Events(other)) => {
                own == other
            }
            (Self::Policy { make: own }, Self::Policy { make: other }) => Arc::ptr_eq(own, other),
            _ => false,
        }
    }
}

impl fmt::Display for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => formatter.write_str("auto"),
            Self::Off => formatter.write_str("off"),
            Self::Time(span) => write!(formatter, "{span}"),
            Self::Events(events) => write!(formatter, "{events}ev"),
            Self::Policy { .. } => formatter.write_str("policy"),
        }
    }
}

impl fmt::Debug for Window {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, formatter)
    }
}

impl FromStr for Window {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let window = match text.trim().to_ascii_lowercase().as_str() {
            "auto" => Ok(Self::Auto),
            "off" => Ok(Self::Off),
            word => match word.strip_suffix("ev") {
                Some(events) => events.trim().parse().map(Self::Events),
                None => word.parse().map(Self::Time),
            },
        };
        let window = window.map_err(|_| {
            Error::Settings(format!(
                "`{text}` is not a window; use auto, off, a virtual time such as 0.5, or events \
                 per LP such as 3000ev"
            ))
        })?;
        window.validate().map(|()| window)
    }
}
