//! Files of format 1, as the first release wrote them, stay usable, and later formats are refused.
//!
//! `folders.txt` has the name of each stored folder, and the command that made it. The larger
//! folders are in `archives/`, with those of `reproduce apsis` and `reproduce relaxation` at
//! `--scale 0.004`, and of `reproduce horizon`.

use crate::{study::rows, support::Desk};
use serde_json::Value;
use std::{fs, path::Path};

const FOLDERS: &str = include_str!("../fixtures/format-1/folders.txt");

fn fixtures() -> Desk {
    fn copy(desk: &Desk, from: &Path, to: &str) {
        for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
            let name = format!("{to}{}", entry.file_name().display());
            match entry.path() {
                path if path.is_dir() => copy(desk, &path, &format!("{name}/")),
                path => desk.write(&name, fs::read(path).unwrap()),
            }
        }
    }
    let desk = Desk::new();
    copy(&desk, &Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1"), "");
    desk.unpack("folders");
    desk
}

fn json(desk: &Desk, name: &str) -> Value {
    serde_json::from_str(&desk.read(name)).unwrap()
}

#[track_caller]
fn assert_keys_kept(old: &Value, new: &Value, place: &str) {
    for (key, value) in old.as_object().into_iter().flatten() {
        let place = format!("{place} {key}");
        assert_keys_kept(value, new.get(key).unwrap_or_else(|| panic!("{place} is gone")), &place);
    }
    if let (Some(old), Some(new)) = (old.get(0), new.get(0)) {
        assert_keys_kept(old, new, place);
    }
}

#[test]
fn every_stored_folder_gives_a_report_and_a_new_one_has_its_files_keys_and_columns() {
    let desk = fixtures();
    for (old, command) in FOLDERS.lines().map(|line| line.split_once(' ').unwrap()) {
        let new = format!("new-{old}");
        desk.expect(0, &format!("{command} --out {new}"));
        for entry in fs::read_dir(desk.path(old)).unwrap() {
            let file = entry.unwrap().file_name().into_string().unwrap();
            let names = [old, &new].map(|folder| format!("{folder}/{file}"));
            if desk.path(&names[0]).is_dir() {
                assert!(desk.path(&names[1]).is_dir(), "{}", names[1]);
                continue;
            }
            let [before, now] = names.each_ref().map(|name| desk.read(name));
            if file.ends_with(".json") {
                assert_keys_kept(&json(&desk, &names[0]), &json(&desk, &names[1]), &file);
            } else if file.ends_with(".csv") {
                let [before, now] = [&before, &now].map(|it| it.lines().next().unwrap().split(','));
                before.for_each(|column| assert!(now.clone().any(|it| it == column), "{column}"));
            }
        }
        desk.expect(0, &format!("report {old}"));
        let plots = fs::read_dir(desk.path(old).join("plots")).unwrap().count();
        assert!(plots > 0 && desk.read(&format!("{old}/report.html")).contains("<svg"), "{old}");
    }
}

#[test]
fn a_stored_reproduction_gives_its_report_with_every_comparison() {
    let desk = fixtures();
    for paper in ["apsis", "relaxation", "horizon"] {
        desk.unpack(paper);
        let stored = rows(&desk, &format!("{paper}/comparison.csv"));
        desk.expect(0, &format!("report {paper}"));
        let again = rows(&desk, &format!("{paper}/comparison.csv"));
        assert!(stored.len() > 10 && stored == again, "{paper}");
        assert!(desk.read(&format!("{paper}/report.html")).contains("<svg"), "{paper}");
    }
}

#[test]
fn a_stored_reproduction_goes_on_with_the_runs_that_it_lacks() {
    let desk = fixtures();
    desk.unpack("relaxation");
    let digests = || -> Vec<String> {
        let runs = rows(&desk, "relaxation/cycles/runs.csv");
        runs.into_iter().map(|run| run["digest"].clone()).collect()
    };
    let (before, journal) = (digests(), desk.read("relaxation/cycles/journal.jsonl"));
    let unfinished = &journal[..=journal.trim_end().rfind('\n').unwrap()];
    desk.write("relaxation/cycles/journal.jsonl", unfinished);
    desk.expect(0, "reproduce relaxation --scale 0.004 --out relaxation");
    let finished = desk.read("relaxation/cycles/journal.jsonl");
    let tasks =
        |journal: &str| journal.lines().filter(|line| line.starts_with(r#"{"task""#)).count();
    assert!(finished.starts_with(unfinished) && tasks(&finished) == tasks(unfinished) + 1);
    assert_eq!(digests(), before);
}

#[test]
fn stored_scenarios_and_profiles_repeat_their_run() {
    let desk = fixtures();
    let stored = json(&desk, "run/summary.json");
    for scenario in ["scenario.toml", "run/scenario.toml"] {
        let again = desk.json(&format!("run --config {scenario}"));
        assert_eq!(again["digest"], stored["digest"], "{scenario}");
        assert_eq!(again["model"]["lattice_digest"], stored["model"]["lattice_digest"]);
        for (key, cost) in stored["cluster"]["profile"].as_object().unwrap() {
            assert_eq!(&again["cluster"]["profile"][key], cost, "{scenario}: {key}");
        }
    }
}

#[test]
fn a_stored_sweep_goes_on_even_if_this_version_has_more_settings() {
    let desk = fixtures();
    let (journal, before) = (desk.read("sweep/journal.jsonl"), rows(&desk, "sweep/runs.csv"));
    let unfinished = &journal[..=journal.trim_end().rfind('\n').unwrap()];
    let older = unfinished.replace(r#""state-saving":"incremental","#, "");
    assert_ne!(older, unfinished);
    desk.write("sweep/journal.jsonl", older);
    desk.write("changed.toml", format!("state-saving = 'copy:4'\n{}", desk.read("study.toml")));
    desk.refuses("sweep changed.toml --out sweep", &["another study"]);
    let (_, notes) = desk.expect(0, "sweep study.toml --out sweep");
    assert!(notes.contains("3 already done"), "{notes}");
    let after = rows(&desk, "sweep/runs.csv");
    assert!(after.len() == 4 && before.iter().zip(&after).all(|(a, b)| a["digest"] == b["digest"]));
}

#[test]
fn a_later_format_is_named_and_left_alone() {
    for (file, command) in [
        ("scenario.toml", "run --config scenario.toml"),
        ("profile.toml", "run ising --cluster profile.toml"),
        ("study.toml", "sweep study.toml --out new"),
        ("run/summary.json", "report run"),
        ("sweep/journal.jsonl", "report sweep"),
        ("sweep/journal.jsonl", "sweep study.toml --out sweep"),
        ("tune/tuning.json", "report tune"),
        ("analyze/analysis.json", "report analyze"),
        ("horizon/summary.json", "report horizon"),
        ("paper/reproduction.json", "report paper"),
        ("paper/reproduction.json", "reproduce apsis --out paper"),
    ] {
        let desk = fixtures();
        desk.write("paper/reproduction.json", r#"{"format": 1}"#);
        let later = (desk.read(file).replace("format = 1", "format = 2\nnovelty = 1"))
            .replace(r#""format": 1"#, r#""format": 2"#)
            .replace(r#""format":1"#, r#""format":2"#);
        desk.write(file, &later);
        desk.refuses(command, &[file, "has format 2", "newer version"]);
        assert_eq!(desk.read(file), later);
    }
}
