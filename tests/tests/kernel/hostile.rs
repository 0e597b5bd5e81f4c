//! Hostile schedules on the emulated cluster, and the faults that they must catch.

use backspin_kernel::{Engine, LogLost, LpId, RandomStream, Sabotage, SmallRandom, State};
use backspin_tests::{
    hostile::{self, Passed, Trial},
    warehouse::Warehouse,
};
use rand::TryRng;
use serde::{Deserialize, Serialize};
use std::{collections::BTreeSet, convert::Infallible};

#[test]
fn hundreds_of_hostile_schedules_equal_the_oracle_and_reach_the_rare_paths() {
    let check = |seed| hostile::check(seed).unwrap_or_else(|error| panic!("seed {seed}: {error}"));
    let passed: Vec<Passed> = (0..400).map(check).collect();
    let reached = |path: &str, test: &dyn Fn(&Passed) -> bool| {
        let seeds = passed.iter().filter(|it| test(it)).count();
        assert!(seeds >= 5, "only {seeds} seeds reached {path}");
    };
    for model in passed.iter().map(|it| it.model).collect::<BTreeSet<_>>() {
        reached(model, &|it| it.model == model && it.cascaded > 0);
    }
    reached("give-back", &|it| it.given_back > 0);
    reached("a resume with rollbacks", &|it| it.resumed && it.counters.rollbacks > 0);
    reached("thrashing", &|it| it.counters.efficiency() < 0.2);
    reached("the budget of executed events", &|it| it.neared_budget && it.counters.rollbacks > 0);
    reached("lost delays", &|it| it.counters.lost_delays > 0 && it.counters.rollbacks > 0);
    reached("relaxation", &|it| it.engine == Engine::Relaxation && it.cascaded > 0);
    reached("promises", &|it| it.engine == Engine::Conservative && it.counters.remote_messages > 0);
}

/// Asserts that at least a quarter of 40 seeds complain.
fn assert_caught(check: impl Fn(u64) -> Result<Passed, String>) {
    let caught = (0..40).filter(|&seed| check(seed).is_err()).count();
    assert!(caught >= 10, "only {caught} seeds caught the fault");
}

#[test]
fn a_gvt_that_ignores_a_message_in_transit_is_caught() {
    assert_caught(|seed| hostile::check_sabotaged(seed, Sabotage::IgnoreTransit));
}

#[test]
fn a_lost_antimessage_is_caught() {
    assert_caught(|seed| hostile::check_sabotaged(seed, Sabotage::LoseAntimessage));
}

/// A generator that a rollback does not rewind.
#[derive(Clone, Serialize, Deserialize)]
struct Unrewound(SmallRandom);

impl State for Unrewound {
    type Mark = ();

    fn mark(&self) {}

    fn restore(&mut self, (): ()) -> Result<(), LogLost> {
        Ok(())
    }
}

impl RandomStream for Unrewound {
    fn for_lp(seed: u64, lp: LpId) -> Self {
        Self(SmallRandom::for_lp(seed, lp))
    }
}

impl TryRng for Unrewound {
    type Error = Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Infallible> {
        self.0.try_next_u32()
    }

    fn try_next_u64(&mut self) -> Result<u64, Infallible> {
        self.0.try_next_u64()
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Infallible> {
        self.0.try_fill_bytes(bytes)
    }
}

#[test]
fn an_unrewound_random_number_is_caught() {
    fn check<R: RandomStream>(seed: u64) -> Result<Passed, String> {
        Trial::new(seed, None).run("warehouse", &Warehouse::<R>::new(6), 20.0)
    }
    assert_caught(check::<Unrewound>);
    assert_eq!((0..40).find_map(|seed| check::<SmallRandom>(seed).err()), None);
}
