//! An empty folder to run the program in.

use serde_json::Value;
use std::{
    fs,
    path::PathBuf,
    process::{Child, Command, Output, Stdio},
    time::{Duration, Instant},
};
use tempfile::TempDir;

pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// Unpacks an archive of folders that the first release wrote.
    pub fn unpack(&self, archive: &str) {
        let fixtures = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1");
        let file = fs::File::open(format!("{fixtures}/archives/{archive}.tar.gz")).unwrap();
        tar::Archive::new(flate2::read::GzDecoder::new(file)).unpack(self.0.path()).unwrap();
    }

    /// `line` is split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_backspin"));
        command.args(line.split_whitespace()).current_dir(self.0.path()).env_remove("RUST_LOG");
        command
    }

    /// The same, after a shell has run `commands`, such as `ulimit` or `trap`.
    #[cfg(unix)]
    pub fn after(&self, commands: &str, line: &str) -> Command {
        let mut shell = Command::new("sh");
        shell.args([
            "-c",
            &format!("{commands}; exec \"$@\""),
            "sh",
            env!("CARGO_BIN_EXE_backspin"),
        ]);
        shell.args(line.split_whitespace()).current_dir(self.0.path()).env_remove("RUST_LOG");
        shell
    }

    pub fn spawn(&self, line: &str) -> Child {
        self.command(line).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    /// Asserts the exit status, and returns standard output and standard error.
    #[track_caller]
    pub fn expect(&self, status: i32, line: &str) -> (String, String) {
        texts(status, self.command(line).output().unwrap())
    }

    /// The JSON that a successful command prints.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("{line} --json")).0).unwrap()
    }

    /// Asserts exit status 2 and one message, with each of `words` in it.
    #[track_caller]
    pub fn refuses(&self, line: &str, words: &[&str]) {
        let (output, message) = self.expect(2, line);
        assert_eq!((output.as_str(), message.matches("error:").count()), ("", 1), "{message}");
        assert!(words.iter().all(|word| message.contains(word)), "{line}: {message}");
    }
}

/// Asserts the exit status, and returns standard output and standard error.
#[track_caller]
pub fn texts(status: i32, output: Output) -> (String, String) {
    let [out, errors] = [output.stdout, output.stderr].map(|it| String::from_utf8(it).unwrap());
    assert_eq!(output.status.code(), Some(status), "{errors}");
    (out, errors)
}

/// The deadline only turns a hang into a failure.
#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !condition() {
        assert!(Instant::now() < deadline, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

#[cfg(unix)]
pub fn signal(child: &Child, signal: nix::sys::signal::Signal) {
    nix::sys::signal::kill(nix::unistd::Pid::from_raw(child.id() as i32), signal).unwrap();
}
