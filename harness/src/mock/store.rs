//! A map that forgets its oldest entries, so that state stays within a bound.

use std::borrow::Borrow;
use std::collections::VecDeque;
use std::hash::Hash;

use foldhash::HashMap;

/// The most entries in any one of a reference's tables.
pub const MAX_ENTRIES: usize = 50_000;

/// A map that forgets its oldest entry when it is full.
#[derive(Clone, Debug)]
pub struct Store<K, V> {
    entries: HashMap<K, V>,
    /// Oldest first.
    order: VecDeque<K>,
}

impl<K, V> Default for Store<K, V> {
    fn default() -> Self {
        Self { entries: HashMap::default(), order: VecDeque::new() }
    }
}

impl<K: Clone + Eq + Hash, V> Store<K, V> {
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.entries.get(key)
    }

    pub fn get_mut<Q: Eq + Hash + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        self.entries.get_mut(key)
    }

    pub fn get_or_default(&mut self, key: K) -> &mut V
    where
        V: Default,
    {
        if !self.entries.contains_key(&key) {
            self.insert(key.clone(), V::default());
        }
        self.entries.entry(key).or_default()
    }

    pub fn insert(&mut self, key: K, value: V) {
        if self.entries.insert(key.clone(), value).is_none() {
            self.order.push_back(key);
        }
        if self.order.len() > MAX_ENTRIES
            && let Some(oldest) = self.order.pop_front()
        {
            self.entries.remove(&oldest);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_oldest_entry_goes_when_the_store_is_full() {
        let mut store = Store::default();
        for key in (0..MAX_ENTRIES).chain([5, MAX_ENTRIES]) {
            store.insert(key, ());
        }
        assert_eq!([0, 1, MAX_ENTRIES].map(|key| store.get(&key).is_some()), [false, true, true]);
    }
}
