//! A user's program, as a process of its own: this test program, started again to run [`main`].

use super::{
    faults::Faulty,
    inputs::Counted,
    lattices::{Film, Voters},
};
use crate::{App, commands, status};
use serde_json::Value;
use std::{env, fs, process::Command};
use tempfile::TempDir;

const LINE: &str = "BACKSPIN_TEST_LINE";

#[test]
#[ignore = "the other tests run it as a process"]
fn main() {
    let Ok(line) = env::var(LINE) else { return };
    let app =
        App::new("mine").model::<Faulty>().model::<Voters>().model::<Film>().model::<Counted>();
    let arguments = ["mine"].into_iter().chain(line.split_whitespace());
    let result = commands::dispatch(&app, arguments.map(Into::into).collect());
    status::report(&result);
    std::process::exit(status::exit_status(&result).into());
}

/// An empty folder to run the program in.
pub struct Folder(pub TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// Asserts the exit status, and returns standard error.
    #[track_caller]
    pub fn run(&self, status: i32, line: &str) -> String {
        self.run_in("", status, line).1
    }

    /// The same in a folder within this one. It returns standard output too.
    #[track_caller]
    pub fn run_in(&self, folder: &str, status: i32, line: &str) -> (String, String) {
        self.launch(Command::new(env::current_exe().unwrap()), folder, status, line)
    }

    /// The same on two ranks that stay on this machine. The time limit turns a hang into a failure.
    #[cfg(feature = "mpi")]
    #[track_caller]
    pub fn run_ranks(&self, status: i32, line: &str) -> String {
        let flags = "--oversubscribe --allow-run-as-root --bind-to none --timeout 300 -np 2 \
            --mca pml ob1 --mca btl self,vader --mca oob_tcp_if_include lo --mca orte_execute_quiet 1";
        let mut command = Command::new("mpirun");
        command.args(flags.split_whitespace()).arg(env::current_exe().unwrap());
        command.env("TMPDIR", self.0.path());
        self.launch(command, "", status, &format!("{line} --mpi")).1
    }

    /// The summary of a successful run, whose folder is `out`.
    #[track_caller]
    pub fn summary(&self, line: &str, out: &str) -> Value {
        self.run(0, &format!("{line} --out {out}"));
        serde_json::from_str(&self.read(&format!("{out}/summary.json"))).unwrap()
    }

    #[track_caller]
    fn launch(
        &self,
        mut command: Command,
        folder: &str,
        status: i32,
        line: &str,
    ) -> (String, String) {
        command.args(["--exact", "tests::program::main", "--ignored", "--nocapture"]);
        let output =
            command.env(LINE, line).current_dir(self.0.path().join(folder)).output().unwrap();
        let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
        assert_eq!(output.status.code(), Some(status), "{line}: {errors}");
        (out, errors)
    }
}
