//! State saving: how an LP's state is put back after a rollback, with no undo code in the model.
//!
//! Before each event the kernel takes a [`mark`](State::mark). A small value is its own mark
//! (copy saving). A container logs the old value on each write, and its mark is a position in
//! that log (incremental state saving).

mod cell;
mod declare;
mod editor;
mod log;
mod map;
mod queue;
mod vec;

pub use cell::Logged;
pub use declare::{IsData, IsState};
pub use editor::VecEditor;
pub use map::LoggedMap;
pub use queue::LoggedQueue;
pub use vec::LoggedVec;

use crate::{Data, HeapMeter, LpId, VirtualTime, WorkerId};
use std::ops::Deref;

/// What an LP remembers.
///
/// Do not implement this by hand: its methods are the kernel's own, and may change in any release.
/// Mark a small `Copy` type as [`CopyState`], or declare a struct of such values and of logged
/// containers inside [`state!`](crate::state!).
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be rolled back, so it cannot be an LP's state or a field of one",
    label = "not a `State`",
    note = "for a `Vec`, a `VecDeque` or a map, use `LoggedVec`, `LoggedQueue` or `LoggedMap`",
    note = "for a small `Copy` type of your own, add `impl CopyState for YourType {{}}`",
    note = "declare a struct of states inside `state!`, and wrap any other value in `Logged`",
    note = "if `{Self}` is declared inside `state!` already, mend the error there"
)]
pub trait State: Data {
    /// All that is saved for each event.
    #[doc(hidden)]
    type Mark: Copy + Send;

    #[doc(hidden)]
    fn mark(&self) -> Self::Mark;

    /// Undoes every write since `mark`.
    #[doc(hidden)]
    fn restore(&mut self, mark: Self::Mark) -> Result<(), LogLost>;

    /// Forgets how to undo the writes before `mark`.
    #[doc(hidden)]
    #[inline]
    fn release(&mut self, _mark: Self::Mark) -> Result<(), LogLost> {
        Ok(())
    }

    /// Until this is called, writes are not logged.
    #[doc(hidden)]
    fn start_logging(&mut self, _origins: &mut LogOrigins) {}

    /// Adds the heap memory inside the latest writes to [`log_size`](Self::log_size).
    #[doc(hidden)]
    #[inline(always)]
    fn count_logged_heap(&mut self, _meter: HeapMeter) {}

    #[doc(hidden)]
    #[inline]
    fn log_size(&self) -> LogSize {
        LogSize::default()
    }

    /// What a whole copy would take beyond the value's own size.
    #[doc(hidden)]
    fn heap_bytes(&self, _meter: HeapMeter) -> usize {
        0
    }

    /// The path, such as `.tally.served`, of the first field whose own encoding differs from that
    /// in `other`. It sees fields that the struct's `Serialize` skips.
    #[doc(hidden)]
    fn differing_field(&self, other: &Self) -> Option<String> {
        (postcard::to_extend(self, Vec::new()) != postcard::to_extend(other, Vec::new()))
            .then(String::new)
    }
}

/// A mark was not in its container's log, so a handler replaced or swapped the container.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LogLost;

/// Starts each log of a state at a far-off position, so that a mark fits only its own log.
#[doc(hidden)]
#[derive(Default)]
pub struct LogOrigins(u32);

impl LogOrigins {
    fn next(&mut self) -> u32 {
        const GOLDEN_RATIO: u32 = 0x9E37_79B9;
        self.0 = self.0.wrapping_add(GOLDEN_RATIO);
        self.0
    }
}

/// How much a state's logs hold.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct LogSize {
    pub(crate) writes: usize,
    pub(crate) bytes: usize,
    /// The part of `bytes` that is heap memory inside the saved values.
    pub(crate) heap_bytes: usize,
}

impl std::ops::Add for LogSize {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            writes: self.writes + other.writes,
            bytes: self.bytes + other.bytes,
            heap_bytes: self.heap_bytes + other.heap_bytes,
        }
    }
}

/// A value small enough to be copied whole before every event.
///
/// ```
/// #[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
/// struct Counters {
///     arrivals: u64,
///     departures: u64,
/// }
///
/// impl backspin_kernel::CopyState for Counters {}
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be rolled back: it is neither a `CopyState` nor a logged container"
)]
pub trait CopyState: Data + Copy {}

#[diagnostic::do_not_recommend]
impl<T: CopyState> State for T {
    type Mark = T;

    #[inline]
    fn mark(&self) -> T {
        *self
    }

    #[inline]
    fn restore(&mut self, mark: T) -> Result<(), LogLost> {
        *self = mark;
        Ok(())
    }
}

macro_rules! copy_state {
    ($($value:ty),*) => { $(impl CopyState for $value {})* };
}

copy_state!((), bool, char, f32, f64, LpId, VirtualTime, WorkerId);
copy_state!(u8, u16, u32, u64, u128, usize, i8, i16, i32, i64, i128, isize);

impl<T: CopyState> CopyState for Option<T> {}
impl<A: CopyState, B: CopyState> CopyState for (A, B) {}
impl<A: CopyState, B: CopyState, C: CopyState> CopyState for (A, B, C) {}
impl<T: CopyState, const N: usize> CopyState for [T; N] where [T; N]: Data {}

macro_rules! iterate_by_reference {
    ($($name:ident<$($parameter:ident),+>),+) => {$(
        impl<'a, $($parameter),+> IntoIterator for &'a $name<$($parameter),+> {
            type Item = <&'a <$name<$($parameter),+> as Deref>::Target as IntoIterator>::Item;
            type IntoIter = <&'a <$name<$($parameter),+> as Deref>::Target as IntoIterator>::IntoIter;

            fn into_iter(self) -> Self::IntoIter {
                self.iter()
            }
        }
    )+};
}

iterate_by_reference!(LoggedVec<T>, LoggedQueue<T>, LoggedMap<K, V>);

#[cfg(test)]
mod tests;
