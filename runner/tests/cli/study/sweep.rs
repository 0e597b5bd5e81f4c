//! What a study runs, and what it makes of the runs.

use super::{Row, number, rows};
use crate::support::Desk;

const SCALING: &str = r#"
title = "Scaling"
model = "ising"
cluster = "apsis"
window = "500ev"
size = 24
end = 20
work = 2
repetitions = 3
temperature = [1.5, "tc"]
workers = [2, 4]
"#;

#[track_caller]
fn assert_close(ours: f64, right: f64) {
    assert!((ours / right - 1.0).abs() < 1e-9, "{ours} against {right}");
}

fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

#[test]
fn efficiencies_follow_from_runs_made_alone() {
    let desk = Desk::new();
    desk.write("study.toml", SCALING);
    let summary = desk.json("sweep study.toml --out out");
    let (runs, points) = (rows(&desk, "out/runs.csv"), rows(&desk, "out/points.csv"));
    assert_eq!((runs.len(), points.len(), &summary["runs"]["done"]), (12, 4, &12.into()));
    // The twelve runs share six baselines, and the plan takes a line.
    assert_eq!(desk.read("out/journal.jsonl").lines().count(), 19);

    let alone = |workers: u32| {
        let flags = "--cluster apsis --window 500ev --size 24 --end 20 --work 2";
        desk.json(&format!("run ising {flags} --seed 3 --timing-seed 3 --workers {workers}"))
    };
    let (one, four, last) = (alone(1), alone(4), &runs[11]);
    assert_eq!((&*last["seed"], &*last["timing"]), ("3", "emulated"));
    assert_eq!(four["digest"], last["digest"]);
    assert!(number(last, "kernel.rollbacks") > 0.0);
    let [one, four] = [one, four].map(|run| run["cluster"]["seconds"].as_f64().unwrap());
    assert_close(number(last, "speed_up"), one / four);
    assert_close(number(last, "relative_efficiency"), one / (4.0 * four));
    let bare = 24.0 * 24.0 * 20.0 * (3000.0 + 2.0 * 1500.0) * 1e-9;
    assert_close(number(last, "absolute_efficiency"), bare / (4.0 * four));
    assert!(last["absolute_baseline"].contains("assumed 3000 ns"));

    let times: Vec<_> = runs[9..].iter().map(|run| number(run, "seconds")).collect();
    let mean = times.iter().sum::<f64>() / 3.0;
    let sd = (times.iter().map(|time| (time - mean).powi(2)).sum::<f64>() / 2.0).sqrt();
    assert_close(number(&points[3], "seconds"), mean);
    assert_close(number(&points[3], "seconds.sd"), sd);
    assert_close(
        summary["points"][3]["metrics"]["seconds"]["error"].as_f64().unwrap(),
        sd / 3f64.sqrt(),
    );
    let plot = desk.read("out/plots/seconds.svg");
    assert!(plot.contains("emulated s") && plot.contains("temperature tc"));
    assert!(desk.read("out/report.html").contains("The best speed-up is"));
}

#[test]
fn real_and_emulated_seconds_stay_apart() {
    let desk = Desk::new();
    let study = r#"
        end = 5
        workers = 2
        case = [
            { model = "ising", size = 16 },
            { model = "ising", size = 16, engine = "sequential" },
            { model = "phold", lps = 16 },
            { model = "phold", lps = 16, cluster = "modern" },
        ]"#;
    desk.write("study.toml", study);
    desk.expect(0, "sweep study.toml");
    let runs = rows(&desk, "study-results/runs.csv");
    assert_eq!(column(&runs, "timing"), ["real", "real", "real", "emulated"]);
    let baselines = column(&runs, "absolute_baseline");
    assert!(baselines[1].contains("loop, timed") && baselines[2].contains("sequential engine"));
    assert_eq!(runs[0]["sequential_seconds"], runs[1]["sequential_seconds"]);
    for run in [&runs[0], &runs[2]] {
        let cost = 2.0 * number(run, "wall_seconds");
        assert_close(number(run, "absolute_efficiency"), number(run, "sequential_seconds") / cost);
    }
    assert_eq!(runs[3]["absolute_efficiency"], "");
}

