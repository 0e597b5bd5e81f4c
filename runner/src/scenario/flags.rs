//! The flags that say how to run any model.

use super::{
    as_text, load_profile,
    values::{Memory, Period, end_time},
};
use crate::Result;
use backspin_kernel::{
    Cancellation, Cluster, Cycle, Engine, Settings, StateSaving, TelemetryLevel, Window,
};
use backspin_models::freeze_shift::Phase;
use clap::{ValueEnum, ValueHint};
use serde::Serialize;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum EngineChoice {
    /// Run ahead, and roll back when a message comes late
    Timewarp,
    /// One event at a time: the oracle
    Sequential,
    /// Repeat each cycle until no border event changes
    Relaxation,
    /// Wait until the neighbours' promises make an event safe
    Conservative,
    /// Approximate: update one sublattice of every block at a time
    Sublattice,
    /// Freeze the blocks' borders, advance their insides, then shift them
    FreezeShift,
}

impl EngineChoice {
    /// `None` for the engines that schedule sites, which live beside the lattice models.
    pub fn kernel(self) -> Option<Engine> {
        match self {
            Self::Timewarp => Some(Engine::TimeWarp),
            Self::Sequential => Some(Engine::Sequential),
            Self::Relaxation => Some(Engine::Relaxation),
            Self::Conservative => Some(Engine::Conservative),
            Self::Sublattice | Self::FreezeShift => None,
        }
    }

    pub fn is_approximate(self) -> bool {
        self == Self::Sublattice
    }

    pub(super) fn requirement(self) -> &'static str {
        match self {
            Self::FreezeShift => {
                "it runs only a `Cellular` automaton with a clock for each site, such as \
                 Backspin's ising and contact with --clock site"
            }
            _ => "it runs only Backspin's own growth model, and its Ising model by the n-fold way",
        }
    }
}

impl fmt::Display for EngineChoice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| formatter.write_str(value.get_name()))
    }
}

#[derive(Clone, Debug, clap::Args, Serialize)]
#[command(next_help_heading = "Run flags")]
pub(crate) struct RunFlags {
    /// How the workers keep to the event order
    #[arg(long, default_value = "timewarp", ignore_case = true)]
    pub engine: EngineChoice,

    /// Threads (for each rank under MPI), or processors of an emulated cluster [default: one for
    /// each core; 8 when emulated]
    #[arg(long, value_name = "N")]
    workers: Option<u32>,

    /// The virtual end time; events at it or later do not run [default: the model's]
    #[arg(long, value_name = "T", value_parser = end_time)]
    end: Option<f64>,

    /// Fixes the trajectory
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,

    /// How far Time Warp runs ahead of GVT: auto, off, a virtual time, or mean events per LP
    #[arg(long, value_name = "auto|off|T|Nev", default_value = "auto")]
    #[serde(serialize_with = "as_text")]
    window: Window,

    /// A fixed time between GVT rounds, such as 50ms [default: rounds start on demand]
    #[arg(long, value_name = "TIME")]
    gvt_period: Option<Period>,

    /// When Time Warp cancels the messages of an undone event
    #[arg(long, value_name = "aggressive|lazy", default_value = "aggressive")]
    #[serde(serialize_with = "as_text")]
    cancellation: Cancellation,

    /// Log each write, or copy the whole state every N events
    #[arg(long, value_name = "incremental|copy:N", default_value = "incremental")]
    #[serde(serialize_with = "as_text")]
    state_saving: StateSaving,

    /// The length of a cycle: by feedback, from the rate at the LPs' borders, a virtual time, or a
    /// target of events per worker or of iterations
    #[arg(long, value_name = "auto|border|T|Nev|Nit", default_value = "auto")]
    #[serde(serialize_with = "as_text")]
    cycle: Cycle,

    /// The phase of freeze-shift: self-tuning, until all is frozen, or a number of steps
    #[arg(long, value_name = "auto|frozen|N", default_value = "auto")]
    #[serde(serialize_with = "as_text")]
    pub phase: Phase,

    /// The bound on history and pending events
    #[arg(long, value_name = "SIZE", default_value = "1GiB")]
    #[serde(serialize_with = "as_text")]
    memory_limit: Memory,

    /// The longest legal chain of zero-delay events
    #[arg(long, value_name = "N", default_value_t = 1_000_000, hide_short_help = true)]
    zero_delay_limit: u32,

    /// Run on an emulated cluster with these costs
    #[arg(long, value_name = "apsis|modern|FILE.toml", value_hint = ValueHint::FilePath)]
    cluster: Option<String>,

    /// Fixes the emulated cluster's jitter and stalls, not the trajectory [default: 1]
    #[arg(long, value_name = "N")]
    timing_seed: Option<u64>,

    /// What the run records about itself; trace adds trace.json, for Perfetto
    #[arg(long, value_name = "off|standard|trace", default_value = "standard")]
    #[serde(serialize_with = "as_text")]
    telemetry: TelemetryLevel,
}

impl RunFlags {
    /// An emulated run must not depend on the cores of the machine that it is made on.
    const EMULATED_WORKERS: u32 = 8;

    /// Fills in the defaults that depend on the model or the machine, and gives the kernel's
    /// settings.
    pub(super) fn settle(&mut self, default_end: f64) -> Result<Settings> {
        let mut settings = Settings::until(*self.end.get_or_insert(default_end))
            .seed(self.seed)
            .engine(self.engine.kernel().unwrap_or_default())
            .window(self.window.clone())
            .cancellation(self.cancellation)
            .state_saving(self.state_saving)
            .cycle(self.cycle)
            .memory_limit(self.memory_limit.0)
            .zero_delay_limit(self.zero_delay_limit)
            .telemetry(self.telemetry);
        settings.gvt_period = self.gvt_period.map(|period| period.0);
        if let Some(name) = &self.cluster {
            let cluster = Cluster::new(load_profile(name)?);
            settings.cluster = Some(cluster.timing_seed(*self.timing_seed.get_or_insert(1)));
            settings.workers = Self::EMULATED_WORKERS;
        }
        settings.workers = *self.workers.get_or_insert(settings.workers);
        settings.validate()?;
        Ok(settings)
    }
}
