//! Stopping, snapshots and restarts leave the trajectory alone.

use crate::support::{all_engines, ising, warehouse};
use backspin_kernel::{
    Context, Control, Engine, Error, LpId, Model, Observer, RandomStream, Settings, Simulation,
    Snapshot, StopReason, VirtualTime,
};
use backspin_tests::{
    compare::{Record, difference, emulated, oracle},
    script::{ALARM, Script, fold},
};
use std::fmt::Debug;

/// Keeps each snapshot with the number of outputs before it.
struct Keeper<Output> {
    outputs: Vec<(VirtualTime, Output)>,
    snapshots: Vec<(usize, Snapshot)>,
}

impl<Output> Observer<Output> for Keeper<Output> {
    fn output(&mut self, time: VirtualTime, output: Output) {
        self.outputs.push((time, output));
    }

    fn snapshot(&mut self, snapshot: Snapshot) {
        self.snapshots.push((self.outputs.len(), snapshot));
    }
}

type Snapshots = Vec<(usize, Snapshot)>;

/// Runs on after `outputs`.
fn keep<M: Model>(
    simulation: Simulation<M>,
    outputs: &[(VirtualTime, M::Output)],
) -> (Record<M::Output>, Snapshots) {
    let mut keeper = Keeper { outputs: outputs.to_vec(), snapshots: Vec::new() };
    let result = simulation.run(&mut keeper).map(|outcome| outcome.summary);
    (Record { outputs: keeper.outputs, result }, keeper.snapshots)
}

/// Four LPs talk. LP 0 calls `steer` with its count of alarms, at each of them.
fn steered(steer: impl Fn(u64) + Sync + 'static) -> Script {
    Script::new(
        4,
        |context| context.set_alarm(1.0),
        move |hash, event, context| {
            fold(hash, event);
            context.output(*hash);
            if event == ALARM {
                if context.lp() == LpId(0) {
                    steer(context.now().get() as u64);
                }
                let (target, delay) = (context.random().below(4), context.random().uniform());
                context.send(LpId(target), 8.0 + delay, *hash >> 1);
                context.set_alarm(1.0);
            }
        },
    )
    .lookahead(8.0)
}

fn stopping_at_100(control: &Control) -> Script {
    let control = control.clone();
    steered(move |time| {
        if time >= 100 {
            control.stop();
        }
    })
}

#[test]
fn a_stopped_run_equals_one_that_ends_there_and_can_go_on() {
    let plain = steered(|_| {});
    for settings in all_engines(&plain, &Settings::until(f64::INFINITY).workers(3)) {
        let control = Control::default();
        let model = stopping_at_100(&control);
        let simulation = Simulation::new(&model, &settings).control(&control).final_snapshot();
        let (mut stopped, snapshots) = keep(simulation, &[]);
        let summary = stopped.result.as_mut().unwrap();
        assert_eq!(
            std::mem::replace(&mut summary.stop, StopReason::EndTime),
            StopReason::Interrupted
        );
        let time = summary.committed_time;
        let expected = oracle(&plain, &Settings::until(time.get()));
        assert_eq!(difference(&stopped, &expected), None, "under {settings:?}");

        let [(_, snapshot)] = &snapshots[..] else { panic!("{} snapshots", snapshots.len()) };
        assert_eq!(snapshot.header.time, time);
        let later = Settings::until(time.get() + 50.0).workers(2);
        let (resumed, _) = keep(Simulation::new(&plain, &later).resume(snapshot), &stopped.outputs);
        assert_eq!(difference(&resumed, &oracle(&plain, &later)), None, "under {settings:?}");
    }
}

#[test]
fn a_conservative_run_does_not_stop_short_of_an_event_that_has_failed() {
    // LP 0 fails, with its state half changed, while LP 1 is far behind.
    let failing = |control: Control| {
        let handler = move |hash: &mut u64, event, context: &mut Context<Script>| {
            fold(hash, event);
            if context.lp() == LpId(0) {
                control.stop();
                context.fail("broken");
            }
            context.set_alarm(0.001);
        };
        let init = |context: &mut Context<Script>| {
            context.set_alarm(if context.lp() == LpId(0) { 50.0 } else { 0.001 });
        };
        Script::new(2, init, handler).lookahead(100.0)
    };
    let settings = emulated(&Settings::until(60.0).workers(2).engine(Engine::Conservative));
    let control = Control::default();
    let model = failing(control.clone());
    let (run, snapshots) =
        keep(Simulation::new(&model, &settings).control(&control).final_snapshot(), &[]);
    assert_eq!(difference(&run, &oracle(&failing(Control::default()), &settings)), None);
    assert!(snapshots.is_empty());
}

