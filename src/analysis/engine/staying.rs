//! The engine through a stay: its opening, a standby, the discharge, and what is kept for a restart.

use std::sync::Arc;

use super::state::Engine;
use super::stay::{
    BedUse, Correction, HANDOVER_STEP_S, KeptStay, StayOpening, StayStatus, Unwatched,
};
use crate::analysis::alarms::{Limits, PauseDelays, Relayed, Restart, Row, is_watched};
use crate::analysis::detectors::Detectors;
use crate::analysis::vocabulary::{Cause, Condition, Logbook, Settings, Track};
use crate::signal::{
    DAY_S, Event, EventKind, Kind, Log, Origin, Reason, TICK_S, printable, rough_duration,
};

/// A live monitor keeps this much detail. Older beats, events and trends are in its recording.
const LIVE_MEMORY_S: f64 = 3.0 * DAY_S;
const TICKS_PER_FORGETTING: i64 = (3600.0 / TICK_S) as i64;
const TICKS_PER_HANDOVER: i64 = (HANDOVER_STEP_S / TICK_S) as i64;
/// A first sample that is further than this from the time waited for it has a clock of its own.
const LEAP_S: f64 = 5.0;

impl Engine {
    /// For a monitor that may run for weeks.
    pub fn limit_memory(&mut self) {
        self.memory_s = Some(LIVE_MEMORY_S);
    }

    pub fn settings(&self) -> &Settings {
        &self.detectors.settings
    }

    pub const fn bed_use(&self) -> BedUse {
        match &self.unwatched {
            None => BedUse::Monitoring,
            Some(Unwatched { until_s: None, .. }) => BedUse::Empty,
            Some(_) => BedUse::Standby,
        }
    }

    pub fn stay_status(&self) -> StayStatus {
        StayStatus {
            admission: self.admission.clone(),
            state: self.bed_use(),
            standby_until_s: self
                .unwatched
                .as_ref()
                .and_then(|unwatched| unwatched.until_s),
        }
    }

    pub fn event_count(&self) -> usize {
        self.book.events.len()
    }

    /// Whether a person has given the stay a label, a limit, or a profile or a care area other than the `usual` ones.
    pub fn has_personal_settings(&self, usual: &Settings) -> bool {
        let own = self.settings();
        self.admission.patient.is_some()
            || (own.profile, own.paced, own.care_area)
                != (usual.profile, usual.paced, usual.care_area)
            || !self.limits.changed(own).is_empty()
    }

    /// Those that the results come from.
    pub(super) fn scoring_detectors(&self) -> &Detectors {
        self.unwatched
            .as_ref()
            .map_or(&self.detectors, |unwatched| &unwatched.parked)
    }

