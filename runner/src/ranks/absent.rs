//! Stands in for the kernel's `World` in a build without MPI, where none can be joined.

use backspin_kernel::{Error, LpId, Model, Observer, Outcome, Settings, Simulation};

pub(crate) enum World {}

impl World {
    pub fn join() -> Result<Self, Error> {
        Err(Error::Settings(
            "this build has no MPI; install an MPI library and libclang (on Debian: \
             libopenmpi-dev, openmpi-bin and libclang-dev), and build again with `cargo build \
             --release --features mpi`"
                .to_owned(),
        ))
    }

    pub fn rank(&self) -> u32 {
        match *self {}
    }

    pub fn rank_count(&self) -> u32 {
        match *self {}
    }

    pub fn host(&self) -> String {
        match *self {}
    }

    pub fn exchange<T>(&self, _: &T) -> Result<Vec<T>, Error> {
        match *self {}
    }

    pub fn gather<T, R>(
        &self,
        _: Vec<T>,
        _: impl FnOnce(&mut dyn Iterator<Item = T>) -> R,
    ) -> Result<Option<R>, Error> {
        match *self {}
    }

    pub fn holds(&self, _: &impl Model, _: &Settings, _: LpId) -> bool {
        match *self {}
    }

    pub fn validate<M: Model>(&self, _: &Simulation<M>) -> Result<(), Error> {
        match *self {}
    }

    pub fn run<M: Model>(
        &self,
        _: Simulation<M>,
        _: &mut dyn Observer<M::Output>,
    ) -> Result<Outcome<M::State>, Error> {
        match *self {}
    }
}
