//! Memory stays within its limit, and does not grow with the length of a run.

use crate::support::{all_engines, ising, modern, phold, warehouse};
use backspin_kernel::{
    Cancellation, Context, Engine, Error, LpId, Model, Promise, RandomStream, Settings,
    SmallRandom, StateSaving, Window, run,
};
use backspin_models::ising::busy_work;
use backspin_tests::{
    compare::{assert_equal, every_way},
    script::{ALARM, Script, fold},
};
use std::process::Command;

/// The least limit, to 1 KiB, within which the sequential engine finishes.
fn sequential_need<M: Model>(model: &M, base: &Settings) -> u64 {
    let sequential = base.clone().engine(Engine::Sequential);
    let mut limits = (1..1000).map(|kib| kib << 10);
    limits.find(|&limit| run(model, &sequential.clone().memory_limit(limit)).is_ok()).unwrap()
}

fn assert_twice_the_need_is_enough(model: &Script, base: &Settings) {
    let limit = 2 * sequential_need(model, base);
    for settings in every_way(model, &base.clone().window(Window::Off).memory_limit(limit)) {
        let peak = assert_equal(model, &settings).counters.peak_history_bytes;
        assert!(peak <= limit, "{peak} bytes of {limit} under {settings:?}");
    }
}

#[test]
fn twice_the_sequential_need_is_enough_with_a_slow_worker() {
    let model = Script::new(
        6,
        |context| (0..40).for_each(|token| context.send(context.lp(), 0.5, token)),
        |hash, token, context| {
            fold(hash, token);
            if context.lp().0 < 2 {
                busy_work(200);
                context.add_work(200);
            }
            let (target, delay) = (context.random().below(6), context.random().exponential());
            context.send(LpId(target), 0.1 + delay, *hash >> 1);
        },
    );
    assert_twice_the_need_is_enough(&model.lookahead(0.1), &Settings::until(20.0).workers(3));
}

#[test]
fn a_fast_source_does_not_fill_the_memory_of_a_slow_sink() {
    let model = Script::new(
        2,
        |context| context.set_alarm(if context.lp() == LpId(0) { 1.0 } else { f64::INFINITY }),
        |hash, event, context| {
            if event == ALARM {
                (0..10).for_each(|part| context.send(LpId(1), 20.0, part));
                return context.set_alarm(1.0);
            }
            fold(hash, event);
            busy_work(100);
            context.add_work(100);
        },
    );
    assert_twice_the_need_is_enough(&model.lookahead(20.0), &Settings::until(300.0).workers(2));
}

/// LP 0 hears from nobody, so no promise holds it back. It feeds LP 1, which is slow.
struct Pipeline;

impl Model for Pipeline {
    type State = u64;
    type Event = u64;
    type Output = ();
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        2
    }

    fn init(&self, context: &mut Context<Self>) -> u64 {
        context.set_alarm(if context.lp() == LpId(0) { 1.0 } else { f64::INFINITY });
        0
    }

    fn handle(&self, hash: &mut u64, &part: &u64, context: &mut Context<Self>) {
        fold(hash, part);
        busy_work(100);
        context.add_work(100);
    }

    fn on_alarm(&self, _: &mut u64, context: &mut Context<Self>) {
        (0..20).for_each(|part| context.send(LpId(1), 1.0, part));
        context.set_alarm(1.0);
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(1.0)
    }

    fn neighbours(&self, lp: LpId) -> Option<Vec<LpId>> {
        Some(if lp == LpId(0) { vec![LpId(1)] } else { Vec::new() })
    }
}

#[test]
fn a_source_that_nothing_holds_back_keeps_within_the_limit() {
    for settings in every_way(&Pipeline, &Settings::until(500.0).workers(2).memory_limit(50_000)) {
        assert_equal(&Pipeline, &settings);
    }
}

#[test]
fn events_that_multiply_end_in_one_clear_error() {
    let model = Script::new(
        4,
        |context| context.send(context.lp(), 1.0, 0),
        |_, _, context| {
            for _ in 0..2 {
                let (target, delay) = (context.random().below(4), context.random().uniform());
                context.send(LpId(target), 0.5 + delay, 0);
            }
        },
    )
    .lookahead(0.5);
    let base = Settings::until(f64::INFINITY).workers(3).memory_limit(200_000);
    for settings in all_engines(&model, &base) {
        let error = run(&model, &settings).unwrap_err();
        let Error::MemoryLimit { limit: 200_000, time, .. } = error else { panic!("{error}") };
        // Some 4000 messages fit, which takes about ten doublings.
        assert!((8.0..12.0).contains(&time.get()), "{error} under {settings:?}");
    }
}

#[test]
fn the_history_of_a_long_run_is_no_larger_than_that_of_a_short_one() {
    let peak = |end: f64| {
        let base = Settings::until(end).workers(4).window(Window::Events(50.0));
        run(&warehouse(8), &modern(&base)).unwrap().summary.counters.peak_history_bytes
    };
    let (short, long) = (peak(300.0), peak(3000.0));
    assert!(long < 2 * short, "{short} and then {long} bytes");
}

/// The most memory that this process has had, in kB.
fn peak_resident() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmHWM")).unwrap();
    line.split_whitespace().nth(1).unwrap().parse().unwrap()
}

/// The kernel's own count cannot show a leak that it does not know of, so this asks the system.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "reads /proc")]
fn the_process_does_not_grow_with_the_length_of_a_run() {
    const ALONE: &str = "BACKSPIN_TEST_ALONE";
    if std::env::var_os(ALONE).is_none() {
        let name = "memory::the_process_does_not_grow_with_the_length_of_a_run";
        let mut command = Command::new(std::env::current_exe().unwrap());
        let child = command.args([name, "--exact"]).env(ALONE, "1").output().unwrap();
        let stdout = String::from_utf8_lossy(&child.stdout);
        return assert!(stdout.contains("1 passed"), "{stdout}");
    }
    let peak_after = |length: f64| {
        let until = |end: f64| Settings::until(end * length).workers(2).memory_limit(1 << 18);
        run(&phold(256), &until(500.0).window(Window::Off)).unwrap();
        run(&phold(256), &until(500.0).cancellation(Cancellation::Lazy)).unwrap();
        let lattice = ising(&[64, 64], &[2, 1]);
        run(&lattice, &until(25.0).state_saving(StateSaving::Copy(200))).unwrap();
        run(&lattice, &modern(&until(25.0).engine(Engine::Conservative))).unwrap();
        run(&lattice, &modern(&until(25.0))).unwrap();
        peak_resident()
    };
    // Each long run has a million events, so a leak of four bytes an event would show.
    let (short, long) = (peak_after(1.0), peak_after(10.0));
    assert!(long < short + 3000, "{short} and then {long} kB");
}
