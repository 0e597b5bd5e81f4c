//! The growth exponent β. The samples of one run are correlated, so its error never comes from a
//! fit's residuals, only from leaving out runs in turn.

use std::ops::RangeInclusive;

use super::error::require;
use super::power_law::{fit_corrected, fit_plain};
use super::statistics::Tally;
use super::{Error, Estimate, Outcome, PowerLaw, WidthFit};

impl Outcome {
    /// The growth exponent over the last two decades of steps before the lattice's size shows,
    /// taken to be at step L^(3/2) / 100, and never from before step 10.
    ///
    /// `None` if that leaves less than a factor of 3, if the horizon stays flat, or if a window,
    /// links or frozen borders rule out such growth. [`Self::growth_exponent_between`] fits any range.
    pub fn growth_exponent(&self) -> Option<WidthFit> {
        let settings = &self.settings;
        let side = settings.clock_sides().into_iter().min()? as f64;
        let last = settings.steps.min((side.powf(1.5) / 100.0) as u64);
        let first = (last / 100).max(10);
        if settings.bounds_the_width() || last < 3 * first {
            return None;
        }
        self.growth_exponent_between(first..=last).ok()
    }

    /// The growth exponent over the samples in `steps`, which must hold at least three. Its error
    /// is a jackknife over the runs, and needs two.
    pub fn growth_exponent_between(&self, steps: RangeInclusive<u64>) -> Result<WidthFit, Error> {
        let chosen: Vec<_> =
            (0..self.series.len()).filter(|&at| steps.contains(&self.series[at].step)).collect();
        let count = chosen.len();
        require!(count >= 3, "fit range", "{steps:?} holds {count} samples; widen it to hold 3");
        let plain = self.jackknife(&chosen, fit_plain, |_| None).ok_or_else(|| Error::Invalid {
            setting: "fit range",
            problem: format!("the horizon is flat in {steps:?}, so it has no growth exponent"),
        })?;
        // w² averages over about L/ξ independent patches, and ξ ∝ w² in one dimension. Weights from
        // that law are steadier than those from the scatter of a few runs.
        let corrected = self.jackknife(&chosen, fit_corrected, |width| Some(width.powf(1.5)));
        let range = self.series[chosen[0]].step..=self.series[chosen[count - 1]].step;
        Ok(WidthFit { range, plain, corrected })
    }

    /// Fits the `chosen` samples, whose errors are taken to be in proportion to `spread` of w².
    fn jackknife(
        &self,
        chosen: &[usize],
        fit: fn(&[(f64, Estimate)]) -> Option<PowerLaw>,
        spread: fn(f64) -> Option<f64>,
    ) -> Option<PowerLaw> {
        // The runs left are not rescaled to a mean: a constant factor changes no exponent.
        let fit_without = |group: Option<&Vec<f64>>| {
            let points = chosen.iter().map(|&at| {
                let width = self.series[at].width_squared.mean;
                let mean = width - group.map_or(0.0, |sums| sums[at] / self.runs as f64);
                (self.series[at].step as f64, Estimate { mean, error: spread(width) })
            });
            fit(&points.collect::<Vec<_>>())
        };
        let mut law = fit_without(None)?;
        let exponents = self.groups.iter().try_fold(Tally::default(), |mut tally, group| {
            tally.add(fit_without(Some(group))?.exponent.mean);
            Some(tally)
        });
        let scatter = exponents.and_then(|tally| tally.estimate().error);
        law.exponent.error = scatter.map(|error| error * (self.groups.len() - 1) as f64);
        Some(law)
    }
}
