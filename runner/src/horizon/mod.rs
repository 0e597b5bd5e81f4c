//! The time horizon on the command line: one experiment, or those of the two papers.
//!
//! Both fill a [`Sheet`](sheet::Sheet) and save it beside their CSV files. The report is drawn
//! from the saved sheet alone, so it can be rebuilt without running anything.

mod comparison;
mod experiment;
mod flags;
mod papers;
mod plots;
mod sheet;
mod tables;

pub(crate) use experiment::run;
pub(crate) use flags::HorizonFlags;
pub(crate) use papers::reproduce;
pub(crate) use sheet::{write_report, wrote};

use crate::{figure::with_error, status::bad_input};
use backspin_models::horizon::{Error, Estimate};

fn estimate_text(estimate: Estimate) -> String {
    with_error(estimate.mean, estimate.error.unwrap_or(f64::NAN))
}

/// The library's error, with a bad setting called by its flag.
fn explain(error: Error) -> anyhow::Error {
    let Error::Invalid { setting, problem, .. } = error else { return error.into() };
    let flag = match setting {
        "link probability" => "links",
        "profile step" | "profile steps" => "profiles",
        "fit range" => "fit",
        "threads" => "workers",
        same => same,
    };
    bad_input!("invalid --{flag}: {problem}")
}

fn cores() -> usize {
    crate::supervisor::cores().min(1024)
}