#[test]
fn every_periodic_snapshot_resumes_to_the_same_end() {
    let (plain, base) = (steered(|_| {}), Settings::until(1500.0).workers(3));
    let expected = oracle(&plain, &base);
    // A small memory keeps LP 0 from making all of its requests before the first is heard.
    for settings in all_engines(&plain, &base.clone().memory_limit(100_000)) {
        let control = Control::default();
        let asker = control.clone();
        let model = steered(move |time| {
            if time % 300 == 0 {
                asker.request_snapshot();
            }
        });
        let (run, snapshots) = keep(Simulation::new(&model, &settings).control(&control), &[]);
        assert_eq!(difference(&run, &expected), None, "under {settings:?}");
        assert!(snapshots.len() >= 3, "{} snapshots under {settings:?}", snapshots.len());
        for (outputs, snapshot) in &snapshots {
            let sequential = base.clone().engine(Engine::Sequential);
            let simulation = Simulation::new(&plain, &sequential).resume(snapshot);
            let (resumed, _) = keep(simulation, &run.outputs[..*outputs]);
            assert_eq!(difference(&resumed, &expected), None, "under {settings:?}");
        }
    }
}

#[test]
fn a_snapshot_request_is_met_however_the_events_are_tied() {
    // One event and then pairs, so an even count of events never falls between two times.
    let model = Script::new(
        2,
        |context| context.set_alarm(f64::from(1 + context.lp().0)),
        |_, _, context| context.set_alarm(1.0),
    );
    for end in [3.0, 2000.0] {
        for settings in all_engines(&model, &Settings::until(end).workers(2)) {
            let control = Control::default();
            control.request_snapshot();
            let (_, snapshots) = keep(Simulation::new(&model, &settings).control(&control), &[]);
            assert_eq!(snapshots.len(), 1, "under {settings:?}");
        }
    }
}

fn assert_restarts_change_nothing<M: Model<Output: PartialEq + Debug>>(model: &M) {
    let base = Settings::until(100.0);
    let (expected, ways) = (oracle(model, &base), all_engines(model, &base));
    for first in 0..ways.len() {
        let (mut run, mut snapshots) = (None::<Record<_>>, Snapshots::new());
        for (leg, (end, workers)) in [(30.0, 2), (60.0, 3), (100.0, 1)].into_iter().enumerate() {
            let mut settings = ways[(first + 2 * leg) % ways.len()].clone().workers(workers);
            settings.end = VirtualTime::new(end);
            let mut simulation = Simulation::new(model, &settings).final_snapshot();
            if let Some((_, snapshot)) = snapshots.last() {
                simulation = simulation.resume(snapshot);
            }
            let next = keep(simulation, run.as_ref().map_or(&[], |run| &run.outputs));
            (run, snapshots) = (Some(next.0), next.1);
        }
        assert_eq!(difference(&run.unwrap(), &expected), None, "from {:?}", ways[first]);
    }
}

#[test]
fn restarts_on_other_engines_and_workers_change_nothing() {
    assert_restarts_change_nothing(&warehouse(6));
    assert_restarts_change_nothing(&ising(&[6, 6], &[3, 1]));
}

fn snapshot_at_10<M: Model>(model: &M) -> Snapshot {
    let settings = Settings::until(10.0).engine(Engine::Sequential);
    keep(Simulation::new(model, &settings).final_snapshot(), &[]).1.remove(0).1
}

#[test]
fn counts_pass_2_to_the_32_exactly() {
    const RAISE: u64 = (1 << 32) - 500;
    let (model, base) = (warehouse(6), Settings::until(60.0).workers(3));
    let straight = oracle(&model, &base).result.unwrap().counters.committed;
    let mut snapshot = snapshot_at_10(&model);
    let counters = &mut snapshot.header.counters;
    assert!(counters.committed < 500 && straight > 500);
    counters.committed += RAISE;
    counters.rolled_back += 3 * RAISE;
    counters.executed += 4 * RAISE;
    for settings in all_engines(&model, &base) {
        let summary = keep(Simulation::new(&model, &settings).resume(&snapshot), &[]).0.result;
        let summary = summary.unwrap();
        let undone: u64 = summary.telemetry.lps.iter().map(|lp| lp.rolled_back).sum();
        assert_eq!(summary.counters.committed, RAISE + straight);
        assert_eq!(summary.counters.rolled_back, 3 * RAISE + undone);
        assert_eq!(summary.counters.executed, 4 * RAISE + straight + undone);
    }
}

#[test]
fn a_snapshot_that_does_not_fit_is_refused() {
    let (model, base) = (warehouse(6), Settings::until(20.0).workers(3));
    let damages: [fn(&mut Snapshot); 5] = [
        |snapshot| snapshot.header.seed += 1,
        |snapshot| snapshot.header.lp_count += 1,
        |snapshot| snapshot.header.time = VirtualTime::new(30.0),
        |snapshot| drop(snapshot.lps.remove(3)),
        |snapshot| snapshot.lps[4].bytes.truncate(100),
    ];
    for damage in damages {
        let mut snapshot = snapshot_at_10(&model);
        damage(&mut snapshot);
        for settings in all_engines(&model, &base) {
            let (run, _) = keep(Simulation::new(&model, &settings).resume(&snapshot), &[]);
            assert!(matches!(run.result, Err(Error::Snapshot(_))) && run.outputs.is_empty());
        }
    }
}
