//! A block's cells, listed by rate.
//!
//! Invariant: the list holds each own cell of a rate above zero once, class after class, and each
//! cell knows its place in it. The total rate comes from whole counts, so it cannot drift.

use super::RateTable;
use crate::lattice::Block;
use backspin_kernel::{LoggedVec, state};
use serde::{Deserialize, Serialize};

const PARKED: usize = RateTable::KINDS + 1;
const PLACES: usize = PARKED + 2;
/// The place of an own cell of rate zero.
const UNLISTED: u32 = u32::MAX - 1;
/// The place of a ghost.
const FOREIGN: u32 = u32::MAX;

state! {
    /// Everything is in one vector, so an event saves one log position, and a rollback restores
    /// the order within each class.
    #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
    pub struct Classes {
        /// Where each class starts and the last ends; the parked residual; each cell's place;
        /// and then the list.
        words: LoggedVec<u32>,
    }
}

impl Classes {
    /// Lists each own cell of `block` by its kind.
    pub fn new(table: &RateTable, block: &Block, kind_of: impl Fn(usize) -> usize) -> Self {
        let mut words = vec![FOREIGN; PLACES + block.cell_count()];
        let list = words.len() as u32;
        words[..PARKED].fill(list);
        let mut classes = Self { words: words.into() };
        block.positions().map(|position| block.cell_at(position).index()).for_each(|cell| {
            classes.words[PLACES + cell] = UNLISTED;
            classes.set(table, cell, kind_of(cell));
        });
        classes
    }

    /// Whether `cell`, which the block stores, is its own.
    #[inline(always)]
    pub fn is_own(&self, cell: usize) -> bool {
        self.words[PLACES + cell] != FOREIGN
    }

    #[inline(always)]
    pub fn total_rate(&self, table: &RateTable) -> f64 {
        self.by_class(table).fold(0.0, |sum, (rate, _, count)| sum + rate * f64::from(count))
    }

    /// The cell at `point` when the rates are laid end to end. Some cell must be listed.
    #[inline(always)]
    pub fn choose(&self, table: &RateTable, mut point: f64) -> usize {
        for (rate, start, count) in self.by_class(table) {
            let weight = rate * f64::from(count);
            if point < weight {
                let place = start + ((point / rate) as u32).min(count - 1);
                return self.words[place as usize] as usize;
            }
            point -= weight;
        }
        // Rounding has carried the point past the end.
        self.words[self.words[table.rates().len()] as usize - 1] as usize
    }

    /// Puts an own cell in the class of `kind`, and returns the number of writes.
    #[inline(always)]
    pub fn set(&mut self, table: &RateTable, cell: usize, kind: usize) -> u32 {
        let (place, unlisted) = (self.words[PLACES + cell], table.rates().len());
        let (words, class): (&[u32], _) = (&self.words, table.class_of(kind));
        if place >= words[class] && (class == unlisted || place < words[class + 1]) {
            return 0;
        }
        self.shift(cell, class, unlisted)
    }

    /// As [`Self::set`], but quicker, for a caller that knows the cell's kind before.
    #[inline(always)]
    pub fn change(&mut self, table: &RateTable, cell: usize, kinds: [usize; 2]) -> u32 {
        let (class, target) = (table.class_of(kinds[0]), table.class_of(kinds[1]));
        if class == target {
            return 0;
        }
        if class.max(target) == table.rates().len() {
            return self.shift(cell, target, table.rates().len());
        }
        let mut hole = self.words[PLACES + cell];
        let writes = self.walk(&mut hole, class, target);
        self.put(cell as u32, hole);
        writes + 2
    }

    /// Gives the place of `from` to `to` if that has none, which is the quick way to follow a hop.
    /// Returns the number of writes.
    #[inline(always)]
    pub fn hand_over(&mut self, from: usize, to: usize) -> u32 {
        if self.words[PLACES + to] != UNLISTED {
            return 0;
        }
        self.put(to as u32, self.words[PLACES + from]);
        self.words[PLACES + from] = UNLISTED;
        3
    }

    /// The cells of a rate above zero.
    pub fn listed(&self, table: &RateTable) -> impl Iterator<Item = usize> {
        let words: &[u32] = &self.words;
        let list = &words[words[0] as usize..words[table.rates().len()] as usize];
        list.iter().map(|&cell| cell as usize)
    }

