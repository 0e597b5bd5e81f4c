//! Every mistake gets one message that names it, and exit status 2.

use crate::support::Desk;

#[test]
fn bad_flags_are_named() {
    let desk = Desk::new();
    for (flags, word) in [
        ("ising --temperature NaN", "temperature"),
        ("ising --temperature -1", "temperature"),
        ("ising --field inf", "field"),
        ("ising --size 4 --lps 17", "lps"),
        ("ising --size 4 --layout 5x1", "layout"),
        ("ising --lps 4 --layout 3x3", "layout"),
        ("ising --size 0", "size"),
        ("ising --size 8x8 --dimension 3", "dimension"),
        ("ising --size 1000000 --lps 1024", "memory"),
        ("ising --size 9999999", "limit"),
        ("ising --sample-every 0", "sample-every"),
        ("ising --warmup -3", "warmup"),
        ("ising --end nan", "end"),
        ("ising --workers 0", "workers"),
        ("ising --workers 5000", "workers"),
        ("ising --window -5ev", "window"),
        ("ising --gvt-period 50", "gvt-period"),
        ("ising --memory-limit lots", "memory-limit"),
        ("ising --cluster aspis", "did you mean `apsis`"),
        ("ising --cluster modern --engine sequential", "sequential"),
        ("ising --temprature 2", "--temperature"),
        ("phold --remote 1.5", "remote"),
        ("phold --mean 0", "mean"),
        ("phold --lps 200000000 --events-per-lp 9", "memory-limit"),
        ("phold --engine conservative", "lookahead"),
        ("phold --engine sublattice", "sublattice"),
        ("phold --engine relaxation --cycle border", "border"),
        ("isnig", "ising"),
        ("--end 5", "name a model"),
        ("--config .", "is a folder"),
    ] {
        desk.refuses(&format!("run {flags}"), &[word]);
    }
}

#[test]
fn mistakes_in_a_scenario_get_the_file_the_line_and_a_suggestion() {
    let desk = Desk::new();
    for (line, words) in [
        ("temprature = 2", &["`temprature`", "did you mean `temperature`"][..]),
        ("temperature = -1", &["temperature is -1"]),
        ("temperature = 2,5", &["temperature = 2,5"]),
        ("rule = glauber", &["\"text\""]),
        ("rule = “glauber”", &["straight quotes"]),
        ("rule = \"glaub\"", &["glauber"]),
        ("size = [8, 8]", &["96x40"]),
        ("workers = 0", &["workers is 0"]),
        ("MODEL = \"phold\"", &[]),
    ] {
        desk.write("bad.toml", format!("model = \"ising\"\n{line}\n"));
        let place = if words.is_empty() { "set twice" } else { "bad.toml, line 2" };
        desk.refuses("run --config bad.toml", &[words, &[place]].concat());
    }
}

#[test]
fn unusable_files_are_refused() {
    let desk = Desk::new();
    desk.write("empty.toml", "");
    desk.write("huge.toml", "#".repeat(2 << 20));
    desk.write("binary.toml", [0x89, b'P', b'N', b'G', 0, 0xff]);
    desk.write("deep.toml", format!("model = {}", "[".repeat(100_000)));
    for (file, word) in [
        ("empty", "model"),
        ("huge", "1 MiB"),
        ("binary", "UTF-8"),
        ("deep", "line 1"),
        ("absent", "cannot read"),
    ] {
        desk.refuses(&format!("run --config {file}.toml"), &[file, word]);
    }
    desk.refuses("run ising --cluster empty.toml", &["empty.toml", "no cost"]);
    desk.refuses("run ising --out empty.toml", &["empty.toml"]);
}

#[test]
fn mistakes_in_a_profile_get_their_line() {
    let desk = Desk::new();
    for (line, word) in [
        ("latncy-ns = 5", "did you mean `latency-ns`"),
        ("event-ns = -1", "event-ns"),
        ("speeds = 2", "speeds"),
        ("event-ns = '5'", "without quotes"),
        ("[[stall]]", "add that key"),
        ("```", "backticks"),
    ] {
        desk.write("cluster.toml", format!("send-ns = 1\n{line}\n"));
        desk.refuses("run ising --cluster cluster.toml", &["cluster.toml, line 2", word]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_model_beyond_the_process_limit_on_memory_is_refused() {
    for option in ["-v", "-d"] {
        let script = format!("ulimit {option} 524288 && exec \"$0\" run ising --size 20000");
        let mut shell = std::process::Command::new("sh");
        let output = shell.args(["-c", &script, env!("CARGO_BIN_EXE_backspin")]).output().unwrap();
        let (_, message) = crate::support::texts(2, output);
        assert!(message.contains(&format!("`ulimit {option}` allows 512.0 MiB")), "{message}");
    }
}
