//! A set of keys, held as runs of neighbours.

use std::collections::BTreeMap;

use super::key::Key;

/// The first and last key of each run. Runs neither touch nor overlap.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) struct KeySet(BTreeMap<Key, Key>);

impl KeySet {
    pub fn contains(&self, key: Key) -> bool {
        let run = self.0.range(..=key).next_back();
        run.is_some_and(|(_, &last)| key <= last)
    }

    /// False if the key was there already.
    pub fn insert(&mut self, key: Key) -> bool {
        if let Some(mut top) = self.0.last_entry()
            && *top.get() + 1 == key
        {
            top.insert(key);
            return true;
        }
        if self.contains(key) {
            return false;
        }
        let last = self.0.remove(&(key + 1)).unwrap_or(key);
        match self.0.range_mut(..key).next_back() {
            Some((_, before)) if *before + 1 == key => *before = last,
            _ => self.push_run(key, last),
        }
        true
    }

    /// Adds a run that touches no other.
    pub fn push_run(&mut self, first: Key, last: Key) {
        self.0.insert(first, last);
    }

    pub fn remove_through(&mut self, key: Key) {
        let above = self.0.split_off(&(key + 1));
        let below = std::mem::replace(&mut self.0, above);
        if let Some((_, &last)) = below.last_key_value().filter(|(_, last)| **last > key) {
            self.push_run(key + 1, last);
        }
    }

    pub fn runs(&self) -> impl DoubleEndedIterator<Item = (Key, Key)> + ExactSizeIterator {
        self.0.iter().map(|(&first, &last)| (first, last))
    }

    pub fn highest(&self) -> Option<Key> {
        self.runs().next_back().map(|(_, last)| last)
    }

    /// Becomes one run, from the lowest key to the highest.
    pub fn fill_in(&mut self) {
        let lowest = self.runs().next().map(|(first, _)| first);
        self.0 = lowest.zip(self.highest()).into_iter().collect();
    }
}
