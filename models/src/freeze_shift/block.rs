//! One block in one phase: gather its tiles, advance its sites, put the tiles back.
//!
//! Invariant: a site updates only when no rival is due earlier. Times only grow, so a site that
//! is ready stays ready, and only the rivals of a site that has updated need another look.

use super::tiles::{Geometry, Record, Tile, Tiles};
use crate::{
    automata::{Automaton, Dynamics, Tick, Totals, position_in, steps_in},
    lattice::{Site, sample_time},
};
use backspin_kernel::{Control, LpId, VirtualTime};
use std::sync::MutexGuard;

/// What every block is to do in a phase.
#[derive(Clone, Copy)]
pub(super) struct Order {
    pub phase: u64,
    pub steps: u64,
    /// No update runs at this time or later.
    pub horizon: VirtualTime,
    /// The sample that the first entry of each ledger is for.
    pub next_sample: u64,
    /// Whether a stop is yet to be noticed, and so should cut the phase short.
    pub heeds_stop: bool,
}

/// What some blocks did in a phase.
pub(super) struct Report {
    pub updates: u64,
    pub lost_waits: u64,
    pub steps: u64,
    /// The earliest update still to come.
    pub floor: VirtualTime,
    /// The latest update made.
    pub latest: VirtualTime,
    pub failures: Vec<(VirtualTime, Site, String)>,
}

impl Report {
    pub fn new() -> Self {
        let (floor, latest) = (VirtualTime::NEVER, VirtualTime::ZERO);
        Self { updates: 0, lost_waits: 0, steps: 0, floor, latest, failures: Vec::new() }
    }
}

/// What is the same for every block of a run.
pub(super) struct Shared<'a, A: Automaton> {
    pub dynamics: &'a Dynamics<A>,
    pub tiles: &'a Tiles<A>,
    pub control: &'a Control,
    pub seed: u64,
    pub sample_every: f64,
}

/// A worker's copy of a block. The buffers serve one block after another.
pub(super) struct Workspace<'a, A: Automaton> {
    shared: &'a Shared<'a, A>,
    geometry: &'a Geometry,
    tiles: Vec<(LpId, MutexGuard<'a, Tile<A>>)>,
    records: Vec<Record<A::Cell>>,
    /// Whether each site is neither frozen nor listed as ready.
    is_waiting: Vec<bool>,
    origin: Site,
    /// The extent of the lower tiles, and of the whole block.
    split: [u32; 3],
    extent: [u32; 3],
    strides: [u32; 3],
    slots: Vec<isize>,
    rivals: Vec<isize>,
}

impl<'a, A: Automaton> Workspace<'a, A> {
    pub fn new(shared: &'a Shared<'a, A>) -> Self {
        let (tiles, records, is_waiting, slots, rivals) = Default::default();
        let (origin, [split, extent, strides]) = (Site([0; 3]), [[0; 3]; 3]);
        let geometry = &shared.tiles.geometry;
        Self {
            shared,
            geometry,
            tiles,
            records,
            is_waiting,
            origin,
            split,
            extent,
            strides,
            slots,
            rivals,
        }
    }

    pub fn run(&mut self, block: LpId, order: &Order, report: &mut Report) {
        self.gather(block, order.phase);
        let (mut ready, mut next, mut steps) = (Vec::new(), Vec::new(), 0);
        (0..self.records.len()).for_each(|index| self.list_if_ready(index, order, &mut ready));
        while !ready.is_empty() && steps < order.steps {
            if order.heeds_stop && self.shared.control.is_stopping() {
                break;
            }
            for index in ready.drain(..) {
                self.update(index, order, report);
                self.is_waiting[index] = true;
                self.list_if_ready(index, order, &mut next);
                for rival in 0..self.rivals.len() {
                    self.list_if_ready(
                        index.wrapping_add_signed(self.rivals[rival]),
                        order,
                        &mut next,
                    );
                }
            }
            std::mem::swap(&mut ready, &mut next);
            steps += 1;
        }
        report.steps = report.steps.max(steps);
        report.floor = self.records.iter().map(|it| it.clock.next).fold(report.floor, Ord::min);
        self.for_each_row(|tile, block| tile.copy_from_slice(block));
        self.tiles.clear();
    }

    fn gather(&mut self, block: LpId, phase: u64) {
        let (geometry, shared) = (self.geometry, self.shared);
        self.tiles.extend(geometry.tiles_of(block, phase).map(|it| (it, shared.tiles.lock(it))));
        let [lower, upper] = [0, geometry.shifts() - 1].map(|at| geometry.tile(self.tiles[at].0));
        (self.origin, self.split, self.extent) =
            (lower.site_at([0; 3]), lower.extent(), lower.extent());
        geometry.axes.iter().for_each(|&(axis, _)| self.extent[axis] += upper.extent()[axis]);
        let [width, height, depth] = self.extent;
        self.strides = [1, width, width * height];
        self.slots = steps_in(&shared.dynamics.stencil.slots, self.strides);
        self.rivals = steps_in(&geometry.rivals, self.strides);
        self.records.resize((width * height * depth) as usize, self.tiles[0].1.records[0]);
        self.for_each_row(|tile, block| block.copy_from_slice(tile));
        self.is_waiting.clear();
        self.is_waiting.resize(self.records.len(), false);
        let [x, y, z] = geometry.frozen;
        for row in (z..depth - z).flat_map(|z| (y..height - y).map(move |y| z * height + y)) {
            self.is_waiting[(row * width) as usize..][x as usize..(width - x) as usize].fill(true);
        }
    }

