//! Checkpoints and `resume`.

use crate::support::{Desk, texts, wait_until};
use serde_json::Value;
use std::{fs, path::Path};

pub const ISING: &str = "run ising --size 24 --lps 4 --temperature 3 --sample-every 0.5";

/// Asserts that two summaries, and the samples in two folders, are those of one trajectory.
#[track_caller]
pub fn assert_same(desk: &Desk, (own, folder): (&Value, &str), (whole, other): (&Value, &str)) {
    for key in ["/digest", "/model", "/stop", "/committed_time", "/kernel/committed"] {
        assert_eq!(own.pointer(key).unwrap(), whole.pointer(key).unwrap(), "{key}");
    }
    let samples = |folder: &str| desk.read(&format!("{folder}/samples.csv"));
    assert!(samples(folder) == samples(other), "the samples in {folder} differ");
}

pub fn bytes(desk: &Desk, name: &str) -> Vec<u8> {
    fs::read(desk.path(name)).unwrap_or_default()
}

fn names(desk: &Desk) -> Vec<String> {
    let entries = fs::read_dir(desk.path(".")).unwrap();
    let mut names: Vec<_> =
        entries.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn a_run_in_legs_on_every_engine_equals_the_unbroken_run() {
    let desk = Desk::new();
    for model in [ISING, "run phold --lps 64 --lookahead 0.1"] {
        desk.expect(0, &format!("{model} --end 3 --workers 2 --checkpoint c --force"));
        let legs = [
            "--workers 3 --window 0.2 --cancellation lazy --gvt-period 1ms",
            "--engine relaxation --gvt-period off",
            "--engine timewarp --cluster apsis --window off",
            "--engine conservative --cluster off --workers 2",
            "--engine sequential",
            "--engine timewarp --state-saving copy:8",
        ];
        for (leg, flags) in (2..).zip(legs) {
            let end = 3 * leg;
            let own = desk.json(&format!("resume c {flags} --end {end} --out own --force"));
            let whole =
                desk.json(&format!("{model} --engine sequential --end {end} --out whole --force"));
            assert_same(&desk, (&own, "own"), (&whole, "whole"));
            assert_eq!(own["resumed"]["time"], f64::from(end - 3));
            assert_eq!(own["cluster"].is_object(), flags.contains("apsis"));
            assert!(!flags.contains("apsis") || own["kernel"]["rollbacks"].as_u64() > Some(0));
        }
    }
}

#[test]
fn the_rate_counts_only_the_events_of_this_leg() {
    let desk = Desk::new();
    let first = desk.json(&format!("{ISING} --end 20 --checkpoint c"));
    let second = desk.json("resume c --end 21");
    let number = |summary: &Value, key: &str| summary.pointer(key).unwrap().as_f64().unwrap();
    let events = number(&second, "/kernel/committed") - number(&first, "/kernel/committed");
    let timed = number(&second, "/kernel/committed_per_second") * number(&second, "/wall_seconds");
    assert!(events > 0.0 && (timed - events).abs() < 0.01, "{timed} for {events}");
    let again = desk.json("resume c");
    assert_eq!((&again["digest"], &again["model"]), (&second["digest"], &second["model"]));
    assert_eq!(number(&again, "/kernel/committed_per_second"), 0.0);
}

#[test]
fn a_run_that_ran_out_of_events_keeps_the_time_of_its_last() {
    let desk = Desk::new();
    let first = desk.json("run phold --events-per-lp 0 --lps 4 --checkpoint c --out first");
    for engine in ["sequential", "timewarp"] {
        let again = desk.json(&format!("resume c --engine {engine} --out again"));
        assert_same(&desk, (&again, "again"), (&first, "first"));
    }
}

#[test]
fn the_layout_stays_when_the_workers_change() {
    let desk = Desk::new();
    desk.expect(0, "run ising --size 24 --workers 2 --end 2 --checkpoint c");
    let own = desk.json("resume c --workers 4 --end 4");
    assert_eq!((&own["scenario"]["lps"], &own["scenario"]["workers"]), (&2.into(), &4.into()));
    assert_eq!(own["digest"], desk.json("run ising --size 24 --workers 2 --end 4")["digest"]);
}

#[test]
fn the_file_needs_nothing_else_of_the_first_run() {
    let desk = Desk::new();
    desk.write("first/slow.toml", "latency-ns = 5000");
    let keys = "checkpoint = 'c'\ncheckpoint-every = '1h'\ncluster = 'slow.toml'\nout = 'out'";
    desk.write("first/run.toml", format!("model = 'ising'\nsize = 12\nlps = 4\nend = 5\n{keys}"));
    desk.expect(0, "run --config first/run.toml");
    fs::rename(desk.path("first/c"), desk.path("moved")).unwrap();
    fs::remove_dir_all(desk.path("first")).unwrap();
    let own = desk.json("resume moved --end 9 --out own");
    assert_eq!(own["cluster"]["profile"]["latency-ns"], 5000.0);
    let whole = desk.json("run --config own/scenario.toml --out whole");
    assert_same(&desk, (&own, "own"), (&whole, "whole"));
    assert_eq!(desk.json("resume moved --end 10")["cluster"]["profile"]["latency-ns"], 5000.0);
}

#[test]
fn only_the_runs_own_files_are_replaced_unasked() {
    let desk = Desk::new();
    desk.expect(0, &format!("{ISING} --end 2 --checkpoint own/c --out own"));
    desk.expect(0, &format!("{ISING} --end 2 --checkpoint twin.ckpt --out twin"));
    desk.write("notes", "mine");
    let before = bytes(&desk, "own/c");
    desk.refuses(&format!("{ISING} --checkpoint own/c"), &["own/c", "resume", "--force"]);
    desk.refuses("resume own/c --end 4 --out twin", &["twin", "--force"]);
    desk.refuses("resume own/c --end 4 --checkpoint notes", &["notes", "--force"]);
    desk.refuses("resume own/c --end 1 --out own", &["later end"]);
    desk.refuses("resume own/c --checkpoint own/samples.csv --out own --force", &["another name"]);
    assert!(desk.path("own/summary.json").exists() && desk.read("notes") == "mine");
    desk.expect(0, "resume own/c --end 3 --no-checkpoint --out own");
    desk.expect(0, "resume own/c --end 4 --checkpoint branch");
    assert!(bytes(&desk, "own/c") == before);
    assert_eq!(desk.json("resume branch --end 5 --out own")["resumed"]["time"], 4.0);
    assert_eq!(desk.read("own/samples.csv").lines().count(), 11);
    desk.expect(0, "run phold --end 1 --out own --force");
    desk.refuses("resume branch --out own", &["--force"]);
}

#[test]
fn another_trajectory_is_refused_and_the_same_flags_are_not() {
    let desk = Desk::new();
    desk.expect(0, &format!("{ISING} --end 2 --checkpoint c"));
    for flag in ["temperature 2", "seed 2", "size 32", "lps 2", "sample-every 1", "field -1"] {
        let key = flag.split(' ').next().unwrap();
        desk.refuses(&format!("resume c --{flag}"), &[&format!("another {key}:")]);
    }
    desk.refuses("resume c --remote 0.5", &["ising has no setting `remote`"]);
    desk.expect(0, "run growth --size 16 --lps 2 --end 0.01 --checkpoint film");
    desk.refuses("resume film --engine sublattice", &["sublattice", "from a checkpoint"]);
    desk.expect(0, &format!("{} --end 3 --seed 1", ISING.replace("run ising", "resume c")));
}

#[test]
fn bad_files_and_flags_are_refused_with_the_reason() {
    let desk = Desk::new();
    desk.expect(0, &format!("{ISING} --end 2 --checkpoint c --out out"));
    let good = bytes(&desk, "c");
    let altered = |place: usize| [&good[..place], &[good[place] ^ 2], &good[place + 1..]].concat();
    for (contents, reason) in [
        (good[..good.len() - 1].to_vec(), "truncated"),
        (Vec::new(), "truncated"),
        (altered(good.len() / 2), "checksum"),
        (altered(12), "format 3"),
        ([&good[..8], &good[9..]].concat(), "as text"),
        (bytes(&desk, "out/summary.json"), "not a Backspin checkpoint"),
    ] {
        desk.write("bad", contents);
        desk.refuses("resume bad", &["bad", reason]);
    }
    desk.refuses("resume missing", &["missing", "cannot be read"]);
    desk.refuses("resume out", &["not a file"]);
    desk.refuses("run ising --engine sublattice --checkpoint d", &["sublattice", "checkpoints"]);
    desk.refuses("run ising --checkpoint-every 1s", &["--checkpoint FILE"]);
    desk.refuses("run ising --checkpoint d --checkpoint-every 0s", &["above 0"]);
    desk.refuses("run ising --checkpoint nowhere/d", &["nowhere/d", "folder"]);
    desk.refuses("run ising --checkpoint out --force", &["not a plain file"]);
    desk.refuses("run ising --checkpoint new --out new", &["one name"]);
    assert_eq!(names(&desk), ["bad", "c", "out"]);
}

#[test]
fn every_fixture_of_format_1_goes_on_as_the_unbroken_run() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
    let list = fs::read_to_string(folder.join("runs.txt")).unwrap();
    let files = fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().path());
    let checkpoints = files.filter(|path| path.extension().is_some_and(|it| it == "checkpoint"));
    assert_eq!(list.lines().count(), checkpoints.count());
    for line in list.lines() {
        let (name, flags) = line.split_once(' ').unwrap();
        let desk = Desk::new();
        desk.write("c", fs::read(folder.join(format!("{name}.checkpoint"))).unwrap());
        let end = 2.0 * flags.rsplit_once("--end ").unwrap().1.parse::<f64>().unwrap();
        let own = desk.json(&format!("resume c --end {end} --out own"));
        let whole = desk.json(&format!("run {flags} --end {end} --engine sequential --out whole"));
        assert_same(&desk, (&own, "own"), (&whole, "whole"));
        let before = own["resumed"]["committed"].as_u64();
        assert!(Some(0) < before && before < own["kernel"]["committed"].as_u64(), "{name}");
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_and_sigterm_save_the_run_where_it_stops() {
    use nix::sys::signal::Signal::{SIGINT, SIGTERM};
    for (signal, engine) in [(SIGINT, "timewarp"), (SIGTERM, "sequential")] {
        let desk = Desk::new();
        let line = format!("{ISING} --engine {engine} --end 1e9 --checkpoint c --out own --json");
        let child = desk.spawn(&line);
        wait_until(|| bytes(&desk, "own/samples.csv").len() > 1000);
        crate::support::signal(&child, signal);
        let (stopped, notes) = texts(130, child.wait_with_output().unwrap());
        assert!(notes.contains("backspin resume c --out own"), "{notes}");
        let time = serde_json::from_str::<Value>(&stopped).unwrap()["committed_time"].clone();
        let end = time.as_f64().unwrap() + 5.0;
        let own = desk.json(&format!("resume c --end {end} --out own"));
        assert_eq!(own["resumed"]["time"], time);
        let whole = desk.json(&format!("{ISING} --engine sequential --end {end} --out whole"));
        assert_same(&desk, (&own, "own"), (&whole, "whole"));
    }
}

/// The time in a checkpoint's header.
pub fn saved_time(desk: &Desk, name: &str) -> f64 {
    let values = serde_json::Deserializer::from_slice(&bytes(desk, name)[40..])
        .into_iter::<Value>()
        .next()
        .unwrap()
        .unwrap();
    values[1]["time"].as_f64().unwrap()
}

#[test]
fn kills_at_seeded_moments_lose_and_double_nothing() {
    let desk = Desk::new();
    let model = "run ising --size 128 --lps 16 --sample-every 0.25";
    let mut line = format!("{model} --end 1e9 --checkpoint c --checkpoint-every 1ms --out own");
    let is_writing = || names(&desk).iter().any(|name| name.ends_with(".partial"));
    for kill in 0..12_u64 {
        let moment = xxhash_rust::xxh3::xxh3_64_with_seed(&kill.to_le_bytes(), 1);
        let before = bytes(&desk, "c");
        let mut child = desk.spawn(&line);
        // A third of the kills come during the start, and a third aim at the writing.
        if kill % 3 != 1 {
            wait_until(|| bytes(&desk, "c") != before || child.try_wait().unwrap().is_some());
        }
        let (started, longest) = (std::time::Instant::now(), [60_000, 8_000, 200_000]);
        let delay = u128::from(moment % longest[kill as usize % 3]);
        while started.elapsed().as_micros() < delay && !(kill % 3 == 2 && is_writing()) {
            std::thread::sleep(std::time::Duration::from_micros(50));
        }
        child.kill().unwrap();
        let output = child.wait_with_output().unwrap();
        assert!(output.stderr.is_empty(), "{}", String::from_utf8_lossy(&output.stderr));
        let engine = ["timewarp", "sequential", "relaxation", "conservative"][kill as usize % 4];
        line = format!("resume c --out own --engine {engine} --workers {}", 1 + moment % 2);
    }
    let time = saved_time(&desk, "c");
    let own = desk.json(&format!("resume c --end {} --out own", time + 1.0));
    let whole = desk.json(&format!("{model} --engine sequential --end {} --out whole", time + 1.0));
    assert!(time > 0.25, "the checkpoints never got past the first sample");
    assert_same(&desk, (&own, "own"), (&whole, "whole"));
    assert_eq!(names(&desk), ["c", "own", "whole"]);
}

/// A limit on the size of files makes writes fail part of the way, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_stops_the_run_and_leaves_the_last_checkpoint_whole() {
    let desk = Desk::new();
    desk.expect(0, "run phold --lps 512 --end 2 --checkpoint c");
    let before = bytes(&desk, "c");
    let mut limited =
        desk.after("trap '' XFSZ; ulimit -f 8", "resume c --end 1e9 --checkpoint-every 1ms");
    let (summary, message) = texts(1, limited.output().unwrap());
    assert!(summary.contains("interrupted at") && message.matches("error:").count() == 1);
    assert!(message.contains("cannot write the checkpoint c (the last one is still whole)"));
    assert!(bytes(&desk, "c") == before && names(&desk) == ["c"]);
    let whole = desk.json("run phold --lps 512 --end 4");
    assert_eq!(desk.json("resume c --end 4")["digest"], whole["digest"]);
}