#[test]
fn settings_move_together_and_cases_override_the_grid() {
    let desk = Desk::new();
    let study = r#"
        model = "ising"
        cluster = "modern"
        end = 2
        baselines = "none"
        window = ["off", "auto"]
        [together]
        workers = [2, 4]
        size = [12, 16]
        [[case]]
        name = "all"
        [[case]]
        name = "narrow"
        window = "10ev"
    "#;
    let windows = "\u{feff}".to_owned() + &study.replace('\n', "\r\n");
    desk.write("study.toml", windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    desk.expect(0, "sweep study.toml --out out");
    let points = rows(&desk, "out/points.csv");
    assert_eq!(column(&points, "case"), ["all", "all", "all", "all", "narrow", "narrow"]);
    assert_eq!(column(&points, "window"), ["off", "off", "auto", "auto", "10ev", "10ev"]);
    assert_eq!(column(&points, "workers"), ["2", "4"].repeat(3));
    assert_eq!(column(&points, "size"), ["12x12", "16x16"].repeat(3));
    assert!(!points[0].contains_key("speed_up"));
}

#[test]
fn a_failed_point_is_recorded_and_the_rest_go_on() {
    let desk = Desk::new();
    let study = r#"
        model = "phold"
        cluster = "modern"
        lps = 16
        end = 2
        baselines = "none"
        time-limit = "1s"
        case = [{ mean = 1e-323, zero-delay-limit = 1 }, { end = 1e12 }, {}]"#;
    desk.write("study.toml", study);
    let (_, errors) = desk.expect(1, "sweep study.toml --out out");
    assert!(errors.contains("2 of the runs failed"), "{errors}");
    let runs = rows(&desk, "out/runs.csv");
    assert_eq!(column(&runs, "status"), ["failed", "failed", "done"]);
    assert!(runs[0]["error"].contains("zero") && runs[1]["error"].contains("time-limit"));
    assert_eq!(runs[1]["seconds"], "");
    assert!(desk.read("out/report.html").contains("2 of 3 runs failed"));
}

#[test]
fn names_stay_text_and_runs_can_be_kept() {
    let desk = Desk::new();
    let study = r#"
        title = "<b>bold</b>"
        model = "phold"
        cluster = "modern"
        end = 2
        lps = [8, 16]
        keep-runs = true
        plot = ["seconds", "sped_up"]
        case = [{ name = "=1+1" }, { name = "<i>&", remote = 1 }]"#;
    desk.write("study.toml", study);
    let (_, errors) = desk.expect(0, "sweep study.toml --out out");
    assert!(errors.contains("did you mean `speed_up`"), "{errors}");
    let runs = rows(&desk, "out/runs.csv");
    assert_eq!(column(&runs, "case"), ["'=1+1", "'=1+1", "<i>&", "<i>&"]);
    let (page, plot) = (desk.read("out/report.html"), desk.read("out/plots/seconds.svg"));
    assert!(page.contains("bold") && !page.contains("<b>bold") && !page.contains("<i>&"));
    let plot = roxmltree::Document::parse(&plot).unwrap();
    assert!(plot.descendants().any(|node| node.text() == Some("<i>&")));
    let again = desk.json(&format!("run --config out/{}/scenario.toml", runs[3]["folder"]));
    assert_eq!(again["digest"], runs[3]["digest"]);
}

#[test]
fn a_mean_over_only_some_runs_has_its_count_and_a_warning() {
    let desk = Desk::new();
    let study = "model = 'contact'\nsize = 2\nlps = 1\ninfection = 2\nrepetitions = 200\n\
                 engine = 'sequential'\nbaselines = 'none'\nplot = 'model.extinct_at'\n";
    desk.write("study.toml", format!("{study}end = [10, 1000]"));
    let (table, notes) = desk.expect(0, "sweep study.toml --out out");
    let (runs, points) = (rows(&desk, "out/runs.csv"), rows(&desk, "out/points.csv"));
    let alive = runs.iter().filter(|run| run["model.extinct_at"].is_empty()).count();
    let extinct = 200 - alive;
    assert!(alive > 0);
    assert_eq!(column(&points, "model.extinct_at.runs"), [&extinct.to_string(), "200"]);
    assert_eq!(column(&points, "seconds.runs"), ["200", "200"]);
    let warning = format!("is undefined in {alive} of 200 runs at end 10;");
    assert!(notes.contains(&warning) && desk.read("out/report.html").contains(&warning), "{notes}");
    assert!(table.contains(&format!("({extinct} of 200 runs)")), "{table}");
    let json = desk.json("sweep study.toml --out out");
    assert_eq!(json["points"][0]["metrics"]["model.extinct_at"]["runs"], extinct);
    let [mean, error] =
        ["", ".error"].map(|it| number(&points[1], &format!("model.extinct_at{it}")));
    assert!((mean - 5.0).abs() < 4.0 * error, "{mean} ± {error}");
}

#[cfg(unix)]
#[test]
fn many_jobs_get_the_open_files_that_they_need() {
    let desk = Desk::new();
    let study = "model = 'phold'\nlps = 2\ncluster = 'modern'\nworkers = 1\nkeep-runs = true\n";
    desk.write("study.toml", format!("{study}repetitions = 24\nend = 1e12\ntime-limit = '1s'"));
    let mut sweep = desk.after("ulimit -S -n 32", "sweep study.toml --out out --jobs 24");
    crate::support::texts(1, sweep.output().unwrap());
    let runs = rows(&desk, "out/runs.csv");
    assert_eq!(column(&runs, "error"), ["stopped at the time-limit of 1s"; 24]);
}
