//! All that is fixed before a run starts, checked once and shared by its workers.

use crate::{
    Control, Counters, Digest, Engine, Error, Model, Settings, Snapshot, SnapshotHeader,
    VirtualTime,
    context::Constants,
    error::require,
    lp::Handlers,
    placement::{Held, Placement},
    scheme::Blueprint,
};

pub(crate) struct Plan<'a, M: Model> {
    pub model: &'a M,
    pub settings: &'a Settings,
    pub control: &'a Control,
    pub snapshot: Option<&'a Snapshot>,
    pub final_snapshot: bool,
    pub placement: Placement<'a>,
    pub blueprint: Blueprint,
}

impl<'a, M: Model> Plan<'a, M> {
    /// A plan for a fresh run on `workers` workers in all, of which this process runs those `held`.
    pub fn new(
        model: &'a M,
        settings: &'a Settings,
        control: &'a Control,
        workers: u32,
        held: Held,
    ) -> Result<Self, Error> {
        settings.validate()?;
        let lps = model.lp_count();
        require((1..=Settings::MAX_LPS).contains(&lps), || {
            format!("the model has {lps} LPs; use 1 to {}", Settings::MAX_LPS)
        })?;
        let workers = if settings.engine == Engine::Sequential { 1 } else { workers.max(1) };
        let placement = Placement::new(model, workers, held)?;
        let blueprint = Blueprint::new(model, settings, &placement)?;
        Ok(Self {
            model,
            settings,
            control,
            snapshot: None,
            final_snapshot: false,
            placement,
            blueprint,
        })
    }

    pub fn resume_from(&mut self, snapshot: &'a Snapshot) -> Result<(), Error> {
        let SnapshotHeader { time, seed, lp_count, .. } = snapshot.header;
        let Settings { end, seed: own_seed, .. } = *self.settings;
        let own_count = self.model.lp_count();
        let mismatch = if lp_count != own_count {
            format!("the snapshot has {lp_count} LPs, and the model {own_count}")
        } else if seed != own_seed {
            format!("the snapshot has seed {seed}, and the settings {own_seed}")
        } else if end < time {
            format!("the snapshot is at time {time}, after the end at {end}; give a later end")
        } else {
            self.snapshot = Some(snapshot);
            return Ok(());
        };
        Err(Error::Snapshot(mismatch))
    }

    /// Where the run starts from.
    pub fn origin(&self) -> SnapshotHeader {
        let fresh = || SnapshotHeader {
            time: VirtualTime::ZERO,
            seed: self.settings.seed,
            lp_count: self.model.lp_count(),
            counters: Counters::default(),
            outputs: Digest::default(),
            last_event: VirtualTime::ZERO,
        };
        self.snapshot.map_or_else(fresh, |snapshot| snapshot.header)
    }

    pub fn handlers(&self) -> Handlers<'a, M> {
        let Settings { seed, zero_delay_limit, .. } = *self.settings;
        let lp_count = self.model.lp_count();
        Handlers::new(self.model, Constants { lp_count, seed, zero_delay_limit })
    }
}
