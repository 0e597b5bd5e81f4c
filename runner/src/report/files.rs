//! Reads the files of a results folder. Whatever is wrong with one is bad input, and names it.

use crate::{Result, format, status::bad_input};
use csv::ByteRecord;
use serde::de::DeserializeOwned;
use serde_json::Value;
use std::{
    fmt::Display,
    fs::File,
    io::{BufRead, BufReader, Read},
    path::Path,
};

const LONGEST_ROW: u64 = 1 << 20;
const LARGEST_JSON: u64 = 1 << 30;

pub(super) fn damaged(path: &Path, problem: impl Display) -> anyhow::Error {
    bad_input!("cannot use {}: {problem}; restore the file, or repeat the run", path.display())
}

/// Opens a file, past its byte-order mark.
fn open(path: &Path) -> Result<BufReader<File>> {
    let opened = || -> std::io::Result<_> {
        // Opening a pipe would wait for ever.
        if !path.metadata()?.is_file() {
            return Err(std::io::Error::other("it is not a plain file"));
        }
        let mut file = BufReader::new(File::open(path)?);
        match file.fill_buf()? {
            [0xef, 0xbb, 0xbf, ..] => file.consume(3),
            [0xff, 0xfe, ..] | [0xfe, 0xff, ..] => {
                return Err(std::io::Error::other("it was saved as UTF-16, not UTF-8"));
            }
            _ => {}
        }
        Ok(file)
    };
    opened().map_err(|error| damaged(path, error))
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T> {
    serde_json::from_reader(open(path)?.take(LARGEST_JSON)).map_err(|error| damaged(path, error))
}

/// A JSON file that states its format, which must be one that this version reads.
pub(crate) fn read_stamped<T: DeserializeOwned>(path: &Path) -> Result<T> {
    let json: Value = read_json(path)?;
    format::require_readable(path.display(), json["format"].as_u64())?;
    serde_json::from_value(json).map_err(|error| damaged(path, error))
}

/// The chosen cells of one row.
pub(super) struct Row<'a> {
    record: &'a ByteRecord,
    columns: &'a [usize],
}

/// What is wrong with a row.
type RowResult<T = ()> = std::result::Result<T, String>;

impl Row<'_> {
    pub fn text(&self, index: usize) -> &str {
        str::from_utf8(&self.record[self.columns[index]]).unwrap_or("\u{fffd}").trim()
    }

    /// An empty cell is NaN. Counts are read as floats too: spreadsheets save them as 1.2E+11.
    pub fn number(&self, index: usize) -> RowResult<f64> {
        match self.text(index) {
            "" => Ok(f64::NAN),
            text => text.parse().map_err(|_| format!("`{:.40}` is not a number", text)),
        }
    }

    /// The first `N` cells.
    pub fn numbers<const N: usize>(&self) -> RowResult<[f64; N]> {
        let mut numbers = [0.0; N];
        for (index, number) in numbers.iter_mut().enumerate() {
            *number = self.number(index)?;
        }
        Ok(numbers)
    }
}

/// `number` as the index of one of `count` things.
pub(super) fn index(what: &str, number: f64, count: usize) -> RowResult<usize> {
    let fits = number.fract() == 0.0 && (0.0..count as f64).contains(&number);
    fits.then_some(number as usize).ok_or_else(|| format!("the run has no {what} {number}"))
}

pub(super) enum Columns<'a> {
    Named(&'a [&'a str]),
    /// This many from the left, whatever the model called them.
    First(usize),
}

impl Columns<'_> {
    fn find(&self, header: &ByteRecord) -> RowResult<Vec<usize>> {
        let place = |name: &&str| {
            let found = header.iter().position(|cell| cell.trim_ascii() == name.as_bytes());
            found.ok_or_else(|| format!("it has no column `{name}` between commas"))
        };
        match *self {
            Self::Named(names) => names.iter().map(place).collect(),
            Self::First(count) if header.len() >= count => Ok((0..count).collect()),
            Self::First(count) => Err(format!("it has fewer than {count} columns between commas")),
        }
    }
}

/// Passes each row of a CSV file to `take`, one at a time. More than `most` rows are an error.
pub(super) fn each_row(
    path: &Path,
    columns: Columns,
    most: u64,
    mut take: impl FnMut(Row) -> RowResult,
) -> Result<()> {
    let mut reader = csv::Reader::from_reader(open(path)?.take(LONGEST_ROW));
    let header = reader.byte_headers().map_err(|error| damaged(path, error))?;
    let columns = &columns.find(header).map_err(|problem| damaged(path, problem))?;
    let mut record = ByteRecord::new();
    // Rows are numbered as a spreadsheet shows them.
    for number in 2.. {
        let at_row = |problem: &dyn Display| damaged(path, format_args!("row {number}: {problem}"));
        reader.get_mut().set_limit(LONGEST_ROW);
        match reader.read_byte_record(&mut record) {
            _ if reader.get_ref().limit() == 0 => return Err(at_row(&"it is longer than 1 MiB")),
            Err(error) if error.is_io_error() => return Err(at_row(&error)),
            Err(_) => return Err(at_row(&"it does not have as many cells as the header")),
            Ok(false) => break,
            Ok(true) if record.as_slice().is_empty() => {}
            Ok(true) if number - 1 > most => return Err(at_row(&"no run writes so many rows")),
            Ok(true) => take(Row { record: &record, columns }).map_err(|it| at_row(&it))?,
        }
    }
    Ok(())
}
