//! Takes what a leg commits to the progress bar, the run folder and the checkpoint.

use super::Start;
use crate::{
    App, Result,
    checkpoint::{Checkpointer, Destination, Origin, RunId, SavedSamples},
    experiment::inputs::Inputs,
    figure::significant,
    job::{Finished, Sink},
    output::{self, OutputFlags, RunFolder},
    ranks::Ranks,
    scenario::Period,
    status::{Status, bad_input},
    supervisor,
};
use backspin_kernel::{
    Control, Counters, SavedLp, SnapshotHeader, StopReason, VirtualTime, telemetry::LpCounts,
};
use indicatif::ProgressBar;
use serde_json::json;
use std::{fs, path::Path, time::Duration};

const BAR_STEPS: f64 = 1000.0;
const DEFAULT_PERIOD: Period = Period(Duration::from_secs(60));

pub(super) struct Watch<'a> {
    start: &'a Start,
    control: &'a Control,
    bar: ProgressBar,
    /// Each of these two is dropped when it has lost a row. The other goes on to the stop.
    folder: Option<RunFolder>,
    checkpointer: Option<Checkpointer>,
    /// The first one.
    error: Option<anyhow::Error>,
}

impl<'a> Watch<'a> {
    /// Claims the checkpoint and the folder, and gives both the rows of the earlier legs. `claimed`
    /// is the checkpoint if `resume` holds it already.
    pub fn open(
        start: &'a Start,
        claimed: Option<Destination>,
        inputs: Inputs,
        samples: Option<SavedSamples>,
        control: &'a Control,
    ) -> Result<Self> {
        let Start { scenario, flags, past } = start;
        let run = past.as_ref().map_or_else(RunId::random, |past| past.run);
        let claim = |path| claimed.map_or_else(|| claim(&flags.output, path), Ok);
        let destination = flags.checkpoint.as_deref().map(claim).transpose()?;
        let folder = flags.output.out.as_deref().map(|path| match (&destination, past) {
            (None, None) => RunFolder::create(path, flags.output.force, scenario),
            _ => {
                let checkpoint = destination.as_ref().and_then(|it| it.name_in(path));
                RunFolder::create_resumable(path, flags.output.force, scenario, run, checkpoint)
            }
        });
        let folder = folder.transpose()?;
        let every = flags.checkpoint_every.unwrap_or(DEFAULT_PERIOD);
        let origin = Origin::new(run, scenario, flags.mpi, every);
        let checkpointer = destination.map(|destination| {
            let origin = origin.with_inputs(inputs, destination.folder());
            Checkpointer::new(destination, origin, every.0)
        });
        let mut watch = Self {
            start,
            control,
            bar: supervisor::progress_bar(BAR_STEPS as u64),
            folder,
            checkpointer: checkpointer.transpose()?,
            error: None,
        };
        let runnable = &scenario.job.runnable;
        match samples {
            // Release 0.1.0 saved a lattice model's rows with the times of their events.
            Some(samples) => samples.replay(runnable.columns().len(), |time, row| {
                watch.row(runnable.nominal_time(time), row);
            })?,
            // A run that cannot be saved should fail now, not after its first period.
            None if watch.checkpointer.is_some() => control.request_snapshot(),
            None => {}
        }
        if flags.progress {
            supervisor::force_progress_bar(&watch.bar);
        }
        if let Some(past) = past {
            watch.show(past.saved.snapshot.header.time, &past.saved.snapshot.header.counters);
            watch.bar.reset_eta();
        }
        watch.error.take().map_or(Ok(watch), Err)
    }

