//! `run`, its summary and its folder.

use crate::support::Desk;
use serde_json::Value;

const SMALL: &str = "run ising --size 24 --lps 4 --end 40 --temperature 3";

#[test]
fn the_summary_has_every_promised_key() {
    let summary = Desk::new().json(&format!("{SMALL} --cluster modern"));
    let numbers = "format committed_time wall_seconds cluster/seconds kernel/efficiency \
        kernel/rollbacks kernel/antimessages kernel/gvt_rounds kernel/peak_history_bytes \
        model/trials model/flips model/energy/error model/magnetization/error \
        model/abs_magnetization/mean model/specific_heat/mean model/susceptibility/mean \
        model/binder/error";
    for key in numbers.split_whitespace() {
        assert!(summary.pointer(&format!("/{key}")).and_then(Value::as_f64) > Some(0.0), "{key}");
    }
    let count = |key: &str| summary["kernel"][key].as_u64().unwrap();
    assert_eq!(count("executed"), count("committed") + count("rolled_back"));
    assert_eq!(summary["stop"], "end-time");
    assert!(summary["model"]["final"]["energy"].as_f64().unwrap() < 0.0);
    assert_eq!(summary["model"]["lattice_digest"].as_str().unwrap().len(), 16);
}

#[test]
fn every_exact_engine_gives_the_same_results_and_samples() {
    let desk = Desk::new();
    let expected = desk.json(&format!("{SMALL} --engine sequential --out expected"));
    assert_eq!(desk.read("expected/samples.csv").lines().count(), 41);
    assert!(
        desk.read("expected/samples.csv").starts_with("time,energy,magnetization\n0.0,-2.0,1.0\n")
    );
    for flags in [
        "--workers 2",
        "--workers 3 --window 0.1 --cancellation lazy --gvt-period 1ms",
        "--workers 2 --window off --memory-limit 64KiB --state-saving copy:16",
        "--workers 2 --engine relaxation --cycle border",
        "--workers 2 --engine conservative",
        "--workers 4 --cluster apsis --window 3000ev --telemetry off",
    ] {
        let summary = desk.json(&format!("{SMALL} {flags} --out other --force"));
        assert_eq!(
            (&summary["digest"], &summary["model"]),
            (&expected["digest"], &expected["model"])
        );
        assert_eq!(desk.read("other/samples.csv"), desk.read("expected/samples.csv"), "{flags}");
    }
}

#[test]
fn the_saved_scenario_repeats_the_run_and_flags_override_it() {
    let desk = Desk::new();
    desk.write(
        "slow.toml",
        "latency-ns = 5000\n[[stall]]\nprocessor = 1\nat-seconds = 0\nseconds = 1e-4",
    );
    let seed = u64::MAX;
    let first =
        desk.json(&format!("{SMALL} --field -1e-1 --seed {seed} --cluster slow.toml --out first"));
    std::fs::remove_file(desk.path("slow.toml")).unwrap();
    let again = desk.json("run --config first/scenario.toml");
    for key in ["digest", "kernel", "cluster", "model"] {
        assert_eq!(again[key], first[key], "{key}");
    }
    let other = desk.json("run --lps 6 --config=first/scenario.toml --size 8x8x8 --end 2");
    assert_eq!(
        (&other["scenario"]["lps"], &other["scenario"]["dimension"]),
        (&6.into(), &3.into())
    );
    desk.write("cube.toml", "model = 'ising'\nsize = 4\ndimension = 3\nend = 1");
    assert_eq!(desk.json("run --config cube.toml --size 6")["scenario"]["size"], "6x6x6");
}

