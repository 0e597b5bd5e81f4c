//! Joins the LPs' samples into those of the whole lattice, and averages them.

mod sign_changes;

use super::{Counts, Parameters};
use crate::{
    lattice::Gatherer,
    statistics::{Estimate, SteadySeries, nominal_time},
};
use backspin_kernel::VirtualTime;
use serde::{Deserialize, Serialize};

/// The whole lattice at one instant, per spin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Observation {
    /// −J Σ s s′ − H Σ s, over the number of spins.
    pub energy: f64,
    /// The mean spin.
    pub magnetization: f64,
}

impl Observation {
    /// From the sum of all LPs' counts.
    pub fn of(total: Counts, parameters: &Parameters) -> Self {
        let sites = parameters.shape.site_count() as f64;
        let (bonds, spins) = (total.bonds as f64, total.spins as f64);
        // Subtracting from zero keeps a zero energy from being written as -0.
        let energy = (0.0 - parameters.coupling * bonds - parameters.field * spins) / sites;
        Self { energy, magnetization: spins / sites }
    }
}

/// Averages over the samples after the warm-up, per spin.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Averages {
    /// The number of samples averaged.
    pub samples: u64,
    /// ⟨e⟩.
    pub energy: Estimate,
    /// ⟨m⟩.
    pub magnetization: Estimate,
    /// ⟨|m|⟩.
    pub abs_magnetization: Estimate,
    /// N (⟨e²⟩ − ⟨e⟩²) / T²; undefined at T = 0.
    pub specific_heat: Estimate,
    /// N (⟨m²⟩ − ⟨m⟩²) / T; undefined at T = 0.
    pub susceptibility: Estimate,
    /// N (⟨m²⟩ − ⟨|m|⟩²) / T, which leaves out reversals of a finite lattice as a whole.
    pub abs_susceptibility: Estimate,
    /// 1 − ⟨m⁴⟩ / (3 ⟨m²⟩²).
    pub binder: Estimate,
    /// m changed sign at least this often. Several changes within a block of samples count as one
    /// or two.
    #[serde(skip)]
    pub sign_changes: u64,
    /// Whether both signs of m matter in equilibrium, and the run went between them too seldom to
    /// weigh them. `magnetization` and `susceptibility` can then be far outside their error bars.
    #[serde(skip)]
    pub lacks_sign_changes: bool,
}

impl Averages {
    /// Whether the run was long enough for the error bars to be trusted.
    pub fn is_reliable(&self) -> bool {
        let means = [self.energy, self.magnetization, self.abs_magnetization];
        means.iter().all(|it| it.is_reliable) && !self.lacks_sign_changes
    }
}

/// Takes an Ising model's output. It can be checkpointed, and its size is bounded.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Measurements {
    gatherer: Gatherer<Counts>,
    /// The first observation. Differences from it keep small variances clear of rounding.
    origin: Option<(f64, f64)>,
    series: SteadySeries,
}

impl Measurements {
    /// Leaves out the samples before the time `warmup`, or else the first fifth of them.
    pub fn new(warmup: Option<f64>) -> Self {
        Self { series: SteadySeries::new(warmup), ..Self::default() }
    }

    /// Takes one LP's output. The last LP's completes an observation.
    pub fn record(
        &mut self,
        parameters: &Parameters,
        time: VirtualTime,
        counts: Counts,
    ) -> Option<Observation> {
        let total = self.gatherer.add(parameters.layout.site_count() as u32, counts)?;
        let observation = Observation::of(total, parameters);
        let time = nominal_time(time, parameters.sample_every);
        if self.series.keeps(time) {
            let Observation { energy, magnetization: m } = observation;
            let (first_energy, first_m) = *self.origin.get_or_insert((energy, m));
            let (e, dm, da) = (energy - first_energy, m - first_m, m.abs() - first_m.abs());
            self.series.push(time, &[e, e * e, dm, dm * dm, da, da * da, m * m, m.powi(4)]);
        }
        Some(observation)
    }

    /// The averages so far.
    pub fn averages(&self, parameters: &Parameters) -> Averages {
        let series = self.series.after_warmup();
        let (first_energy, first_m) = self.origin.unwrap_or_default();
        let temperature =
            if parameters.temperature > 0.0 { parameters.temperature } else { f64::NAN };
        let sites = parameters.shape.site_count() as f64;
        let mean = |place: usize, origin: f64| series.estimate(|means| origin + means[place]);
        let response = |place: usize, power: i32| {
            series.estimate(|means| {
                let variance = (means[place + 1] - means[place] * means[place]).max(0.0);
                sites * variance / temperature.powi(power)
            })
        };
        let blocks = series.block_means(2).zip(series.block_means(4));
        let blocks = blocks.map(|(dm, da)| (first_m + dm, first_m.abs() + da));
        let averages = Averages {
            samples: series.len(),
            energy: mean(0, first_energy),
            magnetization: mean(2, first_m),
            abs_magnetization: mean(4, first_m.abs()),
            specific_heat: response(0, 2),
            susceptibility: response(2, 1),
            abs_susceptibility: response(4, 1),
            binder: series.estimate(|means| 1.0 - means[7] / (3.0 * means[6] * means[6])),
            sign_changes: sign_changes::count(blocks, series.rounding()),
            lacks_sign_changes: false,
        };
        Averages {
            lacks_sign_changes: sign_changes::are_too_few(&averages, parameters),
            ..averages
        }
    }
}
