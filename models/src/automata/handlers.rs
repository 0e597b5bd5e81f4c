//! An automaton's event handlers and promises.
//!
//! Invariant: an LP reads for all its sites that are due before it writes for any, and its
//! changes reach other LPs with no delay, after the alarms of that instant. So ties on both sides
//! of a border see the same lattice as ties within a block.

use super::{
    Automaton, Cellular, Patch, SiteClock, Sites, SitesOf, Tick, Timing, Totals, model::Geometry,
    position_in, sites::Writes,
};
use crate::lattice::{Block, CellIndex, LastChange, Moment, Site, take_sample};
use backspin_kernel::{
    Context, Data, Foresight, LpId, Model, Promise, RandomStream, SmallRandom, VirtualTime,
};
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

/// An LP looks at most this many updates ahead for its next one on a border.
const FORESIGHT: u32 = 4096;

type Changes<C> = SmallVec<[(Site, C); 4]>;

/// A message to an automaton's LP. What it holds is the model's own business.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event<C> {
    /// A site that the LP stores has a new value.
    #[doc(hidden)]
    Changed(Site, C),
    /// The sample with this number is due.
    #[doc(hidden)]
    Sample(u64),
}

impl<A: Automaton, O: Data + From<Totals<A::Sums>>> Cellular<A, O> {
    /// Runs `rule` on the patch at an own position, and lists what it changed.
    #[inline]
    fn update<T>(
        &self,
        (geometry, position, now): (&Geometry, [u32; 3], VirtualTime),
        state: &mut SitesOf<A>,
        changes: &mut Changes<A::Cell>,
        rule: impl FnOnce(&mut Patch<A::Cell>) -> Result<T, String>,
    ) -> Result<(T, Writes), String> {
        let mut patch = self.patch(geometry, &state.cells, position, now.get());
        let result = rule(&mut patch)?;
        state.totals.updates += 1;
        let centre = geometry.block.cell_at(position);
        let mut writes = Writes::around(centre);
        for (slot, &new) in patch.writable().iter().enumerate() {
            if new != state.cells[centre.index().wrapping_add_signed(geometry.steps[slot])] {
                let offset = self.dynamics.stencil.slots[slot];
                changes.push((self.setup.shape.shifted(patch.site(), offset), new));
                writes.add(slot);
            }
        }
        Ok((result, writes))
    }

    #[inline]
    fn gap(&self, block: &Block, rate: f64, random: &mut SmallRandom) -> f64 {
        random.exponential() / (rate * f64::from(block.site_count()))
    }

    /// Updates a random site, under the LP's one clock.
    #[inline]
    fn update_picked(
        &self,
        geometry: &Geometry,
        state: &mut SitesOf<A>,
        changes: &mut Changes<A::Cell>,
        context: &mut Context<Self>,
    ) -> Result<(), String> {
        let (position, _) = geometry.block.pick(context.random().bits());
        let (place, key) = ((geometry, position, context.now()), context.random().bits());
        context.add_work(self.automaton().work());
        let ((), writes) =
            self.update(place, state, changes, |patch| self.dynamics.update(patch, key))?;
        if A::WRITES_NEIGHBOURS {
            state.last_writes = LastChange::new(Moment::of(context), writes);
        }
        Ok(())
    }

    /// Fails the running message if it changes a site that this LP changed at the same instant. Each
    /// would keep the other's value, and the lattice would no longer be one.
    #[inline]
    fn refuse_tied_write(&self, state: &SitesOf<A>, site: Site, context: &mut Context<Self>) {
        let Some(writes) = state.last_writes.tied_with(context) else { return };
        let Geometry { block, steps } = self.geometry(context.lp());
        let shown =
            |step: isize| block.site_in(CellIndex(writes.centre.wrapping_add_signed(step as i32)));
        if steps
            .iter()
            .enumerate()
            .any(|(slot, &step)| writes.includes(slot) && shown(step) == site)
        {
            context.fail(
                "time has lost its resolution: two LPs changed one site at the very same time; use a \
                 clock for each site, under which they take turns, or one LP",
            );
        }
    }

