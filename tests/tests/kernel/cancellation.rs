//! Scripted rollbacks, whose every step and count is known.

use crate::support::{Gate, ising, modern, send_at, unbounded};
use backspin_kernel::{
    Cancellation, Context, Counters, Cycle, Engine, LpId, RandomStream, Settings, StateSaving,
    Summary, VirtualTime, telemetry::Histogram,
};
use backspin_tests::{
    compare::{assert_equal, assert_equal_every_way, emulated, record},
    script::{ALARM, Script, fold},
};

fn counts(summary: &Summary) -> [u64; 6] {
    let Counters { committed, executed, rolled_back, rollbacks, antimessages, .. } =
        summary.counters;
    [committed, executed, rolled_back, rollbacks, antimessages, summary.counters.remote_messages]
}

fn values(histogram: &Histogram) -> Vec<u64> {
    histogram.bins().flat_map(|bin| vec![bin.from; bin.count as usize]).collect()
}

/// LPs 2, 3 and 4 send their numbers to LP 0 for time 5, which lists them as digits. LP 1 then
/// stops LP 3 from sending, and later sends its own number.
fn tied_and_cancelled(settings: &Settings) -> Script {
    let (all_three, middle_gone) = (Gate::new(settings), Gate::new(settings));
    Script::new(
        5,
        |context| match context.lp().0 {
            0 => {}
            1 => context.set_alarm(0.25),
            _ => context.set_alarm(1.0),
        },
        move |state, event, context| match (context.lp().0, event) {
            (0, sender) => {
                *state = 10 * *state + sender;
                context.output(*state);
                match *state {
                    234 => all_three.open(),
                    24 if all_three.is_open() => middle_gone.open(),
                    _ => {}
                }
            }
            (1, _) if context.now().get() == 0.25 => {
                all_three.wait(context);
                context.send(LpId(3), 0.0, 1);
                context.set_alarm(0.25);
            }
            (1, _) => {
                middle_gone.wait(context);
                send_at(context, 0, 5.0, 1);
            }
            (lp, ALARM) if *state == 0 => send_at(context, 0, 5.0, lp.into()),
            _ => *state = 1,
        },
    )
}

#[test]
fn the_middle_of_three_ties_is_cancelled_and_a_straggler_sorts_first() {
    for cancellation in [Cancellation::Aggressive, Cancellation::Lazy] {
        for settings in unbounded(&Settings::until(9.0).workers(5).cancellation(cancellation)) {
            let run = record(&tied_and_cancelled(&settings), &settings);
            assert_eq!(run.outputs, [1, 12, 124].map(|digits| (VirtualTime::new(5.0), digits)));
            let counters = run.result.unwrap().counters;
            assert!(counters.antimessages == 1 && counters.rollbacks >= 3, "{counters:?}");
        }
    }
    let base = Settings::until(9.0).workers(5);
    assert_equal_every_way(&tied_and_cancelled(&modern(&base)), &base);
}

#[test]
fn a_scripted_cascade_has_the_known_counts_lengths_and_blame() {
    let [settings, _] = unbounded(&Settings::until(9.0).workers(5));
    let summary = assert_equal(&tied_and_cancelled(&settings), &settings);
    assert_eq!(counts(&summary), [9, 14, 5, 3, 1, 5]);
    let telemetry = summary.telemetry;
    assert_eq!(values(&telemetry.rollback_lengths.straggler), [1, 2]);
    assert_eq!(values(&telemetry.rollback_lengths.antimessage), [2]);
    assert_eq!(values(&telemetry.cascade_sizes), [1, 2]);
    assert_eq!(values(&telemetry.cascade_depths), [0, 1]);
    let blame = telemetry.blame.iter().map(|it| (it.culprit.0, it.victim.0, it.rollbacks));
    assert_eq!(blame.collect::<Vec<_>>(), [(1, 0, 1), (1, 3, 1), (3, 0, 1)]);
}

#[test]
fn a_message_sent_again_while_the_first_is_in_transit_commits_once() {
    let cases =
        [(Cancellation::Aggressive, [5, 6, 1, 1, 1, 3]), (Cancellation::Lazy, [5, 6, 1, 1, 0, 2])];
    for (cancellation, expected) in cases {
        for settings in unbounded(&Settings::until(9.0).workers(3).cancellation(cancellation)) {
            let (sent, sent_again) = (Gate::new(&settings), Gate::new(&settings));
            let model = Script::new(
                3,
                |context| context.set_alarm(f64::from(3 - context.lp().0)),
                move |interrupted, event, context| match (context.lp().0, event) {
                    (0, ALARM) => {
                        context.send(LpId(2), 1.0, 7);
                        if *interrupted == 0 { sent.open() } else { sent_again.open() }
                    }
                    (0, _) => *interrupted = 1,
                    (1, _) => {
                        sent.wait(context);
                        context.send(LpId(0), 0.0, 0);
                    }
                    // LP 2 reads no message until both copies are on their way.
                    (_, ALARM) => (0..2).for_each(|_| sent_again.wait(context)),
                    _ => context.output(event),
                },
            );
            let run = record(&model, &settings);
            assert_eq!(run.outputs, [(VirtualTime::new(4.0), 7)]);
            let got = counts(&run.result.unwrap());
            assert_eq!((got[0], &got[4..]), (expected[0], &expected[4..]));
            // On threads LP 2 may run the first copy just before its antimessage comes.
            assert!(got == expected || settings.cluster.is_none() && got[3] == 2, "{got:?}");
        }
    }
}

