//! A growing circular buffer whose entries keep their position for life.
//!
//! Invariant: the entries are those from `front` up to `back`, and the length of the storage is
//! zero or a power of two.

use std::ops::{Index, IndexMut};

const FIRST_CAPACITY: usize = 64;
const SLACK_TURNS: u32 = 16;

pub(super) struct Ring<T> {
    entries: Vec<T>,
    front: u64,
    back: u64,
    /// The times in a row that it was mostly empty when its front moved.
    slack_turns: u32,
}

impl<T: Copy> Ring<T> {
    /// A position that no entry ever has.
    pub const NOWHERE: u64 = 0;

    pub fn new() -> Self {
        Self {
            entries: Vec::new(),
            front: Self::NOWHERE + 1,
            back: Self::NOWHERE + 1,
            slack_turns: 0,
        }
    }

    #[inline]
    pub fn front(&self) -> u64 {
        self.front
    }

    /// The position that the next entry will have.
    #[inline]
    pub fn back(&self) -> u64 {
        self.back
    }

    #[inline]
    pub fn len(&self) -> usize {
        (self.back - self.front) as usize
    }

    #[inline]
    pub fn get(&self, position: u64) -> Option<&T> {
        (self.front..self.back).contains(&position).then(|| &self[position])
    }

    #[inline]
    pub fn push(&mut self, entry: T) {
        if self.len() == self.entries.len() {
            self.grow(entry);
        }
        let back = self.back;
        self[back] = entry;
        self.back += 1;
    }

    #[inline]
    pub fn set_back(&mut self, back: u64) {
        self.back = back;
    }

    /// A ring that stays mostly empty shrinks. One stall would otherwise leave it too large for
    /// the cache for good.
    pub fn set_front(&mut self, front: u64) {
        let half = self.entries.len() / 2;
        let slack = half >= FIRST_CAPACITY && 2 * self.len() < half;
        self.slack_turns = if slack { self.slack_turns + 1 } else { 0 };
        self.front = front;
        if self.slack_turns == SLACK_TURNS {
            for position in self.front..self.back {
                self.entries[position as usize & (half - 1)] = self[position];
            }
            self.entries.truncate(half);
            self.entries.shrink_to_fit();
            self.slack_turns = 0;
        }
    }

    #[inline]
    fn slot(&self, position: u64) -> usize {
        position as usize & self.entries.len().wrapping_sub(1)
    }

    #[cold]
    fn grow(&mut self, filler: T) {
        if self.entries.is_empty() {
            self.entries.resize(FIRST_CAPACITY, filler);
        } else {
            // Repeating the entries puts each where the longer mask looks for it.
            self.entries.extend_from_within(..);
        }
    }
}

impl<T: Copy> Index<u64> for Ring<T> {
    type Output = T;

    #[inline]
    fn index(&self, position: u64) -> &T {
        &self.entries[self.slot(position)]
    }
}

impl<T: Copy> IndexMut<u64> for Ring<T> {
    #[inline]
    fn index_mut(&mut self, position: u64) -> &mut T {
        let slot = self.slot(position);
        &mut self.entries[slot]
    }
}
