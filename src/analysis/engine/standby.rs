//! The engine while nobody is watched: in a standby, and with the bed empty.

use std::sync::Arc;

use super::state::Engine;
use super::stay::{BedUse, SensorReturn, Unwatched};
use crate::analysis::vocabulary::{Cause, Condition, Track, Use};
use crate::signal::{EventKind, Kind, Origin, Reason, TICK_S};

impl Engine {
    pub(super) fn sensors_of_empty_bed(&self, now_s: f64) -> SensorReturn {
        let still_on = self
            .watched_tracks()
            .filter(|track| track.outage().is_none());
        SensorReturn::in_empty_bed(still_on.map(|track| (track.kind, track.step_s())), now_s)
    }

    /// `until_s` is `None` for an empty bed.
    pub(super) fn stop_watching(&mut self, until_s: Option<f64>, now_s: f64) {
        if let Some(unwatched) = &mut self.unwatched {
            unwatched.until_s = until_s;
            return;
        }
        self.alarms
            .withdraw(Cause::needs_patient, now_s, &mut self.book);
        let mut parked = Box::new(self.detectors.clone());
        for track in &self.tracks {
            parked.interrupt(track.kind, &mut self.book);
        }
        self.unwatched = Some(Unwatched {
            until_s,
            parked,
            sensors: SensorReturn::default(),
        });
    }

    pub(super) fn begin_standby(&mut self, until_s: f64, now_s: f64) {
        if self.bed_use() != BedUse::Empty {
            self.stop_watching(Some(until_s), now_s);
            let text = format!(
                "Standby until {}: the patient is not watched",
                self.clock.label(until_s)
            );
            self.log_stay(&text, now_s);
        }
    }

    pub(super) fn end_standby(&mut self, why: &str, now_s: f64) {
        if self.bed_use() == BedUse::Standby {
            self.leave_unwatched(now_s);
            self.log_stay(why, now_s);
        }
    }

    pub(super) fn leave_unwatched(&mut self, now_s: f64) {
        let Some(unwatched) = self.unwatched.take() else {
            return;
        };
        self.detectors.go_on_from(*unwatched.parked, now_s);
        self.limits.start_afresh();
        self.tracks.iter_mut().for_each(Track::forget_holes);
        // A reading of the standby must not stand as the patient's.
        self.vitals.blank(Reason::Measuring);
    }

    /// Whether a sensor gives what the patient would be watched by.
    fn is_good(&self, track: &Track) -> bool {
        let has_number = track
            .kind
            .vital()
            .is_none_or(|vital| self.vitals[vital].is_ok());
        track.latest().is_ok() && has_number && self.detectors.use_of(track.kind) == Use::Good
    }

    pub(super) fn tick_unwatched(&mut self, now_s: f64) {
        let missing = self
            .expected
            .seen_before()
            .iter()
            .filter(|&&kind| self.watched_tracks().all(|track| track.kind != kind));
        let watched = self
            .watched_tracks()
            .map(|track| (track.kind, self.is_good(track)));
        let sensors: Vec<(Kind, bool)> =
            watched.chain(missing.map(|&kind| (kind, false))).collect();
        let Some(unwatched) = &mut self.unwatched else {
            return;
        };
        for (kind, is_good) in sensors {
            unwatched.sensors.see(kind, is_good, now_s);
        }
        let are_all_back = unwatched.sensors.are_all_back(now_s);
        let is_any_back = unwatched.sensors.is_any_back(now_s);
        match unwatched.until_s {
            Some(until_s) if now_s >= until_s => self.end_standby("Standby is over", now_s),
            Some(_) if are_all_back => {
                self.end_standby("Standby ended early: the sensors are back on", now_s)
            }
            Some(_) => Arc::make_mut(&mut self.handover).add_standby(TICK_S, now_s),
            None => {
                let text =
                    "A sensor shows a patient, and the bed is empty. Admit them to watch them";
                let condition = if is_any_back || self.reports.relayed().has_announced_danger() {
                    Condition::because(text)
                } else {
                    Condition::FALSE
                };
                self.alarms.update(
                    Cause::Reported(EventKind::NotAdmitted, Origin::Program),
                    condition,
                    now_s,
                    &mut self.book,
                );
            }
        }
        self.reports
            .check(false, &mut self.alarms, now_s, &mut self.book);
        self.alarms.settle(now_s, &mut self.book);
        self.book.commit();
    }
}
