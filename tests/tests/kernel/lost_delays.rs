//! Delays that are too short to move a late time are counted, and named when they stop a run.

use crate::support::{all_engines, phold, send_at};
use backspin_kernel::{Engine, LpId, Settings, run};
use backspin_tests::{compare::assert_equal_every_way, script::Script};

/// From `start` on, each of two LPs sends a token round for `hops` hops of length `delay`.
fn tokens(start: f64, hops: u64, delay: f64) -> Script {
    let model = Script::new(
        2,
        move |context| send_at(context, context.lp().0, start, hops),
        move |_, hops, context| {
            if hops > 0 {
                context.send(LpId(1 - context.lp().0), delay, hops - 1);
            }
        },
    );
    model.lookahead(delay)
}

#[test]
fn every_engine_counts_exactly_the_committed_ones() {
    for (start, delay, lost) in [(1e18, 1.0, 100), (1e9, 1.0, 0), (1e18, 0.0, 0)] {
        let counters =
            assert_equal_every_way(&tokens(start, 50, delay), &Settings::until(2e18).workers(2));
        assert_eq!((counters.lost_delays, counters.has_lost_time_resolution()), (lost, lost > 0));
    }
}

#[test]
fn a_few_are_put_down_to_chance_only_in_a_run_that_is_long_enough() {
    let mut counters =
        run(&phold(8), &Settings::until(10.0).engine(Engine::Sequential)).unwrap().summary.counters;
    let mut is_lost = |committed: f64, lost_delays: f64| {
        (counters.committed, counters.lost_delays) = (committed as u64, lost_delays as u64);
        counters.has_lost_time_resolution()
    };
    assert!(is_lost(500.0, 1.0) && is_lost(1e7, 50.0) && is_lost(1e13, 2e10));
    assert!(!is_lost(1e5, 1.0) && !is_lost(1e10, 2e4));
}

#[test]
fn a_chain_of_them_is_not_called_an_endless_loop() {
    let (model, mut base) = (tokens(1e18, 500, 1.0), Settings::until(2e18).workers(2));
    base.zero_delay_limit = 100;
    for settings in all_engines(&model, &base) {
        let error = run(&model, &settings).unwrap_err().to_string();
        assert!(
            error.contains("time has lost its resolution") && error.contains("earlier end"),
            "{error}"
        );
    }
}
