//! Flags and files as people write them.

use crate::support::Desk;

#[test]
fn a_whole_number_has_several_spellings_in_every_flag() {
    let desk = Desk::new();
    for (line, plain) in [
        ("phold --lps 1e4", "phold --lps 10000"),
        ("phold --lps=10_000 --workers 2.0", "phold --lps 10000 --workers 2"),
        ("phold --seed 1.8446744073709551557e19", "phold --seed 18446744073709551557"),
        ("ising --size 1e2x2_0 --layout 1e1x2", "ising --size 100x20 --layout 10x2"),
        ("ising --state-saving copy:1e3", "ising --state-saving copy:1000"),
        ("ising --memory-limit 1e9 --phase 1e2", "ising --memory-limit 1GB --phase 100"),
    ] {
        let scenario = |line| desk.json(&format!("run {line} --end 0"))["scenario"].take();
        assert_eq!(scenario(line), scenario(plain));
    }
    desk.expect(0, "check phold --lps 1e1 --events 1e2");
    desk.expect(0, "horizon --size 1e2 --steps 1e2 --runs 2e0 --profiles 1e1,2_0");
    desk.expect(0, "run phold --lps 1e1 --end 1 --out 1e1 --checkpoint 1_0");
    desk.expect(0, "resume 1_0 --lps 1e1 --workers 1e0 --out 1e1");
    assert!(desk.read("1e1/scenario.toml").contains("lps = 10\n"));
}

#[test]
fn a_whole_number_has_several_spellings_in_every_file() {
    let desk = Desk::new();
    desk.write(
        "costs.toml",
        "poll-events = 1e1\n[[stall]]\nprocessor = 1.0\nat-seconds = 1e0\nseconds = 0.5",
    );
    let settings = "model = 'phold'\nend = 0\nseed = 9.007199254740993e15\ncluster = 'costs.toml'";
    desk.write("run.toml", format!("{settings}\nlps = 1e4\nworkers = '1_0'"));
    let summary = desk.json("run --config run.toml");
    for (key, value) in [("lps", 10_000), ("workers", 10), ("seed", (1_u64 << 53) + 1)] {
        assert_eq!(summary["scenario"][key], value);
    }
    assert_eq!(summary["cluster"]["profile"]["poll-events"], 10);
    desk.write("study.toml", format!("{settings}\nlps = [1e1, 2e1]\nrepetitions = 2e0"));
    desk.expect(0, "sweep study.toml --out study");
}

#[test]
fn what_is_no_whole_number_gets_a_clear_error() {
    let desk = Desk::new();
    desk.refuses("run phold --lps 1.5", &["'1.5' for '--lps", "use a whole number"]);
    desk.refuses("run phold --seed 1e30", &["'1e30' for '--seed", "too large"]);
    desk.refuses("run ising --size 1e30", &["1e30", "whole numbers up to"]);
    desk.write("run.toml", "model = 'phold'\nlps = 1.5");
    desk.refuses("run --config run.toml", &["line 2", "use a whole number"]);
    desk.write("costs.toml", "poll-events = 1.5");
    desk.refuses("run phold --cluster costs.toml", &["line 1", "use a whole number"]);
}

#[test]
fn a_legacy_code_page_is_read_where_it_touches_only_comments() {
    let desk = Desk::new();
    desk.write("costs#1.toml", b"latency-ns = 7 # \xb5s?\r\n");
    let text =
        b"# temp\xe9rature\r\nmodel = 'phold' # \x95\\\r\nend = 0\r\ncluster = 'costs#1.toml'";
    desk.write("run.toml", text);
    assert_eq!(desk.json("run --config run.toml")["cluster"]["profile"]["latency-ns"], 7.0);
    desk.expect(0, "sweep run.toml --out study");
    desk.write("study.toml", [&text[..], b"\r\ntitle = '# caf\xe9'"].concat());
    desk.refuses("sweep study.toml --out other", &["line 5", "UTF-8"]);
}
