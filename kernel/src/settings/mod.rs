//! How to run a model. Of all these settings, only the seed and the end change the trajectory.

mod choices;
mod cycle;
mod window;

pub use choices::{Cancellation, Engine, StateSaving, TelemetryLevel};
pub use cycle::Cycle;
pub use window::Window;

use crate::{Error, InvalidTime, VirtualTime, cluster::Cluster, error::require};
use std::{num::NonZero, time::Duration};

/// How to run a model. Start from [`Settings::until`], and set fields or chain the methods.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Events at this time or later do not run.
    pub end: VirtualTime,
    /// Fixes every LP's random stream. Default: 1.
    pub seed: u64,
    /// Default: Time Warp.
    pub engine: Engine,
    /// Threads, or processors of an emulated cluster. Default: one for each core. Under MPI, the
    /// threads of each rank.
    pub workers: u32,
    /// How far Time Warp may run ahead of GVT. Default: it tunes itself.
    pub window: Window,
    /// A fixed time between GVT rounds. By default they follow the work.
    pub gvt_period: Option<Duration>,
    /// Default: aggressive.
    pub cancellation: Cancellation,
    /// Default: incremental.
    pub state_saving: StateSaving,
    /// The length of a relaxation cycle. Default: it tunes itself.
    pub cycle: Cycle,
    /// A bound in bytes on history and pending events, over all workers. Default: 1 GiB.
    pub memory_limit: u64,
    /// The longest legal chain of zero-delay events. Default: a million.
    pub zero_delay_limit: u32,
    /// Runs on this emulated cluster instead of on threads.
    pub cluster: Option<Cluster>,
    /// Default: standard.
    pub telemetry: TelemetryLevel,
    /// What was wrong with the end that [`Self::until`] was given. `end` is then 0.
    bad_end: Option<InvalidTime>,
}

macro_rules! setters {
    ($($field:ident: $kind:ty),* $(,)?) => {$(
        #[doc = concat!("Sets the field `", stringify!($field), "`.")]
        #[must_use]
        pub fn $field(mut self, $field: $kind) -> Self {
            self.$field = $field.into();
            self
        }
    )*};
}

impl Settings {
    /// The most workers of a run.
    pub const MAX_WORKERS: u32 = 1024;
    /// The most LPs of a model.
    pub const MAX_LPS: u32 = 1 << 28;
    const MAX_GVT_PERIOD: Duration = Duration::from_secs(10);

    /// The default settings for a run to `end`, which may be infinite.
    ///
    /// A negative or NaN `end` is refused with the other settings, by [`validate`](Self::validate).
    pub fn until(end: f64) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, NonZero::get);
        let end = VirtualTime::try_from(end);
        Self {
            end: end.unwrap_or_default(),
            bad_end: end.err(),
            seed: 1,
            engine: Engine::default(),
            workers: cores.min(Self::MAX_WORKERS as usize) as u32,
            window: Window::default(),
            gvt_period: None,
            cancellation: Cancellation::default(),
            state_saving: StateSaving::default(),
            cycle: Cycle::default(),
            memory_limit: 1 << 30,
            zero_delay_limit: 1_000_000,
            cluster: None,
            telemetry: TelemetryLevel::default(),
        }
    }

    setters! {
        seed: u64,
        engine: Engine,
        workers: u32,
        window: Window,
        gvt_period: Duration,
        cancellation: Cancellation,
        state_saving: StateSaving,
        cycle: Cycle,
        memory_limit: u64,
        zero_delay_limit: u32,
        cluster: Cluster,
        telemetry: TelemetryLevel,
    }

    /// Checks each setting on its own. A run does this too, and also checks them against the model.
    pub fn validate(&self) -> Result<(), Error> {
        let Self { workers, memory_limit, zero_delay_limit, .. } = self;
        if let Some(why) = self.bad_end.filter(|_| self.end == VirtualTime::ZERO) {
            return Err(Error::Settings(format!("the end {why}")));
        }
        require((1..=Self::MAX_WORKERS).contains(workers), || {
            format!("workers is {workers}; use 1 to {}", Self::MAX_WORKERS)
        })?;
        if let Some(period) = self.gvt_period {
            require(!period.is_zero() && period <= Self::MAX_GVT_PERIOD, || {
                format!("the GVT period is {period:?}; use more than 0 and at most 10s")
            })?;
        }
        require(*memory_limit >= 1024, || {
            format!("the memory limit is {memory_limit} bytes; use 1KiB or more")
        })?;
        require((1..=1 << 31).contains(zero_delay_limit), || {
            format!("the zero-delay limit is {zero_delay_limit}; use 1 to 2^31")
        })?;
        require(self.cluster.is_none() || self.engine != Engine::Sequential, || {
            "the sequential engine does not run on an emulated cluster; use another engine with \
             1 worker"
                .to_owned()
        })?;
        self.window.validate()?;
        self.cycle.validate()?;
        self.state_saving.validate()?;
        self.cluster.as_ref().map_or(Ok(()), |cluster| cluster.profile.validate())
    }
}

#[cfg(test)]
mod tests;
