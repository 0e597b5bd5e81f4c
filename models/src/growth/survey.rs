//! What one LP knows of the film's measures, in a form that adds up over the LPs.
//!
//! Invariant: a bond between two covered sites that crosses a block's rim is reported once from
//! each side under the same number, so islands can be joined with no picture of the lattice.

use super::{Film, film::Column};
use crate::lattice::{Block, Shape};
use serde::{Deserialize, Serialize};
use std::ops::{AddAssign, Range};

/// The sums and island counts of some blocks, for [`Measurements`](super::Measurements). Its size
/// follows their rims, not their area.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Survey {
    pub(super) deposited: u64,
    pub(super) atoms: u64,
    /// Σ h².
    pub(super) squares: u128,
    pub(super) monomers: u64,
    /// Those that no bond leaves.
    pub(super) islands: u64,
    /// The sites in each group that a bond leaves.
    open: Vec<u64>,
    /// Each such bond's number, and its group.
    contacts: Vec<(u64, usize)>,
}

/// A sum with fewer contacts than this is not worth joining before it is complete.
const FEW_CONTACTS: usize = 4096;

/// Covered sites side by side in a row, and their group.
type Run = (Range<u32>, usize);

impl Survey {
    pub(super) fn heap_bytes(&self) -> usize {
        self.open.capacity() * size_of::<u64>()
            + self.contacts.capacity() * size_of::<(u64, usize)>()
    }

    /// Finds the groups of covered sites, a row at a time.
    pub(super) fn of(
        shape: Shape,
        block: &Block,
        film: &Film,
        monomers: u64,
        island: impl FnMut(u64),
    ) -> Self {
        let mut survey = Self { deposited: film.deposited, monomers, ..Self::default() };
        let ([width, height, _], columns) = (block.extent(), &*film.columns);
        let (mut groups, mut above, mut runs) = (Groups::default(), Vec::new(), Vec::new());
        for y in 0..height {
            let first = block.cell_at([0, y, 0]).index();
            survey.scan(&columns[first..first + width as usize], &mut runs);
            groups.link(&above, &mut runs);
            let mut touch = |x: u32, axis: usize, side: i32, group: usize| {
                let step = side as isize * block.strides()[axis] as isize;
                if columns[(first + x as usize).wrapping_add_signed(step)].height() > 0 {
                    let mut offset = [0; 3];
                    offset[axis] = side.min(0);
                    let lower = shape.shifted(block.site_at([x, y, 0]), offset);
                    survey.contacts.push((2 * shape.number_of(lower) + axis as u64, group));
                }
            };
            if let Some((Range { start: 0, .. }, group)) = runs.first() {
                touch(0, 0, -1, *group);
            }
            if let Some((_, group)) = runs.last().filter(|(run, _)| run.end == width) {
                touch(width - 1, 0, 1, *group);
            }
            for (_, side) in [(0, -1), (height - 1, 1)].into_iter().filter(|&(rim, _)| rim == y) {
                for (run, group) in &runs {
                    run.clone().for_each(|x| touch(x, 1, side, *group));
                }
            }
            std::mem::swap(&mut above, &mut runs);
        }
        survey.keep_open(groups, island);
        survey
    }

    /// Adds the survey of other blocks, and hands `island` the size of each island that it closes.
    ///
    /// When its list of contacts is full, it joins those that have met. So a sum over LPs in order
    /// holds the rim of the blocks so far, and not the rim of each.
    pub(super) fn absorb(&mut self, other: Self, island: impl FnMut(u64)) {
        let held = self.contacts.len();
        if held >= FEW_CONTACTS && held + other.contacts.len() > self.contacts.capacity() {
            self.close(island);
            // Room for as many again keeps the cost of joining in proportion to what is added.
            self.contacts.reserve(self.contacts.len());
        }
        self.deposited += other.deposited;
        self.atoms += other.atoms;
        self.squares += other.squares;
        self.monomers += other.monomers;
        self.islands += other.islands;
        let known = self.open.len();
        self.contacts.extend(other.contacts.iter().map(|&(bond, group)| (bond, known + group)));
        self.open.extend(other.open);
    }

    /// Joins the groups on the two sides of each bond, and counts the islands that no bond leaves
    /// any more. In a survey of the whole lattice, those are all of them.
    pub(super) fn close(&mut self, island: impl FnMut(u64)) {
        let sizes = std::mem::take(&mut self.open);
        let mut groups = Groups { parents: (0..sizes.len()).collect(), sizes };
        let mut contacts = std::mem::take(&mut self.contacts);
        contacts.sort_unstable();
        for sides in contacts.chunk_by(|one, other| one.0 == other.0) {
            match *sides {
                [(_, one), (_, other)] => _ = groups.join(one, other),
                _ => self.contacts.extend(sides),
            }
        }
        self.keep_open(groups, island);
    }

