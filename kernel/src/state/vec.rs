//! A vector that logs each write.

use super::{
    VecEditor,
    log::{Log, container},
};
use crate::HeapMeter;
use std::{
    any::Any,
    ops::{Index, IndexMut},
};

/// A vector of up to 2^32 elements that saves only those that a handler writes.
///
/// It reads like a slice. Write with `vector[index] = value` and the methods below.
pub struct LoggedVec<T> {
    contents: Vec<T>,
    log: Log<Undo<T>>,
}

#[derive(Clone)]
pub(super) enum Undo<T> {
    Set(u32, T),
    Push,
    Pop(T),
}

container!(LoggedVec<T>, Vec<T>, [T]);

impl<T: Clone> LoggedVec<T> {
    /// An empty vector. Make a full one with `from` or `collect`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Appends `value`.
    #[inline]
    pub fn push(&mut self, value: T) {
        self.log.record(|| Undo::Push);
        self.contents.push(value);
    }

    /// Removes the last element.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        let value = self.contents.pop()?;
        self.log.record(|| Undo::Pop(value.clone()));
        Some(value)
    }

    /// Removes the element at `index`, and puts the last one in its place.
    ///
    /// # Panics
    /// If there is no such element.
    #[inline]
    pub fn swap_remove(&mut self, index: usize) -> T {
        let removed = self.contents[index].clone();
        if let Some(last) = self.pop()
            && index < self.contents.len()
        {
            self[index] = last;
        }
        removed
    }

    /// Asks the processor to start loading an element that will soon be needed, if it exists. That
    /// helps when the vector is larger than the cache.
    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        if let Some(element) = self.contents.get(index) {
            crate::cpu::prefetch(element);
        }
    }

    /// Removes every element.
    pub fn clear(&mut self) {
        while self.pop().is_some() {}
    }

    #[inline]
    fn undo(contents: &mut Vec<T>, undo: Undo<T>) {
        match undo {
            Undo::Set(index, old) => contents[index as usize] = old,
            Undo::Push => drop(contents.pop()),
            Undo::Pop(old) => contents.push(old),
        }
    }
}

impl<T: Any> LoggedVec<T> {
    fn contents_bytes(&self, meter: HeapMeter) -> usize {
        meter.measure_all(self.contents.iter())
    }

    fn undo_bytes(undo: &Undo<T>, meter: HeapMeter) -> usize {
        match undo {
            Undo::Set(_, old) | Undo::Pop(old) => meter.measure(old),
            Undo::Push => 0,
        }
    }
}

impl<T: Copy> LoggedVec<T> {
    /// A faster way to make up to `most` writes in a loop.
    #[inline(always)]
    pub fn edit(&mut self, most: usize) -> VecEditor<'_, T> {
        VecEditor { contents: &mut self.contents, log: self.log.appender(most, Undo::Push) }
    }
}

#[inline(always)]
pub(super) fn narrow(index: usize) -> u32 {
    u32::try_from(index).expect("a LoggedVec holds at most 2^32 elements")
}

impl<T> Index<usize> for LoggedVec<T> {
    type Output = T;

    #[inline]
    fn index(&self, index: usize) -> &T {
        &self.contents[index]
    }
}

impl<T: Clone> IndexMut<usize> for LoggedVec<T> {
    #[inline]
    fn index_mut(&mut self, index: usize) -> &mut T {
        let element = &mut self.contents[index];
        self.log.record(|| Undo::Set(narrow(index), element.clone()));
        element
    }
}

impl<T> FromIterator<T> for LoggedVec<T> {
    fn from_iter<I: IntoIterator<Item = T>>(elements: I) -> Self {
        Vec::from_iter(elements).into()
    }
}
