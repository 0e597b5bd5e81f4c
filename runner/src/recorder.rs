//! What becomes of a model's committed output and final states.
//!
//! Invariant: every row that reaches a sink has one value for each of the recorder's columns.

use crate::{Column, Result, Results, job::Sink};
use backspin_kernel::{Control, Data, LpId, Model, VirtualTime};

/// Turns a model's committed output and final states into `samples.csv` and the summary.
///
/// It is saved in every checkpoint, so derive `Clone`, `Serialize` and `Deserialize` for it. It
/// sees committed output only and is never rolled back, so any field will do. `()` records nothing.
///
/// An error from [`record`](Self::record) or [`summarize`](Self::summarize), or a panic in any of
/// its code, fails the run with exit status 1. The samples so far and the last checkpoint stay.
///
/// For error bars, push each sample to a [`Series`](crate::Series), and give its estimates to
/// [`Results::estimate`]. The example `queueing` does so.
pub trait Recorder<M: Model>: Data {
    /// The columns of `samples.csv` after `time`.
    fn columns(&self, _model: &M) -> Vec<Column> {
        Vec::new()
    }

    /// Takes one output, in event order, and writes any rows that it completes.
    ///
    /// An output does not say which LP made it, unless the model puts that in. For the lattice
    /// models and automata of [`models`](crate::models), `time` is the sample's
    /// [nominal time](crate::models::statistics::nominal_time).
    fn record(
        &mut self,
        _model: &M,
        _time: VirtualTime,
        _output: M::Output,
        _samples: &mut Samples,
    ) -> Result<()> {
        Ok(())
    }

    /// Sums the run up, also after an interrupt.
    ///
    /// It may write last rows, such as an unfinished bin. They are not in the checkpoint, so a
    /// resumed run still ends with the samples of an unbroken one.
    fn summarize(
        self,
        _model: &M,
        _states: FinalStates<M>,
        _samples: &mut Samples,
    ) -> Result<Results> {
        Ok(Results::default())
    }
}

impl<M: Model> Recorder<M> for () {}

/// The rows of `samples.csv`, which the report plots.
pub struct Samples<'a> {
    pub(crate) sink: &'a mut dyn Sink,
    pub(crate) columns: usize,
}

impl Samples<'_> {
    /// Adds a row. It is an error unless `values` has a number for each of
    /// [`Recorder::columns`].
    pub fn write(&mut self, time: VirtualTime, values: &[f64]) -> Result<()> {
        let (given, columns) = (values.len(), self.columns);
        anyhow::ensure!(
            given == columns,
            "the row's length is {given}, but `Recorder::columns` lists {columns}; give a value \
             for each column, and none for `time`"
        );
        self.sink.row(time, values);
        Ok(())
    }
}

/// Yields each LP's final state once, in no set order. Under MPI they arrive one at a time.
pub struct FinalStates<'a, M: Model> {
    pub(crate) states: &'a mut dyn Iterator<Item = (LpId, M::State)>,
    pub(crate) time: VirtualTime,
    pub(crate) seed: u64,
    pub(crate) control: &'a Control,
}

impl<M: Model> FinalStates<'_, M> {
    /// The time that the run reached: its end, unless it was stopped or ran out of events.
    pub fn time(&self) -> VirtualTime {
        self.time
    }
}

impl<M: Model> Iterator for FinalStates<'_, M> {
    type Item = (LpId, M::State);

    fn next(&mut self) -> Option<Self::Item> {
        self.states.next()
    }
}
