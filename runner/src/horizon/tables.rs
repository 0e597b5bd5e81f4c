//! The CSV files of a horizon folder. Unlike the plots, they hold every value.

use super::{comparison::Comparison, sheet::Plot};
use crate::{Result, output::CsvFile};
use backspin_models::horizon::{Outcome, Point, Profile, SizePoint};
use std::path::Path;

const NAMES: [&str; 6] = ["series", "runs", "profiles", "frozen", "sizes", "comparison"];
const PLOT_PREFIX: &str = "figure_";

pub(super) fn is_ours(file: &str) -> bool {
    file.strip_suffix(".csv").is_some_and(|it| NAMES.contains(&it) || it.starts_with(PLOT_PREFIX))
}

/// `side` is the first side of each ensemble's lattice.
pub(super) fn write_series<'a>(
    folder: &Path,
    outcomes: impl IntoIterator<Item = &'a Outcome>,
) -> Result<()> {
    let header = [
        "side",
        "step",
        "utilization",
        "utilization.error",
        "mean_time",
        "mean_time.error",
        "width_squared",
        "width_squared.error",
    ];
    let rows = outcomes.into_iter().flat_map(|outcome| {
        let side = outcome.settings.sides[0];
        outcome
            .series
            .iter()
            .map(move |it| (side, it.step, it.utilization, it.mean_time, it.width_squared))
    });
    CsvFile::write(&folder.join("series.csv"), &header, rows)
}

pub(super) fn write_runs(folder: &Path, runs: &[Vec<Point>]) -> Result<()> {
    let header = ["run", "step", "utilization", "mean_time", "width_squared"];
    let rows = (1..).zip(runs).flat_map(|(run, points)| points.iter().map(move |it| (run, it)));
    CsvFile::write(&folder.join("runs.csv"), &header, rows)
}

pub(super) fn write_profiles(path: &Path, profiles: &[Profile]) -> Result<()> {
    let rows = profiles.iter().flat_map(|profile| {
        let (width, height) = (profile.sides[0], profile.sides.get(1).map_or(1, |&side| side));
        profile.times.iter().enumerate().map(move |(site, time)| {
            (profile.step, site % width, site / width % height, site / width / height, time)
        })
    });
    CsvFile::write(path, &["step", "x", "y", "z", "time"], rows)
}

pub(super) fn write_sizes(folder: &Path, sizes: &[SizePoint]) -> Result<()> {
    let header = [
        "side",
        "steps",
        "utilization",
        "utilization.error",
        "width_squared",
        "width_squared.error",
    ];
    let rows = sizes.iter().map(|SizePoint { side, outcome, .. }| {
        (side, outcome.settings.steps, outcome.utilization, outcome.width_squared)
    });
    CsvFile::write(&folder.join("sizes.csv"), &header, rows)
}

pub(super) fn write_comparisons(folder: &Path, comparisons: &[Comparison]) -> Result<()> {
    let header =
        ["quantity", "source", "published_text", "published", "mean", "error", "agreement"];
    CsvFile::write(&folder.join("comparison.csv"), &header, comparisons)
}

/// The points of one plot, as drawn.
pub(super) fn write_plot(folder: &Path, name: &str, plot: &Plot) -> Result<()> {
    let path = folder.join(format!("{PLOT_PREFIX}{name}.csv"));
    if let Some((width, values)) = &plot.surface {
        let rows = values.iter().enumerate().map(|(site, time)| (site % width, site / width, time));
        return CsvFile::write(&path, &["x", "y", "time"], rows);
    }
    let rows = plot.curves.iter().flat_map(|it| it.points.iter().map(|point| (&it.label, point)));
    CsvFile::write(&path, &["curve", &plot.x, &plot.y, "error"], rows)
}
