//! One site's update and its next time, shared by every engine.
//!
//! Invariant: both depend only on the seed, the site, its number of updates and the cells round
//! it. And where rules write to neighbours, two sites whose patches overlap are never due at the
//! same time: the last bits of a time hold the site's turn.

use super::{Automaton, Patch, Timing, neighbourhood::Stencil, patch::guarded};
use crate::{
    error::{ParameterError, within},
    lattice::{Shape, Site},
};
use backspin_kernel::{LpId, RandomStream, SmallRandom, VirtualTime};
use serde::{Deserialize, Serialize};

/// An automaton on a lattice of a given shape.
#[derive(Clone, Debug)]
pub(crate) struct Dynamics<A: Automaton> {
    pub automaton: A,
    pub stencil: Stencil,
    pub timing: Timing<A>,
    shape: Shape,
    /// The bits of a time that hold a turn; none if ties update together.
    turn_mask: u64,
}

/// One site's clock.
#[derive(Clone, Copy, Debug)]
pub(crate) struct SiteClock {
    pub next: VirtualTime,
    pub ticks: Ticks,
}

/// What a site's update did to its clock.
pub(crate) struct Tick {
    pub clock: SiteClock,
    /// Whether its wait was above zero, but too short for the time to hold.
    pub has_lost_wait: bool,
}

/// The number of a site's next update, from 1, above a byte that counts its zero waits in a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Ticks(u64);

impl Ticks {
    const START: Self = Self(0);

    fn number(self) -> u64 {
        self.0 >> 8
    }

    fn advanced(self, has_stalled: bool) -> Option<Self> {
        let stalls = if has_stalled { (self.0 as u8).checked_add(1)? } else { 0 };
        Some(Self((self.number() + 1) << 8 | u64::from(stalls)))
    }
}

impl<A: Automaton> Dynamics<A> {
    pub fn new(automaton: A, shape: Shape) -> Result<Self, ParameterError> {
        let (stencil, timing) =
            (Stencil::new(automaton.neighbourhood(), shape)?, automaton.timing());
        match timing {
            Timing::Poisson(rate) => within("the rate of updates", rate, 1e-100, 1e100)?,
            Timing::Every(period) => within("the period of updates", period, 1e-100, 1e100)?,
            Timing::Wait(_) => {}
        }
        let turns = u64::from(4 * stencil.radius + 1).pow(shape.dimension() as u32);
        let turn_mask = if A::WRITES_NEIGHBOURS { turns.next_power_of_two() - 1 } else { 0 };
        Ok(Self { automaton, stencil, timing, shape, turn_mask })
    }

    /// Each site's rate, if its updates are a Poisson stream.
    pub fn rate(&self) -> Option<f64> {
        if let Timing::Poisson(rate) = self.timing { Some(rate) } else { None }
    }

    /// What `site` holds at time 0.
    pub fn start(&self, site: Site, seed: u64) -> Result<A::Cell, String> {
        let mut random = self.stream(site, seed, u64::MAX);
        guarded(site, || Ok(self.automaton.start(site, seed, &mut random)))
    }

