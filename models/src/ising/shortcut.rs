//! The trials that concern no ghost, in two tight loops: one aims them with vectors, and the
//! other flips.
//!
//! Invariant: each trial does just what the handler in `trial.rs` would. The sequential engine
//! runs only the handler, so every comparison with it tests this.

use super::{
    Ising, Spins,
    flips::{Change, FlipTable},
    stream::{Pick, Stream, class},
};
use backspin_kernel::{LoggedVec, TrialBatch, Trials};

/// Beyond every block, so that the test for a border is also the bounds check.
const ON_BORDER: u32 = u32::MAX;

pub(super) fn run(stream: &Stream, table: &FlipTable, state: &mut Spins, trials: Trials<Ising>) {
    match stream.axes {
        1 => run_on::<1>(stream, table, state, trials),
        2 => run_on::<2>(stream, table, state, trials),
        3 => run_on::<3>(stream, table, state, trials),
        _ => {}
    }
}

#[inline(always)]
fn run_on<const AXES: usize>(
    stream: &Stream,
    table: &FlipTable,
    state: &mut Spins,
    trials: Trials<Ising>,
) {
    let (sides, strides) = (stream.sides, stream.strides);
    let aim = move |bits| lowest_cell_read::<AXES>(sides, strides, bits);
    trials.run(stream.mean_gap, aim, |batch| {
        if stream.exceeds_cache {
            prefetch::<AXES>(stream, &state.spins, batch.targets);
        }
        let (taken, change) = match table.flips_are_common {
            true => flip::<AXES, true>(stream, table, &mut state.spins, batch),
            false => flip::<AXES, false>(stream, table, &mut state.spins, batch),
        };
        state.counts.book(taken as u64, change);
        taken
    });
}

/// Picks as `Block::pick` does, but in the 32-bit products that vectors have.
#[inline(always)]
fn lowest_cell_read<const AXES: usize>(sides: [u32; 3], strides: [u32; 3], mut bits: u64) -> u32 {
    const LOW: u64 = u32::MAX as u64;
    let (mut cell, mut is_interior) = (strides[..AXES - 1].iter().sum(), true);
    for axis in 0..AXES {
        let low = (bits & LOW) * u64::from(sides[axis]);
        let high = (bits >> 32) * u64::from(sides[axis]) + (low >> 32);
        let place = (high >> 32) as u32;
        bits = high << 32 | low & LOW;
        cell += place * strides[axis];
        is_interior &= place.wrapping_sub(1) < sides[axis].saturating_sub(2);
    }
    if is_interior { cell } else { ON_BORDER }
}

#[inline(always)]
fn prefetch<const AXES: usize>(stream: &Stream, spins: &LoggedVec<u8>, lowest_cells: &[u32]) {
    for &lowest in lowest_cells {
        let cell = lowest as usize + stream.strides[AXES - 1] as usize;
        spins.prefetch(cell);
        for &stride in &stream.strides[1..AXES] {
            spins.prefetch(cell - stride as usize);
            spins.prefetch(cell + stride as usize);
        }
    }
}

/// Stops before a flip that is on the border or rare. With `COMMON` flips, none is rare, and a
/// rejected trial goes through the same steps to no effect.
#[inline(never)]
fn flip<const AXES: usize, const COMMON: bool>(
    stream: &Stream,
    table: &FlipTable,
    spins: &mut LoggedVec<u8>,
    TrialBatch { bits, targets, .. }: TrialBatch,
) -> (usize, Change) {
    let (mut spins, mut change) = (spins.edit(bits.len()), Change::default());
    let (targets, sites) = (&targets[..bits.len()], u64::from(stream.block.site_count()));
    // Sums like these show the compiler that one bounds check serves all the reads.
    let row = stream.sides[0] as usize + 2;
    let reach = [1, row, row + (stream.strides[2].saturating_sub(row as u32)) as usize][AXES - 1];
    let mut taken = 0;
    loop {
        // Calls stay outside this loop, so that it lives in registers.
        while taken < bits.len()
            && let lowest = targets[taken] as usize
            && let Some(&highest) = spins.get(lowest + 2 * reach)
        {
            let cell = lowest + reach;
            let mut up_neighbours = spins[lowest] + highest;
            for &stride in &[1, row][..AXES - 1] {
                up_neighbours += spins[cell - stride] + spins[cell + stride];
            }
            let (spin, class) = (spins[cell], class(spins[cell], up_neighbours));
            let accepted = table.passes(class, bits[taken].wrapping_mul(sites));
            if COMMON || accepted {
                if !COMMON && table.is_rare(class) {
                    return (taken, change);
                }
                change += table.changes[class].only_if(accepted);
                spins.set_if(accepted, cell, spin ^ 1);
            }
            taken += 1;
        }
        if bits.get(taken).is_none_or(|&bits| passes(stream, table, &spins, bits)) {
            return (taken, change);
        }
        taken += 1;
    }
}

#[cold]
#[inline(never)]
fn passes(stream: &Stream, table: &FlipTable, spins: &[u8], bits: u64) -> bool {
    let Pick { class, chance, .. } = stream.pick(spins, bits);
    table.passes(class, chance)
}
