//! One worker's sectors, and a turn: run, exchange, take in.
//!
//! Invariant: a sector takes in a turn's changes by sender, and then in the order of sending,
//! wherever the senders ran. Between turns every ghost equals the site that it mirrors.

use super::{
    Sublattice, SublatticeModel,
    schedule::{Leg, Report, Turn},
};
use crate::{lattice::Moment, rates::Host};
use backspin_kernel::{LpId, RandomStream, SmallRandom};
use std::ops::Range;

/// A change on its way to a sector.
pub(super) struct Letter<Event> {
    sender: LpId,
    target: LpId,
    change: Event,
}

/// What a part of a turn took.
#[derive(Clone, Copy, Default)]
pub(super) struct Effort {
    pub events: u64,
    pub writes: u64,
    pub work: u64,
}

struct Sector<State> {
    id: LpId,
    state: State,
    random: SmallRandom,
    /// What is left of the next event's exponential random number.
    residual: f64,
}

/// Consecutive LPs, each as its sectors.
pub(super) struct Worker<'a, M: SublatticeModel> {
    engine: &'a Sublattice<'a, M>,
    workers: u32,
    lps: Range<u32>,
    /// By LP, and then by sublattice.
    sectors: Vec<Sector<M::State>>,
    /// The workers with a block beside one of its own, in order.
    pub peers: Vec<usize>,
    /// For each peer.
    pub outboxes: Vec<Vec<Letter<M::Event>>>,
    pub inbox: Vec<Letter<M::Event>>,
    written: Vec<Letter<M::Event>>,
    events: u64,
    pub remote_messages: u64,
}

fn lps_of(worker: u32, workers: u32, lps: u32) -> Range<u32> {
    let first = |worker: u32| (u64::from(worker) * u64::from(lps)).div_ceil(workers.into()) as u32;
    first(worker)..first(worker + 1)
}

impl<M: SublatticeModel> Sublattice<'_, M> {
    fn worker_of(&self, lp: LpId, workers: u32) -> usize {
        (u64::from(lp.0) * u64::from(workers) / u64::from(self.model.lp_count())) as usize
    }

    /// The other workers that can hear from `worker`. Diagonal ones count, since an atom that
    /// crosses a border beside a corner is seen from there.
    pub(super) fn peers(&self, worker: u32, workers: u32) -> Vec<usize> {
        let (layout, mut peers) = (self.model.blocks().layout(), Vec::new());
        for lp in lps_of(worker, workers, self.model.lp_count()) {
            peers.extend((0..27).map(|way| {
                let offset = [way % 3 - 1, way / 3 % 3 - 1, way / 9 - 1];
                let next = layout.number_of(layout.shifted(layout.site_at(lp.into()), offset));
                self.worker_of(LpId(next as u32), workers)
            }));
            peers.sort_unstable();
            peers.dedup();
        }
        peers.retain(|&peer| peer != worker as usize);
        peers
    }
}

impl<'a, M: SublatticeModel> Worker<'a, M> {
    pub fn new(engine: &'a Sublattice<'a, M>, id: u32, workers: u32, seed: u64) -> Self {
        let (lps, peers) =
            (lps_of(id, workers, engine.model.lp_count()), engine.peers(id, workers));
        let ids = lps.clone().flat_map(|lp| {
            (0..engine.sublattices()).map(move |sublattice| engine.sector(LpId(lp), sublattice))
        });
        let sectors = ids.map(|id| {
            let mut random = SmallRandom::for_lp(seed, id);
            Sector {
                id,
                state: engine.fine.start(id, seed),
                residual: random.exponential(),
                random,
            }
        });
        Self {
            engine,
            workers,
            sectors: sectors.collect(),
            lps,
            outboxes: peers.iter().map(|_| Vec::new()).collect(),
            peers,
            inbox: Vec::new(),
            written: Vec::new(),
            events: 0,
            remote_messages: 0,
        }
    }

    /// Runs its sectors of one sublattice, and fills the outboxes.
    pub fn run(&mut self, turn: Turn) -> Effort {
        let (model, mut effort) = (&self.engine.fine, Effort::default());
        for sector in self.sectors[turn.sublattice..].iter_mut().step_by(self.engine.sublattices())
        {
            let Sector { id, state, random, residual } = sector;
            let mut desk = Desk { id: *id, random, letters: &mut self.written, work: 0 };
            let (mut left, mut rate) = (turn.span, model.total_rate(*id, state));
            while *residual < rate * left {
                left = (left - *residual / rate).max(0.0);
                effort.events += 1;
                effort.writes += u64::from(model.fire(state, &mut desk));
                (*residual, rate) = (desk.random.exponential(), model.total_rate(*id, state));
            }
            *residual -= rate * left;
            effort.work += desk.work;
        }
        self.events += effort.events;
        for letter in self.written.drain(..) {
            let (lp, _) = self.engine.home(letter.target);
            if self.lps.contains(&lp.0) {
                self.inbox.push(letter);
            } else {
                let peer = self.peers.binary_search(&self.engine.worker_of(lp, self.workers));
                self.outboxes[peer.expect("a change reaches only the next block")].push(letter);
                self.remote_messages += 1;
            }
        }
        effort
    }

    /// Empties the inbox, which must hold every peer's letters of this turn.
    pub fn take_in(&mut self) -> Effort {
        let mut effort = Effort { events: self.inbox.len() as u64, ..Effort::default() };
        self.inbox.sort_by_key(|letter| letter.sender);
        for Letter { target, change, .. } in self.inbox.drain(..) {
            let (lp, sublattice) = self.engine.home(target);
            let first = (lp.0 - self.lps.start) as usize * self.engine.sublattices();
            let state = &mut self.sectors[first + sublattice].state;
            effort.writes += u64::from(self.engine.fine.mirror(target, state, &change));
        }
        effort
    }

    /// Closes a leg. An LP's output is the sum of its sectors'.
    pub fn report(&mut self, leg: &Leg) -> Report<M::Output> {
        let sampled = if leg.is_sampled { &self.sectors[..] } else { &[] };
        let outputs = sampled.chunks(self.engine.sublattices()).filter_map(|parts| {
            parts.iter().map(|it| self.engine.fine.sample(it.id, &it.state)).reduce(
                |mut sum, it| {
                    sum += it;
                    sum
                },
            )
        });
        Report { outputs: outputs.collect(), events: std::mem::take(&mut self.events) }
    }

    /// By LP, and then by sublattice.
    pub fn sectors(&self) -> impl Iterator<Item = (LpId, &M::State)> {
        self.sectors.iter().map(|sector| (sector.id, &sector.state))
    }
}

/// What a sector's events act through.
struct Desk<'a, Event> {
    id: LpId,
    random: &'a mut SmallRandom,
    letters: &'a mut Vec<Letter<Event>>,
    work: u64,
}

impl<Event> Host<Event> for Desk<'_, Event> {
    #[inline]
    fn lp(&self) -> LpId {
        self.id
    }

    #[inline]
    fn random(&mut self) -> &mut impl RandomStream {
        self.random
    }

    fn moment(&self) -> Option<Moment> {
        None
    }

    fn tell(&mut self, target: LpId, change: Event) {
        self.letters.push(Letter { sender: self.id, target, change });
    }

    fn add_work(&mut self, units: u32) {
        self.work += u64::from(units);
    }
}
