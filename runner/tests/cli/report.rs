//! The report of a run. Verdicts are tested on emulated clusters, whose times are repeatable.

use crate::support::Desk;
use serde_json::{Value, json};
use std::{fmt::Write, fs};

const SMALL: &str = "run ising --size 32 --end 40 --cluster modern --workers 4";

/// Runs `line` into the folder `run`, and returns its page.
fn page_of(desk: &Desk, line: &str) -> String {
    desk.expect(0, &format!("{line} --out run --force"));
    desk.read("run/report.html")
}

fn rebuilt(desk: &Desk) -> String {
    desk.expect(0, "report run");
    desk.read("run/report.html")
}

fn between<'a>(text: &'a str, from: &str, to: &str) -> &'a str {
    text.split_once(from).unwrap().1.split_once(to).unwrap().0
}

fn verdict(page: &str) -> &str {
    between(page, "<section class=\"verdict", "</section>")
}

/// The first flags that the verdict suggests.
fn remedy(page: &str) -> String {
    format!("--{}", between(between(page, "<h3>What to try", "</ul>"), "<code>--", "</code>"))
}

fn has_plot(page: &str, name: &str) -> bool {
    page.contains(&format!("<figure id=\"{name}\">"))
}

fn edit(desk: &Desk, file: &str, change: impl FnOnce(&mut Value)) {
    let mut json = serde_json::from_str(&desk.read(file)).unwrap();
    change(&mut json);
    desk.write(file, json.to_string());
}

mod verdicts {
    use super::*;

    /// Asserts the headline, and that the first remedy shortens the emulated run.
    #[track_caller]
    fn assert_cured(desk: &Desk, line: &str, headline: &str) -> String {
        let page = page_of(desk, line);
        assert!(between(verdict(&page), "<h2>", "</h2>").contains(headline), "{}", verdict(&page));
        let before: Value = serde_json::from_str(&desk.read("run/summary.json")).unwrap();
        let after = desk.json(&format!("run --config run/scenario.toml {}", remedy(&page)));
        let [slow, fast] = [&before, &after].map(|it| it["cluster"]["seconds"].as_f64().unwrap());
        assert!(fast < 0.9 * slow, "{}: {slow} s, then {fast} s", remedy(&page));
        assert_eq!(before["digest"], after["digest"]);
        page
    }

    #[test]
    fn a_hot_lp_is_named_and_an_even_load_has_none() {
        let desk = Desk::new();
        for place in ["--workers 2", "--cluster modern", "--engine sequential"] {
            let line = format!("run phold --lps 512 --end 60 {place}");
            assert!(
                page_of(&desk, &format!("{line} --hot 0.5")).contains("LP 0 is hot"),
                "{place}"
            );
            assert!(!page_of(&desk, &line).contains("is hot"), "{place}");
        }
    }

    #[test]
    fn thrashing_is_marked_and_its_remedy_works() {
        let desk = Desk::new();
        let costs = "event-ns = 20000\nundo-ns = 20000\npoll-events = 4\n";
        let stall = "[[stall]]\nprocessor = 2\nat-seconds = 0.6\nseconds = 0.3\n";
        desk.write("stall.toml", [costs, stall].concat());
        let line = "run ising --size 96 --end 25 --workers 4 --cluster stall.toml --gvt-period 5ms";
        let page = assert_cured(&desk, &format!("{line} --window off"), "Thrashing took");
        assert!(page.contains("Thrashing episodes") && page.contains(">Thrashing</text>"));
    }

    #[test]
    fn a_narrow_window_scarce_memory_and_a_short_cycle_are_found_and_cured() {
        let desk = Desk::new();
        let cure = |flags, headline| {
            let line = format!("run ising --size 64 --end 5 --cluster apsis --workers 4 {flags}");
            assert_cured(&desk, &line, headline)
        };
        cure("--window 200ev", "The window held the workers back");
        cure("--window off --memory-limit 128KiB", "The memory limit held");
        let page = cure("--engine relaxation --cycle 0.002", "");
        assert!(remedy(&page) == "--cycle 0.004" && has_plot(&page, "iterations"));
    }

