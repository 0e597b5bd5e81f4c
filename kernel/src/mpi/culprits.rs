//! Brings each count of rollbacks caused to the rank that holds the LP which caused them.
//!
//! A rollback is counted where it happens, and its culprit may be any LP of the job. Left there, or
//! gathered on rank 0, the counts would grow to one for every LP.

use super::{World, wire};
use crate::{
    Error, LpId, WorkerId,
    placement::Placement,
    telemetry::{LpCounts, Tally},
};
use mpi::{
    point_to_point::{Destination, Source},
    request,
    topology::Communicator,
};
use rustc_hash::FxHashMap;

type Counts = Vec<(LpId, u64)>;

pub(super) struct Culprits<'a> {
    world: &'a World,
    placement: &'a Placement<'a>,
    /// What this rank's workers have counted since the last exchange.
    pub unsent: Counts,
    /// The rollbacks that this rank's LPs have caused, on any rank.
    own: FxHashMap<LpId, u64>,
}

impl<'a> Culprits<'a> {
    pub fn new(world: &'a World, placement: &'a Placement<'a>) -> Self {
        Self { world, placement, unsent: Vec::new(), own: FxHashMap::default() }
    }

    /// Trades counts with one rank after another. Collective, so it goes on after an error.
    pub fn exchange(&mut self) -> Result<(), Error> {
        let (rank, ranks) = (self.world.rank(), self.world.rank_count());
        let workers_per_rank = self.placement.workers() / ranks;
        let mut by_rank = vec![Counts::new(); ranks as usize];
        for (lp, count) in std::mem::take(&mut self.unsent) {
            let (worker, _) = self.placement.home(lp, WorkerId(0));
            by_rank[(worker.0 / workers_per_rank) as usize].push((lp, count));
        }
        let mut result = Ok(());
        for step in 0..ranks {
            let (to, from) = ((rank + step) % ranks, (rank + ranks - step) % ranks);
            let counts = std::mem::take(&mut by_rank[to as usize]);
            match if step == 0 { Ok(counts) } else { self.trade(&counts, to, from) } {
                Ok(counts) => counts.into_iter().for_each(|(lp, count)| self.add(lp, count)),
                Err(error) => result = Err(error),
            }
        }
        result
    }

    /// Takes the rows of this rank's LPs out of its workers' tallies, and completes them.
    /// Collective.
    pub fn finish<'t>(
        mut self,
        tallies: impl Iterator<Item = &'t mut Tally>,
    ) -> Result<Vec<LpCounts>, Error> {
        let mut rows = Vec::new();
        for tally in tallies {
            self.unsent.extend(std::mem::take(&mut tally.caused));
            rows.extend(std::mem::take(&mut tally.lps));
        }
        self.exchange()?;
        rows.sort_unstable_by_key(|row| row.lp);
        for row in &mut rows {
            row.rollbacks_caused = self.own.get(&row.lp).copied().unwrap_or(0);
        }
        Ok(rows)
    }

    fn add(&mut self, lp: LpId, count: u64) {
        *self.own.entry(lp).or_default() += count;
    }

    /// The send must not block: round the ring of ranks, each would wait for the next.
    fn trade(&self, counts: &Counts, to: u32, from: u32) -> Result<Counts, Error> {
        let (ranks, mut bytes, mut arrival) = (&self.world.ranks, Vec::new(), Vec::new());
        let [to, from] = [to, from].map(|rank| ranks.process_at_rank(rank as i32));
        wire::pack(&mut bytes, counts);
        request::scope(|scope| {
            let send = |piece| to.immediate_send_with_tag(scope, piece, wire::GATHERED);
            let sends: Vec<_> = wire::pieces(&bytes).map(send).collect();
            wire::receive(ranks, from.matched_probe_with_tag(wire::GATHERED), &mut arrival);
            sends.into_iter().for_each(|send| send.wait_without_status());
        });
        wire::unpack(&mut &arrival[..])
    }
}
