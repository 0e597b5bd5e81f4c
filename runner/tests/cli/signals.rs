//! The signals that terminals and schedulers send.

#![cfg(unix)]

use crate::support::{Desk, signal, texts, wait_until};
use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU};
use serde_json::Value;
use std::{
    fs::{self, File},
    process::{Child, Stdio},
    time::Duration,
};

const ENDLESS: &str = "run ising --size 16 --lps 1 --end 1e12 --checkpoint c --out out --json";

/// Starts the run after the shell's `commands`, with its log in a file.
fn start(desk: &Desk, commands: &str) -> Child {
    let mut command = desk.after(commands, ENDLESS);
    command.env("RUST_LOG", "info").stderr(File::create(desk.path("log")).unwrap());
    let child = command.stdout(Stdio::piped()).spawn().unwrap();
    wait_until(|| desk.path("c").exists() && rows(desk) > 2);
    child
}

fn rows(desk: &Desk) -> usize {
    fs::read_to_string(desk.path("out/samples.csv")).unwrap_or_default().lines().count()
}

fn signals_heard(desk: &Desk) -> usize {
    desk.read("log").matches("stopping on a signal").count()
}

/// Sends each signal once the one before has been heard, and the second a second later.
fn send(desk: &Desk, child: &Child, signals: &[Signal]) {
    for (place, &next) in signals.iter().enumerate() {
        std::thread::sleep(Duration::from_millis(if place == 1 { 1100 } else { 0 }));
        signal(child, next);
        wait_until(|| signals_heard(desk) > place);
    }
}

#[track_caller]
fn assert_saved(desk: &Desk, child: Child) {
    let (printed, _) = texts(130, child.wait_with_output().unwrap());
    let stopped: Value = serde_json::from_str(&printed).unwrap();
    assert_eq!(crate::checkpoint::saved_time(desk, "c"), stopped["committed_time"]);
    assert!(desk.path("out/report.html").exists());
}

/// While this is held, the run cannot finish its folder.
fn hold_up_the_saving(desk: &Desk) -> File {
    let lock = File::create(desk.path("out/.backspin-drafts.backspin-lock")).unwrap();
    lock.lock().unwrap();
    lock
}

#[test]
fn a_hangup_and_the_warnings_of_schedulers_save_the_run() {
    for number in [SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU] {
        let desk = Desk::new();
        // The tests may themselves be under `nohup`. Only GNU's `env` can undo that.
        let reset = r#"env --default-signal true && set -- env --default-signal "$@""#;
        let child = start(&desk, reset);
        signal(&child, number);
        assert_saved(&desk, child);
    }
}

#[test]
fn an_ignored_signal_stays_ignored() {
    let desk = Desk::new();
    let child = start(&desk, "trap '' HUP USR2 XCPU");
    [SIGHUP, SIGUSR2, SIGXCPU].into_iter().for_each(|number| signal(&child, number));
    for _ in 0..2 {
        let before = rows(&desk);
        wait_until(|| rows(&desk) > before || signals_heard(&desk) > 0);
    }
    let heard = signals_heard(&desk);
    signal(&child, SIGTERM);
    assert_saved(&desk, child);
    assert_eq!(heard, 0);
}

#[test]
fn a_schedulers_later_signals_do_not_cut_the_saving_short() {
    let desk = Desk::new();
    let child = start(&desk, "true");
    let lock = hold_up_the_saving(&desk);
    send(&desk, &child, &[SIGTERM, SIGINT, SIGTERM, SIGUSR1]);
    drop(lock);
    assert_saved(&desk, child);
}

#[test]
fn a_second_ctrl_c_leaves_at_once() {
    let desk = Desk::new();
    let child = start(&desk, "true");
    let _lock = hold_up_the_saving(&desk);
    send(&desk, &child, &[SIGINT, SIGINT]);
    assert_eq!(texts(130, child.wait_with_output().unwrap()).0, "");
    assert!(desk.read("log").contains("leaving without saving"));
}
