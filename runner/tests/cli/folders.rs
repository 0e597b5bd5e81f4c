//! Only Backspin's own files are ever removed or replaced, and by one process at a time.

use crate::support::{Desk, wait_until};
use std::{collections::BTreeSet, fs, path::Path};

const RUN: &str = "run phold --lps 4 --end 1 --cluster modern";
const ENDLESS: &str = "run ising --size 16 --lps 1 --end 1e12 --sample-every 1000";
const STUDY: &str = "model = 'phold'\nlps = 4\nend = 1\ncluster = 'modern'\nkeep-runs = true\n";

/// Names that look like Backspin's, and that none of these tests' commands needs.
const MINE: [&str; 9] = [
    "plots/mine.svg",
    "curve_fit.csv",
    "curve_9.csv",
    "figure_mine.csv",
    "frozen.csv",
    "curve.csv",
    "studies/mine.toml",
    "runs/0003/notes.txt",
    "runs/best/summary.json",
];

/// The files at any depth, apart from the records.
fn files(folder: &Path) -> BTreeSet<String> {
    let mut names = BTreeSet::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            names.extend(files(&entry.path()).iter().map(|inner| format!("{name}/{inner}")));
        } else if name != ".backspin-files" {
            names.insert(name);
        }
    }
    names
}

/// Asserts that `line` replaces the results in `folder` with those of a fresh folder, and leaves
/// the user's files, among them a copy of one of Backspin's plots.
#[track_caller]
fn assert_replaces_only_its_own(desk: &Desk, folder: &str, line: &str) {
    let plot = files(&desk.path(folder)).into_iter().find(|name| name.ends_with(".svg"));
    let text = plot.map_or("mine".to_owned(), |plot| desk.read(&format!("{folder}/{plot}")));
    MINE.iter().for_each(|name| desk.write(&format!("{folder}/{name}"), &text));
    desk.expect(0, &format!("{line} --out {folder} --force"));
    desk.expect(0, &format!("report {folder}"));
    desk.expect(0, &format!("{line} --out fresh-{folder}"));
    let mut wanted = files(&desk.path(&format!("fresh-{folder}")));
    wanted.extend(MINE.map(str::to_owned));
    assert_eq!(files(&desk.path(folder)), wanted, "{folder}");
    assert!(MINE.iter().all(|name| desk.read(&format!("{folder}/{name}")) == text), "{folder}");
}

#[test]
fn force_removes_all_of_the_old_results_and_nothing_else() {
    let desk = Desk::new();
    desk.write("three.toml", format!("{STUDY}workers = [2, 3, 4]"));
    desk.write("one.toml", format!("{STUDY}workers = 2"));
    let growth = "run growth --size 8 --end 0.3 --engine relaxation --telemetry trace";
    for (folder, first, second) in [
        ("run", growth, RUN),
        ("sweep", "sweep three.toml", "sweep one.toml"),
        ("analyze", "sweep three.toml", "analyze phold --lps 4 --end 1"),
        ("horizon", "horizon --sizes 8,16 --steps 20", "horizon --size 8 --steps 20"),
    ] {
        desk.expect(0, &format!("{first} --out {folder}"));
        assert_replaces_only_its_own(&desk, folder, second);
    }
    assert!(!desk.path("sweep/runs/0004").exists());
}

#[test]
fn so_it_does_in_folders_without_a_record() {
    let desk = Desk::new();
    desk.unpack("folders");
    desk.unpack("horizon");
    desk.write("one.toml", format!("{STUDY}workers = 2"));
    desk.expect(0, "run growth --size 8 --end 0.3 --engine relaxation --checkpoint c --out curves");
    fs::remove_file(desk.path("curves/.backspin-files")).unwrap();
    for (folder, line) in [
        ("trace", RUN),
        ("curves", RUN),
        ("kept", "sweep one.toml"),
        ("scan", "horizon --size 8 --steps 20"),
        ("horizon", "horizon --size 8 --steps 20"),
    ] {
        assert_replaces_only_its_own(&desk, folder, line);
    }
}

#[test]
fn a_reproduction_without_a_record_is_replaced_study_by_study() {
    let desk = Desk::new();
    desk.unpack("relaxation");
    desk.write("relaxation/engines/plots/mine.svg", "mine");
    desk.write("relaxation/studies/mine.toml", "mine");
    let mut child = desk.spawn("reproduce relaxation --full --out relaxation --force");
    let marker = desk.path("relaxation/reproduction.json");
    wait_until(|| fs::read_to_string(&marker).is_ok_and(|it| it.contains("\"full\": true")));
    desk.refuses("reproduce relaxation --full --out relaxation", &["another process"]);
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(files(&desk.path("relaxation/engines")), ["plots/mine.svg".to_owned()].into());
    assert_eq!(desk.read("relaxation/studies/mine.toml"), "mine");
}

