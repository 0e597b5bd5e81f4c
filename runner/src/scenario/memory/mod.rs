//! The memory guard: it refuses a model that could not fit, before anything is built.
//!
//! Several limits bind a process at once, and other ranks on its host may draw on each of them.

mod cgroup;

use crate::{Result, status::bad_input};
use bytesize::ByteSize;
use serde::{Deserialize, Serialize};
use std::{fs, path::Path, sync::LazyLock};

/// A bound on memory. Two processes on one host share it if theirs are equal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Limit {
    bytes: u64,
    source: Source,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
enum Source {
    Machine,
    /// The control group in this folder.
    Cgroup(String),
    /// The resource limit that this option of `ulimit` sets. Each process has its own.
    Ulimit(char),
}

impl Limit {
    /// Those of this process, as far as the system tells.
    pub fn own() -> &'static [Self] {
        static LIMITS: LazyLock<Vec<Limit>> = LazyLock::new(|| {
            let read = |name| fs::read_to_string(Path::new("/proc/self").join(name));
            let [groups, mounts, table] =
                ["cgroup", "mountinfo", "limits"].map(|name| read(name).unwrap_or_default());
            let limits = machine().into_iter().chain(cgroup::limits(&groups, &mounts));
            limits.chain(ulimits(&table)).collect()
        });
        &LIMITS
    }

    fn refusal(&self, needed: u64, sharers: u32) -> anyhow::Error {
        let (needed, bytes) = (ByteSize(needed), ByteSize(self.bytes));
        let whose = match sharers {
            1 => String::new(),
            ranks => format!(" for the {ranks} ranks on this host"),
        };
        let (limit, cure) = match &self.source {
            Source::Machine => {
                (format!("this machine has {bytes}"), "use more machines, with --mpi")
            }
            Source::Cgroup(folder) => (
                format!("the control group {folder} allows {bytes}"),
                "give the job or the container more (under Slurm, with --mem)",
            ),
            Source::Ulimit(option) => {
                (format!("`ulimit -{option}` allows {bytes} for each process"), "raise that")
            }
        };
        bad_input!(
            "a model of this size needs about {needed} of memory{whose}, and {limit}; use a \
             smaller size or fewer lps, or {cure}"
        )
    }
}

/// The memory that one process of a run can count on.
#[derive(Clone, Debug)]
pub(crate) struct MemoryGuard {
    /// The processes that the model is spread over.
    ranks: u32,
    /// Each limit of this process, and the number of ranks that draw on it.
    limits: Vec<(Limit, u32)>,
}

impl MemoryGuard {
    /// For a run in this process alone.
    pub fn alone() -> Self {
        Self::shared(1, Limit::own(), &[Limit::own()])
    }

    /// For a rank with the limits `own`. `on_host` has those of each rank on its host, itself too.
    pub fn shared(ranks: u32, own: &[Limit], on_host: &[&[Limit]]) -> Self {
        let sharers = |limit: &Limit| match limit.source {
            Source::Ulimit(_) => 1,
            _ => on_host.iter().filter(|limits| limits.contains(limit)).count() as u32,
        };
        Self { ranks, limits: own.iter().map(|limit| (limit.clone(), sharers(limit))).collect() }
    }

    /// Refuses a model that takes `bytes` over all ranks, and names the tightest limit.
    pub(super) fn admit(&self, bytes: u64) -> Result<()> {
        let each = bytes / u64::from(self.ranks);
        let share = |(limit, sharers): &&(Limit, u32)| limit.bytes / u64::from(*sharers);
        match self.limits.iter().min_by_key(share).filter(|tightest| each > share(tightest)) {
            Some((limit, sharers)) => Err(limit.refusal(each * u64::from(*sharers), *sharers)),
            None => Ok(()),
        }
    }
}

fn machine() -> Option<Limit> {
    let mut system = sysinfo::System::new().ok()?;
    system.refresh_memory();
    let bytes = system.total_memory();
    (bytes > 0).then_some(Limit { bytes, source: Source::Machine })
}

/// The soft limits in Linux's table. The one on data covers all memory that a process allocates.
fn ulimits(table: &str) -> impl Iterator<Item = Limit> {
    [("Max address space", 'v'), ("Max data size", 'd')].into_iter().filter_map(|(name, option)| {
        let columns = table.lines().find_map(|line| line.strip_prefix(name))?;
        let bytes = columns.split_whitespace().next()?.parse().ok()?;
        Some(Limit { bytes, source: Source::Ulimit(option) })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const GIB: u64 = 1 << 30;

    /// The most GiB that four ranks may hold in all, when those on one host have these limits; and
    /// the refusal of more.
    fn most(on_host: &[&[Limit]]) -> (u64, String) {
        let guard = MemoryGuard::shared(4, on_host[0], on_host);
        let refusal = |most: u64| Some((most, guard.admit((most + 1) * GIB).err()?.to_string()));
        (0..1000).find_map(refusal).unwrap()
    }

    #[test]
    fn ranks_divide_only_the_limits_that_they_share() {
        let limit = |gibibytes: u64, source| Limit { bytes: gibibytes * GIB, source };
        let host = || limit(64, Source::Machine);
        let in_group = |name: &str| [host(), limit(8, Source::Cgroup(name.to_owned()))];
        let (job, other, capped) =
            (in_group("job"), in_group("other"), [host(), limit(3, Source::Ulimit('v'))]);
        for (on_host, gibibytes, words) in [
            (&[&[host()][..]][..], 256, "memory, and this machine has 64.0 GiB"),
            (&[&[host()], &[host()]], 128, "for the 2 ranks on this host, and this machine"),
            (&[&job, &job], 16, "2 ranks on this host, and the control group job allows 8.0 GiB"),
            (&[&job, &other], 32, "memory, and the control group job"),
            (&[&capped, &capped], 12, "`ulimit -v` allows 3.0 GiB"),
        ] {
            let (most, refusal) = most(on_host);
            assert!(most == gibibytes && refusal.contains(words), "{most}: {refusal}");
        }
    }
}
