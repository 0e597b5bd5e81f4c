//! A finished study gains repetitions or values, and runs only what is new.

use super::{Row, rows};
use crate::support::Desk;
use serde_json::Value;

const STUDY: &str = "model = 'phold'\ncluster = 'modern'\nlps = 8\nend = 3\nkeep-runs = true\n";

fn tasks_run(desk: &Desk, folder: &str) -> usize {
    let journal = desk.read(&format!("{folder}/journal.jsonl"));
    journal.lines().filter(|line| line.starts_with(r#"{"task""#)).count()
}

/// Sweeps `study.toml` into `folder`, and compares that with a fresh sweep. Returns how many more
/// tasks it has run in all than the fresh one.
#[track_caller]
fn extend(desk: &Desk, folder: &str) -> usize {
    let before = rows(desk, &format!("{folder}/runs.csv"));
    desk.expect(0, &format!("sweep study.toml --out {folder}"));
    desk.expect(0, "sweep study.toml --out fresh --force");
    for table in ["runs.csv", "points.csv"] {
        let [own, fresh] = [folder, "fresh"].map(|folder| format!("{folder}/{table}"));
        assert_eq!(desk.read(&own).lines().next(), desk.read(&fresh).lines().next());
        let [mut own, mut fresh] = [own, fresh].map(|name| rows(desk, &name));
        for row in own.iter_mut().chain(&mut fresh) {
            row.retain(|column, _| column != "folder" && !column.starts_with("wall_seconds"));
        }
        assert_eq!(own, fresh);
    }
    let after = rows(desk, &format!("{folder}/runs.csv"));
    let kept = |row: &Row| [row["folder"].clone(), row["wall_seconds"].clone()];
    assert!(before.iter().all(|old| after.iter().any(|new| kept(new) == kept(old))));
    for row in &after {
        let summary = desk.read(&format!("{folder}/{}/summary.json", row["folder"]));
        let summary: Value = serde_json::from_str(&summary).unwrap();
        assert_eq!(summary["wall_seconds"].to_string(), row["wall_seconds"]);
    }
    super::assert_rebuilt(desk, folder);
    tasks_run(desk, folder) - tasks_run(desk, "fresh")
}

#[test]
fn more_repetitions_and_values_give_the_tables_of_a_fresh_sweep() {
    let desk = Desk::new();
    desk.write("study.toml", format!("{STUDY}workers = 3"));
    desk.expect(0, "sweep study.toml --out out");
    for (more, repeated) in [
        ("workers = 3\nrepetitions = 2", 0),
        ("workers = [2, 3]\nrepetitions = 2", 0),
        ("workers = [3, 2]\nrepetitions = 2\ncase = [{ gvt-period = '1ms' }, {}]", 0),
        // The four baselines become points, and need folders.
        ("workers = [1, 2, 3]\nrepetitions = 2\ncase = [{}, { gvt-period = '1ms' }]", 4),
    ] {
        desk.write("study.toml", format!("{STUDY}{more}"));
        assert_eq!(extend(&desk, "out"), repeated, "{more}");
    }
}

#[test]
fn a_sweep_of_the_first_release_is_extended() {
    let desk = Desk::new();
    desk.unpack("folders");
    let study = include_str!("../../fixtures/format-1/kept.toml");
    let larger = study.replace("[1, 3]", "[1, 2, 3]").replace("repetitions = 2", "repetitions = 3");
    desk.write("study.toml", larger);
    let (before, journal) = (rows(&desk, "kept/runs.csv"), desk.read("kept/journal.jsonl"));
    let (_, notes) = desk.expect(0, "sweep study.toml --out kept");
    assert!(notes.contains("18 runs with baselines; 8 already done"), "{notes}");
    assert!(notes.contains("the runs are from Backspin 0.1.0 and "), "{notes}");
    assert!(
        desk.read("kept/journal.jsonl").starts_with(&journal) && tasks_run(&desk, "kept") == 18
    );
    desk.expect(0, "sweep study.toml --out fresh");
    let [own, fresh] = ["kept/runs.csv", "fresh/runs.csv"].map(|name| rows(&desk, name));
    // Emulated times and the model's figures may differ between versions, but trajectories not.
    let run = |row: &Row| ["point", "repetition", "seed", "digest"].map(|it| row[it].clone());
    assert!(own.iter().map(run).eq(fresh.iter().map(run)));
    assert_eq!(
        [&own[0]["folder"], &own[7]["folder"]],
        [&before[0]["folder"], &before[3]["folder"]]
    );
    for row in own {
        let summary = desk.read(&format!("kept/{}/summary.json", row["folder"]));
        assert!(summary.contains(&row["digest"]));
    }
}

#[test]
fn a_study_that_has_lost_runs_is_refused_with_one_of_them() {
    let desk = Desk::new();
    let study = format!("{STUDY}workers = [2, 3]\nrepetitions = 2");
    desk.write("study.toml", &study);
    desk.expect(0, "sweep study.toml --out out");
    let journal = desk.read("out/journal.jsonl");
    for (from, to, words) in [
        ("[2, 3]", "[2, 4, 5]", "a run with workers 3"),
        ("repetitions = 2", "repetitions = 1", "a run with seed 2"),
        ("keep-runs = true", "", "keep-runs true"),
    ] {
        desk.write("study.toml", study.replace(from, to));
        desk.refuses("sweep study.toml --out out", &[words, "--force"]);
    }
    assert_eq!(desk.read("out/journal.jsonl"), journal);
}

#[test]
fn the_runs_of_a_damaged_plan_are_not_taken_for_others() {
    let desk = Desk::new();
    let sweep = |workers: &str| {
        desk.write("study.toml", format!("{STUDY}workers = {workers}"));
        desk.json("sweep study.toml --out out")
    };
    sweep("2");
    sweep("[2, 3]");
    let journal = desk.read("out/journal.jsonl");
    let (before, after) = journal.rsplit_once(r#"{"plan""#).unwrap();
    desk.write("out/journal.jsonl", [before, after].concat());
    assert_eq!(sweep("[2, 4]")["points"][1]["metrics"]["kernel.workers"]["mean"], 4.0);
}
