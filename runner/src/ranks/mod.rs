//! This process as one rank of an MPI job, or as the only one.
//!
//! Invariant: every rank makes the same calls here in the same order, and a step that can fail on
//! one rank alone ends in [`Ranks::agree`]. So no rank waits for one that has given up, and rank 0
//! prints the one message.

#[cfg(not(feature = "mpi"))]
mod absent;

#[cfg(not(feature = "mpi"))]
pub(crate) use absent::World;
#[cfg(feature = "mpi")]
pub(crate) use backspin_kernel::mpi::World;

use crate::{
    App, Result,
    input::{Assignment, Assignments},
    output,
    scenario::{Limit, MemoryGuard, Scenario},
    status::{self, JobError, Reported, Status, bad_input},
};
use serde_json::{Map, Value};
use std::fs;

pub(crate) struct Ranks {
    world: Option<World>,
    /// The threads that every rank has cores for.
    default_workers: Option<usize>,
    memory: MemoryGuard,
}

impl Ranks {
    /// Call this, and all else here, on one thread.
    pub fn join(mpi: bool) -> Result<Self> {
        if !mpi {
            warn_of_copies();
            return Ok(Self { world: None, default_workers: None, memory: MemoryGuard::alone() });
        }
        let world = World::join()?;
        let seats = world.exchange(&Seat::own(&world))?;
        let memory = share_memory(&world)?;
        Ok(Self { default_workers: Some(Seat::fair_share(&seats)), memory, world: Some(world) })
    }

    /// For an error that came before the command could join the job.
    pub fn fail_early(error: anyhow::Error) -> Result<Status> {
        match (!error.is::<Reported>()).then(|| Self::join(true)) {
            Some(Ok(ranks)) => {
                let agreed = ranks.agree(Err(error));
                ranks.leave(agreed)
            }
            _ => Err(error),
        }
    }

    pub fn world(&self) -> Option<&World> {
        self.world.as_ref()
    }

    pub fn count(&self) -> u32 {
        self.world().map_or(1, World::rank_count)
    }

    pub fn is_first(&self) -> bool {
        self.world().is_none_or(|world| world.rank() == 0)
    }

    pub fn resolve(&self, app: &App, mut assignments: Assignments) -> Result<Scenario> {
        if let (Some(workers), None) = (self.default_workers, assignments.get("workers")) {
            assignments = assignments.with([Assignment::new("workers", workers)]);
        }
        Scenario::resolve_for_ranks(app, assignments, self.count(), &self.memory)
    }

    /// If any rank has an error, all get that of the first.
    pub fn agree<T>(&self, own: Result<T>) -> Result<T> {
        let Some(world) = self.world() else { return own };
        let errors = world.exchange(&own.as_ref().err().map(JobError::of))?;
        let first = errors.iter().enumerate().find_map(|(rank, it)| Some((rank, it.clone()?)));
        let Some((rank, mut error)) = first else { return own };
        if rank > 0 {
            error.message = format!("on rank {rank}: {}", error.message);
        }
        Err(error.into())
    }

    /// Refuses ranks whose `settings` differ.
    pub fn require_same(&self, settings: &Map<String, Value>) -> Result<()> {
        let Some(world) = self.world() else { return Ok(()) };
        let own: Vec<_> = settings.iter().map(|(key, it)| (key.clone(), it.to_string())).collect();
        let all = world.exchange(&own)?;
        let value = |rank: usize, key: &str| {
            let found = all[rank].iter().find(|(own, value)| own == key && value != "null");
            found.map_or("unset", |(_, value)| value)
        };
        for rank in (1..all.len()).filter(|&rank| all[rank] != all[0]) {
            let mut keys = all[0].iter().chain(&all[rank]).map(|(key, _)| key.as_str());
            let differs = |key: &&str| value(0, key) != value(rank, key);
            // The default layout follows the workers, and would hide the cause.
            if let Some(key) = Some("workers").filter(differs).or_else(|| keys.find(differs)) {
                let (first, other) = (value(0, key), value(rank, key));
                return Err(bad_input!(
                    "the ranks have different settings: {key} is {first} on rank 0 and {other} on \
                     rank {rank}; give every rank the same flags and files"
                ));
            }
        }
        Ok(())
    }

    /// Ends this rank's part in the job, with a `result` that the ranks have agreed on.
    pub fn leave(self, result: Result<Status>) -> Result<Status> {
        let Some(world) = self.world() else { return result };
        if let Some(peak) = process_status("VmHWM") {
            tracing::info!("rank {} held at most {peak} of memory", world.rank());
        }
        if self.is_first() {
            status::report(&result);
        }
        // A launcher kills all ranks once one has left with an error, so none leaves before rank 0
        // has had its say.
        world.exchange(&())?;
        let status = status::exit_status(&result);
        result.map_err(|_| Reported(status).into())
    }
}

/// Where a rank runs.
#[derive(PartialEq, serde::Serialize, serde::Deserialize)]
struct Seat {
    host: String,
    /// The cores that it is bound to, if the system tells.
    binding: String,
    cores: usize,
}

impl Seat {
    fn own(world: &World) -> Self {
        Self {
            host: world.host(),
            binding: process_status("Cpus_allowed_list").unwrap_or_default(),
            cores: crate::supervisor::cores(),
        }
    }

    /// Ranks on the same cores divide them, and the poorest rank sets the number for all.
    fn fair_share(seats: &[Self]) -> usize {
        let share = |own: &Self| own.cores / seats.iter().filter(|&seat| seat == own).count();
        seats.iter().map(share).min().unwrap_or(1).max(1)
    }
}

/// Finds the ranks that draw on the same memory as this one.
fn share_memory(world: &World) -> Result<MemoryGuard> {
    let host = world.host();
    let all = world.exchange(&(host.clone(), Limit::own().to_vec()))?;
    let on_host: Vec<_> = all.iter().filter(|it| it.0 == host).map(|it| &it.1[..]).collect();
    Ok(MemoryGuard::shared(world.rank_count(), Limit::own(), &on_host))
}

/// A line of what Linux tells about this process.
fn process_status(key: &str) -> Option<String> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let value = status.lines().find_map(|line| line.strip_prefix(key)?.strip_prefix(':'))?;
    Some(value.trim().to_owned())
}

/// Without `--mpi`, each process of a launcher makes the whole run. That may be meant.
fn warn_of_copies() {
    let number = |name: &str| std::env::var(name).ok()?.parse::<u32>().ok();
    let second = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].map(number).contains(&Some(1));
    if second {
        output::note(
            "warning: each process of this launcher makes a whole run of its own; add --mpi to \
             spread one run over them",
        );
    }
}

#[cfg(test)]
mod tests {
    use super::Seat;

    #[test]
    fn ranks_divide_the_cores_that_they_share() {
        let share = |seats: &[(&str, &str, usize)]| {
            let seat = |&(host, binding, cores): &(&str, &str, _)| Seat {
                host: host.to_owned(),
                binding: binding.to_owned(),
                cores,
            };
            Seat::fair_share(&seats.iter().map(seat).collect::<Vec<_>>())
        };
        assert_eq!(share(&[("a", "0-7", 8), ("a", "8-15", 8), ("b", "0-7", 8)]), 8);
        assert_eq!(share(&[("a", "0-7", 8), ("a", "0-7", 8), ("b", "0-15", 16)]), 4);
        assert_eq!(share(&[("a", "0-1", 2); 3]), 1);
    }
}
