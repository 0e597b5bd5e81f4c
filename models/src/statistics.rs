//! Means of a correlated series, with honest error bars, in bounded memory.
//!
//! Samples are summed into at most 1024 blocks, which double in length as the series grows. An
//! error comes from the jackknife values of the blocks and their own autocorrelation, summed over
//! a window of six autocorrelation times (Madras and Sokal).

mod nominal_time;

pub use nominal_time::nominal_time;

use backspin_kernel::VirtualTime;
use serde::{Deserialize, Serialize};

/// Fewer samples may be equal by chance, and the series is then just too short.
const FEWEST_TO_CALL_CONSTANT: u64 = 20;
const MOST_BLOCKS: usize = 1024;
const WINDOW_TIMES: f64 = 6.0;
/// An error is trusted once the series is this many autocorrelation times long.
const TRUSTED_TIMES: f64 = 100.0;

/// A value with its standard error.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Estimate {
    /// NaN if there was no sample, or the quantity is undefined.
    pub mean: f64,
    /// NaN if there were fewer than three samples.
    pub error: f64,
    /// Whether the series moved, and was long enough for the error to be trusted.
    #[serde(skip)]
    pub is_reliable: bool,
    /// Whether the quantity never moved, in 20 samples or more. Its error is then 0,
    /// which is right for a conserved quantity, and wrong for a system that is stuck.
    #[serde(skip)]
    pub is_constant: bool,
}

/// A series of samples, each of the same few numbers.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Series {
    /// Every block but the last holds `1 << doublings` samples.
    blocks: Vec<Sums>,
    doublings: u8,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Sums {
    count: u64,
    sums: Vec<f64>,
}

impl Sums {
    fn add(&mut self, count: u64, sums: &[f64]) {
        self.count += count;
        self.sums.resize(self.sums.len().max(sums.len()), f64::NAN);
        let values = sums.iter().chain(std::iter::repeat(&f64::NAN));
        self.sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
    }

    fn mean(&self, place: usize) -> f64 {
        self.sums.get(place).map_or(f64::NAN, |sum| sum / self.count as f64)
    }
}

impl Series {
    /// Adds one sample. If the samples differ in length, a number that some lack has a NaN mean.
    pub fn push(&mut self, sample: &[f64]) {
        let length = 1u64.checked_shl(self.doublings.into()).unwrap_or(u64::MAX);
        if let Some(last) = self.blocks.last_mut().filter(|last| last.count < length) {
            return last.add(1, sample);
        }
        if self.blocks.len() >= MOST_BLOCKS {
            self.blocks = self.blocks.chunks(2).filter_map(merged).collect();
            self.doublings += 1;
        }
        self.blocks.push(Sums { count: 1, sums: sample.to_vec() });
    }

    /// The number of samples.
    pub fn len(&self) -> u64 {
        self.blocks.iter().map(|block| block.count).sum()
    }

    /// Whether there is no sample.
    pub fn is_empty(&self) -> bool {
        self.blocks.is_empty()
    }

    /// The series without its first fifth, rounded down to whole blocks: a warm-up that needs no
    /// tuning.
    pub fn without_first_fifth(&self) -> Self {
        Self { blocks: self.blocks[self.blocks.len() / 5..].to_vec(), ..*self }
    }

    /// Estimates a function of the means of the samples' numbers. With no sample it is not called.
    pub fn estimate(&self, function: impl Fn(&[f64]) -> f64) -> Estimate {
        let unknown =
            Estimate { mean: f64::NAN, error: f64::NAN, is_reliable: false, is_constant: false };
        let Some(all) = merged(&self.blocks) else { return unknown };
        let mean = function(&(0..all.sums.len()).map(|place| all.mean(place)).collect::<Vec<_>>());
        // Leaving out one of two samples leaves no spread, so a variance would seem exact.
        if self.blocks.len() < 3 {
            return Estimate { mean, ..unknown };
        }
        let jackknife = self.jackknife(&all, function);
        if jackknife.iter().all(|&value| value.is_finite() && value == jackknife[0]) {
            return Estimate {
                mean,
                error: 0.0,
                is_constant: all.count >= FEWEST_TO_CALL_CONSTANT,
                ..unknown
            };
        }
        let blocks = jackknife.len() as f64;
        let centre = jackknife.iter().sum::<f64>() / blocks;
        let deviations: Vec<f64> = jackknife.iter().map(|value| value - centre).collect();
        let squares = covariance(&deviations, 0);
        let time = if squares > 0.0 { autocorrelation_time(&deviations) } else { 0.5 };
        let error = (2.0 * time * squares * (blocks - 1.0) / blocks).sqrt();
        Estimate { mean, error, is_reliable: blocks >= TRUSTED_TIMES * time, ..unknown }
    }

