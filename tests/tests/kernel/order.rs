//! One event order: ties, zero delays, the end time, time scales and mappings.

use crate::support::{all_engines, ising, parameters, phold, send_at, warehouse};
use backspin_kernel::{Error, LpId, Settings, StopReason, VirtualTime, Window};
use backspin_models::ising::Ising;
use backspin_tests::{
    compare::{assert_equal, assert_equal_every_way, every_way, oracle, record},
    script::{ALARM, Script, fold},
};

#[test]
fn ties_run_in_order_of_sender_on_any_number_of_workers() {
    let model = Script::new(
        9,
        |context| context.set_alarm(if context.lp().0 > 0 { 0.5 } else { f64::INFINITY }),
        |hash, event, context| {
            if event == ALARM {
                context.send(LpId(0), 0.5, context.lp().0.into());
                return context.set_alarm(1.0);
            }
            fold(hash, event);
            context.output(event);
        },
    )
    .lookahead(0.5);
    let base = Settings::until(40.5);
    let ties = (1..=40).flat_map(|time| (1..=8).map(move |lp| (VirtualTime::new(time.into()), lp)));
    assert_eq!(oracle(&model, &base).outputs, ties.collect::<Vec<_>>());
    let rollbacks = [1, 2, 3, 8]
        .map(|workers| assert_equal_every_way(&model, &base.clone().workers(workers)).rollbacks);
    assert!(rollbacks[0] == 0 && rollbacks[3] > 0, "{rollbacks:?}");
}

/// A token that makes `hops` zero-delay hops. One in `stay` crosses to the next worker.
fn token(hops: u64, stay: u64) -> Script {
    Script::new(
        2,
        move |context| {
            if context.lp() == LpId(0) {
                context.send(LpId(1), 1.0, 1);
            }
        },
        move |hash, hop, context| {
            fold(hash, hop);
            if hop <= hops {
                context.send(LpId((hop / stay % 2) as u32), 0.0, hop + 1);
            }
        },
    )
}

#[test]
fn a_token_makes_100_000_zero_delay_hops_across_workers() {
    let base = Settings::until(2.0).workers(2);
    for settings in every_way(&token(0, 1), &base) {
        // On a busy machine each crossing between threads may wait for the scheduler.
        let stay = if settings.cluster.is_some() { 1 } else { 100 };
        let counters = assert_equal(&token(100_000, stay), &settings).counters;
        assert_eq!(counters.committed, 100_001);
        assert!(counters.remote_messages >= 100_000 / stay);
    }
}

#[test]
fn an_endless_zero_delay_loop_is_an_error_that_says_so() {
    let base = Settings::until(2.0).workers(2);
    let cases =
        [(token(u64::MAX, 1), base.clone().zero_delay_limit(500)), (token(u64::MAX, 9999), base)];
    for (model, base) in cases {
        let expected = oracle(&model, &base).result.unwrap_err();
        assert!(matches!(&expected, Error::Model { reason, .. } if reason.contains("endless")));
        for settings in every_way(&model, &base) {
            assert_eq!(record(&model, &settings).result.unwrap_err(), expected);
        }
    }
}

/// Each LP sends to the other for each of `times`.
fn events_at(times: &'static [f64]) -> Script {
    Script::new(
        2,
        move |context| {
            let other = 1 - context.lp().0;
            times.iter().for_each(|&time| send_at(context, other, time, 0));
        },
        |_, _, context| context.output(0),
    )
    .lookahead(1.0)
}

#[test]
fn every_engine_has_the_same_end_and_the_right_stop() {
    const ROUND_THE_END: [f64; 3] = [5f64.next_down(), 5.0, 5f64.next_up()];
    let cases: [(&[f64], _, _, _, _); 6] = [
        (&ROUND_THE_END, 5.0, StopReason::EndTime, 5.0, 2),
        (&[5.0], 5.0, StopReason::EndTime, 5.0, 0),
        (&[0.0], 0.0, StopReason::EndTime, 0.0, 0),
        (&[1.0, 3.0], 5.0, StopReason::NoEvents, 3.0, 4),
        (&[1.0, 3.0], f64::INFINITY, StopReason::NoEvents, 3.0, 4),
        (&[], 5.0, StopReason::NoEvents, 0.0, 0),
    ];
    for (times, end, stop, time, events) in cases {
        let model = events_at(times);
        for settings in all_engines(&model, &Settings::until(end).workers(2)) {
            let run = record(&model, &settings);
            let summary = run.result.unwrap();
            let got = (summary.stop, summary.committed_time.get(), summary.counters.committed);
            assert_eq!(got, (stop, time, events), "{times:?} under {settings:?}");
            assert_eq!(run.outputs.len() as u64, events);
        }
    }
}

#[test]
fn a_run_is_a_prefix_of_one_twice_as_long() {
    let mut model = warehouse(6);
    model.tied = true;
    let mut prefix = oracle(&model, &Settings::until(40.0)).outputs;
    let whole = prefix.len();
    prefix.retain(|(time, _)| time.get() < 20.0);
    assert!((10..whole).contains(&prefix.len()));
    for settings in all_engines(&model, &Settings::until(20.0).workers(3)) {
        assert_eq!(record(&model, &settings).outputs, prefix, "under {settings:?}");
    }
}

#[test]
fn scaling_all_times_changes_neither_the_sequence_nor_the_memory() {
    let unscaled = oracle(&warehouse(8), &Settings::until(100.0)).outputs;
    let mut peaks = Vec::new();
    for scale in [1.0, 2f64.powi(-30), 2f64.powi(30)] {
        let mut model = warehouse(8);
        model.time_scale = scale;
        let base = Settings::until(100.0 * scale).workers(3);
        let rescaled = (oracle(&model, &base).outputs.into_iter())
            .map(|(time, output)| (VirtualTime::new(time.get() / scale), output));
        assert_eq!(rescaled.collect::<Vec<_>>(), unscaled);
        peaks.push(assert_equal_every_way(&model, &base).peak_history_bytes);
    }
    assert_eq!(peaks, [peaks[0]; 3]);
}

#[test]
fn lps_need_not_divide_among_the_workers() {
    assert!(assert_equal_every_way(&phold(7), &Settings::until(200.0).workers(3)).rollbacks > 0);
    assert_equal_every_way(&phold(2), &Settings::until(200.0).workers(8));
    let mut with_idle_workers = warehouse(8);
    with_idle_workers.scattered = true;
    assert_equal_every_way(&with_idle_workers, &Settings::until(20.0).workers(4));
}

#[test]
fn blocks_may_be_uneven_one_cell_wide_or_face_one_neighbour_twice() {
    let layouts: [(&[u32], &[u32]); 5] = [
        (&[13, 17], &[2, 2]),
        (&[13, 17], &[1, 4]),
        (&[4, 9], &[4, 1]),
        (&[8, 8], &[2, 1]),
        (&[2, 2, 2], &[2, 2, 2]),
    ];
    for (sides, layout) in layouts {
        let end = 1500.0 / f64::from(sides.iter().product::<u32>());
        let mut parameters = parameters(sides, layout);
        parameters.temperature = 5.0;
        let base = Settings::until(end).workers(4).window(Window::Events(20.0));
        let counters = assert_equal_every_way(&Ising::new(parameters).unwrap(), &base);
        assert!(counters.rollbacks > 0, "{sides:?} in {layout:?}");
    }
    assert_equal_every_way(&ising(&[8, 8], &[1, 1]), &Settings::until(10.0).workers(4));
}
