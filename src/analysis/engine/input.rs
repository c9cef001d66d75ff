//! What the engine does with each packet, and with what a person asks of it.

use std::sync::Arc;

use super::state::Engine;
use super::stay::GRACE_S;
use crate::analysis::alarms::Loosened;
use crate::analysis::vocabulary::{Excuse, Track};
use crate::signal::{Action, Event, EventKind, FaultKind, Limit, Packet, Span, Timed, Vital};

impl Engine {
    pub fn push(&mut self, mut packet: Packet) {
        match packet {
            Packet::Until(time_s) => self.advance(time_s),
            Packet::Covers(time_s) => self.cover(time_s, time_s),
            Packet::Silent(kind, reason) => {
                if let Some(track) = self.tracks.iter_mut().find(|track| track.kind == kind) {
                    track.fall_silent(reason);
                }
                self.reports.lose_track(self.now_s());
            }
            Packet::KeepsAlarms => {
                self.recorded_alarms = Some(self.recorded_alarms.take().unwrap_or_default())
            }
            Packet::ClockShift(by_s) => self.clock = self.clock.moved_to(by_s),
            Packet::Clock(clock) => self.clock = clock,
            Packet::Zone(offset_s) => self.clock = self.clock.in_zone(offset_s),
            Packet::ApproximateEcgClock => self.detectors.has_approximate_clock = true,
            Packet::EndlessSound => self.detectors.pressure().is_sound_endless = true,
            Packet::Warning(text) => {
                if self.faults.warn(&text) {
                    self.detectors.notes.push(text);
                }
            }
            Packet::Samples(kind, block) => {
                self.cover(block.time_s(0), block.last_s());
                let position = self.tracks.partition_point(|track| track.kind < kind);
                if self
                    .tracks
                    .get(position)
                    .is_none_or(|track| track.kind != kind)
                {
                    self.tracks.insert(position, Track::new(kind));
                }
                self.tracks[position].enqueue(block);
            }
            _ => {
                let time_s = packet.instant_s().map_or(0.0, |time_s| *time_s);
                let position = self.agenda.partition_point(|entry| entry.time_s <= time_s);
                self.agenda.insert(position, Timed::new(time_s, packet));
            }
        }
    }

    fn cover(&mut self, first_s: f64, last_s: f64) {
        if self.extent.is_none() {
            // A device's own clock takes over from the wait for it.
            if let Some(waited_s) = self.now_s.take() {
                self.follow_leap(first_s - waited_s);
            }
        }
        let start_s = self
            .first_s()
            .map_or(first_s, |known_s| known_s.min(first_s));
        let end_s = self.last_s().map_or(last_s, |known_s| known_s.max(last_s));
        self.extent = Some(Span { start_s, end_s });
        self.detectors.origin_s = start_s;
    }

    pub(super) fn happen(&mut self, packet: Packet) {
        match packet {
            Packet::Event(event) => self.book.log(event),
            Packet::Annotation(annotation) => {
                self.annotations.add(&annotation);
                self.book.log(annotation.event());
            }
            Packet::Fault(fault) => {
                if fault.kind == FaultKind::ClockStep {
                    self.detectors.on_clock_step();
                }
                self.faults.add(&fault, &mut self.book);
            }
            Packet::Stopped { time_s, for_s } => {
                let restart_s = time_s + for_s;
                let excuse = Excuse {
                    restart_s,
                    until_s: restart_s + GRACE_S,
                };
                self.tracks
                    .iter_mut()
                    .for_each(|track| track.excuse(excuse));
            }
            Packet::Report(report) => self.reports.add(report),
            Packet::OwnAlarms(listed) => self.reports.relay(listed),
            Packet::OwnAlarmChange(change) => self.reports.relay_change(*change),
            Packet::RecordedAlarm(_, alarm) => {
                self.recorded_alarms.get_or_insert_default().keep(alarm)
            }
            Packet::Action(time_s, action) => self.act(time_s, action),
            Packet::DevicePressure(_, reading) => {
                let is_last_patients =
                    reading.is_old && Some(reading.mmhg) == self.earlier_cuff_mmhg;
                if !is_last_patients {
                    self.cuff_mmhg = Some(reading.mmhg);
                }
                if !is_last_patients && self.unwatched.is_none() {
                    self.detectors.happen(&packet, &mut self.book);
                }
            }
            other => self.detectors.happen(&other, &mut self.book),
        }
    }

    fn act(&mut self, now_s: f64, action: Action) {
        match action {
            Action::Acknowledge => self.alarms.acknowledge(now_s, &mut self.book),
            Action::AcknowledgeAlarm { id, by, sequence } => {
                self.alarms
                    .acknowledge_one((id, sequence), &by, now_s, &mut self.book)
            }
            Action::ToggleSoundPause => self.alarms.toggle_sound_pause(now_s, &mut self.book),
            Action::Relearn => {
                self.detectors.relearn();
                self.book.log(Event::info(
                    now_s,
                    EventKind::Relearning,
                    "Breaths and beats are learnt again",
                ));
            }
            Action::SetLimit(vital, limit) => self.set_limit(vital, limit, now_s),
            Action::Mark(text) => {
                Arc::make_mut(&mut self.handover)
                    .add_note(if text.is_empty() { "Mark" } else { &text }, now_s);
                self.book.log(Event::info(
                    now_s,
                    EventKind::Mark,
                    format!("Mark: {text}").trim_end_matches([':', ' ']),
                ));
            }
            Action::OpenStay(opening) => self.open_stay(*opening, now_s),
            Action::Correct(correction) => self.correct(*correction, now_s),
            Action::Standby { seconds } => self.begin_standby(now_s + seconds, now_s),
            Action::Resume => self.end_standby("Standby ended by hand", now_s),
            Action::DropSensors => self.drop_sensors(now_s),
            Action::Enter(entered) => self.enter(entered, now_s),
            Action::Discharge => self.discharge(now_s),
            Action::CuffStart | Action::CuffStop => {
                if let Some(pressure) = &mut self.detectors.pressure {
                    pressure.mark(action == Action::CuffStart, now_s, &mut self.book);
                }
            }
        }
        self.alarms.settle(now_s, &mut self.book);
        self.book.commit();
    }

    pub(super) fn set_limit(&mut self, vital: Vital, limit: Limit, now_s: f64) {
        self.limits.set(vital, limit, now_s, &mut self.book);
        self.find_loosened();
    }

    pub(super) fn find_loosened(&mut self) {
        self.loosened =
            Loosened::find(&self.detectors.settings, |vital| self.limits.of(vital)).into();
    }
}
