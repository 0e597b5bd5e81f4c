//! The tutorial's program: its results, its commands, and the page that shows its code.

use serde_json::Value;
use std::{
    env, fs,
    path::{Path, PathBuf},
    process::Command,
    sync::LazyLock,
    time::SystemTime,
};
use tempfile::TempDir;

const RUNNER: &str = env!("CARGO_MANIFEST_DIR");

/// A plain `cargo test` builds the examples. With `--test tutorial`, this has to.
static PROGRAM: LazyLock<PathBuf> = LazyLock::new(|| {
    let profile = Path::new(env!("CARGO_BIN_EXE_backspin")).parent().unwrap();
    let program = profile.join(format!("examples/queueing{}", env::consts::EXE_SUFFIX));
    let sources = ["examples", "src", "../kernel/src", "../models/src"];
    let edited = sources.map(|folder| last_change(&Path::new(RUNNER).join(folder)));
    if last_change(&program) < edited.into_iter().max().flatten() {
        let name = profile.file_name().unwrap().to_str().unwrap();
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "--example", "queueing", "--profile", &name.replace("debug", "dev")]);
        cargo.arg("--target-dir").arg(profile.parent().unwrap()).current_dir(RUNNER);
        assert!(cargo.status().unwrap().success());
    }
    program
});

fn last_change(path: &Path) -> Option<SystemTime> {
    match fs::read_dir(path) {
        Ok(entries) => entries.filter_map(|entry| last_change(&entry.ok()?.path())).max(),
        Err(_) => path.metadata().ok()?.modified().ok(),
    }
}

/// An empty folder to run the program in.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Standard output, and then standard error unless JSON is asked for.
    #[track_caller]
    fn run(&self, status: i32, line: &str) -> String {
        let mut command = Command::new(&*PROGRAM);
        let output = command.args(line.split_whitespace()).current_dir(&self.0).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        if line.ends_with("--json") { out } else { out + &errors }
    }

    #[track_caller]
    fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(0, &format!("{line} --json"))).unwrap()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

/// The page's fenced blocks in `language`.
fn blocks(language: &str) -> Vec<String> {
    let page = fs::read_to_string(Path::new(RUNNER).join("../docs/tutorial.md")).unwrap();
    let fenced = page.split("```").skip(1).step_by(2);
    fenced.filter_map(|it| Some(it.strip_prefix(language)?.trim_start().to_owned())).collect()
}

#[test]
fn the_page_shows_the_whole_example() {
    let (_, code) = include_str!("../examples/queueing.rs").split_once("\n\n").unwrap();
    assert_eq!(blocks("rust").join("\n"), code);
}

