//! GVT, and the bounds on optimism.

use crate::support::{ising, modern, parameters, phold, send_at};
use backspin_kernel::{
    Cluster, GvtRound, LpId, Profile, Settings, VirtualTime, Window, WindowPolicy,
};
use backspin_models::ising::{Ising, busy_work};
use backspin_tests::{
    compare::{assert_equal, assert_equal_every_way, emulated, every_way},
    script::{ALARM, Script, fold},
};
use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

#[test]
fn gvt_waits_for_an_lp_that_is_slow_to_start() {
    let model = Script::new(
        2,
        |context| {
            if context.lp() == LpId(0) {
                return context.set_alarm(1.0);
            }
            std::thread::sleep(Duration::from_millis(200));
            context.send(LpId(0), 0.0, 5);
        },
        |hash, event, context| {
            fold(hash, event);
            context.output(*hash);
            context.set_alarm(1.0);
        },
    );
    assert_eq!(assert_equal_every_way(&model, &Settings::until(20.0).workers(2)).committed, 20);
}

#[test]
fn gvt_waits_for_the_only_live_message_however_long_it_is_held() {
    let model = Script::new(
        3,
        |context| {
            if context.lp() == LpId(0) {
                send_at(context, 1, 1.0, 0);
            }
        },
        |_, hop, context| {
            context.output(hop);
            context.send(LpId((context.lp().0 + 1) % 3), 1.0, hop + 1);
        },
    )
    .lookahead(1.0);
    // A message is held for some 200 reductions.
    let mut profile = Profile::modern();
    (profile.hold_chance, profile.hold_ns) = (1.0, 1e6);
    for settings in every_way(&model, &Settings::until(20.5).workers(3)) {
        let summary = assert_equal(&model, &settings.cluster(Cluster::new(profile.clone())));
        assert!(summary.counters.committed == 20 && summary.seconds() > 0.005);
    }
}

#[test]
fn a_fast_lp_with_stragglers_from_a_slow_one_is_right_under_any_window() {
    const LIMIT: u64 = 100_000;
    let model = Script::new(
        2,
        |context| context.set_alarm(0.01),
        |hash, event, context| {
            fold(hash, event);
            if context.lp() == LpId(1) {
                busy_work(5000);
                context.add_work(5000);
                context.send(LpId(0), 0.0, 1);
                context.set_alarm(1.0);
            } else if event == ALARM {
                context.set_alarm(0.01);
            }
        },
    );
    let windows = ["0", "1e-9", "0ev", "0.5ev", "5", "1e300", "1e30ev", "off", "auto"];
    let rollbacks = windows.map(|window| {
        let base = Settings::until(30.0).workers(2).memory_limit(LIMIT);
        let base = base.window(window.parse().unwrap());
        let counters = [emulated(&base), base].map(|it| assert_equal(&model, &it).counters);
        assert!(counters.iter().all(|it| it.peak_history_bytes <= LIMIT), "{counters:?}");
        counters[0].rollbacks
    });
    assert!(rollbacks[0] == 0 && rollbacks[4..].iter().all(|&count| count > 0), "{rollbacks:?}");
}

#[test]
fn no_worker_runs_beyond_the_window() {
    let base = Settings::until(200.0).workers(3).window(Window::Time(0.5));
    let model = Script::new(3, |it| it.set_alarm(0.01), |_, _, it| it.set_alarm(0.01));
    for settings in [emulated(&base), base] {
        let summary = assert_equal(&model, &settings);
        assert!(summary.counters.gvt_rounds >= 200 * 100 / 51);
        for sample in summary.telemetry.samples {
            assert!(sample.local_time.get() <= sample.gvt.get() + 0.511, "{sample:?}");
        }
    }
}

#[test]
fn fast_workers_cannot_flood_a_slow_one_with_work_that_they_undo() {
    // Every flip crosses to a neighbour, so the slowest processor does little but read its inbox.
    let mut parameters = parameters(&[4, 9], &[4, 1]);
    parameters.temperature = 5.0;
    let model = Ising::new(parameters).unwrap();
    let base = emulated(&Settings::until(12.0).workers(4));
    // A message and its antimessage take some 100 bytes, so about 1000 pairs fit in the limit.
    let by_memory = (base.clone().window(Window::Off).memory_limit(100_000), 1000);
    for (settings, most) in [by_memory, (base.window(Window::Events(1000.0)), 20_000)] {
        let counters = assert_equal(&model, &settings).counters;
        assert!(counters.efficiency() < 0.1, "{counters:?}");
        assert!(counters.antimessages < most * counters.gvt_rounds, "{counters:?}");
    }
}

/// Goes through `windows` again and again, and keeps the rounds of all its clones.
#[derive(Clone)]
struct Rota {
    windows: Vec<f64>,
    rounds: Arc<Mutex<Vec<GvtRound>>>,
}

impl WindowPolicy for Rota {
    fn next_window(&mut self, round: &GvtRound) -> f64 {
        self.rounds.lock().unwrap().push(*round);
        self.windows.rotate_left(1);
        self.windows[0]
    }
}

#[test]
fn a_custom_policy_sees_every_round_and_sets_the_window() {
    for emulate in [true, false] {
        let rota = Rota { windows: vec![3.0], rounds: Arc::default() };
        let base = Settings::until(300.0).workers(2).window(Window::policy(rota.clone()));
        let summary = assert_equal(&phold(16), &if emulate { modern(&base) } else { base });
        let rounds = rota.rounds.lock().unwrap();
        assert_eq!(rounds.len() as u64, 2 * summary.counters.gvt_rounds);
        assert_eq!(rounds.iter().map(|it| it.executed).sum::<u64>(), 2 * summary.counters.executed);
        assert!(rounds.iter().all(|round| (round.workers, round.lps) == (2, 16)));
        let samples = summary.telemetry.samples;
        assert!(!samples.is_empty() && samples.iter().all(|it| it.window_events == Some(3.0)));
    }
}

#[test]
fn a_policy_that_talks_nonsense_changes_nothing() {
    let windows = vec![f64::NAN, -1.0, f64::INFINITY, 0.0, 1e-300, 5.0];
    let window = Window::policy(Rota { windows, rounds: Arc::default() });
    assert_equal_every_way(&phold(16), &Settings::until(100.0).workers(3).window(window));
}

#[test]
fn a_fixed_gvt_period_sets_the_pace_of_the_rounds() {
    let period = Duration::from_millis(2);
    let base = Settings::until(20.0).workers(2).window(Window::Time(0.5)).gvt_period(period);
    for settings in [modern(&base), base] {
        let summary = assert_equal(&ising(&[16, 16], &[2, 1]), &settings);
        let (rounds, periods) = (summary.counters.gvt_rounds, summary.seconds() / 0.002);
        // Only the first round and the last few do not wait for the period.
        assert!(rounds >= 40 && rounds as f64 <= periods + 20.0, "{rounds} in {periods}");
        assert!(settings.cluster.is_none() || periods <= rounds as f64, "{rounds} in {periods}");
        assert_eq!(summary.committed_time, VirtualTime::new(20.0));
    }
}