    pub(super) fn watched_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks
            .iter()
            .filter(|track| track.is_present && is_watched(track, &self.tracks))
    }

    /// Everything that a restart must not lose.
    pub fn kept_stay(&self) -> KeptStay {
        let watched = self.watched_tracks().map(|track| track.kind);
        let mut sensors: Vec<Kind> = watched
            .chain(self.expected.seen_before().iter().copied())
            .collect();
        sensors.sort();
        sensors.dedup();
        KeptStay {
            admission: self.admission.clone(),
            now_s: self.now_s(),
            standby_until_s: self.stay_status().standby_until_s,
            limits: self.limits.changed(self.settings()),
            sensors,
            references: self.scoring_detectors().references(),
            alarms: self
                .alarms
                .kept(|cause| self.reports.will_tell_afresh(cause)),
            alarm_count: self.alarms.ledger.records.len(),
            relayed: self.reports.relayed().clone(),
            cuff_mmhg: self.cuff_mmhg,
            earlier_cuff_mmhg: self.earlier_cuff_mmhg,
            handover: self.handover.as_ref().clone(),
        }
    }

    /// Forgets the patient and leaves the bed empty. Only the equipment's faults, the clock and the numbering go on.
    pub fn clear(&mut self, settings: Settings) {
        let now_s = self.now_s();
        self.alarms
            .clear(settings.clone(), now_s, &mut Logbook::default());
        let sensors = self.sensors_of_empty_bed(now_s);
        let mut fresh = Self::new(settings);
        if self.detectors.scope.is_some() {
            fresh.keep_waves();
        }
        fresh.book.events = Log::starting_at(self.book.events.len());
        fresh.entered = Log::starting_at(self.entered.len());
        fresh.unwatched = Some(Unwatched {
            until_s: None,
            parked: fresh.detectors.clone().into(),
            sensors,
        });
        *self = Self {
            alarms: self.alarms.clone(),
            reports: std::mem::take(&mut self.reports),
            clock: self.clock,
            now_s: self.now_s,
            next_tick: self.next_tick,
            earlier_cuff_mmhg: self.cuff_mmhg.or(self.earlier_cuff_mmhg),
            memory_s: self.memory_s,
            keeps_handover: self.keeps_handover,
            ..fresh
        };
    }

    /// A feed has named another patient, so nothing that its monitor has said so far is theirs, nor is its silence.
    pub fn forget_monitors_alarms(&mut self) {
        self.reports.forget(EventKind::SignalLost);
        self.reports.forget_patient(Relayed::forget);
    }

    pub(super) fn correct(&mut self, correction: serde_json::Value, now_s: f64) {
        let Ok(Correction {
            patient,
            paced,
            settings,
        }) = serde_json::from_value(correction)
        else {
            let text = "The recording holds a correction that this version cannot read";
            return self.log_stay(text, now_s);
        };
        if let Some(patient) = patient.as_deref().map(printable) {
            // The earlier label may be another patient's, and is no part of this one's report.
            self.log_stay(&format!("The label is now {patient}"), now_s);
            self.admission.patient = Some(patient);
        }
        let old = self.settings().clone();
        let mut new = old.clone();
        if let Some(corrected) = settings {
            new = old.with_profile_of(corrected);
            self.log_stay(&format!("The profile is now {}", new.profile.name()), now_s);
        }
        if let Some(paced) = paced {
            new.paced = paced;
            self.log_stay(new.pacemaker_words(), now_s);
        }
        if new == old {
            return;
        }
        self.limits.follow(&old, &new, now_s, &mut self.book);
        self.alarms.take_settings(new.clone());
        self.pause_delays = PauseDelays::of(&new);
        if let Some(unwatched) = &mut self.unwatched {
            unwatched.parked.take_settings(new.clone());
        }
        self.detectors.take_settings(new);
        self.find_loosened();
    }

    pub(super) fn log_stay(&mut self, text: &str, now_s: f64) {
        self.book.log(Event::info(now_s, EventKind::Stay, text));
    }

    pub(super) fn open_stay(&mut self, opening: serde_json::Value, now_s: f64) {
        let Ok(StayOpening {
            bed,
            stay,
            away_s,
            notes,
            loss,
            conflict,
        }) = serde_json::from_value(opening)
        else {
            return self.log_stay(
                "The recording holds a stay that this version cannot read",
                now_s,
            );
        };
        self.bed = bed.as_deref().map(crate::signal::printable);
        // A stay's later files are read on from its earlier ones, which have left all this in place.
        let admitted_utc = &stay.admission.admitted_utc;
        let is_known = admitted_utc.is_some() && *admitted_utc == self.admission.admitted_utc;
        self.admission = stay.admission.clone();
        self.admission.patient = self.admission.patient.as_deref().map(printable);
        if is_known && away_s.is_none() {
            return;
        }
        let shift_s = now_s - away_s.unwrap_or(0.0) - stay.now_s;
        self.leave_unwatched(now_s);
        let undone = self
            .limits
            .changed(self.settings())
            .into_keys()
            .filter(|vital| !stay.limits.contains_key(vital));
        let configured = Limits::new(self.settings());
        let limits: Vec<_> = undone
            .map(|vital| (vital, configured.of(vital)))
            .chain(stay.limits.clone())
            .collect();
        if !is_known {
            self.take_up(stay.clone(), shift_s, now_s);
        }
        for (vital, limit) in limits {
            self.set_limit(vital, limit, now_s);
        }
        if let Some(away_s) = away_s {
            self.reports.lose_track(now_s);
            let text = format!(
                "The monitor restarted, after {} without watching",
                rough_duration(away_s)
            );
            self.tell_of_opening(EventKind::MonitorRestarted, text, now_s);
        }
        if let Some(text) = loss {
            self.tell_of_opening(EventKind::StayLost, text, now_s);
        }
        if let Some(text) = conflict {
            self.tell_of_opening(EventKind::PatientConflict, text, now_s);
        }
        for note in notes {
            self.log_stay(&note, now_s);
        }
        if let Some(until_s) = stay
            .standby_until_s
            .map(|until_s| until_s + shift_s)
            .filter(|&until_s| until_s > now_s)
        {
            self.begin_standby(until_s, now_s);
        }
    }

    /// Raises an alarm for something that is already over. It stays until a person has seen it.
    fn tell_of_opening(&mut self, kind: EventKind, text: String, now_s: f64) {
        let cause = Cause::Reported(kind, Origin::StayOpening);
        for condition in [Condition::because(text), Condition::FALSE] {
            self.alarms.update(cause, condition, now_s, &mut self.book);
        }
    }

    fn take_up(&mut self, mut stay: KeptStay, shift_s: f64, now_s: f64) {
        self.reports
            .change_relayed(|relayed| relayed.take_kept(stay.relayed));
        self.expected.add_seen_before(&stay.sensors);
        self.detectors.kept = stay.references;
        self.cuff_mmhg = stay.cuff_mmhg;
        self.earlier_cuff_mmhg = stay.earlier_cuff_mmhg;
        stay.handover.shift(shift_s);
        self.handover = stay.handover.into();
        let restart = Restart {
            now_s,
            stopped_s: stay.now_s + shift_s,
            shift_s,
        };
        self.alarms
            .take_kept(stay.alarms, stay.alarm_count, restart, &mut self.book);
    }

    /// What was timed before the first sample moves with the time.
    pub(super) fn follow_leap(&mut self, by_s: f64) {
        if by_s.abs() < LEAP_S {
            return;
        }
        self.alarms.shift(by_s);
        self.expected.wait_afresh();
        Arc::make_mut(&mut self.handover).shift(by_s);
        if let Some(Unwatched {
            until_s: Some(until_s),
            ..
        }) = &mut self.unwatched
        {
            *until_s += by_s;
        }
    }

    pub(super) fn discharge(&mut self, now_s: f64) {
        self.stop_watching(None, now_s);
        self.reports.forget_patient(Relayed::discharge);
        let text = self
            .admission
            .patient
            .as_ref()
            .map_or("Discharged".into(), |patient| {
                format!("Discharged {patient}")
            });
        self.log_stay(&text, now_s);
    }

    pub(super) fn drop_sensors(&mut self, now_s: f64) {
        let mut dropped = self.expected.drop_seen_before();
        for track in self
            .tracks
            .iter_mut()
            .filter(|track| track.is_present && track.outage().is_some())
        {
            track.drop_sensor();
            dropped.push(track.kind);
        }
        let is_measured = |vital| {
            self.tracks
                .iter()
                .any(|track| track.is_present && track.kind.vitals().contains(&vital))
        };
        let is_orphan = |cause: Cause| match cause {
            Cause::SignalLost(kind) | Cause::LeadOff(kind) => dropped.contains(&kind),
            Cause::Reported(..) | Cause::Relayed(..) => false,
            _ => Row::of(cause, &self.detectors.settings)
                .vital
                .is_some_and(|vital| {
                    !is_measured(vital) && dropped.iter().any(|kind| kind.vitals().contains(&vital))
                }),
        };
        self.alarms.withdraw(is_orphan, now_s, &mut self.book);
        self.detectors.drop_last_signs();
        self.limits.start_afresh();
        for vital in dropped.iter().filter_map(|kind| kind.shown_as()) {
            self.vitals[vital] = Err(Reason::Absent);
        }
        let names = Vec::from_iter(dropped.iter().map(|kind| kind.label())).join(", ");
        let text = if dropped.is_empty() {
            "Every sensor gives a signal, so all are still expected".into()
        } else {
            format!("No longer expected: {names}")
        };
        self.log_stay(&text, now_s);
    }

    pub(super) fn add_to_handover(&mut self, now_s: f64) {
        if !self.keeps_handover || self.next_tick % TICKS_PER_HANDOVER != 0 {
            return;
        }
        let handover = Arc::make_mut(&mut self.handover);
        handover.add(&self.vitals, self.detectors.totals(), now_s);
        for record in self.alarms.open_records() {
            handover.add_alarm(&record.alarm);
        }
    }

    pub(super) fn forget_old_detail(&mut self, now_s: f64) {
        let Some(memory_s) = self.memory_s else {
            return;
        };
        if self.next_tick % TICKS_PER_FORGETTING != 0 {
            return;
        }
        let until_s = now_s - memory_s;
        if self.first_s().is_some_and(|first_s| until_s > first_s) {
            self.forgotten_until_s = Some(until_s);
            self.detectors.forget_before(until_s);
            self.alarms.ledger.forget_before(until_s);
            self.trends.forget_before(until_s);
            self.entered.forget(|own| own.time_s < until_s);
            self.book.events.forget(|event| event.time_s < until_s);
        }
    }
}
