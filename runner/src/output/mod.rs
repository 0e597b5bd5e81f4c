//! What commands give back: text, JSON, and folders of CSV files.

mod folder;
mod lock;
mod readable;
mod run_folder;
mod samples;
mod summary;
mod table;
mod telemetry;

pub(crate) use folder::{Folder, REPORT};
pub(crate) use lock::{LOCK_SUFFIX, Lock};
pub(crate) use readable::{describe, print_summary};
pub(crate) use run_folder::{Exhibits, RunFolder};
pub(crate) use summary::summary;
pub(crate) use table::CsvFile;

use crate::Result;
use anyhow::Context;
use clap::ValueHint;
use serde::Serialize;
use std::{
    fmt::Display,
    fs,
    io::{ErrorKind, Write},
    path::{Path, PathBuf},
};

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct OutputFlags {
    /// Write the results, as JSON, CSV and report.html, to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    pub out: Option<PathBuf>,

    /// Replace the results that the folder already holds
    #[arg(long)]
    pub force: bool,

    /// Print the summary as one JSON object, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
}

pub(crate) fn write_text(path: &Path, text: &str) -> Result<()> {
    fs::write(path, text).with_context(|| cannot_write(path))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<()> {
    write_text(path, &(serde_json::to_string_pretty(value)? + "\n"))
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}

/// Prints a line on standard output. A reader that has gone, as `head` does, is no error.
pub(crate) fn print(line: impl Display) -> Result<()> {
    match writeln!(std::io::stdout().lock(), "{line}") {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Prints a line on standard error, if that is still open.
pub(crate) fn note(line: impl Display) {
    _ = writeln!(std::io::stderr().lock(), "{line}");
}

/// Tells the user where the report is.
pub(crate) fn note_report(page: &Path) {
    note(format_args!("report: {}", page.display()));
}
