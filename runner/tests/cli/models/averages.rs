//! A number that cannot be trusted comes with a warning, and one that can comes with none.

use crate::support::Desk;
use serde_json::Value;

#[track_caller]
fn assert_warnings(summary: &Value, expected: &[&str]) {
    let warnings = summary["warnings"].as_array().unwrap();
    let fits = |(warning, words): (&Value, &&str)| warning.as_str().unwrap().contains(words);
    assert!(
        warnings.len() == expected.len() && warnings.iter().zip(expected).all(fits),
        "{warnings:?}"
    );
}

#[test]
fn a_series_that_never_moved_is_named() {
    let desk = Desk::new();
    let stripes = desk
        .json("run ising --size 16 --lps 1 --temperature 0.1 --start random --seed 2 --end 5000");
    assert_eq!(stripes["model"]["abs_magnetization"]["mean"], 0.375);
    assert_warnings(&stripes, &["`energy`, `magnetization`, `abs_magnetization` never moved"]);
    let dead = desk.json("run contact --size 4 --lps 1 --infection 0 --end 500");
    assert_warnings(&dead, &["died out before the averaging began, so `density` never moved"]);
    // No site recovers in so short a time.
    let full =
        desk.json("run contact --size 3 --lps 1 --infection 4 --end 1e-4 --sample-every 1e-6");
    assert_warnings(&full, &["series of `density` never moved"]);
    assert_warnings(&desk.json("run contact --size 10 --lps 1 --infection 4 --end 1000"), &[]);
}

#[test]
fn a_magnetization_that_kept_its_sign_is_named_if_the_other_sign_matters() {
    let desk = Desk::new();
    let run =
        |flags: &str| desk.json(&format!("run ising --size 4 --lps 1 --temperature 1.2 {flags}"));
    for flags in ["", "--field 0.05", "--field -0.01"] {
        assert_warnings(&run(&format!("--end 5000 {flags}")), &["never changed sign"]);
    }
    assert_warnings(&run("--end 5000 --field 1"), &[]);
    let few = run("--method nfold --end 4e6 --sample-every 500");
    assert_warnings(&few, &["too short", "seldom changed sign"]);
}

#[test]
fn a_lattice_that_reverses_often_has_the_exact_susceptibility_and_no_warning() {
    // From the sum over all 2^16 states.
    const EXACT: f64 = 6.9514;
    let summary = Desk::new().json("run ising --size 4 --lps 1 --temperature 2 --end 50000");
    assert_warnings(&summary, &[]);
    let found = &summary["model"]["susceptibility"];
    let [mean, error] = ["mean", "error"].map(|key| found[key].as_f64().unwrap());
    assert!(error < 0.05 && (mean - EXACT).abs() < 4.0 * error, "{found}");
}

#[test]
fn the_time_of_extinction_is_exact_however_the_run_is_sampled_or_resumed() {
    let desk = Desk::new();
    let model = "contact --size 8 --lps 2 --infection 0.5 --clock site";
    let extinction = |line: &str| desk.json(line)["model"]["extinct_at"].as_f64();
    let time = extinction(&format!("run {model} --sample-every 50 --end 50")).unwrap();
    for flags in ["--end 100 --checkpoint c", "--end 60 --sample-every 0.3 --engine freeze-shift"] {
        assert_eq!(extinction(&format!("run {model} {flags}")), Some(time), "{flags}");
    }
    assert_eq!(extinction("resume c --end 200"), Some(time));
    assert_eq!(extinction(&format!("run {model} --end {time}")), None);
    assert_eq!(extinction(&format!("run {model} --end {}", time.next_up())), Some(time));
    assert_eq!(extinction(&format!("run {model} --density 0 --end 3")), Some(0.0));
}

#[test]
fn a_lattice_too_large_to_run_again_gets_a_bound_and_a_warning() {
    let summary = Desk::new().json("run contact --size 2049 --lps 1 --density 0 --end 0.001");
    assert_eq!(summary["model"]["extinct_at"], 0.0);
    assert_warnings(&summary, &["too short", "the run is too large"]);
}

#[test]
fn a_clock_that_is_too_coarse_gives_a_warning_and_then_an_error() {
    let desk = Desk::new();
    let ring = "run ising --method nfold --size 8 --dimension 1 --workers 2";
    let coarse = format!("{ring} --lps 2 --temperature 0.14 --end 6e13 --sample-every 6e10");
    let unbroken = desk.json(&coarse);
    assert!(unbroken["warnings"][0].as_str().unwrap().starts_with("time has lost its resolution"));
    assert_eq!(unbroken["model"]["energy"]["mean"], -1.0);
    desk.expect(0, &coarse.replace("--end 6e13", "--end 5e13 --checkpoint c"));
    assert_eq!(desk.json("resume c --end 6e13")["warnings"], unbroken["warnings"]);

    let colder = format!("{ring} --temperature 0.11 --end 3e18 --sample-every 3e15");
    let (_, message) = desk.expect(1, &format!("{colder} --lps 2"));
    assert!(message.contains("lost its resolution") && message.contains("--lps 1"), "{message}");
    let alone = desk.json(&format!("{colder} --lps 1"));
    assert!(alone["model"]["energy"]["mean"] == -1.0 && alone["kernel"]["lost_delays"] == 0);
}
