//! The undo log inside every container.
//!
//! Invariant: `entries[start..end]` are the writes that can still be undone, in order, and the
//! mark of an entry is `origin` plus its index.

use super::{LogLost, LogOrigins, LogSize};
use crate::HeapMeter;
use std::{mem::needs_drop, ops::Range};

/// Above this size, a log that has emptied gives memory back, since activity may have moved on.
const IDLE_BYTES: usize = 16 << 10;

pub(super) struct Log<Undo> {
    /// Those after `end` are stale. They stay, so that most writes just replace one.
    entries: Vec<Undo>,
    start: usize,
    end: usize,
    /// Marks wrap; the memory limit keeps a log far shorter than 2^32 entries.
    origin: u32,
    enabled: bool,
    /// The heap memory inside the entries from `start` up to `counted`.
    heap_bytes: usize,
    counted: usize,
    meter: HeapMeter,
}

/// Gives the heap memory inside an entry. Only `'static` values can be measured, and the methods that
/// write to a container take any, so entries are counted after their handler has returned.
type Measure<Undo> = fn(&Undo, HeapMeter) -> usize;

impl<Undo: Clone> Log<Undo> {
    /// Calls `undo` only if writes are being logged.
    #[inline(always)]
    pub fn record(&mut self, undo: impl FnOnce() -> Undo) {
        match self.entries.get_mut(self.end) {
            _ if !self.enabled => return,
            Some(stale) => *stale = undo(),
            None => self.grow(undo()),
        }
        self.end += 1;
    }

    /// Counts the heap memory inside the entries that are new since the last call.
    #[inline(always)]
    pub fn count_heap(&mut self, meter: HeapMeter, measure: Measure<Undo>) {
        if needs_drop::<Undo>() {
            self.meter = meter;
            self.heap_bytes += self.heap_bytes_of(self.counted..self.end, measure);
            self.counted = self.end;
        }
    }

    #[inline]
    fn heap_bytes_of(&self, entries: Range<usize>, measure: Measure<Undo>) -> usize {
        self.entries[entries].iter().map(|undo| measure(undo, self.meter)).sum()
    }

    /// Takes what lies outside `kept` out of the count.
    #[inline(always)]
    fn count_only(&mut self, kept: Range<usize>, measure: Measure<Undo>) {
        if needs_drop::<Undo>() {
            let older = self.heap_bytes_of(self.start..kept.start.min(self.counted), measure);
            let newer = self.heap_bytes_of(kept.end.min(self.counted)..self.counted, measure);
            self.heap_bytes = self.heap_bytes.saturating_sub(older + newer);
            self.counted = self.counted.clamp(kept.start, kept.end);
        }
    }

    /// Makes room for `most` writes. A log that is off takes them too, and forgets them.
    #[inline(always)]
    pub fn appender(&mut self, most: usize, filler: Undo) -> Appender<'_, Undo> {
        if self.entries.len() - self.end < most {
            self.lengthen(most, filler);
        }
        let room = &mut self.entries[self.end..self.end + most];
        Appender { room, used: 0, end: self.enabled.then_some(&mut self.end) }
    }

    #[cold]
    fn lengthen(&mut self, room: usize, filler: Undo) {
        self.entries.resize(self.end.saturating_add(room), filler);
    }

    #[cold]
    fn grow(&mut self, undo: Undo) {
        self.entries.push(undo);
    }

    #[inline(always)]
    pub fn mark(&self) -> u32 {
        self.origin.wrapping_add(self.end as u32)
    }

    /// Hands over the writes since `mark`, newest first.
    #[inline]
    pub fn rewind(
        &mut self,
        mark: u32,
        measure: Measure<Undo>,
        apply: impl FnMut(Undo),
    ) -> Result<(), LogLost> {
        if !self.enabled {
            // A container that took another's place has logged nothing.
            return Err(LogLost);
        }
        let end = self.index_of(mark)?;
        self.count_only(self.start..end, measure);
        if needs_drop::<Undo>() {
            self.entries.truncate(self.end);
            self.entries.drain(end..).rev().for_each(apply);
        } else {
            self.entries[end..self.end].iter().rev().cloned().for_each(apply);
        }
        self.end = end;
        Ok(())
    }

    #[inline]
    pub fn release(&mut self, mark: u32, measure: Measure<Undo>) -> Result<(), LogLost> {
        let start = self.index_of(mark)?;
        self.count_only(start..self.end, measure);
        self.start = start;
        if 2 * self.start > self.end {
            self.compact();
        }
        Ok(())
    }

    pub fn start(&mut self, origins: &mut LogOrigins) {
        *self = Self { origin: origins.next(), enabled: true, ..Self::default() };
    }

    #[inline]
    pub fn size(&self) -> LogSize {
        let writes = self.end - self.start;
        let heap_bytes = if needs_drop::<Undo>() { self.heap_bytes } else { 0 };
        LogSize { writes, bytes: writes * size_of::<Undo>() + heap_bytes, heap_bytes }
    }

    /// Moves fewer entries than it frees.
    fn compact(&mut self) {
        let (freed_count, kept) = (self.start, self.end - self.start);
        let (freed, live) = self.entries.split_at_mut(self.start);
        freed[..kept].swap_with_slice(&mut live[..kept]);
        self.origin = self.origin.wrapping_add(self.start as u32);
        (self.start, self.end) = (0, kept);
        let capacity = self.entries.capacity();
        if needs_drop::<Undo>() {
            self.entries.truncate(kept);
            self.counted -= freed_count;
        }
        if kept == 0 && capacity * size_of::<Undo>() > IDLE_BYTES {
            self.entries.truncate(capacity / 2);
            self.entries.shrink_to(capacity / 2);
        }
    }

    #[inline]
    fn index_of(&self, mark: u32) -> Result<usize, LogLost> {
        let index = mark.wrapping_sub(self.origin) as usize;
        if (self.start..=self.end).contains(&index) { Ok(index) } else { Err(LogLost) }
    }
}

