//! `sweep`, `tune` and `analyze`.

mod analyze;
mod bad_input;
mod extend;
mod resume;
mod sweep;
mod tune;

use crate::support::Desk;
use std::collections::HashMap;

pub type Row = HashMap<String, String>;

pub fn rows(desk: &Desk, name: &str) -> Vec<Row> {
    csv::Reader::from_path(desk.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
}

#[track_caller]
pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap_or_else(|_| panic!("{column} in {row:?}"))
}

/// Asserts that `report` makes the folder's page again, byte for byte.
#[track_caller]
pub fn assert_rebuilt(desk: &Desk, folder: &str) {
    let name = format!("{folder}/report.html");
    let page = desk.read(&name);
    std::fs::remove_file(desk.path(&name)).unwrap();
    desk.expect(0, &format!("report {folder}"));
    assert!(page == desk.read(&name), "the page of {folder} changed");
}
