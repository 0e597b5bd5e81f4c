//! A model that reads files.

use super::program::Folder;
use crate::{App, Experiment, Job, Result, Setup, commands};
use backspin_models::phold::Phold;
use serde_json::Value;
use std::{fs, path::PathBuf};

/// PHOLD with as many LPs as its files have bytes.
#[derive(clap::Args, serde::Serialize)]
pub struct Counted<const MISSPELT: bool = false> {
    #[arg(long)]
    tables: Vec<PathBuf>,
    /// Read, but not declared.
    #[arg(long)]
    extra: Option<PathBuf>,
    /// An output, which grows with each leg.
    #[arg(long)]
    log: Option<PathBuf>,
}

impl<const MISSPELT: bool> Experiment for Counted<MISSPELT> {
    const NAME: &str = "counted";
    const DEFAULT_END: f64 = 2.0;
    const INPUT_FILES: &[&str] = &[if MISSPELT { "table" } else { "tables" }];

    fn prepare(&mut self, _: &Setup) -> Result<Job> {
        let mut lps = 1;
        for path in self.tables.iter().chain(&self.extra).filter(|path| !path.is_dir()) {
            lps += fs::read(path)?.len() as u32;
        }
        if let Some(log) = &self.log {
            fs::write(log, fs::read_to_string(log).unwrap_or_default() + "began\n")?;
        }
        Ok(Job::new(Phold::new(lps), ()))
    }
}

/// The folder `work`, with the files `a` and `b`, and the empty folder `elsewhere`.
struct Tree(Folder);

