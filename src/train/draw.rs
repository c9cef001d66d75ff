//! The random choices that vary the examples.

use fastrand::Rng;

pub trait Draw {
    fn between(&mut self, low: f32, high: f32) -> f32;
    /// Each doubling is as likely as the next.
    fn log_between(&mut self, low: f32, high: f32) -> f32;
    fn chance(&mut self, probability: f32) -> bool;
    fn sign(&mut self) -> f32;
    /// About normal, with a deviation of 1.
    fn normal(&mut self) -> f32;
    /// The items must not be empty.
    fn one_of<'a, T>(&mut self, items: &'a [T]) -> &'a T;
    /// Each item comes with its weight.
    fn weighted<T: Copy>(&mut self, items: &[(T, f32)]) -> T;
}

impl Draw for Rng {
    fn between(&mut self, low: f32, high: f32) -> f32 {
        low + (high - low) * self.f32()
    }

    fn log_between(&mut self, low: f32, high: f32) -> f32 {
        self.between(low.ln(), high.ln()).exp()
    }

    fn chance(&mut self, probability: f32) -> bool {
        self.f32() < probability
    }

    fn sign(&mut self) -> f32 {
        if self.bool() { 1.0 } else { -1.0 }
    }

    fn normal(&mut self) -> f32 {
        // The sum of four even draws of a byte.
        let sum: u16 = self.u32(..).to_le_bytes().into_iter().map(u16::from).sum();
        (f32::from(sum) - 510.0) / 147.8
    }

    fn one_of<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.usize(..items.len())]
    }

    fn weighted<T: Copy>(&mut self, items: &[(T, f32)]) -> T {
        let mut left = self.f32() * items.iter().map(|(_, weight)| weight).sum::<f32>();
        for &(item, weight) in items {
            left -= weight;
            if left < 0.0 {
                return item;
            }
        }
        items[0].0
    }
}
