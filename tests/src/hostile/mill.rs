//! A model that is hard on the shortcut for trials. Its messages draw from the stream, move the
//! alarm and change the mean gap, and it panics on states that only speculation reaches.

use crate::script::fold;
use backspin_kernel::{
    Context, LoggedVec, LpId, Mersenne, Model, Promise, RandomStream, Trials, VirtualTime, state,
};
use serde::{Deserialize, Serialize};

const STONES: usize = 8;

/// Each LP grinds into a sack, which its neighbour empties once in each unit of time.
pub struct Mill {
    pub lps: u32,
    pub start: f64,
    /// Of 1024 targets, this many send or output.
    pub sending_targets: u32,
    pub delay: f64,
    /// The model panics at this many trials since the sack was emptied.
    pub sack: u32,
    pub longest_batch: usize,
    /// Otherwise the shortcut looks at the sack only after its batch.
    pub checks_each_trial: bool,
    /// The shortcut panics, for no reason, when it is offered this many trials.
    pub cursed_batch: usize,
}

state! {
    #[derive(Clone, Serialize, Deserialize)]
    pub struct Floor {
        stones: LoggedVec<u64>,
        ground: u32,
        is_fast: bool,
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum Call {
    Bell,
    Empty,
    Meddle(u64),
}

impl Floor {
    fn mean_gap(&self) -> f64 {
        if self.is_fast { 1.0 / 128.0 } else { 1.0 / 64.0 }
    }
}

impl Mill {
    fn check_sack(&self, ground: u32) {
        assert!(ground < self.sack, "the sack is full");
    }
}

fn aim(bits: u64) -> u32 {
    (bits >> 54) as u32
}

fn grind(mut stone: u64, first_stone: u64, bits: u64) -> u64 {
    fold(&mut stone, first_stone ^ bits);
    stone
}

impl Model for Mill {
    type State = Floor;
    type Event = Call;
    type Output = u64;
    type Random = Mersenne;

    fn lp_count(&self) -> u32 {
        self.lps
    }

    fn init(&self, context: &mut Context<Self>) -> Floor {
        let start = VirtualTime::new(self.start);
        context.set_alarm_at(start);
        context.send_at(context.lp(), start, Call::Bell);
        Floor { stones: vec![0; STONES].into(), ground: 0, is_fast: false }
    }

    fn handle(&self, floor: &mut Floor, call: &Call, context: &mut Context<Self>) {
        let hash = floor.stones.iter().fold(1, |hash, &stone| grind(hash, stone, 0));
        floor.stones[0] = hash;
        match call {
            Call::Bell => {
                context.send(context.lp(), 1.0, Call::Bell);
                context.send(LpId((context.lp().0 + 1) % self.lps), self.delay, Call::Empty);
            }
            Call::Empty => floor.ground = 0,
            Call::Meddle(word) => match (hash ^ word) % 5 {
                0 => floor.stones[1] = context.random().bits(),
                1 => floor.is_fast ^= true,
                2 => context.set_alarm(0.0),
                3 => context.set_alarm(0.01),
                _ => context.output(hash),
            },
        }
    }

    fn on_alarm(&self, floor: &mut Floor, context: &mut Context<Self>) {
        let bits = context.random().bits();
        let (target, stones) = (aim(bits), &mut floor.stones);
        if target >= self.sending_targets {
            let stone = target as usize % STONES;
            if bits & 1 == 1 {
                stones[stone] = grind(stones[stone], stones[0], bits);
            }
            floor.ground += 1;
            self.check_sack(floor.ground);
        } else if stones[1].is_multiple_of(3) {
            context.output(stones[4]);
        } else {
            let other = LpId((stones[2] % u64::from(self.lps)) as u32);
            context.send(other, self.delay, Call::Meddle(stones[3]));
        }
        let gap = floor.mean_gap() * context.random().exponential();
        context.set_alarm(gap);
    }

    fn run_trials(&self, floor: &mut Floor, trials: Trials<Self>) {
        trials.run(floor.mean_gap(), aim, |batch| {
            let (mut stones, before) = (floor.stones.edit(batch.bits.len()), floor.ground);
            let offered = batch.bits.iter().zip(batch.targets).take(self.longest_batch);
            for (&bits, &target) in offered.take_while(|it| *it.1 >= self.sending_targets) {
                let stone = target as usize % STONES;
                let ground = grind(stones[stone], stones[0], bits);
                stones.set_if(bits & 1 == 1, stone, ground);
                floor.ground += 1;
                if self.checks_each_trial {
                    self.check_sack(floor.ground);
                }
            }
            assert_ne!(batch.bits.len(), self.cursed_batch);
            (floor.ground - before) as usize
        });
        self.check_sack(floor.ground);
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(self.delay)
    }
}
