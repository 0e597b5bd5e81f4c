//! An ordered map that logs each write.

use super::log::{Log, container};
use crate::HeapMeter;
use std::{
    any::Any,
    collections::{BTreeMap, btree_map::Entry},
};

/// A map that saves only the entries that a handler changes. It reads like a [`BTreeMap`].
///
/// It is ordered, because the order of a hash map would differ from run to run.
pub struct LoggedMap<K, V> {
    contents: BTreeMap<K, V>,
    /// Each key that was written, with what it held before.
    log: Log<(K, Option<V>)>,
}

container!(LoggedMap<K, V>, BTreeMap<K, V>, BTreeMap<K, V>, where K: Ord);

impl<K: Ord + Clone, V: Clone> LoggedMap<K, V> {
    /// An empty map.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stores `value` under `key`, and returns what was there.
    pub fn insert(&mut self, key: K, value: V) -> Option<V> {
        let old = self.contents.insert(key.clone(), value);
        self.log.record(|| (key, old.clone()));
        old
    }

    /// Removes the entry under `key`, and returns its value.
    pub fn remove(&mut self, key: &K) -> Option<V> {
        let (key, old) = self.contents.remove_entry(key)?;
        self.log.record(|| (key, Some(old.clone())));
        Some(old)
    }

    /// Removes the entry with the least key.
    pub fn pop_first(&mut self) -> Option<(K, V)> {
        let (key, old) = self.contents.pop_first()?;
        self.log.record(|| (key.clone(), Some(old.clone())));
        Some((key, old))
    }

    /// The value under `key`, for writing.
    pub fn get_mut(&mut self, key: &K) -> Option<&mut V> {
        let value = self.contents.get_mut(key)?;
        self.log.record(|| (key.clone(), Some(value.clone())));
        Some(value)
    }

    /// The value under `key`, for writing; `default` is stored first if there is none.
    pub fn get_or_insert(&mut self, key: K, default: V) -> &mut V {
        let entry = self.contents.entry(key);
        self.log.record(|| match &entry {
            Entry::Occupied(old) => (old.key().clone(), Some(old.get().clone())),
            Entry::Vacant(gap) => (gap.key().clone(), None),
        });
        entry.or_insert(default)
    }

    /// Removes every entry.
    pub fn clear(&mut self) {
        while self.pop_first().is_some() {}
    }

    fn undo(contents: &mut BTreeMap<K, V>, (key, old): (K, Option<V>)) {
        match old {
            Some(value) => contents.insert(key, value),
            None => contents.remove(&key),
        };
    }
}

impl<K: Any, V: Any> LoggedMap<K, V> {
    fn contents_bytes(&self, meter: HeapMeter) -> usize {
        meter.measure_all(self.contents.keys()) + meter.measure_all(self.contents.values())
    }

    fn undo_bytes((key, old): &(K, Option<V>), meter: HeapMeter) -> usize {
        meter.measure(key) + old.as_ref().map_or(0, |value| meter.measure(value))
    }
}

impl<K: Ord, V> FromIterator<(K, V)> for LoggedMap<K, V> {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(entries: I) -> Self {
        BTreeMap::from_iter(entries).into()
    }
}
