//! The program, used as people and scripts use it.

mod bad_input;
mod checkpoint;
mod digests;
mod folders;
mod formats;
mod horizon;
mod input;
mod models;
mod mpi;
mod readme;
mod relaxation;
mod report;
mod reproduce;
mod run;
mod seeds;
mod signals;
mod study;
mod support;
