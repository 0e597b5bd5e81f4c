//! One value that is saved only when it is written.

use super::log::{Log, container};
use crate::HeapMeter;
use std::{any::Any, ops::DerefMut};

/// A value that is copied when a handler borrows it mutably, instead of before every event.
///
/// Use it for a value that is large or seldom changes. Assign with `*logged = value`.
pub struct Logged<T> {
    contents: T,
    log: Log<T>,
}

container!(Logged<T>, T, T);

impl<T> Logged<T> {
    /// Wraps `value`.
    pub fn new(value: T) -> Self {
        value.into()
    }

    #[inline]
    fn undo(contents: &mut T, old: T) {
        *contents = old;
    }
}

impl<T: Any> Logged<T> {
    fn contents_bytes(&self, meter: HeapMeter) -> usize {
        meter.measure(&self.contents)
    }

    fn undo_bytes(old: &T, meter: HeapMeter) -> usize {
        meter.measure(old)
    }
}

impl<T: Clone> DerefMut for Logged<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.log.record(|| self.contents.clone());
        &mut self.contents
    }
}