#[test]
fn tune_holds_its_folder_and_records_its_files() {
    let desk = Desk::new();
    let tune = "tune phold --lps 4 --cluster modern --out out --force";
    desk.expect(0, &format!("{RUN} --out out"));
    let mut child = desk.spawn(&format!("{tune} --end 1e12 --trial-end 1e12"));
    wait_until(|| !desk.path("out/report.html").exists());
    let second = desk.command(&format!("{RUN} --out out --force")).output().unwrap();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(crate::support::texts(2, second).1.contains("another process"));
    desk.write("out/plots/rate.svg", "mine");
    for _ in 0..2 {
        desk.expect(0, &format!("{tune} --end 5"));
    }
    assert!(desk.read("out/plots/rate.svg") == "mine" && desk.path("out/summary.json").exists());
}

#[test]
fn resume_keeps_the_users_files_with_or_without_a_record() {
    let desk = Desk::new();
    desk.expect(
        0,
        &format!("{RUN} --engine conservative --lookahead 0.1 --checkpoint c --out out"),
    );
    MINE.iter().for_each(|name| desk.write(&format!("out/{name}"), "mine"));
    let before = files(&desk.path("out"));
    desk.expect(0, "resume c --out out --end 2");
    fs::remove_file(desk.path("out/.backspin-files")).unwrap();
    desk.expect(0, "resume c --out out --end 3");
    assert_eq!(files(&desk.path("out")), before);
    assert!(MINE.iter().all(|name| desk.read(&format!("out/{name}")) == "mine"));
}

#[test]
fn a_users_file_with_a_name_that_the_results_need_is_refused_before_the_work() {
    let desk = Desk::new();
    desk.write("study.toml", STUDY);
    desk.expect(0, &format!("{RUN} --out first"));
    let copy = desk.read("first/scenario.toml");
    for (number, (file, line)) in (1..).zip([
        ("samples.csv", RUN),
        ("report.html", RUN),
        ("plots", RUN),
        ("journal.jsonl", "sweep study.toml"),
        ("points.csv", "sweep study.toml"),
        ("curve.csv", "tune phold"),
        ("profile.csv", "analyze phold"),
        ("summary.json", "horizon"),
        ("studies/cycles.toml", "reproduce relaxation"),
    ]) {
        let path = format!("{number}/{file}");
        desk.write(&path, &copy);
        desk.refuses(&format!("{line} --out {number} --force"), &[&path, "did not write"]);
        assert_eq!(desk.read(&path), copy);
        assert_eq!(fs::read_dir(desk.path(&number.to_string())).unwrap().count(), 1);
    }
}

#[test]
fn a_result_whose_name_is_found_taken_at_the_end_goes_beside_the_users_file() {
    let desk = Desk::new();
    desk.write("out/plots/lead.svg", "mine");
    let (_, notes) = desk.expect(0, &format!("{RUN} --out out --force"));
    assert!(notes.contains("the new file is plots/lead.backspin.svg"), "{notes}");
    let before = files(&desk.path("out"));
    desk.expect(0, "report out");
    assert!(files(&desk.path("out")) == before && before.contains("plots/lead.backspin.svg"));
    desk.expect(0, &format!("{RUN} --telemetry off --out out --force"));
    assert!(!desk.path("out/plots/lead.backspin.svg").exists());
    assert_eq!(desk.read("out/plots/lead.svg"), "mine");
}

#[test]
fn a_users_scenario_or_marker_or_empty_file_stops_no_run_and_no_report() {
    let desk = Desk::new();
    let scenario = "model = 'phold'\nlps = 4\nend = 1";
    desk.write("out/scenario.toml", scenario);
    desk.write("out/summary.json", "");
    let digest = desk.json("run --config out/scenario.toml --out out --force")["digest"].take();
    assert_eq!(desk.read("out/scenario.toml"), scenario);
    assert_eq!(desk.json("run --config out/scenario.backspin.toml")["digest"], digest);
    desk.write("out/analysis.json", "{}");
    desk.expect(0, "report out");
}

#[test]
fn a_copy_of_a_plot_that_the_old_report_does_not_list_is_the_users() {
    let desk = Desk::new();
    desk.unpack("folders");
    let copy = desk.read("sublattice/plots/samples-energy.svg");
    desk.write("freeze-shift/plots/samples-energy.svg", &copy);
    desk.expect(0, "run ising --size 8 --end 9 --out freeze-shift --force");
    assert!(desk.read("freeze-shift/plots/samples-energy.svg") == copy);
}

#[test]
fn a_sweep_that_grows_leaves_a_users_run_alone() {
    let desk = Desk::new();
    let study = format!("{STUDY}workers = 2\nbaselines = 'none'");
    desk.write("study.toml", &study);
    desk.expect(0, "sweep study.toml --out out");
    desk.expect(0, "run ising --size 8 --end 1 --out out/runs/0002");
    desk.write("study.toml", format!("{study}\nrepetitions = 2"));
    desk.refuses("sweep study.toml --out out", &["runs/0002", "move it"]);
    fs::rename(desk.path("out/runs/0002"), desk.path("mine")).unwrap();
    desk.expect(0, "sweep study.toml --out out");
    assert!(desk.read("mine/summary.json").contains("ising"));
}

