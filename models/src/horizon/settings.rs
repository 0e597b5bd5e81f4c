//! What to simulate. Settings that pass [`Settings::validate`] cannot deadlock, and run in memory
//! that does not grow with the number of steps.

use serde::Serialize;

use super::error::require;
use super::{Error, Noise, Sampling};

/// The most clocks on one lattice: 4096² or 256³.
pub(super) const MAX_CLOCKS: usize = 1 << 24;
/// The longest side, in sites. Only blocks that share a clock can reach it.
const MAX_SIDE: usize = 1 << 31;
/// The most steps in a run. Up to here, rounding moves a clock by less than 10⁻⁵ per update.
pub const MAX_STEPS: u64 = 10_000_000_000;
/// The most runs in an ensemble.
const MAX_RUNS: usize = 1_000_000;
/// The most points in a time series, and the most profiles.
pub(super) const MAX_SAMPLES: u32 = 100_000;
/// The most clock values in all of a run's profiles together: 512 MiB.
const MAX_PROFILE_VALUES: usize = 4 * MAX_CLOCKS;

/// How sites are given to processors. A block is a segment, square or cube of side `block`.
///
/// In one step each processor updates at most one site, so utilization is always the fraction of
/// processors at work.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case", tag = "name")]
#[non_exhaustive]
pub enum Scheme {
    /// One site per processor: the worst case.
    #[default]
    SingleSite,
    /// One clock per block. The processor picks a site at random, and waits for the neighbouring
    /// blocks that this site touches, if any.
    BlockClock {
        /// The side of a block, in sites.
        block: usize,
    },
    /// One clock per site. The processor updates one of its block's local minima, picked at
    /// random. Shchur and Novotny estimate the utilization as 1 − (1 − u)^sites (their Eq. 8).
    SiteClocks {
        /// The side of a block, in sites.
        block: usize,
    },
    /// As `SiteClocks`, but each block's outermost sites are frozen, and after each phase the
    /// blocks shift by half a side.
    ///
    /// The first shift is along every axis. Beyond one dimension, repeating only that shift would
    /// leave the sites where old and new borders cross frozen for ever, so the phases cycle through
    /// all 2^d choices of shifted axes.
    FreezeShift {
        /// The side of a block, in sites; at least 4.
        block: usize,
        /// When the blocks shift.
        phase: Phase,
    },
}

impl Scheme {
    /// The side of one processor's block, in sites.
    pub fn block(self) -> usize {
        match self {
            Self::SingleSite => 1,
            Self::BlockClock { block }
            | Self::SiteClocks { block }
            | Self::FreezeShift { block, .. } => block,
        }
    }
}

/// When freeze-and-shift moves its blocks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Phase {
    /// As soon as no block can advance.
    #[default]
    UntilFrozen,
    /// After this many steps. A block that freezes sooner idles.
    Steps(u64),
}

/// What to simulate and what to record.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Settings {
    /// Sites along each of one to three axes. The first axis varies fastest in a profile.
    pub sides: Vec<usize>,
    /// Parallel steps in each run. Default 10,000.
    pub steps: u64,
    /// Independent runs in the ensemble. Default 1.
    pub runs: usize,
    /// The seed of the whole ensemble. Default 1.
    pub seed: u64,
    /// The distribution of a clock's advance.
    pub noise: Noise,
    /// How sites are given to processors.
    pub scheme: Scheme,
    /// A moving window: a processor more than this far ahead of the earliest clock waits.
    pub window: Option<f64>,
    /// Small-world links: processors are paired at random for a whole run, and at each step one
    /// also waits for its partner with this probability. Default 0.
    pub link_probability: f64,
    /// The steps at which the time series is recorded.
    pub sampling: Sampling,
    /// The steps after which the first run's profile is kept, besides the last.
    pub profile_steps: Vec<u64>,
}

macro_rules! setters {
    ($($field:ident: $kind:ty),+) => {$(
        #[doc = concat!("Sets [`", stringify!($field), "`](field@Self::", stringify!($field), ").")]
        #[must_use]
        pub fn $field(mut self, $field: $kind) -> Self {
            self.$field = $field.into();
            self
        }
    )+};
}

