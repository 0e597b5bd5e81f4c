//! Automata that are hard on the library, and a naive whole-lattice run of them.

use backspin_kernel::{SmallRandom, VirtualTime};
use backspin_models::{
    automata::{Automaton, Cellular, Neighbourhood, Offset, Patch, Setup, Timing, Totals},
    lattice::{Shape, Site},
};
use proptest::{prelude::*, test_runner::RngSeed};
use std::collections::BTreeMap;

pub fn setup(shape: &str, layout: &str) -> Setup {
    Setup::new(shape.parse().unwrap(), layout.parse().unwrap())
}

pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// The whole lattice's totals at each sample time.
pub fn summed(outputs: &[(VirtualTime, Totals<[i64; 2]>)]) -> Vec<Totals<[i64; 2]>> {
    let mut sums = BTreeMap::<_, Totals<_>>::new();
    outputs.iter().for_each(|&(time, share)| *sums.entry(time).or_default() += share);
    sums.into_values().collect()
}

/// Hashes all that it reads into all that it writes, so that any wrong order shows. Its waits are
/// a few quarters, so nearly every update ties with a neighbour's.
#[derive(Clone, Debug)]
pub struct Scramble<const WRITES: bool>(pub Vec<Offset>);

fn mix(a: u32, b: u32) -> u32 {
    (a.rotate_left(13) ^ b).wrapping_mul(0x9E37_79B1).wrapping_add(1)
}

fn wait(cell: u32, is_first: bool) -> f64 {
    match cell >> 24 {
        0 => f64::INFINITY,
        byte => f64::from(byte % 3 + u32::from(!is_first)) / 4.0,
    }
}

impl<const WRITES: bool> Scramble<WRITES> {
    fn writes(&self, own: u32, neighbours: impl Iterator<Item = u32>) -> Vec<(Offset, u32)> {
        let hash = neighbours.fold(mix(own, 7), mix);
        let others =
            self.0.iter().zip(8..).filter(|&(_, bit)| WRITES && hash >> (bit % 32) & 1 == 1);
        others.map(|(&offset, bit)| (offset, mix(hash, bit))).chain([([0; 3], hash)]).collect()
    }

    /// The lattice at `end` and its sums at each whole time, from the order that the manual gives.
    pub fn naive(&self, shape: Shape, seed: u64, end: f64) -> (Vec<u32>, Vec<[i64; 2]>) {
        let sites: Vec<Site> =
            (0..shape.site_count()).map(|number| shape.site_at(number)).collect();
        let place = |site, offset| shape.number_of(shape.shifted(site, offset)) as usize;
        let mut cells: Vec<u32> = sites.iter().map(|&site| first_cell(site, seed)).collect();
        let mut due: Vec<f64> = cells.iter().map(|&cell| wait(cell, true)).collect();
        let run = 2 * self.0.iter().flatten().map(|step| step.unsigned_abs()).fold(1, u32::max) + 1;
        let mut in_turn = sites.clone();
        in_turn.sort_by_key(|Site(site)| {
            [2, 1, 0].map(|k| (site[k] >= shape.sides()[k] / run * run, site[k] % run))
        });
        let mut samples = Vec::new();
        for now in (0..).map(|quarter| f64::from(quarter) / 4.0).take_while(|&now| now < end) {
            if now.fract() == 0.0 {
                let bonds = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].into_iter().zip(shape.sides());
                let bonds = bonds.filter(|&(_, side)| side > 1).flat_map(|(step, _)| {
                    sites.iter().map(move |&site| (place(site, [0; 3]), place(site, step)))
                });
                samples.push([
                    cells.iter().map(|&cell| self.measure(cell)[0]).sum(),
                    bonds.map(|(a, b)| self.measure_bond(cells[a], cells[b])[1]).sum(),
                ]);
            }
            let before = cells.clone();
            for &site in &in_turn {
                let own = place(site, [0; 3]);
                if due[own] == now {
                    let seen = if WRITES { &cells } else { &before };
                    let neighbours = self.0.iter().map(|&offset| seen[place(site, offset)]);
                    for (offset, cell) in self.writes(seen[own], neighbours) {
                        cells[place(site, offset)] = cell;
                    }
                    due[own] += wait(cells[own], false);
                }
            }
        }
        (cells, samples)
    }
}

fn first_cell(Site(site): Site, seed: u64) -> u32 {
    site.into_iter().fold(seed as u32, mix)
}

