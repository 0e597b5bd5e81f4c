//! The committed state of a run at one virtual time, from which any engine can go on.

use crate::{
    Counters, Digest, Error, LpId, Model, VirtualTime,
    actions::Sent,
    digest::encode_into,
    error::Failure,
    key::EventKey,
    lp::{Handlers, Lp},
};
use serde::{Deserialize, Serialize};

/// Every LP's state, random stream and pending events, after all the events before one time.
///
/// It does not depend on the engine, the workers or the layout of memory. It has no version or
/// checksum of its own: whoever stores it adds those. Store it in a format that names its fields,
/// since a later release may add [`Counters`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Snapshot {
    /// What holds for the run as a whole.
    pub header: SnapshotHeader,
    /// In order of LP. Under MPI, rank 0 is handed all of them, and a rank resumes from its own.
    pub lps: Vec<SavedLp>,
}

impl Snapshot {
    /// Puts stored parts together again.
    pub fn new(header: SnapshotHeader, mut lps: Vec<SavedLp>) -> Self {
        lps.sort_by_key(|saved| saved.lp);
        Self { header, lps }
    }
}

/// The part of a [`Snapshot`] that belongs to no LP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SnapshotHeader {
    /// Every event before this time has run, and no other.
    pub time: VirtualTime,
    /// The run's seed.
    pub seed: u64,
    /// The number of LPs in the model.
    pub lp_count: u32,
    /// The counts so far, which a resumed run adds to.
    pub counters: Counters,
    pub(crate) outputs: Digest,
    pub(crate) last_event: VirtualTime,
}

impl SnapshotHeader {
    /// The header of the same run at a later time.
    pub(crate) fn at(
        self,
        time: VirtualTime,
        last_event: VirtualTime,
        counters: Counters,
        outputs: Digest,
    ) -> Self {
        // An engine knows the time of the last event only if it has run one itself.
        let has_run = counters.committed > self.counters.committed;
        let last_event = if has_run { last_event } else { self.last_event };
        Self { time, counters, outputs, last_event, ..self }
    }
}

/// One LP of a [`Snapshot`].
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SavedLp {
    /// Which LP it is.
    pub lp: LpId,
    /// Its state and pending events, encoded.
    pub bytes: Vec<u8>,
}

impl SavedLp {
    /// Puts stored parts together again.
    pub fn new(lp: LpId, bytes: Vec<u8>) -> Self {
        Self { lp, bytes }
    }
}

/// Encodes `lps`, which come in order, with the messages that wait for them.
pub(crate) fn save<'a, M: Model + 'a>(
    lps: impl Iterator<Item = (LpId, &'a Lp<M>)>,
    pending: impl Iterator<Item = (LpId, EventKey, &'a M::Event)>,
) -> Result<Vec<SavedLp>, Error> {
    let mut pending: Vec<_> = pending.collect();
    pending.sort_unstable_by_key(|&(target, key, _)| (target, key));
    let mut rest = &pending[..];
    lps.map(|(id, lp)| {
        let own;
        (own, rest) = rest.split_at(rest.partition_point(|&(target, ..)| target == id));
        let own: Vec<_> = own.iter().map(|&(_, key, event)| (key, event)).collect();
        Ok(SavedLp::new(id, encode_into(Vec::new(), &(lp, own))?))
    })
    .collect()
}

/// Builds an LP, afresh or from `snapshot`. Its first messages are left in `handlers.actions`.
pub(crate) fn start_lp<M: Model>(
    handlers: &mut Handlers<M>,
    snapshot: Option<&Snapshot>,
    id: LpId,
) -> Result<Lp<M>, Failure> {
    let Some(snapshot) = snapshot else { return handlers.init(id) };
    let refuse = |reason: &str| Failure {
        key: EventKey::initialisation(id),
        error: Error::Snapshot(format!("the saved {id} {reason}")),
    };
    let place = (snapshot.lps.binary_search_by_key(&id, |saved| saved.lp))
        .map_err(|_| refuse("is missing"))?;
    type Contents<M> = (Lp<M>, Vec<(EventKey, <M as Model>::Event)>);
    let Ok(((lp, pending), [])) =
        postcard::take_from_bytes::<Contents<M>>(&snapshot.lps[place].bytes)
    else {
        return Err(refuse("does not fit this model's types"));
    };
    let time = snapshot.header.time;
    let in_order = pending.is_sorted_by(|(first, _), (second, _)| first < second);
    if !in_order || lp.alarm.time() < time || pending.iter().any(|(key, _)| key.time() < time) {
        return Err(refuse("has events out of order"));
    }
    let messages = pending.into_iter().map(|(key, event)| Sent::new(id, key, event));
    handlers.actions.sends.extend(messages);
    Ok(lp)
}
