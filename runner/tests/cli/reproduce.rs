//! `reproduce apsis`, at a small scale.

use crate::{
    study::{assert_rebuilt, number, rows},
    support::Desk,
};

#[test]
fn every_experiment_runs_and_its_study_can_be_edited() {
    let desk = Desk::new();
    let line = "reproduce apsis --scale 0.004 --out out";
    let found = desk.json(line);
    let comparisons = rows(&desk, "out/comparison.csv");
    assert_eq!(comparisons.len(), found["comparisons"].as_array().unwrap().len());
    let fitted = comparisons.iter().filter(|row| row["agreement"] == "calibration");
    let fitted: Vec<_> =
        fitted.map(|row| row["quantity"].strip_prefix("128×128, ").unwrap()).collect();
    let expected =
        ["no window, T = 1.0", "no window, T = Tc", "no window, T = 3.0", "window 3000, T = 1.0"];
    assert_eq!(fitted, expected);
    for row in comparisons.iter().filter(|row| row["topic"].contains("efficiency")) {
        let is_near = (number(row, "ratio") - 1.0).abs() <= 0.1;
        assert_eq!(row["agreement"], if is_near { "agrees" } else { "differs" });
    }
    let plots = std::fs::read_dir(desk.path("out/plots")).unwrap();
    let plots: Vec<_> = plots.map(|it| it.unwrap().file_name().into_string().unwrap()).collect();
    for figure in [5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16] {
        let start = format!("5-{figure}");
        assert!(plots.iter().any(|name| name.starts_with(&start)), "{start} in {plots:?}");
    }
    assert_rebuilt(&desk, "out");
    assert_rebuilt(&desk, "out/scaling");

    let journal = desk.read("out/scaling/journal.jsonl");
    assert_eq!(desk.json(line), found);
    assert_eq!(desk.read("out/scaling/journal.jsonl"), journal);
    desk.refuses("reproduce apsis --full --out out", &["--force"]);

    let edited = desk.read("out/studies/thrashing.toml").replace("workers = 6", "workers = 3");
    desk.write("out/studies/thrashing.toml", &edited);
    assert_eq!(
        desk.json("sweep out/studies/thrashing.toml")["points"][3]["scenario"]["workers"],
        3
    );
    desk.refuses(line, &["thrashing.toml has been changed"]);
    assert_eq!(desk.read("out/studies/thrashing.toml"), edited);
}

#[test]
fn the_tables_follow_from_the_calibration() {
    // Seconds for 3000 Monte Carlo steps (Overeinder, Tables 5.2 and 5.3), in the study's order.
    const PUBLISHED: [[f64; 6]; 3] = [
        [1146.0, 4596.0, 1232.0, 4919.0, 1340.0, 5339.0],
        [1645.0, 6578.0, 1645.0, 6577.0, 1645.0, 6579.0],
        [2463.0, 9868.0, 2464.0, 9866.0, 2464.0, 9868.0],
    ];
    let desk = Desk::new();
    let study = include_str!("../../studies/apsis/tables.toml");
    desk.write("tables.toml", study.replace("end = [400, 100]", "end = [40, 20]"));
    desk.expect(0, "sweep tables.toml --out out");
    let runs = rows(&desk, "out/runs.csv");
    assert_eq!(runs.len(), 18);
    for (run, published) in runs.iter().zip(PUBLISHED.as_flattened()) {
        let ours = number(run, "seconds") * 3000.0 / number(run, "end");
        assert!((ours / published - 1.0).abs() < 0.05, "{ours} against {published}");
    }
}

#[test]
fn an_unknown_paper_is_refused() {
    Desk::new().refuses("reproduce apsys", &["apsis", "horizon"]);
}
