//! What the ECG and the pulse waves show of the heart at one tick.

use crate::analysis::detectors::heart::beat_list::BeatList;
use crate::analysis::detectors::heart::beats::{BeatFinder, FoundBeat, Lead};
use crate::analysis::detectors::pulse::Pulses;

/// A pulse comes about this long after its beat.
const PULSE_DELAY_S: f64 = 0.3;

pub struct Signs<'a> {
    pub finder: &'a BeatFinder,
    /// The best lead. If it is not attached, none is.
    pub lead: &'a Lead,
    list: &'a BeatList,
    pub pulses: &'a Pulses,
    pub now_s: f64,
}

impl<'a> Signs<'a> {
    /// `None` without an ECG.
    pub fn of(
        finder: Option<&'a BeatFinder>,
        list: &'a BeatList,
        pulses: &'a Pulses,
        now_s: f64,
    ) -> Option<Self> {
        let finder = finder?;
        Some(Self {
            finder,
            lead: finder.best_lead()?,
            list,
            pulses,
            now_s,
        })
    }

    /// The newest first.
    pub fn beats(&self) -> impl Iterator<Item = &'a FoundBeat> + Clone + use<'a> {
        self.list.recent.iter().rev()
    }

    /// The last beat, or else the start of the ECG.
    pub fn beat_s(&self) -> f64 {
        let last = self.list.last_believed();
        last.map_or(self.finder.start_s, |last| last.time_s)
    }

    /// For how long the ECG has been read without a beat.
    pub fn pause_s(&self) -> f64 {
        self.finder.pause.read_since_s(self.beat_s())
    }

    pub const fn is_noisy(&self) -> bool {
        self.finder.pause.is_noisy()
    }

    /// Whether the ECG plainly shows beats.
    pub fn is_sound(&self) -> bool {
        let clean = self.beats().take(3).filter(|beat| beat.is_clean);
        self.lead.is_attached() && !self.is_noisy() && clean.count() == 3
    }

    /// When the heart last beat, by a pulse wave that has proved to be pulsing.
    pub fn pulsed_s(&self) -> Option<f64> {
        let proven_s = self.pulses.running().filter_map(|(_, wave)| wave.proven_s);
        Some(proven_s.reduce(f64::max)? - PULSE_DELAY_S)
    }

    /// The most heartbeats that any one pulse wave shows between two times.
    pub fn pulses_between(&self, from_s: f64, to_s: f64) -> usize {
        let counts = self.pulses.running().map(|(_, wave)| {
            let good = wave.recent.iter().filter(|pulse| pulse.is_good);
            good.filter(|pulse| (from_s..to_s).contains(&(pulse.time_s - PULSE_DELAY_S)))
                .count()
        });
        counts.max().unwrap_or(0)
    }
}
