//! Beats, heart rate and its variability, and sleep apnea from the ECG.

mod front_end;
mod lead;
mod qrs;
mod rhythm;
pub mod sleep;
mod swamp;
#[cfg(test)]
mod tests;

use serde::Serialize;

use self::lead::Lead;
use self::rhythm::Rhythm;
pub use self::rhythm::{Beat, Variability};
use self::sleep::{Minutes, Screening};
use super::logbook::Logbook;
use crate::signal::{Kind, Log, Reason, Slot, Vital, Vitals};

/// Below this rate a QRS complex falls between samples.
pub const LOWEST_RATE_HZ: f64 = 50.0;
/// Annotated beats further apart than this have a gap between them, not an interval.
const LONGEST_ANNOTATED_INTERVAL_S: f64 = 4.0;

#[derive(Clone, Debug)]
pub struct Heart {
    /// `None` when the beats come from annotations.
    pub kind: Option<Kind>,
    lead: Option<Lead>,
    rhythm: Rhythm,
    minutes: Minutes,
    now_s: f64,
}

#[derive(Clone, Debug)]
pub struct HeartStatus {
    pub beats: Log<Beat>,
    /// Over the last 5 minutes.
    pub variability: Variability,
    pub is_approximate: bool,
    pub minutes: Log<char>,
    pub screening: Option<Screening>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeartSummary {
    pub beats: usize,
    pub beat_times_s: Vec<f64>,
    pub mean_bpm: Option<f64>,
    #[serde(flatten)]
    pub variability: Variability,
    pub hrv_approximate: bool,
    pub apnea_minutes: String,
    pub apnea_minutes_per_hour: Option<f64>,
    pub apnea_screening: Option<&'static str>,
}

impl Heart {
    /// `origin_s` is the start of the recording, from which minutes are counted.
    pub fn new(kind: Option<Kind>, origin_s: f64) -> Self {
        Self { kind, lead: None, rhythm: Rhythm::default(), minutes: Minutes::new(origin_s), now_s: origin_s }
    }

    pub fn push(&mut self, start: Slot, values: &[f32], is_patch: bool, book: &mut Logbook) {
        if self.kind.is_some() {
            let lead = self.lead.get_or_insert_with(|| Lead::new(start, values[0], self.kind == Some(Kind::Ecg)));
            lead.push(start, values, is_patch, &mut self.rhythm, book);
        }
    }

    pub fn push_annotated_beat(&mut self, time_s: f64) {
        match self.rhythm.beats.last().map(|last| time_s - last.time_s) {
            // Files with several channels may mark one beat twice.
            Some(interval_s) if interval_s <= 0.0 => return,
            Some(interval_s) if interval_s > LONGEST_ANNOTATED_INTERVAL_S => self.rhythm.cut(),
            _ => {}
        }
        self.rhythm.push(time_s, true, true);
    }

    pub fn interrupt(&mut self, book: &mut Logbook) {
        if let Some(mut lead) = self.lead.take() {
            lead.finish(&mut self.rhythm, book);
        }
    }

    /// Whether the last beats are too old to change anything.
    pub fn is_idle(&self) -> bool {
        self.rhythm.beats.last().is_none_or(|last| self.now_s - last.time_s > LONGEST_ANNOTATED_INTERVAL_S)
    }

    /// `missing` is the reason to give while there is no signal.
    pub fn tick(&mut self, now_s: f64, missing: Reason, vitals: &mut Vitals) {
        self.now_s = now_s;
        let doubt = match &self.lead {
            Some(lead) => lead.doubt(),
            None => (self.kind.is_some() || self.is_idle()).then_some(missing),
        };
        vitals[Vital::HeartRate] = doubt.map_or_else(|| self.rhythm.rate_bpm(), Err);
        let interval_s = self.rhythm.beats.last().and_then(Beat::interval_s).ok_or(Reason::Measuring);
        vitals[Vital::RrInterval] = vitals[Vital::HeartRate].and(interval_s).map(|interval_s| 1000.0 * interval_s);
        self.minutes.advance(now_s, &self.rhythm.beats);
    }

    pub fn finish(&mut self, last_s: f64) {
        self.minutes.finish(last_s, &self.rhythm.beats);
    }

    pub fn status(&self, is_approximate: bool) -> HeartStatus {
        HeartStatus {
            beats: self.rhythm.beats.clone(),
            variability: self.rhythm.rolling_variability(self.now_s),
            is_approximate,
            minutes: self.minutes.letters.clone(),
            screening: self.minutes.screening(),
        }
    }

    pub fn summary(&self, hrv_approximate: bool) -> HeartSummary {
        let screening = self.minutes.screening();
        HeartSummary {
            beats: self.rhythm.beats.len(),
            beat_times_s: self.rhythm.beats.iter().map(|beat| beat.time_s).collect(),
            mean_bpm: self.rhythm.mean_bpm(),
            variability: Variability::of(self.rhythm.beats.iter()),
            hrv_approximate,
            apnea_minutes: self.minutes.letters.iter().collect(),
            apnea_minutes_per_hour: screening.map(|screening| screening.minutes_per_hour),
            apnea_screening: screening.and_then(|screening| screening.result),
        }
    }
}
