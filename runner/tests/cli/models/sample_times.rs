//! Rounding in the sample times changes no row and no average.

use crate::{checkpoint::assert_same, study::rows, support::Desk};

const ISING: &str = "ising --size 16 --lps 2 --temperature 3";
const GROWTH: &str = "growth --size 16 --lps 2 --ratio 100";

fn times(desk: &Desk, line: &str) -> Vec<String> {
    desk.expect(0, &format!("run {line} --out out --force"));
    rows(desk, "out/samples.csv").into_iter().map(|row| row["time"].clone()).collect()
}

#[test]
fn every_model_and_engine_gives_the_rows_of_whole_numbers() {
    let desk = Desk::new();
    for (model, flags) in [
        (ISING, "--engine sequential"),
        (ISING, "--engine conservative"),
        (ISING, "--engine freeze-shift"),
        (ISING, "--engine sublattice"),
        (ISING, "--method nfold --cluster modern"),
        (GROWTH, "--engine relaxation"),
        (GROWTH, "--engine sublattice"),
        ("contact --size 16 --lps 2", ""),
    ] {
        let times = |sampling: &str| times(&desk, &format!("{model} {flags} {sampling}"));
        assert_eq!(times("--sample-every 0.3 --end 0.9"), ["0.0", "0.3", "0.6"], "{model} {flags}");
        assert_eq!(times("--sample-every 0.1 --end 0.4"), ["0.0", "0.1", "0.2", "0.3"]);
    }
    assert_eq!(times(&desk, &format!("{ISING} --sample-every 0.1 --end 0.3")).len(), 3);
    assert_eq!(times(&desk, &format!("{ISING} --end 0")), ["0.0"]);
}

#[test]
fn the_averages_are_over_the_rows_from_the_warm_up_to_the_end() {
    let desk = Desk::new();
    for (model, key) in [(ISING, "energy"), ("contact --size 16 --lps 2", "density")] {
        let flags = "--sample-every 0.3 --warmup 0.9 --end 1.8 --out out --force";
        let found = &desk.json(&format!("run {model} {flags}"))["model"];
        let rows = rows(&desk, "out/samples.csv");
        assert_eq!((&found["samples"], rows.len(), &*rows[3]["time"]), (&3.into(), 6, "0.9"));
        let sum: f64 = rows[3..].iter().map(|row| crate::study::number(row, key)).sum();
        assert!((found[key]["mean"].as_f64().unwrap() - sum / 3.0).abs() < 1e-12);
    }
}

#[test]
fn a_sample_at_the_end_comes_with_the_next_leg() {
    for model in [ISING, GROWTH] {
        let desk = Desk::new();
        let run = format!("run {model} --sample-every 0.3");
        desk.expect(0, &format!("{run} --end 0.9 --checkpoint c"));
        for end in [0.9, 1.8, 2.0] {
            let own = desk.json(&format!("resume c --end {end} --out own"));
            let whole = desk.json(&format!("{run} --end {end} --out whole --force"));
            assert_same(&desk, (&own, "own"), (&whole, "whole"));
        }
    }
}