/// Writes into room at the end of a log, and moves the end when it is dropped, even by a panic.
pub(super) struct Appender<'a, Undo> {
    room: &'a mut [Undo],
    used: usize,
    end: Option<&'a mut usize>,
}

impl<Undo> Appender<'_, Undo> {
    /// Does not branch on `needed`.
    #[inline(always)]
    pub fn record_if(&mut self, needed: bool, undo: Undo) {
        *self.room.get_mut(self.used).expect("more writes than `LoggedVec::edit` was told of") =
            undo;
        self.used += usize::from(needed);
    }
}

impl<Undo> Drop for Appender<'_, Undo> {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(end) = &mut self.end {
            **end += self.used;
        }
    }
}

impl<Undo> Default for Log<Undo> {
    fn default() -> Self {
        Self {
            entries: Vec::new(),
            start: 0,
            end: 0,
            origin: 0,
            enabled: false,
            heap_bytes: 0,
            meter: HeapMeter::default(),
            counted: 0,
        }
    }
}

/// Gives a container with the fields `contents` and `log`, and the methods `undo`, `undo_bytes` and
/// `contents_bytes`, all that does not depend on its kind.
///
/// Copies, comparisons and checkpoints see the contents only.
macro_rules! container {
    ($name:ident<$($parameter:ident),+>, $contents:ty, $target:ty $(, where $($bound:tt)+)?) => {
        impl<$($parameter),+> From<$contents> for $name<$($parameter),+> {
            fn from(contents: $contents) -> Self {
                Self { contents, log: Default::default() }
            }
        }

        impl<$($parameter),+> std::ops::Deref for $name<$($parameter),+> {
            type Target = $target;

            #[inline]
            fn deref(&self) -> &$target {
                &self.contents
            }
        }

        impl<$($parameter),+> Default for $name<$($parameter),+> where $contents: Default {
            fn default() -> Self {
                <$contents>::default().into()
            }
        }

        impl<$($parameter),+> Clone for $name<$($parameter),+> where $contents: Clone {
            fn clone(&self) -> Self {
                self.contents.clone().into()
            }
        }

        impl<$($parameter),+> PartialEq for $name<$($parameter),+> where $contents: PartialEq {
            fn eq(&self, other: &Self) -> bool {
                self.contents == other.contents
            }
        }

        impl<$($parameter),+> Eq for $name<$($parameter),+> where $contents: Eq {}

        impl<$($parameter),+> std::fmt::Debug for $name<$($parameter),+>
        where
            $contents: std::fmt::Debug,
        {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.contents.fmt(formatter)
            }
        }

        impl<$($parameter),+> serde::Serialize for $name<$($parameter),+>
        where
            $contents: serde::Serialize,
        {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                self.contents.serialize(serializer)
            }
        }

        impl<'de, $($parameter),+> serde::Deserialize<'de> for $name<$($parameter),+>
        where
            $contents: serde::Deserialize<'de>,
        {
            fn deserialize<D: serde::Deserializer<'de>>(source: D) -> Result<Self, D::Error> {
                <$contents>::deserialize(source).map(Self::from)
            }
        }

        impl<$($parameter: $crate::Data),+> $crate::State for $name<$($parameter),+>
        $(where $($bound)+)?
        {
            type Mark = u32;

            #[inline]
            fn mark(&self) -> u32 {
                self.log.mark()
            }

            #[inline]
            fn restore(&mut self, mark: u32) -> Result<(), $crate::LogLost> {
                self.log.rewind(mark, Self::undo_bytes, |undo| Self::undo(&mut self.contents, undo))
            }

            #[inline]
            fn release(&mut self, mark: u32) -> Result<(), $crate::LogLost> {
                self.log.release(mark, Self::undo_bytes)
            }

            fn start_logging(&mut self, origins: &mut $crate::LogOrigins) {
                self.log.start(origins);
            }

            #[inline(always)]
            fn count_logged_heap(&mut self, meter: $crate::HeapMeter) {
                self.log.count_heap(meter, Self::undo_bytes);
            }

            #[inline]
            fn log_size(&self) -> $crate::LogSize {
                self.log.size()
            }

            fn heap_bytes(&self, meter: $crate::HeapMeter) -> usize {
                self.contents_bytes(meter)
            }
        }
    };
}

pub(super) use container;
