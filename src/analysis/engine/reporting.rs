//! What the engine hands out.

use std::sync::Arc;

use super::results::{SCHEMA, SignalTime, Status, Summary};
use super::state::Engine;
use crate::analysis::alarms::Loosened;
use crate::analysis::detectors::heart::HeartStatus;
use crate::analysis::detectors::sleep::MinuteList;
use crate::analysis::detectors::{Breathing, Oxygen, slow_numbers_age_s};
use crate::analysis::findings::{
    AlarmBurden, BreathingSoFar, Findings, HeartLists, HeartSoFar, MachineCounts, NightLists,
    RhythmAlarm, sleep_so_far,
};
use crate::analysis::vocabulary::{Exclusion, LeftOut, Profile, Track, disjoint};
use crate::signal::{Event, EventKind, FaultKind, Reason, Span};

impl Engine {
    pub fn status(&self) -> Status {
        let scored = self.scoring_detectors();
        let mut vitals = self.vitals;
        if self.unwatched.is_some() {
            vitals.blank(Reason::Unwatched);
        }
        let left_out = self.left_out();
        let breathing = scored.breathing.as_ref().map(Breathing::status);
        let heart = self.heart_status();
        let oxygen = scored.oxygen.as_ref().map(Oxygen::status);
        let breathing_so_far = breathing
            .as_ref()
            .map(|breathing| BreathingSoFar::of(breathing, &left_out));
        let sleep = self
            .minute_list()
            .map(|minutes| sleep_so_far(&minutes, breathing_so_far, oxygen.as_ref()));
        Status {
            file_events: self.annotations.events.clone(),
            stay: self.stay_status(),
            handover: Arc::clone(&self.handover),
            now_s: self.now_s(),
            first_s: self.first_s().unwrap_or(0.0),
            clock: self.clock,
            profile: self.detectors.settings.profile,
            paced: self.detectors.settings.paced,
            care_area: self.detectors.settings.care_area,
            signals: self
                .present()
                .map(|track| (track.kind, track.latest().err()))
                .collect(),
            vitals,
            learning: self.detectors.learning(),
            from_device: self.detectors.from_device.clone(),
            numbers_age_s: slow_numbers_age_s(&self.tracks, self.now_s()),
            has_thermometer: self.tallies.temperature().is_some(),
            limits: self.limits.all(),
            excursions: self.excursions(&vitals),
            entered: self.entered.clone(),
            alarms: self.alarms.showing().collect(),
            resting: self.alarms.resting().collect(),
            open_alarm_ids: self
                .alarms
                .open_records()
                .map(|record| record.alarm.id)
                .collect(),
            loosened: Arc::clone(&self.loosened),
            alarm_records: self.alarms.ledger.records.clone(),
            alarm_rests: self.alarms.ledger.rests.clone(),
            alarm_occurrences: self.alarms.ledger.occurrences.clone(),
            alarm_changes: self.alarms.ledger.changes.clone(),
            recorded_alarms: self.recorded_alarms.clone(),
            sounding: self.sounding(),
            sound_paused_until_s: self.alarms.ledger.sound_paused_until_s,
            events: self.book.events.clone(),
            notes: self.detectors.notes.clone(),
            trends: self.trends.clone(),
            scope: self.detectors.scope.clone().unwrap_or_default(),
            breathing,
            breathing_so_far,
            heart_so_far: heart.as_ref().map(HeartSoFar::of),
            heart,
            sleep,
            pressure: scored.pressure.as_ref().map(|pressure| pressure.status()),
            oxygen,
            second_oxygen: scored.second_oxygen_list(),
        }
    }

    fn heart_status(&self) -> Option<HeartStatus> {
        let heart = self.scoring_detectors().heart.as_ref()?;
        Some(heart.status(self.detectors.has_approximate_clock))
    }

    /// The screening has learnt from adults alone.
    fn minute_list(&self) -> Option<MinuteList> {
        let minutes = self.scoring_detectors().minutes.as_ref()?;
        (self.detectors.settings.profile == Profile::Adult).then(|| minutes.list())
    }

    fn heart_lists(&self) -> Option<HeartLists> {
        let ledger = &self.alarms.ledger;
        let mut alarms = Vec::new();
        for alarm in ledger.records.iter().filter(|alarm| alarm.kind.is_rhythm()) {
            let stretches = ledger.rests.stretches_of(alarm, self.now_s());
            alarms.extend(stretches.into_iter().map(|span| RhythmAlarm {
                id: alarm.id,
                kind: alarm.kind,
                span,
            }));
        }
        let first_s = self.forgotten_until_s.or(self.first_s());
        Some(HeartLists {
            status: self.heart_status()?,
            alarms,
            whole: Span::new(first_s.unwrap_or(0.0), self.last_s().unwrap_or(0.0)),
            clock: self.clock,
        })
    }