/// The default network by Buzen's convolution, which shares nothing with mean-value analysis.
fn by_convolution() -> [(&'static str, f64); 3] {
    const CUSTOMERS: usize = 32;
    let (slow, all_transits) = (1.25f64, 16.0 * 0.25);
    let mut weights = [1.0; CUSTOMERS + 1];
    (1..=CUSTOMERS).for_each(|n| weights[n] = weights[n - 1] * all_transits / n as f64);
    for service in [1.0; 15].into_iter().chain([slow]) {
        (1..=CUSTOMERS).for_each(|n| weights[n] += service * weights[n - 1]);
    }
    let throughput = weights[CUSTOMERS - 1] / weights[CUSTOMERS];
    let at_least = |k: usize| slow.powi(k as i32) * weights[CUSTOMERS - k] / weights[CUSTOMERS];
    let slow_queue: f64 = (1..=CUSTOMERS).map(at_least).sum();
    [
        ("throughput", throughput),
        ("slow_stay", slow_queue / throughput),
        ("return_time", CUSTOMERS as f64 / throughput),
    ]
}

#[test]
fn a_parallel_run_with_rollbacks_matches_the_exact_solution_within_four_errors() {
    let summary = Folder::new().json("run network --cluster modern --workers 4 --end 30000");
    assert!(number(&summary["kernel"]["rollbacks"]) > 100.0);
    let model = &summary["model"];
    for ((name, exact), precision) in by_convolution().into_iter().zip([0.005, 0.05, 0.005]) {
        assert!((number(&model["exact"][name]) / exact - 1.0).abs() < 1e-12, "{name}");
        let (mean, error) = (number(&model[name]["mean"]), number(&model[name]["error"]));
        assert!(error < precision * exact, "{name}: {mean} ± {error}");
        assert!((mean - exact).abs() < 4.0 * error, "{name}: {mean} ± {error}, not {exact}");
    }
}

#[test]
fn every_engine_gives_the_same_results_on_threads() {
    let run = |flags| Folder::new().json(&format!("run network --end 300 {flags}"));
    let sequential = run("--engine sequential");
    for flags in
        ["--workers 2", "--workers 2 --engine conservative", "--workers 2 --engine relaxation"]
    {
        let parallel = run(flags);
        assert_eq!(parallel["digest"], sequential["digest"], "{flags}");
        assert_eq!(parallel["model"], sequential["model"], "{flags}");
    }
}

#[test]
fn a_run_has_samples_and_a_report() {
    let folder = Folder::new();
    assert!(folder.run(0, "run network --end 510 --out run1").contains("too short"));
    let samples = folder.read("run1/samples.csv");
    assert_eq!((samples.lines().next(), samples.lines().count()), (Some("time,throughput"), 11));
    fs::remove_file(folder.0.path().join("run1/report.html")).unwrap();
    folder.run(0, "report run1");
    assert!(folder.read("run1/report.html").contains("Queues at the end"));
}

#[test]
fn a_resumed_run_equals_an_unbroken_one() {
    let folder = Folder::new();
    folder.run(0, "run network --end 420 --workers 2 --checkpoint saved");
    let resumed = folder.json("resume saved --end 1000 --workers 1");
    let unbroken = folder.json("run network --end 1000 --engine sequential");
    assert_eq!(resumed["digest"], unbroken["digest"]);
    assert_eq!(resumed["model"], unbroken["model"]);
}

#[test]
fn the_pages_study_is_swept() {
    let folder = Folder::new();
    let study = blocks("toml").pop().unwrap() + "end = 300\n";
    fs::write(folder.0.path().join("study.toml"), study).unwrap();
    folder.run(0, "sweep study.toml --out results");
    let points = folder.read("results/points.csv");
    assert!(points.lines().count() == 5 && points.contains("throughput"), "{points}");
    assert!(folder.read("results/report.html").contains("Saturation"));
}

#[test]
fn tune_names_a_window_that_run_accepts() {
    let folder = Folder::new();
    let tuned = folder.json("tune network --cluster modern --workers 2 --end 100");
    let window = tuned["best"]["window"].as_str().unwrap();
    folder.run(0, &format!("run network --end 100 --window {window}"));
}

#[test]
fn analyze_finds_less_parallelism_with_fewer_customers() {
    let parallelism = |customers| {
        let line = format!("analyze network --end 500 --customers {customers}");
        number(&Folder::new().json(&line)["parallelism"])
    };
    let (few, many) = (parallelism(1), parallelism(32));
    assert!(few < 1.5 && (3.0..16.0).contains(&many), "{few}, {many}");
}

#[test]
fn check_passes_and_does_not_pass_on_nothing() {
    let folder = Folder::new();
    assert_eq!(folder.json("check network --events 2000")["events"], 2000);
    assert!(folder.run(2, "check network --events 0").contains("--events"));
    folder.run(2, "check network --end 0");
}

#[test]
fn the_only_model_need_not_be_named() {
    let folder = Folder::new();
    assert_eq!(folder.json("run --customers 3 --end 5")["scenario"]["customers"], 3);
    assert!(folder.run(0, "run --help").contains("Examples"));
    assert!(folder.run(2, "run netwerk").contains("network"));
}

#[test]
fn bad_flags_are_named() {
    for flag in ["transit -1", "slow-service nan", "stations 1", "customers 0"] {
        let message = Folder::new().run(2, &format!("run network --{flag}"));
        assert!(message.contains(flag.split(' ').next().unwrap()), "{message}");
    }
}
