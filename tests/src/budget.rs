//! The guarantee of progress, as the manual states it.

use backspin_kernel::{Counters, Cycle, Engine, Settings, Window};

/// The most events that a run under `settings` may execute in order to commit `committed`.
pub fn most_executed(settings: &Settings, committed: u64) -> u64 {
    let is_automatic = match settings.engine {
        Engine::TimeWarp => matches!(settings.window, Window::Auto),
        Engine::Relaxation => settings.cycle == Cycle::Auto,
        _ => return committed,
    };
    let workers = u64::from(settings.workers);
    let (multiple, at_first) = if is_automatic { (9, 16 * workers) } else { (100, 65_536) };
    // The event at GVT runs even if its worker has spent all.
    multiple * committed + (at_first + 1) * workers
}

/// What to say of `counters` if they are over a budget of `most` executed events.
pub fn overspending(counters: &Counters, most: u64) -> Option<String> {
    let Counters { executed, committed, .. } = *counters;
    (executed > most).then(|| {
        format!("{executed} events ran and {committed} committed, over a budget of {most}")
    })
}
