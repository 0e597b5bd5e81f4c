//! Reads a checkpoint, in the order of its parts: the origin and the header, the recorder, the LPs,
//! the samples.

use super::{
    Origin, Saved,
    frame::{BodyReader, Flaw},
    rows,
};
use crate::{Result, status::bad_input};
use backspin_kernel::{LpId, SavedLp, Snapshot, SnapshotHeader, VirtualTime};
use std::{
    fs::{self, File},
    io::{Read, Seek},
    path::{Path, PathBuf},
};

/// A checkpoint whose checksum is right, read as far as its LPs.
pub(crate) struct Checkpoint<R = File> {
    pub origin: Origin,
    pub header: SnapshotHeader,
    path: PathBuf,
    body: BodyReader<R>,
}

/// The rest of a checkpoint, after its LPs.
pub(crate) struct SavedSamples<R = File> {
    path: PathBuf,
    body: BodyReader<R>,
}

impl Checkpoint {
    pub fn open(path: &Path) -> Result<Self> {
        let unreadable = |error| refusal(path, Flaw::Unreadable(error));
        // Opening a pipe could wait for ever.
        if !fs::metadata(path).map_err(unreadable)?.is_file() {
            let name = path.display();
            return Err(bad_input!("{name} is not a file; give the file that --checkpoint wrote"));
        }
        Self::read(path, File::open(path).map_err(unreadable)?)
    }
}

impl<R: Read + Seek> Checkpoint<R> {
    /// `path` names the file in messages.
    pub(super) fn read(path: &Path, file: R) -> Result<Self> {
        let read = || {
            let mut body = BodyReader::open(file)?;
            let (origin, header) = serde_json::from_slice(&body.section()?)
                .map_err(|_| Flaw::Damaged("its scenario cannot be read"))?;
            Ok(Self { origin, header, path: path.to_owned(), body })
        };
        read().map_err(|flaw| refusal(path, flaw))
    }

    pub fn checksum(&self) -> u64 {
        self.body.checksum
    }

    /// Loads the recorder, and the LPs that are `wanted`.
    pub fn load(mut self, wanted: impl Fn(LpId) -> bool) -> Result<(Saved, SavedSamples<R>)> {
        let saved = self.read_saved(wanted).map_err(|flaw| refusal(&self.path, flaw))?;
        Ok((saved, SavedSamples { path: self.path, body: self.body }))
    }

    fn read_saved(&mut self, wanted: impl Fn(LpId) -> bool) -> Result<Saved, Flaw> {
        let recorder = self.body.section()?;
        let mut lps = Vec::new();
        for _ in 0..self.header.lp_count {
            let lp = u32::try_from(self.body.number()?).ok();
            let lp = lp.filter(|&lp| lp < self.header.lp_count).map(LpId);
            match lp.ok_or(Flaw::Damaged("it has an LP that the model has not"))? {
                lp if wanted(lp) => lps.push(SavedLp::new(lp, self.body.section()?)),
                _ => self.body.skip_section()?,
            }
        }
        Ok(Saved { snapshot: Snapshot::new(self.header, lps), recorder })
    }
}

impl<R: Read + Seek> SavedSamples<R> {
    /// Gives each row, of `columns` values after the time, to `take`.
    pub fn replay(mut self, columns: usize, take: impl FnMut(VirtualTime, &[f64])) -> Result<()> {
        match rows::replay(&mut self.body, columns, take) {
            Ok(()) if self.body.is_at_end() => Ok(()),
            Ok(()) => Err(refusal(&self.path, Flaw::Damaged("it has more than its parts"))),
            Err(flaw) => Err(refusal(&self.path, flaw)),
        }
    }
}

fn refusal(path: &Path, flaw: Flaw) -> anyhow::Error {
    bad_input!("{} {flaw}", path.display())
}
