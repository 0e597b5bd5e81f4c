//! What makes a study's means and error bars less than they seem.

use super::{Findings, Point, plan::Plan};
use std::collections::{BTreeSet, HashMap};

/// Each repetition adds 1 to these.
pub(super) const SEEDS: [&str; 2] = ["seed", "timing-seed"];
const MOST_WARNINGS: usize = 10;

impl Plan {
    /// A warning for each kind of seed that the repetitions of one point share with another point
    /// that differs only in its seeds. Such points look like independent runs of one experiment.
    pub(super) fn seed_warnings(&self) -> Vec<String> {
        let repetitions = self.points.first().map_or(0, |point| point.repetitions.len() as u64);
        let warning = |key| {
            let (first, second) = self.nearest_seeds(key)?;
            let shared =
                repetitions.checked_sub(second.wrapping_sub(first)).filter(|&it| it > 0)?;
            Some(format!(
                "the points with {key} {first} and {key} {second} share {shared} of their \
                 {repetitions} values of {key}, since each repetition adds 1 to it, so their runs \
                 are not independent; give one {key}, or values at least {repetitions} apart"
            ))
        };
        SEEDS.into_iter().filter_map(warning).collect()
    }

    /// The two values of the seed `key` with the fewest steps from the first to the second.
    fn nearest_seeds(&self, key: &str) -> Option<(u64, u64)> {
        let mut groups = HashMap::<String, BTreeSet<u64>>::new();
        for point in &self.points {
            let others = point.settings.iter().filter(|(key, _)| !SEEDS.contains(&key.as_str()));
            let group = groups.entry(format!("{:?}", others.collect::<Vec<_>>())).or_default();
            group.extend(point.settings.get(key).and_then(|seed| seed.as_u64()));
        }
        // The seed after the largest is 0.
        let pairs = groups.values().flat_map(|it| it.iter().zip(it.iter().cycle().skip(1)));
        let pairs = pairs.map(|(&first, &second)| (first, second)).filter(|(a, b)| a != b);
        pairs.min_by_key(|&(first, second)| (second.wrapping_sub(first), first))
    }
}

impl Findings {
    /// A later version keeps a run's trajectory, but may correct its figures.
    pub(super) fn version_warning(&self) -> Option<String> {
        let versions = self.runs().filter_map(|(.., run)| run.summary["version"].as_str());
        let versions = Vec::from_iter(versions.collect::<BTreeSet<_>>());
        (versions.len() > 1).then(|| {
            format!(
                "the runs are from Backspin {}, whose figures may differ; --force repeats them all",
                versions.join(" and ")
            )
        })
    }

    /// A warning for each of the model's numbers that only some runs of a point have. A time of
    /// extinction, say, is missing from just those runs in which it would be longest.
    pub(super) fn gap_warnings(&self) -> Vec<String> {
        let warning = |metric: &String| {
            let mut gaps =
                self.points.iter().filter_map(|it| Some((it, it.partial_count(metric)?)));
            let (point, (count, runs)) = gaps.next()?;
            let others = match gaps.count() {
                0 => String::new(),
                1 => " (and in some at another point)".to_owned(),
                more => format!(" (and in some at {more} other points)"),
            };
            Some(format!(
                "`{metric}` is undefined in {} of {runs} runs at {}{others}; its mean is of the \
                 other {count} alone, and may be biased",
                runs - count,
                self.label(point),
            ))
        };
        let own = self.metrics.iter().filter(|metric| metric.starts_with("model."));
        own.filter_map(warning).take(MOST_WARNINGS).collect()
    }
}

impl Point {
    /// The runs that have `metric` and those that have ended, if only some of these have it.
    pub(super) fn partial_count(&self, metric: &str) -> Option<(usize, usize)> {
        let ended = self.runs.iter().filter(|run| !run.summary.is_null()).count();
        Some((self.count(metric), ended)).filter(|&(count, _)| (1..ended).contains(&count))
    }
}
