//! What the engine hands out: the present for a screen, and the whole for a report.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::excursions::Excursion;
use super::stay::{HandoverLog, StayStatus};
use super::tallies::{ArterialSummary, CapnographySummary, TemperatureSummary};
use super::trends::Trends;
use crate::analysis::alarms::{Differences, Loosened, Occurrence, RecordedAlarms, Rests, Showing};
use crate::analysis::detectors::heart::{HeartStatus, Strip};
use crate::analysis::detectors::{
    BreathingStatus, OxygenStatus, PressureReading, PressureStatus, Scope,
};
use crate::analysis::findings::{
    Agreement, AlarmBurden, BreathingSoFar, BreathingSummary, Findings, HeartSoFar, HeartSummary,
    MachineCounts, OxygenSummary, ReviewSummary, Reviewed, SleepStatus, SleepSummary,
};
use crate::analysis::vocabulary::{BreathEvent, CareArea, LeftOut, Profile};
use crate::signal::{
    Alarm, AlarmChange, Clock, EnteredNumbers, Event, Kind, Limit, Log, Priority, Reason, Sounding,
    Span, Timed, Vital, Vitals,
};

/// The version of the JSON layout. Added keys do not change it.
pub const SCHEMA: u32 = 1;

/// The patient at one moment, with the history up to it. It is cheap to make.
#[derive(Clone, Debug)]
pub struct Status {
    pub now_s: f64,
    pub first_s: f64,
    pub clock: Clock,
    pub profile: Profile,
    pub paced: bool,
    pub care_area: CareArea,
    pub stay: StayStatus,
    pub handover: Arc<HandoverLog>,
    /// The signals that are present, each with the reason if it has no reading now.
    pub signals: Vec<(Kind, Option<Reason>)>,
    /// The waves whose detector has no confirmed reference yet.
    pub learning: Vec<Kind>,
    pub vitals: Vitals,
    /// Those that are a device's own numbers, for want of a wave.
    pub from_device: Vec<Vital>,
    /// The age of the numbers, where they come too seldom to back "No alarms".
    pub numbers_age_s: Option<f64>,
    /// Whether there has been a temperature. Modules are often used without their probe.
    pub has_thermometer: bool,
    pub limits: Vec<(Vital, Limit)>,
    pub excursions: Vec<Excursion>,
    pub entered: Log<EnteredNumbers>,
    /// The alarms on the banner, the most urgent first.
    pub alarms: Vec<Showing>,
    /// Those whose condition has ended and may return. They ask for nobody.
    pub resting: Vec<Showing>,
    /// Those of both lists, and those that another has displaced and that may still return.
    pub open_alarm_ids: Vec<usize>,
    pub loosened: Arc<Loosened>,
    pub alarm_records: Log<Alarm>,
    pub alarm_rests: Rests,
    pub alarm_occurrences: Log<Occurrence>,
    pub alarm_changes: Log<AlarmChange>,
    /// Those that sounded at the time, where the source keeps them.
    pub recorded_alarms: Option<RecordedAlarms>,
    pub sounding: Option<Sounding>,
    pub sound_paused_until_s: Option<f64>,
    pub events: Log<Event>,
    /// Warnings about the source as a whole.
    pub notes: Vec<String>,
    pub trends: Trends,
    pub scope: Scope,
    /// The apneas and hypopneas that the source itself has marked.
    pub file_events: Log<BreathEvent>,
    pub breathing: Option<BreathingStatus>,
    pub breathing_so_far: Option<BreathingSoFar>,
    pub heart: Option<HeartStatus>,
    pub heart_so_far: Option<HeartSoFar>,
    pub sleep: Option<SleepStatus>,
    pub pressure: Option<PressureStatus>,
    pub oxygen: Option<OxygenStatus>,
    pub second_oxygen: Option<OxygenStatus>,
}

impl Status {
    /// Makes the heart's trends and the oxygen's lists follow a reviewer's edits.
    pub fn take_review(&mut self, reviewed: &Reviewed) {
        self.oxygen.clone_from(&reviewed.lists.oxygen);
        self.second_oxygen.clone_from(&reviewed.lists.second_oxygen);
        if let Some(heart) = &reviewed.lists.heart
            && reviewed.has_heart_edits
        {
            self.trends
                .redo_heart(&heart.status.beats, &reviewed.unread);
        }
    }

    /// What the log said as a strip was taken. The alarm's own text is that of its last return.
    pub fn text_of(&self, strip: &Strip) -> Option<&str> {
        let mut latest = self.events.iter().rev();
        let entry = latest.find(|event| event.id == Some(strip.entry))?;
        Some(&entry.text)
    }

    pub fn strip(&self, number: usize) -> Option<&Strip> {
        self.heart.as_ref()?.strips.get(number)
    }

    /// Each strip with its alarm, the oldest first.
    pub fn strips(&self) -> impl DoubleEndedIterator<Item = (&Alarm, &Strip)> {
        let strips = self.heart.iter().flat_map(|heart| heart.strips.iter());
        strips.filter_map(|strip| Some((self.alarm_records.get(strip.alarm_id - 1)?, strip)))
    }

    /// The times in which an alarm's condition held, without the rests between its returns.
    pub fn stretches_of(&self, alarm: &Alarm) -> Vec<Span> {
        self.alarm_rests.stretches_of(alarm, self.now_s)
    }

    /// The strip of the alarm that this entry of the log announced.
    pub fn strip_of(&self, event: &Event) -> Option<&Strip> {
        let (_, strip) = self
            .strips()
            .rev()
            .find(|(_, strip)| event.id == Some(strip.entry))?;
        Some(strip)
    }