impl Tree {
    fn new() -> Self {
        let tree = Self(Folder::new());
        for folder in ["work", "elsewhere"] {
            fs::create_dir(tree.path(folder)).unwrap();
        }
        tree.write("work/a", "one");
        tree.write("work/b", "three");
        tree
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// Runs `line` in `folder`, and returns standard output and standard error. `~` is the tree.
    #[track_caller]
    fn run(&self, status: i32, folder: &str, line: &str) -> (String, String) {
        self.0.run_in(folder, status, &line.replace('~', self.0.0.path().to_str().unwrap()))
    }

    #[track_caller]
    fn says(&self, status: i32, folder: &str, line: &str, words: &str) {
        let (_, errors) = self.run(status, folder, line);
        assert!(errors.contains(words), "{line}: {errors}");
    }

    #[track_caller]
    fn json(&self, folder: &str, line: &str) -> Value {
        let (out, _) = self.run(0, folder, &format!("{line} --json"));
        serde_json::from_str(&out[out.find('{').unwrap()..]).unwrap()
    }
}

#[test]
fn resume_refuses_a_changed_or_missing_input_and_leaves_the_checkpoint() {
    let tree = Tree::new();
    tree.run(0, "work", "run counted --tables a,b --checkpoint c");
    let saved = fs::read(tree.path("work/c")).unwrap();
    tree.write("work/b", "THREE");
    tree.says(2, "work", "resume c --end 4", "b (--tables) has changed");
    tree.says(2, "elsewhere", "resume ../work/c", "work/b (--tables) has changed");
    tree.write("work/b", "three");
    tree.says(2, "work", "resume c --tables b,a", "has changed");
    tree.says(2, "work", "resume c --tables a", "another tables");
    fs::rename(tree.path("work/b"), tree.path("elsewhere/renamed")).unwrap();
    tree.says(2, "work", "resume c", "give its path with --tables");
    assert!(fs::read(tree.path("work/c")).unwrap() == saved);
    tree.run(0, "work", "resume c --end 3 --tables a,../elsewhere/renamed");
    tree.run(0, "work", "resume c --end 4");
}

#[test]
fn a_checkpoint_resumes_from_any_folder_and_after_a_move() {
    let tree = Tree::new();
    let whole = tree.json("work", "run counted --tables a --extra b --end 4");
    fs::create_dir(tree.path("work/saved")).unwrap();
    tree.run(0, "work", "run counted --tables a --extra b --checkpoint saved/c");
    tree.write("elsewhere/a", "a namesake");
    let resumes = |line: &str| {
        let own = tree.json("elsewhere", &format!("resume {line} --end 4 --no-checkpoint"));
        assert_eq!((&own["digest"], &own["warnings"]), (&whole["digest"], &whole["warnings"]));
    };
    resumes("../work/saved/c");
    resumes("~/work/saved/c --tables ~/work/a --extra ../work/b");
    fs::copy(tree.path("work/saved/c"), tree.path("alone")).unwrap();
    resumes("../alone");
    fs::rename(tree.path("work"), tree.path("moved")).unwrap();
    resumes("../moved/saved/c");
}

#[test]
fn a_folder_is_an_input_with_all_that_is_not_hidden() {
    let tree = Tree::new();
    tree.run(0, "", "run counted --tables work --checkpoint c");
    tree.write("work/.swap", "an editor's");
    tree.run(0, "elsewhere", "resume ../c --end 3");
    fs::rename(tree.path("work/b"), tree.path("work/c")).unwrap();
    tree.says(2, "", "resume c --end 4", "has changed");
}

#[test]
fn a_path_that_is_not_declared_gets_a_warning_and_an_output_stays_where_it_is_named() {
    let tree = Tree::new();
    tree.run(0, "work", "run counted --extra b --log log --checkpoint c");
    tree.write("work/b", "THREE");
    let warnings = tree.json("work", "resume c --end 3")["warnings"].to_string();
    assert!(warnings.contains("b (--extra) is not as it was"), "{warnings}");
    tree.says(2, "work", "resume c --extra a", "another extra");
    tree.write("work/log", "the end of the last leg");
    tree.run(0, "elsewhere", "resume ../work/c --end 4");
    assert_eq!(fs::read_to_string(tree.path("elsewhere/log")).unwrap(), "began\n");
}

/// Takes the checksums out of a checkpoint, which leaves what version 0.1.0 wrote.
fn without_checksums(file: &[u8]) -> Vec<u8> {
    let length = u64::from_le_bytes(file[32..40].try_into().unwrap()) as usize;
    let mut head: Value = serde_json::from_slice(&file[40..40 + length]).unwrap();
    for key in ["inputs", "folder"] {
        head[0].as_object_mut().unwrap().shift_remove(key).unwrap();
    }
    let head = serde_json::to_vec(&head).unwrap();
    let body = [&(head.len() as u64).to_le_bytes(), &head[..], &file[40 + length..]].concat();
    let [length, checksum] = [body.len() as u64, xxhash_rust::xxh3::xxh3_64(&body)];
    [&file[..16], &length.to_le_bytes(), &checksum.to_le_bytes(), &body].concat()
}

#[test]
fn a_checkpoint_without_checksums_resumes_from_another_folder_with_a_warning() {
    let tree = Tree::new();
    tree.run(0, "work", "run counted --tables a --extra b --checkpoint c");
    let path = tree.path("work/c");
    fs::write(&path, without_checksums(&fs::read(&path).unwrap())).unwrap();
    tree.says(2, "work", "resume c --extra a", "another extra");
    let own = tree.json("elsewhere", "resume ../work/c --extra ~/work/b --end 4");
    assert_eq!(own["warnings"].to_string().matches("has no checksum").count(), 2);
    assert_eq!(
        own["digest"],
        tree.json("work", "run counted --tables a --extra b --end 4")["digest"]
    );
}

const STUDY: &str = "model = 'counted'\ncluster = 'modern'\nworkers = 2\nbaselines = 'none'\n";

#[test]
fn a_sweep_goes_on_from_any_folder_but_not_with_a_changed_input() {
    let tree = Tree::new();
    tree.write("work/study.toml", &format!("{STUDY}tables = 'a'\nextra = 'b'"));
    tree.run(0, "work", "sweep study.toml --out out");
    tree.write("work/twin", "one");
    tree.write("work/study.toml", &format!("{STUDY}tables = ['twin', 'a', 'b']\nextra = 'b'"));
    tree.says(0, "work", "sweep study.toml --out out", "1 already done");
    tree.says(0, "elsewhere", "sweep ~/work/study.toml --out ../work/out", "3 already done");
    tree.write("work/a", "ONE");
    tree.says(2, "work", "sweep ~/work/study.toml --out out", "a (--tables) has changed");
    tree.says(2, "work", "sweep study.toml --out out", "--force");
    tree.run(0, "work", "sweep study.toml --out out --force");
}

#[test]
fn an_input_that_changes_during_a_sweep_fails_the_runs_that_would_read_it() {
    let tree = Tree::new();
    tree.write("work/study.toml", &format!("{STUDY}tables = 'a'\nlog = 'a'"));
    tree.says(1, "work", "sweep study.toml", "has changed since the sweep began");
}

#[test]
fn every_path_of_a_list_is_relative_to_its_scenario_file() {
    let tree = Tree::new();
    tree.write("work/run.toml", "model = 'counted'\ntables = 'a,b'");
    tree.write("elsewhere/b", "a namesake");
    let expected = tree.json("work", "run counted --tables a,b --out out")["digest"].take();
    for scenario in ["../work/run.toml", "../work/out/scenario.toml"] {
        assert_eq!(tree.json("elsewhere", &format!("run --config {scenario}"))["digest"], expected);
    }
}

#[test]
fn a_declaration_that_names_no_path_flag_is_refused() {
    let error = commands::check_models(&App::new("mine").model::<Counted<true>>()).unwrap_err();
    assert!(error.to_string().contains("has `table`") && error.to_string().contains("tables"));
}
