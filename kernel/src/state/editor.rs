//! Many writes to a vector, with room for them made in its log beforehand.

use super::{
    log::Appender,
    vec::{Undo, narrow},
};
use std::ops::Deref;

/// Reads and writes a [`LoggedVec`](super::LoggedVec) in a tight loop.
///
/// It never allocates, so the loop calls nothing and can live in registers.
pub struct VecEditor<'a, T> {
    pub(super) contents: &'a mut [T],
    pub(super) log: Appender<'a, Undo<T>>,
}

impl<T: Copy> VecEditor<'_, T> {
    /// `if condition { vector[index] = value }`, with no branch. That is faster when the condition
    /// is hard to predict, as the outcome of a Monte Carlo trial is.
    ///
    /// # Panics
    /// If there is no such element, whatever the condition, or after more calls than were declared.
    #[inline(always)]
    pub fn set_if(&mut self, condition: bool, index: usize, value: T) {
        let element = &mut self.contents[index];
        self.log.record_if(condition, Undo::Set(narrow(index), *element));
        *element = std::hint::select_unpredictable(condition, value, *element);
    }
}

impl<T> Deref for VecEditor<'_, T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        self.contents
    }
}
