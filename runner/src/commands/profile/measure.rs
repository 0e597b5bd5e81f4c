//! Measures each cost of a profile with two threads busy, as they are in a run.
//!
//! The lattice, temperatures and windows here are not those of the reality check.

use super::{ising, typical_run};
use crate::{Result, figure};
use backspin_kernel::{Profile, Settings, Summary, Window, run};
use backspin_models::ising::{IsingModel, busy_work};
use std::{
    hint::{black_box, spin_loop},
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

const SIDE: u32 = 192;
const RUNS: usize = 3;
/// A thread that does not run for this long has stalled.
const STALL: Duration = Duration::from_micros(20);

pub(super) fn this_machine(effort: f64) -> Result<Profile> {
    let mut profile = Profile::modern();
    let end = 200.0 * effort;
    (profile.event_ns, profile.write_ns) = event_and_write(end)?;
    let pair = |temperature: f64, window: f64| {
        let settings = Settings::until(end).workers(2).window(Window::Events(window));
        let model = ising(SIDE, 2, temperature)?;
        typical_run(RUNS, || Ok(run(&model, &settings)?.summary))
    };
    // A frozen lattice sends nothing, so all its exchange is GVT.
    let frozen = pair(0.0, 5000.0)?;
    let rounds = |run: &Summary| 2.0 * run.counters.gvt_rounds as f64;
    profile.reduction_ns = per(frozen.telemetry.total_time().exchange, rounds(&frozen));
    let warm = pair(2.6, 5000.0)?;
    let (times, counters) = (warm.telemetry.total_time(), warm.counters);
    let messaging = times.exchange - 1e-9 * profile.reduction_ns * rounds(&warm);
    profile.send_ns =
        per(messaging / 2.0, (counters.remote_messages + counters.antimessages) as f64);
    profile.receive_ns = profile.send_ns;
    // A cool lattice has few rollbacks, and long ones.
    let cool = pair(1.4, 50_000.0)?;
    profile.undo_ns = per(cool.telemetry.total_time().rollback, cool.counters.rolled_back as f64)
        .min(profile.event_ns);
    let starting = times.rollback - 1e-9 * profile.undo_ns * counters.rolled_back as f64;
    profile.rollback_ns = per(starting, counters.rollbacks as f64);
    let (units, bytes) = ((2e6 * effort) as u32, vec![1u8; 1 << 16]);
    profile.work_ns = per(seconds_for(|| busy_work(units)), units.into());
    let copying = seconds_for(|| (0..1000).for_each(|_| drop(black_box(bytes.clone()))));
    profile.copy_byte_ns = per(copying, 1000.0 * bytes.len() as f64);
    (profile.latency_ns, profile.jitter_ns) = latency((20_000.0 * effort) as usize);
    (profile.stall_every_seconds, profile.stall_seconds) =
        stalls(Duration::from_secs_f64(0.5 * effort));
    profile.reduction_ns = profile.reduction_ns.max(1.0);
    profile.validate()?;
    Ok(profile)
}

/// Nanoseconds for each of `count`, to three digits.
fn per(seconds: f64, count: f64) -> f64 {
    rounded(1e9 * seconds.max(0.0) / count.max(1.0))
}

fn rounded(value: f64) -> f64 {
    figure::rounded(value, 3)
}

fn seconds_for(work: impl FnOnce()) -> f64 {
    let started = Instant::now();
    work();
    started.elapsed().as_secs_f64()
}

/// Runs `work` on two threads at once, and gives the result of this one.
fn on_two_threads<T>(work: impl Fn() -> T + Sync) -> T {
    thread::scope(|scope| {
        scope.spawn(|| drop(work()));
        work()
    })
}

/// A line through the forward time of a trial, against the writes of a trial.
fn event_and_write(end: f64) -> Result<(f64, f64)> {
    let mut points = Vec::new();
    for temperature in [1.2, 2.2, 2.6, 3.5] {
        let (model, settings) = (ising(SIDE, 1, temperature)?, Settings::until(end).workers(1));
        let outcome = on_two_threads(|| run(&model, &settings))?;
        let events = outcome.summary.counters.committed as f64;
        let writes = model.counts(&outcome.states[0].1).flips as f64;
        points
            .push((writes / events, 1e9 * outcome.summary.telemetry.total_time().forward / events));
    }
    let mean = |of: &dyn Fn(f64, f64) -> f64| {
        points.iter().map(|&(x, y)| of(x, y)).sum::<f64>() / points.len() as f64
    };
    let (x0, y0) = (mean(&|x, _| x), mean(&|_, y| y));
    let slope = mean(&|x, y| (x - x0) * (y - y0)) / mean(&|x, _| (x - x0).powi(2));
    // Noise must not make either cost negative.
    let slope = slope.max(0.0).min(0.9 * y0 / x0);
    Ok((rounded(y0 - slope * x0).max(0.01), rounded(slope)))
}

/// The least time for a value to reach another thread, and the median time beyond that.
fn latency(trips: usize) -> (f64, f64) {
    let wait = |inbox: &mpsc::Receiver<()>| {
        for spins in 0u32.. {
            match inbox.try_recv() {
                Err(mpsc::TryRecvError::Empty) if spins < 1000 => spin_loop(),
                Err(mpsc::TryRecvError::Empty) => thread::yield_now(),
                other => return other.is_ok(),
            }
        }
        false
    };
    let ((ping, pings), (pong, pongs)) = (mpsc::channel(), mpsc::channel());
    let mut halves: Vec<f64> = thread::scope(|scope| {
        scope.spawn(move || while wait(&pings) && pong.send(()).is_ok() {});
        let trip = move |_| 0.5e9 * seconds_for(|| _ = ping.send(()).map(|()| wait(&pongs)));
        (0..trips.max(10)).map(trip).collect()
    });
    halves.sort_by(f64::total_cmp);
    let (least, median) = (halves[halves.len() / 20], halves[halves.len() / 2]);
    (rounded(least).max(1.0), rounded(median - least))
}

/// The mean time between stalls and their mean length, from gaps in a loop that reads the clock.
fn stalls(watch_for: Duration) -> (f64, f64) {
    let (count, lost) = on_two_threads(|| {
        let started = Instant::now();
        let (mut last, mut count, mut lost) = (started, 0.0, Duration::ZERO);
        while last - started < watch_for {
            let now = Instant::now();
            if now - last > STALL {
                (count, lost) = (count + 1.0, lost + (now - last));
            }
            last = now;
        }
        (count, lost)
    });
    if count == 0.0 {
        return (0.0, 0.0);
    }
    let running = watch_for.saturating_sub(lost).max(STALL);
    (rounded(running.as_secs_f64() / count), rounded(lost.as_secs_f64() / count))
}