    /// Pairs each row of each tile with its place in the block.
    fn for_each_row(&mut self, copy: impl Fn(&mut [Record<A::Cell>], &mut [Record<A::Cell>])) {
        for (corner, (id, tile)) in self.tiles.iter_mut().enumerate() {
            let upper =
                self.geometry.axes.iter().enumerate().filter(|(bit, _)| corner >> bit & 1 == 1);
            let first: u32 =
                upper.map(|(_, &(axis, _))| self.split[axis] * self.strides[axis]).sum();
            let [width, height, _] = self.geometry.tile(*id).extent();
            for (number, row) in (0..).zip(tile.records.chunks_mut(width as usize)) {
                let start =
                    first + number % height * self.strides[1] + number / height * self.strides[2];
                copy(row, &mut self.records[start as usize..][..width as usize]);
            }
        }
    }

    #[inline]
    fn list_if_ready(&mut self, index: usize, order: &Order, ready: &mut Vec<usize>) {
        let due = |step: isize| self.records[index.wrapping_add_signed(step)].clock.next;
        let own = due(0);
        if self.is_waiting[index]
            && own < order.horizon
            && self.rivals.iter().all(|&it| own <= due(it))
        {
            self.is_waiting[index] = false;
            ready.push(index);
        }
    }

    #[inline]
    fn update(&mut self, index: usize, order: &Order, report: &mut Report) {
        let Shared { dynamics, seed, sample_every, .. } = *self.shared;
        let (clock, position) = (self.records[index].clock, position_in(self.extent, index));
        let site = self.geometry.shape().shifted(self.origin, position.map(|step| step as i32));
        let now = clock.next;
        let cells = self.slots.iter().map(|&step| {
            let record = &self.records[index.wrapping_add_signed(step)];
            if record.changed_at == now { record.before } else { record.cell }
        });
        let mut patch = dynamics.patch(site, now.get(), cells);
        match dynamics.tick(&mut patch, clock, seed) {
            Ok(Tick { clock, has_lost_wait }) => {
                self.records[index].clock = clock;
                report.lost_waits += u64::from(has_lost_wait);
            }
            Err(reason) => {
                // Others go on up to this time, in case one of them fails earlier.
                self.records[index].clock.next = VirtualTime::NEVER;
                return report.failures.push((now, site, reason));
            }
        }
        report.updates += 1;
        report.latest = report.latest.max(now);
        let entry = (sample_after(now, sample_every) - order.next_sample) as usize;
        self.ledger(position, entry).updates += 1;
        for (slot, &new) in patch.writable().iter().enumerate() {
            let target = index.wrapping_add_signed(self.slots[slot]);
            if new != self.records[target].cell {
                self.ledger(position, entry).changes += 1;
                self.write(target, new, now, entry);
            }
        }
    }

    /// Books each term of the sums with the tile, and so the LP, that it belongs to.
    fn write(&mut self, index: usize, new: A::Cell, now: VirtualTime, entry: usize) {
        let (rule, position) = (&self.shared.dynamics.automaton, position_in(self.extent, index));
        let record = &mut self.records[index];
        let old = record.cell;
        (record.cell, record.before, record.changed_at) = (new, old, now);
        self.ledger(position, entry).replace(rule.measure(old), rule.measure(new));
        for &(axis, _) in &self.geometry.axes {
            let stride = self.strides[axis] as usize;
            let (last, next) =
                (self.records[index - stride].cell, self.records[index + stride].cell);
            self.ledger(position, entry)
                .replace(rule.measure_bond(old, next), rule.measure_bond(new, next));
            let mut before = position;
            before[axis] -= 1;
            self.ledger(before, entry)
                .replace(rule.measure_bond(last, old), rule.measure_bond(last, new));
        }
    }

    #[inline]
    fn ledger(&mut self, position: [u32; 3], entry: usize) -> &mut Totals<A::Sums> {
        let corner = self.geometry.axes.iter().rev().fold(0, |corner, &(axis, _)| {
            2 * corner + usize::from(position[axis] >= self.split[axis])
        });
        let ledger = &mut self.tiles[corner].1.ledger;
        if ledger.len() <= entry {
            ledger.resize(entry + 1, Totals::default());
        }
        &mut ledger[entry]
    }
}

/// The number of the first sample after `time`. The quotient is only a guess, since it is rounded.
#[inline]
fn sample_after(time: VirtualTime, every: f64) -> u64 {
    let mut sample = (time.get() / every) as u64;
    while sample_time(sample, every) <= time {
        sample += 1;
    }
    sample
}
