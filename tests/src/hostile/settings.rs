//! Picks an engine, its settings, and a hostile cluster.

use super::Dice;
use crate::compare::makes_a_promise;
use backspin_kernel::{
    Cancellation, Cluster, Cycle, Engine, Model, Profile, Settings, Stall, StateSaving,
    TelemetryLevel, Window,
};
use std::time::Duration;

/// `base` with everything but the seed and the end chosen by the dice.
pub fn hostile<M: Model>(dice: &mut Dice, model: &M, base: &Settings) -> Settings {
    let end = base.end.get();
    let profile = profile(dice);
    let mut settings = base.clone().workers(dice.pick(&[1, 2, 2, 3, 3, 4, 5, 8, 13]));
    if dice.one_in(4) {
        settings.gvt_period = Some(Duration::from_secs_f64(dice.scale(1e-6, 1e-4)));
    }
    settings.cluster = Some(Cluster::new(profile).timing_seed(dice.between(0, 1 << 30).into()));
    let (span, events) = (end * dice.scale(1e-3, 1.0), dice.scale(0.1, 3000.0));
    let windows = [Window::Auto, Window::Off, Window::Time(span), Window::Events(events)];
    settings.window = if dice.one_in(30) { Window::Time(0.0) } else { dice.pick(&windows) };
    let iterations = Cycle::Iterations(dice.scale(1.5, 6.0));
    settings.cycle =
        dice.pick(&[Cycle::Auto, Cycle::Time(span / 4.0), Cycle::Events(events), iterations]);
    settings.cancellation = dice.pick(&[Cancellation::Aggressive, Cancellation::Lazy]);
    if dice.one_in(4) {
        settings.state_saving = StateSaving::Copy(dice.scale(1.0, 50.0) as u32);
    }
    if dice.one_in(2) {
        settings.memory_limit = dice.scale(2e4, 3e5) as u64;
    }
    let standard = TelemetryLevel::Standard;
    settings.telemetry =
        dice.pick(&[TelemetryLevel::Off, standard, standard, TelemetryLevel::Trace]);
    let engines = [Engine::TimeWarp, Engine::TimeWarp, Engine::Relaxation, Engine::Conservative];
    settings.engine = dice.pick(&engines);
    if settings.engine == Engine::Conservative && !makes_a_promise(model) {
        settings.engine = Engine::TimeWarp;
    }
    settings
}

fn profile(dice: &mut Dice) -> Profile {
    let mut profile = Profile::modern();
    profile.event_ns = dice.scale(5.0, 500.0);
    profile.undo_ns = profile.event_ns * dice.scale(0.01, 1.0);
    profile.send_ns = dice.scale(1.0, 300.0);
    profile.latency_ns = dice.scale(10.0, 5000.0);
    profile.jitter_ns = dice.scale(1.0, 5000.0);
    profile.poll_events = dice.pick(&[1, 4, 32, 256]);
    profile.late_gvt = dice.one_in(2);
    profile.speeds = (0..dice.between(1, 5)).map(|_| dice.scale(0.1, 4.0)).collect();
    if dice.one_in(2) {
        profile.hold_chance = dice.scale(0.002, 0.2);
        profile.hold_ns = profile.latency_ns * dice.scale(3.0, 100.0);
    }
    if dice.one_in(2) {
        profile.stall_every_seconds = dice.scale(1e-5, 1e-3);
        profile.stall_seconds = profile.stall_every_seconds * dice.scale(0.01, 1.0);
    }
    let stalls = (0..dice.between(0, 2))
        .map(|_| Stall::new(dice.between(0, 3), dice.scale(1e-6, 1e-3), dice.scale(1e-5, 1e-2)));
    profile.stalls = stalls.collect();
    profile
}
