//! How deliveries reach a worker thread: a channel that anyone may use, and a lane from each thread
//! that posts to it.
//!
//! A send on the channel stalls both threads for several transfers of a cache line. A lane is a
//! ring with one writer, who does not stall at all. Lanes must be polled, so they are only for
//! threads that have a core each.
//!
//! Invariant: a sender's lanes come down the channel in the order of their use, and each is
//! emptied before the next is read. So posts keep their order.

use super::{
    Delivery, Post,
    waiting::Waiter,
    wake::{Sleeper, Unconfirmed},
};
use crossbeam_channel::{Receiver, Sender};
use rtrb::{Consumer, Producer, PushError, RingBuffer};
use std::{
    sync::Arc,
    time::{Duration, Instant},
};

const LANE_POSTS: usize = 256;
/// Senders wake a sleeping reader. It also looks at its lanes this often, in case a sender is held
/// up in a slow event, or loses its core, before it has confirmed a post.
const LONGEST_NAP: Duration = Duration::from_millis(2);

enum Mail<Event> {
    Delivery(Delivery<Event>),
    Lane(Consumer<Post<Event>>),
    WakeUp,
}

/// The way in to a mailbox. What goes to one that has been dropped is lost.
pub(crate) struct Address<Event> {
    channel: Sender<Mail<Event>>,
    sleeper: Arc<Sleeper>,
}

/// One thread's present lane to one address.
pub(crate) struct Lane<Event> {
    ring: Option<Producer<Post<Event>>>,
    unconfirmed: Unconfirmed,
}

impl<Event> Lane<Event> {
    pub fn new() -> Self {
        Self { ring: None, unconfirmed: Unconfirmed::default() }
    }
}

impl<Event> Address<Event> {
    pub fn send(&self, delivery: Delivery<Event>) {
        _ = self.channel.send(Mail::Delivery(delivery));
    }

    #[inline]
    pub fn post(&self, lane: &mut Lane<Event>, post: Post<Event>) {
        let pushed = match &mut lane.ring {
            Some(ring) => ring.push(post),
            None => Err(PushError::Full(post)),
        };
        match pushed {
            Err(PushError::Full(post)) => self.open_lane(lane, post),
            Ok(()) => self.sleeper.notify(&mut lane.unconfirmed, || self.wake()),
        }
    }

    /// Makes sure that the reader does not sleep through what has been posted on `lane`.
    #[inline]
    pub fn confirm(&self, lane: &mut Lane<Event>) {
        self.sleeper.confirm(&mut lane.unconfirmed, || self.wake());
    }

    fn wake(&self) {
        _ = self.channel.send(Mail::WakeUp);
    }

    #[cold]
    fn open_lane(&self, lane: &mut Lane<Event>, first: Post<Event>) {
        let (producer, consumer) = RingBuffer::new(LANE_POSTS);
        assert!(lane.ring.insert(producer).push(first).is_ok(), "a new lane has room");
        _ = self.channel.send(Mail::Lane(consumer));
    }
}

pub(crate) struct Mailbox<Event> {
    channel: Receiver<Mail<Event>>,
    /// Oldest first.
    lanes: Vec<Consumer<Post<Event>>>,
    woken_by: Option<Mail<Event>>,
    sleeper: Arc<Sleeper>,
}

impl<Event> Mailbox<Event> {
    pub fn new() -> (Address<Event>, Self) {
        let ((sender, channel), sleeper) = (crossbeam_channel::unbounded(), Arc::default());
        let address = Address { channel: sender, sleeper: Arc::clone(&sleeper) };
        (address, Self { channel, lanes: Vec::new(), woken_by: None, sleeper })
    }