    #[test]
    fn a_worker_with_two_lps_sets_the_pace() {
        let line = "run ising --size 96 --end 10 --work 200 --cluster modern --workers 3 --lps 4";
        let page = page_of(&Desk::new(), line);
        assert!(verdict(&page).contains("Worker 0 set the pace"), "{}", verdict(&page));
    }

    #[test]
    fn every_kind_of_run_has_its_own_verdict_and_no_empty_plot() {
        let desk = Desk::new();
        for (line, words) in [
            ("run phold --end 5 --engine sequential", "One worker ran every event"),
            ("run ising --size 64 --end 5 --workers 1 --lps 4", "ran ahead of each other"),
            ("run phold --end 0", "no events"),
            ("run phold --end 5 --cluster modern --telemetry off", "Messages and GVT"),
            (
                "run phold --lps 64 --end 5 --cluster apsis --engine conservative --lookahead 0.01",
                "--lookahead",
            ),
            (
                "run ising --size 256 --end 2 --work 200 --cluster modern --workers 2",
                "No bottleneck",
            ),
            ("run ising --size 32 --end 5 --workers 2 --engine sublattice", "<code>--cycle 0."),
            (
                "run ising --size 32 --end 5 --workers 2 --clock site --engine freeze-shift",
                "phases",
            ),
        ] {
            let page = page_of(&desk, line);
            assert!(verdict(&page).contains(words), "{line}: {}", verdict(&page));
            assert_eq!(page.contains("(approximate)"), line.contains("sublattice"), "{line}");
            assert!(!page.contains("No data") && !page.contains("NaN"), "{line}");
        }
    }

    #[test]
    fn a_run_without_telemetry_says_how_to_get_it() {
        let page = page_of(&Desk::new(), "run ising --size 32 --end 5 --workers 2 --telemetry off");
        assert!(page.contains("--telemetry standard") && !has_plot(&page, "commit-rate"));
        assert!(has_plot(&page, "lattice"));
    }

    #[cfg(unix)]
    #[test]
    fn an_interrupted_run_says_so() {
        use crate::support::{signal, texts, wait_until};
        let desk = Desk::new();
        let child = desk.spawn("run ising --size 16 --end 1e12 --workers 1 --out run");
        wait_until(|| desk.path("run/samples.csv").metadata().is_ok_and(|it| it.len() > 1000));
        desk.refuses("report run", &["has not ended", "run --config"]);
        signal(&child, nix::sys::signal::SIGINT);
        texts(130, child.wait_with_output().unwrap());
        let page = desk.read("run/report.html");
        assert!(page.contains("The run was interrupted") && has_plot(&page, "samples-energy"));
    }
}

#[test]
fn every_plot_is_in_the_page_and_in_a_file_and_emulated_time_is_labelled() {
    let desk = Desk::new();
    let page = page_of(&desk, SMALL);
    let names = "commit-rate time-split lead window history rollback-lengths blame cascades \
                 lp-events samples-energy samples-magnetization lattice";
    for name in names.split(' ') {
        let svg = desk.read(&format!("run/plots/{name}.svg"));
        roxmltree::Document::parse(&svg).unwrap();
        assert!(has_plot(&page, name) && !svg.contains("No data"), "{name}");
    }
    assert!(page.contains("Emulated time (") && !page.contains("Wall time"));
    let real = page_of(&desk, "run ising --size 32 --end 40 --workers 2");
    assert!(real.contains("Wall time (") && !real.contains("mulated"));
}

#[test]
fn the_page_is_rebuilt_the_same_even_from_files_that_a_spreadsheet_saved() {
    let desk = Desk::new();
    let page = page_of(&desk, SMALL);
    fs::remove_dir_all(desk.path("run/plots")).unwrap();
    fs::remove_file(desk.path("run/report.html")).unwrap();
    for entry in fs::read_dir(desk.path("run")).unwrap() {
        let path = entry.unwrap().path();
        let text = fs::read_to_string(&path).unwrap().replace('\n', "\r\n");
        fs::write(path, format!("\u{feff}{text}\r\n")).unwrap();
    }
    desk.write("run/samples.csv", desk.read("run/samples.csv") + ",,\r\n");
    assert!(rebuilt(&desk) == page && desk.path("run/plots/lead.svg").exists());
}

