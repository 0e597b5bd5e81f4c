//! The search for the best window.

use super::{assert_rebuilt, number, rows};
use crate::support::Desk;
use serde_json::Value;

const ISING: &str = "ising --size 32 --temperature 1.8 --cluster uneven.toml --workers 4";
/// One processor is slow, undoing is dear, and so is a GVT round.
const UNEVEN: &str = "
event-ns = 20000
undo-ns = 100000
reduction-ns = 100000
latency-ns = 50000
poll-events = 4
speeds = [1, 1, 1, 0.3]
";

#[test]
fn the_best_window_beats_much_narrower_and_much_wider_ones() {
    let desk = Desk::new();
    desk.write("uneven.toml", UNEVEN);
    let found = desk.json(&format!("tune {ISING} --trial-end 40 --repetitions 2 --out out"));
    let best = found["best"]["window"].as_str().unwrap();
    let events: f64 = best.strip_suffix("ev").unwrap().parse().unwrap();
    let rate = |window: &str| {
        let run = desk.json(&format!("run {ISING} --end 40 --seed 9 --window {window}"));
        assert!(run["kernel"]["rollbacks"].as_u64() > Some(0));
        run["kernel"]["committed_per_second"].as_f64().unwrap()
    };
    let (at_best, promised) = (rate(best), found["best"]["commit_rate"]["mean"].as_f64().unwrap());
    assert!((at_best / promised - 1.0).abs() < 0.15, "{at_best} against {promised}");
    for window in [events / 32.0, events * 32.0] {
        assert!(at_best > 1.5 * rate(&format!("{window}ev")), "{best} against {window}");
    }
    let auto = found["auto"]["commit_rate"]["mean"].as_f64().unwrap();
    assert_eq!(found["auto_share"]["mean"], auto / promised);

    let curve = rows(&desk, "out/curve.csv");
    let search = curve.iter().filter(|row| row["round"] == "search");
    let top = search
        .max_by(|a, b| number(a, "commit_rate").total_cmp(&number(b, "commit_rate")))
        .unwrap();
    assert_eq!((top["window"].as_str(), top["timing"].as_str()), (best, "emulated"));
    assert_ne!(number(top, "commit_rate"), promised, "the winner is measured again");
    assert_rebuilt(&desk, "out");
}

#[test]
fn it_searches_gvt_periods_and_runs_on_threads() {
    let desk = Desk::new();
    // Rounds this far apart waste most of a run this short.
    let flags = "--size 16 --cluster apsis --workers 2 --gvt-period 2s --repetitions 2 --end 10";
    let found = desk.json(&format!("tune ising {flags} --gvt-periods 2ms"));
    assert_eq!((&found["best"]["gvt_period"], &found["trial_end"]), (&"2ms".into(), &10.0.into()));
    let (text, _) = desk.expect(0, "tune phold --lps 8 --workers 1 --end 5 --repetitions 2");
    assert!(
        text.contains("The best setting is --window") && text.contains("auto reaches"),
        "{text}"
    );
    assert!(!text.contains("emulated"), "{text}");
}

#[test]
fn a_pipe_gets_a_line_for_each_step_and_the_best_is_the_fastest_finalist() {
    let line = "tune ising --size 16 --cluster apsis --workers 2 --repetitions 2 --end 10 --json";
    let (json, notes) = Desk::new().expect(0, line);
    let found: Value = serde_json::from_str(&json).unwrap();
    let [curve, finalists] = ["curve", "finalists"].map(|key| found[key].as_array().unwrap());
    let count = |start: &str| notes.lines().filter(|line| line.starts_with(start)).count();
    assert!(count("pilot") > 0 && count("final round") == 1, "{notes}");
    assert_eq!(count("--window"), curve.len() + finalists.len(), "{notes}");
    let rate = |candidate: &Value| candidate["commit_rate"]["mean"].as_f64().unwrap();
    assert_eq!(rate(&found["best"]), finalists.iter().map(rate).fold(0.0, f64::max));
    assert!(finalists.contains(&found["recommended"]) && found["verdict"].is_string());
}

#[test]
fn the_report_of_a_stored_search_follows_its_table() {
    let desk = Desk::new();
    let mut stored: Value =
        serde_json::from_str(include_str!("../../fixtures/format-1/tune/tuning.json")).unwrap();
    assert_eq!(stored["finalists"][2]["window"], "off");
    stored["finalists"][2]["commit_rate"]["mean"] = 2e7.into();
    desk.write("out/tuning.json", stored.to_string());
    desk.expect(0, "report out");
    let page = desk.read("out/report.html");
    assert!(page.contains("The best setting is <code>--window off</code>"));
    assert!(page.contains("beats every window") && !page.contains("a fixed window pays"));
}

#[test]
fn what_cannot_be_tuned_is_refused() {
    let desk = Desk::new();
    desk.refuses("tune ising --engine sequential", &["no window"]);
    desk.refuses("tune phold --end 0", &["nothing to tune"]);
    desk.refuses("tune ising --gvt-periods 1ms,1h", &["GVT period"]);
    desk.refuses("tune ising --repetitions 1", &["repetitions"]);
}
