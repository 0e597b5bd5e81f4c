//! A run that the sequential engine finishes also finishes in parallel, within a budget of events.

use crate::support::{ising, modern, parameters};
use backspin_kernel::{
    Cancellation, Cluster, Counters, Cycle, Engine, Model, Profile, RandomStream, Settings, Window,
    run,
};
use backspin_models::ising::NFold;
use backspin_tests::{
    budget::{most_executed, overspending},
    compare::{assert_equal, emulated},
    script::Script,
    storms::Storms,
};
use std::{fmt::Debug, iter::repeat_n, time::Duration};

/// Eight spins that lie still for some 10^7 units of time, and then flip a few times in ten.
fn cold_ring(end: f64) -> NFold {
    let mut parameters = parameters(&[8], &[2]);
    (parameters.temperature, parameters.sample_every) = (0.2, end / 10.0);
    NFold::new(parameters).unwrap()
}

fn defaults(base: &Settings) -> [Settings; 3] {
    let base = base.clone();
    [base.clone().cancellation(Cancellation::Lazy), base.clone().engine(Engine::Relaxation), base]
}

fn chosen_bounds(base: &Settings) -> Vec<Settings> {
    let whole_run = base.end.get();
    let windows = [Window::Off, Window::Events(10.0), Window::Time(whole_run)];
    let mut ways: Vec<_> = windows.map(|window| base.clone().window(window)).into();
    ways.push(base.clone().window(Window::Off).cancellation(Cancellation::Lazy));
    let mut relaxation = base.clone().engine(Engine::Relaxation);
    relaxation.cycle = Cycle::Time(whole_run);
    ways.push(relaxation);
    ways
}

#[track_caller]
fn within_budget<M: Model<Output: PartialEq + Debug>>(model: &M, settings: &Settings) -> Counters {
    let counters = assert_equal(model, settings).counters;
    let most = most_executed(settings, counters.committed);
    assert_eq!(overspending(&counters, most), None, "under {settings:?}");
    counters
}

#[test]
fn the_cold_ring_keeps_a_tenth_of_its_events_under_default_settings() {
    for settings in defaults(&modern(&Settings::until(1e9).workers(2))) {
        let counters = within_budget(&cold_ring(1e9), &settings);
        assert_eq!(counters.committed, 416);
        assert!(counters.rollbacks > 10 && counters.efficiency() >= 0.1, "{counters:?}");
    }
    for settings in defaults(&Settings::until(2e10).workers(2)) {
        let counters = within_budget(&cold_ring(2e10), &settings);
        assert!(counters.efficiency() >= 0.1, "{counters:?}");
    }
}

#[test]
fn the_cold_ring_ends_under_any_bound() {
    let base = Settings::until(1e9).workers(2);
    for settings in chosen_bounds(&base) {
        within_budget(&cold_ring(1e9), &settings);
        assert!(within_budget(&cold_ring(1e9), &modern(&settings)).rollbacks > 10);
    }
}

#[test]
fn with_the_window_off_an_echo_of_rollbacks_is_still_there_to_study() {
    let settings = modern(&Settings::until(1e9).workers(2).window(Window::Off));
    let summary = assert_equal(&cold_ring(1e9), &settings);
    assert!(summary.counters.efficiency() < 0.1, "{:?}", summary.counters);
    assert!(summary.counters.budget_waits > 0, "{:?}", summary.counters);
    let deepest = summary.telemetry.cascade_depths.bins().last().unwrap().from;
    assert!(deepest >= 30, "the longest chain of antimessages is {deepest}");
}

#[test]
fn a_wrong_chain_that_feeds_itself_dies_out_at_any_time_scale() {
    let spells = [1e-3, 1e9, 1.0].into_iter().flat_map(|spell| repeat_n(spell, 10));
    for hop in [0.0, 1e-5] {
        let model = Storms::new(4, hop, spells.clone());
        let base = emulated(&Settings::until(model.end()).workers(4));
        for settings in defaults(&base) {
            let counters = within_budget(&model, &settings);
            assert!(counters.efficiency() >= 0.1, "{counters:?}");
            assert!(counters.rollbacks > 0, "{counters:?}");
        }
        for settings in chosen_bounds(&base) {
            assert!(within_budget(&model, &settings).rollbacks > 0);
        }
    }
}

#[test]
fn the_budget_does_not_hold_back_many_lps_that_overtake_each_other_in_silence() {
    let model = Script::new(
        600,
        |context| context.set_alarm(1.0),
        |_, _, context| {
            let gap = context.random().exponential();
            context.set_alarm(gap);
        },
    );
    for window in [Window::Auto, Window::Off] {
        let settings = Settings::until(2000.0).workers(1).window(window);
        let counters = assert_equal(&model, &settings).counters;
        assert!(counters.efficiency() > 0.95 && counters.budget_waits < 20, "{counters:?}");
    }
}

#[test]
fn the_first_rounds_of_a_budget_do_not_wait_for_the_gvt_period() {
    let settings = modern(&Settings::until(10.0).workers(4).gvt_period(Duration::from_secs(1)));
    let summary = assert_equal(&ising(&[32, 32], &[2, 2]), &settings);
    assert!(
        summary.counters.budget_waits > 0 && summary.seconds() < 2.0,
        "{:?}",
        summary.seconds()
    );
}

#[test]
fn a_worker_that_joins_a_round_early_falls_back_into_step() {
    let base = Settings::until(100.0).workers(24).cluster(Cluster::new(Profile::apsis()));
    let rate = |window| {
        run(&ising(&[128, 128], &[4, 6]), &base.clone().window(window))
            .unwrap()
            .summary
            .commit_rate()
    };
    let share = rate(Window::Auto) / rate(Window::Events(3000.0));
    assert!(share > 0.9, "{share}");
}
