//! The latest samples of a stream, by their number in it.

use std::borrow::Cow;

/// A ring that overwrites its oldest item.
#[derive(Clone, Debug)]
pub struct History<T> {
    items: Vec<T>,
    count: usize,
}

impl<T: Copy + Default> History<T> {
    pub fn new(at_least: usize) -> Self {
        Self {
            items: vec![T::default(); at_least.next_power_of_two()],
            count: 0,
        }
    }

    #[inline]
    pub fn push(&mut self, item: T) {
        let position = self.count & (self.items.len() - 1);
        self.items[position] = item;
        self.count += 1;
    }

    pub fn extend(&mut self, mut items: &[T]) {
        while !items.is_empty() {
            let slots = self.next_slots(items.len());
            let (now, later) = items.split_at(slots.len());
            slots.copy_from_slice(now);
            self.advance(now.len());
            items = later;
        }
    }

    /// Where the next items go: `most` of them, or fewer at the end of the ring.
    #[inline]
    pub fn next_slots(&mut self, most: usize) -> &mut [T] {
        let position = self.count & (self.items.len() - 1);
        let count = most.min(self.items.len() - position);
        &mut self.items[position..position + count]
    }

    /// Counts that many of [`Self::next_slots`] as pushed.
    pub const fn advance(&mut self, count: usize) {
        self.count += count;
    }

    /// How many items were ever pushed.
    pub const fn count(&self) -> usize {
        self.count
    }

    /// The number of the oldest item still held.
    pub const fn oldest(&self) -> usize {
        self.count.saturating_sub(self.items.len())
    }

    #[inline]
    pub fn at(&self, number: usize) -> T {
        self.items[number & (self.items.len() - 1)]
    }

    /// So many items from one on, unless they go round the end of the ring.
    #[inline]
    pub fn unbroken(&self, from: usize, count: usize) -> Option<&[T]> {
        self.items
            .get(from & (self.items.len() - 1)..)?
            .get(..count)
    }

    /// The same, copied if they do.
    #[inline]
    pub fn slice(&self, from: usize, count: usize) -> Cow<'_, [T]> {
        match self.unbroken(from, count) {
            Some(items) => Cow::Borrowed(items),
            None => (from..from + count).map(|number| self.at(number)).collect(),
        }
    }

    /// The last `most` items, or all that are held, the oldest first.
    pub fn latest(&self, most: usize) -> Vec<T> {
        let count = most.min(self.count - self.oldest());
        let (newer, older) = self.items.split_at(self.count & (self.items.len() - 1));
        let from_newer = count.min(newer.len());
        let from_older = count - from_newer;
        [
            &older[older.len() - from_older..],
            &newer[newer.len() - from_newer..],
        ]
        .concat()
    }

    /// The items in `from..to` that are still held.
    pub fn span(&self, from: usize, to: usize) -> impl DoubleEndedIterator<Item = T> + Clone + '_ {
        (from.max(self.oldest())..to.min(self.count)).map(|number| self.at(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_is_the_same_round_the_ring() {
        let mut history = History::new(8);
        history.extend(&[0, 1, 2, 3]);
        for first in 0..30_usize {
            assert_eq!(history.slice(first, 4), Vec::from_iter(first..first + 4));
            history.push(first + 4);
        }
    }

    #[test]
    fn the_latest_items_come_in_order_round_the_ring() {
        let mut history = History::new(8);
        for count in 0..30_usize {
            for most in [0, 3, 8, 20] {
                let expected = Vec::from_iter(count.saturating_sub(most.min(8))..count);
                assert_eq!(history.latest(most), expected);
            }
            history.push(count);
        }
    }
}
