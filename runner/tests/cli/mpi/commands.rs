//! `run --mpi` and `resume --mpi`.

use super::launcher::{BACKSPIN, LOOPBACK_TCP, SHARED_MEMORY, fails, job, json, mpirun};
use crate::{
    checkpoint::{ISING, assert_same, bytes, saved_time},
    support::{Desk, signal, texts, wait_until},
};
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use serde_json::Value;
use std::process::Child;

fn every_engine_on_1_to_4_ranks(network: &str) {
    let desk = Desk::new();
    let model = "run ising --size 16 --lps 8 --temperature 3 --end 6";
    let whole = desk.json(&format!("{model} --engine sequential --out whole"));
    for ranks in 1..=4 {
        for (engine, workers) in
            [("timewarp", 2), ("relaxation", 1 + ranks % 2), ("conservative", 2 - ranks % 2)]
        {
            let line = format!("{model} --engine {engine} --workers {workers} --out own --force");
            let own = json(&desk, network, ranks, &line);
            assert_same(&desk, (&own, "own"), (&whole, "whole"));
            let count = |key: &str| own["kernel"][key].as_u64().unwrap();
            assert_eq!([count("ranks"), count("workers")], [ranks, ranks * workers].map(u64::from));
            assert_eq!(desk.read("own/lps.csv").lines().count(), 9);
            assert_eq!(count("rollbacks") > 0, engine != "conservative", "{ranks} ranks, {engine}");
        }
    }
}

#[test]
fn shared_memory_gives_the_sequential_results() {
    every_engine_on_1_to_4_ranks(SHARED_MEMORY);
}

#[test]
fn loopback_tcp_gives_the_sequential_results() {
    every_engine_on_1_to_4_ranks(LOOPBACK_TCP);
}

#[test]
fn other_models_and_settings_give_the_sequential_results() {
    let desk = Desk::new();
    for (model, flags) in [
        ("phold --lps 4096 --remote 1 --end 5", "--window off --cancellation lazy"),
        ("phold --lps 2 --end 20", "--workers 4"),
        ("phold --events-per-lp 0", ""),
        ("growth --size 32 --lps 4 --end 0.05", "--gvt-period 1ms --memory-limit 256KiB"),
        ("contact --size 16 --lps 4 --end 5", "--state-saving copy:8 --telemetry trace"),
    ] {
        let whole = desk.json(&format!("run {model} --engine sequential --out whole --force"));
        let own = json(&desk, SHARED_MEMORY, 3, &format!("run {model} {flags} --out own --force"));
        assert_same(&desk, (&own, "own"), (&whole, "whole"));
    }
}

/// With 4000 LPs, a worker has more culprits than it keeps, and hands them over during the run.
#[test]
fn every_rollback_is_counted_for_the_lp_that_caused_it() {
    let desk = Desk::new();
    for lps in [100, 4000] {
        let flags = "--remote 1 --end 30 --window 3 --workers 1 --out own --force";
        json(&desk, SHARED_MEMORY, 4, &format!("run phold --lps {lps} {flags}"));
        let rows = |name: &str| -> Vec<Vec<u64>> {
            let cells = |line: &str| line.split(',').map(|cell| cell.parse().unwrap()).collect();
            desk.read(name).lines().skip(1).map(cells).collect()
        };
        let (by_lp, blame) = (rows("own/lps.csv"), rows("own/blame.csv"));
        assert!(by_lp.iter().map(|row| row[0]).eq(0..lps));
        for group in by_lp.chunks(blame[0][2] as usize) {
            let blamed = blame.iter().filter(|row| row[0] == group[0][0]).map(|row| row[3]);
            assert_eq!(group.iter().map(|row| row[5]).sum::<u64>(), blamed.sum::<u64>());
        }
    }
}

#[test]
fn a_checkpoint_moves_between_rank_counts_and_threads() {
    let desk = Desk::new();
    json(&desk, SHARED_MEMORY, 2, &format!("{ISING} --end 2 --checkpoint c --out own"));
    json(&desk, LOOPBACK_TCP, 4, "resume c --end 4 --engine relaxation");
    desk.expect(0, "resume c --end 6 --engine timewarp --cluster modern");
    json(&desk, SHARED_MEMORY, 1, "resume c --end 8 --workers 2");
    let own = json(&desk, SHARED_MEMORY, 3, "resume c --end 10 --engine conservative --out own");
    let whole = desk.json(&format!("{ISING} --engine sequential --end 10 --out whole"));
    assert_same(&desk, (&own, "own"), (&whole, "whole"));
    assert_eq!(own["resumed"]["time"], 8.0);
    let threads = desk.json("resume c --out own");
    assert_same(&desk, (&threads, "own"), (&whole, "whole"));
}

