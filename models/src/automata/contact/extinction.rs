//! The exact time at which the infection died out.
//!
//! An LP's state does not hold the time of its last recovery, since digests and checkpoints cover
//! the state. So the trajectory is run again, with cells that do hold it.
//!
//! Invariant: [`Recoveries`] draws the same random numbers as [`Infection`].

use super::{ContactProcess, Infection};
use crate::{
    ParameterError,
    automata::{Automaton, Cellular, Neighbourhood, Patch, Setup, Timing},
    lattice::Site,
};
use backspin_kernel::{Control, Engine, Error, Settings, Simulation, SmallRandom, VirtualTime};

const STILL_INFECTED: f64 = f64::INFINITY;

/// The contact process, in which a cell is the time until which its site was infected.
struct Recoveries<'a>(&'a Infection);

impl Automaton for Recoveries<'_> {
    type Cell = f64;
    type Sums = ();

    fn neighbourhood(&self) -> Neighbourhood {
        self.0.neighbourhood()
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Poisson(self.0.rate())
    }

    fn start(&self, site: Site, seed: u64, random: &mut SmallRandom) -> f64 {
        if self.0.start(site, seed, random) { STILL_INFECTED } else { 0.0 }
    }

    #[inline]
    fn update(&self, here: &mut Patch<f64>, random: &mut SmallRandom) {
        let is_infected = |until| until == STILL_INFECTED;
        if self.0.changes(here, is_infected, random) {
            here.set(if is_infected(here.cell()) { here.now() } else { STILL_INFECTED });
        }
    }
}

impl ContactProcess {
    /// The time of the last recovery in the run with `seed`, or `None` if a site is still infected
    /// at `end`, or when `control` stops the search.
    ///
    /// It simulates that run up to `end`, on one thread.
    pub fn extinction_time(
        &self,
        seed: u64,
        end: VirtualTime,
        control: &Control,
    ) -> Result<Option<f64>, Error> {
        let refusal = |error: ParameterError| Error::Settings(error.0);
        // Samples do not shape the trajectory, and would only take time.
        let setup = Setup { sample_every: 1e100, ..*self.setup() };
        let model = Cellular::new(Recoveries(self.automaton()), setup).map_err(refusal)?;
        let settings = Settings::until(end.get()).seed(seed).engine(Engine::Sequential);
        let states = Simulation::new(&model, &settings).control(control).run(&mut ())?.states;
        let cells = model.cells(&states).map_err(refusal)?;
        Ok(Some(cells.into_iter().fold(0.0, f64::max)).filter(|&last| last != STILL_INFECTED))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::automata::{Clock, contact::Parameters};
    use backspin_kernel::run;

    fn contact(shape: &str, layout: &str, clock: Clock, infection: f64) -> ContactProcess {
        let mut parameters = Parameters::new(shape.parse().unwrap(), layout.parse().unwrap());
        (parameters.clock, parameters.infection) = (clock, infection);
        ContactProcess::from_parameters(parameters).unwrap()
    }

    #[test]
    fn it_is_the_very_instant_at_which_the_last_site_recovers() {
        for (clock, seed) in [(Clock::Lp, 1), (Clock::Lp, 2), (Clock::Site, 1), (Clock::Site, 2)] {
            let model = contact("6x4", "3x2", clock, 0.8);
            let extinction = |end| {
                model.extinction_time(seed, VirtualTime::new(end), &Control::default()).unwrap()
            };
            let infected = |end| {
                let states = run(&model, &Settings::until(end).seed(seed)).unwrap().states;
                states.iter().map(|(_, sites)| sites.totals().sums).sum::<i64>()
            };
            let time = extinction(200.0).unwrap();
            assert_eq!((infected(time), infected(time.next_up())), (1, 0));
            assert_eq!(extinction(time), None);
        }
    }

    /// The master equation of 2 × 2 sites gives a mean of 5 at this rate.
    #[test]
    fn its_mean_is_the_exact_one() {
        let (model, end) = (contact("2x2", "1x1", Clock::Lp, 2.0), VirtualTime::new(100.0));
        let mut times = crate::statistics::Series::default();
        for seed in 0..5000 {
            times.push(&[model.extinction_time(seed, end, &Control::default()).unwrap().unwrap()]);
        }
        // The first empty sample is 0.5 later on average, which this must reject.
        let found = times.estimate(|means| means[0]);
        assert!(found.error < 0.08 && (found.mean - 5.0).abs() < 4.0 * found.error, "{found:?}");
    }
}
