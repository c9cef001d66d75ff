//! A lead's signal quality index, which gates its rate, the choice of lead and the rhythm alarms.
//!
//! A beat is good if it stands out of the background and correlates with a recent beat, after the template matching of
//! Orphanidou et al. (2015). They judge 10 s at once by the mean beat. Here each beat is judged as it comes, and by
//! its best match, so that a bigeminy is clean.

use super::qrs::Detection;

/// A good beat stands this far above the background and is this like a recent one.
const GOOD_CONTRAST: f32 = 3.0;
const GOOD_CORRELATION: f32 = 0.85;
/// Beats that fill the time between them have little contrast. This correlation to the last makes up for it.
const TWIN_CORRELATION: f32 = 0.95;
const TWIN_CONTRAST: f32 = 1.2;
/// The signal turns noisy with this many poor beats among the last eight, and clean again with fewer.
const NOISY_BEATS: usize = 4;
const CLEAN_BEATS: usize = 1;
/// At the start, when there are few beats to count, this many are enough.
const FEWEST_NOISY_BEATS: usize = 2;
/// The long-run share of good beats moves this far with each.
const LONG_RUN_WEIGHT: f32 = 0.03;

/// Whether a beat stands out of the background, whatever its shape.
pub fn is_clear(beat: &Detection) -> bool {
    let is_twin = beat.last_correlation > TWIN_CORRELATION && beat.contrast > TWIN_CONTRAST;
    beat.contrast >= GOOD_CONTRAST || is_twin
}

pub fn is_good(beat: &Detection) -> bool {
    is_clear(beat) && beat.recent_correlation >= GOOD_CORRELATION
}

#[derive(Clone, Copy, Debug)]
pub struct Quality {
    /// A bit for each of the last eight beats, set for a poor one.
    poor: u8,
    beats_seen: usize,
    pub is_noisy: bool,
    /// The long-run share of good beats.
    pub good_share: f32,
}

impl Default for Quality {
    fn default() -> Self {
        Self {
            poor: 0,
            beats_seen: 0,
            is_noisy: false,
            good_share: 0.5,
        }
    }
}

impl Quality {
    pub fn add(&mut self, is_good: bool) {
        self.poor = self.poor << 1 | u8::from(!is_good);
        let noisy_beats = self.beats_seen.clamp(FEWEST_NOISY_BEATS, NOISY_BEATS);
        self.beats_seen = self.beats_seen.saturating_add(1);
        let stays_noisy = self.is_noisy && self.poor_beats() > CLEAN_BEATS;
        self.is_noisy = self.poor_beats() >= noisy_beats || stays_noisy;
        self.good_share += LONG_RUN_WEIGHT * (f32::from(u8::from(is_good)) - self.good_share);
    }

    /// Among the last eight.
    pub const fn poor_beats(self) -> usize {
        self.poor.count_ones() as usize
    }
}
