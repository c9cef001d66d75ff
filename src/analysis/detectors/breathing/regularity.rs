//! The quality of a breathing signal without a unit, and the slow reference that only good breaths teach.
//!
//! Breaths repeat: each is about as large and as long as the last. Movement and drift do not.

use std::collections::VecDeque;

use super::breath::Breath;
use crate::dsp::median;

/// A breath repeats the last if its interval and its swing are within these ratios of that one's.
const INTERVAL_RATIO: f32 = 1.25;
const SWING_RATIO: f32 = 1.35;
/// The signal is regular while so many of the last so many breaths repeat the one before.
const LEAST_REPEATS: u32 = 7;
const JUDGED_BREATHS: u32 = 10;
/// The reference is the median of so many regular breaths, which minutes of movement cannot outnumber.
const REGULARITY_BREATHS: usize = 100;
/// A larger swing counts as this many times the reference, so that ordinary breaths after it are no apnea.
const LARGEST_RATIO: f32 = 2.0;
/// Swings under this share of the reference are believed only while they are regular.
const SHRUNK_BREATH_SHARE: f32 = 0.15;
/// Time for a slow breather to show ten breaths, twice over.
const LONGEST_DOUBT_S: f64 = 90.0;

#[derive(Clone, Debug, Default)]
pub struct Regularity {
    last: Option<Breath>,
    last_interval_s: f64,
    /// A bit for each breath, set if it repeated the one before.
    repeats: u16,
    swings: VecDeque<f32>,
    reference: Option<f32>,
    /// When the first of the breaths came that nothing has vouched for since.
    doubtful_since_s: Option<f64>,
}

impl Regularity {
    /// After a restart, with the swing that was usual before it.
    pub fn confirmed(swing: f32) -> Self {
        Self {
            swings: [swing; JUDGED_BREATHS as usize].into(),
            reference: Some(swing),
            ..Self::default()
        }
    }

    pub const fn is_confirmed(&self) -> bool {
        self.reference.is_some()
    }

    pub fn on_breath(&mut self, breath: Breath) {
        let is_near = |ratio: f64, most: f32| ratio.max(1.0 / ratio) < f64::from(most);
        let mut is_repeat = false;
        if let Some(last) = self.last.replace(breath) {
            let interval_s = breath.time_s - last.time_s;
            is_repeat = is_near(interval_s / self.last_interval_s, INTERVAL_RATIO)
                && is_near(f64::from(breath.swing / last.swing), SWING_RATIO);
            self.last_interval_s = interval_s;
        }
        self.repeats = (self.repeats << 1 | u16::from(is_repeat)) % (1 << JUDGED_BREATHS);
        let is_regular = is_repeat && self.repeats.count_ones() >= LEAST_REPEATS;
        if is_regular {
            if self.swings.len() == REGULARITY_BREATHS {
                self.swings.pop_front();
            }
            self.swings.push_back(breath.swing);
            self.reference = median(self.swings.iter().copied());
        }
        let has_usual_size = self
            .reference
            .is_some_and(|swing| breath.swing > SHRUNK_BREATH_SHARE * swing);
        if is_regular || has_usual_size {
            self.doubtful_since_s = None;
        } else {
            self.doubtful_since_s.get_or_insert(breath.time_s);
        }
    }

    /// The most that a breath counts for in what is usual.
    pub fn largest_usual_swing(&self) -> f32 {
        self.reference
            .map_or(f32::MAX, |swing| LARGEST_RATIO * swing)
    }

    /// Since when it has shown only swings that may be drift, once that has lasted.
    pub fn doubted_since_s(&self, now_s: f64) -> Option<f64> {
        self.doubtful_since_s
            .filter(|since_s| now_s - since_s > LONGEST_DOUBT_S)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::analysis::Summary;
    use crate::analysis::testing::*;
    use crate::signal::{EventKind, Kind};

    fn belt(duration_s: f64, value: impl FnMut(f64) -> f64) -> Summary {
        analysed(Kind::Resp, 25.0, sampled(25.0, duration_s, value))
    }

    #[test]
    fn breathing_after_a_sleeper_turns_over_is_no_apnea_and_its_end_is_one() {
        let summary = belt(500.0, |time_s| match time_s {
            150.0..240.0 => 15.0 * (1.1 * time_s + 2.0 * (0.4 * time_s).sin()).sin(),
            ..400.0 => (TAU * time_s / 4.5).sin(),
            _ => 0.0,
        });
        let apneas = alarms(&summary, EventKind::Apnea);
        assert!(
            matches!(apneas[..], [apnea] if (400.0..415.0).contains(&apnea.raised_s) && apnea.end_s.is_none()),
            "{apneas:?}"
        );
    }

    #[test]
    fn a_belt_that_only_drifts_is_an_alarm() {
        let mut noise = noise(4);
        let mut level = 0.0;
        let summary = belt(400.0, |_| {
            level = 0.95 * level + noise();
            level
        });
        assert!(
            summary
                .alarms
                .iter()
                .any(|alarm| alarm.kind == EventKind::SignalLost
                    && alarm.raised_s < 120.0
                    && alarm.end_s.is_none())
        );
    }
}
