//! `samples.csv` while its run goes on.
//!
//! Invariant: only whole rows are written, and none waits longer than [`LONGEST_WAIT`]. A system
//! call for each row would slow a run that has many, so rows are gathered, and a thread writes
//! those that no later row comes to push out.

use super::cannot_write;
use crate::Result;
use anyhow::Context;
use backspin_kernel::VirtualTime;
use std::{
    fs::File,
    io::{self, Write},
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        mpsc::{self, RecvTimeoutError},
    },
    time::Duration,
};

const LONGEST_WAIT: Duration = Duration::from_millis(250);
const MOST_WAITING_BYTES: usize = 1 << 16;

pub(super) struct SampleFile {
    path: PathBuf,
    rows: Arc<Mutex<Rows>>,
    /// Dropping it ends the thread.
    _alive: mpsc::Sender<()>,
}

struct Rows {
    file: File,
    waiting: csv::Writer<Vec<u8>>,
    /// After a failure the file lacks rows, and gets no more.
    failure: Option<io::Error>,
}

impl SampleFile {
    /// Adds to a file that has its header.
    pub fn open(path: &Path) -> Result<Self> {
        let file = File::options().append(true).open(path).with_context(|| cannot_write(path))?;
        let waiting = csv::Writer::from_writer(Vec::new());
        let rows = Arc::new(Mutex::new(Rows { file, waiting, failure: None }));
        let ((alive, ended), shared) = (mpsc::channel(), rows.clone());
        let write_in_time = move || {
            while ended.recv_timeout(LONGEST_WAIT) == Err(RecvTimeoutError::Timeout) {
                lock(&shared).write();
            }
        };
        std::thread::Builder::new().spawn(write_in_time).context("cannot start a thread")?;
        Ok(Self { path: path.to_owned(), rows, _alive: alive })
    }

    pub fn row(&mut self, time: VirtualTime, values: &[f64]) -> Result<()> {
        let mut rows = lock(&self.rows);
        rows.waiting.serialize((time, values))?;
        if rows.waiting.get_ref().len() >= MOST_WAITING_BYTES {
            rows.write();
        }
        self.check(&rows)
    }

    pub fn finish(self) -> Result<()> {
        let mut rows = lock(&self.rows);
        rows.write();
        self.check(&rows)
    }

    fn check(&self, rows: &Rows) -> Result<()> {
        let Some(error) = &rows.failure else { return Ok(()) };
        Err(anyhow::anyhow!("{error}").context(cannot_write(&self.path)))
    }
}

impl Drop for SampleFile {
    /// A run that fails keeps its rows.
    fn drop(&mut self) {
        lock(&self.rows).write();
    }
}

impl Rows {
    fn write(&mut self) {
        let waiting = std::mem::replace(&mut self.waiting, csv::Writer::from_writer(Vec::new()));
        let bytes = waiting.into_inner().unwrap_or_default();
        if self.failure.is_none() && !bytes.is_empty() {
            self.failure = append_whole(&self.file, &bytes).err();
        }
    }
}

/// A full disk takes the first part of `bytes`, which is then cut off again.
fn append_whole(mut file: &File, bytes: &[u8]) -> io::Result<()> {
    let length = file.metadata()?.len();
    file.write_all(bytes).inspect_err(|_| _ = file.set_len(length))
}

fn lock(rows: &Mutex<Rows>) -> MutexGuard<'_, Rows> {
    rows.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{fs, time::Instant};

    #[test]
    fn a_row_reaches_the_file_although_none_follows() {
        let file = tempfile::NamedTempFile::new().unwrap();
        let mut samples = SampleFile::open(file.path()).unwrap();
        samples.row(VirtualTime::ZERO, &[0.5]).unwrap();
        // The deadline only turns a hang into a failure.
        let deadline = Instant::now() + Duration::from_secs(120);
        while fs::read_to_string(file.path()).unwrap() != "0.0,0.5\n" {
            assert!(Instant::now() < deadline);
            std::thread::sleep(Duration::from_millis(5));
        }
    }
}
