//! No rank holds something for every LP of the job.

use super::library::run_case;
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
    assert_eq!(run_case("lopsided", super::launcher::SHARED_MEMORY, 0).0, 3);
}
