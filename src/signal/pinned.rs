//! Notices an ECG in counts that sits at an end of its converter's range.

use super::block::Block;
use super::vital::Reason;

/// No heartbeat holds an amplifier at its limit for this long. A loose lead does.
const PINNED_S: f64 = 0.5;
/// The highest counts of converters with 10, 12, 14 and 16 bits.
const TOPS: [f32; 4] = [1023.0, 4095.0, 16_383.0, 65_535.0];
/// A signal whose level is above this share of its highest count rides on an offset, so 0 is not its baseline.
const OFFSET_SHARE: f32 = 0.2;
/// The level follows the signal over about this long.
const LEVEL_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Pinned {
    /// The top of the range, where a device's is known.
    top: Option<f32>,
    level: Option<f32>,
    highest: f32,
    has_been_negative: bool,
    pinned_s: f64,
}

impl Pinned {
    pub fn below(top: f32) -> Self {
        Self {
            top: Some(top),
            ..Self::default()
        }
    }

    /// Takes the next sample, and says whether the lead is off.
    pub fn is_off(&mut self, value: f32, step_s: f64) -> bool {
        if value.is_nan() {
            return false;
        }
        self.highest = self.highest.max(value);
        self.has_been_negative |= value < 0.0;
        // Around a baseline of 0, a flat line at 0 is an asystole.
        let has_offset = self
            .level
            .is_none_or(|level| level >= OFFSET_SHARE * self.highest);
        let is_at_bottom = value == 0.0 && has_offset && !self.has_been_negative;
        let is_at_top = value == self.highest && (TOPS.contains(&value) || self.top == Some(value));
        self.pinned_s = if is_at_bottom || is_at_top {
            self.pinned_s + step_s
        } else {
            0.0
        };
        let is_off = self.pinned_s > PINNED_S + step_s / 2.0;
        if !is_off {
            let level = self.level.get_or_insert(value);
            *level += (step_s / LEVEL_S).min(1.0) as f32 * (value - *level);
        }
        is_off
    }

    /// Takes the next samples, and blanks those for which the lead is off.
    pub fn blank(&mut self, block: &mut Block) {
        let step_s = block.step_s();
        for value in &mut block.values {
            if self.is_off(*value, step_s) {
                *value = f32::NAN;
                block.missing = Reason::LeadOff;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether a second at `last` is a loose lead, after ten beats on this baseline.
    fn is_off_after(baseline: f32, last: f32) -> bool {
        let mut pinned = Pinned::default();
        for sample in 0..1000 {
            pinned.is_off(
                baseline + if sample % 100 == 50 { 300.0 } else { 0.0 },
                0.01,
            );
        }
        (0..100).fold(false, |_, _| pinned.is_off(last, 0.01))
    }

    #[test]
    fn either_end_of_the_range_is_a_loose_lead() {
        assert!(is_off_after(341.0, 0.0));
        assert!(is_off_after(341.0, 1023.0));
        assert!(is_off_after(1900.0, 4095.0));
    }

    #[test]
    fn a_flat_baseline_stays_an_asystole_wherever_it_lies() {
        for baseline in [341.0, 0.0, 1023.0] {
            assert!(!is_off_after(baseline, baseline), "{baseline}");
        }
        assert!(!is_off_after(-3.0, 0.0));
    }
}
