//! The baseline of absolute efficiency: a bare sequential Monte Carlo loop with Poisson arrivals
//! (Overeinder, section 5.5.2).
//!
//! It has no events, no log and no samples. It is meant to be hard to beat.

use crate::scenario::Scenario;
use backspin_kernel::{Control, LpId, Profile, RandomStream, SmallRandom};
use backspin_models::ising::{Parameters, Rule, Start, busy_work};
use serde_json::{Value, json};
use std::time::Instant;

/// The units of work between two looks at the control.
const BATCH: u32 = 1 << 20;
/// An assumption: one unit for a trial's logarithm and exponential, and one for all else.
const WORK_UNITS_PER_TRIAL: f64 = 2.0;

pub(super) struct BareLoop {
    parameters: Parameters,
    end: f64,
    seed: u64,
}

impl BareLoop {
    /// The settings that it depends on.
    pub const KEYS: [&str; 9] =
        ["size", "temperature", "coupling", "field", "rule", "start", "work", "end", "seed"];

    /// `None` unless the scenario is of the Ising model.
    pub fn of(scenario: &Scenario) -> Option<Self> {
        let value = |key: &str| scenario.values.get(key).filter(|_| scenario.model == "ising");
        let shape = value("size")?.as_str()?.parse().ok()?;
        let mut parameters = Parameters::new(shape, shape);
        parameters.temperature = value("temperature")?.as_f64()?;
        parameters.coupling = value("coupling")?.as_f64()?;
        parameters.field = value("field")?.as_f64()?;
        parameters.work = value("work")?.as_u64()?.try_into().ok()?;
        parameters.rule = match value("rule")?.as_str()? {
            "metropolis" => Rule::Metropolis,
            "glauber" => Rule::Glauber,
            _ => return None,
        };
        parameters.start = match value("start")?.as_str()? {
            "up" => Start::Up,
            "down" => Start::Down,
            "random" => Start::Random,
            _ => return None,
        };
        Some(Self { parameters, end: scenario.settings.end.get(), seed: scenario.settings.seed })
    }

    /// What a trial is assumed to cost on an emulated processor. It is never more than an event.
    pub fn assumed_trial_ns(profile: &Profile) -> f64 {
        (WORK_UNITS_PER_TRIAL * profile.work_ns).min(profile.event_ns)
    }

    /// The emulated seconds that it is charged on the cluster's first processor.
    pub fn charge(&self, profile: &Profile, trial_ns: f64) -> f64 {
        let trials = self.parameters.shape.site_count() as f64 * self.end;
        let each = trial_ns + f64::from(self.parameters.work) * profile.work_ns;
        1e-9 * trials * each / profile.speeds[0]
    }

    /// Runs it against the real clock.
    pub fn run(&self, control: &Control) -> Value {
        let started = Instant::now();
        let sides = self.parameters.shape.sides().map(|side| side as usize);
        let (trials, flips) = match *sides.into_iter().filter(|&it| it > 1).collect::<Vec<_>>() {
            [x, y, z] => self.simulate([x, y, z], control),
            [x, y] => self.simulate([x, y], control),
            [x] => self.simulate([x], control),
            _ => self.simulate([], control),
        };
        json!({
            "stop": if control.is_stopping() { "interrupted" } else { "end-time" },
            "wall_seconds": started.elapsed().as_secs_f64(),
            "trials": trials,
            "flips": flips,
        })
    }

    /// Returns the trials and the flips.
    fn simulate<const D: usize>(&self, sides: [usize; D], control: &Control) -> (u64, u64) {
        let Parameters { shape, start, work, .. } = self.parameters;
        let thresholds: [u64; 16] = std::array::from_fn(|class| {
            (self.parameters.flip_probability(class >= 8, class as u32 % 8) * 2f64.powi(63)) as u64
        });
        let mut random = SmallRandom::for_lp(self.seed, LpId(0));
        let mut spins = vec![u8::from(start == Start::Up); shape.site_count() as usize];
        if start == Start::Random {
            spins.fill_with(|| (random.bits() >> 63) as u8);
        }
        // Time is counted in mean gaps between trials.
        let (mut time, end) = (random.exponential(), self.end * spins.len() as f64);
        let (mut trials, mut flips) = (0, 0);
        while time < end && !control.is_stopping() {
            let pause = end.min(time + f64::from(BATCH / (1 + work) + 1));
            while time < pause {
                let (site, up_neighbours, chance) = pick(&spins, sides, random.bits());
                let class = usize::from(8 * spins[site] + up_neighbours) % 16;
                let flip = chance >> 1 < thresholds[class];
                spins[site] ^= u8::from(flip);
                (trials, flips) = (trials + 1, flips + u64::from(flip));
                if work > 0 {
                    busy_work(work);
                }
                time += random.exponential();
            }
        }
        (trials, flips)
    }
}

/// A uniform site, how many of its neighbours are up, and the random bits that are left over.
#[inline(always)]
fn pick<const D: usize>(spins: &[u8], sides: [usize; D], mut bits: u64) -> (usize, u8, u64) {
    let (mut site, mut stride, mut axes) = (0, 1, [(0, 0); D]);
    for (axis, side) in axes.iter_mut().zip(sides) {
        let product = u128::from(bits) * side as u128;
        let place = (product >> 64) as usize;
        *axis = (place, stride);
        (site, stride, bits) = (site + place * stride, stride * side, product as u64);
    }
    let mut up_neighbours = 0;
    for ((place, stride), side) in axes.into_iter().zip(sides) {
        let across = (side - 1) * stride;
        let before = if place == 0 { site + across } else { site - stride };
        let after = if place == side - 1 { site - across } else { site + stride };
        up_neighbours += spins[before] + spins[after];
    }
    (site, up_neighbours, bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_accepts_trials_at_the_exact_rate() {
        // By enumeration of 4×4 at Tc. Over seeds, the standard error is about 0.0004.
        for (rule, exact) in [(Rule::Metropolis, 0.146_740), (Rule::Glauber, 0.114_374)] {
            let shape = "4x1x4".parse().unwrap();
            let mut parameters = Parameters::new(shape, shape);
            parameters.rule = rule;
            let run = BareLoop { parameters, end: 5e5, seed: 1 }.run(&Control::default());
            let [trials, flips] = ["trials", "flips"].map(|key| run[key].as_f64().unwrap());
            assert!((trials - 8e6).abs() < 4.0 * 8e6f64.sqrt(), "{run}");
            assert!((flips / trials - exact).abs() < 0.002, "{run}");
        }
    }
}