impl Settings {
    /// The basic process with exponential steps, on a lattice with these sides.
    pub fn new(sides: &[usize]) -> Self {
        Self {
            sides: sides.to_vec(),
            steps: 10_000,
            runs: 1,
            seed: 1,
            noise: Noise::default(),
            scheme: Scheme::default(),
            window: None,
            link_probability: 0.0,
            sampling: Sampling::default(),
            profile_steps: Vec::new(),
        }
    }

    setters!(steps: u64, runs: usize, seed: u64, noise: Noise, scheme: Scheme, window: f64);
    setters!(link_probability: f64, sampling: Sampling, profile_steps: &[u64]);

    /// Checks every setting. Each entry point does so before it starts work.
    pub fn validate(&self) -> Result<(), Error> {
        let Self { steps, runs, .. } = *self;
        require!((1..=MAX_STEPS).contains(&steps), "steps", "{steps} is not from 1 to {MAX_STEPS}");
        require!((1..=MAX_RUNS).contains(&runs), "runs", "{runs} is not from 1 to {MAX_RUNS}");
        self.validate_lattice()?;
        self.validate_bounds()?;
        self.sampling.validate()?;
        self.validate_profiles()
    }

    fn validate_lattice(&self) -> Result<(), Error> {
        let (dimension, block) = (self.sides.len(), self.scheme.block());
        require!((1..=3).contains(&dimension), "dimension", "{dimension} is not 1, 2 or 3");
        require!(block > 0, "block", "a block needs a side of at least 1");
        for &side in &self.sides {
            require!(
                side <= MAX_SIDE,
                "size",
                "a side of {side} is too long; use at most {MAX_SIDE}"
            );
            require!(side >= 2, "size", "a side of {side} has no neighbours; use at least 2");
            require!(
                side.is_multiple_of(block),
                "block",
                "{block} does not divide the side {side}; make each side a multiple of the block"
            );
        }
        require!(
            self.clocks() <= MAX_CLOCKS,
            "size",
            "{:?} needs more than {MAX_CLOCKS} clocks; use a smaller lattice",
            self.sides
        );
        if let Scheme::FreezeShift { phase, .. } = self.scheme {
            require!(block >= 4, "block", "{block} leaves sites that never thaw; use at least 4");
            require!(phase != Phase::Steps(0), "phase", "a phase needs at least 1 step");
        }
        Ok(())
    }

    fn validate_bounds(&self) -> Result<(), Error> {
        const ONE_CLOCK: &str = "it needs one clock per processor; \
            use the single-site or block-clock scheme";
        let one_clock = matches!(self.scheme, Scheme::SingleSite | Scheme::BlockClock { .. });
        if let Some(window) = self.window {
            let in_range = window.is_finite() && window >= 0.0;
            require!(in_range, "window", "{window} is not a finite time of 0 or more");
            require!(one_clock, "window", "{ONE_CLOCK}");
        }
        let chance = self.link_probability;
        require!((0.0..=1.0).contains(&chance), "link probability", "{chance} is not from 0 to 1");
        require!(one_clock || chance == 0.0, "link probability", "{ONE_CLOCK}");
        Ok(())
    }

    fn validate_profiles(&self) -> Result<(), Error> {
        let steps = self.steps;
        for &step in &self.profile_steps {
            require!(step <= steps, "profile step", "{step} is after the last step, {steps}");
        }
        let asked = self.profile_steps.len();
        let most = (MAX_PROFILE_VALUES / self.clocks() - 1).min(MAX_SAMPLES as usize);
        require!(asked <= most, "profile steps", "{asked} are too many here; keep at most {most}");
        Ok(())
    }

    /// Whether a window, links or frozen borders keep the horizon from roughening freely.
    pub fn bounds_the_width(&self) -> bool {
        self.window.is_some()
            || self.link_probability > 0.0
            || matches!(self.scheme, Scheme::FreezeShift { .. })
    }

    /// Clocks along each axis.
    pub(super) fn clock_sides(&self) -> Vec<usize> {
        let sites_per_clock = match self.scheme {
            Scheme::BlockClock { block } => block,
            _ => 1,
        };
        self.sides.iter().map(|side| side / sites_per_clock).collect()
    }

    pub(super) fn clocks(&self) -> usize {
        self.clock_sides().into_iter().fold(1, usize::saturating_mul)
    }

    pub(super) fn processors(&self) -> usize {
        self.sides.iter().map(|side| side / self.scheme.block()).product()
    }
}
