//! Where a signal was missing, so that a pause can be timed by what was seen of it.

use crate::signal::Log;

/// Older holes are forgotten. A pause that began before them has long since raised its alarm.
const HOLES_KEPT_S: f64 = 3600.0;
/// Holes that are this close differ only by rounding.
const TOUCHING_S: f64 = 1e-6;

#[derive(Clone, Copy, Debug)]
struct Hole {
    start_s: f64,
    end_s: f64,
    /// The length of all holes before this one.
    earlier_s: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Holes {
    holes: Log<Hole>,
    total_s: f64,
    last_end_s: Option<f64>,
}

impl Holes {
    pub fn add(&mut self, start_s: f64, end_s: f64) {
        let start_s = self
            .last_end_s
            .map_or(start_s, |last_s| start_s.max(last_s));
        if end_s <= start_s {
            return;
        }
        match self.holes.last_mut() {
            // One that goes on is still one hole.
            Some(last) if start_s < last.end_s + TOUCHING_S => last.end_s = end_s,
            _ => self.holes.push(Hole {
                start_s,
                end_s,
                earlier_s: self.total_s,
            }),
        }
        self.total_s = self.total_s + end_s - start_s;
        self.last_end_s = Some(end_s);
        self.holes
            .forget(|hole| hole.end_s < start_s - HOLES_KEPT_S);
    }

    pub fn has_any_after(&self, time_s: f64) -> bool {
        self.last_end_s.is_some_and(|end_s| end_s > time_s)
    }

    pub fn count_after(&self, time_s: f64) -> usize {
        self.holes.after(|hole| hole.end_s <= time_s).count()
    }

    /// The time between two instants that lies in no hole.
    #[inline]
    pub fn seen_s(&self, from_s: f64, to_s: f64) -> f64 {
        if !self.has_any_after(from_s) {
            return to_s - from_s;
        }
        to_s - from_s - (self.missing_before_s(to_s) - self.missing_before_s(from_s))
    }

    fn missing_before_s(&self, time_s: f64) -> f64 {
        let next = self.holes.after(|hole| hole.end_s <= time_s).next();
        next.map_or(self.total_s, |hole| {
            hole.earlier_s + (time_s - hole.start_s).max(0.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_time_outside_the_holes_counts() {
        let mut holes = Holes::default();
        holes.add(2.0, 3.0);
        holes.add(5.0, 9.0);
        let seen_s = [(0.0, 10.0), (2.5, 6.0), (3.0, 5.0), (9.0, 12.0)]
            .map(|(from_s, to_s)| holes.seen_s(from_s, to_s));
        assert_eq!(seen_s, [5.0, 2.0, 2.0, 3.0]);
    }
}