    /// Keeps what is left of the pending event's random number while the total rate is zero.
    #[cold]
    pub fn park(&mut self, residual: f64) {
        self.words[PARKED] = (residual.to_bits() >> 32) as u32;
        self.words[PARKED + 1] = residual.to_bits() as u32;
    }

    pub fn parked(&self) -> f64 {
        f64::from_bits(u64::from(self.words[PARKED]) << 32 | u64::from(self.words[PARKED + 1]))
    }

    /// Each class's rate, start and size.
    #[inline(always)]
    fn by_class(&self, table: &RateTable) -> impl Iterator<Item = (f64, u32, u32)> {
        let classes = table.rates().iter().zip(self.words.windows(2));
        classes.map(|(&rate, bounds)| (rate, bounds[0], bounds[1] - bounds[0]))
    }

    /// Moves a cell whose class is not known, and which may join or leave the list.
    fn shift(&mut self, cell: usize, target: usize, unlisted: usize) -> u32 {
        let (mut hole, mut writes) = (self.words[PLACES + cell], 0);
        let class = (1..=unlisted).filter(|&bound| self.words[bound] <= hole).count();
        if class == unlisted {
            hole = self.words[unlisted];
            if hole as usize == self.words.len() {
                self.words.push(0);
                writes += 1;
            }
        }
        writes += self.walk(&mut hole, class, target);
        if target == unlisted {
            self.words[PLACES + cell] = UNLISTED;
            return writes + 1;
        }
        self.put(cell as u32, hole);
        writes + 2
    }

    /// Takes a hole from `class` to another class, one at a time, each time in exchange for the
    /// cell at the end. The direction is arithmetic, since a branch on it could not be predicted.
    #[inline(always)]
    fn walk(&mut self, hole: &mut u32, mut class: usize, target: usize) -> u32 {
        let (onward, mut writes) = (u32::from(target > class), 0);
        loop {
            let bound = &mut self.words[class + onward as usize];
            let end = *bound - onward;
            *bound = end + 1 - onward;
            writes += 1 + self.fill(hole, end);
            class = class + 2 * onward as usize - 1;
            if class == target {
                return writes;
            }
        }
    }

    /// Moves the cell at `source` into the hole, which is then at `source`.
    #[inline(always)]
    fn fill(&mut self, hole: &mut u32, source: u32) -> u32 {
        let place = std::mem::replace(hole, source);
        if place == source {
            return 0;
        }
        self.put(self.words[source as usize], place);
        2
    }

    #[inline(always)]
    fn put(&mut self, cell: u32, place: u32) {
        self.words[place as usize] = cell;
        self.words[PLACES + cell as usize] = place;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::lattice::{Decomposition, Reach};
    use backspin_kernel::{LpId, RandomStream, SmallRandom, State};

    #[test]
    fn each_cell_is_chosen_by_its_rate_and_a_rollback_restores_the_order() {
        let rate = |kind: usize| (kind % 5) as f64;
        let shape = |text: &str| text.parse().unwrap();
        let lattice = Decomposition::new(shape("9"), shape("1"), Reach::Cross(1)).unwrap();
        let (table, mut kinds) = (RateTable::new(rate), [0; 11]);
        let mut classes = Classes::new(&table, lattice.block(LpId(0)), |_| 0);
        classes.start_logging(&mut Default::default());
        let mut random = SmallRandom::for_lp(1, LpId(0));
        for _ in 0..2000 {
            let (cell, kind) = (1 + random.below(9) as usize, random.below(16) as usize);
            let (before, mark) = (classes.clone(), classes.mark());
            let writes = classes.set(&table, cell, kind);
            assert_eq!(writes, classes.mark().words.wrapping_sub(mark.words));
            classes.restore(mark).unwrap();
            assert_eq!(classes, before);
            classes.change(&table, cell, [kinds[cell], kind]);
            kinds[cell] = kind;
            let mut chosen = [0.0; 11];
            for point in 0..classes.total_rate(&table) as u32 {
                chosen[classes.choose(&table, f64::from(point) + 0.5)] += 1.0;
            }
            assert_eq!(chosen, kinds.map(rate));
        }
    }
}
