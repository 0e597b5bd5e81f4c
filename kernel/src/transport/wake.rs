//! How a thread that posts to a ring wakes its reader.
//!
//! The reader raises a flag and then looks at its rings; a sender writes to a ring and then looks
//! at the flag. With a fence between the two steps on both sides, at least one sees the other. But
//! a fence just after a post stalls the sender until the reader's core gives up the cache line. So
//! the sender first looks with no fence, which nearly always suffices, and again with one later.
//!
//! Invariant: once a sender has called [`Sleeper::confirm`], the reader either sees all its posts
//! or has been sent a wake-up. The tests check this for every interleaving, with loom.

use std::sync::atomic::{AtomicBool, Ordering, fence};

/// The atomic operations that the protocol needs, so that loom can supply its own.
pub(super) trait Flag: Default {
    fn store(&self, value: bool, order: Ordering);
    fn load(&self, order: Ordering) -> bool;
    fn fence(order: Ordering);
}

impl Flag for AtomicBool {
    #[inline]
    fn store(&self, value: bool, order: Ordering) {
        self.store(value, order);
    }

    #[inline]
    fn load(&self, order: Ordering) -> bool {
        self.load(order)
    }

    #[inline]
    fn fence(order: Ordering) {
        fence(order);
    }
}

/// Whether a reader is asleep. It has a cache line of its own, since every post reads it.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct Sleeper<F = AtomicBool>(F);

/// Whether a sender has made a post that the reader may be sleeping through.
#[derive(Default)]
pub(super) struct Unconfirmed(bool);

impl<F: Flag> Sleeper<F> {
    /// The sender calls this after each post.
    #[inline]
    pub fn notify(&self, unconfirmed: &mut Unconfirmed, wake: impl FnOnce()) {
        unconfirmed.0 = !self.0.load(Ordering::Relaxed);
        if !unconfirmed.0 {
            wake();
        }
    }

    /// The sender calls this now and then, and always before it waits or ends.
    #[inline]
    pub fn confirm(&self, unconfirmed: &mut Unconfirmed, wake: impl FnOnce()) {
        if std::mem::take(&mut unconfirmed.0) {
            F::fence(Ordering::SeqCst);
            if self.0.load(Ordering::Relaxed) {
                wake();
            }
        }
    }

    /// The reader calls this. `sleep` must look at the rings before it waits for a wake-up.
    pub fn while_asleep(&self, sleep: impl FnOnce()) {
        self.0.store(true, Ordering::Relaxed);
        F::fence(Ordering::SeqCst);
        sleep();
        self.0.store(false, Ordering::Relaxed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use loom::{
        sync::{Arc, atomic, mpsc},
        thread,
    };
    use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

    #[derive(Default)]
    struct Modelled<const FENCES: bool>(atomic::AtomicBool);

    impl<const FENCES: bool> Flag for Modelled<FENCES> {
        fn store(&self, value: bool, order: Ordering) {
            self.0.store(value, order);
        }

        fn load(&self, order: Ordering) -> bool {
            self.0.load(order)
        }

        fn fence(order: Ordering) {
            if FENCES {
                atomic::fence(order);
            }
        }
    }

    enum Wake {
        BySender,
        /// Comes after all that the sender does, as the end of the reader's timed sleep would.
        ByTimeout,
    }

    /// Whether, in any interleaving, only the timeout ends the reader's sleep. Senders never write
    /// the flag, so one stands for all. Its ring is a count of posts, published as `rtrb` does it.
    fn needs_the_timeout<F: Flag + Send + Sync + 'static>(posts: usize, confirms: bool) -> bool {
        let timed_out = std::sync::Arc::new(AtomicBool::new(false));
        let found = timed_out.clone();
        loom::model(move || {
            let shared = Arc::new((Sleeper::<F>::default(), atomic::AtomicUsize::new(0)));
            let ((channel, wakes), senders_share) = (mpsc::channel(), shared.clone());
            let sender = thread::spawn(move || {
                let ((sleeper, ring), mut unconfirmed) = (&*senders_share, Unconfirmed::default());
                let wake = || channel.send(Wake::BySender).unwrap();
                for count in 1..=posts {
                    ring.store(count, Release);
                    sleeper.notify(&mut unconfirmed, wake);
                }
                if confirms {
                    sleeper.confirm(&mut unconfirmed, wake);
                }
                channel.send(Wake::ByTimeout).unwrap();
            });
            let ((sleeper, ring), mut read) = (&*shared, 0);
            while read < posts {
                sleeper.while_asleep(|| {
                    while ring.load(Acquire) == read {
                        if let Wake::ByTimeout = wakes.recv().unwrap() {
                            found.store(true, Relaxed);
                        }
                    }
                });
                read = ring.load(Acquire);
            }
            sender.join().unwrap();
        });
        timed_out.load(Relaxed)
    }

    #[test]
    fn no_interleaving_loses_a_wake_up() {
        for posts in 1..=2 {
            assert!(!needs_the_timeout::<Modelled<true>>(posts, true), "{posts} posts");
        }
    }

    #[test]
    fn without_the_fences_or_the_second_look_one_is_lost() {
        assert!(needs_the_timeout::<Modelled<false>>(1, true));
        assert!(needs_the_timeout::<Modelled<true>>(1, false));
    }
}
