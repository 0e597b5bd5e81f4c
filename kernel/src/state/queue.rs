//! A double-ended queue that logs each write.

use super::log::{Log, container};
use crate::HeapMeter;
use std::{any::Any, collections::VecDeque};

/// A double-ended queue that saves only what a handler changes. It reads like a [`VecDeque`].
pub struct LoggedQueue<T> {
    contents: VecDeque<T>,
    log: Log<Undo<T>>,
}

#[derive(Clone)]
enum Undo<T> {
    Insert(usize),
    Remove(usize, T),
    Set(usize, T),
}

container!(LoggedQueue<T>, VecDeque<T>, VecDeque<T>);

impl<T: Clone> LoggedQueue<T> {
    /// An empty queue.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds `value` at the back.
    pub fn push_back(&mut self, value: T) {
        self.insert(self.contents.len(), value);
    }

    /// Adds `value` at the front.
    pub fn push_front(&mut self, value: T) {
        self.insert(0, value);
    }

    /// Removes the element at the front.
    pub fn pop_front(&mut self) -> Option<T> {
        self.remove(0)
    }

    /// Removes the element at the back.
    pub fn pop_back(&mut self) -> Option<T> {
        self.remove(self.contents.len().checked_sub(1)?)
    }

    /// Adds `value` so that `index` elements are before it.
    ///
    /// # Panics
    /// If `index` is greater than the length.
    pub fn insert(&mut self, index: usize, value: T) {
        self.contents.insert(index, value);
        self.log.record(|| Undo::Insert(index));
    }

    /// Removes the element at `index`, counted from the front.
    pub fn remove(&mut self, index: usize) -> Option<T> {
        let value = self.contents.remove(index)?;
        self.log.record(|| Undo::Remove(index, value.clone()));
        Some(value)
    }

    /// The element at `index`, for writing.
    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        let element = self.contents.get_mut(index)?;
        self.log.record(|| Undo::Set(index, element.clone()));
        Some(element)
    }

    /// Removes every element.
    pub fn clear(&mut self) {
        while self.pop_back().is_some() {}
    }

    fn undo(contents: &mut VecDeque<T>, undo: Undo<T>) {
        match undo {
            Undo::Insert(index) => drop(contents.remove(index)),
            Undo::Remove(index, old) => contents.insert(index, old),
            Undo::Set(index, old) => contents[index] = old,
        }
    }
}

impl<T: Any> LoggedQueue<T> {
    fn contents_bytes(&self, meter: HeapMeter) -> usize {
        meter.measure_all(self.contents.iter())
    }

    fn undo_bytes(undo: &Undo<T>, meter: HeapMeter) -> usize {
        match undo {
            Undo::Set(_, old) | Undo::Remove(_, old) => meter.measure(old),
            Undo::Insert(_) => 0,
        }
    }
}

impl<T> FromIterator<T> for LoggedQueue<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        VecDeque::from_iter(elements).into()
    }
}
