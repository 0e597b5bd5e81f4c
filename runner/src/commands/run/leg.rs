//! One leg of a run, from time 0 or a checkpoint to the end or an interrupt: what `run` and
//! `resume` share.
//!
//! Invariant: all input is checked, on every rank, before any earlier result is replaced.

use super::watch::Watch;
use crate::{
    App, Result,
    checkpoint::{Destination, RunId, Saved, SavedSamples},
    experiment::inputs::{Checksums, Inputs},
    job::{Launch, Leg},
    output::OutputFlags,
    ranks::Ranks,
    scenario::{Period, Scenario},
    status::{Status, bad_input},
    supervisor,
};
use backspin_kernel::Control;
use clap::ValueHint;
use serde_json::{Map, Value};
use std::path::PathBuf;

#[derive(Clone, Debug, clap::Args)]
pub(crate) struct LegFlags {
    #[command(flatten)]
    pub output: OutputFlags,

    /// Save the run to this file from time to time, when it is interrupted, and at its end
    #[arg(long, value_name = "FILE", value_hint = ValueHint::AnyPath)]
    pub checkpoint: Option<PathBuf>,

    /// The wall time between checkpoints, such as 10s or 1h [default: 1m]
    #[arg(long, value_name = "TIME")]
    pub checkpoint_every: Option<Period>,

    /// Run as one rank of mpirun or srun
    #[arg(long)]
    pub mpi: bool,

    /// Draw the progress bar even if standard error is not a terminal, as under mpirun
    #[arg(long)]
    pub progress: bool,
}

pub(crate) struct Start {
    pub scenario: Scenario,
    pub flags: LegFlags,
    pub past: Option<Past>,
}

/// What a resumed run takes from its checkpoint.
pub(crate) struct Past {
    pub checksum: u64,
    pub run: RunId,
    pub saved: Saved,
    pub samples: Option<SavedSamples>,
    /// The checkpoint itself, if this process goes on saving to it.
    pub destination: Option<Destination>,
    /// Doubts that the input files are still those of the run.
    pub warnings: Vec<String>,
}

/// Runs the leg that `prepare` sets up, on this process or as one rank of a job.
pub(crate) fn conduct(
    app: &App,
    mpi: bool,
    prepare: impl FnOnce(&Ranks) -> Result<Start> + Send,
) -> Result<Status> {
    supervisor::supervise(|control| {
        let ranks = Ranks::join(mpi)?;
        let start = ranks.agree(prepare(&ranks).and_then(|start| start.checked(&ranks)));
        let result = start.and_then(|start| start.run(app, &ranks, control));
        ranks.leave(result)
    })
}

impl Start {
    fn leg<'a>(&'a self, ranks: &'a Ranks) -> Leg<'a> {
        let from = self.past.as_ref().map(|past| &past.saved);
        Leg { from, checkpoints: self.flags.checkpoint.is_some(), world: ranks.world() }
    }

    fn checked(self, ranks: &Ranks) -> Result<Self> {
        let Self { scenario, flags, .. } = &self;
        if flags.checkpoint.is_none() && flags.checkpoint_every.is_some() {
            return Err(bad_input!("--checkpoint-every needs a file; add --checkpoint FILE"));
        }
        let (leg, engine) = (self.leg(ranks), scenario.engine);
        let lacking = match leg {
            Leg { world: Some(_), .. } => Some("cannot run under MPI"),
            Leg { from: Some(_), .. } => Some("cannot go on from a checkpoint"),
            Leg { checkpoints, .. } => checkpoints.then_some("cannot write checkpoints"),
        };
        if let Some(lacking) = lacking.filter(|_| scenario.job.runnable.is_driven()) {
            return Err(bad_input!(
                "the {engine} engine {lacking}: it schedules sites itself, outside the kernel \
                 that saves LPs and carries their messages; use timewarp, relaxation or conservative"
            ));
        }
        scenario.job.runnable.validate_leg(&scenario.settings, leg)?;
        Ok(self)
    }

    /// All that the ranks of a job must have in common.
    fn identity(&self, inputs: &Inputs) -> Map<String, Value> {
        let mut identity = self.scenario.values.clone();
        let LegFlags { output, checkpoint, checkpoint_every, .. } = &self.flags;
        let shown = |path: &Option<PathBuf>| path.as_ref().map(|it| it.display().to_string());
        let others = [
            ("out", shown(&output.out)),
            ("checkpoint", shown(checkpoint)),
            ("checkpoint-every", checkpoint_every.map(|it| format!("{:?}", it.0))),
            ("checkpoint's checksum", self.past.as_ref().map(|it| format!("{:x}", it.checksum))),
            ("version", Some(crate::format::VERSION.to_owned())),
        ];
        identity.extend(others.map(|(key, value)| (key.to_owned(), value.into())));
        for (key, files) in inputs {
            for (number, file) in (1..).zip(files).filter(|(_, file)| file.is_declared) {
                let name = format!("the checksum of file {number} of {key}");
                identity.insert(name, file.checksum.0.as_str().into());
            }
        }
        identity
    }

    /// The model's files are read once more only if a later leg or another rank must match them.
    fn inputs(&self) -> Result<Inputs> {
        match self.flags.checkpoint.is_some() || self.flags.mpi {
            true => Checksums::default().inputs_of(&self.scenario),
            false => Ok(Inputs::new()),
        }
    }

    fn run(mut self, app: &App, ranks: &Ranks, control: &Control) -> Result<Status> {
        let inputs = ranks.agree(self.inputs())?;
        ranks.require_same(&self.identity(&inputs))?;
        let samples = self.past.as_mut().and_then(|past| past.samples.take());
        let claimed = self.past.as_mut().and_then(|past| past.destination.take());
        let watch = ranks.is_first().then(|| Watch::open(&self, claimed, inputs, samples, control));
        let mut watch = ranks.agree(watch.transpose())?;
        let (settings, leg) = (&self.scenario.settings, self.leg(ranks));
        let finished = match &mut watch {
            Some(sink) => self.scenario.job.runnable.run(Launch { settings, control, sink, leg }),
            None => {
                self.scenario.job.runnable.run(Launch { settings, control, sink: &mut (), leg })
            }
        };
        ranks.agree(match watch {
            Some(watch) => watch.close(app, finished, ranks),
            None => finished.map(|finished| finished.summary.stop.into()),
        })
    }
}