    /// The means of the number at `place`, block by block.
    pub(crate) fn block_means(&self, place: usize) -> impl Iterator<Item = f64> {
        self.blocks.iter().map(move |block| block.mean(place))
    }

    /// The most that rounding can have changed a block's mean, if the samples were of size 1.
    pub(crate) fn rounding(&self) -> f64 {
        (f64::from(self.doublings).exp2() - 1.0) * f64::EPSILON
    }

    /// `function` of the means, with each block left out of `all` in turn.
    ///
    /// A number that never moved keeps one mean throughout. Otherwise the rounding of its sums
    /// would pass for a fluctuation, and give a tiny error that seems trustworthy.
    fn jackknife(&self, all: &Sums, function: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let places = 0..all.sums.len();
        let is_constant: Vec<bool> = places.clone().map(|place| self.is_constant(place)).collect();
        let without = |block: &Sums| {
            let count = (all.count - block.count) as f64;
            let mean = |place: usize| match is_constant[place] {
                true => all.mean(place),
                false => (all.sums[place] - block.sums.get(place).unwrap_or(&0.0)) / count,
            };
            function(&places.clone().map(mean).collect::<Vec<_>>())
        };
        self.blocks.iter().map(without).collect()
    }

    fn is_constant(&self, place: usize) -> bool {
        let first = self.block_means(place).next().unwrap_or(f64::NAN);
        let tolerance = 2.0 * self.rounding() * first.abs();
        self.block_means(place).all(|mean| (mean - first).abs() <= tolerance)
    }
}

/// A [`Series`] over time that leaves out a warm-up. It can be checkpointed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SteadySeries {
    warmup: Option<f64>,
    series: Series,
}

impl SteadySeries {
    /// Leaves out the samples before the time `warmup`, or else the first fifth of them.
    pub fn new(warmup: Option<f64>) -> Self {
        Self { warmup, series: Series::default() }
    }

    /// Adds the sample of `time`, unless that is before the end of the warm-up. For a lattice
    /// model, give the sample's [`nominal_time`].
    pub fn push(&mut self, time: VirtualTime, sample: &[f64]) {
        if self.keeps(time) {
            self.series.push(sample);
        }
    }

    /// The samples to average.
    pub fn after_warmup(&self) -> Series {
        if self.warmup.is_some() { self.series.clone() } else { self.series.without_first_fifth() }
    }

    pub(crate) fn keeps(&self, time: VirtualTime) -> bool {
        time.get() >= self.warmup.unwrap_or(0.0)
    }
}

fn merged(blocks: &[Sums]) -> Option<Sums> {
    let (first, rest) = blocks.split_first()?;
    let mut sum = first.clone();
    rest.iter().for_each(|block| sum.add(block.count, &block.sums));
    Some(sum)
}

fn covariance(deviations: &[f64], lag: usize) -> f64 {
    deviations.iter().zip(&deviations[lag..]).map(|(early, late)| early * late).sum()
}

/// The integrated autocorrelation time, in blocks: one half for independent ones, and never less.
fn autocorrelation_time(deviations: &[f64]) -> f64 {
    let variance = covariance(deviations, 0);
    let (mut time, mut greatest) = (0.5, 0.5f64);
    for lag in 1..deviations.len() / 4 {
        time += covariance(deviations, lag) / variance;
        greatest = greatest.max(time);
        if lag as f64 >= WINDOW_TIMES * greatest {
            return time.max(0.5);
        }
    }
    // The series is too short for the window, and later lags would only cancel earlier ones.
    greatest
}

