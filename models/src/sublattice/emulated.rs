//! The workers on an emulated cluster: one thread runs them in turn, and keeps a clock for each.
//!
//! Invariant: a processor pays for the events, writes and messages that its worker really had,
//! and ends a turn no sooner than the last of its peers' batches arrives.

use super::{
    SublatticeModel,
    schedule::{Ledger, Schedule},
    worker::{Effort, Worker},
};
use backspin_kernel::{Cluster, LpId, Profile, RandomStream, SmallRandom};

const NS_PER_SECOND: f64 = 1e9;

/// Returns the emulated seconds.
pub(super) fn run<M: SublatticeModel>(
    workers: &mut [Worker<M>],
    cluster: &Cluster,
    schedule: &mut Schedule,
    ledger: &mut Ledger<M::Output>,
) -> f64 {
    let profile = &cluster.profile;
    let mut clocks: Vec<_> = (0..workers.len()).map(|id| Clock::new(cluster, id)).collect();
    for leg in schedule {
        for &turn in &leg.turns {
            for id in 0..workers.len() {
                clocks[id].compute(workers[id].run(turn));
                for place in 0..workers[id].peers.len() {
                    let peer = workers[id].peers[place];
                    let batch = std::mem::take(&mut workers[id].outboxes[place]);
                    // An empty batch is still a message: it tells the peer to go on.
                    let messages = batch.len().max(1) as f64;
                    clocks[id].spend(messages * profile.send_ns);
                    let arrival = clocks[id].arrival();
                    clocks[peer].arrivals.push((arrival, messages));
                    workers[peer].inbox.extend(batch);
                }
            }
            for (worker, clock) in workers.iter_mut().zip(&mut clocks) {
                clock.receive();
                clock.compute(worker.take_in());
            }
        }
        ledger.book(leg.end, workers.iter_mut().map(|worker| worker.report(&leg)).collect());
    }
    clocks.iter().map(|clock| clock.now).fold(0.0, f64::max) / NS_PER_SECOND
}

/// One processor's time, in nanoseconds.
struct Clock<'a> {
    profile: &'a Profile,
    now: f64,
    speed: f64,
    /// When each batch of this turn arrives, and its messages.
    arrivals: Vec<(f64, f64)>,
    /// The starts and ends of the stalls at set times, latest first.
    stalls: Vec<(f64, f64)>,
    next_random_stall: f64,
    random: SmallRandom,
}

impl<'a> Clock<'a> {
    fn new(Cluster { profile, timing_seed, .. }: &'a Cluster, id: usize) -> Self {
        let own = profile.stalls.iter().filter(|stall| stall.processor as usize == id);
        let mut stalls: Vec<_> = own
            .map(|it| (it.at_seconds * NS_PER_SECOND, (it.at_seconds + it.seconds) * NS_PER_SECOND))
            .collect();
        stalls.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut random = SmallRandom::for_lp(!timing_seed, LpId(id as u32));
        let next_random_stall = match profile.stall_every_seconds {
            0.0 => f64::INFINITY,
            mean => mean * NS_PER_SECOND * random.exponential(),
        };
        let speed = profile.speeds[id % profile.speeds.len()];
        Self { profile, now: 0.0, speed, arrivals: Vec::new(), stalls, next_random_stall, random }
    }

    fn compute(&mut self, Effort { events, writes, work }: Effort) {
        let Profile { event_ns, write_ns, work_ns, .. } = *self.profile;
        self.spend(events as f64 * event_ns + writes as f64 * write_ns + work as f64 * work_ns);
    }

    /// When a batch that is sent now arrives.
    fn arrival(&mut self) -> f64 {
        let Profile { latency_ns, jitter_ns, hold_chance, hold_ns, .. } = *self.profile;
        let held = if self.random.uniform() < hold_chance { hold_ns } else { 0.0 };
        let [jitter, hold] = [jitter_ns, held].map(|mean| mean * self.random.exponential());
        self.now + latency_ns + jitter + hold
    }

    /// Waits for each batch, and pays for taking it.
    fn receive(&mut self) {
        self.arrivals.sort_by(|a, b| b.0.total_cmp(&a.0));
        while let Some((arrival, messages)) = self.arrivals.pop() {
            self.now = self.now.max(arrival);
            self.spend(messages * self.profile.receive_ns);
        }
    }

    /// Sits out the stalls that have begun, and then works.
    fn spend(&mut self, nanoseconds: f64) {
        while let Some((_, end)) = self.stalls.pop_if(|(start, _)| *start <= self.now) {
            self.now = self.now.max(end);
        }
        if self.next_random_stall <= self.now {
            let [length, gap] = [self.profile.stall_seconds, self.profile.stall_every_seconds]
                .map(|mean| mean * NS_PER_SECOND * self.random.exponential());
            self.now = self.now.max(self.next_random_stall + length);
            self.next_random_stall = self.now + gap;
        }
        self.now += nanoseconds / self.speed;
    }
}
