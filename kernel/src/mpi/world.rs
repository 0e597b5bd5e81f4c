//! This process's membership of an MPI job.

use super::wire;
use crate::Error;
use mpi::{
    Count, Threading,
    collective::CommunicatorCollectives,
    datatype::PartitionMut,
    environment::{self, Universe},
    topology::{Communicator, SimpleCommunicator},
};
use serde::{Serialize, de::DeserializeOwned};
use std::{fmt, marker::PhantomData};

/// The ranks of the job that this process belongs to.
///
/// Dropping it finalizes MPI, and dropping it in a panic ends the whole job. A method marked
/// *collective* must be called by every rank, in the same order.
pub struct World {
    pub(super) ranks: SimpleCommunicator,
    _universe: Universe,
    /// It cannot leave the thread that MPI regards as the main one.
    _funnel: PhantomData<*const ()>,
}

impl World {
    /// Initializes MPI, which a process can do once. Without a launcher, the job has one rank.
    pub fn join() -> Result<Self, Error> {
        let refuse = |why: &str| Err(Error::Settings(why.to_owned()));
        match mpi::initialize_with_threading(Threading::Funneled) {
            Some((universe, level)) if level >= Threading::Funneled => {
                Ok(Self { ranks: universe.world(), _universe: universe, _funnel: PhantomData })
            }
            Some(_) => refuse("this MPI library forbids threads; use one with MPI_THREAD_FUNNELED"),
            None => refuse("MPI has been initialized before; join once, and keep the `World`"),
        }
    }

    /// This process's number, from 0.
    pub fn rank(&self) -> u32 {
        self.ranks.rank() as u32
    }

    /// The number of processes.
    pub fn rank_count(&self) -> u32 {
        self.ranks.size() as u32
    }

    /// The name of the machine that this rank runs on.
    pub fn host(&self) -> String {
        environment::processor_name().unwrap_or_default()
    }

    /// Gives every rank the small value of every rank, in order of rank. Collective.
    pub fn exchange<T: Serialize + DeserializeOwned>(&self, own: &T) -> Result<Vec<T>, Error> {
        let mut bytes = Vec::new();
        wire::pack(&mut bytes, own);
        let mut lengths = vec![0_u64; self.rank_count() as usize];
        self.ranks.all_gather_into(&(bytes.len() as u64), &mut lengths[..]);
        let total = Count::try_from(lengths.iter().sum::<u64>()).map_err(|_| {
            Error::Kernel("the ranks exchanged 2 GiB or more at once; use `gather`".to_owned())
        })?;
        let counts: Vec<Count> = lengths.iter().map(|&length| length as Count).collect();
        let starts: Vec<Count> = counts
            .iter()
            .scan(0, |end, count| Some(std::mem::replace(end, *end + count)))
            .collect();
        let mut all = vec![0_u8; total as usize];
        let mut parts = PartitionMut::new(&mut all[..], &counts[..], &starts[..]);
        self.ranks.all_gather_varcount_into(&bytes[..], &mut parts);
        let part = |(&start, &count): (&Count, &Count)| &all[start as usize..][..count as usize];
        starts.iter().zip(&counts).map(|place| wire::unpack(&mut part(place))).collect()
    }

    /// A panic has printed its message, and no other rank could know that this one is gone.
    pub(super) fn abort_if_panicking(&self) {
        if std::thread::panicking() {
            self.ranks.abort(1);
        }
    }
}

impl fmt::Debug for World {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "World(rank {} of {})", self.rank(), self.rank_count())
    }
}

impl Drop for World {
    fn drop(&mut self) {
        self.abort_if_panicking();
    }
}
