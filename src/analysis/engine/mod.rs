//! Runs the detectors and the alarms in signal time, whatever the source.

mod results;
mod stay;

use std::collections::VecDeque;
use std::sync::Arc;

use super::alarms::{Alarms, Limits, Loosened, RecordedAlarms, Reports, Showing, watch_sensors};
use super::detectors::Detectors;
use super::faults::Faults;
use super::logbook::Logbook;

use super::scope::Scope;
use super::scored_events::ScoredEvents;
use super::scoring::Annotations;
use super::settings::Settings;
use super::stay::{Admission, Expected, HandoverLog, Unwatched};
use super::tallies::Tallies;
use super::track::Track;
use super::trends::{TREND_STEP_S, Trends};
use crate::signal::{
    Action, AlarmChange, Clock, Event, EventKind, FaultKind, Limit, Log, Packet, Reason, Span,
    TICK_S, Timed, Vital, Vitals,
};

const TICKS_PER_TREND: i64 = (TREND_STEP_S / TICK_S) as i64;

#[derive(Clone, Debug)]
pub struct Engine {
    tracks: Vec<Track>,
    detectors: Detectors,
    /// Packets that happen at an instant, waiting for it in order.
    agenda: VecDeque<Timed<Packet>>,
    book: Logbook,
    alarms: Alarms,
    limits: Limits,
    loosened: Arc<Loosened>,
    scored_events: ScoredEvents,
    reports: Reports,
    recorded_alarms: Option<RecordedAlarms>,
    faults: Faults,
    trends: Trends,
    tallies: Tallies,
    vitals: Vitals,
    clock: Clock,
    /// The first and the last sample or row.
    extent: Option<Span>,
    now_s: Option<f64>,
    next_tick: i64,
    annotations: Annotations,
    /// As a recording names it.
    bed: Option<String>,
    admission: Admission,
    /// In a standby, and while the bed is empty.
    unwatched: Option<Unwatched>,
    expected: Expected,
    /// Shared with every snapshot.
    handover: Arc<HandoverLog>,
    keeps_handover: bool,
    /// The last cuff reading that a device gave, and the last patient's.
    cuff_mmhg: Option<[f32; 3]>,
    earlier_cuff_mmhg: Option<[f32; 3]>,
    /// How long detail is kept, where that is limited, and up to when it has been forgotten.
    memory_s: Option<f64>,
    forgotten_until_s: Option<f64>,
}

impl Engine {
    pub fn new(settings: Settings) -> Self {
        let limits = Limits::new(&settings);
        Self {
            tracks: Vec::new(),
            annotations: Annotations::default(),
            bed: None,
            admission: Admission::default(),
            unwatched: None,
            expected: Expected::new(&settings.expect),
            handover: Arc::default(),
            keeps_handover: false,
            cuff_mmhg: None,
            earlier_cuff_mmhg: None,
            memory_s: None,
            forgotten_until_s: None,
            alarms: Alarms::new(settings.clone()),
            loosened: Loosened::find(&settings, |vital| limits.of(vital)).into(),
            limits,
            scored_events: ScoredEvents::default(),
            reports: Reports::default(),
            recorded_alarms: None,
            detectors: Detectors::new(settings),
            agenda: VecDeque::new(),
            book: Logbook::default(),
            faults: Faults::default(),
            trends: Trends::default(),
            tallies: Tallies::default(),
            vitals: Vitals::default(),
            clock: Clock::default(),
            extent: None,
            now_s: None,
            next_tick: 0,
        }
    }

    /// Keeps the ranges and counts of a handover from now on. A summary does not need them.
    pub const fn keep_handover(&mut self) {
        self.keeps_handover = true;
    }

    /// Keeps the waves from now on, which only a screen needs.
    pub fn keep_waves(&mut self) {
        self.detectors.scope.get_or_insert_with(Scope::default);
    }

    pub fn now_s(&self) -> f64 {
        self.now_s.unwrap_or(0.0)
    }

    pub fn first_s(&self) -> Option<f64> {
        self.extent.map(|extent| extent.start_s)
    }

    pub fn last_s(&self) -> Option<f64> {
        self.extent.map(|extent| extent.end_s)
    }

    pub const fn clock(&self) -> Clock {
        self.clock
    }

    pub const fn alarm_changes(&self) -> &Log<AlarmChange> {
        &self.alarms.changes
    }

    pub fn alarm_count(&self) -> usize {
        self.alarms.records.len()
    }

    /// The alarms on the banner, and those whose condition may still return.
    pub fn open_alarms(&self) -> &[Showing] {
        self.alarms.open()
    }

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

    fn advance(&mut self, until_s: f64) {
        if !until_s.is_finite() {
            return;
        }
        if self.now_s.is_none() {
            self.next_tick =
                (self.first_s().unwrap_or(until_s).min(until_s) / TICK_S).ceil() as i64;
        }
        let until_s = self.now_s.map_or(until_s, |now_s| now_s.max(until_s));
        while self.next_tick as f64 * TICK_S <= until_s && self.next_tick < i64::MAX {
            let tick_s = self.next_tick as f64 * TICK_S;
            self.run_until(tick_s);
            self.tick(tick_s);
            self.next_tick += 1;
            if self.is_idle() {
                // Nothing changes in a gap, which may be years long.
                let due = self
                    .tracks
                    .iter()
                    .filter_map(Track::next_sample_s)
                    .chain(self.agenda.front().map(|entry| entry.time_s));
                self.next_tick = self
                    .next_tick
                    .max((due.fold(until_s, f64::min) / TICK_S).floor() as i64);
            }
        }
        self.run_until(until_s);
        self.now_s = Some(until_s);
    }

