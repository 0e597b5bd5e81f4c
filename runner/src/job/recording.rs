//! A recorder part of the way through a run, and its form in a checkpoint.
//!
//! Invariant: with no output held back, that form is the recorder's own encoding and nothing more.

use super::guarded;
use crate::{Result, status::bad_input};
use anyhow::Context;
use backspin_kernel::{Data, VirtualTime};

const UNSAVABLE: &str = "the model's recorder cannot be saved in a checkpoint; derive `Serialize` \
    and `Deserialize` for it without `flatten`, `untagged` or `skip_serializing_if`";

pub(super) struct Recording<R, Output> {
    pub recorder: R,
    /// Nothing, or each LP's share of a sample that only rounding put before the end, with its
    /// nominal time. The recorder gets them if the run is resumed to a later end.
    pub held_back: Vec<(VirtualTime, Output)>,
}

impl<R: Data, Output: Data> Recording<R, Output> {
    pub fn new(recorder: R) -> Self {
        Self { recorder, held_back: Vec::new() }
    }

    pub fn encode(&self) -> Result<Vec<u8>> {
        let encoded = guarded("saving the recorder", || match self.held_back.is_empty() {
            true => postcard::to_stdvec(&self.recorder),
            false => postcard::to_stdvec(&(&self.recorder, &self.held_back)),
        });
        encoded?.ok().context(UNSAVABLE)
    }

    pub fn decode(bytes: &[u8], lp_count: u32) -> Result<Self> {
        let is_whole = |it: &Self| [0, lp_count as usize].contains(&it.held_back.len());
        Self::read(bytes)?.filter(is_whole).ok_or_else(|| {
            bad_input!(
                "cannot resume: the saved statistics do not fit this model's recorder; use the \
                 version of the program that wrote the checkpoint"
            )
        })
    }

    /// Refuses a recorder that a checkpoint could not give back.
    pub fn check_savable(&self) -> Result<()> {
        Self::read(&self.encode()?)?.map(drop).context(UNSAVABLE)
    }

    fn read(bytes: &[u8]) -> Result<Option<Self>> {
        guarded("reading the recorder", || {
            let (recorder, rest) = postcard::take_from_bytes(bytes).ok()?;
            if rest.is_empty() {
                return Some(Self::new(recorder));
            }
            let (held_back, rest): (Vec<_>, _) = postcard::take_from_bytes(rest).ok()?;
            (rest.is_empty() && !held_back.is_empty()).then_some(Self { recorder, held_back })
        })
    }
}
