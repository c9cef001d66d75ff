//! The latest samples of a stream, by their number in it.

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

    /// The items in `from..to` that are still held.
    pub fn span(&self, from: usize, to: usize) -> impl DoubleEndedIterator<Item = T> + Clone + '_ {
        (from.max(self.oldest())..to.min(self.count)).map(|number| self.at(number))
    }
}
