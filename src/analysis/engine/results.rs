//! What the engine hands out.

use std::sync::Arc;

use super::Engine;
use crate::analysis::alarms::{AlarmBurden, Loosened};
use crate::analysis::breathing::Breathing;
use crate::analysis::oxygen::Oxygen;
use crate::analysis::results::{SCHEMA, SignalTime, Status, Summary};
use crate::analysis::scoring::{Exclusion, LeftOut, Scoring, disjoint};
use crate::analysis::sleep::OtherIndices;
use crate::analysis::stand_ins::slow_numbers_age_s;
use crate::analysis::track::Track;
use crate::signal::{Event, EventKind, FaultKind, Reason, Span};

impl Engine {
    pub fn status(&self) -> Status {
        let scored = self.scoring_detectors();
        let mut vitals = self.vitals;
        if self.unwatched.is_some() {
            vitals.blank(Reason::Unwatched);
        }
        let left_out = self.left_out();
        let breathing = scored
            .breathing
            .as_ref()
            .map(|breathing| breathing.status(&left_out));
        let others = OtherIndices {
            ahi: breathing.as_ref().and_then(|breathing| breathing.ahi),
            odi3: scored.oxygen.as_ref().and_then(Oxygen::odi3),
            odi4: scored.oxygen.as_ref().and_then(Oxygen::odi4),
        };
        Status {
            left_out,
            file_events: self.annotations.events.clone(),
            stay: self.stay_status(),
            handover: Arc::clone(&self.handover),
            now_s: self.now_s(),
            first_s: self.first_s().unwrap_or(0.0),
            clock: self.clock,
            profile: self.detectors.settings.profile,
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
            alarms: self.alarms.showing().cloned().collect(),
            resting: self.alarms.resting().cloned().collect(),
            open_alarm_ids: self
                .alarms
                .open()
                .iter()
                .map(|shown| shown.alarm.id)
                .collect(),
            loosened: Arc::clone(&self.loosened),
            alarm_records: self.alarms.records.clone(),
            alarm_rests: self.alarms.rests.clone(),
            alarm_changes: self.alarms.changes.clone(),
            recorded_alarms: self.recorded_alarms.clone(),
            sound_paused_until_s: self.alarms.sound_paused_until_s,
            events: self.book.events.clone(),
            notes: self.detectors.notes.clone(),
            trends: self.trends.clone(),
            scope: self.detectors.scope.clone().unwrap_or_default(),
            breathing,
            heart: scored
                .heart
                .as_ref()
                .map(|heart| heart.status(self.detectors.has_approximate_clock)),
            sleep: scored
                .minutes
                .as_ref()
                .map(|minutes| minutes.status(others)),
            pressure: scored.pressure.as_ref().map(|pressure| pressure.status()),
            oxygen: scored.oxygen.as_ref().map(|oxygen| oxygen.status()),
        }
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
        let mut summary = self.unscored_summary();
        let status = self.status();
        Scoring::automatic(&summary, &status).apply(&mut summary, &status);
        summary
    }

    /// With every event that was detected, and no time left out.
    pub fn unscored_summary(&self) -> Summary {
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
        warnings.extend(detectors.slow.warnings.values().cloned());
        let blank = self
            .tracks
            .iter()
            .filter(|track| !track.is_present && track.kind.is_wave());
        warnings.extend(
            blank.map(|track| format!("the {} signal has no valid sample", track.kind.label())),
        );
        let has_alarm = |kind| self.alarms.records.iter().any(|alarm| alarm.kind == kind);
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
            recorded.and_then(|recorded| recorded.differences(&self.alarms.records).describe()),
        );
        let sleep = detectors.minutes.as_ref().map(|minutes| minutes.summary());
        Summary {
            schema: SCHEMA,
            start: self.clock.iso(0.0),
            patient: self.admission.patient.clone(),
            duration_s: last_s - first_s,
            rejected_rows: self.faults.count(FaultKind::RejectedRow),
            shifts_s: std::collections::BTreeMap::new(),
            shift_confidence: std::collections::BTreeMap::new(),
            signals: self.present().map(time_of).collect(),
            breathing: detectors
                .breathing
                .as_ref()
                .map(|breathing| breathing.summary(&detectors.machine, &mut warnings)),
            heart: detectors.heart.as_ref().map(|heart| {
                heart.summary(
                    detectors.has_approximate_clock,
                    sleep.clone().unwrap_or_default(),
                )
            }),
            sleep,
            machine: None,
            left_out: Vec::new(),
            agreement: None,
            review: None,
            bed: self.bed.clone(),
            pressure: detectors
                .pressure
                .as_ref()
                .map(|pressure| pressure.summary(&mut warnings)),
            oxygen: detectors.oxygen_summary(),
            unused: Vec::new(),
            capnography: self.tallies.capnography(&self.vitals),
            arterial: self.tallies.arterial(&self.vitals),
            temperature: self.tallies.temperature(),
            warnings,
            events,
            alarms: self.alarms.records.clone(),
            alarm_burden: AlarmBurden::of(
                &self.alarms.records,
                last_s - listed_from_s,
                &detectors.settings,
                |vital| self.limits.of(vital),
            ),
            loosened: Loosened::clone(&self.loosened),
            recorded_alarms: recorded.map(|recorded| recorded.iter().cloned().collect()),
        }
    }
}
