//! Counts of whole numbers in bins that widen with the value, for log-log plots.

use serde::{Deserialize, Serialize};

/// Values below 8 have a bin each; above that there are four bins for each doubling.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Histogram {
    counts: Vec<u64>,
}

/// One bin of a [`Histogram`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Bin {
    /// The least value in it.
    pub from: u64,
    /// The greatest value in it.
    pub to: u64,
    /// How many values fell in it.
    pub count: u64,
}

impl Histogram {
    /// The bins that are not empty, in order.
    pub fn bins(&self) -> impl Iterator<Item = Bin> {
        (0u32..).zip(&self.counts).filter(|&(_, &count)| count > 0).map(|(index, &count)| {
            let shift = (index / 4).saturating_sub(1);
            let from = u64::from(index - 4 * shift) << shift;
            Bin { from, to: from + ((1 << shift) - 1), count }
        })
    }

    /// The number of values.
    pub fn count(&self) -> u64 {
        self.counts.iter().sum()
    }

    #[inline]
    pub(crate) fn add(&mut self, value: u64, count: u64) {
        let shift = (value | 4).ilog2() - 2;
        self.add_to_bin((u64::from(4 * shift) + (value >> shift)) as usize, count);
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.counts.iter().enumerate().for_each(|(bin, &count)| self.add_to_bin(bin, count));
    }

    #[inline]
    fn add_to_bin(&mut self, bin: usize, count: u64) {
        if bin >= self.counts.len() {
            self.counts.resize(bin + 1, 0);
        }
        self.counts[bin] += count;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_value_falls_in_a_narrow_bin_that_holds_it() {
        for value in (0..300).chain([1 << 32, (1 << 40) - 1, u64::MAX]) {
            let mut histogram = Histogram::default();
            histogram.add(value, 5 << 32);
            let bin = histogram.bins().next().unwrap();
            assert!((bin.from..=bin.to).contains(&value), "{value} in {bin:?}");
            assert!(bin.to - bin.from <= bin.from / 4 && (value >= 8 || bin.from == bin.to));
            assert_eq!(bin.count, 5 << 32);
        }
    }
}
