//! The synchronous sublattice method (Shim and Amar). It is **approximate**.
//!
//! Each block is halved along every axis that the layout cuts, and the sectors in the same place
//! of all blocks form a sublattice. In a cycle the sublattices take turns, in a random order, to
//! run for the cycle time while the rest stand still. Nothing is rolled back. The price is that
//! events near a sector's edge happen out of order, by up to the cycle time.
//!
//! Invariant: the model, its layout, the cycle time and the seed fix the result, whatever the
//! number of workers.

mod emulated;
mod schedule;
pub(crate) mod sectors;
mod threads;
mod worker;

use crate::{
    crew::Run,
    error::{ParameterError, require, within},
    growth::Growth,
    ising::NFold,
    lattice::{Decomposition, Shape, Site},
};
use backspin_kernel::{Control, Digest, Error, LpId, Model, Observer, Outcome, Settings};
use schedule::{Ledger, Schedule};
use sectors::{Sectors, Whole};
use std::ops::AddAssign;
use worker::Worker;

/// The default cycle, as a share of the mean wait for the fastest single event. For growth it
/// makes the cycle 1/D.
const DEFAULT_CYCLE: f64 = 0.25;

/// A model that the approximate sublattice method can run: [`NFold`] or [`Growth`].
///
/// Only this crate can implement it, and the traits that it builds on are this crate's own.
pub trait SublatticeModel: Model<Output: AddAssign> + Sectors {}

impl SublatticeModel for NFold {}
impl SublatticeModel for Growth {}

/// The approximate synchronous sublattice engine, set up for one model.
#[derive(Clone, Debug)]
pub struct Sublattice<'a, M> {
    model: &'a M,
    /// The model with one LP for each sector.
    fine: M,
    /// 2 on each axis that the layout cuts, and otherwise 1.
    split: Shape,
    cycle_time: f64,
}

impl<'a, M: SublatticeModel> Sublattice<'a, M> {
    /// Cuts the model's blocks into sectors, if they are wide enough. The cycle time is a quarter
    /// of the mean wait for the fastest single event.
    pub fn new(model: &'a M) -> Result<Self, ParameterError> {
        let (shape, layout) = (model.blocks().shape(), model.blocks().layout());
        let (sides, parts, least) = (shape.sides(), layout.sides(), 2 * M::NARROWEST);
        let fits = |axis: usize| parts[axis] == 1 || sides[axis] / parts[axis] >= least;
        require((0..3).all(fits), || {
            format!(
                "the approximate sublattice engine halves each block, so it needs blocks at least \
                 {least} sites wide, which {shape} in the layout {layout} does not give; use \
                 fewer LPs or an exact engine"
            )
        })?;
        require(layout.site_count() <= u64::from(Decomposition::MAX_LPS / 8), || {
            let most = Decomposition::MAX_LPS / 8;
            format!("the approximate sublattice engine takes at most {most} LPs; use fewer")
        })?;
        let finer = parts.map(|parts| if parts > 1 { 2 * parts } else { 1 });
        Ok(Self {
            model,
            fine: model.in_layout(Shape::new(&finer)?)?,
            split: Shape::new(&parts.map(|parts| parts.min(2)))?,
            cycle_time: DEFAULT_CYCLE / model.fastest_rate(),
        })
    }

    /// Sets the virtual time of a cycle. A shorter one is more accurate, and slower.
    pub fn with_cycle_time(self, cycle_time: f64) -> Result<Self, ParameterError> {
        within("cycle", cycle_time, 1e-16, 1e100)?;
        Ok(Self { cycle_time, ..self })
    }

    /// The virtual time of a cycle. One that would pass a sample time or the end is cut short.
    pub fn cycle_time(&self) -> f64 {
        self.cycle_time
    }

    /// Runs to the end, or until `control` stops it. Of the settings it reads the end, the seed,
    /// the workers and the cluster. `observer` gets each LP's output at each sample time, and no
    /// snapshot.
    pub fn run(
        &self,
        settings: &Settings,
        control: &Control,
        observer: &mut dyn Observer<M::Output>,
    ) -> Result<Outcome<M::State>, Error> {
        settings.validate()?;
        let run = Run::start(settings, self.model.lp_count());
        let count = run.workers;
        let mut schedule = Schedule::new(self, settings, control);
        let mut ledger = Ledger::new(observer);
        let (workers, emulated_seconds) = match &settings.cluster {
            Some(cluster) => {
                let new = |id| Worker::new(self, id, count, settings.seed);
                let mut workers: Vec<_> = (0..count).map(new).collect();
                let seconds = emulated::run(&mut workers, cluster, &mut schedule, &mut ledger);
                (workers, Some(seconds))
            }
            None => (threads::run(self, count, settings.seed, &mut schedule, &mut ledger)?, None),
        };
        let states = self.join(&workers);
        let digests: Result<Vec<_>, _> = states.iter().map(Digest::of).collect();
        let digest = Digest::of(&(digests?, ledger.events))?;
        let mut summary = run.summary(schedule.now(), ledger.events, digest);
        summary.counters.remote_messages = workers.iter().map(|it| it.remote_messages).sum();
        summary.emulated_seconds = emulated_seconds;
        Ok(Outcome::new(states, summary))
    }

    fn join(&self, workers: &[Worker<M>]) -> Vec<(LpId, M::State)> {
        let sectors: Vec<_> = workers.iter().flat_map(Worker::sectors).collect();
        let mut by_id = sectors.clone();
        by_id.sort_unstable_by_key(|&(id, _)| id);
        let states = by_id.into_iter().map(|(_, state)| state).collect();
        let whole = Whole { sectors: self.fine.blocks(), states };
        let blocks = (0..).map(LpId).zip(sectors.chunks(self.sublattices()));
        let join = |(lp, parts): (LpId, &[(LpId, &M::State)])| {
            let parts: Vec<_> = parts.iter().map(|&(_, state)| state).collect();
            (lp, self.model.join(lp, &parts, &whole))
        };
        blocks.map(join).collect()
    }

    fn sublattices(&self) -> usize {
        self.split.site_count() as usize
    }

    /// The sector of `lp` that belongs to `sublattice`.
    fn sector(&self, lp: LpId, sublattice: usize) -> LpId {
        let Site(block) = self.model.blocks().layout().site_at(lp.0.into());
        let (Site(half), split) = (self.split.site_at(sublattice as u64), self.split.sides());
        let place = std::array::from_fn(|axis| block[axis] * split[axis] + half[axis]);
        LpId(self.fine.blocks().layout().number_of(Site(place)) as u32)
    }

    /// The inverse of [`Self::sector`].
    fn home(&self, sector: LpId) -> (LpId, usize) {
        let Site(place) = self.fine.blocks().layout().site_at(sector.0.into());
        let (block, half) = (Site(place.map(|at| at / 2)), Site(place.map(|at| at % 2)));
        let lp = LpId(self.model.blocks().layout().number_of(block) as u32);
        (lp, self.split.number_of(half) as usize)
    }
}
