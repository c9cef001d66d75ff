//! What a bed adds to a station's history beyond its alarms' changes: each occurrence, and the strips.

use serde::{Deserialize, Serialize};

use super::alarm::any_priority;
use super::text::tidy;
use super::waves::{ThinnedWave, tidy_waves};
use crate::analysis::{Occurrence, Strip, StripWave};
use crate::signal::{Event, Priority};

/// About an hour of apneas, so that a station which was away misses none.
pub const MOST_OCCURRENCES: usize = 64;
/// Finer than the dots of a wide terminal.
const STRIP_STEP_S: f64 = 0.02;
const MOST_STRIP_LEADS: usize = 2;
const MOST_STRIP_BEATS: usize = 64;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct OccurrencesMessage {
    pub bed: String,
    pub run: String,
    pub admitted_utc: Option<String>,
    /// The oldest first.
    pub occurrences: Vec<Occurrence>,
}

impl OccurrencesMessage {
    pub(super) fn tidy(&mut self) {
        self.occurrences.truncate(MOST_OCCURRENCES);
        let texts = self.occurrences.iter_mut().map(|own| &mut own.text);
        texts
            .chain([&mut self.bed, &mut self.run])
            .chain(&mut self.admitted_utc)
            .for_each(tidy);
    }
}

/// A station's history stores this.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ThinnedStrip {
    /// These and all its times are the bed's.
    pub start_s: f64,
    pub end_s: f64,
    pub raised_s: f64,
    pub waves: Vec<ThinnedWave>,
    /// Each beat's time, and the letter of its class.
    pub beats: Vec<(f64, char)>,
}

impl ThinnedStrip {
    pub fn new(strip: &Strip) -> Self {
        let (start_s, end_s) = strip.span_s();
        let thin = |wave: &StripWave| {
            let mut bins = vec![None; ((end_s - start_s) / STRIP_STEP_S).round() as usize];
            for (time_s, value, _) in wave.points().filter(|point| point.0 >= start_s) {
                if let Some(bin) = bins.get_mut(((time_s - start_s) / STRIP_STEP_S) as usize) {
                    let (low, high) = bin.unwrap_or((value, value));
                    *bin = Some((value.min(low), value.max(high)));
                }
            }
            ThinnedWave::new(
                wave.kind.label(),
                Event::round_time(start_s),
                STRIP_STEP_S,
                &bins,
            )
        };
        let leads = strip
            .waves
            .iter()
            .filter(|wave| wave.kind.is_ecg())
            .take(MOST_STRIP_LEADS);
        let pulse = strip.waves.iter().find(|wave| !wave.kind.is_ecg());
        let beats = strip.beats.iter();
        Self {
            start_s: Event::round_time(start_s),
            end_s: Event::round_time(end_s),
            raised_s: strip.raised_s,
            waves: leads.chain(pulse).filter_map(thin).collect(),
            beats: beats
                .map(|&(time_s, class)| (Event::round_time(time_s), class.letter()))
                .collect(),
        }
    }

    pub fn tidy(&mut self) {
        tidy_waves(&mut self.waves);
        self.waves.truncate(MOST_STRIP_LEADS + 1);
        self.beats.truncate(MOST_STRIP_BEATS);
        self.beats.retain(|beat| beat.1.is_ascii_graphic());
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StripMessage {
    pub bed: String,
    pub run: String,
    pub admitted_utc: Option<String>,
    pub alarm_id: usize,
    #[serde(deserialize_with = "any_priority")]
    pub priority: Priority,
    pub text: String,
    #[serde(flatten)]
    pub strip: ThinnedStrip,
}

impl StripMessage {
    pub(super) fn tidy(&mut self) {
        self.strip.tidy();
        [&mut self.bed, &mut self.run, &mut self.text]
            .into_iter()
            .chain(&mut self.admitted_utc)
            .for_each(tidy);
    }
}
