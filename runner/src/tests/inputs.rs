//! A program whose model reads files. It is this test program, started again to run [`program`].

use crate::{App, Experiment, Job, Result, Setup, commands, status};
use backspin_models::phold::Phold;
use serde_json::Value;
use std::{env, fs, path::PathBuf, process::Command};
use tempfile::TempDir;

const ARGUMENTS: &str = "BACKSPIN_TEST_ARGUMENTS";

/// PHOLD with as many LPs as its files have bytes.
#[derive(clap::Args, serde::Serialize)]
struct Counted {
    #[arg(long, help_heading = "Input files")]
    tables: Vec<PathBuf>,
    /// Read, but not declared.
    #[arg(long)]
    extra: Option<PathBuf>,
    /// An output, which grows with each leg.
    #[arg(long)]
    log: Option<PathBuf>,
}

impl Experiment for Counted {
    const NAME: &str = "counted";
    const DEFAULT_END: f64 = 2.0;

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

#[test]
#[ignore = "the other tests start it as their program"]
fn program() {
    let Ok(line) = env::var(ARGUMENTS) else { return };
    let arguments = ["counted"].into_iter().chain(line.split(' ')).map(Into::into).collect();
    let result = commands::dispatch(&App::new("counted").model::<Counted>(), arguments);
    status::report(&result);
    std::process::exit(status::exit_status(&result).into());
}

/// The folder `work`, with the files `a` and `b`, and the empty folder `elsewhere`.
struct Tree(TempDir);

impl Tree {
    fn new() -> Self {
        let tree = Self(tempfile::tempdir().unwrap());
        for folder in ["work", "elsewhere"] {
            fs::create_dir(tree.path(folder)).unwrap();
        }
        tree.write("work/a", "one");
        tree.write("work/b", "three");
        tree
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.path(name), text).unwrap();
    }

    /// Runs `line` in `folder`, and returns standard output and standard error. `~` is the tree.
    #[track_caller]
    fn run(&self, status: i32, folder: &str, line: &str) -> (String, String) {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--exact", "experiment::tests::program", "--ignored", "--nocapture"]);
        command.env(ARGUMENTS, line.replace('~', self.0.path().to_str().unwrap()));
        let output = command.current_dir(self.path(folder)).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        (out, errors)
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
    tree.run(0, "work", "run --tables a,b --checkpoint c");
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
    let whole = tree.json("work", "run --tables a --extra b --end 4");
    fs::create_dir(tree.path("work/saved")).unwrap();
    tree.run(0, "work", "run --tables a --extra b --checkpoint saved/c");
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
    tree.run(0, "", "run --tables work --checkpoint c");
    tree.write("work/.swap", "an editor's");
    tree.run(0, "elsewhere", "resume ../c --end 3");
    fs::rename(tree.path("work/b"), tree.path("work/c")).unwrap();
    tree.says(2, "", "resume c --end 4", "has changed");
}

#[test]
fn a_path_that_is_not_declared_gets_a_warning_and_an_output_stays_where_it_is_named() {
    let tree = Tree::new();
    tree.run(0, "work", "run --extra b --log log --checkpoint c");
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
    tree.run(0, "work", "run --tables a --extra b --checkpoint c");
    let path = tree.path("work/c");
    fs::write(&path, without_checksums(&fs::read(&path).unwrap())).unwrap();
    tree.says(2, "work", "resume c --extra a", "another extra");
    let own = tree.json("elsewhere", "resume ../work/c --extra ~/work/b --end 4");
    assert_eq!(own["warnings"].to_string().matches("has no checksum").count(), 2);
    assert_eq!(own["digest"], tree.json("work", "run --tables a --extra b --end 4")["digest"]);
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
