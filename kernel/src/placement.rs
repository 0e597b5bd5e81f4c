//! Which worker runs each LP.
//!
//! Invariant: it has an entry only for the LPs that this process holds, so under MPI its size does
//! not follow that of the job.

use crate::{Error, LpId, Model, WorkerId, error::require};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// An LP's place among those of its worker.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct LocalLp(pub u32);

impl LocalLp {
    #[inline]
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// The workers that this process runs, by number.
pub(crate) type Held = Range<u32>;

pub(crate) struct Placement<'a> {
    /// Where each worker's LPs start when all are listed by worker, and then their number.
    starts: Vec<u32>,
    held: Held,
    /// Absent when each worker has consecutive LPs, which saves a cache miss on every send.
    scattered: Option<Scattered<'a>>,
}

struct Scattered<'a> {
    /// The LPs of the held workers, by worker.
    by_worker: Vec<LpId>,
    /// By LP, if this process holds them all. Otherwise it is empty.
    all_homes: Vec<(WorkerId, LocalLp)>,
    /// The homes of this process's LPs, if other processes hold the rest. Otherwise it is empty.
    held_homes: FxHashMap<LpId, (WorkerId, LocalLp)>,
    worker_of: Box<dyn Fn(LpId) -> WorkerId + Sync + 'a>,
}

impl<'a> Placement<'a> {
    pub fn new<M: Model>(model: &'a M, workers: u32, held: Held) -> Result<Self, Error> {
        let mut starts = vec![0; workers as usize + 1];
        let (mut previous, mut consecutive) = (WorkerId(0), true);
        for lp in (0..model.lp_count()).map(LpId) {
            let worker = model.worker_of(lp, workers);
            require(worker.0 < workers, || {
                format!("the model puts {lp} on {worker}, but the workers are 0 to {}", workers - 1)
            })?;
            starts[worker.index() + 1] += 1;
            consecutive &= worker >= previous;
            previous = worker;
        }
        for worker in 0..workers as usize {
            starts[worker + 1] += starts[worker];
        }
        let held = held.start..held.end.min(workers);
        let scattered = (!consecutive).then(|| Scattered::new(model, &starts, &held));
        Ok(Self { starts, held, scattered })
    }

    pub fn workers(&self) -> u32 {
        self.starts.len() as u32 - 1
    }

    pub fn holds(&self, worker: WorkerId) -> bool {
        self.held.contains(&worker.0)
    }

    pub fn holds_all(&self) -> bool {
        self.held == (0..self.workers())
    }

    /// The LPs of a held worker, in increasing order.
    pub fn lps_of(&self, worker: WorkerId) -> impl ExactSizeIterator<Item = LpId> {
        let first = self.starts[self.held.start as usize];
        (self.starts[worker.index()]..self.starts[worker.index() + 1]).map(move |place| {
            let listed = |table: &Scattered| table.by_worker[(place - first) as usize];
            self.scattered.as_ref().map_or(LpId(place), listed)
        })
    }

    /// Where `lp` lives. `asker` is tried first. The place means something only on a held worker.
    #[inline(always)]
    pub fn home(&self, lp: LpId, asker: WorkerId) -> (WorkerId, LocalLp) {
        if let Some(table) = &self.scattered {
            return table.all_homes.get(lp.index()).copied().unwrap_or_else(|| table.find(lp));
        }
        let own = self.starts[asker.index()]..self.starts[asker.index() + 1];
        if own.contains(&lp.0) {
            return (asker, LocalLp(lp.0 - own.start));
        }
        let worker = self.starts.partition_point(|&start| start <= lp.0) - 1;
        (WorkerId(worker as u32), LocalLp(lp.0 - self.starts[worker]))
    }
}

impl<'a> Scattered<'a> {
    fn new<M: Model>(model: &'a M, starts: &[u32], held: &Held) -> Self {
        let workers = starts.len() as u32 - 1;
        let worker_of = Box::new(move |lp| model.worker_of(lp, workers));
        let all = (0..model.lp_count()).map(LpId);
        let mut by_worker: Vec<_> = all.filter(|&lp| held.contains(&worker_of(lp).0)).collect();
        by_worker.sort_by_cached_key(|&lp| worker_of(lp));
        let places = held.clone().map(WorkerId).flat_map(|worker| {
            let count = starts[worker.index() + 1] - starts[worker.index()];
            (0..count).map(move |place| (worker, LocalLp(place)))
        });
        let homes = by_worker.iter().copied().zip(places);
        let (mut all_homes, mut held_homes) = (Vec::new(), FxHashMap::default());
        if by_worker.len() == model.lp_count() as usize {
            all_homes.resize(by_worker.len(), (WorkerId(0), LocalLp(0)));
            homes.for_each(|(lp, home)| all_homes[lp.index()] = home);
        } else {
            held_homes.extend(homes);
        }
        Self { by_worker, all_homes, held_homes, worker_of }
    }

    #[inline(never)]
    fn find(&self, lp: LpId) -> (WorkerId, LocalLp) {
        self.held_homes.get(&lp).copied().unwrap_or_else(|| ((self.worker_of)(lp), LocalLp(0)))
    }
}