#[test]
fn the_plots_of_a_report_that_is_gone_are_still_replaced() {
    let desk = Desk::new();
    desk.unpack("folders");
    let before = files(&desk.path("trace"));
    fs::remove_file(desk.path("trace/report.html")).unwrap();
    desk.expect(0, "report trace");
    assert_eq!(files(&desk.path("trace")), before);
}

#[test]
fn a_record_cannot_name_files_outside_its_folder() {
    let desk = Desk::new();
    desk.expect(0, &format!("{RUN} --out out"));
    desk.write("outside.svg", "mine");
    desk.write("out/.backspin-files", desk.read("out/.backspin-files") + "plots/../../outside.svg");
    desk.expect(0, &format!("{RUN} --out out --force"));
    assert_eq!(desk.read("outside.svg"), "mine");
}

#[test]
fn a_second_process_is_refused_until_the_first_is_killed() {
    let desk = Desk::new();
    desk.write("study.toml", STUDY);
    let mut child = desk.spawn(&format!("{ENDLESS} --checkpoint c --out out"));
    wait_until(|| desk.path("c").exists());
    let holder = format!("another process ({} on", child.id());
    for line in [
        "resume c",
        "resume c --out other",
        "resume c --no-checkpoint --out out",
        "run phold --checkpoint c --force",
        "run phold --out out --force",
        "sweep study.toml --out out --force",
        "tune phold --out out --force",
        "analyze phold --out out --force",
        "horizon --out out --force",
        "reproduce apsis --out out --force",
        "reproduce horizon --out out --force",
    ] {
        desk.refuses(line, &[&holder]);
    }
    desk.refuses("report out", &["has not ended"]);
    desk.expect(0, "resume c --end 1 --checkpoint branch");
    child.kill().unwrap();
    child.wait().unwrap();
    desk.expect(0, "resume c --end 1 --out out");
    assert!(files(&desk.path("")).iter().all(|name| !name.contains("lock")));
}

#[test]
fn a_run_that_was_killed_before_its_first_checkpoint_starts_again_with_force() {
    for (checkpoint, has_record) in [("c", true), ("out/c", true), ("c", false)] {
        let desk = Desk::new();
        let flags = format!("--checkpoint {checkpoint} --out out --force");
        let mut child = desk.spawn(&format!("{ENDLESS} {flags}"));
        wait_until(|| desk.path("out/samples.csv").exists());
        child.kill().unwrap();
        child.wait().unwrap();
        _ = fs::remove_file(desk.path(checkpoint));
        if !has_record {
            fs::remove_file(desk.path("out/.backspin-files")).unwrap();
            desk.write("out/samples.csv", "");
        }
        desk.write("out/.backspin-drafts/summary.json", "{");
        desk.expect(0, &format!("{RUN} {flags}"));
        let hidden =
            files(&desk.path("")).into_iter().filter(|it| it.starts_with('.') || it.contains("/."));
        assert_eq!(hidden.map(|name| name[..9].to_owned()).collect::<Vec<_>>(), ["out/.run-"]);
    }
}

#[track_caller]
fn assert_whole_rows(samples: &str) {
    let is_whole = |row: &str| row.split(',').filter(|it| it.parse::<f64>().is_ok()).count() == 3;
    assert!(samples.starts_with("time,") && samples.ends_with('\n'), "{samples}");
    assert!(samples.lines().skip(1).all(is_whole), "{samples}");
}

#[test]
fn a_killed_run_has_whole_rows_even_if_they_came_slowly() {
    for (every, lines) in [("1e11", 2), ("10", 300)] {
        let desk = Desk::new();
        let mut child = desk.spawn(&format!("{ENDLESS} --sample-every {every} --out out"));
        let samples = || fs::read_to_string(desk.path("out/samples.csv")).unwrap_or_default();
        wait_until(|| samples().matches('\n').count() >= lines && samples().ends_with('\n'));
        child.kill().unwrap();
        child.wait().unwrap();
        assert_whole_rows(&samples());
    }
}

/// A limit on the size of files makes writes fail part of the way, as a full disk does.
#[cfg(unix)]
#[test]
fn a_full_disk_leaves_whole_rows_and_no_part_of_another_file() {
    use crate::support::texts;
    let desk = Desk::new();
    let limited = |line: &str| desk.after("trap '' XFSZ; ulimit -f 16", line).output().unwrap();
    let (_, message) = texts(1, limited(&format!("{ENDLESS} --sample-every 1 --out rows")));
    assert!(message.contains("cannot write rows/samples.csv"), "{message}");
    assert_whole_rows(&desk.read("rows/samples.csv"));
    texts(1, limited("run phold --lps 4096 --end 0.1 --out wide"));
    let whole = ["samples.csv", "scenario.toml", "summary.json"].map(str::to_owned);
    assert_eq!(files(&desk.path("wide")), whole.into());
}
