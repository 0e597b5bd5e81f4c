//! Runs under MPI. All but the refusal need the feature `mpi` and Open MPI's `mpirun`.

#[cfg(feature = "mpi")]
mod commands;
#[cfg(all(feature = "mpi", target_os = "linux"))]
mod footprint;
#[cfg(feature = "mpi")]
mod launcher;
#[cfg(feature = "mpi")]
mod library;
#[cfg(feature = "mpi")]
mod slurm;

#[cfg(not(feature = "mpi"))]
#[test]
fn a_build_without_mpi_says_how_to_get_it() {
    let desk = crate::support::Desk::new();
    desk.refuses("run ising --mpi", &["--features mpi", "libopenmpi-dev"]);
    desk.refuses("resume missing --mpi", &["--features mpi"]);
}
