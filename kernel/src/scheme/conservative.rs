//! The conservative engine (Lubachevsky): an event waits until the promises of the neighbours
//! make it safe.
//!
//! Invariant: a promise follows the messages sent before it, in the same stream, so no message
//! can arrive below the least promise heard. The event at GVT is always safe, which rules out
//! deadlock, and GVT leaps over idle stretches that promises would only creep across.

use super::Leash;
use crate::{
    Error, LpId, Model, Promise, VirtualTime, WorkerId,
    error::require,
    key::{EventKey, Moment},
    partition::Partition,
    placement::{LocalLp, Placement},
    telemetry::WindowSize,
    transport::{Post, Report},
};
use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap},
};

/// When every worker may send to every other and there are more than this, GVT rounds spread a
/// lookahead more cheaply than promises from all to all.
const MOST_WORKERS_ALL_TO_ALL: u32 = 8;

/// Who may send to whom.
pub(crate) struct Wiring {
    lookahead: Option<f64>,
    workers: Vec<Links>,
    by_rounds_only: bool,
}

#[derive(Clone, Default)]
struct Links {
    sends_to: BTreeSet<WorkerId>,
    hears_from: BTreeSet<WorkerId>,
    /// Its LPs that may send to another worker. Listed only for the workers of this process.
    border: Vec<LocalLp>,
}

impl Wiring {
    pub fn new<M: Model>(model: &M, placement: &Placement) -> Result<Self, Error> {
        let refusal = |reason: &str| {
            format!("the conservative engine cannot run this model: {reason}; use another engine")
        };
        let lookahead = match model.promise() {
            Promise::Nothing { reason } => return Err(Error::Settings(refusal(&reason))),
            Promise::Lookahead(delay) => Some(delay),
            Promise::NextSend => None,
        };
        require(lookahead.is_none_or(|delay| delay > 0.0), || {
            refusal("its lookahead is not above 0")
        })?;
        let count = placement.workers();
        let mut workers = vec![Links::default(); count as usize];
        let mut to_all = vec![false; count as usize];
        for lp in (0..model.lp_count()).map(LpId) {
            let (worker, local) = placement.home(lp, WorkerId(0));
            let targets = other_workers(model, placement, worker, lp)?;
            if placement.holds(worker) && targets.as_ref().is_none_or(|it| !it.is_empty()) {
                workers[worker.index()].border.push(local);
            }
            to_all[worker.index()] |= targets.is_none();
            workers[worker.index()].sends_to.extend(targets.into_iter().flatten());
        }
        for (worker, to_all) in (0..).map(WorkerId).zip(to_all) {
            if to_all && lookahead.is_some() && count > MOST_WORKERS_ALL_TO_ALL {
                let workers = vec![Links::default(); count as usize];
                return Ok(Self { lookahead, workers, by_rounds_only: true });
            } else if to_all {
                let others = (0..count).map(WorkerId).filter(|&other| other != worker);
                workers[worker.index()].sends_to.extend(others);
            }
            for target in workers[worker.index()].sends_to.clone() {
                workers[target.index()].hears_from.insert(worker);
            }
        }
        Ok(Self { lookahead, workers, by_rounds_only: false })
    }
}

/// The other workers that `lp` may send to, or `None` for all.
fn other_workers<M: Model>(
    model: &M,
    placement: &Placement,
    worker: WorkerId,
    lp: LpId,
) -> Result<Option<Vec<WorkerId>>, Error> {
    let Some(neighbours) = model.neighbours(lp) else { return Ok(None) };
    if let Some(stranger) = neighbours.iter().find(|other| other.0 >= model.lp_count()) {
        return Err(Error::Settings(format!("{stranger}, a neighbour of {lp}, does not exist")));
    }
    let homes = neighbours.into_iter().map(|other| placement.home(other, worker).0);
    Ok(Some(homes.filter(|&home| home != worker).collect()))
}

