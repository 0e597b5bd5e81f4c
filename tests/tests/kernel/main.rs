//! The kernel's guarantees, checked through its public interface against the sequential engine.

mod bursts;
mod cancellation;
mod cluster;
mod engines;
mod equality;
mod failures;
mod heap;
mod hostile;
mod laws;
mod lost_delays;
mod memory;
mod order;
mod pausing;
mod physics;
mod progress;
mod shortcut;
mod support;
mod telemetry;
mod windows;