    /// Updates every site whose own clock rings now. Of several failures, the first site's counts.
    #[inline]
    fn update_due(
        &self,
        geometry: &Geometry,
        state: &mut SitesOf<A>,
        changes: &mut Changes<A::Cell>,
        context: &mut Context<Self>,
    ) -> Result<(), String> {
        let (block, now, seed) = (&geometry.block, context.now(), context.seed());
        let mut failure: Option<(usize, String)> = None;
        while state.clocks.all.earliest() == now {
            let index = state.clocks.all.first();
            let position = position_in(block.extent(), index);
            let clock = SiteClock { next: now, ticks: state.clocks.ticks[index] };
            let tick = |patch: &mut Patch<_>| self.dynamics.tick(patch, clock, seed);
            let place = (geometry, position, now);
            let clock = match self.update(place, state, changes, tick) {
                Ok((Tick { clock, has_lost_wait }, _)) => {
                    if has_lost_wait {
                        context.count_lost_delay();
                    }
                    clock
                }
                Err(why) => {
                    failure = failure.take().into_iter().chain([(index, why)]).min();
                    SiteClock { next: VirtualTime::NEVER, ..clock }
                }
            };
            state.clocks.ticks[index] = clock.ticks;
            state.clocks.all.set(index, clock.next);
            if self.sends(block, position) {
                state.clocks.senders.set(index, clock.next);
            }
            context.add_work(self.automaton().work());
        }
        failure.map_or(Ok(()), |(_, reason)| Err(reason))
    }

    #[inline]
    fn set_alarm(&self, block: &Block, state: &SitesOf<A>, context: &mut Context<Self>) {
        if let Some(rate) = self.shared_rate {
            let gap = self.gap(block, rate, context.random());
            context.set_alarm(gap);
        } else {
            context.set_alarm_at(state.clocks.all.earliest());
        }
    }

    fn sample(&self, state: &SitesOf<A>, index: u64, context: &mut Context<Self>) {
        take_sample(context, state.totals.into(), index, self.setup.sample_every, Event::Sample);
    }
}

impl<A: Automaton, O: Data + From<Totals<A::Sums>>> Model for Cellular<A, O> {
    type State = SitesOf<A>;
    type Event = Event<A::Cell>;
    type Output = O;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        self.lattice.lp_count()
    }

    fn init(&self, context: &mut Context<Self>) -> SitesOf<A> {
        let state = match self.start(context.lp(), context.seed()) {
            Ok((cells, clocks)) => self.assemble(context.lp(), cells, &clocks),
            Err(reason) => {
                context.fail(reason);
                let (cells, totals, clocks, last_writes) = Default::default();
                Sites { cells, totals, clocks, last_writes }
            }
        };
        self.sample(&state, 0, context);
        self.set_alarm(&self.geometry(context.lp()).block, &state, context);
        state
    }

    #[inline]
    fn on_alarm(&self, state: &mut SitesOf<A>, context: &mut Context<Self>) {
        let geometry @ Geometry { block, .. } = self.geometry(context.lp());
        let mut changes = Changes::new();
        let result = match self.shared_rate {
            Some(_) => self.update_picked(geometry, state, &mut changes, context),
            None => self.update_due(geometry, state, &mut changes, context),
        };
        if let Err(reason) = result {
            return context.fail(reason);
        }
        state.totals.changes += changes.len() as u64;
        for &(site, cell) in &changes {
            state.write(self.automaton(), block, site, cell);
            if block.position_of(site).is_none_or(|own| self.lattice.is_shared(block, own)) {
                for watcher in self.lattice.watchers(site, context.lp()) {
                    context.send(watcher, 0.0, Event::Changed(site, cell));
                }
            }
        }
        self.set_alarm(block, state, context);
    }

    fn handle(&self, state: &mut SitesOf<A>, event: &Self::Event, context: &mut Context<Self>) {
        match *event {
            Event::Changed(site, cell) => {
                if A::WRITES_NEIGHBOURS {
                    self.refuse_tied_write(state, site, context);
                }
                state.write(self.automaton(), &self.geometry(context.lp()).block, site, cell);
            }
            Event::Sample(index) => self.sample(state, index, context),
        }
    }

    fn border_rate(&self) -> Option<f64> {
        let rate = match self.dynamics.timing {
            Timing::Every(period) => Some(1.0 / period),
            _ => self.dynamics.rate(),
        };
        Some(self.influence.border_rate(rate?))
    }

    /// No message moves a clock, so an LP always knows its next update on a border.
    fn promise(&self) -> Promise {
        Promise::NextSend
    }

    fn neighbours(&self, lp: LpId) -> Option<Vec<LpId>> {
        Some(self.influence.neighbours(lp))
    }

    fn next_send(&self, state: &SitesOf<A>, foresight: &mut Foresight<Self>) -> VirtualTime {
        let Some(rate) = self.shared_rate else { return state.clocks.senders.earliest() };
        let (block, mut time) = (&self.geometry(foresight.lp()).block, foresight.alarm().get());
        let random = foresight.random();
        for _ in 0..FORESIGHT {
            let ((position, _), _key) = (block.pick(random.bits()), random.bits());
            if self.sends(block, position) {
                break;
            }
            time += self.gap(block, rate, random);
        }
        VirtualTime::new(time)
    }

    fn erased_interface(&self) -> Option<Box<dyn std::any::Any>>
    where
        Self: 'static,
    {
        Some(Box::new(crate::erased::ErasedAutomaton::new(self)))
    }
}