    /// The patch of `site` at time `now`, from the cell in each slot.
    #[inline]
    pub fn patch(
        &self,
        site: Site,
        now: f64,
        cells: impl Iterator<Item = A::Cell>,
    ) -> Patch<'_, A::Cell> {
        let (stencil, writes_neighbours) = (&self.stencil, A::WRITES_NEIGHBOURS);
        Patch { stencil, site, now, writes_neighbours, cells: cells.collect() }
    }

    /// The clock of a site at time 0.
    pub fn first_clock(&self, patch: &Patch<A::Cell>, seed: u64) -> Result<SiteClock, String> {
        let mut random = self.stream(patch.site, seed, 0);
        guarded(patch.site, || Ok(self.next_clock(patch, Ticks::START, &mut random)?.clock))
    }

    /// Updates a site whose own clock has rung, and returns its next clock.
    #[inline]
    pub fn tick(
        &self,
        patch: &mut Patch<A::Cell>,
        clock: SiteClock,
        seed: u64,
    ) -> Result<Tick, String> {
        patch.now = f64::from_bits(clock.next.get().to_bits() & !self.turn_mask);
        let mut random = self.stream(patch.site, seed, clock.ticks.number());
        guarded(patch.site, || {
            self.automaton.update(patch, &mut random);
            self.next_clock(patch, clock.ticks, &mut random)
        })
    }

    /// Updates a site that its LP's clock has picked. However many numbers the rule draws, they
    /// come from the one `key`, so that the LP can foresee its picks.
    #[inline]
    pub fn update(&self, patch: &mut Patch<A::Cell>, key: u64) -> Result<(), String> {
        guarded(patch.site, || {
            self.automaton.update(patch, &mut SmallRandom::for_lp(key, LpId(0)));
            Ok(())
        })
    }

    /// The numbers for one update: a hash of the seed, the site and the update's `number`.
    #[inline]
    fn stream(&self, site: Site, seed: u64, number: u64) -> SmallRandom {
        let key = self.shape.random_bits(site, seed).wrapping_add(number >> 32 << 32);
        SmallRandom::for_lp(key, LpId(number as u32))
    }

    #[inline]
    fn next_clock(
        &self,
        patch: &Patch<A::Cell>,
        ticks: Ticks,
        random: &mut SmallRandom,
    ) -> Result<Tick, String> {
        let after = |wait: f64| (patch.now + wait, wait);
        let (time, wait) = match self.timing {
            Timing::Poisson(rate) => after(random.exponential() / rate),
            Timing::Every(period) => ((ticks.number() + 1) as f64 * period, period),
            Timing::Wait(rule) => match rule(&self.automaton, patch, random) {
                wait @ 0.0.. => after(wait),
                wait => return Err(format!("gave a waiting time of {wait}; use 0 or more")),
            },
        };
        let has_stalled = time <= patch.now;
        let has_lost_wait =
            wait > 0.0 && time.to_bits() <= patch.now.to_bits() + self.turn_mask / 2;
        let ticks = ticks.advanced(has_stalled).ok_or_else(|| stall(wait))?;
        // Even at time 0, so that every update is an alarm at the very start of its instant.
        let time = if has_stalled { patch.now.next_up() } else { time };
        let rounded = f64::from_bits((time.to_bits() + self.turn_mask) & !self.turn_mask);
        let turn =
            if A::WRITES_NEIGHBOURS && rounded.is_finite() { self.turn(patch.site) } else { 0 };
        let next = VirtualTime::new(f64::from_bits(rounded.to_bits() | turn));
        Ok(Tick { clock: SiteClock { next, ticks }, has_lost_wait })
    }

    /// Sites with the same turn are more than two radii apart, also round the periodic edges:
    /// coordinates repeat in runs, and those left over after the last run have turns of their own.
    fn turn(&self, Site(site): Site) -> u64 {
        let run = 2 * self.stencil.radius + 1;
        (0..self.shape.dimension()).rev().fold(0, |turn, axis| {
            let is_left_over = site[axis] >= self.shape.sides()[axis] / run * run;
            let own = site[axis] % run + if is_left_over { run } else { 0 };
            turn * u64::from(2 * run - 1) + u64::from(own)
        })
    }
}

/// What to say of a site whose last 256 waits took no time. `wait` is the last of them.
#[cold]
fn stall(wait: f64) -> String {
    if wait > 0.0 {
        format!(
            "lost 256 waits in a row in rounding, the last of {wait:.1e}, so time has lost its \
             resolution; use an earlier end, or longer waiting times"
        )
    } else {
        "waited no time 256 times in a row, which looks like an endless loop; give it a longer \
         waiting time"
            .to_owned()
    }
}
