//! Stretches of time that are in order and do not overlap.

use std::ops::Deref;

use serde::Serialize;

use super::Span;

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Spans(Vec<Span>);

impl Spans {
    /// It merges with those that it overlaps.
    pub fn add(&mut self, mut span: Span) {
        let first = self.0.partition_point(|own| own.end_s <= span.start_s);
        let end = self.0.partition_point(|own| own.start_s < span.end_s);
        let merged = first..end.max(first);
        for own in &self.0[merged.clone()] {
            span = Span::new(span.start_s.min(own.start_s), span.end_s.max(own.end_s));
        }
        self.0.splice(merged, [span]);
    }

    pub fn remove(&mut self, span: Span) {
        let sides = [
            Span::new(f64::MIN, span.start_s),
            Span::new(span.end_s, f64::MAX),
        ];
        let rests = |own: &Span| sides.map(|side| own.within(side));
        self.0 = self.0.iter().flat_map(rests).flatten().collect();
    }

    /// The one that holds a moment.
    pub fn at(&self, time_s: f64) -> Option<Span> {
        let next = self
            .0
            .get(self.0.partition_point(|own| own.end_s <= time_s))?;
        next.contains(time_s).then_some(*next)
    }

    /// The parts that lie within a span.
    pub fn within(&self, span: Span) -> impl Iterator<Item = Span> {
        let first = self.0.partition_point(|own| own.end_s <= span.start_s);
        let later = self.0[first..].iter();
        later.map_while(move |own| own.within(span))
    }

    pub fn overlaps(&self, span: Span) -> bool {
        self.within(span).next().is_some()
    }

    pub fn overlap_s(&self, span: Span) -> f64 {
        // An empty sum is -0, and adding 0 takes the sign off.
        self.within(span).map(Span::duration_s).sum::<f64>() + 0.0
    }
}

impl Deref for Spans {
    type Target = [Span];

    fn deref(&self) -> &[Span] {
        &self.0
    }
}

impl FromIterator<Span> for Spans {
    fn from_iter<I: IntoIterator<Item = Span>>(spans: I) -> Self {
        let mut all = Self::default();
        spans.into_iter().for_each(|span| all.add(span));
        all
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::seeded(200))]

        #[test]
        fn each_second_is_as_the_last_change_left_it(changes in prop::collection::vec((any::<bool>(), 0..30_usize, 1..10_usize), 0..12)) {
            let mut spans = Spans::default();
            let mut seconds = [false; 40];
            for (is_added, start, length) in changes {
                let span = Span::new(start as f64, (start + length) as f64);
                if is_added { spans.add(span) } else { spans.remove(span) }
                seconds[start..start + length].fill(is_added);
            }
            for (second, &is_held) in seconds.iter().enumerate() {
                prop_assert_eq!(spans.at(second as f64 + 0.5).is_some(), is_held);
            }
            let held = seconds.iter().filter(|&&is_held| is_held).count();
            prop_assert_eq!(spans.overlap_s(Span::ALL_TIME), held as f64);
        }
    }
}