    fn is_idle(&self) -> bool {
        self.unwatched.is_none()
            && self.expected.seen_before().is_empty()
            && self.tracks.iter().all(Track::is_idle)
            && self.detectors.is_idle()
            && self.alarms.is_idle()
            && self.reports.is_idle()
    }

    fn run_until(&mut self, until_s: f64) {
        while let Some(due) = self.agenda.pop_front_if(|entry| entry.time_s <= until_s) {
            self.release(due.time_s - 1e-6);
            self.happen(due.value);
        }
        self.release(until_s);
    }

    fn release(&mut self, until_s: f64) {
        let mut scrap = Logbook::default();
        let book = self.book.unless(self.unwatched.is_some(), &mut scrap);
        for track in &mut self.tracks {
            let kind = track.kind;
            track.release(until_s, &mut |feed| self.detectors.feed(kind, feed, book));
        }
    }

    fn happen(&mut self, packet: Packet) {
        match packet {
            Packet::Event(event) => {
                self.annotations.add(&event);
                self.book.log(event);
            }
            Packet::Fault(fault) => {
                if fault.kind == FaultKind::ClockStep {
                    self.detectors.on_clock_step();
                }
                self.faults.add(&fault, &mut self.book);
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
            Action::Discharge => self.discharge(now_s),
        }
        self.alarms.settle(now_s, &mut self.book);
        self.book.commit();
    }

    fn set_limit(&mut self, vital: Vital, limit: Limit, now_s: f64) {
        self.limits.set(vital, limit, now_s, &mut self.book);
        self.find_loosened();
    }

    fn find_loosened(&mut self) {
        self.loosened =
            Loosened::find(&self.detectors.settings, |vital| self.limits.of(vital)).into();
    }

    fn tick(&mut self, now_s: f64) {
        let mut scrap = Logbook::default();
        let book = self.book.unless(self.unwatched.is_some(), &mut scrap);
        for track in &mut self.tracks {
            let kind = track.kind;
            track.watch(now_s, &mut |feed| self.detectors.feed(kind, feed, book));
        }
        self.detectors
            .tick(now_s, &mut self.tracks, &mut self.vitals, book);
        if self.unwatched.is_some() {
            self.tick_unwatched(now_s);
        } else {
            self.tick_watched(now_s);
        }
        self.forget_old_detail(now_s);
    }

    fn tick_watched(&mut self, now_s: f64) {
        self.check_conditions(now_s);
        self.expected
            .check(&self.tracks, &mut self.alarms, now_s, &mut self.book);
        // Last, because the loss of a sensor is as urgent as the patient alarms that it leaves.
        let use_of = |track: &Track| self.detectors.use_of(track.kind);
        watch_sensors(
            &mut self.tracks,
            use_of,
            self.detectors.settings.care_area,
            &mut self.alarms,
            now_s,
            &mut self.book,
        );
        self.alarms.settle(now_s, &mut self.book);
        self.tallies.add(&self.vitals);
        self.add_to_handover(now_s);
        if self.next_tick % TICKS_PER_TREND == 0 {
            self.trends.push(now_s, &self.vitals);
        }
        self.log_scored_events();
    }

    fn log_scored_events(&mut self) {
        self.book.commit();
        self.scored_events.log(
            self.detectors.breathing.as_ref(),
            self.detectors.oxygen.as_ref(),
            &mut self.book,
        );
        self.book.commit();
    }

    fn check_conditions(&mut self, now_s: f64) {
        if self.unwatched.is_some() {
            return;
        }
        self.detectors.check(
            &self.tracks,
            &self.vitals,
            &mut self.limits,
            &mut self.alarms,
            now_s,
            &mut self.book,
        );
        self.reports
            .check(true, &mut self.alarms, now_s, &mut self.book);
        self.detectors.keep_strips(self.alarms.open(), now_s);
    }

    /// Ends the recording: what is queued is analysed, and what is under way is counted.
    pub fn finish(&mut self) {
        self.advance(self.last_s().unwrap_or(0.0));
        self.run_until(f64::MAX);
        if let Some(unwatched) = &self.unwatched {
            self.detectors = Detectors::clone(&unwatched.parked);
        }
        // Up to half a second has passed since the last tick, in which an alarm may have fallen due.
        self.check_conditions(self.now_s());
        for track in &mut self.tracks {
            let kind = track.kind;
            track.end_run(Reason::NoSignal, &mut |feed| {
                self.detectors.feed(kind, feed, &mut self.book)
            });
        }
        let now_s = self.now_s();
        self.detectors
            .finish(now_s, &mut self.vitals, &mut self.book);
        self.check_conditions(now_s);
        self.alarms.settle(now_s, &mut self.book);
        self.alarms.finish(now_s, &mut self.book);
        self.log_scored_events();
        self.detectors.follow_apneas(f64::MAX, &mut self.book);
        if let Some(unwatched) = &mut self.unwatched {
            *unwatched.parked = self.detectors.clone();
        }
        self.book.commit();
    }
}
