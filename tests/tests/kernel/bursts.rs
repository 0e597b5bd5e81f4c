//! Alarms run back to back: coasting into a burst, and overtaking.

use crate::support::{Gate, parameters, unbounded};
use backspin_kernel::{Context, LpId, Settings, StateSaving, run};
use backspin_models::ising::Ising;
use backspin_tests::{
    compare::{assert_equal, difference, oracle, record},
    script::{ALARM, Script, fold},
};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

#[test]
fn lps_of_one_worker_overtake_each_other_and_are_rolled_back() {
    let model = Ising::new(parameters(&[96, 96], &[2, 2])).unwrap();
    for saving in [StateSaving::Incremental, StateSaving::Copy(100)] {
        let settings = Settings::until(10.0).workers(1).state_saving(saving);
        assert!(assert_equal(&model, &settings).counters.rollbacks > 20);
    }
}

#[test]
fn an_lp_that_fails_while_overtaking_waits_for_its_turn() {
    // LP 0 runs out of stock at time 40, unless LP 1 delivers just before.
    let shop = |delivers: bool| {
        let handler = move |stock: &mut u64, event, context: &mut Context<Script>| {
            let now = context.now().get();
            match (context.lp().0, event) {
                (0, ALARM) => assert!(now < 40.0 || *stock > 0, "out of stock"),
                (_, ALARM) if delivers && now == 39.875 => context.send(LpId(0), 0.0, 1),
                (_, ALARM) => {}
                _ => return *stock += 1,
            }
            context.set_alarm(0.125);
        };
        Script::new(2, |context| context.set_alarm(0.125), handler)
    };
    let settings = Settings::until(50.0).workers(1);
    assert_equal(&shop(true), &settings);
    let failed = record(&shop(false), &settings);
    assert_eq!(difference(&failed, &oracle(&shop(false), &settings)), None);
    assert!(failed.result.unwrap_err().to_string().starts_with("LP 0 failed at time 40: "));
}

/// LP 0 ticks quietly, and hears from LP 1 at time 2.06 once it has passed time 3.
fn interrupted(
    settings: &Settings,
    tick: impl Fn(&mut Context<Script>) + Sync + 'static,
) -> Script {
    let gate = Gate::new(settings);
    let handler = move |hash: &mut u64, event, context: &mut Context<Script>| {
        fold(hash, event ^ context.now().get().to_bits());
        if context.lp() == LpId(1) {
            gate.wait(context);
            context.send(LpId(0), 1.06, 7);
        } else if event == ALARM {
            if context.now().get() > 3.0 {
                gate.open();
            }
            tick(context);
        }
    };
    Script::new(2, |context| context.set_alarm(1.0), handler)
}

#[test]
fn a_rollback_into_a_burst_undoes_only_the_alarms_after_the_straggler() {
    let [settings, _] = unbounded(&Settings::until(4.0).workers(2));
    let model = interrupted(&settings, |context| context.set_alarm(0.125));
    let counters = assert_equal(&model, &settings).counters;
    // The alarms from 2.125 to 3.875.
    assert_eq!((counters.rollbacks, counters.rolled_back), (1, 15));
}

#[test]
fn an_alarm_that_does_not_repeat_itself_is_an_error() {
    let [settings, _] = unbounded(&Settings::until(4.0).workers(2));
    let calls_at_two = AtomicU64::new(0);
    let model = interrupted(&settings, move |context| {
        if context.now().get() == 2.0 && calls_at_two.fetch_add(1, Relaxed) > 0 {
            context.output(1);
        }
        context.set_alarm(0.125);
    });
    let message = run(&model, &settings).map(|_| ()).unwrap_err().to_string();
    assert!(message.starts_with("LP 0 failed at time 2: "), "{message}");
    assert!(message.contains("not deterministic"), "{message}");
}