    /// Prints the summary and finishes the folder.
    pub fn close(self, app: &App, finished: Result<Finished>, ranks: &Ranks) -> Result<Status> {
        self.bar.finish_and_clear();
        let (Start { scenario, flags, past }, finished) = match finished {
            Ok(finished) => (self.start, finished),
            Err(error) => return Err(self.error.unwrap_or(error)),
        };
        let mut summary = output::summary(scenario, &finished);
        if let Some(past) = past {
            let SnapshotHeader { time, counters, .. } = past.saved.snapshot.header;
            summary["resumed"] = json!({ "time": time, "committed": counters.committed });
            if let Some(warnings) = summary["warnings"].as_array_mut() {
                warnings.extend(past.warnings.iter().map(|it| it.as_str().into()));
            }
        }
        if flags.mpi {
            summary["kernel"]["ranks"] = ranks.count().into();
        }
        // The summary is printed even if the disk is full.
        let saved = self.folder.map(|folder| folder.finish(&summary, &finished)).transpose();
        let printed = output::print_summary(&summary, flags.output.json);
        self.error.map_or(Ok(()), Err)?;
        if let Some(report) = saved? {
            output::note_report(&report);
        }
        if let (Some(checkpointer), StopReason::Interrupted) =
            (self.checkpointer, finished.summary.stop)
        {
            let out = flags.output.out.as_ref().map(|path| format!(" --out {}", path.display()));
            let (name, out) = (checkpointer.name().display(), out.unwrap_or_default());
            let mpi = if flags.mpi { " --mpi" } else { "" };
            output::note(format_args!("to go on: {} resume {name}{out}{mpi}", app.name));
        }
        // A terminal that is closed interrupts the run, and can then take no summary.
        let is_interrupted = finished.summary.stop == StopReason::Interrupted;
        printed.or_else(|error| if is_interrupted { Ok(()) } else { Err(error) })?;
        Ok(finished.summary.stop.into())
    }

    fn show(&self, time: VirtualTime, counters: &Counters) {
        let end = self.start.scenario.settings.end;
        let time = time.min(end).get();
        self.bar.set_position((BAR_STEPS * time / end.get()) as u64);
        let undone = 100.0 * counters.rolled_back as f64 / counters.executed.max(1) as f64;
        let (time, events) = (significant(time, 4), significant(counters.committed as f64, 3));
        self.bar.set_message(format!("time {time}, {events} events, {undone:.0}% undone"));
    }

    fn fail(&mut self, error: anyhow::Error) {
        self.error.get_or_insert(error);
        self.control.stop();
    }
}

fn claim(flags: &OutputFlags, path: &Path) -> Result<Destination> {
    if let Some(out) = &flags.out {
        let [file, folder] = [path, out].map(|it| std::path::absolute(it).unwrap_or_default());
        if file == folder {
            return Err(bad_input!("--checkpoint and --out have one name; give two"));
        }
        if file.parent() == Some(&folder) {
            // The claim reports a failure.
            _ = fs::create_dir_all(out);
        }
    }
    Destination::claim(path, flags.force)
}

impl Sink for Watch<'_> {
    fn row(&mut self, time: VirtualTime, values: &[f64]) {
        if let Some(Err(error)) = self.folder.as_mut().map(|folder| folder.sample(time, values)) {
            self.folder = None;
            self.fail(error);
        }
        if let Some(Err(error)) = self.checkpointer.as_mut().map(|it| it.row(time, values)) {
            self.checkpointer = None;
            self.fail(error);
        }
    }

    fn progress(&mut self, time: VirtualTime, counters: &Counters) {
        self.show(time, counters);
        if self.checkpointer.as_mut().is_some_and(Checkpointer::take_due) {
            self.control.request_snapshot();
        }
    }

    fn lp_counts(&mut self, counts: &mut dyn Iterator<Item = LpCounts>) {
        if let Some(Err(error)) = self.folder.as_mut().map(|folder| folder.write_lps(counts)) {
            self.fail(error);
        }
    }

    fn checkpoint(
        &mut self,
        header: SnapshotHeader,
        recorder: Result<Vec<u8>>,
        lps: &mut dyn Iterator<Item = SavedLp>,
    ) {
        let Some(checkpointer) = &mut self.checkpointer else { return };
        if let Err(error) = recorder.and_then(|it| checkpointer.write(header, &it, lps)) {
            self.fail(error);
        }
    }
}
