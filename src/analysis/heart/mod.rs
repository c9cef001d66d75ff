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
use super::alarms::{Cause, Condition, Use};
use super::track::Outage;
use crate::signal::{Kind, Log, Reading, Reason, Slot, Vital, Vitals};

/// Below this rate a QRS complex falls between samples.
pub const LOWEST_RATE_HZ: f64 = 50.0;
/// Holes that keep the beats from giving a rate for this long are an alarm.
const LONGEST_MEASURING_S: f64 = 4.0;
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
    rate_bpm: Reading,
    /// When there last was a rate, or plainly none.
    rated_s: f64,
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
        Self {
            kind,
            lead: None,
            rhythm: Rhythm::default(),
            minutes: Minutes::new(origin_s),
            now_s: origin_s,
            rate_bpm: Err(Reason::Measuring),
            rated_s: origin_s,
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32], is_patch: bool) {
        if self.kind.is_some() {
            let lead = self.lead.get_or_insert_with(|| Lead::new(start, values[0], self.kind == Some(Kind::Ecg)));
            lead.push(start, values, is_patch, &mut self.rhythm);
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

    pub fn interrupt(&mut self) {
        if let Some(lead) = &mut self.lead {
            lead.interrupt(&mut self.rhythm);
        }
    }

    pub fn relearn(&mut self) {
        self.lead.iter_mut().for_each(Lead::relearn);
    }

    pub fn conditions(&self, tell: &mut impl FnMut(Cause, Condition)) {
        let Some(lead) = &self.lead else { return };
        tell(Cause::Asystole, lead.asystole());
        let noise = match self.rate_bpm {
            Ok(_) => Condition::FALSE,
            Err(Reason::Noisy) => Condition::because(""),
            Err(_) => Condition::Unknown,
        };
        tell(Cause::Noise, noise);
    }

    pub fn use_of_lead(&self) -> Use {
        let pinned_since_s = self.lead.as_ref().and_then(|lead| lead.pinned_since_s);
        match (pinned_since_s, self.rate_bpm) {
            (Some(since_s), _) => Use::None(Outage { since_s, reason: Reason::LeadOff }),
            (_, Ok(_) | Err(Reason::NoBeats)) => Use::Good,
            (_, Err(Reason::Noisy)) if self.now_s - self.rated_s > LONGEST_MEASURING_S => Use::Good,
            _ if self.now_s - self.rated_s > LONGEST_MEASURING_S
                && self.lead.as_ref().is_some_and(|lead| lead.has_hole_after(self.rated_s - LONGEST_MEASURING_S)) =>
            {
                Use::None(Outage { since_s: self.rated_s, reason: Reason::Broken })
            }
            _ => Use::Measuring,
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
            Some(lead) => lead.doubt(missing),
            None => (self.kind.is_some() || self.is_idle()).then_some(missing),
        };
        self.rate_bpm = doubt.map_or_else(|| self.rhythm.rate_bpm(now_s), Err);
        if self.rate_bpm.is_ok() || matches!(self.rate_bpm, Err(Reason::NoBeats | Reason::LeadOff)) {
            self.rated_s = now_s;
        }
        vitals[Vital::HeartRate] = self.rate_bpm;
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
