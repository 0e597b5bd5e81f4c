use super::*;
use backspin_kernel::LpId;
use proptest::{prelude::*, test_runner::RngSeed};
use std::collections::BTreeSet;

fn shape(text: &str) -> Shape {
    text.parse().unwrap()
}

fn decompositions() -> impl Strategy<Value = Decomposition> {
    let axis = (1..8u32).prop_flat_map(|side| (Just(side), 1..=side.min(4)));
    (prop::collection::vec(axis, 1..=3), 1..3u32, any::<bool>()).prop_map(
        |(axes, radius, corners)| {
            let (sides, parts): (Vec<_>, Vec<_>) = axes.into_iter().unzip();
            let reach = if corners { Reach::Box(radius) } else { Reach::Cross(radius) };
            Decomposition::new(Shape::new(&sides).unwrap(), Shape::new(&parts).unwrap(), reach)
                .unwrap()
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn blocks_tile_the_lattice_and_find_every_copy(lattice in decompositions()) {
        let mut owned = BTreeSet::new();
        for lp in (0..lattice.lp_count()).map(LpId) {
            let block = lattice.block(lp);
            let stored: Vec<Site> = block.stored_sites().collect();
            let mut watchers = BTreeSet::new();
            for position in block.positions() {
                let site = block.site_at(position);
                prop_assert!(owned.insert(site));
                prop_assert_eq!(lattice.owner(site), lp);
                prop_assert_eq!(stored[block.cell_at(position).index()], site);
                let others = Vec::from_iter(lattice.watchers(site, lp));
                prop_assert_eq!(lattice.is_shared(block, position), !others.is_empty());
                prop_assert!(others.is_empty() || !block.is_interior(position));
                watchers.extend(others);
            }
            prop_assert_eq!(watchers, BTreeSet::from_iter(lattice.neighbours(lp)));
            for (cell, &site) in (0..).map(CellIndex).zip(&stored) {
                prop_assert_eq!(block.site_in(cell), site);
                let mut copies = Vec::new();
                block.for_each_copy(site, |copy| copies.push(stored[copy.index()]));
                prop_assert_eq!(copies, vec![site; stored.iter().filter(|&&it| it == site).count()]);
            }
        }
        prop_assert_eq!(owned.len() as u64, lattice.shape().site_count());
    }

    #[test]
    fn the_totals_are_those_of_a_count_over_the_blocks(lattice in decompositions()) {
        let untouched = lattice.clone();
        let blocks = || (0..lattice.lp_count()).map(|lp| lattice.block(LpId(lp)));
        let shared = |block: &Block| block.positions().filter(|&at| lattice.is_shared(block, at)).count();
        prop_assert_eq!(lattice.cell_count(), blocks().map(Block::cell_count).sum::<usize>() as u64);
        prop_assert_eq!(Some(lattice.longest_border() as usize), blocks().map(shared).max());
        prop_assert_eq!(Some(lattice.largest_block().site_count()), blocks().map(Block::site_count).max());
        prop_assert_eq!(&lattice, &untouched);
    }
}

#[test]
fn only_a_box_reaches_the_diagonal_block() {
    let watchers = |reach| {
        let lattice = Decomposition::new(shape("9x9"), shape("3x3"), reach).unwrap();
        BTreeSet::from_iter(lattice.watchers(Site([0, 0, 0]), LpId(0)).map(|lp| lp.0))
    };
    assert_eq!(watchers(Reach::Cross(1)), BTreeSet::from([2, 6]));
    assert_eq!(watchers(Reach::Box(1)), BTreeSet::from([2, 6, 8]));
}

#[test]
fn the_best_layout_has_the_least_border() {
    for (size, lps, layout) in
        [("256x256", 2, "1x2"), ("256x256", 16, "4x4"), ("1000x10", 4, "4x1"), ("13x17", 7, "1x7")]
    {
        assert_eq!(Decomposition::best_layout(shape(size), lps), Ok(shape(layout)));
    }
    for lps in [0, 7, 17] {
        assert!(Decomposition::best_layout(shape("4x4"), lps).unwrap_err().0.contains("lps"));
    }
}

#[test]
fn a_size_out_of_range_is_refused() {
    for text in ["", "0", "4x", "-4", "2.5", "1x1x1x1", "99999999999", "1000000x1000000x1000000"] {
        assert!(text.parse::<Shape>().is_err(), "{text}");
    }
    assert_eq!(shape("96 X 40"), shape("96x40"));
    assert!(Decomposition::new(shape("100000x100000"), shape("1x2"), Reach::Cross(1)).is_err());
}