impl<const WRITES: bool> Automaton for Scramble<WRITES> {
    type Cell = u32;
    type Sums = [i64; 2];
    const WRITES_NEIGHBOURS: bool = WRITES;

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::Custom(self.0.clone())
    }

    fn timing(&self) -> Timing<Self> {
        // Only the first wait sees the start, whose hash an update does not reproduce.
        Timing::Wait(|_, here, _| wait(here.cell(), here.cell() == first_cell(here.site(), SEED)))
    }

    fn start(&self, site: Site, seed: u64, _: &mut SmallRandom) -> u32 {
        first_cell(site, seed)
    }

    fn update(&self, here: &mut Patch<u32>, _: &mut SmallRandom) {
        for (offset, cell) in self.writes(here.cell(), here.neighbours()) {
            here.set_at(offset, cell);
        }
    }

    fn measure(&self, cell: u32) -> [i64; 2] {
        [cell.into(), 0]
    }

    fn measure_bond(&self, cell: u32, next: u32) -> [i64; 2] {
        [0, mix(cell, next).into()]
    }
}

/// The seed to run [`Scramble`] with.
pub const SEED: u64 = 5;

/// A lattice, its layout and a lopsided neighbourhood.
#[derive(Clone, Debug)]
pub struct Case {
    pub setup: Setup,
    pub offsets: Vec<Offset>,
}

impl Case {
    pub fn model<const WRITES: bool>(&self) -> Cellular<Scramble<WRITES>> {
        Cellular::new(Scramble(self.offsets.clone()), self.setup).unwrap()
    }
}

/// Cases whose blocks are at least `least(radius)` sites long.
pub fn cases(dimensions: usize, least: fn(u32) -> u32) -> impl Strategy<Value = Case> {
    (1..=dimensions, 1..=2i32).prop_flat_map(move |(dimension, radius)| {
        let radius = if dimension == 3 { 1 } else { radius };
        let axes = prop::collection::vec((1..=5 - dimension as u32, 0..6u32), dimension);
        let offsets =
            prop::collection::btree_set(prop::collection::vec(-radius..=radius, dimension), 1..4);
        (axes, offsets).prop_map(move |(axes, offsets)| {
            let (parts, sides): (Vec<_>, Vec<_>) = axes
                .iter()
                .map(|&(parts, more)| (parts, parts * least(radius as u32) + more))
                .unzip();
            let offsets =
                offsets.iter().map(|it| [0, 1, 2].map(|k| it.get(k).copied().unwrap_or(0)));
            Case {
                setup: Setup::new(Shape::new(&sides).unwrap(), Shape::new(&parts).unwrap()),
                offsets: offsets.filter(|&offset| offset != [0; 3]).collect(),
            }
        })
    })
}

/// Goes wrong in a chosen way at two sites, from time 3 on.
#[derive(Clone, Copy, Debug)]
pub enum Faulty {
    Reads,
    Writes,
    Waits(f64),
}

impl Faulty {
    pub const ALL: [(Self, &str); 5] = [
        (Self::Reads, "reached the offset [1, 1], outside its neighbourhood"),
        (Self::Writes, "wrote to the neighbour at [1, 0]; set `WRITES_NEIGHBOURS`"),
        (Self::Waits(-1.0), "gave a waiting time of -1; use 0 or more"),
        (Self::Waits(f64::NAN), "gave a waiting time of NaN"),
        (Self::Waits(0.0), "waited no time 256 times in a row"),
    ];

    fn strikes(here: &Patch<u8>) -> bool {
        here.now() >= 3.0 && [[7, 2, 0], [3, 9, 0]].contains(&here.site().0)
    }
}

impl Automaton for Faulty {
    type Cell = u8;
    type Sums = ();

    fn neighbourhood(&self) -> Neighbourhood {
        Neighbourhood::VonNeumann(1)
    }

    fn timing(&self) -> Timing<Self> {
        Timing::Wait(|fault, here, _| match *fault {
            Self::Waits(wait) if Self::strikes(here) => wait,
            _ => 1.0,
        })
    }

    fn start(&self, _: Site, _: u64, _: &mut SmallRandom) -> u8 {
        0
    }

    fn update(&self, here: &mut Patch<u8>, _: &mut SmallRandom) {
        match self {
            Self::Reads if Self::strikes(here) => here.set(here.at([1, 1])),
            Self::Writes if Self::strikes(here) => here.set_at([1, 0], 1),
            _ => here.set(here.cell().wrapping_add(1)),
        }
    }
}
