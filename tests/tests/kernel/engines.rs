//! What is particular to synchronous relaxation and to the conservative engine.

use crate::support::{ising, modern, phold, warehouse};
use backspin_kernel::{Cycle, Engine, Model, Settings, run, telemetry::CycleStatistics};
use backspin_tests::compare::{assert_equal, emulated};
use std::fmt::Debug;

fn cycles(cycle: Cycle) -> CycleStatistics {
    let base = Settings::until(60.0).workers(4).engine(Engine::Relaxation).cycle(cycle);
    let summary = assert_equal(&ising(&[48, 48], &[2, 2]), &modern(&base));
    assert!(summary.counters.rollbacks > 0);
    summary.telemetry.cycles.unwrap()
}

#[track_caller]
fn assert_near(value: f64, target: f64, share: f64) {
    assert!((value / target - 1.0).abs() <= share, "{value} for a target of {target}");
}

#[test]
fn a_cycle_has_the_length_that_is_set() {
    assert_near(cycles(Cycle::Time(0.25)).mean_length(), 0.25, 0.01);
    // Each block of 24 by 24 has 92 sites on its border.
    assert_near(cycles(Cycle::Border).mean_length(), 4f64.ln() / 92.0, 0.01);
}

#[test]
fn a_cycle_reaches_its_target_of_events() {
    for target in [20.0, 200.0] {
        assert_near(cycles(Cycle::Events(target)).events_per_cycle(), target, 0.05);
    }
}

#[test]
fn a_cycle_reaches_its_target_of_iterations() {
    for target in [1.5, 2.5] {
        assert_near(cycles(Cycle::Iterations(target)).iterations_per_cycle(), target, 0.1);
    }
}

#[test]
fn the_border_rule_refuses_a_model_with_no_border() {
    let settings = Settings::until(1.0).engine(Engine::Relaxation).cycle(Cycle::Border);
    assert!(run(&phold(4), &settings).unwrap_err().to_string().contains("use another cycle"));
}

fn assert_no_speculation<M: Model<Output: PartialEq + Debug>>(model: &M) {
    let base = Settings::until(20.0).workers(3).engine(Engine::Conservative);
    for settings in [emulated(&base), base] {
        let counters = assert_equal(model, &settings).counters;
        assert!(counters.remote_messages > 0);
        assert_eq!((counters.rollbacks, counters.antimessages), (0, 0));
        assert_eq!(counters.executed, counters.committed);
        // Output waits for GVT, and that is all that is kept.
        assert!(counters.peak_history_bytes < 8000, "{counters:?}");
    }
}

#[test]
fn the_conservative_engine_has_no_rollback_and_no_history() {
    assert_no_speculation(&ising(&[12, 12], &[3, 2]));
    assert_no_speculation(&warehouse(6));
    let settings = Settings::until(50.0).workers(3).engine(Engine::Conservative);
    assert_eq!(assert_equal(&phold(64), &settings).counters.peak_history_bytes, 0);
}