/// LP 0 runs 3000 alarms, each with 0 to 5 draws from a rejection sampler. Only then does LP 1
/// send it a message for time 10.5, which shifts all the later draws.
fn deep_rollback(gate: Gate) -> Script {
    Script::new(
        2,
        |context| context.set_alarm(1.0),
        move |hash, event, context| {
            if context.lp() == LpId(1) {
                gate.wait(context);
                return context.send(LpId(0), 9.5, 0);
            }
            for _ in 0..if event == ALARM { *hash % 6 } else { 1 } {
                let mut draws = std::iter::repeat_with(|| context.random().below(1000));
                fold(hash, draws.find(|&draw| draw < 400).unwrap().into());
            }
            fold(hash, 1);
            match context.now().get() {
                3000.0 => gate.open(),
                _ if event == ALARM => context.set_alarm(1.0),
                _ => {}
            }
        },
    )
    .lookahead(9.5)
}

#[test]
fn a_rollback_deeper_than_the_random_ring_has_exact_counts_and_the_same_numbers() {
    let base = Settings::until(4000.0).workers(2);
    for saving in [StateSaving::Incremental, StateSaving::Copy(7)] {
        for settings in unbounded(&base.clone().state_saving(saving)) {
            let summary = assert_equal(&deep_rollback(Gate::new(&settings)), &settings);
            assert_eq!(counts(&summary), [3002, 3002 + 2990, 2990, 1, 0, 1]);
        }
    }
    assert_equal_every_way(&deep_rollback(Gate::new(&modern(&base))), &base);
}

#[test]
fn lazy_cancellation_sends_fewer_antimessages_on_ising() {
    let (model, base) = (ising(&[32, 32], &[2, 2]), modern(&Settings::until(30.0).workers(4)));
    let [aggressive, lazy] = [Cancellation::Aggressive, Cancellation::Lazy]
        .map(|kind| assert_equal(&model, &base.clone().cancellation(kind)).counters);
    assert!(lazy.rollbacks > 0 && 2 * lazy.antimessages < aggressive.antimessages, "{lazy:?}");
}

#[test]
fn one_record_for_each_flip_is_the_same_under_heavy_rollback() {
    // A ring of spins, one for each LP. The state is the spin and a ghost on each side.
    const SPINS: u32 = 12;
    let model = Script::new(
        SPINS,
        |context| context.set_alarm(1.0),
        |spins, event, context| {
            if event != ALARM {
                return *spins ^= event;
            }
            let lp = context.lp().0;
            if !matches!(*spins, 0b000 | 0b111) || context.random().below(4) == 0 {
                *spins ^= 0b010;
                context.output(u64::from(lp) << 3 | *spins);
                context.send(LpId((lp + 1) % SPINS), 0.0, 0b100);
                context.send(LpId((lp + SPINS - 1) % SPINS), 0.0, 0b001);
            }
            let gap = context.random().exponential();
            context.set_alarm(gap);
        },
    );
    let counters = assert_equal_every_way(&model.round_robin(), &Settings::until(100.0).workers(3));
    assert!(counters.rolled_back > counters.committed / 2, "{counters:?}");
}

#[test]
fn an_antimessage_catches_a_wrong_chain_of_zero_delay_messages() {
    // LPs 0 and 1 each pass on their first message, and a rollback makes the next one the first.
    // LP 2 starts them off, unless it hears from LP 3.
    let init = |context: &mut Context<Script>| match context.lp().0 {
        2 => context.set_alarm(1.0),
        3 => context.set_alarm(0.5),
        _ => {}
    };
    let model = Script::new(4, init, |events, event, context| {
        *events += 1;
        match (context.lp().0, *events) {
            (lp @ (0 | 1), 1) => context.send(LpId(1 - lp), 0.0, 0),
            (2, 1) if event == ALARM => context.send(LpId(0), 0.0, 0),
            (3, _) => context.send(LpId(2), 0.0, 0),
            _ => {}
        }
    });
    let mut settings = Settings::until(2.0).workers(4).engine(Engine::Relaxation);
    // Otherwise only the limit ends the chase, after a round for each step.
    (settings.cycle, settings.zero_delay_limit) = (Cycle::Time(10.0), 20_000);
    let counters = assert_equal(&model, &emulated(&settings)).counters;
    assert!(counters.rollbacks > 10 && counters.gvt_rounds < 200, "{counters:?}");
}
