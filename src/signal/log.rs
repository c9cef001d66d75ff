//! A growing list that is cheap to copy.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Serialize, Serializer};

/// Items in a chunk: a push after a clone copies at most this many.
const CHUNK_ITEMS: usize = 256;

/// An append-only list whose clones share their chunks, so that a whole night's history can go
/// into every snapshot and seek point.
#[derive(Clone, Debug, PartialEq)]
pub struct Log<T> {
    chunks: VecDeque<Arc<Vec<T>>>,
    /// How many came before those that are kept. They still count, so that no item changes its index.
    forgotten: usize,
}

impl<T> Default for Log<T> {
    fn default() -> Self {
        Self {
            chunks: VecDeque::new(),
            forgotten: 0,
        }
    }
}

impl<T: Clone + Serialize> Serialize for Log<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

impl<T: Clone> From<&[T]> for Log<T> {
    fn from(items: &[T]) -> Self {
        let chunks = items.chunks(CHUNK_ITEMS);
        Self {
            chunks: chunks.map(|chunk| Arc::new(chunk.to_vec())).collect(),
            forgotten: 0,
        }
    }
}

impl<T: Clone> Log<T> {
    /// An empty one whose first item will have this index.
    pub fn starting_at(index: usize) -> Self {
        Self {
            chunks: VecDeque::new(),
            forgotten: index,
        }
    }

    pub fn push(&mut self, item: T) {
        match self.chunks.back_mut() {
            Some(chunk) if chunk.len() < CHUNK_ITEMS => {
                let items = Arc::make_mut(chunk);
                // A copied chunk would otherwise double, and keep room that it never uses.
                items.reserve_exact(CHUNK_ITEMS - items.len());
                items.push(item);
            }
            _ => self.chunks.push_back(Arc::new(vec![item])),
        }
    }

    /// With those that are forgotten.
    pub fn len(&self) -> usize {
        self.forgotten + self.kept()
    }

    pub const fn forgotten(&self) -> usize {
        self.forgotten
    }

    pub fn kept(&self) -> usize {
        self.chunks
            .back()
            .map_or(0, |last| (self.chunks.len() - 1) * CHUNK_ITEMS + last.len())
    }

    pub fn is_empty(&self) -> bool {
        self.chunks.is_empty()
    }

    pub fn get(&self, index: usize) -> Option<&T> {
        let index = index.checked_sub(self.forgotten)?;
        self.chunks
            .get(index / CHUNK_ITEMS)?
            .get(index % CHUNK_ITEMS)
    }

    pub fn get_mut(&mut self, index: usize) -> Option<&mut T> {
        let index = index.checked_sub(self.forgotten)?;
        Arc::make_mut(self.chunks.get_mut(index / CHUNK_ITEMS)?).get_mut(index % CHUNK_ITEMS)
    }

    pub fn last(&self) -> Option<&T> {
        self.chunks.back()?.last()
    }

    pub fn last_mut(&mut self) -> Option<&mut T> {
        self.get_mut(self.len().checked_sub(1)?)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + Clone {
        self.chunks.iter().flat_map(|chunk| chunk.iter())
    }

    pub fn to_vec(&self) -> Vec<T> {
        let mut items = Vec::with_capacity(self.kept());
        items.extend(self.iter().cloned());
        items
    }

    pub fn iter_from(&self, index: usize) -> impl Iterator<Item = &T> + Clone {
        let index = index.saturating_sub(self.forgotten);
        let chunks = self
            .chunks
            .range((index / CHUNK_ITEMS).min(self.chunks.len())..);
        chunks
            .flat_map(|chunk| chunk.iter())
            .skip(index % CHUNK_ITEMS)
    }

    /// The items of a sorted log after those for which `is_early` holds.
    pub fn after(&self, is_early: impl Fn(&T) -> bool) -> impl Iterator<Item = &T> + Clone {
        let chunk = self
            .chunks
            .partition_point(|chunk| chunk.last().is_some_and(&is_early));
        let within = self
            .chunks
            .get(chunk)
            .map_or(0, |items| items.partition_point(&is_early));
        self.iter_from(self.forgotten + chunk * CHUNK_ITEMS + within)
    }

    /// Forgets whole chunks, as long as this many items remain.
    pub fn keep_last(&mut self, count: usize) {
        while self.kept() >= count.max(1) + CHUNK_ITEMS {
            self.chunks.pop_front();
            self.forgotten += CHUNK_ITEMS;
        }
    }

    /// Forgets whole chunks of old items.
    pub fn forget(&mut self, is_old: impl Fn(&T) -> bool) {
        while self.chunks.len() > 1 && self.chunks[0].last().is_some_and(&is_old) {
            self.chunks.pop_front();
            self.forgotten += CHUNK_ITEMS;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clone_keeps_what_it_had() {
        let mut log = Log::default();
        for n in 0..600 {
            log.push(n);
        }
        let before = log.clone();
        log.push(600);
        *log.get_mut(3).unwrap() = -1;
        assert!(before.iter().copied().eq(0..600));
        assert!(log.after(|&n| n < 511).copied().eq(511..601));
        log.forget(|&n| n < 300);
        assert_eq!((log.len(), log.kept()), (601, 345));
        assert_eq!((log.get(255), log.get(256)), (None, Some(&256)));
    }
}
