//! CSV files in which users' text stays text.

use super::cannot_write;
use crate::Result;
use anyhow::Context;
use serde::Serialize;
use std::{
    borrow::Cow,
    fs::File,
    path::{Path, PathBuf},
};

pub(crate) struct CsvFile {
    writer: csv::Writer<File>,
    path: PathBuf,
}

impl CsvFile {
    /// The header is written even if no row follows, so that the file can always be read.
    pub fn create(path: &Path, header: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self> {
        let writer = csv::WriterBuilder::new().has_headers(false).from_path(path);
        let mut file =
            Self { writer: writer.with_context(|| cannot_write(path))?, path: path.into() };
        file.text_row(header)?;
        Ok(file)
    }

    /// Writes a whole file of rows made of numbers and of the program's own words.
    pub fn write(
        path: &Path,
        header: &[&str],
        rows: impl IntoIterator<Item = impl Serialize>,
    ) -> Result<()> {
        let mut file = Self::create(path, header)?;
        rows.into_iter().try_for_each(|row| file.row(row))?;
        file.flush()
    }

    /// A tuple, slice or struct of numbers and of the program's own words.
    pub fn row(&mut self, row: impl Serialize) -> Result<()> {
        self.writer.serialize(row).with_context(|| cannot_write(&self.path))
    }

    /// Cells that may hold anything.
    pub fn text_row(&mut self, cells: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let cells = cells.into_iter().map(|cell| inert(cell.as_ref()).into_owned());
        self.writer.write_record(cells).with_context(|| cannot_write(&self.path))
    }

    pub fn flush(&mut self) -> Result<()> {
        self.writer.flush().with_context(|| cannot_write(&self.path))
    }
}

/// Puts an apostrophe before text that a spreadsheet would run as a formula.
fn inert(cell: &str) -> Cow<'_, str> {
    let is_formula =
        cell.starts_with(['\t', '\r']) || cell.trim_start().starts_with(['=', '+', '-', '@']);
    let is_number = cell.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula && !is_number { format!("'{cell}").into() } else { cell.into() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn formulas_become_text_and_numbers_stay_numbers() {
        let cells = ["=1+1", " @x", "-2+3", "-1.5", "+4", "plain"].map(super::inert);
        assert_eq!(cells, ["'=1+1", "' @x", "'-2+3", "-1.5", "+4", "plain"]);
    }
}
