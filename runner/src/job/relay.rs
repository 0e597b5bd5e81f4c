//! Passes a run's output through the recorder to the sink.
//!
//! A lattice model's recorder gets each sample at its nominal time, and only if that is before the
//! end. With samples every 0.3 and an end of 0.9, the engine runs the sample at 3 × 0.3 =
//! 0.8999999999999999. It stands for 0.9, so it is held back: a run to 9 has no sample at 9.
//!
//! Invariant: a recorder that has failed has missed output, and is neither used nor saved.

use super::{Runnable, Typed, guarded, recording::Recording};
use crate::{FinalStates, Recorder, Result, Results, Samples};
use anyhow::Context;
use backspin_kernel::{
    Control, LpId, Model, Observer, Progress, SavedLp, Settings, SnapshotHeader, VirtualTime,
    telemetry::LpCounts,
};

pub(super) struct Relay<'a, M: Model, R> {
    job: &'a Typed<M, R>,
    recording: Result<Recording<R, M::Output>>,
    samples: Samples<'a>,
    settings: &'a Settings,
    control: &'a Control,
    /// The time of the last output and its nominal time, which all LPs' shares have in common.
    last_times: (VirtualTime, VirtualTime),
}

impl<'a, M: Model + Send + 'static, R: Recorder<M>> Relay<'a, M, R> {
    /// If `recording` is an error, the run starts all the same and stops at once, since the other
    /// ranks of an MPI job wait for this one.
    pub fn start(
        job: &'a Typed<M, R>,
        mut recording: Result<Recording<R, M::Output>>,
        samples: Samples<'a>,
        settings: &'a Settings,
        control: &'a Control,
    ) -> Self {
        let held_back = match &mut recording {
            Ok(recording) => std::mem::take(&mut recording.held_back),
            Err(_) => {
                control.stop();
                Vec::new()
            }
        };
        let last_times = Default::default();
        let mut relay = Self { job, recording, samples, settings, control, last_times };
        held_back.into_iter().for_each(|(time, output)| relay.output(time, output));
        relay
    }

    pub fn summarize(
        mut self,
        states: &mut dyn Iterator<Item = (LpId, M::State)>,
        time: VirtualTime,
    ) -> Result<Results> {
        let recorder = self.recording?.recorder;
        let states = FinalStates { states, time, seed: self.settings.seed, control: self.control };
        let summarize = || recorder.summarize(&self.job.model, states, &mut self.samples);
        guarded("it", summarize).flatten().context("the recorder failed to summarize the run")
    }
}

impl<M: Model + Send + 'static, R: Recorder<M>> Observer<M::Output> for Relay<'_, M, R> {
    fn output(&mut self, time: VirtualTime, output: M::Output) {
        let Ok(Recording { recorder, held_back }) = &mut self.recording else { return };
        if time != self.last_times.0 {
            self.last_times = (time, self.job.nominal_time(time));
        }
        let time = self.last_times.1;
        // The output of `Model::init` counts even in a run that ends at time 0.
        if time >= self.settings.end && time > VirtualTime::ZERO {
            return held_back.push((time, output));
        }
        let record = || recorder.record(&self.job.model, time, output, &mut self.samples);
        if let Err(error) = guarded("it", record).flatten() {
            self.recording = Err(error.context(format!("the recorder failed at time {time}")));
            self.control.stop();
        }
    }

    fn progress(&mut self, progress: &Progress) {
        self.samples.sink.progress(progress.gvt, &progress.counters);
    }

    fn lp_counts(&mut self, counts: &mut dyn Iterator<Item = LpCounts>) -> Vec<LpCounts> {
        self.samples.sink.lp_counts(counts);
        Vec::new()
    }

    fn snapshot_parts(&mut self, header: SnapshotHeader, lps: &mut dyn Iterator<Item = SavedLp>) {
        if let Ok(recording) = &self.recording {
            self.samples.sink.checkpoint(header, recording.encode(), lps);
        }
    }
}
