//! Seeds in JSON, and seeds that the points of a study share.

use crate::support::Desk;
use serde_json::{Value, json};

const SEED: u64 = 18_446_744_073_709_551_557;
const STUDY: &str = "model = 'phold'\nlps = 4\nend = 1\ncluster = 'modern'\nbaselines = 'none'\n";

#[test]
fn every_seed_in_json_has_a_copy_as_text() {
    let desk = Desk::new();
    let assert_exact = |holder: &Value, keys: &[&str]| {
        assert!(keys.iter().all(|key| holder["scenario"][key] == SEED), "{holder}");
        let texts = keys.iter().map(|&key| (key, SEED.to_string()));
        assert_eq!(holder["seeds"], texts.collect::<Value>());
    };
    let flags =
        format!("phold --lps 4 --end 5 --cluster modern --seed {SEED} --timing-seed {SEED}");
    for command in ["run --checkpoint c --out out", "analyze", "check", "tune --repetitions 2"] {
        assert_exact(&desk.json(&format!("{command} {flags}")), &["seed", "timing-seed"]);
    }
    let stored = serde_json::from_str(&desk.read("out/summary.json")).unwrap();
    desk.write("study.toml", format!("{STUDY}seed = '{SEED}'\ntiming-seed = '{SEED}'"));
    for holder in [&stored, &desk.json("resume c"), &desk.json("sweep study.toml")["points"][0]] {
        assert_exact(holder, &["seed", "timing-seed"]);
    }
    assert_exact(&desk.json(&format!("horizon --size 8 --steps 9 --seed {SEED}")), &["seed"]);
}

#[test]
fn repetitions_that_run_into_the_next_points_seeds_get_a_warning() {
    let largest = format!("seed = [0, '{}']", u64::MAX);
    for (lists, warning) in [
        ("seed = [1, 2, 3]", "seed 1 and seed 2 share 2 of their 3 values"),
        ("seed = [10, 1, 12]", "seed 10 and seed 12 share 1 of"),
        ("timing-seed = [5, 6]", "timing-seed 5 and timing-seed 6 share 2"),
        (&largest, "and seed 0 share 2"),
        ("seed = [1, 4]", ""),
        ("[together]\nseed = [1, 2]\nworkers = [2, 3]", ""),
    ] {
        let desk = Desk::new();
        desk.write("study.toml", format!("repetitions = 3\n{STUDY}{lists}"));
        let (printed, notes) = desk.expect(0, "sweep study.toml --out out --json");
        let warnings = serde_json::from_str::<Value>(&printed).unwrap()["warnings"].take();
        assert_eq!(warnings == json!([]), warning.is_empty(), "{lists}: {warnings}");
        assert_eq!(notes.matches("warning:").count(), usize::from(!warning.is_empty()), "{notes}");
        let places = [notes, warnings.to_string(), desk.read("out/report.html")];
        assert!(places.iter().all(|text| text.contains(warning)), "{lists}: {warnings}");
    }
}