    /// Never waits.
    #[inline]
    pub fn receive(&mut self) -> Option<Delivery<Event>> {
        loop {
            if let Some(post) = self.lanes.iter_mut().find_map(|lane| lane.pop().ok()) {
                return Some(Delivery::Post(post));
            }
            if self.woken_by.is_none() && self.channel.is_empty() {
                return None;
            }
            match self.woken_by.take().or_else(|| self.channel.try_recv().ok())? {
                Mail::Delivery(delivery) => return Some(delivery),
                Mail::Lane(lane) => {
                    self.lanes.retain(|lane| !(lane.is_abandoned() && lane.is_empty()));
                    self.lanes.push(lane);
                }
                Mail::WakeUp => {}
            }
        }
    }

    pub fn has_mail(&self) -> bool {
        self.woken_by.is_some()
            || !self.channel.is_empty()
            || self.lanes.iter().any(|lane| !lane.is_empty())
    }

    /// Returns when there is mail, or at `deadline`.
    pub fn wait(&mut self, waiter: &mut Waiter, deadline: Option<Instant>) {
        if waiter.watch(|| self.has_mail().then_some(())).is_some() {
            return;
        }
        Arc::clone(&self.sleeper).while_asleep(|| self.sleep(deadline));
    }

    fn sleep(&mut self, deadline: Option<Instant>) {
        while !self.has_mail() && deadline.is_none_or(|deadline| Instant::now() < deadline) {
            let nap = (!self.lanes.is_empty()).then(|| Instant::now() + LONGEST_NAP);
            self.woken_by = match nap.into_iter().chain(deadline).min() {
                Some(until) => self.channel.recv_deadline(until).ok(),
                None => Some(self.channel.recv().unwrap_or(Mail::WakeUp)),
            };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{VirtualTime, WorkerId, key::Moment};

    #[test]
    fn a_reader_that_fell_asleep_after_a_post_is_woken_when_the_sender_confirms_it() {
        let ((address, mailbox), mut lane) = (Mailbox::<()>::new(), Lane::new());
        for _ in 0..2 {
            address.post(&mut lane, Post::Promise { from: WorkerId(0), until: Moment::START });
        }
        assert!(
            matches!(mailbox.channel.try_recv(), Ok(Mail::Lane(_))) && mailbox.channel.is_empty()
        );
        mailbox.sleeper.while_asleep(|| address.confirm(&mut lane));
        assert!(matches!(mailbox.channel.try_recv(), Ok(Mail::WakeUp)));
    }

    /// The reader starts late, so that lanes fill; later the senders pause, so that it sleeps.
    #[test]
    fn posts_keep_their_order_across_full_lanes_and_sleeps() {
        const POSTS: u32 = 200 * LANE_POSTS as u32;
        let (address, mut mailbox) = Mailbox::<()>::new();
        let send = |from, lane: &mut Lane<()>, number| {
            address
                .post(lane, Post::Promise { from, until: Moment::new(VirtualTime::ZERO, number) });
        };
        std::thread::scope(|scope| {
            for from in (0..3).map(WorkerId) {
                let (mut lane, head_start) = (Lane::new(), 5 * LANE_POSTS as u32 / 2);
                (0..head_start).for_each(|number| send(from, &mut lane, number));
                scope.spawn(move || {
                    for number in head_start..POSTS {
                        if number % 9973 == 0 {
                            std::thread::sleep(3 * LONGEST_NAP);
                        }
                        send(from, &mut lane, number);
                    }
                });
            }
            let (mut expected, mut waiter) = ([0; 3], Waiter::new(usize::MAX));
            while expected != [POSTS; 3] {
                match mailbox.receive() {
                    Some(Delivery::Post(Post::Promise { from, until })) => {
                        assert_eq!(until.depth(), expected[from.index()]);
                        expected[from.index()] += 1;
                    }
                    _ => mailbox.wait(&mut waiter, None),
                }
            }
        });
        assert!(!mailbox.has_mail() || mailbox.receive().is_none());
        assert!(mailbox.lanes.len() <= 4, "spent lanes are dropped");
    }
}