#[test]
fn a_scenario_saved_by_windows_tools_gives_the_clean_result() {
    let desk = Desk::new();
    let text = "\u{feff}Model = \"Ising\"\r\nsize = 1_2\r\nSample_Every = 2\r\nrule = \"GLAUBER\"\r\nend = 9\r\n";
    desk.write("wide.toml", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    let clean = desk.json("run ising --size 12 --sample-every 2 --rule glauber --end 9");
    assert_eq!(desk.json("run --config wide.toml")["digest"], clean["digest"]);
}

#[test]
fn a_folder_is_not_overwritten_unasked() {
    let desk = Desk::new();
    desk.expect(0, &format!("{SMALL} --out results --telemetry trace"));
    desk.write("results/notes.txt", "mine");
    let before = desk.read("results/summary.json");
    desk.refuses("run phold --end 1 --out results", &["results", "--force"]);
    desk.refuses("run phold --end -1 --out results --force", &["end"]);
    assert_eq!(desk.read("results/summary.json"), before);
    desk.expect(0, "run phold --end 1 --out results --force");
    assert!(desk.read("results/summary.json").contains("phold"));
    assert!(!desk.path("results/trace.json").exists());
    assert_eq!(desk.read("results/notes.txt"), "mine");
}

#[test]
fn the_trace_has_spans_that_do_not_overlap() {
    let desk = Desk::new();
    desk.expect(0, &format!("{SMALL} --cluster modern --telemetry trace --out traced"));
    let trace: Value = serde_json::from_str(&desk.read("traced/trace.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let spans: Vec<_> =
        events.iter().filter(|event| event["ph"] == "X" && event["tid"] == 1).collect();
    assert!(spans.iter().any(|span| span["name"] == "rollback"));
    let number = |span: &Value, key: &str| span[key].as_f64().unwrap();
    for pair in spans.windows(2) {
        assert!(number(pair[0], "ts") + number(pair[0], "dur") <= number(pair[1], "ts") + 1e-6);
    }
}

#[test]
fn people_get_a_readable_summary_a_warning_and_logs_on_request() {
    let desk = Desk::new();
    let (text, notes) = desk.expect(0, "run ising --size 32 --end 30");
    assert!(["specific heat", "±", "rolled back", "efficiency"].iter().all(|it| text.contains(it)));
    assert!(notes.starts_with("warning: the run is too short") && notes.lines().count() == 2);
    assert!(notes.contains("\nwarning: the magnetization never changed sign"), "{notes}");
    let logged = desk.command("run phold --end 1 --json").env("RUST_LOG", "info").output().unwrap();
    let (json, logs) = crate::support::texts(0, logged);
    assert!(logs.contains("starting") && serde_json::from_str::<Value>(&json).is_ok());
}

#[test]
fn edge_values_run() {
    let desk = Desk::new();
    let frozen = desk.json("run ising --size 8 --temperature 0 --end 100");
    assert_eq!(
        (&frozen["model"]["flips"], &frozen["model"]["energy"]["mean"]),
        (&0.into(), &(-2.0).into())
    );
    assert!(frozen["model"]["specific_heat"]["mean"].is_null());
    assert_eq!(desk.json("run ising --size 1 --workers 8 --end 5")["scenario"]["lps"], 1);
    assert_eq!(desk.json("run ising --end 0")["kernel"]["committed"], 0);
    assert_eq!(desk.json("run phold --events-per-lp 0")["stop"], "no-events");
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_results_of_a_run_to_the_committed_time() {
    use crate::support::{signal, texts, wait_until};
    let desk = Desk::new();
    let model = "run ising --size 32 --lps 2 --sample-every 0.1";
    let child = desk.spawn(&format!("{model} --end 1e9 --out stopped --json"));
    wait_until(|| desk.path("stopped/samples.csv").metadata().is_ok_and(|file| file.len() > 1000));
    signal(&child, nix::sys::signal::SIGINT);
    let stopped: Value =
        serde_json::from_str(&texts(130, child.wait_with_output().unwrap()).0).unwrap();
    assert_eq!(stopped["stop"], "interrupted");
    let whole = desk.json(&format!(
        "{model} --engine sequential --end {} --out whole",
        stopped["committed_time"]
    ));
    assert_eq!((&stopped["digest"], &stopped["model"]), (&whole["digest"], &whole["model"]));
    assert_eq!(desk.read("stopped/samples.csv"), desk.read("whole/samples.csv"));
}

#[test]
fn a_run_that_only_its_budget_lets_end_says_so() {
    let (desk, ring) = (Desk::new(), "run ising --method nfold --size 8 --dimension 1 --lps 2");
    let line = format!(
        "{ring} --temperature 0.2 --end 1e9 --sample-every 1e8 --cluster modern --workers 2"
    );
    for (window, is_told) in [("auto", false), ("off", true)] {
        let summary = desk.json(&format!("{line} --window {window}"));
        assert_eq!(summary["digest"], "74ebae1e22046710");
        assert_eq!(summary["warnings"].to_string().contains("budget"), is_told, "{window}");
    }
}
