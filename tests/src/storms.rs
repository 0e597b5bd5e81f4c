//! Long calm spells, and short storms of messages that cross every LP.
//!
//! Each storm is a chain of hops, and the LP that starts it must first hear how long it is to be.
//! An LP that runs ahead of that message starts a chain with no end, which only antimessages stop.

use crate::script::fold;
use backspin_kernel::{
    Context, LpId, Model, Promise, RandomStream, SmallRandom, VirtualTime, state,
};
use serde::{Deserialize, Serialize};

/// The hops of a storm that was never given a length.
const ENDLESS: u32 = u32::MAX;

/// A ring of LPs, all of which start a storm after each calm spell.
pub struct Storms {
    /// The number of LPs.
    pub lps: u32,
    /// The most hops of a storm.
    pub longest: u32,
    /// The least delay of a hop. The greatest is twice that.
    hop: f64,
    /// When the storms start.
    starts: Vec<f64>,
}

impl Storms {
    /// Calm spells last for each of `spells` in turn, but for at least four times `hop`.
    pub fn new(lps: u32, hop: f64, spells: impl IntoIterator<Item = f64>) -> Self {
        let starts = spells.into_iter().scan(0.0, |time: &mut f64, spell| {
            // A short spell after a long one must not be lost in rounding.
            *time += spell.max(4.0 * hop).max(*time * 1e-14);
            Some(*time)
        });
        Self { lps, longest: 8, hop, starts: starts.collect() }
    }

    /// A time after every event of a true run.
    pub fn end(&self) -> f64 {
        2.0 * (self.starts.last().unwrap_or(&0.0) + f64::from(self.longest + 1) * self.hop)
    }

    fn next_lp(&self, context: &Context<Self>) -> LpId {
        LpId((context.lp().0 + 1) % self.lps)
    }

    fn pass_on(&self, hops: u32, context: &mut Context<Self>) {
        let delay = self.hop * (1.0 + context.random().uniform());
        context.send(self.next_lp(context), delay, Message::Hop(hops));
    }

    /// Waits for storm `number`, and tells the next LP its length halfway through the spell.
    fn await_storm(&self, number: usize, context: &mut Context<Self>) {
        let Some(&start) = self.starts.get(number) else { return };
        let halfway = VirtualTime::new(context.now().get().midpoint(start));
        let hops = context.random().below(self.longest + 1);
        context.send_at(self.next_lp(context), halfway, Message::Length(hops));
        context.set_alarm_at(VirtualTime::new(start));
    }
}

/// What the LPs of [`Storms`] send.
#[derive(Clone, Serialize, Deserialize)]
pub enum Message {
    /// The hops of the LP's next storm.
    Length(u32),
    /// A storm with this many hops to go.
    Hop(u32),
}

state! {
    /// An LP of [`Storms`].
    #[derive(Clone, Default, Serialize, Deserialize)]
    pub struct Station {
        storms: usize,
        length: Option<u32>,
        hash: u64,
    }
}

impl Model for Storms {
    type State = Station;
    type Event = Message;
    type Output = u64;
    type Random = SmallRandom;

    fn lp_count(&self) -> u32 {
        self.lps
    }

    fn init(&self, context: &mut Context<Self>) -> Station {
        self.await_storm(0, context);
        Station::default()
    }

    fn on_alarm(&self, station: &mut Station, context: &mut Context<Self>) {
        context.output(station.hash);
        self.pass_on(station.length.take().unwrap_or(ENDLESS), context);
        station.storms += 1;
        self.await_storm(station.storms, context);
    }

    fn handle(&self, station: &mut Station, message: &Message, context: &mut Context<Self>) {
        match *message {
            Message::Length(hops) => station.length = Some(hops),
            Message::Hop(hops) => {
                fold(&mut station.hash, hops.into());
                if hops > 0 {
                    self.pass_on(hops - 1, context);
                }
            }
        }
    }

    fn promise(&self) -> Promise {
        Promise::Lookahead(self.hop)
    }
}
