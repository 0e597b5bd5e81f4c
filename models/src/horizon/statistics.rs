//! Means and straight-line fits. An error that the data cannot give is `None`, never 0 or NaN.

use serde::Serialize;

/// A measured value.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Estimate {
    /// The best estimate.
    pub mean: f64,
    /// One standard error. `None` when there was a single observation.
    pub error: Option<f64>,
}

impl Estimate {
    /// The mean of independent values, which is NaN if there are none.
    pub fn of(values: impl IntoIterator<Item = f64>) -> Self {
        let mut tally = Tally::default();
        values.into_iter().for_each(|value| tally.add(value));
        if tally.count == 0 { Self { mean: f64::NAN, error: None } } else { tally.estimate() }
    }

    /// The value and its error, times a factor.
    #[must_use]
    pub fn scaled(self, factor: f64) -> Self {
        Self { mean: self.mean * factor, error: self.error.map(|error| error * factor.abs()) }
    }
}

/// A running weighted mean and its error, by West's update, which loses no precision to a large
/// mean. A weight is the amount of data behind an observation.
#[derive(Clone, Copy, Default)]
pub(super) struct Tally {
    count: u64,
    weight: f64,
    mean: f64,
    squares: f64,
}

impl Tally {
    pub fn add(&mut self, value: f64) {
        self.add_weighted(value, 1.0);
    }

    pub fn add_weighted(&mut self, value: f64, weight: f64) {
        let deviation = value - self.mean;
        self.count += 1;
        self.weight += weight;
        self.mean += deviation * (weight / self.weight);
        self.squares += weight * deviation * (value - self.mean);
    }

    pub fn estimate(&self) -> Estimate {
        let error = || (self.squares / self.weight / (self.count - 1) as f64).sqrt();
        Estimate { mean: self.mean, error: (self.count > 1).then(error) }
    }
}

/// The mean over the second halves of runs, each given as consecutive batches.
///
/// The horizon's memory can outlast a batch, so the error is widened as for a first-order
/// autoregressive series with the correlation found between neighbouring batches.
#[derive(Default)]
pub(super) struct BatchMeans {
    tally: Tally,
    neighbours: Vec<(f64, f64)>,
    batches_per_run: usize,
}

impl BatchMeans {
    /// Adds the mean and the length of each batch of one run.
    pub fn add_run(&mut self, batches: impl Iterator<Item = (f64, u64)>) {
        let batches: Vec<_> = batches.collect();
        for &(mean, steps) in &batches {
            self.tally.add_weighted(mean, steps as f64);
        }
        self.neighbours.extend(batches.windows(2).map(|pair| (pair[0].0, pair[1].0)));
        self.batches_per_run = batches.len();
    }

    pub fn estimate(&self) -> Estimate {
        let Tally { count, weight, mean, squares } = self.tally;
        let estimate = self.tally.estimate();
        if self.neighbours.is_empty() || squares <= 0.0 {
            return estimate;
        }
        let products: f64 = self.neighbours.iter().map(|(a, b)| (a - mean) * (b - mean)).sum();
        let found = products / self.neighbours.len() as f64 / (squares / weight);
        // A short series understates its correlation by about (1 + 3r) / n.
        let correlation = (found + (1.0 + 3.0 * found) / count as f64).clamp(0.0, 1.0);
        let length = self.batches_per_run as f64;
        let lags = 1..self.batches_per_run as i32;
        let tail: f64 =
            lags.map(|lag| (1.0 - f64::from(lag) / length) * correlation.powi(lag)).sum();
        Estimate {
            error: estimate.error.map(|error| error * (1.0 + 2.0 * tail).sqrt()),
            ..estimate
        }
    }
}

pub(super) struct Line {
    pub intercept: Estimate,
    pub slope: Estimate,
    /// The weighted sum of squared residuals: χ² if the points have errors.
    pub misfit: f64,
    weighted: bool,
}

impl Line {
    /// What a parameter's variance is multiplied by, given the fit's degrees of freedom.
    pub fn variance_scale(&self, freedom: usize) -> Option<f64> {
        let scatter = (freedom > 0).then(|| self.misfit / freedom as f64);
        if self.weighted { Some(scatter.unwrap_or(1.0).max(1.0)) } else { scatter }
    }
}

/// The least-squares line through independent points, or `None` if they fix no line.
///
/// If every point has an error, the points are weighted, and the line's errors are widened by
/// √(χ² per degree of freedom) where that exceeds 1. Otherwise they come from the scatter alone.
pub(super) fn fit_line(points: &[(f64, Estimate)]) -> Option<Line> {
    let weighted = points.iter().all(|(_, y)| y.error.is_some_and(|error| error > 0.0));
    let sum = |term: &dyn Fn(f64, f64) -> f64| -> f64 {
        let weight = |y: &Estimate| y.error.filter(|_| weighted).map_or(1.0, |e| e.powi(-2));
        points.iter().map(|(x, y)| weight(y) * term(*x, y.mean)).sum()
    };
    let total = sum(&|_, _| 1.0);
    let (mean_x, mean_y) = (sum(&|x, _| x) / total, sum(&|_, y| y) / total);
    let spread = sum(&|x, _| (x - mean_x).powi(2));
    let slope = sum(&|x, y| (x - mean_x) * (y - mean_y)) / spread;
    if points.len() < 2 || !slope.is_finite() {
        return None;
    }
    let intercept = mean_y - slope * mean_x;
    let misfit = sum(&|x, y| (y - intercept - slope * x).powi(2));
    let [intercept, slope] = [intercept, slope].map(|mean| Estimate { mean, error: None });
    let mut line = Line { intercept, slope, misfit, weighted };
    let scale = line.variance_scale(points.len() - 2);
    let error = |variance: f64| scale.map(|scale| (scale * variance).sqrt());
    line.intercept.error = error(1.0 / total + mean_x * mean_x / spread);
    line.slope.error = error(1.0 / spread);
    Some(line)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_close(found: Estimate, mean: f64, variance: f64) {
        assert!((found.mean - mean).abs() < 1e-6, "{found:?}");
        assert!((found.error.unwrap().powi(2) - variance).abs() < 1e-6, "{found:?}");
    }

    #[test]
    fn a_tally_gives_the_standard_error_despite_a_large_mean() {
        let mut tally = Tally::default();
        tally.add(1e9 + 1.0);
        assert_eq!(tally.estimate().error, None);
        tally.add(1e9 + 3.0);
        tally.add(1e9 + 8.0);
        assert_close(tally.estimate(), 1e9 + 4.0, 13.0 / 3.0);
    }

    #[test]
    fn no_value_has_no_mean_and_no_error_is_negative() {
        assert!(Estimate::of([]).mean.is_nan());
        assert_eq!(
            Estimate::of([1.0, 3.0]).scaled(-2.0),
            Estimate { mean: -4.0, error: Some(2.0) }
        );
    }

    #[test]
    fn a_line_takes_the_larger_of_the_stated_error_and_the_scatter() {
        let fit = |error| {
            let points = [(0.0, 0.0), (1.0, 2.0), (2.0, 1.0)];
            fit_line(&points.map(|(x, mean)| (x, Estimate { mean, error }))).unwrap()
        };
        for (error, variance) in [(None, 1.5), (Some(0.1), 1.5), (Some(2.0), 4.0)] {
            assert_close(fit(error).slope, 0.5, variance / 2.0);
            assert_close(fit(error).intercept, 0.5, variance * 5.0 / 6.0);
        }
        assert!(fit_line(&[]).is_none());
    }
}