pub(crate) struct Promises {
    worker: WorkerId,
    lookahead: Option<f64>,
    sends_to: Vec<WorkerId>,
    /// In order of worker.
    heard: Vec<(WorkerId, Moment)>,
    least_heard: Moment,
    /// What follows from GVT alone.
    from_gvt: Moment,
    given: Moment,
    /// When each border LP will next send.
    foreseen: BinaryHeap<Reverse<(Option<VirtualTime>, LocalLp)>>,
}

impl Promises {
    pub fn new(wiring: &Wiring, worker: WorkerId) -> Self {
        let links = &wiring.workers[worker.index()];
        let unheard = links.hears_from.is_empty() && !wiring.by_rounds_only;
        let border = links.border.iter().filter(|_| wiring.lookahead.is_none());
        Self {
            worker,
            lookahead: wiring.lookahead,
            sends_to: links.sends_to.iter().copied().collect(),
            heard: links.hears_from.iter().map(|&from| (from, Moment::START)).collect(),
            least_heard: if unheard { Moment::NEVER } else { Moment::START },
            from_gvt: Moment::START,
            given: Moment::START,
            foreseen: border.map(|&local| Reverse((None, local))).collect(),
        }
    }

    /// Returns the key below which events are now safe.
    pub fn hear(&mut self, from: WorkerId, until: Moment) -> EventKey {
        if let Ok(place) = self.heard.binary_search_by_key(&from, |&(worker, _)| worker) {
            self.heard[place].1 = until;
            self.least_heard = self.heard.iter().map(|&(_, until)| until).fold(until, Moment::min);
        }
        self.safe_below()
    }

    pub fn advance(&mut self, total: &Report) -> Leash {
        // Messages of the new colour may still be on their way, at any key from GVT on.
        let from_gvt = match self.lookahead {
            Some(delay) if !total.sending => Moment::first_at(total.earliest.time().after(delay)),
            _ => total.earliest.moment(),
        };
        self.from_gvt = self.from_gvt.max(from_gvt);
        Leash {
            before: self.safe_below(),
            uncommitted: u64::MAX,
            most_executed: u64::MAX,
            is_narrowed: false,
            pace: Leash::SLOWEST_PACE,
            window: WindowSize::NONE,
        }
    }

    /// Tells the neighbours of a better promise. The outbox must be empty.
    pub fn publish<M: Model>(
        &mut self,
        partition: &mut Partition<M>,
        horizon: VirtualTime,
        mut send: impl FnMut(WorkerId, Post<M::Event>),
    ) {
        if self.sends_to.is_empty() || self.given.time() >= horizon || partition.failure.is_some() {
            return;
        }
        let next = partition.next_key();
        let earliest = next.min(self.safe_below()).moment();
        let until = match self.lookahead {
            Some(delay) => Moment::first_at(earliest.time().after(delay)),
            None => {
                Moment::first_at(self.next_send(partition, next.moment())).max(earliest).deeper()
            }
        };
        if until > self.given {
            self.given = until;
            self.sends_to
                .iter()
                .for_each(|&to| send(to, Post::Promise { from: self.worker, until }));
        }
    }

    /// Asks an LP again only when the worker has passed the time that it gave.
    fn next_send<M: Model>(&mut self, partition: &mut Partition<M>, next: Moment) -> VirtualTime {
        let is_past = |time: Option<VirtualTime>| time.map(Moment::first_at) < Some(next);
        let mut stale = Vec::new();
        while let Some(&Reverse((time, local))) = self.foreseen.peek()
            && is_past(time)
        {
            self.foreseen.pop();
            let time = Some(partition.foresee(local));
            if is_past(time) {
                stale.push(Reverse((time, local)));
            } else {
                self.foreseen.push(Reverse((time, local)));
            }
        }
        self.foreseen.extend(stale);
        self.foreseen.peek().and_then(|&Reverse((time, _))| time).unwrap_or(VirtualTime::NEVER)
    }

    /// The key below which GVT alone makes events safe.
    pub fn near_gvt(&self) -> EventKey {
        EventKey::first_in(self.from_gvt)
    }

    fn safe_below(&self) -> EventKey {
        EventKey::first_in(self.least_heard.max(self.from_gvt))
    }
}
