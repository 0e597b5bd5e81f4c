//! The workers on real threads. Each waits only for its peers, never for all.
//!
//! Invariant: after each turn, a worker sends one batch to each peer, empty or not, and takes one
//! from each. A worker that ends drops its channels, so nobody waits for it.

use super::{
    Sublattice, SublatticeModel,
    schedule::{Ledger, Leg, Report, Schedule},
    worker::{Letter, Worker},
};
use crate::crew::{self, Crew, Line};
use backspin_kernel::Error;
use std::{
    collections::VecDeque,
    sync::mpsc::{Receiver, Sender, TryRecvError, channel},
    thread,
};

/// The legs handed out and not yet booked. More than one hides the caller's delay.
const LEGS_AHEAD: usize = 4;
/// A turn is often shorter than waking a thread takes, so a worker looks this often before it sleeps.
const LOOKS: u32 = 200;

type Batch<Event> = Vec<Letter<Event>>;

/// A worker's channels to its peers and from them, in the peers' order.
struct Wires<Event> {
    to_peers: Vec<Sender<Batch<Event>>>,
    from_peers: Vec<Receiver<Batch<Event>>>,
}

pub(super) fn run<'a, M: SublatticeModel>(
    engine: &'a Sublattice<'a, M>,
    count: u32,
    seed: u64,
    schedule: &mut Schedule,
    ledger: &mut Ledger<M::Output>,
) -> Result<Vec<Worker<'a, M>>, Error> {
    let unwired = |_| Wires { to_peers: Vec::new(), from_peers: Vec::new() };
    let mut wires: Vec<_> = (0..count).map(unwired).collect();
    for id in 0..count {
        for peer in engine.peers(id, count) {
            let (sender, receiver) = channel();
            wires[id as usize].to_peers.push(sender);
            wires[peer].from_peers.push(receiver);
        }
    }
    let works = (0..)
        .zip(wires)
        .map(|(id, wires)| move |line| serve(Worker::new(engine, id, count, seed), &line, &wires));
    crew::run("sublattice", works, |crew| direct(schedule, ledger, crew))
}

/// Hands out the legs and books the reports. `None` if a worker is lost.
fn direct<Output>(
    schedule: &mut Schedule,
    ledger: &mut Ledger<Output>,
    crew: &Crew<Leg, Report<Output>>,
) -> Option<()> {
    let mut ends = VecDeque::new();
    loop {
        for leg in schedule.by_ref().take(LEGS_AHEAD - ends.len()) {
            crew.order(&leg)?;
            ends.push_back(leg.end);
        }
        let Some(end) = ends.pop_front() else { return Some(()) };
        ledger.book(end, crew.reports()?);
    }
}

/// Runs legs until there are no more. `None` if another thread is lost.
fn serve<'a, M: SublatticeModel>(
    mut worker: Worker<'a, M>,
    line: &Line<Leg, Report<M::Output>>,
    wires: &Wires<M::Event>,
) -> Option<Worker<'a, M>> {
    for leg in &line.orders {
        for &turn in &leg.turns {
            worker.run(turn);
            for (peer, outbox) in wires.to_peers.iter().zip(&mut worker.outboxes) {
                peer.send(std::mem::take(outbox)).ok()?;
            }
            for peer in &wires.from_peers {
                worker.inbox.extend(receive(peer)?);
            }
            worker.take_in();
        }
        line.reports.send(worker.report(&leg)).ok()?;
    }
    Some(worker)
}

fn receive<T>(channel: &Receiver<T>) -> Option<T> {
    for _ in 0..LOOKS {
        match channel.try_recv() {
            Err(TryRecvError::Empty) => thread::yield_now(),
            result => return result.ok(),
        }
    }
    channel.recv().ok()
}
