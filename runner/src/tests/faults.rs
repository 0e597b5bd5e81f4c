//! A panic in a user's code ends a command as any failure does.

use super::program::Folder;
use crate::{Column, Experiment, FinalStates, Job, Recorder, Result, Results, Samples, Setup};
use backspin_kernel::{Context, LpId, Model, SmallRandom, VirtualTime, WorkerId};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// Two LPs tick at times 1, 2, 3…, and the first reports each tick.
#[derive(Clone, clap::Args, Serialize)]
pub struct Faulty {
    /// Where it panics
    #[arg(long)]
    fault: String,
}

fn pass(fault: &str, place: &str) {
    assert!(fault != place, "a planted fault");
}

impl Model for Faulty {
    type State = ();
    type Event = ();
    type Output = ();
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Context<Self>) {
        context.send(context.lp(), 1.0, ());
    }

    fn handle(&self, (): &mut (), (): &(), context: &mut Context<Self>) {
        if context.lp() == LpId(0) {
            context.output(());
        }
        context.send(context.lp(), 1.0, ());
    }

    fn worker_of(&self, lp: LpId, workers: u32) -> WorkerId {
        pass(&self.fault, "worker-of");
        WorkerId(lp.0 % workers)
    }
}

impl Experiment for Faulty {
    const NAME: &str = "faulty";
    const DEFAULT_END: f64 = 10.0;

    fn prepare(&mut self, _: &Setup) -> Result<Job> {
        pass(&self.fault, "prepare");
        Ok(Job::new(self.clone(), Ticks { fault: self.fault.clone(), count: 0 }))
    }
}

/// The faults `record` and `serialize` strike only after the fourth tick.
struct Ticks {
    fault: String,
    count: u32,
}

impl Clone for Ticks {
    fn clone(&self) -> Self {
        static CLONES: AtomicU32 = AtomicU32::new(0);
        pass(&self.fault, &format!("clone-{}", CLONES.fetch_add(1, Relaxed) + 1));
        Self { fault: self.fault.clone(), count: self.count }
    }
}

impl Serialize for Ticks {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        if self.count > 4 {
            pass(&self.fault, "serialize");
        }
        (&self.fault, self.count).serialize(to)
    }
}

impl<'de> Deserialize<'de> for Ticks {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let (fault, count): (String, u32) = Deserialize::deserialize(from)?;
        pass(&fault, "deserialize");
        Ok(Self { fault, count })
    }
}

impl Recorder<Faulty> for Ticks {
    fn columns(&self, _: &Faulty) -> Vec<Column> {
        pass(&self.fault, "columns");
        vec![Column::new("ticks", "Ticks")]
    }

    fn record(&mut self, _: &Faulty, time: VirtualTime, (): (), rows: &mut Samples) -> Result<()> {
        self.count += 1;
        if self.count > 4 {
            pass(&self.fault, "record");
        }
        rows.write(time, &[self.count.into()])
    }

    fn summarize(self, _: &Faulty, _: FinalStates<Faulty>, _: &mut Samples) -> Result<Results> {
        pass(&self.fault, "summarize");
        Ok(Results::default())
    }
}

/// Asserts that the panic is told once, in the one error, with its place.
#[track_caller]
fn assert_one_message(errors: &str) {
    let told: Vec<_> =
        errors.lines().filter(|it| it.contains("panicked") || it.contains("error:")).collect();
    let words = ["error: ", concat!("panicked at ", file!()), "a planted fault"];
    assert!(told.len() == 1 && words.iter().all(|it| told[0].contains(it)), "{errors}");
}

fn assert_every_fault_fails(run: fn(&Folder, i32, &str) -> String, flags: &str) {
    for (fault, rows) in [
        ("prepare", None),
        ("columns", None),
        ("worker-of", None),
        ("clone-1", None),
        ("deserialize", None),
        ("clone-2", Some(0)),
        ("record", Some(4)),
        ("serialize", Some(9)),
        ("summarize", Some(9)),
    ] {
        let folder = Folder::new();
        let line = format!("run faulty --fault {fault} {flags} --checkpoint c --out out");
        assert_one_message(&run(&folder, 1, &line));
        let began = folder.0.path().join("out").exists();
        let kept = began.then(|| folder.read("out/samples.csv").lines().count() - 1);
        assert_eq!(kept, rows, "{fault}");
    }
}

#[test]
fn a_panic_fails_the_run_and_keeps_its_samples() {
    assert_every_fault_fails(Folder::run, "--workers 2");
}

#[cfg(feature = "mpi")]
#[test]
fn a_panic_fails_every_rank_with_one_message() {
    assert_every_fault_fails(Folder::run_ranks, "--workers 1");
}

#[test]
fn the_last_checkpoint_outlives_a_panic() {
    for fault in ["record", "serialize"] {
        let folder = Folder::new();
        folder.run(
            0,
            &format!("run faulty --fault {fault} --engine sequential --end 3 --checkpoint c"),
        );
        assert_one_message(&folder.run(1, "resume c --end 10"));
        assert_eq!(folder.summary("resume c --end 4", "out")["resumed"]["time"], 3.0);
    }
}

#[test]
fn a_panic_fails_one_run_of_a_sweep_and_the_whole_of_a_search() {
    let folder = Folder::new();
    let study = "model = 'faulty'\nfault = ['record', 'none']\nbaselines = 'none'\n";
    std::fs::write(folder.0.path().join("study.toml"), study).unwrap();
    let errors = folder.run(1, "sweep study.toml --out sweep");
    assert!(errors.contains("a run failed: the recorder failed at time 5"), "{errors}");
    let runs = folder.read("sweep/runs.csv");
    let failed: Vec<_> = runs.lines().skip(1).map(|it| it.contains("a planted fault")).collect();
    assert_eq!(failed, [true, false]);
    for fault in ["prepare", "record", "summarize"] {
        assert_one_message(&folder.run(1, &format!("tune faulty --fault {fault}")));
    }
}
