//! The latest items of a stream that has holes, by their number in it.

use std::borrow::Cow;

#[derive(Clone, Debug)]
pub struct Recent<T> {
    items: Vec<T>,
    /// The number after the newest item's.
    end: i64,
    /// At least so many are kept.
    length: usize,
    /// Stands for an item that never came, or is no longer kept.
    missing: T,
}

impl<T: Copy> Recent<T> {
    pub const fn new(length: usize, missing: T) -> Self {
        Self {
            items: Vec::new(),
            end: i64::MIN / 2,
            length,
            missing,
        }
    }

    pub const fn end(&self) -> i64 {
        self.end
    }

    /// `first` is the number of the first of `items`, and must not lie before the end.
    pub fn extend_from(&mut self, first: i64, items: &[T]) {
        let hole = (first - self.end).clamp(0, self.length as i64) as usize;
        if self.items.len() + hole + items.len() > self.most_kept() {
            let kept = (self.length - hole).min(self.items.len());
            self.items.drain(..self.items.len() - kept);
        }
        if hole < self.length {
            self.items.resize(self.items.len() + hole, self.missing);
        } else {
            self.items.clear();
        }
        self.items.extend_from_slice(items);
        self.end = first + items.len() as i64;
    }

    #[inline]
    pub fn push(&mut self, number: i64, item: T) {
        if number == self.end && self.items.len() < self.most_kept() {
            self.items.push(item);
            self.end += 1;
        } else {
            self.extend_from(number, &[item]);
        }
    }

    /// It keeps more than it must, so that the items are seldom moved.
    const fn most_kept(&self) -> usize {
        self.length + self.length / 2
    }

    fn position(&self, number: i64) -> Option<usize> {
        usize::try_from(number - self.end + self.items.len() as i64).ok()
    }

    pub fn at(&self, number: i64) -> T {
        let kept = self
            .position(number)
            .and_then(|place| self.items.get(place));
        kept.copied().unwrap_or(self.missing)
    }

    /// So many items from one on.
    pub fn slice(&self, first: i64, count: usize) -> Cow<'_, [T]> {
        let kept = self
            .position(first)
            .and_then(|place| self.items.get(place..)?.get(..count));
        kept.map_or_else(
            || {
                (first..)
                    .take(count)
                    .map(|number| self.at(number))
                    .collect()
            },
            Cow::Borrowed,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_keep_their_numbers_across_holes_of_any_length() {
        let mut recent = Recent::new(8, 0);
        recent.extend_from(-2, &[1, 2, 3]);
        recent.extend_from(3, &[4]);
        assert_eq!(*recent.slice(-3, 8), [0, 1, 2, 3, 0, 0, 4, 0]);
        for number in 4..100 {
            recent.push(number, number);
        }
        assert_eq!(*recent.slice(92, 8), Vec::from_iter(92..100));
        recent.extend_from(1 << 50, &[5]);
        assert_eq!(*recent.slice((1 << 50) - 2, 3), [0, 0, 5]);
        assert_eq!(recent.at(99), 0);
    }
}
