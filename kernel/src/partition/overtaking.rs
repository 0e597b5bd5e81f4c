//! Whether an LP may run its alarms past those of its worker's other LPs.
//!
//! Taking turns in order costs a burst for each alarm. Running ahead is optimism within the
//! worker, and pays while few alarms send anything.

/// Overtaking pays with more alarms than this for each message.
const ALARMS_PER_MESSAGE: u32 = 8;
/// The verdict rests on about this many alarms.
const MEMORY: u32 = 1024;

pub(super) struct Overtaking {
    credit: u32,
    most_credit: u32,
}

impl Overtaking {
    pub fn new(is_possible: bool) -> Self {
        Self { credit: 0, most_credit: if is_possible { MEMORY } else { 0 } }
    }

    #[inline]
    pub fn is_allowed(&self) -> bool {
        self.credit > MEMORY / 8
    }

    #[inline]
    pub fn observe(&mut self, alarms: u32, messages: usize) {
        let cost = ALARMS_PER_MESSAGE.saturating_mul(messages as u32);
        self.credit = (self.credit + alarms).saturating_sub(cost).min(self.most_credit);
    }
}
