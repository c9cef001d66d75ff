//! Finds a pacemaker's spikes, and takes them out. At the network's rate a spike would look like a newborn's
//! QRS complex, and a pacemaker that the heart does not follow would hide an asystole.

use crate::dsp::range;

/// Under 180 Hz a narrow R wave is a single sample too.
const SLOWEST_STEP_S: f64 = 0.0055;
/// A spike is over this long after its tip. A newborn's R wave is still at half its height.
const HALF_WIDTH_S: f64 = 0.0055;
/// Beside it, the wave moves by less than this share of its height. The flanks of any R wave move more.
const STILL_SHARE: f32 = 0.25;

#[derive(Clone, Copy, Debug)]
pub struct SpikeFilter {
    /// In samples. It is 0 where the rate is too low to tell.
    half_width: usize,
}

impl SpikeFilter {
    pub fn new(step_s: f64) -> Self {
        let half_width = if step_s > SLOWEST_STEP_S {
            0
        } else {
            ((HALF_WIDTH_S / step_s).round() as usize).max(2)
        };
        Self { half_width }
    }

    /// So many of the newest samples may still be changed.
    pub const fn margin(self) -> usize {
        3 * self.half_width
    }

    /// Looks at the places that the last `new` samples have made plain, and gives `on_spike` each tip.
    pub fn remove(self, raw: &mut [f32], new: usize, least: f32, mut on_spike: impl FnMut(usize)) {
        let width = self.half_width;
        let tips = raw.len() - new - 2 * width..raw.len() - 2 * width;
        let [before, own, after] =
            [tips.start - width, tips.start, tips.start + width].map(|from| &raw[from..][..new]);
        let each = before.iter().zip(own).zip(after);
        // Without an early exit, several are compared at once.
        let has_sharp_bend = each.fold(false, |has, ((before, own), after)| {
            has | ((own - 0.5 * (before + after)).abs() > least)
        });
        if width == 0 || !has_sharp_bend {
            return;
        }
        for tip in tips {
            if self.is_spike(raw, tip, least) {
                let [from, to] = [raw[tip - width], raw[tip + width]];
                for (step, value) in raw[tip - width..tip + width].iter_mut().enumerate() {
                    *value = from + (to - from) * step as f32 / (2 * width) as f32;
                }
                on_spike(tip);
            }
        }
    }

    fn is_spike(self, raw: &[f32], tip: usize, least: f32) -> bool {
        let width = self.half_width;
        let before = &raw[tip - 2 * width..=tip - width];
        let after = &raw[tip + width..=tip + 2 * width];
        let height = (raw[tip] - f32::midpoint(before[width], after[0])).abs();
        let is_still = |(low, high): (f32, f32)| high - low < STILL_SHARE * height;
        height > least && range(before.iter().chain(after).copied()).is_some_and(is_still)
    }
}