#[test]
fn bad_input_on_any_rank_gets_one_message() {
    let desk = Desk::new();
    desk.expect(0, "run ising --size 8 --end 1 --checkpoint a --out full");
    desk.expect(0, "run ising --size 8 --end 1 --checkpoint b");
    let refuses = |groups: &[(u32, &str)], words: &[&str]| {
        fails(2, job(&desk, SHARED_MEMORY, groups), words);
    };
    refuses(
        &[(2, "run ising"), (1, "run ising --seed 2")],
        &["seed is 1 on rank 0 and 2 on rank 2"],
    );
    refuses(&[(1, "run ising --workers 1"), (1, "run ising --workers 2")], &["workers is 1"]);
    refuses(&[(1, "run ising"), (1, "run phold")], &["model is"]);
    refuses(&[(1, "resume a"), (1, "resume b")], &["different settings"]);
    refuses(&[(1, "run ising"), (2, "run --config missing")], &["on rank 1", "missing"]);
    refuses(&[(3, "run ising --temperature -1")], &["temperature"]);
    refuses(
        &[(2, "run ising --size 1000000 --lps 1024")],
        &["memory for the 2 ranks on this host"],
    );
    refuses(&[(2, "run ising --out full")], &["--force"]);
    refuses(&[(2, "run ising --engine sequential")], &["sequential"]);
    refuses(&[(2, "run ising --cluster apsis")], &["emulated"]);
    refuses(&[(2, "run ising --engine sublattice")], &["sublattice", "MPI"]);
}

/// An endless run on three ranks that has got going, and the process of the last rank.
fn endless_job(desk: &Desk) -> (Child, Pid) {
    let mut command = mpirun(desk, SHARED_MEMORY);
    let script = r#"echo $$ > pid$OMPI_COMM_WORLD_RANK; exec "$0" "$@""#;
    let flags = "--end 1e9 --checkpoint c --checkpoint-every 1ms --out own --json --mpi --progress";
    command.args(["-np", "3", "sh", "-c", script, BACKSPIN]);
    let child = command.args(ISING.split(' ').chain(flags.split(' '))).spawn().unwrap();
    wait_until(|| !bytes(desk, "c").is_empty() && saved_time(desk, "c") > 1.0);
    (child, Pid::from_raw(desk.read("pid2").trim().parse().unwrap()))
}

#[track_caller]
fn assert_resumes(desk: &Desk) {
    let end = saved_time(desk, "c") + 2.0;
    let own = json(desk, SHARED_MEMORY, 2, &format!("resume c --end {end} --out own"));
    let whole = desk.json(&format!("{ISING} --engine sequential --end {end} --out whole"));
    assert_same(desk, (&own, "own"), (&whole, "whole"));
}

#[test]
fn a_signal_to_one_rank_or_the_launcher_stops_and_saves_the_whole_job() {
    for to_launcher in [false, true] {
        let desk = Desk::new();
        let (child, rank) = endless_job(&desk);
        match to_launcher {
            true => signal(&child, Signal::SIGUSR1),
            false => kill(rank, Signal::SIGTERM).unwrap(),
        }
        let (summary, notes) = texts(130, child.wait_with_output().unwrap());
        let summary: Value = serde_json::from_str(&summary).unwrap();
        assert_eq!(summary["committed_time"], saved_time(&desk, "c"));
        assert!(notes.matches("to go on").count() == 1 && notes.contains(" events, "), "{notes}");
        assert_resumes(&desk);
    }
}

#[test]
fn a_killed_rank_ends_the_job_and_leaves_a_good_checkpoint() {
    let desk = Desk::new();
    let (child, rank) = endless_job(&desk);
    kill(rank, Signal::SIGKILL).unwrap();
    texts(128 + Signal::SIGKILL as i32, child.wait_with_output().unwrap());
    assert_resumes(&desk);
}

#[test]
fn a_checkpoint_that_cannot_be_written_ends_the_job() {
    let desk = Desk::new();
    desk.write("disk/c", "");
    let line = format!("{ISING} --end 1e9 --checkpoint disk/c --force --checkpoint-every 1ms");
    std::thread::scope(|scope| {
        scope.spawn(|| {
            wait_until(|| !bytes(&desk, "disk/c").is_empty());
            std::fs::rename(desk.path("disk"), desk.path("gone")).unwrap();
        });
        fails(1, job(&desk, LOOPBACK_TCP, &[(3, &line)]), &["cannot write the checkpoint"]);
    });
}

#[test]
fn a_launcher_without_the_flag_gets_a_warning() {
    let desk = Desk::new();
    let mut command = mpirun(&desk, SHARED_MEMORY);
    command.args(["-np", "3", BACKSPIN, "run", "phold", "--end", "0"]);
    assert_eq!(texts(0, command.output().unwrap()).1.matches("add --mpi").count(), 1);
}
