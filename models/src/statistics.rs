//! Means of a correlated series, with honest error bars, in bounded memory.
//!
//! Samples are summed into at most 1024 blocks, which double in length as the series grows. An
//! error comes from the jackknife values of the blocks and their own autocorrelation, summed over
//! a window of six autocorrelation times (Madras and Sokal).

use backspin_kernel::VirtualTime;
use serde::{Deserialize, Serialize};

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
    /// Whether the series was long enough for the error to be trusted.
    #[serde(skip)]
    pub is_reliable: bool,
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
        let Some(all) = merged(&self.blocks) else {
            return Estimate { mean: f64::NAN, error: f64::NAN, is_reliable: false };
        };
        let without = |left_out: Option<&Sums>| {
            let count = (all.count - left_out.map_or(0, |block| block.count)) as f64;
            let part =
                |place: usize| left_out.and_then(|block| block.sums.get(place)).unwrap_or(&0.0);
            let means = all.sums.iter().enumerate().map(|(place, sum)| (sum - part(place)) / count);
            function(&means.collect::<Vec<_>>())
        };
        let jackknife: Vec<f64> = self.blocks.iter().map(|block| without(Some(block))).collect();
        let blocks = jackknife.len() as f64;
        let centre = jackknife.iter().sum::<f64>() / blocks;
        let deviations: Vec<f64> = jackknife.iter().map(|value| value - centre).collect();
        let squares = covariance(&deviations, 0);
        // Leaving out one of two samples leaves no spread, so a variance would seem exact.
        let squares = if blocks < 3.0 { f64::NAN } else { squares };
        let time = if squares > 0.0 { autocorrelation_time(&deviations) } else { 0.5 };
        Estimate {
            mean: without(None),
            error: (2.0 * time * squares * (blocks - 1.0) / blocks).sqrt(),
            is_reliable: blocks >= TRUSTED_TIMES * time,
        }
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

    /// Adds the sample of `time`, unless that is before the end of the warm-up.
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
    fn a_short_series_is_not_trusted() {
        assert!(!correlated(0.99, 1000).estimate(|means| means[0]).is_reliable);
        assert!(!correlated(0.0, 10).estimate(|means| means[0]).is_reliable);
        assert!(correlated(0.0, 1).estimate(|means| means[0]).error.is_nan());
        assert!(Series::default().estimate(|means| means[0]).mean.is_nan());
    }
}
