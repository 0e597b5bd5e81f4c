//! Counting the heap memory inside a model's values, as [`Model::heap_bytes`] gives it.
//!
//! Invariant: a type that needs no drop owns no memory, so for it all of this compiles to nothing.
//!
//! [`Model::heap_bytes`]: crate::Model::heap_bytes

use crate::Model;
use std::{any::Any, marker::PhantomData, mem::needs_drop};

/// A model's [`heap_bytes`](Model::heap_bytes), for code that does not know the model.
#[doc(hidden)]
#[derive(Clone, Copy)]
pub struct HeapMeter(fn(&dyn Any) -> usize);

impl HeapMeter {
    #[inline(always)]
    pub(crate) fn of<M: Model>() -> Self {
        Self(M::heap_bytes)
    }

    #[inline(always)]
    pub(crate) fn measure<T: Any>(self, value: &T) -> usize {
        if needs_drop::<T>() { self.0(value) } else { 0 }
    }

    /// The memory of `values`, their own size included.
    pub(crate) fn measure_all<'a, T: Any>(
        self,
        values: impl ExactSizeIterator<Item = &'a T>,
    ) -> usize {
        let own = values.len() * size_of::<T>();
        if needs_drop::<T>() { own + values.map(|it| self.0(it)).sum::<usize>() } else { own }
    }
}

impl Default for HeapMeter {
    fn default() -> Self {
        Self(|_| 0)
    }
}

/// The heap memory inside the values of type `T` that a collection holds.
pub(crate) struct HeapCount<T> {
    meter: HeapMeter,
    bytes: usize,
    values: PhantomData<fn(T)>,
}

impl<T: Any> HeapCount<T> {
    pub fn new(meter: HeapMeter) -> Self {
        Self { meter, bytes: 0, values: PhantomData }
    }

    #[inline(always)]
    pub fn bytes(&self) -> usize {
        if needs_drop::<T>() { self.bytes } else { 0 }
    }

    #[inline(always)]
    pub fn add(&mut self, value: &T) {
        if needs_drop::<T>() {
            self.bytes = self.bytes.saturating_add(self.meter.measure(value));
        }
    }

    /// Returns the value's heap memory. A model may measure it as larger than it did when it was
    /// added, so the count saturates.
    #[inline(always)]
    pub fn remove(&mut self, value: &T) -> usize {
        let bytes = self.meter.measure(value);
        self.bytes = self.bytes.saturating_sub(bytes);
        bytes
    }
}
