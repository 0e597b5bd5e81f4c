//! The earliest of many times.
//!
//! Invariant: each node of the tree is the least of its children. Unlike a heap, the tree depends
//! only on the times and not on their history, and a wide one logs few writes for rollback.

use backspin_kernel::{LoggedVec, VirtualTime, state};
use serde::{Deserialize, Serialize};

const FAN: usize = 8;

state! {
    /// A time for each index.
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    pub(super) struct Agenda {
        /// The root, then the children of node n from `FAN` × n + 1; the leaves come last.
        nodes: LoggedVec<VirtualTime>,
    }
}

impl Agenda {
    pub fn new(times: impl ExactSizeIterator<Item = VirtualTime>) -> Self {
        let branches = times.len().saturating_sub(1).div_ceil(FAN - 1);
        let mut nodes = vec![VirtualTime::NEVER; branches];
        nodes.extend(times);
        nodes.resize(FAN * branches + 1, VirtualTime::NEVER);
        for node in (0..branches).rev() {
            nodes[node] = least_child(&nodes, node);
        }
        Self { nodes: nodes.into() }
    }

    #[inline]
    pub fn earliest(&self) -> VirtualTime {
        self.nodes.first().copied().unwrap_or(VirtualTime::NEVER)
    }

    /// An index whose time is the earliest.
    #[inline]
    pub fn first(&self) -> usize {
        let (branches, earliest, mut node) = (self.branches(), self.earliest(), 0);
        while node < branches {
            let children = children(&self.nodes, node);
            node = FAN * node + 1 + children.iter().take_while(|&&it| it != earliest).count();
        }
        node - branches
    }

    #[inline]
    pub fn set(&mut self, index: usize, mut time: VirtualTime) {
        let mut node = self.branches() + index;
        while self.nodes[node] != time {
            self.nodes[node] = time;
            if node == 0 {
                break;
            }
            node = (node - 1) / FAN;
            time = least_child(&self.nodes, node);
        }
    }

    #[inline]
    fn branches(&self) -> usize {
        self.nodes.len() / FAN
    }
}

#[inline]
fn children(nodes: &[VirtualTime], node: usize) -> &[VirtualTime] {
    &nodes[FAN * node + 1..][..FAN]
}

#[inline]
fn least_child(nodes: &[VirtualTime], node: usize) -> VirtualTime {
    children(nodes, node).iter().copied().fold(VirtualTime::NEVER, Ord::min)
}