    /// Adds up a row's heights, and finds its runs from the edges in a mask of 64 sites.
    fn scan(&mut self, row: &[Column], runs: &mut Vec<Run>) {
        runs.clear();
        let mut start = None;
        for (chunk, base) in row.chunks(64).zip((0..).step_by(64)) {
            let heights = || chunk.iter().map(|column| u64::from(column.height()));
            self.atoms += heights().sum::<u64>();
            self.squares += u128::from(heights().map(|height| height * height).sum::<u64>());
            let covered = heights().rev().fold(0, |mask, height| 2 * mask + u64::from(height > 0));
            let mut edges = covered ^ (covered << 1 | u64::from(start.is_some()));
            while edges != 0 {
                let x = base + edges.trailing_zeros();
                match start.take() {
                    Some(start) => runs.push((start..x, 0)),
                    None => start = Some(x),
                }
                edges &= edges - 1;
            }
        }
        runs.extend(start.map(|start| (start..row.len() as u32, 0)));
    }

    /// Keeps the groups that have a contact, and counts the others of two or more sites.
    fn keep_open(&mut self, mut groups: Groups, mut island: impl FnMut(u64)) {
        let mut numbers = vec![None; groups.sizes.len()];
        for (_, group) in &mut self.contacts {
            let root = groups.root(*group);
            *group = *numbers[root].get_or_insert_with(|| {
                self.open.push(std::mem::take(&mut groups.sizes[root]));
                self.open.len() - 1
            });
        }
        for size in groups.sizes.into_iter().filter(|&size| size >= 2) {
            self.islands += 1;
            island(size);
        }
    }
}

impl AddAssign for Survey {
    fn add_assign(&mut self, other: Self) {
        self.absorb(other, |_| {});
    }
}

/// Disjoint sets of sites. Only a root has a size.
#[derive(Default)]
struct Groups {
    parents: Vec<usize>,
    sizes: Vec<u64>,
}

impl Groups {
    /// Puts each run of a row in the group of those that it touches in the row above.
    fn link(&mut self, mut above: &[Run], runs: &mut [Run]) {
        for (run, group) in runs {
            while above.first().is_some_and(|(other, _)| other.end <= run.start) {
                above = &above[1..];
            }
            let mut touched = above.iter().take_while(|(other, _)| other.start < run.end);
            *group = match touched.next() {
                Some(&(_, first)) => {
                    touched.fold(self.root(first), |root, &(_, other)| self.join(root, other))
                }
                None => {
                    self.parents.push(self.sizes.len());
                    self.sizes.push(0);
                    self.sizes.len() - 1
                }
            };
            self.sizes[*group] += run.len() as u64;
        }
    }

    fn root(&mut self, mut group: usize) -> usize {
        while self.parents[group] != group {
            self.parents[group] = self.parents[self.parents[group]];
            group = self.parents[group];
        }
        group
    }

    fn join(&mut self, one: usize, other: usize) -> usize {
        let (one, other) = (self.root(one), self.root(other));
        let (root, child) = (one.min(other), one.max(other));
        let moved = std::mem::take(&mut self.sizes[child]);
        self.parents[child] = root;
        self.sizes[root] += moved;
        root
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::growth::{Growth, Parameters, SurfaceBuilder};
    use backspin_kernel::{LpId, RandomStream, SmallRandom};

    /// Sites that are covered or bare by the toss of a coin, the same in every layout.
    fn films(layout: &str) -> (Growth, Vec<(LpId, Film)>) {
        let shape = "256x256".parse().unwrap();
        let model = Growth::new(Parameters::new(shape, layout.parse().unwrap())).unwrap();
        let height = |site| SmallRandom::for_lp(shape.number_of(site), LpId(0)).below(2);
        let film = |lp| model.film(lp, model.lattice().block(lp).stored_sites().map(height), 0);
        let films = (0..model.lattice().lp_count()).map(LpId).map(|lp| (lp, film(lp))).collect();
        (model, films)
    }

    #[test]
    fn a_sum_over_many_blocks_holds_few_contacts_and_finds_every_island() {
        let [whole, cut] = ["1x1", "128x128"].map(|layout| {
            let (model, films) = films(layout);
            let (mut builder, mut sum) = (SurfaceBuilder::new(&model), Survey::default());
            for (lp, film) in &films {
                builder.add(*lp, film);
                sum += model.survey(model.lattice().block(*lp), film, |_| {});
                // The blocks of 2x2 sites have about 32,000 contacts in all.
                assert!(sum.contacts.len() <= 2 * FEW_CONTACTS);
            }
            sum.close(|_| {});
            (builder.finish().island_sizes, sum.islands)
        });
        assert_eq!(whole, cut);
    }
}
