//! A study that is stopped goes on, and one that was changed does not.

use super::rows;
use crate::support::{Desk, wait_until};

const STUDY: &str = "model = 'phold'\ncluster = 'modern'\nlps = 16\nend = 5\nbaselines = 'none'\n";

#[test]
fn a_torn_journal_loses_only_its_last_run() {
    let desk = Desk::new();
    desk.write("study.toml", format!("{STUDY}workers = [2, 3, 4]"));
    desk.expect(0, "sweep study.toml --out out --jobs 1");
    let (journal, before) = (desk.read("out/journal.jsonl"), rows(&desk, "out/runs.csv"));
    desk.write("out/journal.jsonl", &journal[..journal.len() - 40]);
    let (_, notes) = desk.expect(0, "sweep study.toml --out out");
    assert!(notes.contains("2 already done"), "{notes}");
    let after = rows(&desk, "out/runs.csv");
    // These hold real times, which a second run would change.
    assert_eq!(after[..2], before[..2]);
    assert_eq!(after[2]["digest"], before[2]["digest"]);
    assert_eq!(desk.read("out/journal.jsonl").lines().count(), 4);

    desk.write("out/journal.jsonl", &journal[..40]);
    assert_eq!(desk.json("sweep study.toml --out out")["runs"]["done"], 3);
}

#[test]
fn a_changed_study_is_refused_but_a_new_title_is_not() {
    let desk = Desk::new();
    let study = STUDY.replace("'modern'", "'costs.toml'");
    desk.write("costs.toml", "event-ns = 20");
    desk.write("study.toml", &study);
    desk.expect(0, "sweep study.toml --out out");
    let runs = desk.read("out/runs.csv");
    desk.write("study.toml", format!("title = 'Renamed' # and a comment\n{study}"));
    desk.expect(0, "sweep study.toml --out out");
    assert!(desk.read("out/report.html").contains("Renamed"));

    desk.write("longer.toml", study.replace("end = 5", "end = 6"));
    desk.refuses("sweep longer.toml --out out", &["another study", "--force"]);
    desk.write("costs.toml", "event-ns = 30");
    desk.refuses("sweep study.toml --out out", &["another study"]);
    assert_eq!(desk.read("out/runs.csv"), runs);
    desk.write("out/notes.txt", "mine");
    desk.expect(0, "sweep study.toml --out out --force");
    assert_ne!(desk.read("out/runs.csv"), runs);
    assert_eq!(desk.read("out/notes.txt"), "mine");
    desk.refuses("sweep study.toml --out .", &["not empty"]);
}

#[cfg(unix)]
#[test]
fn finished_points_outlive_a_kill_and_an_interrupt() {
    use crate::support::{signal, texts};
    use nix::sys::signal::Signal;

    let desk = Desk::new();
    desk.write("study.toml", STUDY.replace("end = 5", "end = [5, 6, 1e12]"));
    let journal = || std::fs::read_to_string(desk.path("out/journal.jsonl")).unwrap_or_default();
    let mut child = desk.spawn("sweep study.toml --out out --jobs 1");
    wait_until(|| journal().matches('\n').count() == 3);
    let second = desk.command("sweep study.toml --out out --force").output().unwrap();
    let report = desk.command("report out").output().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(texts(2, second).1.contains("another process"));
    assert!(
        report.status.success() && desk.read("out/report.html").contains("1 of 3 runs did not")
    );

    let before = journal();
    desk.write("study.toml", desk.read("study.toml") + "title = 'Again'");
    let child = desk.spawn("sweep study.toml --out out");
    wait_until(|| journal().contains("Again"));
    signal(&child, Signal::SIGINT);
    let (_, notes) = texts(130, child.wait_with_output().unwrap());
    assert!(notes.contains("2 already done") && journal().starts_with(&before), "{notes}");
    let statuses: Vec<_> =
        rows(&desk, "out/runs.csv").iter().map(|it| it["status"].clone()).collect();
    assert_eq!(statuses, ["done", "done", "pending"]);
}