    /// How the alarms that sounded at the time differ from those found now, where both are known.
    pub fn alarm_differences(&self) -> Option<Differences> {
        self.recorded_alarms
            .as_ref()
            .map(|recorded| recorded.differences(&self.alarm_records))
    }

    pub fn limit(&self, vital: Vital) -> Option<Limit> {
        self.limits
            .iter()
            .find(|entry| entry.0 == vital)
            .map(|entry| entry.1)
    }

    pub fn excursion(&self, vital: Vital) -> Option<Excursion> {
        self.excursions
            .iter()
            .copied()
            .find(|own| own.vital == vital)
    }

    /// The readings of the cuff, and those that were entered, the oldest first.
    pub fn pressure_readings(&self) -> impl DoubleEndedIterator<Item = &PressureReading> + Clone {
        self.pressure.iter().flat_map(|own| own.readings.iter())
    }

    /// The oldest first.
    pub fn entered_temperatures_c(&self) -> impl DoubleEndedIterator<Item = Timed<f32>> + Clone {
        let each = self.entered.iter();
        each.filter_map(|own| Some(Timed::new(own.time_s, own.entered.temperature_c?)))
    }

    /// The vitals that have a trend. The pulse stands in only where there is no ECG.
    pub fn trended(&self) -> Vec<Vital> {
        let is_covered = |vital| vital == Vital::Pulse && self.vitals.has(Vital::HeartRate);
        let is_trended = |&vital: &Vital| {
            vital.trend_rank().is_some() && self.measures(vital) && !is_covered(vital)
        };
        let mut vitals: Vec<Vital> = Vital::ALL.into_iter().filter(is_trended).collect();
        vitals.sort_by_key(|vital| vital.trend_rank());
        vitals
    }

    pub fn measures(&self, vital: Vital) -> bool {
        self.vitals.has(vital) && (vital != Vital::Temperature || self.has_thermometer)
    }

    /// The first present signal that passes the test, and why it has no reading, if so.
    pub fn signal(&self, test: impl Fn(Kind) -> bool) -> Option<(Kind, Option<Reason>)> {
        self.signals.iter().copied().find(|signal| test(signal.0))
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SignalTime {
    pub kind: &'static str,
    pub valid_s: f64,
    pub missing_s: f64,
}

/// The `analyze --json` object.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Summary {
    pub schema: u32,
    pub start: Option<String>,
    /// The label of the stay, or the number in a file's header.
    pub patient: Option<String>,
    pub bed: Option<String>,
    pub duration_s: f64,
    /// Where only a part of the recording was analysed.
    pub part: Option<Span>,
    pub rejected_rows: u64,
    pub shifts_s: BTreeMap<String, f64>,
    pub shift_confidence: BTreeMap<String, f64>,
    pub warnings: Vec<String>,
    pub signals: Vec<SignalTime>,
    /// The names of a file's other signals.
    pub unused: Vec<String>,
    pub breathing: Option<BreathingSummary>,
    pub heart: Option<HeartSummary>,
    /// Apnea minutes. `heart` repeats them where there are beats.
    pub sleep: Option<SleepSummary>,
    pub machine: Option<MachineCounts>,
    /// The time that the indices are not over.
    pub left_out: Vec<LeftOut>,
    pub agreement: Option<Agreement>,
    pub review: Option<ReviewSummary>,
    pub pressure: Option<Vec<PressureReading>>,
    pub oxygen: Option<OxygenSummary>,
    pub second_oxygen: Option<OxygenSummary>,
    pub capnography: Option<CapnographySummary>,
    pub arterial: Option<ArterialSummary>,
    pub temperature: Option<TemperatureSummary>,
    /// What people measured by hand. `pressure` has those blood pressures too.
    pub entered: Vec<EnteredNumbers>,
    pub events: Vec<Event>,
    pub alarms: Log<Alarm>,
    pub alarm_burden: AlarmBurden,
    pub loosened: Loosened,
    pub recorded_alarms: Option<Vec<Alarm>>,
}

impl Summary {
    /// Works the findings out again from a reviewer's scoring. The night begins at `first_s`.
    pub fn take_review(&mut self, reviewed: &Reviewed, first_s: f64) {
        Findings {
            breathing: self.breathing,
            heart: self.heart,
            sleep: self.sleep,
            oxygen: self.oxygen,
            second_oxygen: self.second_oxygen,
            left_out: self.left_out,
            agreement: self.agreement,
        } = Findings::of(&reviewed.lists, &reviewed.scoring);
        if reviewed.summary.edits > 0 {
            self.review = Some(reviewed.summary.clone());
            reviewed.rewrite_log(&mut self.events, &self.alarms, first_s);
        }
    }

    /// An ECG by itself was recorded for its rhythm.
    pub const fn is_holter(&self) -> bool {
        self.heart.is_some() && self.breathing.is_none() && self.oxygen.is_none()
    }

    /// Those that no reviewer has marked false.
    pub fn standing_alarms(&self) -> impl Iterator<Item = &Alarm> + Clone {
        self.alarms
            .iter()
            .filter(|alarm| !self.is_marked_false(alarm))
    }

    pub fn standing_high_alarms(&self) -> impl Iterator<Item = &Alarm> {
        self.standing_alarms()
            .filter(|alarm| alarm.priority == Priority::High)
    }

    pub fn is_marked_false(&self, alarm: &Alarm) -> bool {
        self.review
            .as_ref()
            .is_some_and(|review| review.false_alarms.contains(&alarm.id))
    }
}
