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

    /// The items in `from..to` that are still held.
    pub fn span(&self, from: usize, to: usize) -> impl DoubleEndedIterator<Item = T> + Clone + '_ {
        (from.max(self.oldest())..to.min(self.count)).map(|number| self.at(number))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_span_has_the_items_that_are_still_held_in_order_round_the_ring() {
        let mut history = History::new(8);
        for count in 0..30_usize {
            assert!(history.span(0, 100).eq(count.saturating_sub(8)..count));
            history.push(count);
        }
    }
}
