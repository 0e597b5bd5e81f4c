//! Follows one run and records it. The steps to record are planned beforehand and bounded in
//! number, and recording never changes the run.

use serde::Serialize;

use super::control::Pulse;
use super::error::require;
use super::settings::MAX_SAMPLES;
use super::{Error, Horizon, Profile, Settings};

/// The fewest observations behind an error of the second half, if the run is long enough.
const MIN_BATCHES: u64 = 16;
/// A width costs a few steps' work, so the second half takes one in this many steps at most.
const MIN_WIDTH_SPACING: u64 = 64;
const MAX_WIDTHS_PER_RUN: u64 = 1024;

/// The steps at which a time series is recorded. The last step always is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Sampling {
    /// This many points per factor of ten, from step 1; at most 1000. The default is 10.
    PerDecade(u32),
    /// This many evenly spaced points, which suits an oscillating width.
    Even(u32),
}

impl Default for Sampling {
    fn default() -> Self {
        Self::PerDecade(10)
    }
}

impl Sampling {
    pub(super) fn validate(self) -> Result<(), Error> {
        let (points, most) = match self {
            Self::PerDecade(points) => (points, 1000),
            Self::Even(points) => (points, MAX_SAMPLES),
        };
        require!((1..=most).contains(&points), "samples", "{points} is not from 1 to {most}");
        Ok(())
    }

    fn steps(self, last: u64) -> Vec<u64> {
        sorted(match self {
            Self::PerDecade(points) => (0..)
                .map(|index| f64::from(index) / f64::from(points))
                // A point just before the last would leave that one a few noisy steps to average.
                .take_while(|power| power + 0.5 / f64::from(points) < (last as f64).log10())
                .map(|power| 10f64.powf(power).round() as u64)
                .chain([last])
                .collect(),
            Self::Even(points) => {
                (1..=points.into()).map(|index| (index * last).div_ceil(points.into())).collect()
            }
        })
    }
}

/// One run at one step.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Point {
    /// The steps taken.
    pub step: u64,
    /// The fraction of processors at work, over the steps since the previous point.
    pub utilization: f64,
    /// The mean of the clocks.
    pub mean_time: f64,
    /// The variance of the clocks, w².
    pub width_squared: f64,
}

/// Means over one stretch of the second half of a run.
pub(super) struct Batch {
    pub steps: u64,
    pub utilization: f64,
    pub width_squared: f64,
}

#[derive(Default)]
pub(super) struct Record {
    pub finished: bool,
    pub points: Vec<Point>,
    pub batches: Vec<Batch>,
    pub profiles: Vec<Profile>,
}

/// What to record after a step. At one step, actions happen in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Action {
    Point,
    Profile,
    Width,
    EndBatch,
    StartBatch,
}

/// The recording that every run of an ensemble follows.
pub(super) struct Plan<'a> {
    settings: &'a Settings,
    actions: Vec<(u64, Action)>,
}

impl<'a> Plan<'a> {
    pub fn new(settings: &'a Settings) -> Self {
        let last = settings.steps;
        let points = settings.sampling.steps(last).into_iter().map(|step| (step, Action::Point));
        let profiles = settings.profile_steps.iter().chain([&last]);
        let profiles = profiles.map(|&step| (step, Action::Profile));
        let mut actions: Vec<_> = points.chain(profiles).collect();

        let (half, length) = (last / 2, last - last / 2);
        let batches = MIN_BATCHES.div_ceil(settings.runs as u64).min(length);
        // Multiples of an irrational number cannot fall into step with a periodic width.
        let mut fractions = (1..).map(|k| (f64::from(k) * std::f64::consts::GOLDEN_RATIO).fract());
        for batch in 0..batches {
            let [start, end] = [batch, batch + 1].map(|edge| half + edge * length / batches);
            let widths = ((end - start) / MIN_WIDTH_SPACING).clamp(1, MAX_WIDTHS_PER_RUN / batches);
            for fraction in fractions.by_ref().take(widths as usize) {
                actions.push((end - (fraction * (end - start) as f64) as u64, Action::Width));
            }
            actions.extend([(start, Action::StartBatch), (end, Action::EndBatch)]);
        }
        Self { settings, actions: sorted(actions) }
    }

    pub fn follow(&self, run: usize, pulse: &mut Pulse) -> Record {
        let mut horizon = Horizon::from_valid(self.settings, run);
        let mut record = Record::default();
        let processors = self.settings.processors() as f64;
        let (mut updates, mut widths) = (0, Vec::new());
        // Each mark is a step and the updates made by then.
        let (mut point_mark, mut batch_mark) = ((0, 0), (0, 0));
        for &(step, action) in &self.actions {
            while horizon.steps() < step {
                updates += horizon.step();
                if !pulse.beat() {
                    return record;
                }
            }
            let utilization_since = |(then, made): (u64, u64)| {
                (updates - made) as f64 / ((step - then) as f64 * processors)
            };
            match action {
                Action::Point => {
                    let (mean_time, width_squared) = horizon.mean_and_width_squared();
                    let utilization = utilization_since(point_mark);
                    record.points.push(Point { step, utilization, mean_time, width_squared });
                    point_mark = (step, updates);
                }
                Action::Profile if run > 0 => {}
                Action::Profile => record.profiles.push(horizon.profile()),
                Action::Width => widths.push(horizon.mean_and_width_squared().1),
                Action::EndBatch => record.batches.push(Batch {
                    steps: step - batch_mark.0,
                    utilization: utilization_since(batch_mark),
                    width_squared: widths.iter().sum::<f64>() / widths.len() as f64,
                }),
                Action::StartBatch => {
                    batch_mark = (step, updates);
                    widths.clear();
                }
            }
        }
        Record { finished: true, ..record }
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