#[cfg(test)]
mod tests {
    use super::*;
    use backspin_kernel::{LpId, RandomStream, SmallRandom};
    use rand::RngExt;
    use rand_distr::StandardNormal;

    /// An autoregressive series of variance 1, whose mean has the variance (1 + r) / (1 − r) / n.
    fn correlated(r: f64, samples: u32) -> Series {
        let mut random = SmallRandom::for_lp(1, LpId(0));
        let (mut series, mut value) = (Series::default(), 0.0);
        for _ in 0..samples {
            value = r * value + (1.0 - r * r).sqrt() * random.sample::<f64, _>(StandardNormal);
            series.push(&[value, value * value]);
        }
        series
    }

    #[test]
    fn errors_allow_for_autocorrelation() {
        for (r, samples) in [(0.0, 1000), (0.9, 100_000), (0.995, 200_000)] {
            let series = correlated(r, samples);
            assert!(series.blocks.len() <= MOST_BLOCKS && series.len() == u64::from(samples));
            let mean = series.estimate(|means| means[0]);
            let exact = ((1.0 + r) / (1.0 - r) / f64::from(samples)).sqrt();
            assert!((mean.error / exact - 1.0).abs() < 0.25, "{r}: {mean:?} against {exact}");
            assert!(mean.is_reliable);
            let variance = series.estimate(|means| means[1] - means[0] * means[0]);
            let exact = (2.0 * (1.0 + r * r) / (1.0 - r * r) / f64::from(samples)).sqrt();
            assert!((variance.error / exact - 1.0).abs() < 0.25, "{r}: {variance:?}");
            assert!((variance.mean - 1.0).abs() < 4.0 * exact);
        }
    }

    #[test]
    fn two_samples_give_no_error() {
        let error = |samples| correlated(0.0, samples).estimate(|it| it[1] - it[0] * it[0]).error;
        assert!(error(2).is_nan() && error(3) > 0.0);
    }

    #[test]
    fn a_number_that_some_samples_lack_has_no_mean() {
        for samples in [[&[1.0][..], &[3.0, 5.0]], [&[3.0, 5.0], &[1.0]]] {
            let mut series = Series::default();
            samples.into_iter().for_each(|sample| series.push(sample));
            assert_eq!(series.estimate(|means| means[0]).mean, 2.0);
            assert!(series.estimate(|means| means[1]).mean.is_nan());
        }
    }

    #[test]
    fn a_warm_up_is_a_time_or_the_first_fifth() {
        for (warmup, first_kept) in [(None, 2.0), (Some(0.0), 0.0), (Some(7.0), 7.0)] {
            let mut series = SteadySeries::new(warmup);
            (0..10).map(f64::from).for_each(|time| series.push(VirtualTime::new(time), &[time]));
            let mean = series.after_warmup().estimate(|means| means[0]).mean;
            assert_eq!(mean, f64::midpoint(first_kept, 9.0));
        }
    }

    #[test]
    fn a_number_that_never_moved_is_not_trusted() {
        // Sums of 0.1 are rounded, differently in blocks of different lengths.
        for samples in [20, 1000, 5001, 300_001] {
            let mut series = Series::default();
            (0..samples).for_each(|index| series.push(&[0.1, 0.1 * 0.1, f64::from(index).sin()]));
            let functions: [fn(&[f64]) -> f64; 2] = [|it| it[0], |it| it[1] - it[0] * it[0]];
            for still in functions.map(|function| series.estimate(function)) {
                assert!(still.is_constant && !still.is_reliable && still.error == 0.0, "{still:?}");
            }
            assert!(!series.estimate(|means| means[0] * means[2]).is_constant);
            series.push(&[0.1 + 1e-7, 0.0, 0.0]);
            assert!(!series.estimate(|means| means[0]).is_constant, "{samples}");
        }
    }

    #[test]
    fn a_short_series_is_not_trusted() {
        assert!(!correlated(0.99, 1000).estimate(|means| means[0]).is_reliable);
        assert!(!correlated(0.0, 10).estimate(|means| means[0]).is_reliable);
        assert!(correlated(0.0, 1).estimate(|means| means[0]).error.is_nan());
        assert!(Series::default().estimate(|means| means[0]).mean.is_nan());
    }
}
