//! No rank holds something for every LP of the job.

use super::{
    launcher::{SHARED_MEMORY, job},
    library::run_case,
};
use crate::support::{Desk, texts};
use backspin_kernel::{
    Context, Engine, LpId, Model, Observer, Promise, SavedLp, Settings, Simulation, SmallRandom,
    SnapshotHeader, VirtualTime, WorkerId, mpi::World, telemetry::LpCounts,
};

const LPS: u32 = 1 << 20;

/// Each LP outputs its number at time 0. The last of three workers has nearly all of them, so
/// whatever the other two hold is for LPs that are not theirs.
struct Lopsided(u32);

impl Model for Lopsided {
    type State = ();
    type Event = ();
    type Output = u32;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        self.0
    }

    fn init(&self, context: &mut Context<Self>) {
        context.output(context.lp().0);
    }

    fn handle(&self, _: &mut (), _: &(), _: &mut Context<Self>) {}

    fn worker_of(&self, lp: LpId, _: u32) -> WorkerId {
        WorkerId((lp.0 % 1024).min(2))
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(1.0)
    }
}

/// Checks the order of what it hears, and keeps only how much that was.
#[derive(Debug, Default, PartialEq)]
struct Heard {
    outputs: u32,
    saved: u32,
    counts: u32,
}

impl Observer<u32> for Heard {
    fn output(&mut self, _: VirtualTime, lp: u32) {
        assert_eq!(lp, self.outputs);
        self.outputs += 1;
    }

    fn snapshot_parts(&mut self, _: SnapshotHeader, lps: &mut dyn Iterator<Item = SavedLp>) {
        self.saved = lps.count() as u32;
    }

    fn lp_counts(&mut self, counts: &mut dyn Iterator<Item = LpCounts>) -> Vec<LpCounts> {
        for row in counts {
            assert_eq!((row.lp.0, row.worker.0), (self.counts, (self.counts % 1024).min(2)));
            self.counts += 1;
        }
        Vec::new()
    }
}

fn peak_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).unwrap();
    1024 * line.trim_end_matches("kB").trim().parse::<u64>().unwrap()
}

/// What each rank does.
pub fn lopsided(world: &World) {
    let run = |lps: u32| {
        let (model, mut heard) = (Lopsided(lps), Heard::default());
        let settings = Settings::until(1.0).workers(1).engine(Engine::Conservative);
        let outcome = world.run(Simulation::new(&model, &settings).final_snapshot(), &mut heard);
        let states = world.gather(outcome.unwrap().states, |all| all.count() as u32).unwrap();
        let all = states.unwrap_or(0);
        assert_eq!(all, if world.rank() == 0 { lps } else { 0 });
        assert_eq!(heard, Heard { outputs: all, saved: all, counts: all });
    };
    // A small run first, so that the code and MPI's buffers are in memory already.
    run(LPS / 64);
    let before = peak_bytes();
    run(LPS);
    let grown = peak_bytes() - before;
    let is_light = grown < 3 * u64::from(LPS);
    assert_eq!(is_light, world.rank() < 2, "rank {} grew by {grown} bytes", world.rank());
}

#[test]
fn a_rank_with_few_lps_needs_little_memory_however_many_the_job_has() {
    assert_eq!(run_case("lopsided", SHARED_MEMORY, 0).0, 3);
}

/// The peak of each of `ranks` ranks, in bytes.
fn peaks(desk: &Desk, ranks: u32, line: &str) -> Vec<u64> {
    let mut command = job(desk, SHARED_MEMORY, &[(ranks, line)]);
    let (_, log) = texts(0, command.env("RUST_LOG", "backspin=info").output().unwrap());
    let peak = |rank| {
        let (_, rest) = log.split_once(&format!("rank {rank} held at most ")).unwrap();
        1024 * rest.split(' ').next().unwrap().parse::<u64>().unwrap()
    };
    (0..ranks).map(peak).collect()
}

/// The blocks, surveys and counts of all LPs would add over 100 bytes for each to rank 0.
#[test]
fn rank_0_needs_no_more_than_the_others_to_write_the_results_and_a_checkpoint() {
    let (desk, lps) = (Desk::new(), 512 * 512);
    let flags = "--end 1e-6 --workers 1 --out own --checkpoint c";
    let peaks = peaks(&desk, 8, &format!("run growth --size 1024 --lps {lps} {flags}"));
    assert!(peaks[0] < peaks[1..].iter().max().unwrap() + 30 * lps, "{peaks:?}");
    assert_eq!(desk.read("own/lps.csv").lines().count() as u64, 1 + lps);
}