#[test]
fn a_damaged_or_foreign_folder_is_refused_and_its_report_is_kept() {
    let desk = Desk::new();
    let page = page_of(&desk, SMALL);
    let summary = desk.read("run/summary.json");
    let lps = "lp,worker,committed,rolled_back,rollbacks_suffered,rollbacks_caused\n";
    for (file, text, words) in [
        ("summary.json", summary.replace("\"format\": 1", "\"format\": 2"), "newer version"),
        ("summary.json", summary.replace("timewarp", "magic"), "no known engine"),
        ("summary.json", summary[..100].to_owned(), "EOF"),
        ("summary.json", "[1]".to_owned(), "`format` should be 1"),
        ("exhibits.json", "{}".to_owned(), "missing field"),
        ("workers.csv", "seconds;worker\n".to_owned(), "no column `worker`"),
        ("samples.csv", "time,a,b\n1,2,3\n2,x,3\n".to_owned(), "row 3: `x` is not a number"),
        ("samples.csv", "time,a,b\n1,2\n".to_owned(), "row 2"),
        ("samples.csv", format!("time,a,b\n\"{}", "1\n".repeat(1 << 20)), "longer than 1 MiB"),
        ("lps.csv", format!("{lps}0,4000000000,1,1,1,1\n"), "no worker 4000000000"),
    ] {
        let path = format!("run/{file}");
        let sound = desk.read(&path);
        desk.write(&path, text);
        desk.refuses("report run", &[file, words]);
        desk.write(&path, sound);
    }
    fs::remove_file(desk.path("run/blame.csv")).unwrap();
    desk.refuses("report run", &["blame.csv", "repeat the run"]);
    desk.refuses("report run/summary.json", &["is a file"]);
    desk.refuses("report nowhere", &["does not exist"]);
    desk.refuses("report run/plots", &["holds no results"]);
    assert!(desk.read("run/report.html") == page);
}

#[test]
fn a_resumed_run_says_which_part_its_times_cover() {
    let desk = Desk::new();
    desk.expect(0, "run ising --size 16 --end 10 --checkpoint saved");
    assert!(page_of(&desk, "resume saved --end 20").contains("resumed at virtual time 10."));
}

#[test]
fn a_models_text_stays_text() {
    let (desk, hostile) = (Desk::new(), "</svg><script>&");
    page_of(&desk, SMALL);
    let column = json!({ "name": format!("../{hostile}"), "label": hostile });
    edit(&desk, "run/exhibits.json", |exhibits| {
        exhibits["curves"] =
            json!([{ "title": hostile, "x": column, "y": column, "points": [[1, 2]] }]);
        exhibits["columns"][0] = column;
    });
    edit(&desk, "run/summary.json", |summary| {
        summary["scenario"]["model"] = hostile.into();
        summary["warnings"] = json!([hostile]);
    });
    let page = rebuilt(&desk);
    assert!(!page.contains("<script") && has_plot(&page, "samples-svg-script"));
    let svg = desk.read("run/plots/svg-script.svg");
    let svg = roxmltree::Document::parse(&svg).unwrap();
    assert_eq!(
        svg.descendants().filter(|it| it.is_text() && it.text() == Some(hostile)).count(),
        3
    );
}

#[test]
fn many_samples_and_lps_give_a_small_page_that_keeps_the_outliers() {
    let desk = Desk::new();
    page_of(&desk, SMALL);
    let mut samples = "time,energy,magnetization\n".to_owned();
    let mut lps = desk.read("run/lps.csv").lines().next().unwrap().to_owned() + "\n";
    for row in 0..200_000 {
        let odd = if row == 123_456 { 70_000 } else { row % 3 };
        writeln!(samples, "{row},{odd},{}", row % 7).unwrap();
        writeln!(lps, "{row},{},{odd},0,0,0", row % 4).unwrap();
    }
    desk.write("run/samples.csv", samples);
    desk.write("run/lps.csv", lps);
    let page = rebuilt(&desk);
    assert!(page.len() < 300_000 && page.contains("LP 123456 is hot"), "{}", page.len());
    assert!(desk.read("run/plots/samples-energy.svg").contains(">60,000<"));
}