    /// What the findings are made from.
    pub fn lists(&self) -> NightLists {
        let detectors = self.scoring_detectors();
        NightLists {
            breathing: detectors.breathing.as_ref().map(Breathing::status),
            mask: detectors.mask_logs(),
            heart: self.heart_lists(),
            oxygen: detectors.oxygen_list(),
            second_oxygen: detectors.second_oxygen_list(),
            mean_pulse_bpm: detectors.mean_pulse_bpm(),
            minutes: self.minute_list(),
            file_events: self.annotations.events.clone(),
            left_out: self.left_out(),
        }
    }

    /// The events that a CPAP machine scored itself.
    pub const fn machine_counts(&self) -> MachineCounts {
        self.annotations.machine_counts
    }

    /// A hypnogram knows better than the belt who is awake.
    fn left_out(&self) -> Vec<LeftOut> {
        let whole = Span {
            start_s: self.first_s().unwrap_or(0.0),
            end_s: self.now_s(),
        };
        let mut stretches = self.annotations.left_out(whole);
        let seen = self
            .scoring_detectors()
            .breathing
            .iter()
            .flat_map(Breathing::left_out);
        stretches.extend(
            seen.filter(|own| own.why != Exclusion::Moving || !self.annotations.has_hypnogram()),
        );
        disjoint(stretches)
    }

    fn present(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().filter(|track| track.is_present)
    }

    /// The results so far. They are complete after [`Self::finish`].
    pub fn summary(&self) -> Summary {
        let first_s = self.first_s().unwrap_or(0.0);
        let last_s = self.last_s().unwrap_or(0.0);
        let detectors = self.scoring_detectors();
        let mut warnings = self.faults.warnings();
        let listed_from_s = self.forgotten_until_s.map_or(first_s, |until_s| {
            warnings.push(format!("the lists, and the heart's rates and variability, go back only to about {}; analyze the recording for the rest", self.clock.long_label(until_s)));
            until_s
        });
        let mut events: Vec<Event> = self.book.events.to_vec();
        events.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        let time_of = |track: &Track| SignalTime {
            kind: track.kind.key(),
            valid_s: track.valid_s.min(last_s - first_s),
            missing_s: (last_s - first_s - track.valid_s).max(0.0),
        };
        warnings.extend(detectors.unusable.warnings.values().cloned());
        let blank = self
            .tracks
            .iter()
            .filter(|track| !track.is_present && track.kind.is_wave());
        warnings.extend(
            blank.map(|track| format!("the {} signal has no valid sample", track.kind.label())),
        );
        let has_alarm = |kind| {
            self.alarms
                .ledger
                .records
                .iter()
                .any(|alarm| alarm.kind == kind)
        };
        if has_alarm(EventKind::Demonstration) {
            warnings.push(
                "the monitor was in demonstration mode, so these results are not a patient's"
                    .into(),
            );
        }
        if has_alarm(EventKind::PatientConflict) {
            warnings.push(
                "it was not always certain who was in the bed; read the patient_conflict alarms before you rely on these results"
                    .into(),
            );
        }
        let recorded = self.recorded_alarms.as_ref();
        warnings.extend(
            recorded
                .and_then(|recorded| recorded.differences(&self.alarms.ledger.records).describe()),
        );
        let lists = self.lists();
        let findings = Findings::of(&lists, &lists.automatic_scoring());
        if let Some(breathing) = &findings.breathing {
            warnings.extend(breathing.warnings(detectors.settings.profile));
        }
        if let Some(heart) = &findings.heart {
            warnings.extend(heart.dropout_warning(self.clock));
        }
        Summary {
            schema: SCHEMA,
            start: self.clock.iso(0.0),
            patient: self.admission.patient.clone(),
            duration_s: last_s - first_s,
            part: None,
            rejected_rows: self.faults.count(FaultKind::RejectedRow),
            shifts_s: std::collections::BTreeMap::new(),
            shift_confidence: std::collections::BTreeMap::new(),
            signals: self.present().map(time_of).collect(),
            breathing: findings.breathing,
            heart: findings.heart,
            sleep: findings.sleep,
            machine: None,
            left_out: findings.left_out,
            agreement: findings.agreement,
            review: None,
            bed: self.bed.clone(),
            pressure: detectors
                .pressure
                .as_ref()
                .map(|pressure| pressure.summary(&mut warnings)),
            oxygen: findings.oxygen,
            second_oxygen: findings.second_oxygen,
            unused: Vec::new(),
            capnography: self.tallies.capnography(&self.vitals),
            arterial: self.tallies.arterial(&self.vitals),
            temperature: self.tallies.temperature(),
            entered: self.entered.to_vec(),
            warnings,
            events,
            alarms: self.alarms.ledger.records.clone(),
            alarm_burden: AlarmBurden::of(
                &self.alarms.ledger.records,
                last_s - listed_from_s,
                &detectors.settings,
                |vital| self.limits.of(vital),
            ),
            loosened: Loosened::clone(&self.loosened),
            recorded_alarms: recorded.map(|recorded| recorded.iter().cloned().collect()),
        }
    }
}
